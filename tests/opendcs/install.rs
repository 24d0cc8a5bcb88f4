//! Return and install configuration. Every input here is switched off or aimed at the test's own socket.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;

use crate::home::assert_has;
use crate::support::{Server, Wire, corpus, eventually};

const SETTINGS: &str = r#"# Our server.
[server]
Max_Clients = 40  # enough for us

# The national servers.
[[input]]
name = "upstream"
type = "dds"
enabled = false
servers = ["a.invalid", { host = "b.invalid:16004", tls = "off" }]
user = "me"
password = "Hush-pw-1"
tls = "starttls"
margin = "5m"

[[input]]
name = "roof"
type = "damsnt"
enabled = false
connect = "roof.invalid"
"#;

struct Admin {
    server: Server,
    wire: Wire,
}

impl Admin {
    fn of(settings: &str) -> Self {
        let server = Server::start(settings);
        server.add_user("boss", &["--admin"]);
        Self { wire: server.login("boss"), server }
    }

    fn get(&mut self, name: &str) -> String {
        let reply = self.wire.ask('p', name);
        assert!(reply.starts_with(name), "{reply}");
        reply[64..].to_owned()
    }

    /// Installs the returned file with one piece of it replaced.
    #[track_caller]
    fn edit(&mut self, name: &str, old: &str, new: &str) -> String {
        let text = self.get(name);
        assert_has(&text, &[old]);
        self.wire.ask_named('q', name, &text.replacen(old, new, 1))
    }

    fn settings(&self) -> String {
        fs::read_to_string(self.server.path("readout.toml")).unwrap()
    }
}

#[test]
fn what_was_returned_installs_and_changes_nothing() {
    for settings in ["", SETTINGS] {
        let mut admin = Admin::of(settings);
        for name in ["lrgs", "ddsrecv", "DRGS", "networkDcp"] {
            assert!(!admin.get(name).contains("Hush"));
            assert_eq!(admin.edit(name, "", ""), name);
        }
        let defaults = "archiveDir=.\nddsNetlistDir=$LRGSHOME/netlist\nddsAllowAdmin=false\n\
            htmlStatusSeconds=10\nmaxDownlinks=32\ntimeoutSeconds=90\nlritPort=17010\nlritHeaderType=6\n\
            iridiumPort=10800\niridiumIEInPayload=true\nnoaaport.port=0\nnoaaportReceiverType=marta\n\
            edlIngestDirectory=$LRGSHOME/edl-incoming\nmergeTimeThreshold=5\nenableDomsatRecv=false\n\
            domsatTimeout=60\npdtUrl=https\\://example.org/pdts\nhritInputDir=\n";
        assert_eq!(admin.edit("lrgs", "", &format!("#Saved\r\n{defaults}")), "lrgs");
        assert_eq!(admin.settings(), settings);
    }
}

#[test]
fn returned_files_state_our_settings() {
    let mut admin = Admin::of(SETTINGS);
    assert_has(&admin.get("lrgs"), &["numDayFiles=31\n", "Clients=40\n", "ddsRequireAuth=true\n"]);
    let first = "  <connection number=\"0\" host=\"a.invalid\">\n    <name>a.invalid</name>\n    \
        <port>16003</port>\n    <use-tls>START_TLS</use-tls>\n    <enabled>false</enabled>\n    \
        <username>me</username>\n    <authenticate>true</authenticate>\n    \
        <hasDomsatSeqNums>false</hasDomsatSeqNums>\n    <acceptARMs>true</acceptARMs>\n    \
        <group>primary</group>\n  </connection>\n";
    assert_has(&admin.get("ddsrecv"), &[first, "<port>16004<", "<use-tls>NONE<"]);
    assert_has(&admin.get("drgs"), &["host=\"roof.invalid\"", "<msgport>17010<"]);
}

