//! The DDS benchmark: Readout and a canned-reply server in turn, over loopback, with one client.
//!
//! `cargo bench --bench dds -- [--messages N] [--old BINARY] [--against HOST:PORT] [--write FILE]`

mod client;
mod servers;
#[path = "../support/traffic.rs"]
mod traffic;
mod waiting;

use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::Parser;
use readout::client::{Client, Fetched};
use readout::proto::Criteria;

use client::{Peer, Scan};
use servers::Readout;
use traffic::Traffic;

const CROWD: u64 = 50;
const CROWD_MESSAGES: u64 = 200_000;
const SEARCHES: usize = 101;

#[derive(Parser)]
struct Args {
    #[arg(long, default_value_t = 1_000_000)]
    messages: u64,
    /// Scans and ingest are the median of this many
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// An earlier release's `readout`, to measure in turn with this one
    #[arg(long, value_name = "BINARY")]
    old: Option<PathBuf>,
    /// Measure this `readout` in place of the one just built
    #[arg(long, value_name = "BINARY", default_value = env!("CARGO_BIN_EXE_readout"))]
    new: PathBuf,
    /// Measure this DDS server too, in place of the recorded OpenDCS figures. It must hold the
    /// generated messages, and the account `bench` with the password `bench`
    #[arg(long, value_name = "HOST:PORT")]
    against: Option<String>,
    /// Only write the generated messages to this file, to load another server with
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// OpenDCS 7.0.17 at 1,000,000 messages, recorded on another machine of two cores.
const RECORDED: [(&str, f64); 10] = [
    (INGEST, 5600.0),
    (DISK, 693.0),
    (BLOCK, 10_400.0),
    (EXTENDED, 9100.0),
    (EXTENDED_BYTES, 155.0),
    (CROWDED, 12_100.0),
    (SEARCHED[0].0, 5.0),
    (SEARCHED[1].0, 262.0),
    (SEARCHED[2].0, 33_000.0),
    (SEARCHED[3].0, 33_000.0),
];
const INGEST: &str = "Durable ingest over DAMS-NT, msg/s";
const DISK: &str = "Disk for each message, bytes";
const BLOCK: &str = "Block scan, msg/s";
const EXTENDED: &str = "Extended block scan, msg/s";
const EXTENDED_BYTES: &str = "Its bytes on the wire, a message";
const CROWDED: &str = "50 clients together, block, msg/s";
const ASCENDING: &str = "ASCENDING_TIME: true\n";
/// Each with its number of addresses, and its further criteria.
const SEARCHED: [(&str, u64, &str); 4] = [
    ("One address, ms", 1, ""),
    ("100 addresses, ms", 100, ""),
    ("One address, ASCENDING_TIME, ms", 1, ASCENDING),
    ("100 addresses, ASCENDING_TIME, ms", 100, ASCENDING),
];

fn main() -> Result<()> {
    let args = Args::parse();
    let traffic = Traffic::new(args.messages);
    if let Some(path) = &args.write {
        let mut file = BufWriter::new(std::fs::File::create(path)?);
        traffic.write_raw(&mut file)?;
        return Ok(file.flush()?);
    }
    let binaries: Vec<PathBuf> = [args.new].into_iter().chain(args.old).collect();
    // A larger archive takes long enough to even out by itself.
    let rounds = if traffic.count > 1_000_000 { 1 } else { args.rounds.into() };
    let other = args.against.as_deref().unwrap_or("OpenDCS, recorded at 1,000,000");
    let columns = ["Readout", "Earlier"][..binaries.len()].join(" | ");
    println!("| At {} messages | {columns} | {other} |", traffic.count);
    println!("|---|---|{}", "---|".repeat(binaries.len()));
    let table = Table { readouts: binaries.len(), rounds };

    let mut readouts: Vec<Readout> = Vec::new();
    table.row(INGEST, rounds, binaries.len(), |at| {
        if readouts.len() == binaries.len() {
            readouts.remove(0);
        }
        let readout = Readout::start(&binaries[at])?;
        let seconds = readout.ingest(traffic)?.as_secs_f64();
        readouts.push(readout);
        Ok(traffic.count as f64 / seconds)
    })?;
    table.at_rest(&mut readouts, traffic)?;
    let addresses = readouts.iter().map(|readout| readout.address.clone()).chain(args.against);
    table.reading(&addresses.collect::<Vec<_>>(), traffic)?;
    table.waiting(&mut readouts, traffic)
}

/// Prints a row for each figure, with a column for each server. The Readouts come first.
struct Table {
    readouts: usize,
    rounds: usize,
}

impl Table {
    /// The servers take turns, so that a change in the machine's speed falls on all alike.
    fn row(
        &self,
        what: &str,
        rounds: usize,
        servers: usize,
        mut measure: impl FnMut(usize) -> Result<f64>,
    ) -> Result<()> {
        let mut figures = vec![Vec::new(); servers];
        for _ in 0..rounds {
            for (at, figures) in figures.iter_mut().enumerate() {
                figures.push(measure(at)?);
            }
        }
        let medians = figures.into_iter().map(|figures| percentile(figures, 50));
        let recorded = RECORDED.iter().filter(|(name, _)| *name == what).map(|(_, it)| *it);
        let spell = |it: f64| format!("{it:.*}", if it < 100.0 { 2 } else { 0 });
        let cells = medians.chain(recorded).map(spell).chain([String::new()]);
        println!("| {what} | {} |", cells.take(self.readouts + 1).collect::<Vec<_>>().join(" | "));
        Ok(())
    }

