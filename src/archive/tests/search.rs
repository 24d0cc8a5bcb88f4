use std::time::{Duration, SystemTime};

use super::*;
use crate::archive::retention::CautiousClock;
use crate::archive::{Admission, ArchiveError, Stamp, segment};

#[tokio::test]
async fn indexed_search_equals_a_plain_filter() {
    let mut random = fastrand::Rng::with_seed(2);
    let folder = tempfile::tempdir().unwrap();
    let retention = Retention { keep: None, max_bytes: Some(4 << 20) };
    let mut archive = Archive::open(folder.path(), retention).unwrap();
    // Platform, transmit second and receive second of each message. Both clocks jump about.
    let mut plain: Vec<(u32, i64, i64)> = Vec::new();
    while plain.len() < 12_000 {
        let mut messages = Vec::new();
        for _ in 0..random.usize(1..600) {
            let (number, platform) = (plain.len() as i64, random.u32(0..300));
            let sent = number * 10
                - if random.u8(..) < 5 { random.i64(0..number + 1) * 10 + 5 } else { 0 };
            let received = number * 10 + random.i64(-900..900);
            if plain
                .iter()
                .rev()
                .take(if sent % 10 == 0 { 0 } else { usize::MAX })
                .any(|p| (p.0, p.1) == (platform, sent))
            {
                continue;
            }
            let mut message = goes(platform, sent, 'G', &format!("{number:0100}"));
            message.received = Timestamp::from_second(START + received).ok();
            messages.push(message);
            plain.push((platform, sent, received));
        }
        assert!(
            archive
                .append(messages, Stamp::Keep)
                .await
                .unwrap()
                .iter()
                .all(|&admission| admission == Admission::Stored)
        );
        if random.u8(..) < 20 {
            archive.close().await;
            archive = Archive::open(folder.path(), retention).unwrap();
        }
    }
    assert!(archive.info().segments > 4);
    let mut found = 0;
    for _ in 0..150 {
        let platforms: Vec<u32> =
            (0..random.choice([0, 1, 1, 5, 200]).unwrap()).map(|_| random.u32(0..310)).collect();
        let mut criteria: String =
            platforms.iter().map(|id| format!("DCP_ADDRESS: {id:08x}\n")).collect();
        let mut bound = |keyword: &str, open: i64| {
            let second = random.i64(0..120_000);
            if random.u8(..3) > 0 {
                return open;
            }
            criteria +=
                &format!("{keyword}: {}\n", Timestamp::from_second(START + second).unwrap());
            second
        };
        let sent = bound("DAPS_SINCE", i64::MIN)..=bound("DAPS_UNTIL", i64::MAX);
        let received = bound("DRS_SINCE", i64::MIN)..=bound("DRS_UNTIL", i64::MAX);
        let passes = |p: &(u32, i64, i64)| {
            (platforms.is_empty() || platforms.contains(&p.0))
                && sent.contains(&p.1)
                && received.contains(&p.2)
        };
        let expected: Vec<u32> =
            (0..).zip(&plain).filter(|(_, p)| passes(p)).map(|(number, _)| number).collect();
        assert_eq!(numbers_in(&archive, &criteria).await, expected, "{criteria}");
        found += expected.len();
    }
    assert!(found > 100_000);
}

#[tokio::test]
async fn a_better_copy_supersedes_one_in_a_closed_segment_for_good() {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(folder.path(), SMALL).unwrap();
    let (bad, good) = (goes(99, 0, '?', "1$3"), goes(99, 1, 'G', "123"));
    archive.append([vec![bad.clone()], numbered(0..1500)].concat(), Stamp::Now).await.unwrap();
    let future = goes(99, Timestamp::now().as_second() - START + 1900, 'G', "1");
    let admissions =
        archive.append(vec![good.clone(), good.clone(), bad, future], Stamp::Now).await.unwrap();
    assert_eq!(
        admissions,
        [Admission::Replaced, Admission::Duplicate, Admission::Duplicate, Admission::FromTheFuture]
    );
    archive.append(numbered(1500..3000), Stamp::Now).await.unwrap();
    assert!(matches!(Archive::open(folder.path(), SMALL), Err(ArchiveError::Locked(_))));
    archive.close().await;

    let archive = Archive::open(folder.path(), SMALL).unwrap();
    assert_eq!(numbers_in(&archive, "DCP_ADDRESS: 00000063").await, [123]);
    assert_eq!((archive.info().messages, archive.info().superseded), (3001, 1));
    assert!(
        archive
            .append(numbered(0..3000), Stamp::Now)
            .await
            .unwrap()
            .iter()
            .all(|&admission| admission == Admission::Duplicate)
    );
}

