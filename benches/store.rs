//! Times `readout pull --to` from a Readout server on loopback into SQLite and PostgreSQL.
//!
//! `cargo bench --bench store -- [RAW [DECODED]]` takes the numbers of messages. It needs Linux and
//! PostgreSQL's programs, and fails if a raw run of a million or more misses its target.
#![allow(clippy::unwrap_used, reason = "a benchmark that cannot run has nothing to report")]

#[path = "../tests/support/mod.rs"]
mod support;
#[path = "support/traffic.rs"]
mod traffic;

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use support::{Postgres, Server, run};
use traffic::Traffic;

const FULL_SIZE: u64 = 1_000_000;
const MAX_MEGABYTES: f64 = 100.0;

struct Cost {
    seconds: f64,
    cpu_seconds: f64,
    megabytes: f64,
}

fn main() -> ExitCode {
    let mut counts = std::env::args().filter_map(|argument| argument.parse().ok());
    let (raw, decoded) = (counts.next().unwrap_or(FULL_SIZE), counts.next().unwrap_or(90_000));
    println!(
        "sink        run       messages     values    repeats      msg/s  seconds  CPU s  peak MB"
    );
    let is_met = [(raw, false), (decoded, true)]
        .map(|(count, is_decoded)| count == 0 || compare(count, is_decoded));
    if is_met == [true; 2] { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Stores `count` messages in each database. Returns whether the targets were met.
fn compare(count: u64, is_decoded: bool) -> bool {
    let (traffic, mut server) = (Traffic::new(count), Server::prepare(""));
    let mut file = BufWriter::new(File::create(server.path("traffic")).unwrap());
    traffic.write_raw(&mut file).and_then(|()| file.flush()).unwrap();
    run(&mut server.command(&["import", "--keep-times", "traffic"])).ok();
    server.launch();
    if is_decoded {
        write_platforms(&traffic, &server);
    }
    let postgres = Postgres::start();
    let in_sqlite = |query: &str| -> i64 {
        let database = rusqlite::Connection::open(server.path("bench.db")).unwrap();
        database.query_row(query, [], |row| row.get(0)).unwrap()
    };
    let in_postgres = |query: &str| -> i64 { postgres.query(query).trim().parse().unwrap() };
    let sinks = [
        ("SQLite", "sqlite:bench.db".to_owned(), 100_000.0, &in_sqlite as &dyn Fn(&str) -> i64),
        ("PostgreSQL", postgres.url(), 50_000.0, &in_postgres),
    ];
    let mut is_met = true;
    for (name, url, target, ask) in sinks {
        let mut pull = server.client("pull", &["--to", &url]);
        if is_decoded {
            pull.args(["--decode", "--platforms", "platforms"]);
        }
        let Cost { seconds, cpu_seconds, megabytes } = measure(pull);
        assert_eq!(ask("SELECT count(*) FROM messages") as u64, count);
        let (values, rate) = (ask("SELECT count(*) FROM observations"), count as f64 / seconds);
        let repeats = ask("SELECT count(*) FROM repeats");
        assert_eq!(values > 0, is_decoded);
        let is_missed =
            !is_decoded && count >= FULL_SIZE && (rate < target || megabytes >= MAX_MEGABYTES);
        is_met &= !is_missed;
        println!(
            "{name:11} {:8} {count:9} {values:10} {repeats:10} {rate:10.0} {seconds:8.1} {cpu_seconds:6.1} {megabytes:8.0}{}",
            if is_decoded { "decoded" } else { "raw" },
            if is_missed { "  target missed" } else { "" }
        );
    }
    is_met
}

/// Names the sensors of the pseudobinary stations, whose messages do not.
fn write_platforms(traffic: &Traffic, server: &Server) {
    const IN_A_FILE: u64 = 200;
    for first in (0..traffic::PLATFORMS).step_by(IN_A_FILE as usize) {
        let mut text = String::new();
        for sent in (first..first + IN_A_FILE).map(|number| traffic.transmission(number)) {
            let Some(values) = sent.data.strip_prefix(b"bB1J") else { continue };
            let _ = write!(
                text,
                "[[platform]]\nid = '{}'\nformat = 'sutron-b'\nsensors = [",
                sent.address
            );
            for (number, readings) in values.chunks(8 * 3).enumerate() {
                let count = readings.len() / 3;
                let _ = write!(
                    text,
                    "{{ name = 'S{number}', count = {count}, interval = '15m', scale = 0.01 }},"
                );
            }
            text += "]\n";
        }
        server.write(&format!("platforms/{first}.toml"), text);
    }
}

/// The figures are the puller's own, as last seen in `/proc`.
fn measure(mut command: Command) -> Cost {
    let start = Instant::now();
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let folder = format!("/proc/{}", child.id());
    let read = |name: &str| fs::read_to_string(format!("{folder}/{name}")).unwrap_or_default();
    let (mut ticks, mut kilobytes) = (0.0, 0.0);
    let status = loop {
        let number = |word: &str| word.parse::<f64>().ok();
        ticks = read("stat").split(' ').skip(13).take(2).filter_map(number).sum::<f64>().max(ticks);
        let peak = read("status")
            .split_once("VmHWM:")
            .and_then(|(_, rest)| number(rest.split_whitespace().next()?));
        kilobytes = peak.unwrap_or(kilobytes);
        match child.try_wait().unwrap() {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    };
    assert!(status.success(), "{command:?} ended with {status}");
    Cost {
        seconds: start.elapsed().as_secs_f64(),
        cpu_seconds: ticks / 100.0,
        megabytes: kilobytes * 1024.0 / 1e6,
    }
}
