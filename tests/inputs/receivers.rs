//! DAMS-NT and NOAAPORT receivers.

use std::io::{Read, Write};

use super::*;

#[test]
fn damsnt_reconnects_after_a_close_and_after_silence_and_counts_what_came() {
    let receiver = Peer::new();
    let server = Server::start(&receiver.damsnt("dish", "timeout = '1s'\nsource-code = 'XY'"));
    let ahead = block_at("69001000000", 9, "future");
    let stream = [block(1, "a"), block(1, "a"), ahead, block(2, "cut off")[..58].to_owned()];
    receiver.accept().write_all(stream.concat().as_bytes()).unwrap();
    assert_eq!(receiver.accept().read(&mut [0]).unwrap(), 0);
    receiver.accept().write_all(block(3, "c").as_bytes()).unwrap();
    assert_eq!(
        await_messages(&server, 2),
        ["0000000124204153353G42+0NN049EXY00001a", "0000000324204153353G42+0NN049EXY00001c"]
    );
    await_status(&server, "2 good, 1 duplicate, 2 rejected; 1 bad message; 1 from the future");
    assert!(server.log().contains("no sign of life for 1s"));
}

#[test]
fn damsnt_takes_a_flood_whole_and_in_order_with_its_own_start_pattern() {
    let receiver = Peer::new();
    let server = Server::start(&receiver.damsnt("dish", "start-pattern = '41420d0a'"));
    let flood: String =
        (0..20_000).map(|n| block(n, &"x".repeat(150)).replace("SM", "AB")).collect();
    let mut link = receiver.accept();
    link.write_all(flood.as_bytes()).unwrap();
    await_status(&server, "20000 good, 0 duplicate, 0 rejected");
    let pulled =
        server.pull(&["--since", "now - 1 hour", "--until", "now", "--format", "raw"]).ok();
    let platforms = pulled.lines().map(|line| u32::from_str_radix(&line[..8], 16).unwrap());
    assert!(platforms.eq(0..20_000));
}

#[test]
fn noaaport_listens_or_connects() {
    let product =
        |address| format!("SRXX50 KWAL 011200\r\r\n\x1E{address} 001115958data 45+0NN  49E\r\r\n");
    let receiver = Peer::new();
    let connect = format!("framing = 'Unisys'\nconnect = '{}'", receiver.address);
    let config = input("out", "noaaport", &connect)
        + &input("in", "noaaport", "listen = 0\nframing = 'pdi'");
    let mut server = Server::start(&config);
    write!(receiver.accept(), "\x01\r\r\n123 \r\r\n{}\x03", product("CE3E13BC")).unwrap();
    await_messages(&server, 1);
    let mut link = TcpStream::connect(server.logged_after("\"in\": listening on ")).unwrap();
    let second = product("CE3E86DE");
    write!(link, "\0{:04}{second}\x02", second.len()).unwrap();
    let undated: Vec<String> =
        await_messages(&server, 2).iter().map(|text| [&text[..8], &text[10..]].concat()).collect();
    assert_eq!(
        undated,
        ["CE3E13BC001115958G45+0NN049ENP00004data", "CE3E86DE001115958G45+0NN049ENP00004data"]
    );
    assert_eq!(server.terminate(), Some(0));
    assert!(!server.log().contains("ERROR"));
}
