//! What we ship around the binary: sample settings, systemd's protocol, the container, old data and the code map.
#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod architecture;
mod released;

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use support::*;

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn copy_folder(from: &str, to: &Path) {
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(in_repository(from).join("."))
            .arg(to)
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn every_sample_configuration_is_valid() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder("etc", folder.path());
    fs::write(folder.path().join("upstream.pw"), "secret\n").unwrap();
    let listed = [folder.path().to_owned(), in_repository("docker")]
        .map(|folder| folder.read_dir().unwrap());
    let mut paths: Vec<PathBuf> =
        listed.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    assert_eq!(paths.len(), 6);
    for path in paths {
        run(readout().args(["check", "--config"]).arg(&path).env("POSTGRES_PASSWORD", "secret"))
            .ok();
    }
}

#[test]
fn settings_read_as_people_save_them_and_a_misspelt_key_is_named() {
    let mut server = Server::prepare("");
    let text = "\u{FEFF}# café\r\n\r\n[Server]\r\nAllow_Hello = true\r\n";
    server
        .write("readout.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    let mut command = readout();
    command.env("READOUT_SERVER_MAX_CLIENTS", "7");
    server.launch_with(command);
    let mut wire = Wire::connect(&server.address);
    assert_eq!(wire.ask('a', "testuser"), "testuser 14");
    assert!(wire.ask('c', "").contains("<MaxClients>7<"));

    run(&mut server.command(&["serve", "--config", "bad.toml"]))
        .fails(2, "bad.toml: cannot be read: No such file");
    server.write("bad.toml", "[server]\nallow-helo = true\n");
    run(&mut server.command(&["serve", "--config", "bad.toml"])).fails(2, "allow-helo");
    server.write("bad.toml", "[[job]]\npassword = \"hunter2\n");
    let broken = run(&mut server.command(&["serve", "--config", "bad.toml"]));
    broken.fails(2, "bad.toml: line 2");
    assert!(!broken.stderr.contains("hunter2"));
}

#[test]
fn check_finds_the_settings_that_serve_would_take_from_a_data_folder() {
    let server = Server::prepare("");
    let check = || run(&mut server.command(&["check", "--data", "moved"]));
    check().fails(2, "--config is needed");
    server.write("moved/readout.toml", "[server]\nallow-helo = true\n");
    check().fails(2, "moved/readout.toml: ");
}

#[test]
fn check_warns_of_a_guessed_code_page_in_the_settings_and_in_platform_files() {
    let server = Server::prepare("");
    server.write("readout.toml", b"platforms = 'rivers.toml'\n# \xD0\xE5\xEA\xE0\n");
    server.write("rivers.toml", b"[[platform]]\nid = 'CE0000A1'\nname = '\xD0\xE5\xEA\xE0'\n");
    let check = run(&mut server.command(&["check", "--config", "readout.toml"]));
    check.fails(0, "readout.toml: line 2 is not UTF-8");
    check.fails(0, "rivers.toml: line 3 is not UTF-8");
}

#[test]
fn systemd_hears_of_readiness_life_reloads_and_the_stop() {
    let mut server = Server::prepare("");
    let systemd = UnixDatagram::bind(server.path("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let hear = |word: &str| {
        let mut buffer = [0; 64];
        while !systemd
            .recv(&mut buffer)
            .map(|len| buffer[..len].starts_with(word.as_bytes()))
            .unwrap()
        {}
    };
    let mut command = Command::new("sh");
    command.args(["-c", "WATCHDOG_PID=$$ exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_readout")]);
    command.env("NOTIFY_SOCKET", server.path("notify")).env("WATCHDOG_USEC", "2000000");
    server.launch_with(command);
    hear("READY=1");
    let mut client = server.login("testuser");
    hear("WATCHDOG=1");
    server.write("readout.toml", "[server]\nmax-clients = 9");
    server.signal(Signal::HUP);
    hear("RELOADING=1");
    hear("READY=1");
    assert!(client.ask('c', "").contains("<MaxClients>9<"));
    server.signal(Signal::TERM);
    hear("STOPPING=1");
}

/// The words of the JSON array on the Dockerfile's line that starts with `instruction`.
fn docker_words(instruction: &str) -> Vec<String> {
    let dockerfile = fs::read_to_string(in_repository("docker/Dockerfile")).unwrap();
    let line = dockerfile.lines().find(|line| line.starts_with(instruction)).unwrap();
    serde_json::from_str(&line[line.find('[').unwrap()..]).unwrap()
}

#[test]
#[ignore = "needs curl"]
fn the_images_command_starts_with_its_settings_and_passes_its_health_check() {
    assert_eq!([docker_words("ENTRYPOINT"), docker_words("CMD")].concat(), ["readout", "serve"]);
    let mut server =
        Server::prepare(&fs::read_to_string(in_repository("docker/readout.toml")).unwrap());
    let mut command = readout();
    command.env("READOUT_DATA", server.path("volume")).env("READOUT_HTTP_LISTEN", "127.0.0.1:0");
    server.launch_with(command);
    let http = server.logged_after("http://");
    let check: Vec<String> = docker_words("HEALTHCHECK")
        .iter()
        .map(|word| word.replace("127.0.0.1:7000", http.trim_end_matches('/')))
        .collect();
    run(Command::new(&check[0]).args(&check[1..])).ok();
    assert_eq!(server.terminate(), Some(0));
    assert_ne!(run(Command::new(&check[0]).args(&check[1..])).status, 0);
}

#[test]
fn settings_that_would_lose_data_or_show_a_password_are_refused() {
    let server = Server::prepare("");
    let input = "[[input]]\nname = 'a'\ntype = 'dds'\nservers = '127.0.0.1:1'\nuser = 'me'\n";
    let cases = [
        ("[archive]\nkeep = 31".into(), "spell out its unit"),
        ("[archive]\nkeep = '6M'".into(), "spell out its unit"),
        (format!("{input}password = 73914408"), "put the password in quotes"),
        (format!("{input}addresses = [0xCE000001]"), "put each in quotes"),
        (format!("{input}criteria = 'DAPS_SINCE: now - 1 hour'"), "moves with the clock"),
        (
            "[[job]]\nname = 'a'\nservers = [{ host = 'h', enabled = false }]".into(),
            "every server is disabled",
        ),
        ("[[job]]\nname = 'a'\nto = 'postgres//me:73914408@h/db'".into(), "sqlite:PATH"),
    ];
    for (settings, reason) in cases {
        server.write("readout.toml", settings);
        let check = run(&mut server.command(&["check", "--config", "readout.toml"]));
        check.fails(2, reason);
        assert!(!check.stderr.contains("73914408"));
    }
}
