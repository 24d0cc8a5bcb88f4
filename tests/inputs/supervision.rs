//! What holds for every input: settings, reloads and a full disk.

use std::io::{Read, Write};

use super::support::{message, run};
use super::*;

#[test]
fn a_bad_setting_is_refused_with_the_input_and_the_key() {
    let dds = "servers = ['127.0.0.1:1']\nuser = 'me'";
    let cases = [
        (input("x", "dds", &format!("{dds}\npasword = 'hunter2'")), "unknown field `pasword`"),
        (input("x", "dds", &format!("{dds}\ncriteria = 'DRS_UNTIL: now'")), "no until time"),
        (input("x", "dds", &format!("{dds}\nsources = ['moon']")), "sources: \"moon\" is unknown"),
        (input("x", "damsnt", "connect = '127.0.0.1'\npath = 'in'"), "unknown field `path`"),
        (input("x", "damsnt", "connect = '127.0.0.1'\ntimeout = 'soon'"), "timeout"),
        (input("x", "directip", "listen = 0\nallow = ['10.0.0.0/33']"), "allow: \"10.0.0.0/33\""),
        (input("x", "directory", "path = 'in'\nfinished = 'burn'"), "keep, move or delete"),
        (input("x", "noaaport", ""), "one of connect and listen"),
        (input("x", "radio", ""), "type is \"radio\""),
        (input("X", "directory", "path = 'a'") + &input("x", "directory", "path = 'b'"), "twice"),
    ];
    let server = Server::prepare("");
    for (config, words) in cases {
        server.write("readout.toml", config);
        let refused =
            run(&mut server.command(&["serve", "--config", "readout.toml", "--listen", "0"]));
        refused.fails(2, words);
        assert!(refused.stderr.contains("input \"x\": ") && !refused.stderr.contains("hunter2"));
    }
}

#[test]
fn reloads_add_change_and_remove_inputs_and_disturb_nothing_else() {
    let (steady, other) = (Peer::new(), Peer::new());
    let kept = steady.damsnt("kept", "timeout = '10m'");
    let server = Server::start(&kept);
    let mut kept_link = steady.accept();
    let mut client = server.login("testuser");
    client.criteria("DRS_SINCE: now - 1 hour");
    let mut relay = |link: &mut TcpStream, platform| {
        link.write_all(block(platform, "data").as_bytes()).unwrap();
        eventually("the message", || {
            Some(client.ask('n', "")).filter(|reply| !reply.starts_with("?11"))
        })
    };

    server.reload(&(kept.clone() + &other.damsnt("new", "timeout = '10m'")));
    let mut first_link = other.accept();
    assert!(relay(&mut first_link, 1).ends_with("DR00004data"));

    server.reload(&(kept.clone() + &other.damsnt("new", "timeout = '10m'\nsource-code = 'ZZ'")));
    assert_eq!(first_link.read(&mut [0]).unwrap(), 0);
    let mut second_link = other.accept();
    assert!(relay(&mut second_link, 2).ends_with("ZZ00004data"));

    server.reload(&(kept + &other.damsnt("new", "enabled = false")));
    assert_eq!(second_link.read(&mut [0]).unwrap(), 0);
    assert!(relay(&mut kept_link, 3).starts_with("00000003"));
    assert!(steady.try_accept().is_none());
    assert!(!await_status(&server, "DRGS:kept").contains("DRGS:new"));
}

#[test]
fn a_port_in_use_fails_only_its_own_input_and_only_until_it_is_free() {
    let (squatter, receiver) = (Peer::new(), Peer::new());
    let port = input("sbd", "directip", &format!("listen = '{}'", squatter.address));
    let server = Server::start(&(port + &receiver.damsnt("dish", "")));
    await_status(&server, "Error: cannot listen on");
    receiver.accept().write_all(block(1, "data").as_bytes()).unwrap();
    await_messages(&server, 1);
    drop(squatter);
    await_status(&server, "Active: listening on");
}

#[test]
#[cfg(target_os = "linux")]
fn on_a_full_disk_nothing_is_acknowledged_and_afterwards_nothing_is_missing() {
    let (receiver, upstream) = (Peer::new(), Server::start(""));
    let login = format!("user = 'testuser'\npassword = '{}'", support::PASSWORD);
    let config = [
        receiver.damsnt("dish", "timeout = '10m'"),
        input("sbd", "directip", "listen = 0\nconfirm = true"),
        input("files", "directory", "path = 'in'\nfinished = 'delete'\ninterval = '50ms'"),
        input("up", "dds", &format!("servers = ['{}']\n{login}", upstream.address)),
    ];
    let mut server = Server::prepare(&config.concat());
    server.write("in/.keep", "");
    server.import(
        (0..3).map(|minute| message("CE3E13BC", minute, &"x".repeat(60_000))).collect::<String>(),
    );
    server.launch_for_a_full_disk();
    let port = server.logged_after("\"sbd\": listening on ");

    server.limit_file_size(Some(100_000));
    let mut link = receiver.accept();
    link.write_all(block(1, "dish").as_bytes()).unwrap();
    let gateway = directip::send(&port, &session(1, "gateway"));
    server.write("in/a.sbd", session(2, "file"));
    upstream.import(message("CE3E86DE", 0, "upstream"));
    eventually("four failed inputs", || {
        let status = await_status(&server, "R:Cannot store messages");
        (status.matches("Error: cannot store messages").count() == 4).then_some(())
    });
    eventually("a closed port", || TcpStream::connect(&port).err());
    gateway.set_nonblocking(true).unwrap();
    assert_eq!(gateway.peek(&mut [0]).unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
    gateway.set_nonblocking(false).unwrap();
    assert!(server.path("in/a.sbd").exists());
    assert_eq!(archived(&server).len(), 3);

    server.limit_file_size(None);
    assert_eq!(directip::answer(gateway), directip::CONFIRMED);
    assert_eq!(await_messages(&server, 7).len(), 7);
    eventually("the file to go", || (!server.path("in/a.sbd").exists()).then_some(()));
    eventually("an open port", || TcpStream::connect(&port).ok());
    assert!(!await_status(&server, "Running").contains("Error:"));
}
