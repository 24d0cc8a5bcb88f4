//! `readout decode --to` and `readout redecode`.

use std::fs;

use tempfile::TempDir;

use crate::support::{Finished, corpus, message, readout, run};

struct Folder(TempDir);

impl Folder {
    /// `in.dcp` has a message that needs no settings, and one that needs `creek.toml`.
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let messages = message("CE0000A1", 60, "\":HG 0 #15 10.50 -0.25")
            + &message("CE0000B2", 60, "bB1@@Gt");
        folder.write("in.dcp", &messages);
        folder.set_scale("0.01");
        folder
    }

    fn set_scale(&self, scale: &str) {
        let sensor = format!("{{ name = 'stage', count = 1, interval = '15m', scale = {scale} }}");
        self.write(
            "creek.toml",
            &format!("[[platform]]\nid = 'CE0000B2'\nformat = 'sutron-b'\nsensors = [{sensor}]"),
        );
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn run(&self, arguments: &str) -> Finished {
        run(readout().current_dir(self.0.path()).args(arguments.split(' ')))
    }

    fn column(&self, query: &str) -> Vec<String> {
        let database = rusqlite::Connection::open(self.0.path().join("a.db")).unwrap();
        let mut query = database.prepare(query).unwrap();
        query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    fn values(&self) -> Vec<String> {
        self.column("SELECT parameter || ' ' || value_text FROM observations ORDER BY 1")
    }
}

#[test]
fn loading_a_message_file_twice_adds_nothing() {
    let folder = Folder::new();
    let first = folder.run("decode --to a.db in.dcp");
    assert_eq!(first.ok(), "");
    assert!(first.stderr.contains("sqlite:a.db: added 2 values and 2 messages;"), "{first:?}");
    let second = folder.run("decode --to sqlite:a.db in.dcp");
    assert!(
        second.stderr.contains("added 0 values and 0 messages; 0 replaced a worse copy, 2 already")
    );
    assert_eq!(folder.values(), ["HG -0.25", "HG 10.50"]);
    assert_eq!(folder.column("SELECT platform FROM messages WHERE problem > ''"), ["CE0000B2"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn a_real_data_file_is_stored_as_it_is_printed() {
    let folder = Folder::new();
    let decode = |flags: &[&str]| {
        let mut command = readout();
        command.current_dir(folder.0.path()).args(["decode", "--as", "imma"]).args(flags);
        run(command.arg(corpus("samples/imma1/d730-1776-10.imma"))).ok()
    };
    let printed = decode(&[]);
    let row = |row: csv::Result<csv::StringRecord>| {
        let row = row.unwrap();
        [&row[2], &row[3], row[4].trim_start_matches('\'')].join("|")
    };
    let mut expected: Vec<_> =
        csv::Reader::from_reader(printed.as_bytes()).records().map(row).collect();
    expected.sort();
    assert!(expected.len() > 100);
    for _ in 0..2 {
        decode(&["--to", "a.db"]);
        let query = "SELECT format('%s|%s|%s', time, parameter, value_text) FROM observations \
            WHERE message_id IS NULL ORDER BY 1";
        assert_eq!(folder.column(query), expected);
    }
}

#[test]
fn redecoding_follows_the_settings() {
    let folder = Folder::new();
    folder.run("decode --to a.db in.dcp").ok();
    folder.run("redecode --to a.db --platforms creek.toml --failed").ok();
    assert_eq!(folder.values(), ["HG -0.25", "HG 10.50", "stage 5.00"]);
    assert!(folder.column("SELECT problem FROM messages WHERE problem NOTNULL").is_empty());

    folder.set_scale("0.1");
    for passing_over in
        ["--failed", "--address CE0000A1", "--since 2024-07-23", "--until 2024-07-22"]
    {
        folder.run(&format!("redecode --to a.db --platforms creek.toml {passing_over}")).ok();
        assert_eq!(folder.values()[2], "stage 5.00");
    }
    folder.run("redecode --to a.db --platforms creek.toml").ok();
    assert_eq!(folder.values(), ["HG -0.25", "HG 10.50", "stage 50.0"]);

    assert!(folder.run("redecode --to a.db").stderr.contains("kept the old values of 1 message"));
    assert_eq!(folder.values().len(), 3);
    folder.run("redecode --to a.db --discard").ok();
    assert_eq!(folder.values(), ["HG -0.25", "HG 10.50"]);
}

#[test]
fn redecoding_a_job_leaves_other_platforms_alone() {
    let folder = Folder::new();
    folder.run("decode --to a.db in.dcp").ok();
    let job = |address: &str| {
        format!(
            "[[job]]\nname = '{address}'\naddresses = '{address}'\nplatforms = 'creek.toml'\nto = 'a.db'\n"
        )
    };
    folder.write("readout.toml", &(job("CE0000A1") + &job("CE0000B2")));
    folder.run("redecode --config readout.toml --job CE0000A1").ok();
    assert_eq!(folder.values().len(), 2);
    folder.run("redecode --config readout.toml --job CE0000B2").ok();
    assert_eq!(folder.values()[2], "stage 5.00");
    folder.run("redecode --config readout.toml --job other").fails(2, "no job is named \"other\"");
}

#[test]
fn a_sink_that_cannot_be_used_is_named() {
    let folder = Folder::new();
    folder.run("decode --to mysql://a in.dcp").fails(2, "--to: unknown kind of storage");
    folder
        .run("decode --to creek.toml in.dcp")
        .fails(1, "sqlite:creek.toml: file is not a database");
    folder.run("redecode --to typo.db").fails(1, "sqlite:typo.db: nothing is stored there");
    assert!(!folder.0.path().join("typo.db").exists());
}
