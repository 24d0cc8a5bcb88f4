//! Finds the listed sensors that a message had no label for.

use readout_proto::text::quote;

use super::platform::Platform;
use super::sensor::Sensor;
use crate::{Name, Problem};

/// Which sensors have given values so far.
#[derive(Default)]
pub(crate) struct Matches {
    /// A bit for each of the platform's sensors, of which there are at most 256.
    listed: [u64; 4],
    /// The first measured value that belongs to no listed sensor.
    unlisted: Option<Name>,
    has_measurements: bool,
}

impl Matches {
    /// Notes a value that came with `label`, and the settings that it was given.
    #[inline]
    pub fn add(
        &mut self,
        label: &Name,
        sensor: Option<&Sensor>,
        is_measured: bool,
        settings: &Platform,
    ) {
        self.has_measurements |= is_measured;
        match sensor.and_then(|sensor| index_of(sensor, &settings.sensors)) {
            Some(index) => self.listed[index / 64] |= 1 << (index % 64),
            None if is_measured && self.unlisted.is_none() => self.unlisted = Some(label.clone()),
            None => {}
        }
    }

    /// An alarm may leave sensors out, but a label that is not listed suggests a misspelling.
    pub fn problem(&self, settings: &Platform) -> Option<Problem> {
        if !self.has_measurements {
            return None;
        }
        let is_unmatched = |&(index, sensor): &(usize, &Sensor)| {
            self.listed[index / 64] >> (index % 64) & 1 == 0 && sensor.gives_values()
        };
        let unmatched = settings.sensors.iter().enumerate().filter(is_unmatched).take(8);
        let labels: Vec<String> = unmatched.map(|(_, sensor)| quote(sensor.label())).collect();
        if labels.is_empty() {
            return None;
        }
        let reason = format!("no label in the message matches sensor {}", labels.join(", "));
        Some(match &self.unlisted {
            Some(label) => Problem::needs_settings(format!(
                "{reason}, and {} is given as it was sent: check each `label`",
                quote(label.as_str())
            )),
            None => Problem::note(reason),
        })
    }
}

/// By its address, since this is asked for every value.
fn index_of(sensor: &Sensor, all: &[Sensor]) -> Option<usize> {
    let offset = std::ptr::from_ref(sensor).addr().checked_sub(all.as_ptr().addr())?;
    Some(offset / size_of::<Sensor>()).filter(|&index| index < all.len())
}
