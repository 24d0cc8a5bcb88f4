//! Starting, health, metrics and logs.

use std::net::TcpListener;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::http::{Site, basic, config, send};
use crate::support::{PASSWORD, Server, eventually, message, readout, run};

#[test]
fn a_taken_address_is_an_error_only_if_somebody_chose_it() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut server = Server::prepare("[http]");
    let serve = ["serve", "--listen", "0", "--http", &taken.local_addr().unwrap().to_string()];
    run(&mut server.command(&serve)).fails(1, "HTTP: cannot listen on 127.0.0.1:");

    // If this fails, something else has the port, which serves as well.
    let _default = TcpListener::bind("127.0.0.1:7000");
    server.launch();
    assert!(server.log().contains("running without the status page"));
    server.login("testuser");
}

#[test]
fn http_can_be_switched_off() {
    let server = Server::start("[http]\nlisten = \"Off\"");
    assert!(!server.log().contains("status page"));
    run(readout().args(["serve", "--http", "?"])).fails(2, "neither off nor an address");
}

#[test]
fn status_and_metrics_count_messages_and_clients() {
    let site = Site::start("require-login = true\n[server]\nhide-hosts = true");
    site.import(message("CE000001", 0, "one") + &message("CE000001", 60, "two"));
    let (_client, login) = (site.login("testuser"), basic("testuser", PASSWORD));
    let status = site.get_with("/api/status", &login).json();
    assert_eq!((&status["healthy"], &status["archive"]["messages"]), (&true.into(), &2.into()));
    assert_eq!(
        (&status["clients"][0]["user"], &status["clients"][0]["host"]),
        (&"testuser".into(), &"-".into())
    );
    let metrics = site.get_with("/metrics", &login).ok();
    for line in
        ["readout_healthy 1", "readout_messages_stored_total 2", "readout_dds_clients 1", "# EOF"]
    {
        assert!(metrics.lines().any(|found| found == line), "{line} is not in {metrics}");
    }
}

#[test]
fn health_fails_while_a_job_does_and_says_why_on_the_page() {
    let job = |to| format!("[[job]]\nname = \"tides\"\nto = \"sqlite:{to}\"");
    let server = Server::prepare(&config(&format!("health-grace = 0\n{}", job("notes.txt"))));
    server.write("notes.txt", "this is not a database, but is long enough to be taken for one");
    let site = Site::launch(server);
    let health = |status| {
        eventually("health", || Some(site.get("/health")).filter(|it| it.status == status))
    };
    assert_eq!(health(503).body, "\"Inactive\"");
    assert!(site.get("/").ok().contains("Job &quot;tides&quot; is failing."));
    assert!(site.get("/metrics").ok().contains("readout_job_up{name=\"tides\"} 0\n"));

    site.import(message("CE000001", 0, "unreadable"));
    site.reload(&config(&job("tides.db")));
    health(200);
    let failure = "readout_job_decode_failures_total{name=\"tides\"} 1\n";
    eventually("the failure", || site.get("/metrics").ok().contains(failure).then_some(()));
}

#[test]
fn health_fails_for_a_dead_input_and_not_for_a_quiet_one() {
    let upstream = Server::start("");
    let input = |user| {
        let server = &upstream.address;
        config(&format!(
            "health-grace = \"1s\"\n[[input]]\nname = \"relay\"\ntype = \"dds\"\n\
             servers = [\"{server}\"]\nuser = \"{user}\"\npassword = \"{PASSWORD}\""
        ))
    };
    let site = Site::launch(Server::prepare(&input("stranger")));
    let wait_for =
        |path, words: &str| eventually(words, || site.get(path).body.contains(words).then_some(()));
    wait_for("/health", "Inactive");
    wait_for("/", "Input &quot;relay&quot; has failed.");
    assert_eq!(site.get("/dds/sources").ok(), r#"["relay"]"#);

    site.reload(&input("testuser"));
    wait_for("/metrics", "readout_input_up{input=\"relay\"} 1\n");
    assert_eq!(site.get("/health").status, 200);
    upstream.import(crate::http::recent("CE000001", 1, "one"));
    wait_for("/metrics", "readout_input_messages_total{input=\"relay\"} 1\n");
    assert!(site.get("/api/status").json()["inputs"][0]["lag_seconds"].is_i64());
}

#[test]
#[cfg(target_os = "linux")]
fn health_fails_from_a_failed_write_until_the_next_one_works() {
    let mut server = Server::prepare(&config(""));
    server.import(String::from_iter((0..3).map(|n| message("CE000001", n, &"x".repeat(60_000)))));
    server.launch_for_a_full_disk();
    let site = Site::of(server);
    let health = || (site.get("/health").status, site.get("/metrics").ok());
    assert_eq!(health().0, 200);

    site.limit_file_size(Some(100_000));
    site.write("new.dcp", message("CE000002", 0, "new"));
    let import = || run(&mut site.command(&["import", "new.dcp"]));
    import().fails(1, "cannot store messages");
    let (status, metrics) = health();
    assert!(
        status == 503 && metrics.contains("readout_archive_writable 0\n"),
        "{status} {metrics}"
    );
    assert!(site.get("/").ok().contains("The archive cannot store messages"));

    site.limit_file_size(None);
    import().ok();
    assert_eq!(health().0, 200);
}

#[test]
fn the_log_can_be_json_and_its_level_follows_a_reload() {
    let file = |level| config(&format!("[log]\nformat = \"JSON\"\nlevel = \"{level}\""));
    let site = Site::launch(Server::prepare(&file("Info")));
    let nonsense = || send(&site.http, "nonsense\r\n\r\n").status;
    assert_eq!((nonsense(), site.get("/").status), (400, 200));
    let quiet = site.log();
    assert_eq!(quiet.lines().count(), 2, "requests are not logged: {quiet}");
    site.reload(&file("debug"));
    nonsense();
    eventually("a debug line", || site.log().contains(r#""level":"DEBUG""#).then_some(()));
    for line in quiet.lines() {
        let line: Value = serde_json::from_str(line).unwrap();
        assert!(
            line["level"] == "INFO" && line["message"].is_string() && line["timestamp"].is_string()
        );
    }
    site.write("bad.toml", file("loud"));
    run(&mut site.command(&["serve", "--config", "bad.toml"])).fails(2, "is not off, error, warn");
}

#[test]
fn the_demo_can_stay_up_with_its_page_and_leaves_nothing_behind() {
    /// Ends the demo even if the test fails.
    struct Demo(std::process::Child);
    impl Drop for Demo {
        fn drop(&mut self) {
            let _ = kill_process(Pid::from_child(&self.0), Signal::INT);
            let _ = self.0.wait();
        }
    }
    let (folder, log) = (tempfile::tempdir().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let mut command = readout();
    command.args(["demo", "--stay"]).env("TMPDIR", folder.path()).stderr(log.reopen().unwrap());
    let demo = Demo(command.spawn().unwrap());
    let address = eventually("the page's address", || {
        let log = std::fs::read_to_string(log.path()).unwrap();
        Some(log.split_once("http://")?.1.split_once('/')?.0.to_owned())
    });
    let get = |path| send(&address, &format!("GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n"));
    assert!(get("/").ok().contains("gone quiet</a>"));
    assert!(get("/station?platform=DE300001").ok().contains("stage against time"));
    eventually("the job", || {
        get("/api/status").json()["jobs"][0]["messages"].as_u64().filter(|&count| count > 2500)
    });
    drop(demo);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
