//! Finding the copies of loggers' files and other named messages.

use super::*;
use crate::archive::index::Entry;
use crate::archive::index_file::{Version, encode};
use crate::archive::recovery::Scan;
use crate::archive::{Admission, Stamp, segment};

/// Files of one size, read at this second.
fn polls(second: i64) -> Vec<Message> {
    let time = |poll: i64| Timestamp::from_second(START + second + poll).unwrap();
    let file = |poll| format!("//STATION mill\n{poll:0500}");
    (0..600)
        .map(|poll| Message::named("mill".parse().unwrap(), time(poll), file(poll)).unwrap())
        .collect()
}

#[tokio::test]
async fn a_loggers_file_is_compared_only_with_its_own_copy() {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(folder.path(), SMALL).unwrap();
    assert_eq!(archive.append(polls(0), Stamp::Now).await.unwrap(), [Admission::Stored; 600]);
    assert_eq!(archive.append(polls(9000), Stamp::Now).await.unwrap(), [Admission::Duplicate; 600]);
    let snapshot = archive.snapshots.borrow().clone();
    for poll in polls(9000) {
        let mut found = Vec::new();
        for view in &snapshot.views {
            view.find([Entry::range_of_content(&poll)].into_iter(), &mut found).unwrap();
        }
        assert_eq!(found.len(), 1);
    }
    assert_eq!(drain(&mut archive.search(filter("DCP_ADDRESS: mill"))).await.len(), 600);
}

#[tokio::test]
async fn an_index_of_version_1_is_sound_and_still_finds_copies() {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(folder.path(), SMALL).unwrap();
    archive.append(polls(0), Stamp::Now).await.unwrap();
    archive.close().await;
    let oldest = segment::list(&folder.path().join("archive")).unwrap().remove(0);
    let scan = Scan::of(&oldest).unwrap();
    std::fs::write(oldest.index.path(), encode(&scan.index, &[], scan.len, Version::One)).unwrap();
    assert_eq!(findings(folder.path()), "");

    let archive = Archive::open(folder.path(), SMALL).unwrap();
    let admissions = archive.append(polls(9000)[..5].to_vec(), Stamp::Now).await.unwrap();
    assert_eq!(admissions, [Admission::Duplicate; 5]);
    let view = archive.snapshots.borrow().views[0].clone();
    assert!(view.needs_reindex() || view.has_entries_by_content());
}
