//! `import`, `serve` and `pull` together.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::Stdio;

use crate::support::*;

fn gauges(minutes: std::ops::Range<u32>) -> String {
    minutes
        .map(|minute| {
            message(
                &format!("CE0000A{}", minute % 3),
                minute,
                &format!("\":HG 0 #15 {minute}.5\r\n"),
            )
        })
        .collect()
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_messages_come_back_byte_for_byte_by_every_request_type() {
    let file = std::fs::read(corpus(REAL_MESSAGES)).unwrap();
    let server = Server::start("");
    server.import(&file);
    assert_eq!(server.pull(&[]).stdout, file);
    for form in ["f", "n", "r"] {
        assert_eq!(server.pull(&["--request", form]).stdout, file, "{form}");
    }
    let values = server.pull(&["--decode", "--format", "csv"]).ok();
    assert!(values.contains("\n173DA604,,2019-05-17T21:00:00Z,HG,10.56,,good,"), "{values}");
}

#[test]
fn importing_twice_adds_nothing_with_or_without_a_server() {
    let mut server = Server::prepare("");
    server.write("a.dcp", gauges(0..2000));
    let import = |server: &Server| run(&mut server.command(&["import", "a.dcp"])).stderr;
    assert_eq!(import(&server), "imported 2000 messages; 0 duplicates\n");
    server.launch();
    assert_eq!(import(&server), "imported 0 messages; 2000 duplicates\n");
    for form in
        [&[][..], &["--request", "single"], &["--request", "block"], &["--request", "extended"]]
    {
        assert_eq!(server.pull(form).ok(), gauges(0..2000), "{form:?}");
    }
    assert!(
        run(&mut server.command(&["archive", "info"])).ok().starts_with("messages:        2000\n")
    );
    assert_eq!(
        run(&mut server.command(&["archive", "verify"])).ok(),
        "2000 records sound; 0 lost\n"
    );
    run(&mut server.command(&["archive", "reindex"])).fails(1, "stop the server first");
    assert_eq!(server.terminate(), Some(0));
    assert!(run(&mut server.command(&["archive", "reindex"])).ok().contains("2000"));
}

#[test]
fn a_bad_message_is_placed_and_the_rest_are_imported() {
    let server = Server::start("");
    let future = message("CE0000B1", 0, "x").replace("CE0000B124", "CE0000B168");
    let file = [gauges(0..1), gauges(1..2).replace("1.5", ""), future, gauges(2..3)].concat();
    let import = run_with_input(&mut server.command(&["import", "-"]), file);
    import.fails(5, "30 minutes in the future");
    import.fails(5, "imported 2 messages; 0 duplicates; 2 damaged");
    assert_eq!(server.pull(&[]).ok(), gauges(0..1) + &gauges(2..3));
}

#[test]
fn lists_and_criteria_select_as_people_save_them() {
    let server = Server::start("");
    server.import(gauges(0..3));
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    server.write("mine.nl", b"\xEF\xBB\xBF\r\nce0000a1:RIV Rivi\xE8re\r\n");
    server.write(
        "my.sc",
        utf16("\u{FEFF}drs_since: now - 1 hour\r\n\r\nnetworklist: C:\\lists\\mine.nl\r\n"),
    );
    assert_eq!(server.pull(&["--criteria", "my.sc", "--address", "CE0000A2"]).ok(), gauges(1..3));
    server.write(
        "long.nl",
        (0..4000).map(|number| format!("CE{:06X}\n", number + 0xA1)).collect::<String>(),
    );
    assert_eq!(server.pull(&["--netlist", "long.nl"]).ok(), gauges(1..3));
    server.write("empty.nl", "# nothing\n");
    server.pull(&["--netlist", "empty.nl"]).fails(2, "empty.nl: the list names no platform");
    server.write("bad.sc", "\nCHANNEL: many\n");
    server.pull(&["--criteria", "bad.sc"]).fails(2, "bad.sc: line 2: CHANNEL is \"many\"");
}

#[test]
fn a_search_that_can_hardly_find_anything_says_why() {
    let server = Server::start("");
    let said = |flags: &[&str]| server.pull(flags).stderr.replace("pulled 0 messages\n", "");
    assert_eq!(
        said(&["--address", "CE0000A1,CE31D0,6698948"]),
        "warning: CE31D0 has 6 hex digits; a GOES address has 8\n"
    );
    assert_eq!(
        said(&["--since", "2024-07-23", "--until", "2024-07-22"]),
        "warning: the search starts at 2024-07-23T00:00:00Z, after its end at 2024-07-22T00:00:00Z\n"
    );
    assert_eq!(said(&["--since", "now", "--until", "now"]), "");
}

#[test]
fn a_refused_login_is_tried_once_and_a_dead_server_is_passed_over() {
    let server = Server::start("");
    server.import(gauges(0..2));
    run(server.client("pull", &["--follow"]).env("READOUT_PASSWORD", "wrong"))
        .fails(3, "login refused");
    assert_eq!(server.log().matches("refused").count(), 1);

    // It accepts connections and never answers.
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let mute = mute.local_addr().unwrap().to_string();
    let pull =
        || server.command(&["pull", "--user", "testuser", "--timeout", "3s", "--server", &mute]);
    run(&mut pull()).fails(4, "no answer within 3s");
    assert_eq!(run(pull().args(["--server", &server.address])).ok(), gauges(0..2));
}

#[test]
fn following_moves_to_the_next_server_with_no_gap_and_no_repeat() {
    let (mut first, second) = (Server::start(""), Server::start(""));
    first.import(gauges(0..5));
    second.import(gauges(0..8));
    let mut command = first
        .client("pull", &["--server", &second.address, "--follow", "--since", "1h", "--decode"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut rows = BufReader::new(child.stdout.take().unwrap()).lines().skip(1).map(Result::unwrap);
    let mut expect = |minutes: std::ops::Range<u32>| {
        minutes.for_each(|minute| {
            assert_eq!(rows.next().unwrap().split(',').nth(4).unwrap(), format!("{minute}.5"))
        });
    };
    expect(0..5);
    first.kill();
    expect(5..8);
    second.import(gauges(8..9));
    expect(8..9);
    // With its reader gone, the next message ends the command quietly.
    drop(rows);
    second.import(gauges(9..10));
    assert_eq!(child.wait().unwrap().code(), Some(0));
}
