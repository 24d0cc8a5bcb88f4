use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use base64::Engine;
use serde_json::{Value, json};

use super::conformance::{self, Reading, Rig};
use super::databases::Nats;
use super::folder::{message_bytes, parse_exactly, readings_of};
use super::*;

/// Reads the stream over a bare socket.
struct Stream<'a>(&'a Nats, String);

/// A published message, with its parts joined.
struct Letter {
    subject: String,
    headers: String,
    body: Value,
    sequence: u64,
}

impl Stream<'_> {
    fn ask(&self, what: &str, question: &Value) -> Value {
        let mut socket = TcpStream::connect(("127.0.0.1", self.0.port)).unwrap();
        socket.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        let (subject, question) =
            (format!("$JS.API.STREAM.{what}.{}", self.1), question.to_string());
        let (inbox, len) = (format!("answer{}", fastrand::u64(..)), question.len());
        let request = format!(
            "CONNECT {{}}\r\nSUB {inbox} 1\r\nPUB {subject} {inbox} {len}\r\n{question}\r\n"
        );
        socket.write_all(request.as_bytes()).unwrap();
        let mut input = BufReader::new(socket);
        let start = (&mut input).lines().map(Result::unwrap).find(|line| line.starts_with("MSG"));
        let len = start.unwrap().rsplit(' ').next().unwrap().parse().unwrap();
        serde_json::from_reader(input.take(len)).unwrap()
    }

    fn letters(&self) -> Vec<Letter> {
        let last = self.ask("INFO", &json!({}))["state"]["last_seq"].as_u64().unwrap();
        let (mut letters, mut body) = (Vec::new(), String::new());
        for sequence in 1..=last {
            let found = &self.ask("MSG.GET", &json!({ "seq": sequence }))["message"];
            let Some(subject) = found["subject"].as_str().map(str::to_owned) else { continue };
            let text = |key: &str| {
                let bytes =
                    base64::engine::general_purpose::STANDARD.decode(found[key].as_str().unwrap());
                String::from_utf8(bytes.unwrap()).unwrap()
            };
            body += &text("data");
            let words: Vec<_> = subject.split('.').collect();
            if words[1] != "parts" || words[3] == words[4] {
                let body = parse_exactly(&std::mem::take(&mut body));
                letters.push(Letter { subject, headers: text("hdrs"), body, sequence });
            }
        }
        letters
    }
}

impl Rig for Stream<'_> {
    fn target(&self) -> Target {
        target(&format!("{}?stream={}", self.0.url(), self.1))
    }

    fn messages(&self) -> Vec<Vec<u8>> {
        let letters = self.letters();
        let messages = letters.iter().map(|letter| &letter.body["message"]);
        messages.filter(|message| !message.is_null()).map(message_bytes).collect()
    }

    /// A stream holds each message with all its values, so here the reader picks among the repeats.
    fn readings(&self) -> Vec<Reading> {
        let mut best = BTreeMap::new();
        for letter in self.letters() {
            for (index, record) in letter.body["records"].as_array().unwrap().iter().enumerate() {
                for reading in readings_of(record) {
                    let keys = ["platform", "kind", "time", "latitude", "longitude", "depth"];
                    let origin = record["time"].is_null().then_some((letter.sequence, index));
                    let identity =
                        (keys.map(|key| record[key].to_string()), reading[1].clone(), origin);
                    let rank =
                        ["good", "suspect", "missing"].iter().position(|&it| it == reading[3]);
                    let held = best.entry(identity).or_insert((rank, reading.clone()));
                    if rank < held.0 {
                        *held = (rank, reading);
                    }
                }
            }
        }
        best.into_values().map(|(_, reading)| reading).collect()
    }
}

#[test]
#[ignore = "needs nats-server"]
fn conforms() {
    let server = Nats::start();
    conformance::run(|name| Stream(&server, name.to_owned()));
}

#[test]
#[ignore = "needs nats-server"]
fn copies_are_known_after_the_duplicate_window_and_a_crash() {
    let mut server = Nats::start();
    let stream = Stream(&server, "S".into());
    let window = json!({ "name": "S", "subjects": ["s.>"], "duplicate_window": 100_000_000 });
    assert_eq!(stream.ask("CREATE", &window)["error"], Value::Null);
    let file = Message::named("f".parse().unwrap(), jiff::Timestamp::UNIX_EPOCH, "log").unwrap();
    let batch: Vec<_> = (0..600).map(|n| goes(n * 10, '?', "a")).chain([file]).map(raw).collect();
    let mut sink = stream.open();
    assert_eq!(commit(&mut sink, &batch), (601, 0, 0));
    server.kill();
    assert!(sink.commit(&[raw(goes(9000, 'G', "a"))], Some("lost")).is_err());
    drop(sink);
    server.restart();

    let stream = Stream(&server, "S".into());
    let mut sink = stream.open();
    assert_eq!(sink.state().unwrap().unwrap(), "cursor");
    assert_eq!(commit(&mut sink, &batch), (0, 0, 601));
    assert_eq!(commit(&mut sink, &[decoded(goes(11, 'G', "bB1@@Gt@Gs"))]), (0, 1, 0));
    let letters = stream.letters();
    let last = letters.last().unwrap();
    assert_eq!((letters.len(), &*last.subject), (601, "s.messages.CE3E13BC"));
    assert!(
        last.headers.contains("Nats-Msg-Id: ") && last.headers.contains("Readout-Replaces: 2\r")
    );
    assert!(last.body["problem"].as_str().unwrap().contains("sensors"), "{}", last.body);
}

#[test]
#[ignore = "needs nats-server"]
fn a_password_and_tls_are_used() {
    let folder = tempfile::TempDir::new().unwrap();
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let [cert, key] = ["cert", "key"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&cert, made.cert.pem()).unwrap();
    std::fs::write(&key, made.signing_key.serialize_pem()).unwrap();
    let server =
        Nats::start_with(&["--user", "me", "--pass", "p@ss", "--tlscert", &cert, "--tlskey", &key]);
    let url =
        |password: &str| format!("nats://me:{password}@127.0.0.1:{}?ca-file={cert}", server.port);
    assert_eq!(
        commit(&mut target(&url("p%40ss")).open("job").unwrap(), &[raw(goes(0, 'G', "a"))]),
        (1, 0, 0)
    );
    assert!(failure(target(&url("wrong")).check()).contains("authorization"));
    let untrusted = url("p%40ss").split('?').next().unwrap().to_owned();
    assert!(failure(target(&untrusted).check()).contains("certificate"));
}
