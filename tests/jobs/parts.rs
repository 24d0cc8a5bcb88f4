//! Transmissions in several parts, which different runs bring.

use crate::mock::{Mock, State};
use crate::site::{Site, query};
use crate::support::run;

/// A Sutron extended packet over Iridium, sent some minutes after noon.
fn packet(minute: u32, payload: &str) -> String {
    format!("ID=300234000000010,TIME=2420412{minute:02}00,STAT=00,MO={minute:05} {payload}")
}

fn values(site: &Site) -> Vec<String> {
    query(
        &site.path("gauges.db"),
        "SELECT substr(time, 12, 5) || ' ' || value FROM observations ORDER BY 1",
    )
}

#[test]
fn parts_join_across_runs_that_offer_them_again() {
    let mock = Mock::start(State::default());
    let site = Site::with_job(&[&mock.address], "");
    for (minute, payload) in [(0, "1,7,0,15::HG 0 #15 "), (1, "1,7,10:12")] {
        mock.receive_bytes(packet(minute, payload), 0);
        site.once_ok();
        site.once_ok();
    }
    assert_eq!((site.stored().len(), values(&site).len()), (2, 0));
    mock.receive_bytes(packet(2, "1,7,12:.75"), 0);
    site.once_ok();
    assert_eq!((site.stored().len(), values(&site)), (3, vec!["12:00 12.75".to_owned()]));
}

#[test]
fn a_used_tail_that_the_overlap_offers_again_is_not_joined_to_the_next_transmission() {
    let mock = Mock::start(State::default());
    let site = Site::with_job(&[&mock.address], "overlap = '1h'");
    mock.receive_bytes(packet(0, "1,7,0,15::HG 0 #15 1"), 2 * 3600);
    mock.receive_bytes(packet(1, "1,7,11:1.11"), 0);
    site.once_ok();
    // The logger has restarted, and uses the same id again.
    mock.receive_bytes(packet(30, "1,7,0,15::HG 0 #15 2"), 0);
    site.once_ok();
    assert_eq!(values(&site), ["12:00 11.11"]);
    mock.receive_bytes(packet(31, "1,7,11:2.22"), 0);
    site.once_ok();
    assert_eq!(values(&site), ["12:00 11.11", "12:30 22.22"]);
}

#[test]
fn decoding_again_keeps_the_values_of_a_transmission_whose_first_part_was_deleted() {
    let mock = Mock::start(State::default());
    let site = Site::with_job(&[&mock.address], "");
    mock.receive_bytes(packet(0, "1,7,0,15::HG 0 #15 1"), 0);
    mock.receive_bytes(packet(1, "1,7,11:1.11"), 0);
    site.once_ok();
    let database = rusqlite::Connection::open(site.path("gauges.db")).unwrap();
    database.execute_batch("DELETE FROM messages WHERE id = 1").unwrap();
    let redecoded = run(&mut site.command(&["redecode", "--to", "gauges.db"]));
    assert_eq!(values(&site), ["12:00 11.11"]);
    assert!(redecoded.stderr.contains("kept the old values of 1 message"), "{redecoded:?}");
}

#[test]
fn parts_that_never_join_cannot_swell_the_cursor() {
    let mock = Mock::start(State::default());
    let site = Site::with_job(&[&mock.address], "");
    for id in 20..60 {
        mock.receive_bytes(packet(id, &format!("1,{id},0,90000:{}", "x".repeat(30_000))), 0);
    }
    mock.receive_bytes(packet(0, "1,7,0,15::HG 0 #15 1"), 0);
    assert!(site.once_ok().contains("a later run will not join them"));
    assert!(query(&site.path("gauges.db"), "SELECT state FROM readout_jobs")[0].len() < 800_000);
    mock.receive_bytes(packet(1, "1,7,11:1.11"), 0);
    site.once_ok();
    assert_eq!((site.stored().len(), values(&site)), (42, vec!["12:00 11.11".to_owned()]));
}
