//! Real time, bookmarks, status and outages.

use readout::client::{Client, Endpoint};
use readout::proto::{Outage, Timestamp};

use crate::code;
use crate::support::*;

#[test]
fn a_held_request_is_answered_by_the_first_match_or_by_a_stop() {
    let server = Server::start("[server]\nhold = '9s'");
    let mut wire = server.login("testuser");
    wire.criteria("DCP_ADDRESS: CE0000A2");
    wire.send('n', "");
    server.import(message("CE0000A1", 0, "other"));
    server.import(message("CE0000A2", 0, "wanted"));
    assert_eq!(wire.receive().unwrap().1, message("CE0000A2", 0, "wanted").trim_end().as_bytes());
    wire.send('n', "");
    wire.send('e', "stop");
    assert_eq!(
        [wire.receive().unwrap(), wire.receive().unwrap()],
        [('n', b"?11,0,End of Archive".into()), ('e', b"stop".into())]
    );
}

#[test]
fn the_three_forms_share_one_cursor_and_bad_criteria_leave_it_alone() {
    let server = Server::start("");
    server.import(
        (0..1000)
            .map(|minute| message("CE0000A1", minute, &format!("<{minute:04}>")))
            .collect::<String>(),
    );
    let mut wire = server.login("testuser");
    wire.criteria("DRS_UNTIL: now");
    let mut seen = String::new();
    for letter in "nfnnffn".chars().cycle() {
        assert_eq!(code(&wire.criteria("DCP_NAME: unknown")), 31);
        let reply = wire.ask(letter, "");
        if code(&reply) == 35 {
            break;
        }
        assert!(code(&reply) == 0 && reply.len() <= 10_000);
        seen += &reply;
    }
    let numbers: Vec<u32> =
        seen.split('<').skip(1).map(|rest| rest[..4].parse().unwrap()).collect();
    assert_eq!(numbers, (0..1000).collect::<Vec<_>>());
}

#[test]
fn blocks_made_ahead_lose_nothing_when_the_client_changes_its_form() {
    let server = Server::start("");
    let sent = |number| message("CE0000A1", number, &format!("<{number:04}>"));
    server.import((0..4000).map(sent).collect::<String>());
    let mut wire = server.login("testuser");
    wire.criteria("DRS_UNTIL: now");
    let mut seen = String::new();
    for letter in "rrrrrrrrrrrrnrrfrrr".chars().cycle() {
        wire.send(letter, "");
        let body = wire.receive().unwrap().1;
        match letter {
            _ if body.starts_with(b"?35,") => break,
            'r' => {
                let block =
                    readout::proto::block::parse(readout::proto::Retrieval::Extended, body.into());
                for message in block.unwrap() {
                    seen += str::from_utf8(message.unwrap().bytes()).unwrap();
                }
            }
            _ => seen += str::from_utf8(&body).unwrap(),
        }
    }
    let numbers = seen.split('<').skip(1).map(|rest| rest[..4].parse::<u32>().unwrap());
    assert!(numbers.eq(0..4000));
}

#[test]
fn a_message_too_long_for_a_reply_costs_only_itself() {
    let server = Server::start("");
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise =
        |len: usize| std::iter::repeat_with(|| random.alphanumeric()).take(len).collect::<String>();
    let lines = [
        message("CE0000A1", 0, "a"),
        message("CE0000A1", 1, &noise(60_000)),
        message("CE0000A1", 2, &noise(99_999)),
        message("CE0000A1", 3, "z"),
    ];
    server.import(lines.concat());
    let without = [&lines[0], &lines[1], &lines[3]].map(String::as_str).concat();
    assert!(server.pull(&["--request", "block"]).ok() == without);
    assert!(server.log().contains("message 3 from \"CE0000A1\" was not sent"));
    assert!(server.pull(&["--request", "extended"]).ok() == lines.concat());
    assert!(server.pull(&[]).ok() == lines.concat());
}

#[test]
fn last_survives_a_clean_shutdown_and_never_hides_late_history() {
    let mut server = Server::start("");
    let import = |server: &Server, minute: u32| {
        server.import_history(message("CE0000A1", minute, "x"));
    };
    [10, 20].into_iter().for_each(|minute| import(&server, minute));
    let mut wire = server.login("testuser");
    assert_eq!(wire.ask('n', "").len(), 76);
    assert_eq!(server.terminate(), Some(0));
    assert_eq!(wire.receive(), None);
    server.launch();
    import(&server, 5);
    assert_eq!(server.pull(&["--since", "last"]).ok(), message("CE0000A1", 5, "x"));
}

#[test]
fn status_gives_true_figures_and_events_have_the_specified_form() {
    let server = Server::start("");
    server.import(
        message("CE0000A1", 0, "good") + &message("CE0000A1", 1, "b$d").replace("G30", "?30"),
    );
    let mut other = server.login("testuser");
    other.ask('n', "");
    other.ask('e', "");
    let status: serde_json::Value =
        serde_json::from_str(&run(&mut server.client("status", &["--json"])).ok()).unwrap();
    let figures = [
        "/message_count",
        "/client_count",
        "/clients/0/message_count",
        "/quality/0/good",
        "/quality/0/with_errors",
    ];
    assert_eq!(
        figures.map(|path| status.pointer(path).unwrap().as_u64().unwrap()),
        [2, 2, 2, 1, 1]
    );
    assert_eq!(status["clients"][0]["host"], "127.0.0.1");
    let text = run(&mut server.client("status", &["--events"])).ok();
    assert!(
        text.contains("Running, usable\n") && text.contains("Archive  2 messages since "),
        "{text}"
    );

    Wire::connect(&server.address).ask('a', "x\u{1b}[2J");
    let events = other.ask('o', "?");
    let last: Vec<&str> = events.lines().last().unwrap().splitn(3, ' ').collect();
    assert!(
        events.ends_with('\n')
            && last[0] == "WARNING"
            && jiff::civil::DateTime::strptime("%Y/%m/%d-%H:%M:%S", last[1]).is_ok()
    );
    assert!(!events.contains('\u{1b}') && !server.log().contains('\u{1b}'));
}

