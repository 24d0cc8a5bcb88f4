//! The recordings of OpenDCS 7.0.17, and a server set up as that one was.

use serde_json::Value;

use crate::support::*;

pub const PASSWORDS: [(&str, &str); 5] = [
    ("testadmin", "Admin-pw-1"),
    ("testuser", "User-pw-2"),
    ("norole", "Norole-pw-4"),
    ("limited", "Limited-pw-5"),
    ("localuser", "Local-pw-6"),
];

/// The `DcpMsg` elements that the recorded server held: 200 at first, then those of later transcripts.
pub fn archive() -> Vec<String> {
    let xml = std::fs::read_to_string(corpus("dds/opendcs-home/expected-messages.xml")).unwrap();
    let elements = xml.split("<DcpMsg").skip(1).map(|rest| rest.split_once("</DcpMsg>").unwrap().0);
    elements.map(|inside| format!("<DcpMsg{inside}</DcpMsg>\n")).collect()
}

/// Those of them whose message holds `text`.
pub fn matching(text: &str) -> String {
    let holds = |element: &String| {
        let message = readout::proto::extended::parse_message(element.as_bytes()).unwrap();
        String::from_utf8_lossy(message.bytes()).contains(text)
    };
    archive().into_iter().skip(200).filter(holds).collect()
}

pub fn server(settings: &str) -> Server {
    let mut server = Server::prepare(&format!("[server]\nhold = \"0s\"\n{settings}"));
    let mut accounts = "version = 1\n[users.nopass]\nroles = ['dds']\n".to_owned();
    for (name, password) in PASSWORDS {
        let (roles, properties) = match name {
            "testadmin" => ("'dds', 'admin'", ""),
            "norole" => ("", ""),
            "limited" => ("'dds'", "maxdcps = '2'"),
            _ => ("'dds'", ""),
        };
        let secret = readout::proto::auth::Secret::from_password(name, password).to_hex();
        accounts += &format!(
            "[users.{name}]\nroles = [{roles}]\nsecret = '{secret}'\nproperties = {{ {properties} }}\n"
        );
    }
    server.write("readout-data/accounts.toml", accounts);
    server.write(
        "readout-data/netlists/shared.nl",
        std::fs::read(corpus("dds/opendcs-home/netlist/shared.nl")).unwrap(),
    );
    server.import_history(archive()[..200].concat());
    server.launch();
    server
}

#[test]
#[ignore = "needs the reference corpus"]
fn criteria_cases_give_the_recorded_sets_but_for_three_bugs() {
    let cases: Value =
        serde_json::from_slice(&std::fs::read(corpus("dds/criteria-cases/cases.json")).unwrap())
            .unwrap();
    let cases = cases["cases"].as_array().unwrap();
    let strings = |list: &Value| -> Vec<String> {
        list.as_array().unwrap().iter().map(|item| item.as_str().unwrap().into()).collect()
    };
    let all_headers = strings(&cases[0]["headers"]);
    let server = server("allow-hello = true");
    assert_eq!(cases.len(), 25);
    for case in cases {
        let id = case["id"].as_str().unwrap();
        let mut wire = Wire::connect(&server.address);
        wire.ask('a', "testuser 14");
        for (name, list) in case["netlists"].as_object().unwrap() {
            assert_eq!(&wire.ask_named('j', name, list.as_str().unwrap()), name);
        }
        let refusal = if id == "c20" { 50 } else { case["criteria_error"].as_u64().unwrap_or(0) };
        assert_eq!(
            u64::from(crate::code(&wire.criteria(case["criteria"].as_str().unwrap()))),
            refusal,
            "{id}"
        );
        if refusal != 0 {
            continue;
        }
        let mut indexes: Vec<usize> = match id {
            "c10" => (0..200)
                .filter(|&index| ("049"..="052").contains(&&all_headers[index][26..29]))
                .collect(),
            "c25" => vec![141, 155, 169, 183, 197],
            _ => serde_json::from_value(case["indexes"].clone()).unwrap(),
        };
        indexes.sort();
        let mut headers = Vec::new();
        let end = loop {
            wire.send('n', "");
            let block = wire.receive().unwrap().1;
            if block[0] == b'?' {
                break String::from_utf8(block).unwrap();
            }
            let mut rest = block.as_slice();
            while let Some((header, after)) = rest.split_at_checked(37) {
                headers.push(String::from_utf8(header.to_vec()).unwrap());
                rest = &after[headers.last().unwrap()[32..].parse::<usize>().unwrap()..];
            }
        };
        assert_eq!(
            headers,
            indexes.iter().map(|&index| all_headers[index].clone()).collect::<Vec<_>>(),
            "{id}"
        );
        assert_eq!(end, case["end_reply"].as_str().unwrap(), "{id}");
    }
}
