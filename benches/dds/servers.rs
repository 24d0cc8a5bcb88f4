//! The servers under test: a `readout`, fed over DAMS-NT, and one that only repeats a reply.

use std::fs;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use readout::client::Client;

use crate::client::{self, Peer, USER, frame, headers};
use crate::traffic::{Traffic, Transmission};

/// A longer run is generated while it is sent, which counts against the ingest rate.
const PREPARED_MESSAGES: u64 = 1_000_000;

pub struct Readout {
    binary: PathBuf,
    folder: tempfile::TempDir,
    child: Child,
    receiver: TcpListener,
    pub address: String,
}

impl Readout {
    pub fn start(binary: &Path) -> Result<Self> {
        let binary = binary.canonicalize()?;
        let (folder, receiver) =
            (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?, TcpListener::bind("127.0.0.1:0")?);
        let input = format!(
            "name = 'dish'\ntype = 'damsnt'\nconnect = '{}'\ntimeout = '1h'",
            receiver.local_addr()?
        );
        let settings = format!(
            "[server]\nlisten = '127.0.0.1:0'\n[http]\nlisten = '127.0.0.1:0'\n[[input]]\n{input}"
        );
        fs::write(folder.path().join("readout.toml"), settings)?;
        let mut add = command(&binary, &folder)
            .args(["user", "add", USER, "--password-stdin"])
            .stdin(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        add.stdin.take().context("no stdin")?.write_all(USER.as_bytes())?;
        ensure!(add.wait()?.success(), "cannot add the account");
        let (child, address) = serve(&binary, &folder)?;
        Ok(Self { binary, folder, child, receiver, address })
    }

    /// The server's connection to our pretended receiver.
    pub fn feed(&self) -> Result<TcpStream> {
        let socket = self.receiver.accept()?.0;
        socket.set_nodelay(true)?;
        Ok(socket)
    }

    /// The time from the first byte sent until the server's status counts every message.
    pub fn ingest(&self, traffic: Traffic) -> Result<Duration> {
        let mut prepared = Vec::new();
        (0..traffic.count.min(PREPARED_MESSAGES))
            .try_for_each(|number| write_damsnt(&mut prepared, &traffic.transmission(number)))?;
        let mut feed = BufWriter::with_capacity(1 << 16, self.feed()?);
        let start = Instant::now();
        feed.write_all(&prepared)?;
        (PREPARED_MESSAGES..traffic.count)
            .try_for_each(|number| write_damsnt(&mut feed, &traffic.transmission(number)))?;
        feed.flush()?;
        client::runtime()?.block_on(async {
            let (mut client, sent) =
                (Client::connect(&client::endpoint(&self.address)?).await?, Instant::now());
            while client.status().await?.message_count < traffic.count {
                ensure!(
                    sent.elapsed() < Duration::from_secs(60),
                    "the server has not stored every message"
                );
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            Ok(start.elapsed())
        })
    }

    /// The time from starting again until a login succeeds.
    pub fn crash_and_restart(&mut self) -> Result<Duration> {
        self.child.kill()?;
        self.child.wait()?;
        // The old process may have connected again already.
        self.receiver.set_nonblocking(true)?;
        while self.receiver.accept().is_ok() {}
        self.receiver.set_nonblocking(false)?;
        let start = Instant::now();
        (self.child, self.address) = serve(&self.binary, &self.folder)?;
        Peer::login(&self.address)?;
        Ok(start.elapsed())
    }

    pub fn anonymous_megabytes(&self) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let kibibytes =
            status.split_once("RssAnon:").and_then(|(_, rest)| rest.split_whitespace().next());
        Ok(kibibytes.context("no RssAnon")?.parse::<f64>()? * 1024.0 / 1e6)
    }

    pub fn disk_bytes(&self) -> Result<u64> {
        self.folder
            .path()
            .join("readout-data/archive")
            .read_dir()?
            .map(|entry| Ok(entry?.metadata()?.len()))
            .sum()
    }
}

impl Drop for Readout {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn command(binary: &Path, folder: &tempfile::TempDir) -> Command {
    let mut command = Command::new(binary);
    command.current_dir(folder.path()).env("READOUT_CONFIG", "readout.toml");
    command
}

fn serve(binary: &Path, folder: &tempfile::TempDir) -> Result<(Child, String)> {
    let mut child = command(binary, folder).arg("serve").stderr(Stdio::piped()).spawn()?;
    let mut log =
        BufReader::new(child.stderr.take().context("no stderr")?).lines().map_while(Result::ok);
    let address = log.find_map(|line| Some(line.split_once("DDS is listening on ")?.1.to_owned()));
    std::thread::spawn(move || {
        log.filter(|line| line.contains("ERROR")).for_each(|line| eprintln!("{line}"))
    });
    Ok((child, address.context("the server did not start")?))
}

/// One message with a carrier line, as a receiver sends it.
pub fn write_damsnt(out: &mut impl Write, message: &Transmission) -> std::io::Result<()> {
    let Transmission { address, time, channel, data } = message;
    write!(out, "SM\r\n001{channel:03}E0300{time}44+0NN10{address}{address}{:05}", data.len())?;
    out.write_all(data)?;
    write!(out, "\r\n{time}{:03} {time}{:03}\r\n", data.len(), 400 + 2 * channel)
}

/// Starts a server that answers each block request with one block from `model`, until it has sent
/// `count` messages. No server that does any work can be faster with this client.
pub fn canned(model: &str, count: u64) -> Result<String> {
    let block = Peer::login(model)?.ask(b'n', b"")?.to_vec();
    let (blocks, block) = (count.div_ceil(headers(&block).count() as u64), frame(b'n', &block));
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?.to_string();
    let converse = move |socket: TcpStream| -> Result<()> {
        let (mut peer, mut left) = (Peer::over(socket)?, blocks);
        loop {
            match (peer.receive()?.0, left) {
                (b'n', 0) => peer.socket.get_mut().write_all(&frame(b'n', b"?35,0,"))?,
                (b'n', _) => {
                    left -= 1;
                    peer.socket.get_mut().write_all(&block)?;
                }
                (letter, _) => peer.socket.get_mut().write_all(&frame(letter, b"ok"))?,
            }
        }
    };
    // Each conversation ends with the error of its client hanging up.
    std::thread::spawn(move || {
        listener.incoming().flatten().for_each(|socket| drop(converse(socket)))
    });
    Ok(address)
}
