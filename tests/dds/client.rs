//! Our client against OpenDCS's recorded replies, and against servers that misbehave.

use std::net::TcpListener;
use std::thread::JoinHandle;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt};
use readout::client::{Client, Endpoint, Error, UserChange};
use readout::proto::{Criteria, Message, Properties, Retrieval};

use crate::support::*;

type Frames = Vec<(char, Vec<u8>)>;

/// A server that gives these replies in turn, then stays silent. It yields the requests.
fn scripted(replies: Frames) -> (Endpoint, JoinHandle<Frames>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = Endpoint::new(&listener.local_addr().unwrap().to_string(), "testadmin").unwrap();
    let serve = move || {
        let (mut wire, mut replies) =
            (Wire::over(listener.accept().unwrap().0), replies.into_iter());
        std::iter::from_fn(|| {
            wire.receive().inspect(|_| {
                replies.next().into_iter().for_each(|(letter, body)| wire.send(letter, body))
            })
        })
        .collect()
    };
    (endpoint, std::thread::spawn(serve))
}

fn literal(replies: &[(char, &str)]) -> Frames {
    replies.iter().map(|(letter, body)| (*letter, body.as_bytes().to_vec())).collect()
}

fn until_now() -> Criteria {
    Criteria::parse(b"DRS_UNTIL: now").unwrap()
}

async fn pull(endpoint: &Endpoint) -> Result<Vec<Message>, Error> {
    Client::connect(endpoint).await?.messages(&until_now()).try_collect().await
}

#[tokio::test]
#[ignore = "needs the reference corpus"]
async fn recorded_replies_of_each_form_give_the_recorded_messages() {
    let all = std::fs::read(corpus("dds/criteria-cases/messages.bin")).unwrap();
    let joined = |messages: &[Message]| {
        messages.iter().flat_map(|message| message.bytes().to_vec()).collect::<Vec<u8>>()
    };
    let extended = pull(&scripted(frames("09-ext-block", 1, "s2c")).0).await.unwrap();
    assert_eq!(joined(&extended), all);
    assert_eq!(extended[33].received.unwrap().to_string(), "2026-12-20T00:45:19.783Z");
    assert_eq!(
        (extended[33].flags.0, extended[33].details.frequency_offset),
        (0x81849, Some(-12.3))
    );
    assert_eq!(
        joined(
            &pull(&scripted(frames("08-block", 1, "s2c")).0.retrieval(Retrieval::Block))
                .await
                .unwrap()
        ),
        all
    );
    assert_eq!(
        joined(
            &pull(&scripted(frames("07-single", 1, "s2c")).0.retrieval(Retrieval::Single))
                .await
                .unwrap()
        ),
        joined(&extended[31..35])
    );
    let iridium = pull(&scripted(frames("11-iridium", 1, "s2c")).0).await.unwrap();
    assert_eq!(
        (iridium[0].platform().as_str(), iridium[0].payload()),
        ("300234010123450", &b":HG 0 #15 1.23 1.24"[..])
    );
}

