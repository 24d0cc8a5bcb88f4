//! How soon a new message reaches 1,000 waiting clients that each have their own list.

use std::collections::HashMap;
use std::io::Write;
use std::net::TcpStream;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::client::{Peer, frame, headers};
use crate::servers::{Readout, write_damsnt};
use crate::traffic::{self, PLATFORMS, Traffic};
use crate::{milliseconds, percentile};

const CLIENTS: u64 = 1000;
const LIST_LEN: u64 = 100;
const MESSAGES: u64 = 300;
const INTERVAL: Duration = Duration::from_millis(100);
const BAD_CLIENTS: usize = 100;

/// What [`measure`] returns.
pub const FIGURES: [&str; 5] = [
    "Ingest to 1,000 waiting clients, median, ms",
    "The same for 99 %, ms",
    "With bad clients about, median, ms",
    "The same for 99 %, ms",
    "Anonymous memory with 1,000 clients, MB",
];

/// Each address that a client was sent, and when.
type Arrivals = Arc<Mutex<Vec<(Vec<u8>, Instant)>>>;

fn list_of(client: u64) -> impl Iterator<Item = u64> {
    (0..LIST_LEN).map(move |place| (client * 30 + place) % PLATFORMS)
}

pub fn measure(readout: &mut Readout, traffic: Traffic) -> Result<[f64; FIGURES.len()]> {
    let limit = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: limit, maximum: limit })?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let arrivals = Arrivals::default();
    for client in 0..CLIENTS {
        let mut peer = Peer::login(&readout.address)?;
        let list: String = list_of(client)
            .map(|platform| format!("DCP_ADDRESS: {}\n", traffic::address(platform)))
            .collect();
        peer.demand(b'g', format!("{:50}DRS_SINCE: now\n{list}", "").as_bytes())?;
        runtime.spawn(wait(peer.socket.into_inner(), arrivals.clone()));
    }
    let mut feed = readout.feed()?;
    let calm = feed_slowly(&mut feed, traffic, 0, &arrivals)?;
    let megabytes = readout.anonymous_megabytes()?;
    let _bad = misbehave(&readout.address, &runtime)?;
    let disturbed = feed_slowly(&mut feed, traffic, 1, &arrivals)?;
    Ok([
        percentile(calm.clone(), 50),
        percentile(calm, 99),
        percentile(disturbed.clone(), 50),
        percentile(disturbed, 99),
        megabytes,
    ])
}

async fn wait(socket: TcpStream, arrivals: Arrivals) -> Result<()> {
    socket.set_nonblocking(true)?;
    let mut socket =
        tokio::io::BufReader::with_capacity(1024, tokio::net::TcpStream::from_std(socket)?);
    let mut header = [0; 10];
    loop {
        socket.write_all(b"FAF0n00000").await?;
        socket.read_exact(&mut header).await?;
        let mut body = vec![0; std::str::from_utf8(&header[5..])?.parse()?];
        socket.read_exact(&mut body).await?;
        let now = Instant::now();
        arrivals
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(headers(&body).map(|header| (header[..8].to_vec(), now)));
    }
}

/// Sends ten messages a second, each from another platform, and returns every delivery's delay.
fn feed_slowly(
    feed: &mut TcpStream,
    traffic: Traffic,
    round: u64,
    arrivals: &Arrivals,
) -> Result<Vec<f64>> {
    let (mut sent, mut expected) = (HashMap::new(), 0);
    std::thread::sleep(10 * INTERVAL);
    for number in round * MESSAGES..(round + 1) * MESSAGES {
        let platform = number * 7919 % PLATFORMS;
        let (mut message, mut bytes) = (traffic.transmission(platform), Vec::new());
        message.time = readout::proto::time::compact(readout::proto::Timestamp::now());
        write_damsnt(&mut bytes, &message)?;
        expected +=
            (0..CLIENTS).filter(|&client| list_of(client).any(|listed| listed == platform)).count();
        sent.insert(message.address.into_bytes(), Instant::now());
        feed.write_all(&bytes)?;
        std::thread::sleep(INTERVAL);
    }
    let arrivals = std::mem::take(&mut *arrivals.lock().unwrap_or_else(PoisonError::into_inner));
    let delays: Vec<f64> = arrivals
        .iter()
        .filter_map(|(address, at)| Some(milliseconds(*at - *sent.get(address)?)))
        .collect();
    ensure!(delays.len() == expected, "{} of {expected} deliveries were made", delays.len());
    Ok(delays)
}

/// Clients that ask and never read, that send a byte a second, that vanish, and that never log in.
fn misbehave(address: &str, runtime: &tokio::runtime::Runtime) -> Result<Vec<TcpStream>> {
    let mut held = Vec::new();
    for _ in 0..BAD_CLIENTS {
        let mut deaf = Peer::login(address)?.socket.into_inner();
        deaf.write_all(&frame(b'n', b"").repeat(1000))?;
        held.extend([deaf, TcpStream::connect(address)?]);
        let (mut slow, address) = (Peer::login(address)?.socket.into_inner(), address.to_owned());
        runtime.spawn(async move {
            for byte in frame(b'e', &[b'x'; 1000]) {
                slow.write_all(&[byte])?;
                tokio::net::TcpStream::connect(&address).await?.write_all(b"FAF0g09").await?;
                tokio::time::sleep(10 * INTERVAL).await;
            }
            anyhow::Ok(())
        });
    }
    Ok(held)
}