#[tokio::test]
async fn a_waiting_search_is_woken_and_misses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(folder.path(), SMALL).unwrap();
    let mut search = archive.search(filter(""));
    let reader = tokio::spawn(async move {
        let mut seen = Vec::new();
        loop {
            seen.extend(drain(&mut search).await.iter().map(number_of));
            if seen.len() >= 3000 {
                return seen;
            }
            search.changed().await.unwrap();
        }
    });
    for batch in [0..1, 1..3, 3..2000, 2000..2001, 2001..3000] {
        archive.append(numbered(batch), Stamp::Now).await.unwrap();
    }
    assert_eq!(reader.await.unwrap(), (0..3000).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_bookmark_is_not_fooled_by_a_clock_that_stepped_back() {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(folder.path(), SMALL).unwrap();
    archive.append(numbered(0..2), Stamp::Keep).await.unwrap();
    archive.append(numbered(2..3), Stamp::Now).await.unwrap();
    archive.append(numbered(3..5), Stamp::Keep).await.unwrap();
    let mut search = archive.search(filter("DRS_SINCE: now - 1 hour")).including_all_after(3);
    assert_eq!(drain(&mut search).await.iter().map(number_of).collect::<Vec<_>>(), [2, 3, 4]);
    let mut settled = archive.search(filter("")).waiting_to_settle();
    assert_eq!(drain(&mut settled).await.iter().map(number_of).collect::<Vec<_>>(), [0, 1]);
}

#[tokio::test]
async fn a_reader_finishes_the_segment_that_retention_deletes() {
    let folder = tempfile::tempdir().unwrap();
    let archive = Archive::open(folder.path(), SMALL).unwrap();
    archive.append(numbered(0..2000), Stamp::Now).await.unwrap();
    let segments = segment::list(&folder.path().join("archive")).unwrap();
    let mut search = archive.search(filter("")).with_batch_len(1000);
    let mut seen: Vec<u32> =
        search.next_batch().await.unwrap().into_messages().map(|(_, m)| number_of(&m)).collect();
    archive.append(numbered(2000..12_000), Stamp::Now).await.unwrap();
    assert!(!segments[0].log.path().exists());
    assert!(archive.info().bytes < (1 << 20) + (128 << 10));
    seen.extend(drain(&mut search).await.iter().map(number_of));
    let kept = numbers_in(&archive, "").await;
    assert_eq!(seen, (0..segments[1].first as u32 - 1).chain(kept[0]..12_000).collect::<Vec<_>>());
    assert_eq!(findings(folder.path()), "");
}

#[tokio::test]
async fn age_counts_from_storage_and_ignores_a_clock_that_jumps_ahead() {
    let folder = tempfile::tempdir().unwrap();
    let (day, now) = (Duration::from_secs(86_400), SystemTime::now());
    let retention = Retention { keep: Some(day * 31), ..SMALL };
    let archive = Archive::open(folder.path(), retention).unwrap();
    archive.append(numbered(0..2000), Stamp::Keep).await.unwrap();
    archive.close().await;
    let segments = segment::list(&folder.path().join("archive")).unwrap();
    for (segment, age) in segments.iter().zip([32, 30, 40]) {
        std::fs::File::open(segment.log.path()).unwrap().set_modified(now - day * age).unwrap();
    }
    let archive = Archive::open(folder.path(), retention).unwrap();
    assert_eq!(
        numbers_in(&archive, "").await,
        (segments[1].first as u32 - 1..2000).collect::<Vec<_>>()
    );
    assert!(CautiousClock::new().limit(now + day * 365) < now + day);
}
