//! No script and no data may cause a panic, a hang or unbounded memory.

use std::cell::Cell;
use std::collections::HashSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use readout_decode::{Decoded, Platforms};
use readout_proto::Message;

use super::{SENT, Station, goes, load};

fn runner() -> TestRunner {
    let cases = std::env::var("PROPTEST_CASES").map_or(1500, |cases| cases.parse().unwrap());
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &[6; 32]))
}

fn one_of(choices: &'static str) -> impl Strategy<Value = &'static str> {
    select(choices.split('|').collect::<Vec<_>>())
}

fn statement() -> impl Strategy<Value = String> {
    let field = (
        one_of(
            "S|S|S|S|S|S|S|S|S|S|F|D|D+|JDY|JDY+|YR|MN|DY|T|HR|MIN|SEC|A|TZ|MOFF|MINT|MINT-|TI|MHD|MHT",
        ),
        one_of(r#"A|A|A|Z|B|I|BD|C|L|X|S|BIN|UBINL|E|R|K|N|"9998"|"-9999999"|"24"|"1231""#),
        one_of("0|1|2|3|4|5|6|8|10|11|9D' '|9D!|999999999"),
        one_of("1|1|2|3|4|-1|x"),
    );
    let operation = prop_oneof![
        4 => field.prop_map(|(kind, data, len, number)| format!("F({kind},{data},{len},{number})")),
        2 => one_of(
            r"X|/|\|P|W|>st|>other|C(2N,other)|S(99,' ',error)|S(9,P,other)|T(H)|T(M999999999)|csv(1,2,x)|AsciiSelfDesc(HG=1)|ShefProcess()|Nos6Min()|NosHourly()|LatLon(1,2)|regex((?<sensor1>\d*))|replaceValueWith(1,M)"
        ).prop_map(String::from),
    ];
    let counted = |inner: BoxedStrategy<String>| {
        (one_of("||||||||0|2|-3|50|999999999"), inner)
            .prop_map(|(count, op)| format!("{count}{op}"))
    };
    let nested = counted(operation.boxed()).prop_recursive(2, 8, 3, move |inner| {
        counted(vec(inner, 0..4).prop_map(|ops| format!("({})", ops.join(","))).boxed())
    });
    vec(nested, 0..6).prop_map(|ops| ops.join(","))
}

fn data() -> impl Strategy<Value = Vec<u8>> {
    let word = one_of(
        "0|1|12|24|366|991231|9999|1e280|-|.| | |\n|,|/|:HG 4 #15 |:|other|PM|CDT|@A?|\n.A X 0101 |\n.E1 |DH24 |\
         DIY9999 |DRH-32768 |DJ366 |DT9999|HG |P12345671@@@@@@@A0ZZW|N12345671@@@@@@@@@@A0ZZW|CN12345678-@@@@@B@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@+|1@@A@@@|N38o59'49\"|é",
    );
    let piece = prop_oneof![6 => word.prop_map(|word| word.into()), 1 => vec(any::<u8>(), 1..4)];
    vec(piece, 0..40).prop_map(|pieces| pieces.concat())
}

fn station(script: &str) -> Station {
    Station::new(script)
        .with("a", "<DataType Standard='SHEF-PE' Code='HG'/><DataType Standard='NOS' Code='A1'/>")
        .with("b", "<RecordingMode>V</RecordingMode>")
        .with("site", "<Timezone>NZ</Timezone>")
        .with_property("c", "DataOrder", "A")
        .with_property("c", "scale", "1e200")
}

/// Memory is bounded, and every reading has an identity of its own and bytes inside the payload.
fn check(station: &Station, message: &Message) -> Decoded {
    let mut decoded = Decoded::default();
    let memory = allocation_counter::measure(|| decoded = station.decode_message(message));
    assert!(memory.bytes_max < 64 << 20, "{memory:?}");
    assert!(!decoded.records.is_empty() || !decoded.problems.is_empty());
    let mut identities = HashSet::new();
    for record in &decoded.records {
        for field in &record.fields {
            assert!(identities.insert((record.time.unwrap(), &field.name)));
            assert!(field.source.as_ref().unwrap().end as usize <= message.payload().len());
        }
    }
    decoded
}

#[test]
fn well_formed_scripts_survive_any_data() {
    let (mut runner, with_records) = (runner(), Cell::new(0));
    let medium = one_of("goes|goes|shef|data-logger");
    let cases = ([statement(), statement(), statement()], data(), any::<bool>(), medium);
    let outcome = runner.run(&cases, |([first, other, error], data, is_ascending, medium)| {
        let station = station(&format!("st: {first}\nother: {other}\nerror: {error}"));
        let station = if is_ascending { station.oldest_first() } else { station };
        let mut message = goes(SENT, &data);
        if medium != "goes" {
            message = Message::named(message.platform().clone(), message.transmitted(), data)?;
        }
        let decoded = check(&station.on_medium(medium, "CE000001"), &message);
        with_records.set(with_records.get() + u32::from(!decoded.records.is_empty()));
        Ok(())
    });
    outcome.unwrap();
    assert!(with_records.get() > runner.config().cases / 10, "{with_records:?}");
}

#[test]
fn mangled_scripts_survive_any_data() {
    let edits =
        vec((any::<usize>(), select(r#"()'"\,#>- 9xFé"#.chars().collect::<Vec<_>>())), 1..5);
    let outcome = runner().run(&(statement(), edits, data()), |(script, edits, data)| {
        let mut script: Vec<char> = script.chars().collect();
        for (place, character) in edits {
            let place = place % (script.len() + 1);
            script.splice(place..(place + place % 3).min(script.len()), [character]);
        }
        let script = format!("st: {}\nother:\nerror:", String::from_iter(script));
        check(&station(&script), &goes(SENT, data));
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_truncated_file_is_an_error_that_names_it() {
    let xml = station("st: F(S,A,1,1)").xml;
    for len in 1..xml.len() {
        let problem = Platforms::default().add_file("p.xml", &xml.as_bytes()[..len]).unwrap_err();
        assert!(problem.reason.starts_with("p.xml: line "), "{problem}");
    }
}

#[test]
fn the_largest_message_meets_the_stated_limits() {
    let sent = goes(SENT, "").transmitted();
    let message = Message::named("X".parse().unwrap(), sent, vec![b'1'; Message::MAX_LEN]).unwrap();
    for (script, expected) in [
        ("st: F(S,A,1,1),>st", "over the limit of 250000 samples"),
        ("st: 999999999(F(S,S,999999,1),1P)", "over the limit of 33754432 steps"),
    ] {
        let decoded = load(&[Station::new(script).on_medium("other", "X").xml]).0.decode(&message);
        assert!(decoded.problems[0].reason.ends_with(expected), "{:?}", decoded.problems);
    }
}

#[test]
fn huge_files_are_refused_or_read_in_little_memory() {
    let add = |xml: &str| {
        let mut added = Ok(Vec::new());
        let memory = allocation_counter::measure(|| {
            added = Platforms::default().add_file("p.xml", xml.as_bytes())
        });
        (added.map(|problems| problems.len()).map_err(|problem| problem.reason), memory.bytes_max)
    };
    let empty = "<a/>".repeat(20_000);
    let (added, bytes) = add(&format!("<Database>{empty}</Database>"));
    assert!(added == Ok(0) && bytes < 10_000, "{added:?} {bytes}");

    let (added, _) = add(&format!("<Platform {}/>", "a=''".repeat(250_000)));
    assert!(added.unwrap_err().ends_with("over 250000 elements and attributes"));
    let (added, bytes) =
        add(&Station::new(&format!("st: {}", "regex((?<sensor1>a)),".repeat(7500))).xml);
    assert!(added.unwrap_err().ends_with("over the limit of 1500000 entries") && bytes < 1 << 20);

    let xml = Station::new("st: 4X,8F(S,I,3,1),8F(S,I,3,2),F(S,B,1,3)").xml;
    let platforms: String =
        (0..500).map(|id| xml.replace("CE000001", &format!("{id:08}"))).collect();
    let (added, bytes) = add(&format!("<Database>{platforms}</Database>"));
    assert!(added == Ok(0) && bytes < 500 * 2500, "{added:?} {bytes}");
}
