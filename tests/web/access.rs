//! Logins, TLS and the limits on connections.

use std::io::{BufReader, Read, Write};
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use crate::http::{Reply, Site, basic, column, config, connect, send};
use crate::support::{PASSWORD, Server, eventually, message, write_certificate};

#[test]
fn off_loopback_everything_but_health_needs_an_account() {
    let site =
        Site::launch(Server::prepare("[http]\nlisten = \"0.0.0.0:0\"\nrequire-login = false"));
    assert_eq!(site.get("/health").ok(), "\"Active\"");
    let paths = "/ /status /messages /stations /api/messages /api/observations /api/stream /api/status \
                 /api/openapi.json /metrics /dds/sources /dds/data/query /dds/data/next";
    for path in paths.split(' ') {
        let reply = site.get(path);
        assert!(
            reply.header("www-authenticate").is_some_and(|it| it.starts_with("Basic")),
            "{path}"
        );
        assert_eq!(
            (reply.status, site.get_with(path, &basic("testuser", PASSWORD)).status / 100),
            (401, 2)
        );
    }
    assert_eq!(site.get("/health/../metrics").status, 401);
    assert!(site.log().contains("clear text") && !site.log().contains("refused"));
}

#[test]
fn a_refused_login_is_counted_and_logged_and_does_not_tell_whether_the_user_exists() {
    let site = Site::start("require-login = true");
    let [wrong, unknown] =
        ["testuser", "no\nbody"].map(|user| site.get_with("/", &basic(user, "Guess-1")));
    assert_eq!((wrong.status, unknown.status, &wrong.body), (401, 401, &unknown.body));
    let metrics = site.get_with("/metrics", &basic("testuser", PASSWORD)).ok();
    assert!(metrics.contains("readout_refused_logins_total 2\n"), "{metrics}");
    let log = site.log();
    assert!(log.contains(r#"login of "testuser" from 127.0.0.1 refused: wrong password"#), "{log}");
    assert!(
        log.contains(r#""no\nbody" from 127.0.0.1 refused: no such user"#)
            && !log.contains("Guess-1")
    );
}

#[test]
fn an_account_has_the_same_limits_as_over_dds() {
    let site = Site::start("require-login = true");
    site.import(
        message("CE000001", 0, "sound") + &message("CE000002", 1, "garbled").replace("G30", "?30"),
    );
    let user = |name: &str, flags: &[&str]| {
        site.add_user(name, flags);
        basic(name, PASSWORD)
    };
    site.get_with("/", &user("idle", &["--property", "suspended=true"])).fails(403, "suspended");
    site.get_with("/", &basic("idle", "Guess-1")).fails(401, "bad user name or password");
    site.get_with("/", &user("far", &["--property", "ipaddr=192.0.2.*"]))
        .fails(403, "from this address");

    let picky = user("picky", &["--property", "goodOnly=true"]);
    assert_eq!(column(&site.get_with("/api/messages", &picky).json()["messages"], "text"), "sound");
    assert!(!site.get_with("/messages", &picky).ok().contains("garbled"));

    let small = user("small", &["--property", "maxdcps=1"]);
    for path in ["/api/messages", "/api/stream?platform=CE000001,CE000002", "/dds/data/next"] {
        site.get_with(path, &small).fails(403, "at most 1 DCPs");
    }
    for path in ["/api/messages?until=now", "/api/messages?platform=CE000002", "/messages"] {
        assert!(site.get_with(path, &small).ok().contains("garbled"), "{path}");
    }

    let accounts = std::fs::read_to_string(site.path("readout-data/accounts.toml")).unwrap();
    site.write("readout-data/accounts.toml", accounts.replace("\"dds\"", ""));
    site.get_with("/", &small).fails(403, "dds role");
}

#[test]
fn without_a_login_only_this_machine_s_names_are_served() {
    let site = Site::start("");
    let get = |host: &str, login: &str| {
        send(&site.http, &format!("GET / HTTP/1.1\r\nHost: {host}\r\n{login}\r\n"))
    };
    for host in ["localhost", "LOCALHOST:7000", "127.0.0.1", "[::1]:7000"] {
        get(host, "").ok();
    }
    for host in ["example.org", "localhost.example.org:7000", "127.0.0.1.example.org", ""] {
        get(host, "").fails(403, "require-login");
    }
    site.reload(&config("require-login = true"));
    assert_eq!(get("localhost", "").status, 401);
    get("example.org", &basic("testuser", PASSWORD)).ok();
}

#[test]
#[allow(deprecated, reason = "the server uses the same provider")]
fn tls_serves_the_new_certificate_after_a_reload() {
    let file = config("tls-cert = \"cert.pem\"\ntls-key = \"key.pem\"");
    let server = Server::prepare(&file);
    write_certificate(server.folder());
    let site = Site::launch(server);
    let certificate = || CertificateDer::from_pem_file(site.path("cert.pem")).unwrap();
    let health = |trusted: &CertificateDer<'static>| {
        let mut roots = rustls::RootCertStore::empty();
        roots.add(trusted.clone()).unwrap();
        let settings =
            rustls::ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
        let client =
            rustls::ClientConnection::new(Arc::new(settings), "localhost".try_into().unwrap());
        let mut stream = rustls::StreamOwned::new(client.unwrap(), connect(&site.http));
        stream.write_all(b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n").ok()?;
        Some(Reply::read(&mut BufReader::new(stream)).status)
    };
    let old = certificate();
    assert_eq!(health(&old), Some(200));
    write_certificate(site.folder());
    site.reload(&file);
    assert_eq!((health(&old), health(&certificate())), (None, Some(200)));
}

#[test]
fn idle_sockets_make_way_for_a_request() {
    let site = Site::start("max-connections = 4\ntimeout = \"1h\"");
    let mut idle = Vec::from_iter((0..20).map(|_| connect(&site.http)));
    assert!(site.get("/metrics").ok().contains("readout_http_connections 4\n"));
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_request_that_never_ends_is_cut_off() {
    let site = Site::start("timeout = \"200ms\"");
    for start in ["", "GET / HTTP/1.1\r\nHost: loc"] {
        let mut socket = connect(&site.http);
        socket.write_all(start.as_bytes()).unwrap();
        assert_eq!(socket.read_to_end(&mut Vec::new()).unwrap(), 0);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn readers_that_stall_hold_up_nobody_and_are_cut_off() {
    let site = Site::start("timeout = \"1h\"");
    // Far more than the sockets' buffers hold.
    site.import(String::from_iter((0..150).map(|n| message("CE000001", n, &"x".repeat(60_000)))));
    let stall = || {
        let mut socket = connect(&site.http);
        let path = "/api/messages?format=jsonl&limit=all";
        write!(socket, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        socket.read_exact(&mut [0; 12]).unwrap();
        socket
    };
    let await_connections = |count: u32| {
        let line = format!("readout_http_connections {count}\n");
        eventually(&line, || site.get("/metrics").ok().contains(&line).then_some(()));
    };
    // More than may search at once.
    let stalled = Vec::from_iter((0..5).map(|_| stall()));
    assert_eq!(site.get("/api/messages?limit=1").json()["cursor"], 1);
    await_connections(6);
    drop(stalled);

    site.reload(&config("timeout = \"1s\""));
    let mut socket = stall();
    await_connections(1);
    let mut rest = Vec::new();
    let _ = socket.read_to_end(&mut rest);
    assert!(rest.len() < 150 * 60_000 && !rest.ends_with(b"\r\n0\r\n\r\n"), "it passes for whole");
}

#[test]
fn oversized_and_writing_requests_are_refused() {
    let site = Site::start("");
    assert_eq!(site.get_with("/", &format!("Padding: {}\r\n", "x".repeat(33_000))).status, 431);
    assert_eq!(
        send(&site.http, "POST /api/messages HTTP/1.1\r\nHost: localhost\r\n\r\n").status,
        405
    );
    assert_eq!(send(&site.http, "FAF0a00008testuser\r\n\r\n").status, 400);
}
