//! Keeps apart two sensors that a message gives one label. The second `HG` is `HG#2`.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use readout_proto::text::quote;

use super::readings::{Readings, needs};
use crate::model::output::Wanted;
use crate::settings::Sensor;
use crate::{Field, Name};

/// Later runs are not remembered, and are told apart only where they share a time.
pub(super) const MAX_RUNS: usize = 256;

/// Values that come together under one label.
pub(super) struct Run {
    pub interval: Option<i64>,
    /// The times or ages that it covers.
    pub extent: RangeInclusive<i64>,
}

/// The runs of a message so far, each with its label and the number of its sensor.
#[derive(Default)]
pub(super) struct Labels(Vec<(Name, usize, Run)>);

impl Run {
    /// One that no other run can carry on.
    pub const WHOLE: Self = Self { interval: None, extent: i64::MIN..=i64::MAX };

    pub fn overlaps(&self, other: &Self) -> bool {
        self.extent.start() <= other.extent.end() && other.extent.start() <= self.extent.end()
    }
}

impl Labels {
    /// Which of the sensors with this label a run belongs to, from 1. A logger repeats a label for
    /// each daily maximum and after a gap, so a run with the same interval at other times carries
    /// an earlier one on.
    pub fn number(&self, label: &Name, run: impl FnOnce() -> Run) -> usize {
        let mut earlier = self.0.iter().filter(|(other, ..)| other == label).peekable();
        if earlier.peek().is_none() {
            return 1;
        }
        let (run, mut is_taken) = (run(), [false; MAX_RUNS + 1]);
        for (_, number, other) in earlier {
            is_taken[number - 1] |= other.interval != run.interval || other.overlaps(&run);
        }
        1 + is_taken.iter().take_while(|&&is_taken| is_taken).count()
    }

    pub fn add(&mut self, label: Name, number: usize, run: Run) {
        if self.0.len() < MAX_RUNS {
            self.0.push((label, number, run));
        }
    }
}

/// One sensor of a message that labels its values, with its settings.
pub(super) struct Series<'a> {
    pub label: Name,
    sensor: Option<Cow<'a, Sensor>>,
    /// It has the scale or unit of another sensor with the same label.
    is_doubtful: bool,
}

impl<'a> Series<'a> {
    pub fn new(label: &Name, number: usize, readings: &mut Readings<'a>) -> Self {
        let numbered = |name: &Name| smol_str::format_smolstr!("{name}#{number}");
        let own = if number == 1 { label.clone() } else { numbered(label) };
        let listed = readings.sensor(&own);
        let Some(first) =
            (listed.is_none() && number > 1).then(|| readings.sensor(label)).flatten()
        else {
            let sensor = listed.or(readings.unlisted()).map(Cow::Borrowed);
            return Self { label: own, sensor, is_doubtful: false };
        };
        let is_doubtful = first.converts() && first.gives_values();
        if is_doubtful {
            readings.problem(
                needs(
                    format_args!(
                        "a second sensor is labelled {}, and is suspect",
                        quote(label.as_str())
                    ),
                    format_args!("one with `label = {}`", quote(own.as_str())),
                )
                .wanting(Wanted::Labelled(own.clone())),
            );
        }
        let mut sensor = first.clone();
        sensor.name = numbered(&first.name);
        Self { label: own, sensor: Some(Cow::Owned(sensor)), is_doubtful }
    }

    pub fn sensor(&self) -> Option<&Sensor> {
        self.sensor.as_deref()
    }

    /// Adds a value measured at a Unix time.
    #[inline]
    pub fn observe(&self, time: i64, mut field: Field, readings: &mut Readings<'_>) {
        if self.is_doubtful {
            field.doubt();
        }
        readings.observe(time, self.sensor(), field);
    }
}
