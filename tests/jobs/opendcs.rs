//! Jobs against the replies that OpenDCS 7.0.17 gave, replayed byte for byte.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use crate::mock::listen;
use crate::site::{Site, query};
use crate::support::{corpus, frames};

/// The server's replies of one type on one connection of a transcript.
fn recorded(file: &str, connection: u64, letter: char) -> VecDeque<Vec<u8>> {
    let replies = frames(file, connection, "s2c").into_iter();
    replies.filter(|(kind, _)| *kind == letter).map(|(_, body)| body).collect()
}

/// Answers every search with one transcript's messages, and keeps the criteria.
fn replay(messages: &'static str, login: u64) -> (String, Arc<Mutex<Vec<String>>>) {
    let searches = Arc::new(Mutex::new(Vec::new()));
    let kept = searches.clone();
    let address = listen(move || {
        let (mut blocks, kept) = (recorded(messages, 1, 'r'), kept.clone());
        move |letter, body: &str| match letter {
            'm' => recorded("02-auth", login, 'm').pop_front(),
            'c' => recorded("12-status-events", 1, 'c').pop_front(),
            'g' => {
                kept.lock().unwrap().push(body[50..].to_owned());
                recorded(messages, 1, 'g').pop_front()
            }
            'r' => blocks.pop_front(),
            _ => recorded(messages, 1, 'b').pop_front(),
        }
    });
    (address, searches)
}

#[test]
#[ignore = "needs the reference corpus"]
fn a_job_stores_what_opendcs_sent_and_resumes_by_its_clock() {
    let (address, searches) = replay("09-ext-block", 1);
    let site = Site::with_job(&[&address], "decode = false\nsince = '2026-12-01'");
    let log = site.once_ok();
    assert!(
        log.contains("from 2026-12-01T00:00:00Z to 2026-12-19T23:25:00Z is not covered"),
        "{log}"
    );
    assert!(site.once_ok().contains("stored 0 new messages; already stored: 200"));

    let fed = std::fs::read(corpus("dds/criteria-cases/messages.bin")).unwrap();
    let stored = query(&site.path("gauges.db"), "SELECT hex(raw) FROM messages");
    assert_eq!(stored.len(), 200);
    assert!(
        stored.iter().all(|raw| memchr::memmem::find(&fed, &hex::decode(raw).unwrap()).is_some())
    );

    // The recorded clock says 00:46:06. It stands still, so a slow machine adds to the overlap.
    let searches = searches.lock().unwrap();
    assert_eq!(searches[0], "DRS_SINCE: 2026/335 00:00:00\nDRS_UNTIL: now\nASCENDING_TIME: true\n");
    assert!(
        ("DRS_SINCE: 2026/354 00:42".."DRS_SINCE: 2026/354 00:44:07")
            .contains(&searches[1].as_str()),
        "{searches:?}"
    );
}

#[test]
#[ignore = "needs the reference corpus"]
fn iridium_messages_from_opendcs_become_rows() {
    let site = Site::with_job(&[&replay("11-iridium", 1).0], "");
    site.once_ok();
    let sql = "SELECT parameter || '=' || value FROM observations WHERE platform = '300234010123450' ORDER BY time";
    assert_eq!(query(&site.path("gauges.db"), sql), ["HG=1.24", "HG=1.23"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn opendcs_refusing_a_password_is_status_3() {
    Site::with_job(&[&replay("09-ext-block", 5).0], "").once().fails(3, "Bad password");
}
