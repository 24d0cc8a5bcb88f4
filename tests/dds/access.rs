//! Who may do what.

use std::os::unix::fs::PermissionsExt;

use readout::proto::auth::{HashAlgorithm, Secret};
use readout::proto::{Timestamp, time};

use crate::code;
use crate::support::*;

#[test]
fn every_request_type_as_nobody_a_name_a_password_and_an_administrator() {
    let server = Server::start("[server]\nallow-hello = true\nhold = '0s'");
    server.add_user("boss", &["--admin"]);
    server.write("readout-data/netlists/shared.nl", "CE0000A1\n");
    let named = |name: &str| format!("{name:\0<64}CE0000A1\n");
    let table = [
        ('a', "testuser".into(), [0, 0, 0, 0]),
        ('b', String::new(), [0, 0, 0, 0]),
        ('c', String::new(), [46, 0, 0, 0]),
        ('d', String::new(), [38, 38, 38, 38]),
        ('e', String::new(), [0, 0, 0, 0]),
        ('f', String::new(), [46, 11, 11, 11]),
        ('g', format!("{:50}DRS_SINCE: now", ""), [46, 0, 0, 0]),
        ('h', String::new(), [46, 47, 47, 0]),
        ('i', String::new(), [0, 0, 0, 0]),
        ('j', named("mine.nl"), [46, 0, 0, 0]),
        ('k', "shared.nl".into(), [46, 0, 0, 0]),
        ('l', "<outageList/>".into(), [46, 47, 47, 0]),
        ('m', String::new(), [46, 46, 46, 46]),
        ('n', String::new(), [46, 11, 11, 11]),
        ('o', String::new(), [46, 0, 0, 0]),
        ('p', "netlist-list".into(), [46, 47, 47, 0]),
        ('q', named("netlist:new.nl"), [46, 47, 47, 0]),
        ('r', String::new(), [46, 11, 11, 11]),
        ('s', String::new(), [38, 38, 38, 38]),
        ('t', String::new(), [0, 0, 0, 0]),
        ('u', "list".into(), [46, 47, 0, 0]),
        ('u', "set other - dds -".into(), [46, 47, 47, 0]),
        ('u', "rm other".into(), [46, 47, 47, 0]),
    ];
    for (letter, body, expected) in table {
        // An administrator's name without the password must be worth no more than any other.
        let mut by_name = Wire::connect(&server.address);
        by_name.ask('a', "boss 14");
        let wires = [
            Wire::connect(&server.address),
            by_name,
            server.login("testuser"),
            server.login("boss"),
        ];
        let codes = wires.map(|mut wire| {
            wire.send(letter, &body);
            code(&String::from_utf8_lossy(&wire.receive().unwrap().1))
        });
        assert_eq!(codes, expected, "{letter} {body}");
    }
    assert!(server.log().contains(r#""boss" from 127.0.0.1: remove user "other""#));
    assert!(server.log().contains(r#""testuser" from 127.0.0.1: remove user "other" refused"#));
}

#[test]
fn a_refusal_does_not_tell_whether_the_user_exists() {
    let server = Server::start("");
    server.add_user("boss", &["--admin"]);
    assert_eq!(code(&server.login("boss").ask('u', "set nopass - dds -")), 0);
    let refusal = |user: &str, password: &str| Wire::connect(&server.address).login(user, password);
    assert_eq!(refusal("testuser", "wrong"), "?47,0,Bad user name or password");
    assert_eq!(refusal("nobody", "wrong"), refusal("nopass", ""));
    assert_eq!(refusal("nobody", ""), "?47,0,Bad user name or password");
    assert_eq!(code(&Wire::connect(&server.address).ask('a', "testuser")), 47);
    server.login("testuser");
}

#[test]
fn account_changes_apply_at_once_and_stay_private() {
    let mut server = Server::prepare("");
    std::fs::remove_file(server.path("readout-data/accounts.toml")).unwrap();
    server.launch();
    assert!(server.log().contains("readout user add NAME --data readout-data"));
    server.add_user("late", &["--property", "goodOnly=true"]);
    assert_eq!(
        server.path("readout-data/accounts.toml").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    let good = message("CE0000A1", 0, "good");
    server.import(good.clone() + &message("CE0000A1", 1, "b$d").replace("G30", "?30"));
    let mut wire = server.login("late");
    assert_eq!(wire.ask('n', ""), good.trim_end());

    let set =
        |property: &str| run(&mut server.command(&["user", "set", "late", "--property", property]));
    set("ipaddr=127.0.0.10").ok();
    assert_eq!(code(&wire.ask('c', "")), 47);
    set("ipaddr=127.0.*").ok();
    set("maxdcps=1").ok();
    assert_eq!(code(&server.login("late").ask('n', "")), 53);
    assert_eq!(code(&server.login("late").criteria("DCP_ADDRESS: CE0000A1\nCHANNEL: 5")), 53);
    assert_eq!(
        code(&server.login("late").criteria("DCP_ADDRESS: CE0000A1\nDCP_ADDRESS: ce0000a1")),
        0
    );
    assert_eq!(code(&server.login("late").ask('u', "set late - dds,admin desc=me")), 0);
    assert_eq!(
        run(&mut server.command(&["user", "list"])).ok(),
        "late  dds        desc=me, ipaddr=127.0.*, maxdcps=1\n"
    );
    set("suspended=true").ok();
    assert_eq!(
        Wire::connect(&server.address).login("late", PASSWORD),
        "?47,0,the account is suspended"
    );
    set("suspended=1").fails(2, "expected true or false");
    set("maxdcps=many").fails(2, "expected a number");
}

#[test]
fn no_name_reaches_outside_its_folder() {
    let server = Server::start("");
    server.add_user("boss", &["--admin"]);
    run_with_input(&mut server.command(&["user", "add", "../x", "--password-stdin"]), "pw")
        .fails(2, "no blank, slash");
    let mut wire = server.login("boss");
    assert_eq!(code(&wire.ask('u', "set .. - dds -")), 46);
    assert_eq!(wire.ask_named('j', "../../../accounts.toml", "CE0000A1\n"), "accounts.toml");
    assert_eq!(wire.ask_named('j', "..\\last", "CE0000A1\n"), "last");
    assert_eq!(code(&wire.ask_named('j', "..", "")), 16);
    assert_eq!(code(&wire.ask('j', "short")), 16);
    assert_eq!(code(&wire.ask('p', "netlist:../accounts.toml")), 52);
    assert_eq!(
        code(&wire.criteria(&format!("NETWORKLIST: {}", server.path("readout.toml").display()))),
        52
    );
    assert_eq!(code(&wire.ask_named('q', "netlist-delete:../accounts.toml", "")), 0);
    assert_eq!(code(&server.login("testuser").ask('k', "../../boss/netlists/last")), 52);
}

#[test]
fn users_are_administered_remotely_under_the_password_policy() {
    let server = Server::start("[server]\npassword-policy = true");
    server.add_user("boss", &["--admin"]);
    let remote = |args: &[&str], password: &str| {
        let mut command = server.command(&[
            "user",
            "--server",
            &server.address,
            "--user",
            "boss",
            "--password-stdin",
        ]);
        run_with_input(command.args(args), password)
    };
    remote(&["add", "ann"], "short").fails(1, "at least 12 characters (DDS error 54)");
    remote(&["add", "ann", "--property", "org=Smith, J"], "Long-enough-1").ok();
    remote(&["passwd", "ann"], "Long-enough-2").ok();
    assert_eq!(code(&Wire::connect(&server.address).login("ann", "Long-enough-2")), 0);
    assert_eq!(remote(&["list", "ann"], "").ok(), "ann  dds        ;=org=Smith, J\n");
    remote(&["set", "ann", "--admin", "--property", "org="], "").ok();
    assert_eq!(remote(&["list", "ann"], "").ok(), "ann  dds,admin\n");
    remote(&["remove", "ann"], "").ok();
    remote(&["remove", "ann"], "").fails(1, "no such user");

    let (mut wire, now) = (Wire::connect(&server.address), Timestamp::now());
    let secret = Secret::from_password("boss", PASSWORD);
    wire.ask(
        'm',
        format!(
            "boss {} {}",
            time::compact(now),
            secret.authenticator(HashAlgorithm::Sha1, "boss", now)
        ),
    );
    let unchecked = secret.session_key(HashAlgorithm::Sha1, "boss", now).encrypt(&secret.to_hex());
    assert_eq!(code(&wire.ask('u', format!("set boss {unchecked} - -"))), 54);
    assert_eq!(code(&wire.ask('u', "pw boss garbage")), 47);
}