#[test]
fn an_install_takes_effect_and_keeps_comments() {
    let mut admin = Admin::of(SETTINGS);
    let path = admin.server.path("readout.toml");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    assert_eq!(admin.edit("lrgs", "ddsMaxClients=40", "ddsMaxClients=41"), "lrgs");
    assert_eq!(admin.settings(), SETTINGS.replace("40", "41"));
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(admin.edit("lrgs", "ddsRequireAuth=true", "ddsRequireAuth=false"), "lrgs");
    assert_eq!(Wire::connect(&admin.server.address).ask('a', "testuser"), "testuser 14");
    assert_eq!(admin.edit("lrgs", "", "iridiumPort=10801\n"), "lrgs");
    assert_eq!(admin.edit("lrgs", "damsNtTimeout=30", "damsNtTimeout=45"), "lrgs");
    assert_eq!(admin.edit("drgs", "<name>roof", "<name>R&amp;D \"roof\""), "drgs");
    assert_eq!(admin.edit("ddsrecv", "<name>a.invalid", "<name>MAIN"), "ddsrecv");
    admin.wire.ask_named('q', "netlist:gauges.nl", "CE3E13BC\n");
    assert_eq!(
        admin.edit("ddsrecv", "<timeout>", "<networkList>gauges</networkList><timeout>"),
        "ddsrecv"
    );
    for name in ["netlist:gauges.nl", "netlist-delete:gauges.nl"] {
        assert_has(&admin.wire.ask_named('q', name, ""), &["selects its platforms by this list"]);
    }
    let kept = ["# Our server.", "# The national servers.", "margin = \"5m\"", "Hush-pw-1"];
    let new =
        ["'R&D \"roof\"'", "\"45s\"", "127.0.0.1:10801", "[\"readout-data/netlists/gauges.nl\"]"];
    assert_has(&admin.settings(), &[kept, new].concat());
    assert_eq!(admin.wire.ask_named('q', "drgs", "<drgsconf/>"), "drgs");
    assert!(!admin.settings().contains("roof"));
}

#[test]
fn a_server_that_is_written_without_a_list_is_returned_and_kept() {
    let mut admin = Admin::of(
        "[[input]]\nname = 'up'\ntype = 'dds'\nenabled = false\nservers = 'a.invalid'\nuser = 'me'\n",
    );
    assert_has(&admin.get("ddsrecv"), &["host=\"a.invalid\""]);
    let added = "<connection number='9' host='b.invalid'><enabled>false</enabled>\
                 <acceptARMs>true</acceptARMs></connection></ddsrecvconf>";
    assert_eq!(admin.edit("ddsrecv", "</ddsrecvconf>", added), "ddsrecv");
    assert_has(&admin.settings(), &["a.invalid:16003", "b.invalid:16003"]);
}

#[test]
fn a_list_that_the_server_needs_in_order_to_start_cannot_be_deleted() {
    let mut admin = Admin::of("");
    let upstream = TcpListener::bind("127.0.0.1:0").unwrap();
    let peer = upstream.local_addr().unwrap();
    let path = "'readout-data/netlists/gauges.nl'";
    admin.wire.ask_named('q', "netlist:gauges.nl", "CE3E13BC\n");
    for settings in [
        format!("[[job]]\nname = 'a'\nto = 'sqlite:a.db'\nnetlists = [{path}]"),
        format!(
            "[[input]]\nname = 'a'\ntype = 'dds'\nservers = '{peer}'\nuser = 'me'\nnetlists = {path}"
        ),
    ] {
        admin.server.reload(&settings);
        let reply = admin.wire.ask_named('q', "netlist-delete:gauges.nl", "");
        assert_has(&reply, &["selects its platforms by this list"]);
    }
}

#[test]
fn a_new_host_is_reached_but_gets_no_stored_password() {
    let mut admin = Admin::of(SETTINGS);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let connection = |authenticates: bool| {
        format!(
            "<connection number='9' host='127.0.0.1'><port>{port}</port><username>me</username>\
             <authenticate>{authenticates}</authenticate><acceptARMs>y</acceptARMs></connection><timeout>"
        )
    };
    assert_has(&admin.edit("ddsrecv", "<timeout>", &connection(true)), &["no password is stored"]);
    assert_eq!(admin.edit("ddsrecv", "<timeout>", &connection(false)), "ddsrecv");
    listener.set_nonblocking(true).unwrap();
    let (socket, _) = eventually("the input to connect", || listener.accept().ok());
    assert_eq!(Wire::over(socket).receive(), Some(('a', b"me 14".to_vec())));
    assert_has(&admin.server.log(), &["changed the settings", &format!("<port>{port}<")]);
}

