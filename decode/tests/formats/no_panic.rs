//! Every format against arbitrary, truncated and mutated input, from a fixed seed.
//!
//! Mutations start from the string literals of the other format tests, as text and as hex, so a
//! new format is covered as soon as it has a test. `PROPTEST_CASES` makes a run longer.

use std::path::Path;
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use readout_decode::{Decoder, Format, Origin, Output, Platforms, Problem, Record, draft};
use readout_proto::Message;

use crate::files::mutations::sound_files;
use crate::goes_support::{corpus_messages, goes};
use crate::support::corpus;

const SETTINGS: &str = r#"
[[platform]]
id = "CE000001"
time-zone = "America/Denver"
interleaved = true
append = ["battery", "rest"]
sensors = [
    { name = "HG", count = 2, interval = "366d", order = "oldest-first", scale = 1e200, signed = true },
    { name = "7", interval = "366d", phase = "1s", offset = 1e-200, signed = false },
]

[[platform]]
id = "300"
time-zone = "America/Denver"
count = "all"
width = 2
leading = [{ time = "day-of-year" }]
sensors = [{ time = "hhmm" }, { skip = true }, { name = "a", missing = [0] }]
trailing = [{ skip = true, count = "all" }, { name = "b", width = 1 }]
"#;

/// Memory in use at any moment may not exceed this, plus so much for each byte of input.
const BASE_BYTES: u64 = 8 << 20;
const BYTES_PER_INPUT_BYTE: u64 = 1024;

/// Counts values and keeps nothing, so that only the decoder's own memory is measured.
#[derive(Default)]
struct Count(usize);

impl Output for Count {
    fn record(&mut self, record: Record) {
        self.0 += record.fields.len();
    }

    fn problem(&mut self, _: Problem) {}
}

fn platforms() -> Arc<Platforms> {
    let mut platforms = Platforms::default();
    assert_eq!(platforms.add_file("settings", SETTINGS.as_bytes()), Ok(vec![]));
    Arc::new(platforms)
}

/// Decodes `bytes` as a file and as messages, with and without settings, and counts the values.
fn decode_every_way(
    format: Option<&'static Format>,
    platforms: &Arc<Platforms>,
    bytes: &[u8],
) -> usize {
    let mut decoder = Decoder::new(platforms.clone());
    if let Some(format) = format {
        decoder = decoder.with_format(format);
    }
    let mut known = Origin::default();
    known.platform = Some("CE000001");
    known.transmitted = "2021-01-01T00:04:10Z".parse().ok();
    known.file_name = Some("buoy}2005-07-01T00h00Z.raw");
    let iridium = Message::iridium([b"ID=300,TIME=21001000410 ", bytes].concat()).unwrap();
    let mut count = Count::default();
    let used = allocation_counter::measure(|| {
        for origin in [known, Origin::default()] {
            // Refusing a file is as good an outcome as reading it.
            let _ = decoder.decode_file(&mut &*bytes, origin, &mut count);
        }
        for decoded in [
            decoder.decode(&goes("21001000410", bytes)),
            decoder.decode(&iridium),
            decoder.finish(),
        ] {
            decoded.records.into_iter().for_each(|record| count.record(record));
        }
    });
    let allowed = BASE_BYTES + BYTES_PER_INPUT_BYTE * bytes.len() as u64;
    assert!(
        used.bytes_max <= allowed,
        "{} bytes in use for {} of input",
        used.bytes_max,
        bytes.len()
    );
    count.0
}

/// Changes, inserts, removes or repeats a few bytes of a sample, and may cut it short.
fn mutated(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte =
        prop_oneof![any::<u8>(), prop::sample::select(b"\0\x7F\xFF09-+. \n,:#$/?@".to_vec())];
    let edits = vec((any::<Index>(), 0..8, byte), 0..5);
    (any::<Index>(), edits).prop_map(move |(sample, edits)| {
        let mut bytes = sample.get(&samples).clone();
        for (at, edit, byte) in edits {
            let at = at.index(bytes.len() + 1);
            let end = |len: usize| (at + len).min(bytes.len());
            let (replaced, replacement) = match edit {
                0 => (at..bytes.len(), vec![]),
                1 => (at..end(1), vec![]),
                2 => (at..at, vec![byte; 1 + usize::from(byte % 2) * 20]),
                3 => (at..at, bytes[at..end(byte.into())].to_vec()),
                4 => (at..end(4), vec![byte; 4]),
                _ => (at..end(1), vec![byte]),
            };
            bytes.splice(replaced, replacement);
        }
        bytes
    })
}

