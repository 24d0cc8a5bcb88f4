//! Against what a real OpenDCS LRGS sent and wrote.

use std::fs;
use std::net::TcpListener;

use crate::home::{Home, assert_has, elements, files_under, served};
use crate::support::{Finished, Wire, corpus, frames, readout, run};

const ORIGINAL: &str = "20-opendcs-getdcpmessages";
const WINDOW: &str = "DAPS_SINCE: 2026/353 23:55:00\nDAPS_UNTIL: 2026/353 23:55:45\n";

/// Plays the server's side of a connection, and checks that our requests are the original's.
fn replay(connection: u64, flags: &[&str]) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("win.sc", WINDOW.to_owned()),
        ("nl.sc", format!("{WINDOW}NETWORKLIST: mylist.nl\n")),
        ("mylist.nl", "CE3E13BC:MYONE first\nCE456DFA:MYTWO second\n".into()),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port().to_string();
    let server = std::thread::spawn(move || {
        let mut wire = Wire::over(listener.accept().unwrap().0);
        let requests = frames(ORIGINAL, connection, "c2s");
        for (original, (letter, reply)) in requests.iter().zip(frames(ORIGINAL, connection, "s2c"))
        {
            let ours = wire.receive().unwrap();
            let criteria = |body: &[u8]| {
                let text = String::from_utf8_lossy(&body[50..]).into_owned();
                let lines = text.lines().filter(|line| !line.starts_with(['#', 'S']));
                lines.map(str::to_owned).collect::<Vec<_>>()
            };
            match letter {
                'm' => assert_eq!((ours.0, ours.1.len()), ('m', original.1.len())),
                'g' => assert_eq!(criteria(&ours.1), criteria(&original.1)),
                _ => assert_eq!(ours, *original),
            }
            wire.send(letter, reply);
        }
    });
    let mut command = readout();
    command.env_remove("READOUT_PASSWORD").current_dir(folder.path());
    command.args(["get-dcp-messages", "-h", "127.0.0.1", "-p", &port, "-u", "testuser"]);
    let finished = run(command.args(flags));
    assert!(server.join().is_ok(), "{}", finished.stderr);
    finished
}

#[test]
#[ignore = "needs the reference corpus"]
fn get_dcp_messages_holds_the_originals_conversations() {
    // The replies to `f` hold the bare bytes, after a 40-byte name.
    let singles = frames(ORIGINAL, 2, "s2c").into_iter();
    let singles = singles.filter(|(letter, body)| *letter == 'f' && body[0] != b'?');
    let sent: Vec<String> =
        singles.map(|(_, body)| String::from_utf8(body[40..].into()).unwrap()).collect();
    assert_eq!(sent.len(), 4);
    assert_eq!(replay(1, &["-f", "win.sc"]).ok(), sent.concat());
    assert_eq!(replay(2, &["-P", "User-pw-2", "-s", "-f", "win.sc"]).ok(), sent.concat());
    assert_eq!(replay(3, &["-P", "User-pw-2", "-E", "-f", "win.sc"]).ok(), sent.concat());
    assert_eq!(
        replay(4, &["-N", "mylist.nl", "-f", "nl.sc"]).ok(),
        format!("{}{}", sent[0], sent[2])
    );
    replay(6, &["-P", "wrong", "-f", "win.sc"]).fails(3, "Bad password");
    assert_eq!(replay(7, &["-P", "User-pw-2", "-f", "win.sc"]).ok(), sent.concat());
}

/// A copy whose inputs are switched off: they name ports that belong to others.
fn real_home() -> Home {
    let home = Home::empty();
    for (name, content) in files_under(&corpus("dds/opendcs-home")) {
        home.write(name.to_str().unwrap(), content);
    }
    let conf = fs::read_to_string(home.path("lrgs.conf")).unwrap();
    home.write("lrgs.conf", conf.replace("Recv=true", "Recv=false"));
    home
}