#[test]
fn what_cannot_take_effect_is_refused_with_the_reason() {
    let mut admin = Admin::of(SETTINGS);
    let cases = [
        ("lrgs", "ddsListenPort=0", "ddsListenPort=1", "set by a flag"),
        ("lrgs", "ddsMaxClients=40", "ddsMaxClients=0", "from 1 to 100000"),
        ("lrgs", "", "ddsMaxClient=5\n", "no such setting"),
        ("lrgs", "", "doPdtValidation=true\n", "platform table"),
        ("lrgs", "", "timeoutSeconds=5\n", "timeoutSeconds would have no effect"),
        ("lrgs", "", "ddsNetlistDir=elsewhere\n", "only on the server"),
        ("lrgs", "", "hritInputDir=elsewhere\n", "only on the server"),
        ("lrgs", "edlIngestEnable=false", "edlIngestEnable=true", "set up on the server"),
        ("lrgs", "TlsMode=NONE", "TlsMode=TLS", "PEM files"),
        ("lrgs", "", "a=\\u12\n", "line 1"),
        ("ddsrecv", "host=\"a.invalid\"", "host=\"c.invalid\"", "no password is stored"),
        ("ddsrecv", "<port>16003", "<port>16005", "no password is stored"),
        ("ddsrecv", "START_TLS", "NONE", "clear text"),
        ("ddsrecv", "<acceptARMs>true", "<acceptARMs>false", "whole group"),
        (
            "ddsrecv",
            "<timeout>",
            "<networkList>../../log</networkList><timeout>",
            "not a shared list",
        ),
        ("ddsrecv", "</ddsrecvconf>", "", "never closed"),
        ("drgs", "<name>roof", "<name>upstream", "used twice"),
        ("drgs", "<msgport>17010", "<msgport>70000", "out of range"),
        ("drgs", "<evtenabled>false", "<evtenabled>true", "evtenabled"),
        ("networkDcp", "</", "<connection number='0' host='x.invalid'/></", "network DCPs"),
    ];
    for (name, old, new, reason) in cases {
        assert_has(&admin.edit(name, old, new), &["?52,0,not installed: ", reason]);
    }
    assert_has(&admin.wire.ask_named('q', "lrgs", "\n"), &["empty"]);
    fs::set_permissions(admin.server.path("readout.toml"), fs::Permissions::from_mode(0o444))
        .unwrap();
    assert_has(&admin.edit("lrgs", "Clients=40", "Clients=41"), &["cannot be written"]);
    assert_eq!(admin.settings(), SETTINGS);
    assert_has(&admin.get("lrgs"), &["Clients=40"]);
}

#[test]
fn how_the_server_was_started_can_bar_an_install() {
    let cases = [
        ("--listen 127.0.0.1:0", "Clients=2000", "Clients=9", "without a configuration file"),
        ("--config readout.toml", "Port=0", "Port=1", "needs a restart"),
        ("--config readout.toml", "hideHostNames=true", "hideHostNames=false", "READOUT_ variable"),
    ];
    for (flags, old, new, reason) in cases {
        let mut server = Server::prepare("[server]\nlisten = '127.0.0.1:0'");
        server.add_user("boss", &["--admin"]);
        let mut command = std::process::Command::new("sh");
        command.env_clear().env("READOUT_SERVER_HIDE_HOSTS", "true");
        command.args([
            "-c",
            &format!("exec \"$0\" serve --http off {flags}"),
            env!("CARGO_BIN_EXE_readout"),
        ]);
        server.launch_with(command);
        let mut admin = Admin { wire: server.login("boss"), server };
        assert_eq!(admin.edit("lrgs", "", ""), "lrgs");
        assert_has(&admin.edit("lrgs", old, new), &[reason]);
    }
}

#[test]
fn the_status_tools_defaults_for_its_own_logs_and_serial_port_are_let_through() {
    let mut admin = Admin::of("");
    let saved = "numDayFiles=40\ndqmSerialPort=COM1\nmaxLogSize=20000000\nnumOldLogs=0";
    assert_eq!(admin.edit("lrgs", "numDayFiles=31", saved), "lrgs");
    assert_has(&admin.settings(), &["keep = \"40d\""]);
}

