//! Simulated river gauges. Nothing that they report was measured.

use readout_proto::{Message, Timestamp, time};

/// These report on the hour, and never fail.
pub(super) const FIRST: usize = 3;
/// The others each have a minute of their own, and now and then a message is lost or garbled.
pub(super) const NETWORK: usize = FIRST + 59;
/// In feet.
const USUAL_STAGES: [f64; 3] = [4.2, 11.5, 7.8];
const HOUR: i64 = 3600;
const SAMPLE_SECONDS: i64 = 900;

/// The hourly transmissions of the first stations between two times, oldest first.
pub(super) fn transmissions(stations: usize, after: Timestamp, until: Timestamp) -> Vec<Message> {
    let minutes = after.as_second().div_euclid(60) + 1..=until.as_second().div_euclid(60);
    let is_due =
        |station: usize, minute: i64| (station + 1).saturating_sub(FIRST) as i64 == minute % 60;
    minutes
        .flat_map(|minute| {
            let due = (0..stations).filter(move |&station| is_due(station, minute));
            due.filter_map(move |station| transmission(station, minute * 60))
        })
        .collect()
}

/// A platform file that gives the stations names and their sensors units.
pub(super) fn settings() -> String {
    let sensors = r#"[{ label = "HG", name = "stage", unit = "ft" }, { label = "VB", name = "battery", unit = "V" }]"#;
    let platform = |station: usize| {
        let (id, number) = (address(station), station + 1);
        format!(
            "[[platform]]\nid = \"{id}\"\nname = \"Simulated gauge {number}\"\nsensors = {sensors}\n"
        )
    };
    (0..NETWORK).map(platform).collect()
}

/// These spell no real platform.
fn address(station: usize) -> String {
    format!("DE3000{:02}", station + 1)
}

fn transmission(station: usize, second: i64) -> Option<Message> {
    let code = match fastrand::Rng::with_seed(second.unsigned_abs()).u8(..100) {
        _ if station < FIRST => 'G',
        0..3 => return None,
        3..6 => '?',
        _ => 'G',
    };
    let wave = |second: i64, period_hours: f64| {
        (second as f64 / HOUR as f64 / period_hours * std::f64::consts::TAU + station as f64).sin()
    };
    let stage = |back: i64| {
        let (usual, then) =
            (USUAL_STAGES[station % USUAL_STAGES.len()], second - back * SAMPLE_SECONDS);
        format!(" {:.2}", usual + wave(then, 30.0) + 0.1 * wave(then, 5.0))
    };
    let data = format!(
        "\":HG 0 #15{} :VB 0 #60 {:.1}",
        (0..4).map(stage).collect::<String>(),
        12.8 + 0.6 * wave(second, 24.0)
    );
    let (sent, signal) =
        (time::compact(Timestamp::from_second(second).ok()?), 42.0 + 3.0 * wave(second, 7.0));
    let (address, channel) = (address(station), 101 + 2 * (station % FIRST));
    Message::goes(format!(
        "{address}{sent}{code}{signal:02.0}+0NN{channel:03}ESM{:05}{data}",
        data.len()
    ))
    .ok()
}
