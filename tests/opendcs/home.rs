//! An LRGS's home, and a server to migrate it to.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Finished, Server, Wire, readout, run};

/// The password is `test_pass`.
pub const TEST_USER: &str = "test_user:dds:78F0C690F6438D41BAE4F56436C7A957AA976F69:\n";
pub const QUIET_CONF: &str =
    "archiveDir=$LRGSHOME/archive\nddsBindAddr=127.0.0.1\nnoTimeout=true\n";

pub struct Home {
    folder: tempfile::TempDir,
    /// Its folder is the data folder.
    pub server: Server,
}

impl Home {
    pub fn empty() -> Self {
        let server = Server::prepare("");
        fs::remove_file(server.path("readout.toml")).unwrap();
        Self { folder: tempfile::tempdir().unwrap(), server }
    }

    /// With `test_user`, and these lines after [`QUIET_CONF`].
    pub fn new(conf: &str) -> Self {
        let home = Self::empty();
        home.write("lrgs.conf", format!("{QUIET_CONF}{conf}"));
        home.write(".lrgs.passwd", TEST_USER);
        fs::create_dir_all(home.path("users/test_user")).unwrap();
        fs::create_dir_all(home.path("archive")).unwrap();
        home
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Also checks that the source stays as it was.
    pub fn migrate(&self) -> Finished {
        let before = files_under(self.folder.path());
        let mut command = readout();
        command.arg("migrate").arg("--from").arg(self.folder.path());
        let finished = run(command.arg("--data").arg(self.server.folder()));
        assert!(files_under(self.folder.path()) == before, "the source has changed");
        finished
    }

    pub fn migrated(&self, name: &str) -> String {
        fs::read_to_string(self.server.path(name)).unwrap()
    }

    pub fn users(&self) -> String {
        let listed = run(&mut self.server.command(&["user", "list", "--data", "."])).ok();
        listed
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n")
            .collect()
    }

    pub fn login(&self, user: &str, password: &str) -> Wire {
        let mut wire = Wire::connect(&self.server.address);
        let reply = wire.login(user, password);
        assert!(reply.starts_with(user), "{user}: {reply}");
        wire
    }
}

pub fn files_under(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = walkdir::WalkDir::new(folder).into_iter().map(Result::unwrap);
    let files = entries.filter(|entry| entry.file_type().is_file());
    files
        .map(|file| {
            (file.path().strip_prefix(folder).unwrap().into(), fs::read(file.path()).unwrap())
        })
        .collect()
}

/// The text of each `DcpMsg` element that a search is sent.
pub fn served(wire: &mut Wire, criteria: &str) -> Vec<String> {
    assert_eq!(wire.criteria(&format!("DRS_UNTIL: now + 100 years\n{criteria}")), "Success\0");
    let mut all = Vec::new();
    loop {
        wire.send('r', "");
        let (_, body) = wire.receive().unwrap();
        if body.starts_with(b"?35,") {
            return all;
        }
        all.extend(elements(
            &std::io::read_to_string(flate2::read::GzDecoder::new(&body[..])).unwrap(),
        ));
    }
}

pub fn elements(xml: &str) -> Vec<String> {
    let whole =
        |piece: &str| Some(format!("<DcpMsg {}</DcpMsg>", piece.split_once("</DcpMsg>")?.0));
    xml.split("<DcpMsg ").skip(1).filter_map(whole).collect()
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}
