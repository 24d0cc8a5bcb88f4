//! What the operations and functions of a script work on, for the length of one message.

use std::collections::HashMap;
use std::ops::Range;

use super::cursor::Cursor;
use super::elements::Sensors;
use super::reading::Reading;
use super::stop::Flow;
use super::time::{ShefHeader, Timeline};
use crate::Problem;

const MAX_PROBLEMS: usize = 10;

pub(super) struct State<'a> {
    pub sensors: &'a Sensors,
    pub cursor: Cursor<'a>,
    pub timeline: Timeline<'a>,
    /// The words of every `setMissing`, sorted.
    pub missing_words: &'a [Vec<u8>],
    /// From `replaceValueWith`.
    pub replacements: Option<HashMap<&'a [u8], &'a [u8]>>,
    /// Of a message whose header is a SHEF line.
    pub shef_header: Option<ShefHeader<'a>>,
    /// Why part of the data was passed over.
    pub problems: Vec<Problem>,
}

impl State<'_> {
    /// Adds a sample at the time that the clock and the sensor's interval give it.
    #[inline]
    pub fn store(&mut self, sensor: Option<usize>, reading: Reading, bytes: Range<usize>) -> Flow {
        let Some(sensor) = sensor else { return Ok(()) };
        self.timeline.store(sensor, reading, bytes)
    }

    #[inline]
    pub fn is_missing_word(&self, text: &[u8]) -> bool {
        self.missing_words.binary_search_by(|word| word.as_slice().cmp(text)).is_ok()
    }

    /// A value in a column or a list, where stations have many ways to say that there is none.
    pub fn listed_reading(&self, text: &[u8]) -> Reading {
        if matches!(text, [] | [b'M' | b'/', ..]) || self.is_missing_word(text) {
            Reading::MISSING
        } else {
            Reading::decimal(text)
        }
    }

    pub fn report(&mut self, problem: Problem) {
        if self.problems.len() < MAX_PROBLEMS && !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
    }
}