#[tokio::test]
#[ignore = "needs the reference corpus"]
async fn the_java_clients_recorded_session_can_be_repeated() {
    let is_retrieval = |(letter, _): &(char, Vec<u8>)| matches!(letter, 'e' | 'f' | 'g');
    let (endpoint, requests) = scripted(
        frames("21-opendcs-client-admin", 1, "s2c")
            .into_iter()
            .filter(|frame| !is_retrieval(frame))
            .collect(),
    );
    let mut client = Client::connect(&endpoint.password("Admin-pw-1")).await.unwrap();
    let status = client.status().await.unwrap();
    assert_eq!(
        (status.hostname.as_str(), status.max_clients, status.links[3].name.as_str()),
        ("lrgs-ref", 150, "DRGS:MOCK")
    );
    assert!(client.events().await.unwrap()[0].contains("LddsStats"));
    let list = b"CE3E13BC:MYONE first\nCE456DFA:MYTWO second\n";
    client.put_netlist("mylist.nl", list).await.unwrap();
    assert_eq!(client.netlist("mylist.nl").await.unwrap(), &list[..]);
    for (name, start) in [
        ("lrgs", "archiveDir"),
        ("ddsrecv", "<?xml"),
        ("drgs", "<?xml"),
        ("netlist-list", "shared.nl"),
        ("netlist:shared.nl", "CE3E"),
    ] {
        assert!(client.config(name).await.unwrap().starts_with(start.as_bytes()));
    }
    client
        .install_config("netlist:installed.nl", b"CE3E13BC:WTSM5 installed by admin\n")
        .await
        .unwrap();
    client.install_config("netlist-delete:installed.nl", b"").await.unwrap();
    assert_eq!(client.outages(None, None).await.unwrap(), []);
    client
        .outages("2026-12-19T23:45:50Z".parse().ok(), "2026-12-20T00:45:50Z".parse().ok())
        .await
        .unwrap();
    assert_eq!(client.users().await.unwrap()[0].properties.get("maxdcps"), Some("2"));
    let mut change = UserChange::default();
    (change.roles, change.properties) =
        (Some(vec!["dds".into()]), Some(Properties::parse("maxdcps=50")));
    client.set_user("newuser", change).await.unwrap();
    client.set_password("newuser", "New-pw-3").await.unwrap();
    assert!(
        client
            .users()
            .await
            .unwrap()
            .iter()
            .any(|user| user.name == "newuser" && user.has_password)
    );
    client.remove_user("newuser").await.unwrap();
    client.goodbye().await.unwrap();

    // Our requests are the Java client's, byte for byte, but for those that hold the time or a hash.
    let theirs = frames("21-opendcs-client-admin", 1, "c2s")
        .into_iter()
        .filter(|frame| !is_retrieval(frame));
    let differing =
        requests.join().unwrap().into_iter().zip(theirs).filter(|(ours, theirs)| ours != theirs);
    let starts: Vec<String> =
        differing.map(|(ours, _)| String::from_utf8_lossy(&ours.1[..10]).into_owned()).collect();
    assert_eq!(starts, ["testadmin ", "set newuse", "pw newuser"]);
}

#[tokio::test]
async fn the_request_form_follows_the_servers_version() {
    for (welcome, letter) in [("u", 'f'), ("u 4", 'f'), ("u 5", 'n'), ("u 8", 'r')] {
        let (endpoint, requests) =
            scripted(literal(&[('a', welcome), ('g', " "), (letter, "? 28 , 0 ,\0")]));
        assert_eq!(pull(&endpoint).await.unwrap(), []);
        assert_eq!(requests.join().unwrap()[2], (letter, Vec::new()));
    }
}

#[tokio::test]
async fn only_error_55_leads_to_a_second_login() {
    let (endpoint, requests) = scripted(literal(&[('m', "?55,0,"), ('m', "?47,0,Bad password")]));
    assert!(matches!(pull(&endpoint.password("x")).await, Err(Error::LoginRefused(_))));
    let hash_lens: Vec<usize> = requests
        .join()
        .unwrap()
        .iter()
        .map(|(_, body)| body.split(|&b| b == b' ').nth(2).unwrap().len())
        .collect();
    assert_eq!(hash_lens, [40, 64]);
}

#[tokio::test]
async fn error_11_and_a_bad_message_do_not_end_a_search_but_silence_does() {
    let good = message("CE0000A1", 0, "x");
    let block = format!("{0}not a message{0}", good.trim_end());
    let (endpoint, _) =
        scripted(literal(&[('a', "u 5"), ('g', " "), ('n', "?11,0,"), ('n', &block)]));
    let mut client = Client::connect(&endpoint.timeout(Duration::from_secs(3))).await.unwrap();
    let criteria = until_now();
    let items = client.messages(&criteria).map(|item| {
        item.map_or_else(|error| error.to_string(), |message| message.platform().to_string())
    });
    let items: Vec<String> = items.collect().await;
    assert_eq!(
        [&items[0], &items[1][..21], &items[2], &items[3]],
        ["CE0000A1", "bad message: byte 38:", "CE0000A1", "no answer within 3s"]
    );
}
