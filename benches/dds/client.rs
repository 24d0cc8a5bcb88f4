//! An ordinary DDS client: one request at a time, on a blocking socket, counting what comes.

use std::io::{BufReader, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use readout::client::Endpoint;
use readout::proto::auth::{HashAlgorithm, Secret};
use readout::proto::{Timestamp, time};

/// The account's name and its password.
pub const USER: &str = "bench";

pub struct Peer {
    pub socket: BufReader<TcpStream>,
    body: Vec<u8>,
}

pub struct Scan {
    pub messages: u64,
    pub bytes: u64,
    pub elapsed: Duration,
}

impl Scan {
    pub fn rate(&self) -> f64 {
        self.messages as f64 / self.elapsed.as_secs_f64()
    }
}

pub fn frame(letter: u8, body: &[u8]) -> Vec<u8> {
    [format!("FAF0{}{:05}", char::from(letter), body.len()).as_bytes(), body].concat()
}

impl Peer {
    pub fn over(socket: TcpStream) -> Result<Self> {
        socket.set_nodelay(true)?;
        Ok(Self { socket: BufReader::with_capacity(16 << 10, socket), body: Vec::new() })
    }

    pub fn login(address: &str) -> Result<Self> {
        let (mut peer, now) = (Self::over(TcpStream::connect(address)?)?, Timestamp::now());
        let proof =
            Secret::from_password(USER, USER).authenticator(HashAlgorithm::Sha256, USER, now);
        peer.demand(b'm', format!("{USER} {} {proof} 14", time::compact(now)).as_bytes())?;
        Ok(peer)
    }

    pub fn receive(&mut self) -> Result<(u8, &[u8])> {
        let mut header = [0; 10];
        self.socket.read_exact(&mut header)?;
        self.body.resize(std::str::from_utf8(&header[5..])?.parse()?, 0);
        self.socket.read_exact(&mut self.body)?;
        Ok((header[4], &self.body))
    }

    pub fn ask(&mut self, letter: u8, body: &[u8]) -> Result<&[u8]> {
        self.socket.get_mut().write_all(&frame(letter, body))?;
        Ok(self.receive()?.1)
    }

    pub fn demand(&mut self, letter: u8, body: &[u8]) -> Result<()> {
        let reply = self.ask(letter, body)?;
        ensure!(!reply.starts_with(b"?"), "refused: {}", String::from_utf8_lossy(reply));
        Ok(())
    }

    /// Searches up to now, and reads to the end or until it has `most` messages.
    pub fn scan(&mut self, letter: u8, criteria: &str, most: u64) -> Result<Scan> {
        let (start, mut messages, mut bytes, mut xml) = (Instant::now(), 0, 0, Vec::new());
        self.demand(b'g', format!("{:50}DRS_UNTIL: now\n{criteria}", "").as_bytes())?;
        while messages < most {
            let reply = self.ask(letter, b"")?;
            messages += match reply {
                [b'?', b'3', b'5', ..] => break,
                [b'?', b'1', b'1', ..] => 0,
                [b'?', ..] => bail!("refused: {}", String::from_utf8_lossy(reply)),
                _ if letter == b'n' => headers(reply).count(),
                _ => {
                    xml.clear();
                    flate2::bufread::GzDecoder::new(reply).read_to_end(&mut xml)?;
                    memchr::memmem::find_iter(&xml, b"</DcpMsg>").count()
                }
            } as u64;
            bytes += reply.len() as u64 + 10;
        }
        Ok(Scan { messages, bytes, elapsed: start.elapsed() })
    }
}

/// The header of each message in a block.
pub fn headers(mut block: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let header = block.split_off(..37)?;
        block.split_off(..time::digits(&header[32..])? as usize)?;
        Some(header)
    })
}

pub fn endpoint(address: &str) -> Result<Endpoint> {
    Ok(Endpoint::new(address, USER)?.password(USER))
}

pub fn runtime() -> Result<tokio::runtime::Runtime> {
    Ok(tokio::runtime::Builder::new_current_thread().enable_all().build()?)
}
