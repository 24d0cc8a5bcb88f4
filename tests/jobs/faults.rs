//! Sinks that are down or hung, and logins that are refused.

use rustix::process::Signal;

use crate::mock::{Mock, State};
use crate::site::{Site, await_messages, job, payloads, readings};
use crate::support::Server;

#[test]
fn a_sink_that_is_down_or_hung_holds_up_no_other_and_catches_up() {
    let server = Server::start("");
    let keys =
        "schedule = 'follow'\nto = ['sqlite:down/a.db', 'sqlite:hung.db', 'sqlite:gauges.db']";
    let site = Site::with_job(&[&server.address], keys);
    site.write("down", "a file where the folder should be");
    let puller = site.start();
    server.import(readings("CE000001", 0..1));
    await_messages(&site.path("hung.db"), 1);
    let writer = rusqlite::Connection::open(site.path("hung.db")).unwrap();
    writer.busy_timeout(crate::support::PATIENCE).unwrap();
    writer.execute_batch("BEGIN IMMEDIATE").unwrap();

    // More than the hung sink's queues can hold.
    server.import(
        (2..22).map(|station| readings(&format!("CE{station:06}"), 0..2000)).collect::<String>(),
    );
    await_messages(&site.path("gauges.db"), 40_001);
    assert_eq!(payloads(&site.path("hung.db")).len(), 1);
    puller.await_log("job \"gauges\": sqlite:down/a.db");

    drop(writer);
    std::fs::remove_file(site.path("down")).unwrap();
    std::fs::create_dir_all(site.path("down")).unwrap();
    await_messages(&site.path("hung.db"), 40_001);
    await_messages(&site.path("down/a.db"), 40_001);
    puller.await_log("working again");
}

#[test]
fn a_refused_login_is_tried_once_until_a_reload() {
    let (refusing, standby) = (
        Mock::start(State { refuses_logins: true, ..State::default() }),
        Mock::start(State::default()),
    );
    let site = Site::new();
    let keys = "schedule = '1s'\nto = ['sqlite:a.db', 'sqlite:b.db', 'sqlite:c.db']";
    let jobs = job("many", &[&refusing.address, &standby.address], keys)
        + &job("gauges", &[&refusing.address], "schedule = '@yearly'");
    site.write("jobs.toml", jobs);
    refusing.receive(9, 0);
    let puller = site.start();
    for number in 1..=3 {
        standby.receive(number, 0);
        await_messages(&site.path("c.db"), number as usize);
    }
    assert_eq!(refusing.state().logins, 1);

    refusing.state().refuses_logins = false;
    puller.signal(Signal::HUP);
    await_messages(&site.path("gauges.db"), 1);
    await_messages(&site.path("a.db"), 4);
}

#[test]
fn a_cursor_from_a_newer_release_stops_that_sink_alone() {
    let server = Server::start("");
    let site = Site::with_job(&[&server.address], "to = ['sqlite:newer.db', 'sqlite:gauges.db']");
    site.once_ok();
    let database = rusqlite::Connection::open(site.path("newer.db")).unwrap();
    database.execute_batch(r#"UPDATE readout_jobs SET state = '{"version":99}'"#).unwrap();
    server.import(readings("CE000001", 0..1));
    site.once().fails(1, "version 99");
    assert_eq!((site.stored().len(), payloads(&site.path("newer.db")).len()), (1, 0));
}
