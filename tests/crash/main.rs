//! `kill -9` under ingest. `READOUT_ROUNDS` sets how many times.
#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::thread;
use std::time::Duration;

use support::*;

/// A round's messages stay well within what retention keeps, while segments roll over and expire.
const SETTINGS: &str = "[archive]\nmax-size = '1MB'\n[[input]]\nname = 'iridium'\ntype = 'directip'\nlisten = '127.0.0.1:0'\nconfirm = true";
const GOES_A_ROUND: u32 = 1500;
const IRIDIUM_A_ROUND: u32 = 300;

/// The numbers of the messages of one kind in some output.
fn numbers(output: &[u8], kind: &str) -> Vec<u32> {
    String::from_utf8_lossy(output)
        .split(kind)
        .skip(1)
        .map(|rest| rest[..8].parse().unwrap())
        .collect()
}

fn send_goes(mut receiver: TcpStream, numbers: Range<u32>) -> std::io::Result<()> {
    for number in numbers {
        let header = format!("SM\r\n001049E03002420415335344+0NN00{number:08X}{number:08X}00100");
        receiver.write_all(format!("{header}goes:{number:08}{:87}\r\n", "").as_bytes())?;
        if number % 25 == 0 {
            thread::sleep(Duration::from_millis(1));
        }
    }
    Ok(())
}

/// Whether the server confirmed it.
fn send_iridium(port: &str, number: u32) -> std::io::Result<bool> {
    let (imei, payload) = (format!("3002340{number:08}"), format!("sbd:{number:08}"));
    let parts: [&[u8]; 5] = [
        b"\x01\x00\x2E\x01\x00\x1C\0\0\0\x01",
        imei.as_bytes(),
        b"\0\0\x01\0\0\x60\0\0\0",
        b"\x02\x00\x0C",
        payload.as_bytes(),
    ];
    let (mut socket, mut reply) = (TcpStream::connect(port)?, [0; 7]);
    socket.write_all(&parts.concat())?;
    socket.read_exact(&mut reply)?;
    Ok(&reply == b"\x01\x00\x04\x05\x00\x01\x01")
}

#[test]
fn whatever_was_acknowledged_or_served_survives_a_kill_once_and_in_order() {
    let rounds: u32 = std::env::var("READOUT_ROUNDS").map_or(15, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(9);
    let mut server = Server::prepare("");
    let (mut served, mut acknowledged, mut totals) = (Vec::new(), Vec::new(), (0, 0));
    for round in 0..=rounds {
        let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
        let dish = format!(
            "[[input]]\nname = 'dish'\ntype = 'damsnt'\nconnect = '{}'",
            receiver.local_addr().unwrap()
        );
        server.write("readout.toml", format!("{SETTINGS}\n{dish}"));
        server.address = "127.0.0.1:0".into();
        server.launch();
        let stored = server.pull(&[]).ok();
        for (kind, promised) in [("goes:", &served), ("sbd:", &acknowledged)] {
            let stored = numbers(stored.as_bytes(), kind);
            assert!(stored.is_sorted_by(|a, b| a < b), "round {round}: a repeat, or out of order");
            let lost: Vec<&u32> =
                promised.iter().filter(|number| stored.binary_search(number).is_err()).collect();
            assert!(lost.is_empty(), "round {round}: lost {kind} {lost:?}");
        }

        let mut follower = server.login("testuser");
        let port = eventually("the port", || {
            Some(follower.ask('c', "").split_once("listening on ")?.1.split(';').next()?.to_owned())
        });
        let (receiver, first) = (receiver.accept().unwrap().0, round * GOES_A_ROUND);
        (served, acknowledged) = thread::scope(|scope| {
            scope.spawn(move || send_goes(receiver, first..first + GOES_A_ROUND));
            let (confirmation, has_confirmed) = std::sync::mpsc::channel();
            let confirmed = scope.spawn(move || {
                (first..first + IRIDIUM_A_ROUND)
                    .take_while(|&number| send_iridium(&port, number).unwrap_or(false))
                    .inspect(|_| confirmation.send(()).unwrap_or_default())
                    .collect()
            });
            let (progress, has_begun) = std::sync::mpsc::channel();
            let followed = scope.spawn(move || {
                let blocks = std::iter::from_fn(|| {
                    follower.send('n', "");
                    follower.receive()
                });
                let fresh = blocks
                    .flat_map(|(_, block)| numbers(&block, "goes:"))
                    .filter(|&number| number >= first);
                fresh.inspect(|_| progress.send(()).unwrap_or_default()).collect()
            });
            has_begun.recv_timeout(PATIENCE).unwrap();
            has_confirmed.recv_timeout(PATIENCE).unwrap();
            thread::sleep(Duration::from_micros(random.u64(..60_000)));
            server.kill();
            (followed.join().unwrap(), confirmed.join().unwrap())
        });
        totals = (totals.0 + served.len(), totals.1 + acknowledged.len());
    }
    let report = run(&mut server.command(&["archive", "verify"])).ok();
    println!(
        "{rounds} kills: {} served and {} acknowledged messages checked; at the end, {report}",
        totals.0, totals.1
    );
}