/// A recorded body for a server that listens on any port and runs no input.
fn recorded(path: &str) -> String {
    let body = fs::read_to_string(corpus(path)).unwrap().replace("<enabled>true", "<enabled>false");
    let tamed = |line: &str| match line.split_once('=') {
        Some(("ddsListenPort", _)) => "ddsListenPort=0\n".to_owned(),
        Some((key @ ("iridiumEnabled" | "noaaportEnabled" | "edlIngestEnable"), _)) => {
            format!("{key}=false\n")
        }
        _ => format!("{line}\n"),
    };
    body.lines().map(tamed).collect()
}

#[test]
#[ignore = "needs the reference corpus"]
fn what_the_status_tool_saves_is_installed() {
    let folder = "[[input]]\nname = 'edl'\ntype = 'directory'\nenabled = false\npath = 'edl'\n\
        [[input]]\nname = 'roof'\ntype = 'damsnt'\nenabled = false\nconnect = 'roof.invalid'";
    for (settings, file, days) in [(folder, "rtstat", 40), ("", "newer-library", 31)] {
        let mut admin = Admin::of(settings);
        let body = recorded(&format!("cases/opendcs/rtstat-install-refused/sent-by-{file}.conf"));
        assert_eq!(admin.wire.ask_named('q', "lrgs", &body), "lrgs");
        assert_has(&admin.get("lrgs"), &[&format!("numDayFiles={days}\n"), "ddsMaxClients=2000\n"]);
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn bodies_from_opendcs_come_back_byte_for_byte() {
    let login = "[[input]]\nname = 'up'\ntype = 'dds'\nenabled = false\nservers = ['127.0.0.1:21003']\n\
                 user = 'relay'\npassword = 'Hush-pw-1'";
    for file in ["ddsrecv", "ddsrecv-with-list", "drgs", "networkDcp"] {
        let name = file.trim_end_matches("-with-list");
        let mut admin = Admin::of(login);
        admin.server.write("readout-data/netlists/half.nl", "CE000010\n");
        let body = recorded(&format!("dds/recordings/opendcs-admin-bodies/install-{file}.xml"));
        assert_eq!(admin.wire.ask_named('q', name, &body), name);
        assert_eq!(admin.get(name), body, "{file}");
    }
}

/// OpenDCS's library writes its keys in the order of a hash table, and has many that we have not.
#[test]
#[ignore = "needs the reference corpus"]
fn each_line_of_lrgs_conf_comes_back_as_opendcs_wrote_it() {
    let mut admin = Admin::of("");
    let body = recorded("dds/recordings/opendcs-admin-bodies/install-lrgs-unchanged.txt");
    // Folders to watch can be set up only on the server.
    let is_of_folder = |line: &&str| line.starts_with("edl") || line.starts_with("hrit");
    let body: String = body.split_inclusive('\n').filter(|line| !is_of_folder(line)).collect();
    assert_eq!(admin.wire.ask_named('q', "lrgs", &body), "lrgs");
    let returned = admin.get("lrgs");
    let key = |line: &str| line.split_once('=').map(|(key, _)| key.to_owned());
    let theirs =
        |ours: &str| body.lines().find(|line| key(line).is_some() && key(line) == key(ours));
    let (ours, theirs): (Vec<_>, Vec<_>) =
        returned.lines().filter_map(|ours| Some((ours, theirs(ours)?))).unzip();
    assert_eq!(ours, theirs);
    assert!(ours.len() >= 12, "{returned}");
}

#[test]
#[ignore = "needs the reference corpus"]
fn an_outage_from_opendcs_comes_back_byte_for_byte_with_its_number() {
    let mut admin = Admin::of("");
    let body = recorded("dds/recordings/opendcs-admin-bodies/assert.bin");
    assert_eq!(admin.wire.ask('l', &body), "1 outages processed.");
    admin.wire.send('h', "");
    let packed = admin.wire.receive().unwrap().1;
    let returned = std::io::read_to_string(flate2::read::GzDecoder::new(&packed[..])).unwrap();
    assert_eq!(returned, body.replace("outageId=\"0\"", "outageId=\"1\""));
}
