use std::path::Path;

use proptest::prelude::*;
use readout_proto::{Flags, Timestamp, time};

use super::*;
use crate::archive::tests::{drain, filter};
use crate::archive::{Admission, Archive, Retention, Stamp};

/// The outcome must not depend on how the bytes are cut into reads.
fn read_with(settings: &DamsNt, bytes: &[u8]) -> (Vec<Message>, Vec<&'static str>) {
    let [whole, in_pieces] = [usize::MAX, 1].map(|step| {
        let parsed = stream::parse_in_steps(Blocks::new(settings), bytes, step);
        (parsed.messages, parsed.rejected.into_iter().map(|(reason, _)| reason).collect())
    });
    assert_eq!(whole, in_pieces);
    whole
}

fn read(bytes: &[u8]) -> (Vec<Message>, Vec<&'static str>) {
    read_with(&usual_settings(), bytes)
}

fn block(flags: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("SM\r\n001049E12002420415335342+9NN{flags}CE3E13BCce3e13bc{:5}", data.len());
    [header.as_bytes(), data, b"\r\n"].concat()
}

fn payloads(messages: &[Message]) -> Vec<&[u8]> {
    messages.iter().map(Message::payload).collect()
}

#[test]
fn carrier_times_and_statistics_are_kept() {
    let lines = b"24204153352480 24204153354125\r\n44.5 2.1 99.5 -12.3 2 50\r\n";
    let (messages, _) = read(&[&block("30", b"\xC1B")[..], lines].concat());
    let [message] = &messages[..] else { panic!("{messages:?}") };
    assert_eq!(message.bytes(), "CE3E13BC24204153353G42+9NN049EDR00002AB");
    assert_eq!(message.flags.0, 0x0508_1C49);
    let details = message.details;
    assert_eq!(details.carrier_stop.unwrap().to_string(), "2024-07-22T15:33:54.125Z");
    assert_eq!(
        [
            details.signal_strength,
            details.phase_noise,
            details.good_phase,
            details.frequency_offset
        ],
        [44.5, 2.1, 99.5, -12.3].map(Some)
    );
}

#[test]
fn statistics_need_no_carrier_line_and_a_missing_line_costs_nothing() {
    let stream = [
        &block("20", b"a")[..],
        b"44.5 2.1 99.5 -12.3 1\r\n",
        &block("30", b"b"),
        &block("30", b"c"),
    ];
    let (messages, rejected) = read(&stream.concat());
    assert_eq!((payloads(&messages), rejected), (vec![&b"a"[..], b"b", b"c"], vec![]));
    assert_eq!(messages[0].details.good_phase, Some(99.5));
    assert_eq!(messages[1].flags.0, 0x1D49);
}

#[test]
fn binary_data_stay_whole_even_if_they_look_like_a_block() {
    let data = [&b"\xFF\x00"[..], &block("00", b"inner")].concat();
    let (messages, _) = read(&[block("02", &data), block("04", &data)].concat());
    assert_eq!(payloads(&messages), [&data, &data]);
    assert_eq!([messages[0].code(), messages[1].code()], ['G', '?']);
}

#[test]
fn a_missing_end_mark_is_an_error_unless_ignored() {
    for (ignores_no_eot, code) in [(false, '?'), (true, 'G')] {
        let (messages, _) =
            read_with(&DamsNt { ignores_no_eot, ..usual_settings() }, &block("08", b"a"));
        assert_eq!((messages[0].code(), messages[0].flags.0), (code, 0x10_1D49));
    }
}

#[test]
fn a_missed_message_block_becomes_a_status_message() {
    let (messages, _) = read(b"MM\r\n001049E03002420415330000024204153310000CE3E13BCNONE\r\n");
    assert_eq!(
        messages[0].bytes(),
        "CE3E13BC24204153300M00+0NN049EDR00029MISSING SCHEDULED DCP MESSAGE"
    );
}

#[test]
fn garbage_and_wrong_lengths_cost_only_themselves() {
    let stream = [
        &[0xA5; 300][..],
        &block("00", b"one"),
        b"vendor",
        &block("00", b"cut off in the middle")[..60],
        &block("00", b"two"),
        &block("ZZ", b"bad flags"),
        &block("00", &[b'x'; 9000])[..70],
        &block("00", b"three"),
    ];
    let (messages, rejected) = read(&stream.concat());
    assert_eq!(payloads(&messages), [&b"one"[..], b"two", b"three"]);
    assert_eq!(rejected, ["bad message"; 3]);
}

