//! Clients that misbehave cost only their own connection.

use std::io::Write;
use std::net::TcpStream;
use std::process::Command;

use crate::code;
use crate::support::*;

#[test]
fn a_frame_may_come_a_byte_at_a_time_and_a_bad_one_ends_only_its_connection() {
    let server = Server::start("");
    let mut good = server.login("testuser");
    for junk in [&b"GET / HTTP/1.1\r\n\r\n"[..], b"FAF0z00000", b"FAF0a0000x", b"\x16\x03\x01"] {
        let mut bad = Wire::connect(&server.address);
        bad.0.write_all(junk).unwrap();
        assert_eq!(bad.receive(), None);
    }
    b"FAF0e   05hello".iter().for_each(|byte| good.0.write_all(&[*byte]).unwrap());
    assert_eq!(good.receive(), Some(('e', b"hello".into())));
}

#[test]
fn sockets_that_never_log_in_take_no_clients_place() {
    let server = Server::start("[server]\nmax-clients = 2\nlogin-timeout = '1h'");
    let mut loiterers: Vec<Wire> = (0..300).map(|_| Wire::connect(&server.address)).collect();
    let (mut first, _second) = (server.login("testuser"), server.login("testuser"));
    assert_eq!(loiterers[0].receive(), None);
    assert_eq!(code(&Wire::connect(&server.address).login("testuser", PASSWORD)), 24);
    server.pull(&[]).fails(4, "limit of 2 clients");
    first.ask('b', "");
    server.pull(&[]).ok();
}

#[test]
fn the_silent_the_chatty_and_the_deaf_are_timed_out() {
    let server = Server::start("[server]\nidle-timeout = '2s'\nlogin-timeout = '5s'");
    server.import(
        (0..1000).map(|minute| message("CE0000A1", minute, &"x".repeat(200))).collect::<String>(),
    );
    let (mut idle, mut deaf) = (server.login("testuser"), server.login("testuser"));
    // It asks until both sides' buffers are full, and never reads.
    let requests = format!("FAF0g00051{:51}{}", "", "FAF0n00000".repeat(20));
    let asking = std::thread::spawn(move || while deaf.0.write_all(requests.as_bytes()).is_ok() {});
    let mut chatty = Wire::connect(&server.address);
    eventually("requests without a login to stop counting", || {
        chatty.send('i', "");
        chatty.receive().is_none().then_some(())
    });
    assert_eq!(idle.receive(), None);
    asking.join().unwrap();
    assert_eq!(server.pull(&[]).ok().lines().count(), 1000);
}

#[test]
fn running_out_of_descriptors_does_not_stop_the_listener() {
    let mut server = Server::prepare("");
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -n 64 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_readout")]);
    server.launch_with(limited);
    let crowd: Vec<TcpStream> =
        (0..200).map(|_| TcpStream::connect(&server.address).unwrap()).collect();
    server.logged_after("cannot accept a connection");
    drop(crowd);
    eventually("a login", || (server.pull(&[]).status == 0).then_some(()));
}

#[test]
fn each_limit_gets_a_clear_refusal_under_a_memory_cap() {
    let mut server = Server::prepare("");
    let mut limited = Command::new("sh");
    limited
        .args(["-c", "ulimit -d 300000 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_readout")])
        .env("TOKIO_WORKER_THREADS", "2");
    server.launch_with(limited);
    server.add_user("boss", &["--admin"]);
    let mut wire = server.login("boss");
    let list = |number: u32| {
        (0..if number < 10 { 11_000 } else { 1 })
            .map(|line| format!("{number:02X}{line:06X}\n"))
            .collect::<String>()
    };
    (0..200).for_each(|number| {
        assert_eq!(code(&wire.ask_named('j', &format!("{number}.nl"), &list(number))), 0)
    });
    assert_eq!(wire.ask_named('j', "more.nl", ""), "?20,0,over the limit of 200 network lists");
    let all: String = (0..10).map(|number| format!("NETWORKLIST: {number}\n")).collect();
    assert_eq!(wire.criteria(&all), "?21,0,the lists name more than the limit of 100000 platforms");
    assert!(
        wire.criteria(&format!("DCP_ADDRESS: {}", "A".repeat(65)))
            .contains("must be 1 to 64 bytes")
    );
    assert!(
        wire.ask('u', format!("set boss - - desc={}", "x".repeat(90_000)))
            .contains("at most 2000 bytes")
    );
    assert!(wire.ask('l', "<a>".repeat(30_000)).contains("nest deeper than 64"));
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    bomb.write_all(&vec![b' '; 9 << 20]).unwrap();
    assert!(wire.ask('l', bomb.finish().unwrap()).contains("expand past the limit"));
    server.write("readout-data/netlists/big.nl", "CE0000A1\n".repeat(20_000));
    assert!(wire.ask('k', "big.nl").contains("does not fit a DDS frame"));
    assert_eq!(wire.ask('e', "still here"), "still here");
}