    fn at_rest(&self, readouts: &mut [Readout], traffic: Traffic) -> Result<()> {
        self.row("Start-up after kill -9, ms", self.rounds, self.readouts, |at| {
            readouts[at].crash_and_restart().map(milliseconds)
        })?;
        self.row("Anonymous memory when idle, MB", 1, self.readouts, |at| {
            readouts[at].anonymous_megabytes()
        })?;
        self.row(DISK, 1, self.readouts, |at| {
            Ok(readouts[at].disk_bytes()? as f64 / traffic.count as f64)
        })
    }

    fn reading(&self, addresses: &[String], traffic: Traffic) -> Result<()> {
        let (rounds, all) = (self.rounds, addresses.len());
        let whole = |at: usize, letter: u8| -> Result<Scan> {
            let scan = Peer::login(&addresses[at])?.scan(letter, "", u64::MAX)?;
            let (came, count) = (scan.messages, traffic.count);
            ensure!(came == count, "{came} of {count} messages came");
            Ok(scan)
        };
        self.row(BLOCK, rounds, all, |at| Ok(whole(at, b'n')?.rate()))?;
        let canned = servers::canned(&addresses[0], traffic.count)?;
        self.row("Its share of the canned-reply limit, %", rounds, self.readouts, |at| {
            let limit = Peer::login(&canned)?.scan(b'n', "", u64::MAX)?.rate();
            Ok(100.0 * whole(at, b'n')?.rate() / limit)
        })?;
        let mut bytes = vec![0; all];
        self.row(EXTENDED, rounds, all, |at| {
            whole(at, b'r').inspect(|scan| bytes[at] = scan.bytes).map(|scan| scan.rate())
        })?;
        self.row(EXTENDED_BYTES, 1, all, |at| Ok(bytes[at] as f64 / traffic.count as f64))?;
        self.row(CROWDED, rounds, all, |at| crowd(&addresses[at], b'n', CROWD_MESSAGES))?;
        self.row("50 clients together, extended, msg/s", rounds, all, |at| {
            crowd(&addresses[at], b'r', CROWD_MESSAGES / 10)
        })?;
        self.row("Readout's own client, end to end, msg/s", rounds, self.readouts, |at| {
            own_client(&addresses[at], traffic)
        })?;
        for (what, platforms, option) in SEARCHED {
            let mut peers =
                addresses.iter().map(|address| Peer::login(address)).collect::<Result<Vec<_>>>()?;
            // Other addresses each time, but the same for every server.
            let mut firsts = vec![option.len() as u64 * 200; all];
            self.row(what, SEARCHES, all, |at| {
                firsts[at] += platforms;
                search(&mut peers[at], traffic, firsts[at]..firsts[at] + platforms, option)
            })?;
        }
        Ok(())
    }

    fn waiting(&self, readouts: &mut [Readout], traffic: Traffic) -> Result<()> {
        let measure = |readout| waiting::measure(readout, traffic);
        let runs = readouts.iter_mut().map(measure).collect::<Result<Vec<_>>>()?;
        for (figure, what) in waiting::FIGURES.into_iter().enumerate() {
            self.row(what, 1, self.readouts, |at| Ok(runs[at][figure]))?;
        }
        Ok(())
    }
}

fn crowd(address: &str, letter: u8, each: u64) -> Result<f64> {
    let peers = (0..CROWD).map(|_| Peer::login(address)).collect::<Result<Vec<Peer>>>()?;
    let start = Instant::now();
    let scans: Vec<_> = peers
        .into_iter()
        .map(|mut peer| std::thread::spawn(move || peer.scan(letter, "", each)))
        .collect();
    let mut messages = 0;
    for scan in scans {
        messages += scan.join().map_err(|_| anyhow::anyhow!("a client panicked"))??.messages;
    }
    Ok(messages as f64 / start.elapsed().as_secs_f64())
}

/// Milliseconds from sending the criteria to the end of the results.
fn search(peer: &mut Peer, traffic: Traffic, numbers: Range<u64>, option: &str) -> Result<f64> {
    let chosen = || numbers.clone().map(|number| number * 7919 % traffic::PLATFORMS);
    let criteria: String =
        chosen().map(|platform| format!("DCP_ADDRESS: {}\n", traffic::address(platform))).collect();
    let scan = peer.scan(b'n', &(criteria + option), u64::MAX)?;
    let expected: u64 = chosen()
        .map(|platform| traffic.count.saturating_sub(platform).div_ceil(traffic::PLATFORMS))
        .sum();
    ensure!(scan.messages == expected, "a search found {} of {expected} messages", scan.messages);
    Ok(milliseconds(scan.elapsed))
}

fn own_client(address: &str, traffic: Traffic) -> Result<f64> {
    client::runtime()?.block_on(async {
        let (start, mut count) = (Instant::now(), 0);
        let mut client = Client::connect(&client::endpoint(address)?).await?;
        client.search(&Criteria::parse(b"DRS_UNTIL: now")?).await?;
        while let Fetched::Messages(messages) = client.fetch().await? {
            count += messages.iter().flatten().count() as u64;
        }
        ensure!(count == traffic.count, "{count} of {} messages came", traffic.count);
        Ok(count as f64 / start.elapsed().as_secs_f64())
    })
}

fn percentile(mut figures: Vec<f64>, percent: usize) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() * percent / 100).copied().unwrap_or(f64::NAN)
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1000.0
}
