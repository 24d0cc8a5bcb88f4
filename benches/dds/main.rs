//! The DDS benchmark: Readout and a canned-reply server in turn, over loopback, with one client.
//!
//! `cargo bench --bench dds -- [--messages N] [--against HOST:PORT] [--write FILE]`

mod client;
mod servers;
#[path = "../support/traffic.rs"]
mod traffic;
mod waiting;

use std::io::{BufWriter, Write};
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
const SEARCHES: u64 = 21;

#[derive(Parser)]
struct Args {
    #[arg(long, default_value_t = 1_000_000)]
    messages: u64,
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

/// What can be measured of any server from outside.
struct Reading {
    block: f64,
    extended: f64,
    extended_bytes: f64,
    crowd: f64,
    /// Milliseconds for 1 and 100 addresses, then the same with `ASCENDING_TIME`.
    searches: [f64; 4],
}

/// OpenDCS 7.0.17 at 1,000,000 messages, recorded on another machine of two cores.
const RECORDED: Reading = Reading {
    block: 10_400.0,
    extended: 9100.0,
    extended_bytes: 155.0,
    crowd: 12_100.0,
    searches: [5.0, 262.0, 33_000.0, 33_000.0],
};
const RECORDED_INGEST: f64 = 5600.0;
const RECORDED_DISK: f64 = 693.0;

fn main() -> Result<()> {
    let args = Args::parse();
    let traffic = Traffic::new(args.messages);
    if let Some(path) = &args.write {
        let mut file = BufWriter::new(std::fs::File::create(path)?);
        traffic.write_raw(&mut file)?;
        return Ok(file.flush()?);
    }
    let mut readout = Readout::start()?;
    let ingest = traffic.count as f64 / readout.ingest(traffic)?.as_secs_f64();
    let start_up = readout.crash_and_restart()?;
    let (idle, disk) =
        (readout.anonymous_megabytes()?, readout.disk_bytes()? as f64 / traffic.count as f64);
    let ours = measure(&readout.address, traffic)?;
    let canned = servers::canned(&readout.address, traffic.count)?;
    let limit =
        median(runs(traffic), || Ok(Peer::login(&canned)?.scan(b'n', "", u64::MAX)?.rate()))?;
    let end_to_end = median(runs(traffic), || own_client(&readout.address, traffic))?;
    let waiting = waiting::measure(&mut readout, traffic)?;
    let (other, name) = match &args.against {
        Some(address) => (measure(address, traffic)?, address.as_str()),
        None => (RECORDED, "OpenDCS, recorded at 1,000,000"),
    };

    println!("\n| At {} messages | Readout | {name} | Ratio |\n|---|---|---|---|", traffic.count);
    let rate = |what: &str, ours: f64, other: f64| {
        println!("| {what} | {ours:.0} msg/s | {other:.0} msg/s | {:.1} x |", ours / other)
    };
    rate("Block scan", ours.block, other.block);
    println!(
        "| The canned-reply limit | {limit:.0} msg/s | | {:.0} % reached |",
        100.0 * ours.block / limit
    );
    rate("Extended block scan", ours.extended, other.extended);
    let (bytes, theirs) = (ours.extended_bytes, other.extended_bytes);
    println!(
        "| Its bytes on the wire, a message | {bytes:.0} | {theirs:.0} | {:.2} x |",
        bytes / theirs
    );
    rate("50 clients together, block", ours.crowd, other.crowd);
    println!("| Readout's own client, end to end | {end_to_end:.0} msg/s | | |");
    let searches = [
        "One address",
        "100 addresses",
        "One address, ASCENDING_TIME",
        "100 addresses, ASCENDING_TIME",
    ];
    for ((what, ours), other) in searches.into_iter().zip(ours.searches).zip(other.searches) {
        println!("| {what} | {ours:.2} ms | {other:.2} ms | {:.0} x |", other / ours);
    }
    println!(
        "| Durable ingest over DAMS-NT | {ingest:.0} msg/s | {RECORDED_INGEST:.0} msg/s, recorded | {:.1} x |",
        ingest / RECORDED_INGEST
    );
    println!(
        "| Ingest to 1,000 waiting clients, median / 99 % | {:.1} / {:.1} ms | | |",
        waiting.median, waiting.worst_percent
    );
    println!(
        "| The same with bad clients about, median / 99 % | {:.1} / {:.1} ms | | |",
        waiting.disturbed_median, waiting.disturbed_worst_percent
    );
    println!(
        "| Anonymous memory, idle / 1,000 clients | {idle:.0} / {:.0} MB | | |",
        waiting.megabytes
    );
    println!(
        "| Disk for each message | {disk:.0} bytes | {RECORDED_DISK:.0} bytes, recorded | {:.2} x |",
        disk / RECORDED_DISK
    );
    println!("| Start-up after kill -9 | {:.2} s | | |", start_up.as_secs_f64());
    Ok(())
}

fn measure(address: &str, traffic: Traffic) -> Result<Reading> {
    let whole = |letter: u8| -> Result<Scan> {
        let scan = Peer::login(address)?.scan(letter, "", u64::MAX)?;
        ensure!(
            scan.messages == traffic.count,
            "{} of {} messages came",
            scan.messages,
            traffic.count
        );
        Ok(scan)
    };
    let mut extended_bytes = 0.0;
    let extended = median(runs(traffic), || {
        let scan = whole(b'r')?;
        extended_bytes = scan.bytes as f64 / scan.messages as f64;
        Ok(scan.rate())
    })?;
    Ok(Reading {
        block: median(runs(traffic), || Ok(whole(b'n')?.rate()))?,
        extended,
        extended_bytes,
        crowd: median(runs(traffic), || crowd(address))?,
        searches: [
            search(address, traffic, 1, "")?,
            search(address, traffic, 100, "")?,
            search(address, traffic, 1, "ASCENDING_TIME: true\n")?,
            search(address, traffic, 100, "ASCENDING_TIME: true\n")?,
        ],
    })
}

fn crowd(address: &str) -> Result<f64> {
    let peers = (0..CROWD).map(|_| Peer::login(address)).collect::<Result<Vec<Peer>>>()?;
    let start = Instant::now();
    let scans: Vec<_> = peers
        .into_iter()
        .map(|mut peer| std::thread::spawn(move || peer.scan(b'n', "", CROWD_MESSAGES)))
        .collect();
    let mut messages = 0;
    for scan in scans {
        messages += scan.join().map_err(|_| anyhow::anyhow!("a client panicked"))??.messages;
    }
    Ok(messages as f64 / start.elapsed().as_secs_f64())
}

/// Milliseconds from sending the criteria to the end of the results, for other addresses each time.
fn search(address: &str, traffic: Traffic, platforms: u64, option: &str) -> Result<f64> {
    let (mut peer, mut next) = (Peer::login(address)?, option.len() as u64 * 200);
    median(SEARCHES as usize, || {
        next += platforms;
        let chosen = || (next..next + platforms).map(|number| number * 7919 % traffic::PLATFORMS);
        let criteria: String = chosen()
            .map(|platform| format!("DCP_ADDRESS: {}\n", traffic::address(platform)))
            .collect();
        let scan = peer.scan(b'n', &(criteria + option), u64::MAX)?;
        let expected: u64 = chosen()
            .map(|platform| traffic.count.saturating_sub(platform).div_ceil(traffic::PLATFORMS))
            .sum();
        ensure!(
            scan.messages == expected,
            "a search found {} of {expected} messages",
            scan.messages
        );
        Ok(milliseconds(scan.elapsed))
    })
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

/// A larger archive takes long enough to even out by itself.
fn runs(traffic: Traffic) -> usize {
    if traffic.count > 1_000_000 { 1 } else { 3 }
}

fn median(runs: usize, mut run: impl FnMut() -> Result<f64>) -> Result<f64> {
    Ok(percentile((0..runs).map(|_| run()).collect::<Result<_>>()?, 50))
}

fn percentile(mut figures: Vec<f64>, percent: usize) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() * percent / 100).copied().unwrap_or(f64::NAN)
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1000.0
}
