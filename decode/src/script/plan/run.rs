//! Makes a plan, and takes a message through it to records.

use std::sync::Arc;

use jiff::Timestamp;
use readout_proto::Message;
use readout_proto::text::quote;

use super::series::{self, Series};
use crate::script::cursor::Cursor;
use crate::script::elements::{Properties, is_ascending};
use crate::script::input::Input;
use crate::script::language;
use crate::script::settings::{Config, Medium, MediumKind, Platform, Script, Shared};
use crate::script::state::State;
use crate::script::time::{Cadence, Clock, Precedence, Sample, Timeline, Zone};
use crate::{Name, Output, Problem, Record};

#[derive(Debug)]
pub(crate) struct Plan {
    /// File, line, platform and script, to begin a problem with.
    place: String,
    pub(super) config: Arc<Config>,
    script: Arc<Script>,
    kind: MediumKind,
    zone: Zone,
    pub(super) adjustment: i64,
    /// These two have an entry for each sensor.
    cadences: Vec<Cadence>,
    pub(super) series: Vec<Series>,
}

impl Plan {
    pub fn new(
        platform: &Platform,
        medium: &Medium,
        shared: &Shared,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Problem> {
        let problem =
            |cause: String| Problem::needs_settings(format!("{}: {cause}", platform.place));
        let config = shared.config_of(platform)?;
        if medium.script.is_empty() {
            return Err(problem(format!(
                "TransportMedium {} names no DecodesScript",
                quote(medium.id.as_str())
            )));
        }
        for (number, _) in platform.sensors.entries().iter().filter(|(number, (_, properties))| {
            !properties.is_empty() && config.sensors.with_number(*number).is_none()
        }) {
            warnings.push(format!("PlatformSensor {number} has no ConfigSensor, and is ignored"));
        }
        let script_name = quote(medium.script.as_str());
        let script = config.script(&medium.script);
        let script = script
            .ok_or_else(|| problem(format!("its configuration has no script {script_name}")))??;
        let sensors = &config.sensors.all;
        let equipment_order = |equipment: &Properties| is_ascending(equipment.order()?);
        let usual_order = (script.is_oldest_first)
            .or(equipment_order(&medium.equipment))
            .or(equipment_order(&config.equipment));
        let cadences = sensors.iter().map(|sensor| {
            let order = series::properties(sensor, platform).filter_map(Properties::order);
            let order = order.take_while(|order| !order.is_empty()).find_map(is_ascending);
            Cadence {
                interval: if sensor.mode == b'F' { sensor.interval } else { 0 },
                first_sample: sensor.first_sample,
                is_variable: sensor.mode == b'V',
                is_oldest_first: order.or(usual_order) == Some(true),
            }
        });
        let series =
            sensors.iter().map(|sensor| Series::new(sensor, (platform, &script), shared, warnings));
        let zone = (medium.zone.as_deref())
            .or_else(|| shared.accounts_of(&platform.site).find_map(|site| site.zone.as_deref()));
        if let (None, true, Some(file)) =
            (zone, script.program.reads_local_times, &shared.unreadable_file)
        {
            return Err(problem(format!(
                "its time zone may be in a file that cannot be read: {file}"
            )));
        }
        Ok(Self {
            place: format!("{}: script {script_name}", platform.place),
            kind: medium.kind,
            zone: zone.and_then(Zone::named).unwrap_or(Zone::UTC),
            adjustment: medium.adjustment,
            cadences: cadences.collect(),
            series: series.collect::<Result<_, _>>().map_err(problem)?,
            config,
            script,
        })
    }

    /// `platform` is empty, or the id that the records get in place of the message's.
    pub fn run(
        &self,
        message: &Message,
        platform: &Name,
        output: &mut dyn Output,
    ) -> Result<(), Problem> {
        let (samples, input, mut problems) = self.read(message)?;
        let mut samples = in_order(&samples);
        problems.extend(self.drop_repeats(&mut samples));
        self.write_records(&samples, &input, platform, output);
        problems.into_iter().for_each(|problem| output.problem(self.placed(problem)));
        Ok(())
    }

    /// The samples in the order in which the script met them.
    pub(super) fn read<'a>(
        &self,
        message: &'a Message,
    ) -> Result<(Vec<Sample>, Input<'a>, Vec<Problem>), Problem> {
        let sent = message.transmitted().as_second() + self.adjustment;
        let clock = Clock::new(sent, self.zone.clone(), self.script.is_oldest_first == Some(true));
        let mut timeline = Timeline::new(clock, &self.cadences);
        let input = Input::new(message, self.kind).map_err(|problem| self.placed(problem))?;
        input.begins.inspect(|&time| timeline.clock.set_instant(time));
        let program = &self.script.program;
        let mut state = State {
            sensors: &self.config.sensors,
            cursor: Cursor::new(&input.data),
            timeline,
            missing_words: &program.missing_words,
            replacements: None,
            shef_header: input.shef.clone(),
            problems: Vec::new(),
        };
        language::run(program, &mut state).map_err(|problem| self.placed(problem))?;
        let mut problems = state.problems;
        let (mut samples, mut undated) = state.timeline.finish(self.adjustment);
        if samples.is_empty() && undated == 0 && problems.is_empty() {
            problems.push(Problem::needs_settings("found no sensor's value in the message"));
        }
        samples.retain_mut(|sample| {
            let series = &self.series[sample.sensor];
            sample.time += series.time_offset;
            let is_wanted = series.is_wanted_at(sample.time);
            let is_real = Timestamp::from_second(sample.time).is_ok();
            undated += usize::from(is_wanted && !is_real);
            is_wanted && is_real
        });
        if undated > 0 {
            problems.push(Problem::damaged(format!(
                "samples dropped because their date does not exist: {undated}"
            )));
        }
        Ok((samples, input, problems))
    }

