//! Finds rows that carry their own date and time, as Campbell loggers' tables often do.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use super::body::Cell;
use super::layout::MAX_SENSORS;
use super::traffic::Traffic;
use crate::formats::goes::logger_clock::day_of_year;
use crate::settings::TimeColumn::{self, DayOfYear, Hhmm, Hhmmss, Year, Yyyymmdd};

/// No zone is further from UTC than this, in seconds.
const MAX_OFFSET: i64 = 14 * 3600;
const DAY: i64 = 86_400;
/// The clocks that can be told from sensors when they are plain numbers.
const PLAIN: [&[TimeColumn]; 2] = [&[Year, DayOfYear, Hhmm], &[DayOfYear, Hhmm]];
/// Those that are known by how they are written.
const WRITTEN: [&[TimeColumn]; 4] = [&[Yyyymmdd, Hhmm], &[Yyyymmdd, Hhmmss], &[Hhmm], &[Hhmmss]];

/// Columns at the start of each row: perhaps a date, and then a time of day.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    pub columns: &'static [TimeColumn],
    /// Numbers in a row, with these.
    pub width: usize,
    /// Hours by which the clock would be ahead of UTC if its newest row were under an hour old.
    pub hours_ahead: i64,
}

impl Clock {
    /// `cells` are one message's, and `sent` has each message's time of transmission.
    pub fn find(traffic: &Traffic, cells: &[Cell], sent: &[Timestamp]) -> Option<Self> {
        let places = traffic.places();
        let widths = (2..=places).filter(|width| places.is_multiple_of(*width));
        let widths = widths.filter(|&width| width <= MAX_SENSORS || width == places);
        let mut choices = widths.flat_map(|width| {
            let is_written = move |columns: &&[TimeColumn]| {
                let stamps = columns.iter().copied().map(Some).chain(std::iter::repeat(None));
                let row = stamps.take(width);
                cells.chunks(width).all(|cells| cells.iter().map(|it| it.stamp).eq(row.clone()))
            };
            let plain = PLAIN.into_iter().filter(|_| cells.iter().all(|it| it.stamp.is_none()));
            WRITTEN.into_iter().filter(is_written).chain(plain).map(move |it| (width, it))
        });
        choices.find_map(|(width, columns)| {
            (width > columns.len()).then_some(())?;
            let (mut rows, mut newest) = (0, 0);
            for (numbers, &sent) in traffic.messages.iter().zip(sent) {
                let leads = numbers.chunks(width).map(|row| lead(row, columns, sent));
                let mut leads = leads.collect::<Option<Vec<i64>>>()?;
                if columns.len() == 1 {
                    unwrap_days(&mut leads);
                }
                leads.sort_unstable();
                leads.windows(2).all(|pair| pair[0] < pair[1]).then_some(())?;
                (columns.len() > 1 || leads.last()? - leads[0] < DAY).then_some(())?;
                (rows, newest) = (rows + leads.len(), *leads.last()?);
            }
            // One pair of numbers can look like today's date and a time by chance.
            let is_sure = columns[0] != DayOfYear || rows > 1;
            let hours_ahead = (newest + 3599).div_euclid(3600);
            (is_sure && newest.abs() <= MAX_OFFSET).then_some(Self { columns, width, hours_ahead })
        })
    }

    pub fn has_date(&self) -> bool {
        self.columns.len() > 1
    }

    /// Each column's value of the key `time`.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.columns.iter().map(|column| match column {
            Year => "year",
            DayOfYear => "day-of-year",
            Yyyymmdd => "yyyymmdd",
            Hhmmss => "hhmmss",
            _ => "hhmm",
        })
    }
}

/// Seconds by which a row's clock is ahead of the transmission, if it is within three days.
fn lead(row: &[Option<f64>], columns: &[TimeColumn], sent: Timestamp) -> Option<i64> {
    let whole = |place: usize| row[place].filter(|it| it.fract() == 0.0).map(|it| it as i64);
    let time = whole(columns.len() - 1)?;
    let time = if columns.contains(&Hhmm) { time * 100 } else { time };
    ((0..=240_000).contains(&time) && time / 100 % 100 < 60 && time % 100 < 60).then_some(())?;
    let second = time / 10_000 * 3600 + time / 100 % 100 * 60 + time % 100;
    let today = Offset::UTC.to_datetime(sent).date();
    let mut leads = (today.year() - 1..=today.year() + 1).filter_map(|year| {
        let is_year = |stated: i64| (stated == i64::from(year)).then_some(());
        let date = match columns[0] {
            Year => is_year(whole(0)?).and(day_of_year(year, whole(1)?))?,
            DayOfYear => day_of_year(year, whole(0)?)?,
            Yyyymmdd => {
                let date = whole(0)?;
                is_year(date / 10_000)?;
                Date::new(year, (date / 100 % 100) as i8, (date % 100) as i8).ok()?
            }
            _ => today,
        };
        Some(Offset::UTC.to_timestamp(date.into()).ok()?.as_second() + second - sent.as_second())
    });
    leads.find(|lead| lead.abs() < 3 * DAY)
}

/// Moves the leads of rows with no date by whole days, so that each is near the one before it and
/// the newest is near the transmission.
fn unwrap_days(leads: &mut [i64]) {
    let nearest = |seconds: i64| (seconds + DAY / 2).rem_euclid(DAY) - DAY / 2;
    for row in 1..leads.len() {
        leads[row] = leads[row - 1] + nearest(leads[row] - leads[row - 1]);
    }
    let newest = leads.iter().copied().max().unwrap_or(0);
    leads.iter_mut().for_each(|lead| *lead += nearest(newest) - newest);
}
