//! Finds rows that carry their own date and time, as Campbell loggers' tables often do.

use jiff::Timestamp;
use jiff::tz::Offset;

use super::layout::MAX_SENSORS;
use super::traffic::Traffic;
use crate::formats::goes::logger_clock::day_of_year;

/// No zone is further from UTC than this, in seconds.
const MAX_OFFSET: i64 = 14 * 3600;

/// Columns at the start of each row: perhaps the year, then the day of the year and `hhmm`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    pub has_year: bool,
    /// Numbers in a row, with these.
    pub width: usize,
    /// Hours by which the clock would be ahead of UTC if its newest row were under an hour old.
    pub hours_ahead: i64,
}

impl Clock {
    /// `sent` has each message's time of transmission.
    pub fn find(traffic: &Traffic, sent: &[Timestamp]) -> Option<Self> {
        let places = traffic.places();
        let widths = (3..=places).filter(|width| places.is_multiple_of(*width));
        let widths = widths.filter(|&width| width <= MAX_SENSORS || width == places);
        let mut choices = widths.flat_map(|width| [(width, true), (width, false)]);
        choices.find_map(|(width, has_year)| {
            let (mut rows, mut newest) = (0, 0);
            for (numbers, &sent) in traffic.messages.iter().zip(sent) {
                let leads = numbers.chunks(width).map(|row| lead(row, has_year, sent));
                let mut leads = leads.collect::<Option<Vec<i64>>>()?;
                leads.sort_unstable();
                leads.windows(2).all(|pair| pair[0] < pair[1]).then_some(())?;
                (rows, newest) = (rows + leads.len(), *leads.last()?);
            }
            // One pair of numbers can look like today's date and a time by chance.
            let is_sure = (has_year || rows > 1) && width > 2 + usize::from(has_year);
            let hours_ahead = (newest + 3599).div_euclid(3600);
            (is_sure && newest.abs() <= MAX_OFFSET).then_some(Self { has_year, width, hours_ahead })
        })
    }

    pub fn columns(&self) -> &'static [&'static str] {
        &["year", "day-of-year", "hhmm"][usize::from(!self.has_year)..]
    }
}

/// Seconds by which a row's clock is ahead of the transmission, if it is within three days.
fn lead(row: &[Option<f64>], has_year: bool, sent: Timestamp) -> Option<i64> {
    let whole = |place: usize| row.get(place)?.filter(|it| it.fract() == 0.0).map(|it| it as i16);
    let (day, hhmm) = (whole(usize::from(has_year))?, whole(usize::from(has_year) + 1)?);
    ((0..=2400).contains(&hhmm) && hhmm % 100 < 60).then_some(())?;
    let this_year = Offset::UTC.to_datetime(sent).year();
    let years = (this_year - 1..=this_year + 1).filter(|&year| !has_year || whole(0) == Some(year));
    let mut leads = years.filter_map(|year| {
        let date = day_of_year(year, day.into())?;
        let midnight = Offset::UTC.to_timestamp(date.into()).ok()?.as_second();
        Some(midnight + i64::from(hhmm / 100 * 60 + hhmm % 100) * 60 - sent.as_second())
    });
    leads.find(|lead| lead.abs() < 3 * 86_400)
}
