//! A station's problems in words.

use jiff::tz::TimeZone;
use readout_proto::Timestamp;
use readout_proto::text::counted;

use super::{Fault, LOW_VOLTS, Row, State, Survey};

/// To its two largest units, such as `2 h 5 min`.
pub(crate) fn period(seconds: i64) -> String {
    let (sign, seconds) = (if seconds < 0 { "−" } else { "" }, seconds.unsigned_abs());
    let minutes = seconds.saturating_add(30) / 60;
    let (large, small) = match minutes {
        _ if seconds < 60 => ((seconds, "s"), (0, "")),
        ..60 => ((minutes, "min"), (0, "")),
        60..1440 => ((minutes / 60, "h"), (minutes % 60, "min")),
        _ => ((minutes / 1440, "d"), (minutes / 60 % 24, "h")),
    };
    match small {
        (0, _) => format!("{sign}{} {}", large.0, large.1),
        _ => format!("{sign}{} {} {} {}", large.0, large.1, small.0, small.1),
    }
}

fn minute(second: i64, zone: &TimeZone) -> String {
    let time = Timestamp::from_second(second).unwrap_or_default().to_zoned_datetime(zone.clone());
    time.strftime("%Y-%m-%d %H:%M %Z").to_string()
}

impl Survey<'_> {
    /// What to say once in place of blaming every station.
    pub fn feed_problem(&self, zone: &TimeZone) -> Option<String> {
        let since = minute(self.feed_down_since()?, zone);
        Some(format!(
            "The feed has brought nothing since {since}. That is not held against the stations: \
             check the job or the input."
        ))
    }
}

impl Row<'_> {
    /// One sentence for each kind of problem, the worst first.
    pub fn problems(&self, zone: &TimeZone) -> Vec<String> {
        let report = &self.report;
        let last_missed = report.incidents.iter().rfind(|it| it.fault == Fault::Missed);
        let last_missed = last_missed.filter(|it| Some(it.last) > report.last_heard);
        let mut problems = Vec::from_iter(match (report.state, report.last_heard, last_missed) {
            (State::NeverHeard, ..) => Some("No message from it is stored.".to_owned()),
            (State::Silent, Some(last), _) => Some(format!("Silent since {}.", minute(last, zone))),
            (State::Late, _, Some(due)) => {
                Some(format!("The transmission due at {} has not come.", minute(due.last, zone)))
            }
            _ => None,
        });
        if let Some(volts) = self.latest.volts_to_show().filter(|_| self.latest.is_battery_low()) {
            problems.push(format!("The battery is at {volts} V, under {LOW_VOLTS} V."));
        }
        let (missed, expected) = (report.count(Fault::Missed), report.expected().unwrap_or(0));
        if missed > 0 && report.received > 0 {
            problems.push(format!("Missed {missed} of {}.", counted(expected, "transmission")));
        }
        let wrong_channel = report.incidents.iter().rfind(|it| it.fault == Fault::WrongChannel);
        let wrong_channel = wrong_channel.map_or(0, |incident| incident.channel);
        let faults = [
            (Fault::WrongChannel, &*format!("came on the wrong channel, {wrong_channel}")),
            (Fault::Late, "came late"),
            (Fault::Early, "came early"),
            (Fault::Parity, "had parity errors"),
        ];
        for (fault, what) in faults {
            let count = Some(report.count(fault)).filter(|&count| count > 0);
            problems.extend(count.map(|count| format!("{} {what}.", counted(count, "message"))));
        }
        if let Some(signal) = report.signal.filter(|_| report.is_signal_weak) {
            problems.push(format!("The signal is weak, at {signal} dB."));
        }
        problems
    }
}