#[tokio::test]
async fn outages_are_kept_across_a_restart_which_is_itself_one() {
    let mut server = Server::start("");
    server.add_user("boss", &["--admin"]);
    let xml = "<outageList><outage outageId='7' outageType='G'><beginTime>2020/001 00:00:00</beginTime>\
               <endTime>2020/001 01:00:00</endTime><sourceName>a&amp;b</sourceName></outage></outageList>";
    assert_eq!(server.login("boss").ask('l', xml), "1 outages processed.");
    assert_eq!(code(&server.login("boss").ask('l', "<outageList><outage/></outageList>")), 39);
    server.kill();
    server.launch();
    let mut client =
        Client::connect(&Endpoint::new(&server.address, "boss").unwrap().password(PASSWORD))
            .await
            .unwrap();
    client.assert_outages(vec![Outage::new('M', Timestamp::now())]).await.unwrap();
    let outages = client.outages(None, None).await.unwrap();
    assert_eq!(outages.iter().map(|outage| outage.kind).collect::<String>(), "GSM");
    assert_eq!(outages[0].source_name.as_deref(), Some("a&b"));
    assert_eq!(
        client.outages(None, "2021-01-01T00:00:00Z".parse().ok()).await.unwrap(),
        outages[..1]
    );
}

#[test]
fn hidden_hosts_show_neither_in_status_nor_in_events() {
    let server = Server::start("[server]\nhide-hosts = true");
    let (mut wire, _other) = (server.login("testuser"), server.login("testuser"));
    assert!(!wire.ask('c', "").contains("127.0.0.1"));
    assert_eq!(wire.ask('o', ""), "");
}

#[test]
fn last_stays_put_when_a_pull_fails_and_does_not_fall_back_to_imported_history() {
    let server = Server::start("");
    let import = |minute: u32| {
        server.import_history(message("CE0000A1", minute, "x"));
    };
    [10, 20, 5].into_iter().for_each(import);
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    assert_eq!(
        server.client("pull", &["--since", "last"]).stdout(full).output().unwrap().status.code(),
        Some(1)
    );
    assert_eq!(server.pull(&["--since", "last"]).ok().lines().count(), 3);
    assert_eq!(server.pull(&["--since", "last"]).ok(), "");
}

#[test]
fn last_repeats_nothing_and_misses_nothing() {
    let server = Server::start("");
    let batch =
        |minutes: &[u32]| String::from_iter(minutes.iter().map(|&it| message("CE0000A1", it, "x")));
    let last = || server.pull(&["--since", "last"]).ok();
    server.import(batch(&[0, 10]));
    assert_eq!([last(), last()], [batch(&[0, 10]), batch(&[])]);
    server.import_history(batch(&[20]));
    assert_eq!([last(), last()], [batch(&[20]), batch(&[])]);
}

#[test]
fn a_plain_request_is_not_held_for_as_long_as_an_extended_one() {
    let server = Server::start("[server]\nhold = '9s'");
    let (mut extended, mut plain) = (server.login("testuser"), server.login("testuser"));
    extended.send('r', "");
    assert_eq!([code(&plain.ask('n', "")), code(&plain.ask('f', ""))], [11, 11]);
    server.import(message("CE0000A1", 0, "x"));
    assert!(!extended.receive().unwrap().1.starts_with(b"?"));
}

#[test]
fn new_limits_on_an_account_reach_its_running_search() {
    let server = Server::start("[server]\nhold = 0");
    let limit = |property| {
        run(&mut server.command(&["user", "set", "testuser", "--property", property])).ok()
    };
    let good = message("CE0000A1", 20, "good");
    server.import(
        message("CE0000A1", 0, "first") + &message("CE0000A1", 10, "bad").replace('G', "?") + &good,
    );
    let mut wire = server.login("testuser");
    assert!(wire.ask('f', "").ends_with("first"));
    limit("goodOnly=true");
    // Any request but one for messages reads the account at once.
    wire.ask('e', "");
    assert!(wire.ask('f', "").ends_with("good"));
    limit("maxdcps=5");
    eventually("the refusal", || (code(&wire.ask('n', "")) == 53).then_some(()));
}

#[test]
fn a_numbered_search_is_as_documented() {
    let server = Server::start("");
    server.import([0, 10, 20].map(|minute| message("CE0000A1", minute, "x")).concat());
    let mut wire = server.login("testuser");
    wire.send('c', "READOUT/2");
    let numbers = |list: &[u64]| Vec::from_iter(list.iter().flat_map(|it| it.to_be_bytes()));
    assert_eq!(wire.receive().unwrap().1[34..50], numbers(&[1, 3]));
    let field = [&b"READOUT/2"[..], &numbers(&[1, 0, 2]), &[0; 17]].concat();
    wire.ask('g', [&field[..], b"DRS_SINCE: now + 1 hour\nDRS_UNTIL: now"].concat());
    wire.send('r', "READOUT/2");
    let (block, sent) = (wire.receive().unwrap().1, message("CE0000A1", 10, "x"));
    assert_eq!(block[28..], [sent.trim_end().as_bytes(), &numbers(&[2])].concat());
    assert_eq!(code(&wire.ask('r', "READOUT/2")), 35);
}
