//! Sends each recorded request to our server and compares the reply with OpenDCS's.
//!
//! Successes must agree byte for byte, errors in their code, and hang-ups in their place. Each test
//! lists the replies in which we differ on purpose; `docs/reference/protocol.md` gives the reasons.

use std::collections::HashMap;
use std::io::{Read, Write};

use readout::proto::auth::{HashAlgorithm, Secret, SessionKey};
use readout::proto::{Timestamp, time};

use crate::recorded::{self, PASSWORDS};
use crate::support::*;

/// One connection's password login, as recorded and as made again for today's clock.
#[derive(Default)]
struct Renewal {
    times: Option<(String, String)>,
    keys: Option<(SessionKey, SessionKey)>,
}

impl Renewal {
    fn hello(&mut self, body: &str, password: &str, shift: i64) -> Option<String> {
        let mut words: Vec<String> = body.split(' ').map(str::to_owned).collect();
        let then = time::parse_compact(words.get(1)?.as_bytes())?;
        let now = Timestamp::from_second(then.as_second() + shift).ok()?;
        let algorithm =
            if words[2].len() == 64 { HashAlgorithm::Sha256 } else { HashAlgorithm::Sha1 };
        let secret = Secret::from_password(&words[0], password);
        self.keys = Some((
            secret.session_key(algorithm, &words[0], then),
            secret.session_key(algorithm, &words[0], now),
        ));
        self.times = Some((words[1].clone(), time::compact(now)));
        let proof = secret.authenticator(algorithm, &words[0], now);
        words[2] = if words[2] == words[2].to_lowercase() { proof.to_lowercase() } else { proof };
        words[1] = time::compact(now);
        Some(words.join(" "))
    }

    fn user_command(&self, body: &str) -> Option<String> {
        let (recorded, ours) = self.keys.as_ref()?;
        let encrypted = body.split(' ').nth(2)?;
        Some(body.replace(encrypted, &ours.encrypt(&recorded.decrypt(encrypted)?)))
    }
}

fn unpack(letter: char, body: Vec<u8>) -> String {
    let mut text = Vec::new();
    match (letter, body.first()) {
        ('r' | 'h', Some(0x1F)) => {
            flate2::read::GzDecoder::new(&body[..]).read_to_end(&mut text).unwrap();
        }
        (_, Some(b'?')) => text = body.split(|&byte| byte == b',').next().unwrap().to_vec(),
        // These describe the server itself, so only their success can agree.
        ('c' | 'o' | 'p', _) if !body.starts_with(b"netlist") => {}
        _ => text = body,
    }
    text.into_iter().map(char::from).collect()
}

