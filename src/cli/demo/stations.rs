//! Simulated river gauges. Nothing that they report was measured.

use readout_proto::{Message, Timestamp, time};

/// Addresses that spell no real platform, each with its usual stage in feet.
const STATIONS: [(&str, f64); 3] = [("DE300001", 4.2), ("DE300002", 11.5), ("DE300003", 7.8)];
const HOUR: i64 = 3600;
const SAMPLE_SECONDS: i64 = 900;

/// The hourly transmissions of the hours that ended between two times, oldest first.
pub(super) fn transmissions(after: Timestamp, until: Timestamp) -> Vec<Message> {
    let hours = after.as_second().div_euclid(HOUR) + 1..=until.as_second().div_euclid(HOUR);
    hours
        .flat_map(|hour| {
            (0..STATIONS.len()).filter_map(move |station| transmission(station, hour * HOUR))
        })
        .collect()
}

fn transmission(station: usize, second: i64) -> Option<Message> {
    let (address, usual) = STATIONS[station];
    let wave = |second: i64, period_hours: f64| {
        (second as f64 / HOUR as f64 / period_hours * std::f64::consts::TAU + station as f64).sin()
    };
    let stage = |back: i64| {
        format!(
            " {:.2}",
            usual
                + wave(second - back * SAMPLE_SECONDS, 30.0)
                + 0.1 * wave(second - back * SAMPLE_SECONDS, 5.0)
        )
    };
    let data = format!(
        "\":HG 0 #15{} :VB 0 #60 {:.1}",
        (0..4).map(stage).collect::<String>(),
        12.8 + 0.6 * wave(second, 24.0)
    );
    let (sent, signal) =
        (time::compact(Timestamp::from_second(second).ok()?), 42.0 + 3.0 * wave(second, 7.0));
    Message::goes(format!(
        "{address}{sent}G{signal:02.0}+0NN{:03}ESM{:05}{data}",
        101 + 2 * station,
        data.len()
    ))
    .ok()
}