#[test]
fn a_makers_own_bytes_are_no_fault_but_a_message_among_them_is() {
    let own = "VENDOR status 0123456789012345 ".repeat(1000).into_bytes();
    let (messages, rejected) =
        read(&[&own[..300], &block("00", b"one"), &own, &block("00", b"two")].concat());
    assert_eq!((messages.len(), rejected), (2, vec![]));
    let misspelt = [b"XM", &block("00", b"lost")[2..]].concat();
    assert_eq!(read(&[block("00", b"one"), misspelt].concat()).1, ["garbage"]);
    assert_eq!(read(&own).1, ["garbage"]);
}

#[test]
fn keep_alives_release_the_messages_behind_a_wrong_length() {
    let stream = [&block("00", &[b'x'; 9000])[..70], &block("00", b"held"), IDLE].concat();
    let parsed = Blocks::new(&usual_settings()).parse(&mut stream[..].into(), false);
    assert_eq!(payloads(&parsed.messages), [b"held"]);
}

proptest! {
    #[test]
    fn damage_to_one_block_never_costs_the_next(at in 0..60usize, noise: Vec<u8>) {
        // A wrong length that happens to end on a CRLF cannot be told from a right one.
        prop_assume!(!(50..HEADER_LEN).contains(&at));
        let mut damaged = block("30", b"first");
        damaged.splice(at..=at, noise);
        let (messages, _) = read(&[damaged, block("00", b"the next one")].concat());
        prop_assert_eq!(messages.last().unwrap().payload(), b"the next one");
    }
}

/// The receive time is the recorded one, so that "three hours ahead" holds on any day.
#[tokio::test]
#[ignore = "needs the corpus"]
async fn the_recorded_streams_merge_to_the_recorded_archive_and_one_late_message() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(std::env::var("READOUT_CORPUS").unwrap());
    let file = |name| std::fs::read(root.join("dds/criteria-cases").join(name)).unwrap();
    let relayed = |name| {
        let block = readout_proto::block::parse(readout_proto::Retrieval::Block, file(name).into());
        block.unwrap().into_iter().map(Result::unwrap).collect::<Vec<_>>()
    };
    let (received, rejected) = read(&file("input-damsnt.bin"));
    assert_eq!((received.len(), rejected), (174, vec![]));
    let mut fed = [relayed("input-dds-upstream.bin"), received].concat();
    let then: Timestamp = "2026-12-20T00:45:19Z".parse().unwrap();
    fed.iter_mut().for_each(|message| message.received = Some(then));

    let data = tempfile::tempdir().unwrap();
    let archive = Archive::open(data.path(), Retention { keep: None, max_bytes: None }).unwrap();
    let admissions = archive.append(fed, Stamp::Keep).await.unwrap();
    use Admission::*;
    assert_eq!(admissions[199..], [Duplicate, Replaced, Duplicate, Stored, FromTheFuture, Stored]);
    let mut ours = drain(&mut archive.search(filter(""))).await;
    assert_eq!(ours.remove(199).header(), b"CE45705E26353215500G34+ALP051EDR00083");

    let bytes: Vec<u8> = ours.iter().flat_map(|message| message.bytes().to_vec()).collect();
    assert_eq!(bytes, file("messages.bin"));
    let lines = String::from_utf8(file("messages.jsonl")).unwrap();
    let mut differences = std::collections::BTreeSet::new();
    for (message, line) in ours.iter().zip(lines.lines()) {
        let recorded: serde_json::Value = serde_json::from_str(line).unwrap();
        let field = |name: &str| recorded[name].as_str();
        let details = message.details;
        let times =
            ["CarrierStart", "CarrierStop"].map(|name| field(name).and_then(time::parse_long));
        assert_eq!([details.carrier_start, details.carrier_stop], times, "{line}");
        let figures = ["SignalStrength", "PhaseNoise", "GoodPhasePct", "FreqOffset"];
        assert_eq!(
            [
                details.signal_strength,
                details.phase_noise,
                details.good_phase,
                details.frequency_offset
            ],
            figures.map(|name| field(name).map(|text| text.parse().unwrap())),
            "{line}"
        );
        assert_eq!(details.baud, field("Baud").map(|text| text.parse().unwrap()), "{line}");
        let flags = u32::from_str_radix(&field("flags").unwrap()[2..], 16).unwrap();
        differences.insert((message.code(), message.flags.0 ^ flags));
    }
    // OpenDCS drops these two conditions, which the receiver did report.
    let (no_eot, bit_errors) = (Flags::NO_EOT, Flags::BINARY | Flags::BINARY_ERRORS);
    differences.retain(|&(_, bits)| bits != 0);
    assert_eq!(differences, [('?', bit_errors.0), ('?', no_eot.0)].into());
}