fn check(name: &str, inputs: impl Strategy<Value = Vec<u8>>, test: impl Fn(&[u8])) {
    let config = Config { failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift));
    let result = runner.run(&inputs, |bytes| {
        test(&bytes);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{name}: {error}"));
}

/// Every format by name, and detection by content.
fn choices() -> impl Iterator<Item = (&'static str, Option<&'static Format>)> {
    Format::all().map(|format| (format.name(), Some(format))).chain([("detection", None)])
}

/// Mutates, for each format, the samples that give it most values. Gives the formats with none.
fn check_mutations(samples: &[Vec<u8>]) -> Vec<&'static str> {
    let (platforms, mut unreached) = (platforms(), Vec::new());
    for (name, format) in choices() {
        let count = |bytes: &[u8]| decode_every_way(format, &platforms, bytes);
        let mut ranked: Vec<_> = samples.iter().map(|sample| (count(sample), sample)).collect();
        ranked.sort_by_key(|&(values, _)| std::cmp::Reverse(values));
        let fruitful = ranked.partition_point(|&(values, _)| values > 0);
        if fruitful == 0 {
            unreached.push(name);
        } else {
            ranked.truncate(fruitful.min(24));
        }
        // Long input shows memory or time that grows faster than the input does.
        let best = ranked[0].1;
        for tail in [&best[..], &best[best.len() / 2..], b" "] {
            count(
                &best.iter().chain(tail.iter().cycle()).take(50_000).copied().collect::<Vec<_>>(),
            );
        }
        let own = ranked.into_iter().map(|(_, sample)| sample.clone()).collect();
        check(name, mutated(own), |bytes| {
            decode_every_way(format, &platforms, bytes);
        });
    }
    unreached
}

/// The content of each file under `folder`, cut to `max_len`.
fn files(folder: &Path, max_len: usize) -> Vec<Vec<u8>> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let read = |path: &std::path::PathBuf| match std::fs::read(path) {
        Ok(content) => vec![content[..content.len().min(max_len)].to_vec()],
        Err(_) => files(path, max_len),
    };
    paths.iter().flat_map(read).collect()
}

/// The literals, and the files that tests build and do not write out.
pub fn examples() -> Vec<Vec<u8>> {
    let built = sound_files().into_iter().map(|(_, file)| file);
    literals_of_the_format_tests().into_iter().chain(built).collect()
}

fn literals_of_the_format_tests() -> Vec<Vec<u8>> {
    let mut literals = Vec::new();
    for source in files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats"), usize::MAX) {
        let source = String::from_utf8_lossy(&source).replace("\\\"", "\u{1}");
        for literal in source.split('"').skip(1).step_by(2).filter(|literal| literal.len() >= 12) {
            let text: String = literal.split("\\\n").map(str::trim_start).collect();
            let text = text.replace("\\r", "\r").replace("\\n", "\n").replace('\u{1}', "\"");
            literals.push(hex::decode(text.replace([' ', '\n'], "")).unwrap_or(text.into()));
        }
    }
    literals.sort();
    literals.dedup();
    literals
}

#[test]
fn arbitrary_bytes_harm_no_format() {
    let platforms = platforms();
    for (name, format) in choices() {
        let inputs = prop_oneof![
            vec(any::<u8>(), 0..400),
            vec(b' '..=b'~', 0..200),
            vec(b'+'..=b':', 0..200)
        ];
        check(name, inputs, |bytes| {
            decode_every_way(format, &platforms, bytes);
        });
    }
}

#[test]
fn mutated_examples_harm_no_format() {
    assert_eq!(check_mutations(&examples()), [""; 0], "no example gives values in these");
}

#[test]
#[ignore = "needs the reference corpus"]
fn mutated_real_samples_harm_no_format() {
    let mut samples = files(&corpus("samples"), 2048);
    let messages = corpus_messages("samples/goes-messages/from-hrit-19137211100.dcp");
    samples.extend(messages.iter().map(|message| message.payload().to_vec()));
    let unreached = check_mutations(&samples);
    assert!(["sutron-shef", "nos", "imma"].iter().all(|name| !unreached.contains(name)));
}

#[test]
fn drafts_of_mutated_examples_load() {
    check("draft", mutated(literals_of_the_format_tests()), |bytes| {
        let bytes = &bytes[..bytes.len().min(120)];
        let sent = |(hour, data): (u8, &[u8])| {
            let header = format!("CE00000124204{hour:02}1000G45+0NN049EXE{:05}", data.len());
            Message::goes([header.as_bytes(), data].concat()).unwrap()
        };
        let reversed: Vec<u8> = bytes.iter().rev().copied().collect();
        let messages = [(1, bytes), (2, bytes), (3, &reversed), (5, bytes)].map(sent);
        draft::raw_numbers(&messages[0]);
        for existing in [Arc::default(), platforms()] {
            let toml = draft::Draft::of(&messages, &existing).toml;
            let mut loaded = Platforms::default();
            assert!(loaded.add_file("draft", toml.as_bytes()).is_ok(), "{toml}");
            assert_eq!(loaded.refusals().next(), None, "{toml}");
        }
    });
}

#[test]
fn mutated_settings_are_read_or_refused() {
    check("settings", mutated(vec![SETTINGS.into()]), |bytes| {
        let mut platforms = Platforms::default();
        let problems = platforms.add_file("a.toml", bytes).unwrap_or_else(|problem| vec![problem]);
        assert!(problems.iter().all(|problem| problem.reason.starts_with("a.toml")));
        decode_every_way(None, &Arc::new(platforms), b"B1@@Gt@Gs@SxL");
    });
}
