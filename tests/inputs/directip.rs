//! The DirectIP port.

use std::io::{Read, Write};

use super::*;

pub const CONFIRMED: [u8; 7] = [1, 0, 4, 5, 0, 1, 1];

fn start(keys: &str) -> (Server, String) {
    let mut server = Server::start(&input("sbd", "directip", &format!("listen = 0\n{keys}")));
    let address = server.logged_after("\"sbd\": listening on ");
    (server, address)
}

pub fn send(address: &str, bytes: &[u8]) -> TcpStream {
    let mut socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(support::PATIENCE)).unwrap();
    socket.write_all(bytes).unwrap();
    socket
}

/// What the server says before it hangs up.
pub fn answer(mut socket: TcpStream) -> Vec<u8> {
    let mut answer = Vec::new();
    let outcome = socket.read_to_end(&mut answer).map_err(|error| error.kind());
    assert_ne!(outcome, Err(std::io::ErrorKind::WouldBlock), "the server does not hang up");
    answer
}

#[test]
fn a_confirmed_message_survives_a_kill_and_stays_out_of_plain_blocks() {
    let (mut server, address) = start("confirm = true\nallow = ['192.0.2.7', '127.0.0.0/8']");
    let mut confirmation = [0; 7];
    send(&address, &session(7, "hello")).read_exact(&mut confirmation).unwrap();
    server.kill();
    assert_eq!(confirmation, CONFIRMED);
    server.launch();
    assert_eq!(
        archived(&server),
        [b"ID=300234000000010,TIME=23318221320,STAT=00,MO=00007,MT=00000,CDR=EA21732F,\
           LAT=-39.5,LON=-74.25,RAD=6,PLEN=5 IE:020005 hello"]
    );
    let mut wire = server.login("testuser");
    wire.criteria("DRS_UNTIL: now");
    assert!(wire.ask('n', "").starts_with("?35"));
}

#[test]
fn a_bad_message_is_not_confirmed_and_the_next_one_is() {
    let (server, address) = start("confirm = true");
    let mut bad = session(1, "x");
    bad[10] = b'?';
    let answers = answer(send(&address, &[bad, session(2, "y")].concat()));
    assert_eq!(answers, [[1, 0, 4, 5, 0, 1, 0], CONFIRMED].concat());
    await_status(&server, "1 good, 0 duplicate, 1 rejected; 1 bad message");
    answer(send(&address, b"GET / HTTP/1.0\r\n\r\n"));
    await_status(&server, "2 rejected; 2 bad message");
}

#[test]
fn a_sender_outside_the_allow_list_is_turned_away() {
    let (server, address) = start("confirm = true\nallow = ['192.0.2.0/24']");
    assert_eq!(answer(send(&address, &session(1, "x"))), b"");
    await_status(&server, "0 good, 0 duplicate, 1 rejected; 1 sender not allowed");
}

#[test]
fn a_stalled_sender_holds_the_only_connection_until_it_is_timed_out() {
    let (server, address) = start("max-connections = 1\ntimeout = '1s'");
    let _stalled = send(&address, &session(1, "never ends")[..20]);
    assert_eq!(answer(send(&address, &session(2, "waits"))), b"");
    assert!(await_status(&server, "1 good").contains("1 cut short"));
}

#[test]
#[ignore = "needs the corpus"]
fn real_sessions_give_what_their_files_give() {
    let (server, address) = start("confirm = true");
    let folder = support::corpus("samples/iridium-directip");
    let mut expected = Vec::new();
    for path in readout::files::walk(&[folder]).map(Result::unwrap) {
        if path.extension().unwrap() != "json" {
            let bytes = std::fs::read(&path).unwrap();
            assert_eq!(answer(send(&address, &bytes)), CONFIRMED, "{path:?}");
            let mut messages = readout::files::messages(std::io::Cursor::new(bytes)).unwrap();
            expected.push(messages.next().unwrap().unwrap().bytes().to_vec());
        }
    }
    assert_eq!(expected.len(), 8);
    assert_eq!(archived(&server), expected);
    assert!(expected[6].ends_with(b"PLEN=22 IE:020016 test message from pete"));
}