/// OpenDCS has each of three bulletins three times, and we keep the first.
fn expected_messages() -> Vec<String> {
    let xml = fs::read_to_string(corpus("dds/opendcs-home/expected-messages.xml")).unwrap();
    let (mut expected, mut seen) = (elements(&xml), std::collections::HashSet::new());
    assert_eq!(expected.len(), 209);
    expected.retain(|element| seen.insert(element.split_once("<BinaryMsg>").unwrap().1.to_owned()));
    assert_eq!(expected.len(), 203);
    expected
}

#[test]
#[ignore = "needs the reference corpus"]
fn a_real_home_serves_the_same_messages_to_the_same_users() {
    let mut home = real_home();
    let finished = home.migrate();
    finished.ok();
    assert_has(&finished.stderr, &["7 accounts", "imported 203 messages; 6 duplicates"]);
    home.server.launch();
    let passwords = [
        ("testadmin", "Admin-pw-1"),
        ("limited", "Limited-pw-5"),
        ("localuser", "Local-pw-6"),
        ("described", "Described-pw-10"),
    ];
    passwords.into_iter().for_each(|(user, password)| drop(home.login(user, password)));
    assert_has(&Wire::connect(&home.server.address).login("norole", "Norole-pw-4"), &["dds role"]);
    assert_eq!(Wire::connect(&home.server.address).ask('a', "nopass 14"), "nopass 14");
    assert_has(&home.users(), &["limited dds maxdcps=2\n", "goodOnly=true, ipaddr=127.0.0.1\n"]);

    let mut wire = home.login("testuser", "User-pw-2");
    let since_last = served(&mut wire, "DRS_SINCE: last");
    assert_eq!(since_last, expected_messages()[201..]);
    assert_eq!(served(&mut wire, ""), expected_messages());
    assert_has(&wire.ask('k', "mine.nl"), &["CE456DFA:MYTWO second"]);
    assert_has(&wire.ask('k', "shared.nl"), &["DD001234:TESTW"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn the_index_gives_receive_times_that_the_records_lack() {
    let mut home = real_home();
    let name = "archive/archv-20261220.msg";
    let records = fs::read_to_string(home.path(name)).unwrap();
    home.write(name, records.replace("LocalRecvTime", "UnknownMember"));
    home.migrate().ok();
    home.server.launch();
    let whole_seconds = |element: String| {
        let (before, after) = element.split_once("</LocalRecvTime>").unwrap();
        format!("{}000</LocalRecvTime>{after}", &before[..before.len() - 3])
    };
    let expected: Vec<String> = expected_messages().into_iter().map(whole_seconds).collect();
    assert_eq!(served(&mut home.login("testuser", "User-pw-2"), ""), expected);
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_settings_carry_over_and_install() {
    let mut home = real_home();
    home.write("lrgs.conf", fs::read(corpus("dds/opendcs-home/lrgs.conf")).unwrap());
    home.migrate().ok();
    let settings = home.migrated("readout.toml");
    assert_has(&settings, &["\"127.0.0.1:16003\"", "\"127.0.0.1:16103\"", "\"127.0.0.1:17010\""]);
    assert_eq!(settings.matches("\nenabled = false").count(), 1, "{settings}");

    home = real_home();
    home.migrate().ok();
    home.server.launch();
    let mut admin = home.login("testadmin", "Admin-pw-1");
    let returned = frames("14-config-outages", 1, "s2c");
    for (_, file) in &returned[1..4] {
        let text = String::from_utf8_lossy(file).replace("<enabled>true", "<enabled>false");
        let text = text.replace("ddsListenPort=16003", "ddsListenPort=0");
        let name = text[..64].trim_end_matches('\0');
        assert_eq!(admin.ask('q', &text), name);
    }
    assert_has(&admin.ask('p', "ddsrecv"), &["<name>UPSTREAM<", "<name>BACKUP<", "<port>16104<"]);
}