/// Returns a line for each difference: the connection, then OpenDCS's reply and ours.
fn replay(number: u32, server: &Server) -> Vec<String> {
    let mut connections: HashMap<u64, (Wire, Renewal)> = HashMap::new();
    let (mut differences, mut shift, mut compared) = (Vec::new(), 0, 0);
    // Blocks are cut at other places, so what counts is what a connection got in all.
    let mut blocks: HashMap<u64, (String, String)> = HashMap::new();
    for line in &transcript(&format!("{number:02}-")) {
        let id = line["conn"].as_u64().unwrap();
        // These two were made with an unrecorded wrong password, and against other settings.
        if number == 20 && id > 5 {
            continue;
        }
        if line["event"] == "open" {
            shift = Timestamp::now().as_second()
                - line["utc"].as_str().unwrap().parse::<Timestamp>().unwrap().as_second();
            connections.insert(id, (Wire::connect(&server.address), Renewal::default()));
        }
        let (wire, renewal) = connections.get_mut(&id).unwrap();
        let mut differ = |theirs: &str, ours: &str| {
            let short = |text: &str| {
                text.split(['\0', '\n'])
                    .next()
                    .unwrap()
                    .trim_end()
                    .chars()
                    .take(12)
                    .collect::<String>()
            };
            compared += 1;
            if theirs != ours {
                differences.push(format!("{id}: {} -> {}", short(theirs), short(ours)));
            }
        };
        match (line["event"].as_str(), line["dir"].as_str()) {
            (Some("raw_c2s"), _) => {
                wire.0.write_all(line["text"].as_str().unwrap().as_bytes()).unwrap()
            }
            (Some("server_fed"), _) => {
                server.import(recorded::matching("REALTIME"));
                // As in the recording, the next "now" is in a later second.
                let fed = Timestamp::now().as_second();
                eventually("the next second", || {
                    (Timestamp::now().as_second() > fed).then_some(())
                });
            }
            // In proxied recordings the client's close is passed on before the server's.
            (Some("server_closed" | "client_closed"), _) if number >= 20 => {}
            (Some(event @ ("server_closed" | "client_closed")), _) => {
                wire.send('i', "");
                let ours = wire.receive().map_or("closed".into(), |(letter, body)| {
                    if letter == 'i' { "open".into() } else { unpack(letter, body) }
                });
                differ(if event == "server_closed" { "closed" } else { "open" }, &ours);
            }
            (_, Some("c2s")) => {
                let (letter, body) = recorded_frame(line);
                let text = String::from_utf8_lossy(&body);
                let noted = line["note"]
                    .as_str()
                    .and_then(|note| note.split_once("password "))
                    .map(|(_, password)| password);
                let known = PASSWORDS
                    .iter()
                    .find(|(name, _)| text.starts_with(name))
                    .map(|(_, password)| *password);
                let renewed = match letter {
                    'm' => renewal.hello(&text, noted.or(known).unwrap_or_default(), shift),
                    'u' => renewal.user_command(&text),
                    _ => None,
                };
                wire.send(letter, renewed.map_or(body.clone(), String::into_bytes));
            }
            (_, Some("s2c")) => {
                let (letter, body) = recorded_frame(line);
                let theirs = unpack(letter, body);
                let Some((our_letter, body)) = wire.receive() else {
                    differ(&theirs, "closed");
                    continue;
                };
                assert_eq!(our_letter, letter);
                let ours = unpack(letter, body);
                let ours = renewal
                    .times
                    .iter()
                    .filter(|_| letter == 'm')
                    .fold(ours, |ours, (then, now)| ours.replace(now, then));
                // Neither users nor their properties come in a fixed order.
                let sorted = |text: &str| {
                    let mut words: Vec<String> = text
                        .split([' ', ',', '\n'])
                        .filter(|word| word.len() > 1)
                        .map(str::to_owned)
                        .collect();
                    words.sort();
                    words
                };
                match letter {
                    'n' => {
                        let (all_theirs, all_ours) = blocks.entry(id).or_default();
                        for (all, reply) in [(all_theirs, theirs), (all_ours, ours)] {
                            if !all.ends_with(&reply) {
                                *all += &reply;
                            }
                        }
                    }
                    'u' if sorted(&theirs.replace("local=true", "")) == sorted(&ours) => {
                        differ("", "")
                    }
                    _ => differ(&theirs, &ours),
                }
            }
            _ => {}
        }
    }
    assert!(compared > 0);
    let mut blocks: Vec<_> = blocks.into_iter().collect();
    blocks.sort();
    for (id, (theirs, ours)) in blocks {
        // A connection that stopped after one block got more or less of the archive from us.
        let stopped_early = !theirs.contains("?35") && !theirs.contains("?11");
        if theirs != ours && !(stopped_early && theirs.starts_with(&ours)) {
            differences.push(format!("{id}: blocks of {} bytes -> {}", theirs.len(), ours.len()));
        }
    }
    differences
}

#[track_caller]
fn agrees(number: u32, differences: &[&str]) {
    assert_eq!(replay(number, &recorded::server("allow-hello = true")), differences);
}

#[test]
#[ignore = "needs the reference corpus"]
fn hello() {
    // An unknown user is not told so.
    agrees(1, &["7: ?46 -> ?47"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn password_login() {
    // The same; lower-case hex is accepted; an empty hello gets a reply.
    agrees(
        2,
        &["6: ?46 -> ?47", "10: ?47 -> testuser 263", "10: closed -> open", "13: closed -> ?46"],
    );
}

#[test]
#[ignore = "needs the reference corpus"]
fn strict_login() {
    assert_eq!(replay(3, &recorded::server("require-sha256 = true")), [""; 0]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn requests_before_a_login() {
    agrees(4, &[]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn criteria() {
    // A line that ends at its colon gets the code of its keyword.
    agrees(5, &["8: ?34 -> ?17"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn network_lists() {
    // A fresh upload's names are known, shared lists can be fetched, and padding is no part of a name.
    let padded = [
        "2: spaced.nl -> spaced.nl",
        "2: spaced.nl    -> spaced.nl",
        "2: ?52 -> spaced.nl",
        "2: ?52 -> Success",
    ];
    agrees(6, &[["1: ?31 -> Success", "1: ?52 -> shared.nl"].as_slice(), &padded].concat());
}

#[test]
#[ignore = "needs the reference corpus"]
fn single_messages_blocks_extended_blocks_and_the_rest() {
    let server = recorded::server("allow-hello = true");
    for number in [7, 8, 9, 15] {
        assert_eq!(replay(number, &server), [""; 0], "transcript {number}");
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_time() {
    // After `DRS_SINCE: last`, OpenDCS sends its last message again and we do not.
    agrees(10, &["4: blocks of 53 bytes -> 3"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn iridium() {
    let server = recorded::server("allow-hello = true");
    server.import_history(recorded::matching("ID="));
    // OpenDCS gives this message other flags when it is found by address. Blocks hold no Iridium.
    assert_eq!(replay(11, &server), ["4: <MsgBlock> -> <MsgBlock>", "3: blocks of 267 bytes -> 3"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn user_administration() {
    // An empty password is refused.
    agrees(13, &["1: Set DDS user -> ?54"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn the_java_client_library_and_commands() {
    agrees(20, &[]);
    agrees(21, &[]);
}
