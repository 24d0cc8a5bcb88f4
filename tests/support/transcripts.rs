//! The recorded conversations of OpenDCS in the reference corpus.

use base64::Engine;
use serde_json::Value;

/// The lines of the transcript whose file name starts so.
pub fn transcript(name: &str) -> Vec<Value> {
    let mut files = super::corpus("dds/transcripts").read_dir().unwrap().map(Result::unwrap);
    let file = files.find(|file| file.file_name().to_str().unwrap().starts_with(name));
    let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn recorded_frame(line: &Value) -> (char, Vec<u8>) {
    let body = base64::prelude::BASE64_STANDARD.decode(line["body_b64"].as_str().unwrap());
    (line["type"].as_str().unwrap().parse().unwrap(), body.unwrap())
}

/// The frames that went one way on one connection.
pub fn frames(name: &str, connection: u64, direction: &str) -> Vec<(char, Vec<u8>)> {
    let is_wanted = |line: &&Value| line["conn"] == connection && line["dir"] == direction;
    transcript(name).iter().filter(is_wanted).map(recorded_frame).collect()
}