    /// Of a sensor's samples for one time, the first stays, unless the data say otherwise.
    fn drop_repeats(&self, samples: &mut Vec<&Sample>) -> Option<Problem> {
        let (mut lost, mut sensor) = (0, None);
        samples.dedup_by(|later, first| {
            let is_repeat = later.time == first.time
                && later.sensor == first.sensor
                && later.part == first.part;
            if is_repeat && later.precedence == Precedence::Correction {
                std::mem::swap(later, first);
            } else if is_repeat
                && later.precedence == first.precedence
                && later.reading.value != first.reading.value
            {
                lost += 1;
                sensor.get_or_insert(first.sensor);
            }
            is_repeat
        });
        Some(Problem::needs_settings(format!(
            "samples dropped because their sensor has another at that time: {lost}; \
             check the RecordingMode and RecordingInterval of {}",
            quote(self.series[sensor?].name.as_str())
        )))
    }

    /// One record for each time and run of sensors at one site.
    fn write_records(
        &self,
        samples: &[&Sample],
        input: &Input<'_>,
        platform: &Name,
        output: &mut dyn Output,
    ) {
        let station = |sample: &Sample| &self.series[sample.sensor].station;
        let groups = samples.chunk_by(|a, b| a.time == b.time && station(a) == station(b));
        let times = 1 + samples.windows(2).filter(|pair| pair[0].time != pair[1].time).count();
        let mut records = Vec::with_capacity(times);
        for group in groups {
            let mut fields = Vec::with_capacity(group.len());
            for Sample { sensor, part, reading, bytes, .. } in group {
                let (series, bytes) = (&self.series[*sensor], input.in_payload(bytes));
                match *part {
                    "" => fields.push(series.field(reading).read_from(bytes)),
                    _ => fields.push(series.figure(part, reading).read_from(bytes)),
                }
            }
            let (station, time) =
                (station(group[0]).clone(), Timestamp::from_second(group[0].time).ok());
            records.push(Record::of_station(
                platform.clone(),
                station,
                "observation",
                time,
                fields,
            ));
        }
        output.records(records);
    }

    fn placed(&self, problem: Problem) -> Problem {
        problem.at(&self.place)
    }
}

/// Oldest first, with the one to keep first among repeats. The samples are too large to move.
fn in_order(samples: &[Sample]) -> Vec<&Sample> {
    let mut sorted: Vec<&Sample> = samples.iter().collect();
    // Most loggers send the newest first, and a short list sorts fastest when nearly in order.
    if matches!(samples, [first, second, ..] if first.time > second.time) {
        sorted.reverse();
    }
    // Addresses are in the order read.
    let rest = |it: &Sample| (it.part, it.precedence, std::ptr::from_ref(it));
    sorted.sort_unstable_by(|a, b| {
        (a.time, a.sensor).cmp(&(b.time, b.sensor)).then_with(|| rest(a).cmp(&rest(b)))
    });
    sorted
}
