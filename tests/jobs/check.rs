//! `readout check`, and the settings of jobs.

use std::fs::{Permissions, set_permissions};
use std::os::unix::fs::PermissionsExt;

use crate::mock::{Mock, State};
use crate::site::{ClosedPort, Site, job};
use crate::support::{Finished, PASSWORD, Server, run};

fn check(site: &Site, flags: &[&str]) -> Finished {
    run(site.command(&["check", "--config", "jobs.toml"]).args(flags))
}

#[test]
fn it_shows_the_next_runs_in_the_jobs_zone_and_touches_nothing() {
    let mock = Mock::start(State::default());
    let site = Site::with_job(
        &[&mock.address],
        "schedule = '30 6 1 7 *'\nTime_Zone = 'America/Denver'\naddresses = 'CE000001'",
    );
    let shown = check(&site, &[]).ok();
    assert_eq!(shown.matches("-07-01T06:30:00-06:00").count(), 3, "{shown}");
    assert!(shown.contains("platforms  1\n") && shown.contains("sqlite:gauges.db"), "{shown}");
    assert!(mock.state().logins == 0 && !site.path("gauges.db").exists());
}

#[test]
fn a_bad_setting_is_named_with_its_job() {
    let cases = [
        ("shedule = '15m'", "shedule"),
        ("schedule = '61 * * * *'", "schedule: \"61 * * * *\""),
        ("schedule = '@daily'\ntime-zone = 'Denver'", "time-zone \"Denver\""),
        ("since = 'yesteryear'", "since"),
        ("since = 'last'", "own cursor"),
        ("overlap = 0", "overlap must be"),
        ("addresses = [1234E56]", "in quotes"),
        ("addresses = []", "addresses is empty"),
        ("netlists = ['absent.nl']", "absent.nl"),
        ("platforms = ['absent']", "absent"),
        ("criteria = 'CHANNEL: x'", "criteria"),
        ("criteria = 'DRS_UNTIL: 2024/100 00:00'", "fixed time"),
        ("criteria = 'NETWORK_LIST: absent'", "no network list"),
        ("format = 'morse'", "format \"morse\""),
        ("decode = false\nformat = 'dbcp'", "no effect"),
        ("to = ['mysql://db/x']", "to: "),
        ("to = ['sqlite:a.db', 'sqlite:a.db']", "twice"),
        ("user = 'me'", "servers is missing"),
        ("[[job]]\nname = 'tides'", "another job has this name"),
    ];
    let site = Site::new();
    for (keys, words) in cases {
        site.write("jobs.toml", format!("[[job]]\nname = 'tides'\n{keys}"));
        let checked = check(&site, &[]);
        checked.fails(2, words);
        checked.fails(2, "job \"tides\"");
    }
    site.write("jobs.toml", "[[job]]\nname = '../up'");
    check(&site, &[]).fails(2, "a name is");
}

#[test]
fn it_warns_of_a_file_that_others_can_write_or_take_a_password_from() {
    let site = Site::new();
    site.write("pw", PASSWORD);
    let in_table = "servers = [{ host = '127.0.0.1', user = 'me', password = 'Secret-1' }]";
    let in_file = "servers = '127.0.0.1'\nuser = 'me'\npassword-file = 'pw' # password = 'old'";
    let cases = [
        (in_table, 0o644, Some("anyone can read")),
        (in_table, 0o640, None),
        (in_file, 0o644, None),
        (in_file, 0o666, Some("anyone can write")),
    ];
    for (keys, mode, warning) in cases {
        site.write("jobs.toml", format!("[[job]]\nname = 'a'\n{keys}"));
        set_permissions(site.path("jobs.toml"), Permissions::from_mode(mode)).unwrap();
        let checked = check(&site, &[]);
        assert!(!(checked.ok() + &checked.stderr).contains("Secret-1"));
        assert!(
            warning.map_or(checked.stderr.is_empty(), |words| checked.stderr.contains(words)),
            "{checked:?}"
        );
    }
}

#[test]
fn connecting_tries_each_login_once_and_says_what_failed() {
    let (server, closed) = (Server::start(""), ClosedPort::new());
    let refusing = Mock::start(State { refuses_logins: true, ..State::default() });
    let site = Site::with_job(&[&server.address], "");
    assert!(check(&site, &["--connect"]).ok().contains("logged in as testuser"));
    assert!(!site.path("gauges.db").exists());

    site.write("file", "");
    let input = job("feed", &[&refusing.address, &closed.address], "type = 'dds'")
        .replace("[[job]]", "[[input]]");
    let jobs = job("a", &[&refusing.address], "to = 'sqlite:file/a.db'")
        + &job("b", &[&server.address], "criteria = 'NETWORK_LIST: absent'");
    site.write("jobs.toml", input + &jobs);
    let checked = check(&site, &["--connect"]);
    for words in [
        format!("input \"feed\": {}: login refused", refusing.address),
        format!("input \"feed\": {}: Connection refused", closed.address),
        format!("job \"a\": {}: login refused", refusing.address),
        "job \"a\": sqlite:file/a.db: ".into(),
        "no network list \"absent\"".into(),
    ] {
        checked.fails(3, &words);
    }
    assert!(String::from_utf8_lossy(&checked.stdout).contains("ok      job \"b\": sqlite:b.db"));
    assert_eq!(refusing.state().logins, 1);
}
