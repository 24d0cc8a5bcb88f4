//! The directory of stations and their health, alike on the pages, in the API and in the command.

use std::fs;
use std::process::Command;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::http::{Site, basic, column, config, recent, send};
use crate::pages::{assert_says, hourly, words};
use crate::support::{
    Finished, PASSWORD, Postgres, Server, corpus, eventually, message, run, run_with_input,
};
use crate::viewer::Viewer;

const LIST: &str = "DE500021:WEIR Upper weir\nDE500022:FORD Old ford\nDE500023:MOUTH River mouth\n";
/// Hourly from 00:04:50 for ten seconds on channel 49, with a contact at the end.
const PDT: &str = "USGS01CE344292S049R12100045001000000100300AIA UIOWA RIVER AT OAKVILLE          410613-0910400L\
                   SUTRON        SATLINK               Contact Name            555-0100\n";

fn site_with(files: &[(&str, &str)], more: &str) -> Site {
    let names: Vec<&str> = files.iter().map(|(name, _)| *name).collect();
    let server = Server::prepare(&format!("platforms = {names:?}\n{}{more}", config("")));
    files.iter().for_each(|(name, content)| server.write(name, content));
    Site::launch(server)
}

fn stations(server: &Server, args: &[&str]) -> Finished {
    run(server.command(&["stations"]).args(args))
}

/// The chosen members of each station, with blanks between them.
fn summary(list: &Value, members: &str) -> Vec<String> {
    let line = |it: &Value| {
        Vec::from_iter(members.split(' ').map(|key| column(&json!([it]), key))).join(" ")
    };
    list["stations"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn a_job_s_list_names_its_stations_and_keeps_the_dead_ones_at_the_top() {
    let job = "[[job]]\nname = 'gauges'\nschedule = 'follow'\nsince = '100 days'\nnetlists = ['gauges.nl']";
    let server = Server::prepare(&format!("platforms = ['p.toml']\n{}{job}", config("")));
    server.write("gauges.nl", LIST);
    server.write("p.toml", "[[platform]]\nid = 'DE500021'\nname = 'Upper weir'");
    let lossy = (0..40).filter(|hours| *hours < 9 || hours % 4 != 1);
    server.import(
        hourly("DE500022", 2000..2024) + &hourly("DE500021", lossy) + &hourly("CE000001", [3]),
    );
    let site = Site::launch(server);

    let list = site.get("/api/stations").json();
    let expected =
        ["FORD silent 168 0", "MOUTH never-heard null 0", "Upper weir ok 40 32", " ok null 1"];
    let found = summary(&list, "station state expected received");
    // The oldest slot of the week may have just left it.
    assert_eq!(found.join(",").replace("167", "168"), expected.join(","));
    assert_says(
        &site,
        "/stations",
        &[
            "Need attention 3",
            "FORD silent DE500022 Old ford Silent since",
            "80% 32 of 40",
            "in no list of yours 1",
        ],
    );
    assert_says(
        &site,
        "/station?platform=de500021",
        &["Upper weir", "Missed 8 of 40 transmissions.", "80% 32 of 40"],
    );
    assert_says(
        &site,
        "/station?platform=DE500023",
        &["MOUTH never heard", "No message from it is stored."],
    );
    assert_says(&site, "/", &["Stations 3 2 gone quiet , 1 in trouble"]);
    for (query, ids) in [
        ("find=WEIR", "DE500021"),
        ("find=old+ford", "DE500022"),
        ("list=gauges&find=r+mouth", "DE500023"),
    ] {
        assert_eq!(
            column(&site.get(&format!("/api/stations?{query}")).json()["stations"], "platform"),
            ids
        );
    }
    assert!(!words(&site.get("/stations?list=gauges").ok()).contains("CE000001"));
    site.get("/api/stations?list=other").fails(400, "no network list");
    site.get("/api/stations?fnd=weir").fails(400, "unknown parameter");

    let csv = stations(&site, &["--config", "readout.toml", "--format", "csv"]).ok();
    assert!(csv.starts_with(
        "platform,station,state,last_heard,expected,received,battery,latitude,longitude,"
    ));
    assert_eq!(
        csv.replace("167", "168"),
        site.get("/api/stations?format=csv").ok().replace("167", "168")
    );
    assert!(
        site.get("/api/observations?platform=DE500022&format=csv")
            .ok()
            .contains("\nDE500022,FORD,")
    );
    let export = ["export", "--from", "gauges.db"];
    eventually("the job", || {
        String::from_utf8(run(&mut site.command(&export)).stdout)
            .unwrap()
            .contains("DE500022,FORD,")
            .then_some(())
    });
    let metrics = site.get("/metrics").ok();
    assert!(
        metrics.contains(r#"readout_station_silent{platform="DE500023",station="MOUTH"} 1"#),
        "{metrics}"
    );
    assert!(!metrics.contains("CE000001"));

    // A list that is stored while the server runs has no say in who is watched, but must be told the truth.
    site.import(hourly("CE000002", 900..910));
    site.write("readout-data/netlists/new.nl", "CE000002\n");
    assert_eq!(
        summary(&site.get("/api/stations?list=new").json(), "state watched"),
        ["silent false"]
    );
    assert!(
        stations(&site, &["--from", "readout-data", "--address", "CE000002"])
            .ok()
            .contains("silent")
    );
}

/// Takes 72 hourly messages of CE344292, newest first, whose schedule is in `settings`.
fn check_three_days(mut messages: Vec<String>, settings: (&str, &str), period: [&str; 2]) {
    let reports = |messages: &[String]| {
        let site = site_with(&[settings], "");
        site.import(messages.concat());
        let (query, [since, until]) = (format!("since={}&until={}", period[0], period[1]), period);
        let flags = [
            "--from",
            "archive:readout-data",
            "--platforms",
            settings.0,
            "--since",
            since,
            "--until",
            until,
        ];
        let printed = stations(&site, &[&flags[..], &["--format", "jsonl"]].concat()).ok();
        let listed = site.get(&format!("/api/stations?{query}")).json()["stations"][0].take();
        assert_eq!(serde_json::from_str::<Value>(&printed).unwrap(), listed);
        let problems = Vec::from_iter(
            listed["problems"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()),
        )
        .join(" ");
        let share = format!("{} of 72", listed["received"]);
        assert_says(&site, &format!("/stations?{query}"), &[&problems, &share]);
        assert_says(&site, &format!("/station?platform=CE344292&{query}"), &[&problems, &share]);
        (listed, problems, stations(&site, &[&flags[..], &["--check"]].concat()))
    };
    let (whole, problems, check) = reports(&messages);
    assert_eq!(
        summary(&json!({ "stations": [whole] }), "state expected received incidents"),
        ["ok 72 72 []"]
    );
    assert_eq!((problems, check.ok(), &*check.stderr), (String::new(), String::new(), ""));

    let time =
        |message: &str| readout::proto::time::parse_compact(&message.as_bytes()[8..19]).unwrap();
    let slot = |index: usize| time(&messages[index]) - SignedDuration::from_secs(4);
    let (gone, lone) = (slot(41), slot(20));
    messages[3].replace_range(26..29, "051");
    messages[10].replace_range(15..19, "2454");
    messages[30].replace_range(15..19, "0447");
    messages[50].replace_range(19..20, "?");
    let at = |index: usize| time(&messages[index]);
    let incidents = format!("{} {gone} {} {lone} {} {}", at(50), at(30), at(10), at(3));
    [41, 40, 20].into_iter().for_each(|index| drop(messages.remove(index)));
    let (faulty, problems, check) = reports(&messages);
    assert_eq!(
        column(&faulty["incidents"], "kind"),
        "parity-error missed early missed late wrong-channel"
    );
    assert_eq!(column(&faulty["incidents"], "time"), incidents);
    assert_eq!(
        problems,
        "Missed 3 of 72 transmissions. 1 message came on the wrong channel, 51. 1 message came late. \
         1 message came early. 1 message had parity errors."
    );
    assert_eq!((check.status, &*check.stderr), (6, ""));
    assert!(String::from_utf8(check.stdout).unwrap().ends_with(&format!(": {problems}\n")));
}

#[test]
fn exactly_what_was_removed_moved_or_on_another_channel_is_reported_everywhere() {
    let sent = |hour: u32| {
        message("CE344292", hour * 60 + 4, "\":HG 0 #60 1").replace("00G30-0NN096", "54G45-0NN049")
    };
    let sheet = "address,name,channel,first,period,window\nCE344292,Oakville,49,00:04:50,1h,10s\n";
    for settings in [("pdt.txt", PDT), ("gauges.csv", sheet)] {
        check_three_days((0..72).rev().map(sent).collect(), settings, ["2024-07-21", "2024-07-25"]);
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn the_same_holds_for_real_messages_and_their_decodes_schedule() {
    let read =
        |name: &str| fs::read_to_string(corpus(&format!("samples/decodes/okvi4/{name}"))).unwrap();
    let data = read("OKVI4.data");
    let messages =
        data.match_indices("CE344292").map(|(at, _)| format!("{}\n", &data[at..at + 37 + 54]));
    let period = ["2010-08-22", "2010-08-25T17:30Z"];
    check_three_days(messages.collect(), ("okvi4.xml", &read("OKVI4-decodes.xml")), period);
}

#[test]
#[ignore = "needs the reference corpus"]
fn the_real_hads_tables_name_and_place_stations() {
    let server = Server::prepare("");
    let path = |name: &str| corpus(&format!("samples/{name}")).display().to_string();
    run(&mut server.command(&["import", &path("hrit/pH-19137211100-A.dcs")])).ok();
    let list = |table: &str, more: &[&str]| {
        let (table, until) = (path(&format!("station-tables/{table}")), "2019-05-18");
        let flags = [
            "--from",
            "readout-data",
            "--platforms",
            &table,
            "--until",
            until,
            "--format",
            "jsonl",
        ];
        let finished = stations(&server, &[&flags, more].concat());
        assert!(!finished.stderr.contains("WARN"), "{}", finished.stderr);
        Vec::from_iter(
            finished.ok().lines().map(|line| serde_json::from_str::<Value>(line).unwrap()),
        )
    };
    let mut named = list("usgs-hads-sites-excerpt.txt", &[]);
    named.retain(|station| station["other_ids"]["usgs"].is_string() && station["station"] != "");
    assert_eq!(named.len(), 8);
    assert!(named.iter().all(
        |it| it["latitude"].as_f64() > Some(17.0) && it["longitude"].as_f64().unwrap() < -60.0
    ));
    let places = [
        (
            "usgs-hads-sites-excerpt.txt",
            "173A91AA",
            "ANCHOR R NR ANCHOR POINT AK 59.747222 -151.753056",
        ),
        (
            "usgs-hads-sites-excerpt.txt",
            "DDF65516",
            "MOUNT CHACHAO RAIN GAGE NEAR PITI GUAM 13.439472 144.712167",
        ),
        (
            "hads-dcpinfo-2013.txt",
            "17BC752E",
            "CHIPUXET RIVER AT WEST KINGSTON 41.482222 -71.551667",
        ),
        ("hads-by-state-AL.csv", "244353FC", "ABVA1 34.2358 -86.1856"),
    ];
    for (table, address, expected) in places {
        let found = json!({ "stations": list(table, &["--address", address]) });
        assert_eq!(summary(&found, "station latitude longitude"), [expected]);
    }
}

#[test]
fn an_outage_of_the_feed_is_told_once_and_not_held_against_the_stations() {
    let site = Site::start("");
    let heard = |hours: &i64| !(20..26).contains(hours);
    let well = ["CE000001", "CE000002", "CE000003"].map(|id| hourly(id, (5..40).filter(heard)));
    site.import(well.concat() + &hourly("CE000004", 30..40));
    let list = site.get("/api/stations").json();
    let expected =
        ["CE000004 silent 29 10", "CE000001 ok 29 29", "CE000002 ok 29 29", "CE000003 ok 29 29"];
    assert_eq!(summary(&list, "platform state expected received"), expected);
    assert_says(&site, "/stations", &["The feed has brought nothing since", "Need attention 1"]);
    let check = stations(&site, &["--from", "readout-data", "--check"]);
    let report = String::from_utf8(check.stdout).unwrap();
    assert_eq!((check.status, report.lines().count()), (6, 3), "{report}");
    assert!(
        report.starts_with("The feed has brought nothing")
            && report.contains("CE000004: Silent since")
    );
}

#[test]
fn a_web_page_in_a_table_s_place_is_refused_and_the_old_table_stays() {
    let server = Server::prepare(&format!("platforms = ['tables']\n{}", config("")));
    server.write("tables/pdt.txt", PDT);
    server.write("tables/README.txt", "Downloaded on Mondays.");
    let mut site = Site::launch(server);
    site.import(recent("CE344292", 1, "\":HG 0 #60 1"));
    site.write("tables/pdt.txt", "<!DOCTYPE html>\n<html><body>Moved</body></html>");
    site.signal(rustix::process::Signal::HUP);
    site.server.logged_after("pdt.txt: this is a web page");
    let map = site.get("/api/stations?format=geojson").json();
    assert_eq!(map["features"][0]["geometry"]["coordinates"], json!([-91.066667, 41.103611]));
    assert_eq!(map["features"][0]["properties"]["station"], "IOWA RIVER AT OAKVILLE");
    let page = site.get("/station?platform=CE344292").ok();
    assert!(
        page.contains("mlat=41.103611&amp;mlon=-91.066667")
            && !(page + &map.to_string()).contains("555-0100")
    );
}

/// A server that holds two stations' messages, and has pulled them into `gauges.db`.
pub fn pulled() -> Server {
    let server = Server::start("");
    let sensors = "[{ label = 'HG', name = 'stage', unit = 'ft', scale = 2 }, { label = 'VB', name = 'battery' }]";
    server.write(
        "p.toml",
        format!("[[platform]]\nid = 'CE000001'\nname = 'Río <Grande>'\nsensors = {sensors}"),
    );
    let sent = |hours: i64| {
        recent(
            "CE000001",
            hours * 60 + 1,
            &format!("\":HG 0 #60 {hours} {} :VB 0 #60 10.4", hours + 1),
        )
    };
    server.import(String::from_iter((1..12).rev().map(sent)) + &hourly("CE000002", 0..6));
    pull(&server);
    server
}

fn pull(server: &Server) {
    let pulled =
        server.pull(&["--to", "sqlite:gauges.db", "--platforms", "p.toml", "--since", "2d"]);
    pulled.ok();
}

#[test]
fn view_shows_what_a_pull_has_stored_with_the_job_s_names_and_values() {
    let server = pulled();
    let viewer = Viewer::start(&server, &["--from", "sqlite:gauges.db"]);
    let list = viewer.get("/api/stations?find=rio").json();
    assert_eq!(summary(&list, "station received battery"), ["Río <Grande> 11 10.4"]);
    assert!(
        words(&viewer.get("/").ok()).contains("The battery is at 10.4 V, under 11 V. stage 2 ft")
    );
    let page = viewer.get("/station?platform=CE000001&time-zone=America/Denver").ok();
    assert!(
        page.contains("<h1>Río &lt;Grande&gt;") && page.contains("Times are America/Denver"),
        "{page}"
    );
    assert_eq!(
        viewer.get("/messages?platform=CE000002&channel=96").ok().matches("<article").count(),
        6
    );

    // Every reading but the first and the last was sent twice.
    let download = viewer.get("/api/station?platform=CE000001&fields=stage").ok();
    let values = download.lines().skip(1).map(|line| line.split(',').nth(4).unwrap());
    assert_eq!(Vec::from_iter(values).join(" "), "24 22 20 18 16 14 12 10 8 6 4 2");

    server.import(recent("CE000001", 1, "\":HG 0 #60 50 :VB 0 #60 12.5"));
    pull(&server);
    let list = viewer.get("/api/stations?platform=CE000001").json();
    assert_eq!(summary(&list, "state received battery needs_attention"), ["ok 12 12.5 false"]);
    viewer.get("/api/messages").fails(404, "view has /stations");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn view_shows_the_same_from_every_kind_of_sink() {
    let (server, postgres) = (pulled(), Postgres::start());
    let shown = |sink: &str| {
        server.pull(&["--to", sink, "--platforms", "p.toml", "--since", "2d"]).ok();
        let viewer = Viewer::start(&server, &["--from", sink, "--platforms", "p.toml"]);
        let list = viewer.get("/api/stations").json();
        let messages = viewer.get("/messages?platform=CE000002").ok().matches("<article").count();
        let download = viewer.get("/api/station?platform=CE000001").ok();
        (summary(&list, "platform station state received battery"), messages, download)
    };
    let expected = shown("sqlite:gauges.db");
    assert_eq!((expected.0.len(), expected.1), (2, 6));
    assert_eq!(shown(&postgres.url()), expected);
    assert_eq!(shown("dir:gauges"), expected);
}

#[test]
fn production_leaves_out_the_platforms_that_decodes_has_on_trial() {
    let platform = |id: &str, is_production: bool| {
        format!(
            "<Platform><IsProduction>{is_production}</IsProduction>\
             <Site><SiteName NameType='local'>{id}</SiteName></Site>\
             <TransportMedium MediumType='goes' MediumId='{id}'/></Platform>"
        )
    };
    let both = platform("CE000001", true) + &platform("CE000002", false);
    let site = site_with(&[("db.xml", &format!("<Database>{both}</Database>"))], "");
    let sent = ["CE000001", "CE000002", "CE000003"].map(|id| recent(id, 1, "data"));
    site.import(sent.concat());
    for (list, count) in [("<production>", 1), ("<all>", 2)] {
        site.write("chosen.sc", format!("NETWORK_LIST: {list}\n"));
        assert_eq!(site.pull(&["--criteria", "chosen.sc"]).ok(), sent[..count].concat(), "{list}");
    }
}

#[test]
fn view_keeps_the_server_s_rules_of_access_and_makes_no_file() {
    let server = pulled();
    let open = Viewer::start(&server, &["--from", "gauges.db", "--data", "nowhere"]);
    send(&open.http, "GET /stations HTTP/1.1\r\nHost: example.org\r\n\r\n")
        .fails(403, "not this machine");
    assert!(open.get("/stations").status == 200 && !server.path("nowhere").exists());
    drop(open);
    let view = |data: &str| {
        let mut command = server.command(&[
            "view",
            "--from",
            "gauges.db",
            "--http",
            "127.0.0.1:0",
            "--data",
            data,
        ]);
        command.env("READOUT_HTTP_REQUIRE_LOGIN", "true");
        command
    };
    run(&mut view("nowhere")).fails(2, "there is no account");
    let locked = Viewer::of(&server, &mut view("readout-data"));
    locked.get("/api/stations").fails(401, "log in");
    assert!(
        locked.get_with("/api/stations", &basic("testuser", PASSWORD)).ok().contains("CE000002")
    );
}

#[test]
fn a_server_with_an_empty_archive_shows_what_its_jobs_fetch() {
    let upstream = pulled();
    let job = format!(
        "[[job]]\nname = 'mine'\nschedule = 'follow'\nsince = '2d'\naddresses = ['CE000002', 'CE000009']\n\
         servers = ['{}']\nuser = 'testuser'\npassword = '{PASSWORD}'",
        upstream.address
    );
    let site = Site::start(&job);
    let expected = ["CE000009 never-heard 0", "CE000002 ok 6"];
    eventually("the job", || {
        (summary(&site.get("/api/stations").json(), "platform state received") == expected)
            .then_some(())
    });
    assert_says(&site, "/station?platform=CE000002", &["HG 0.25 at"]);
    assert_says(&site, "/messages", &["CE000002", "5.25"]);
}

#[test]
fn validation_is_off_by_default_and_then_makes_status_messages() {
    let mut site = site_with(&[("pdt.txt", PDT), ("mine.nl", "CE000001\n")], "");
    let hour = (Timestamp::now() - SignedDuration::from_hours(1)).strftime("%y%j%H").to_string();
    let sent = |id: &str, clock: &str, channel: &str| {
        format!("{id}{hour}{clock}G45+0NN{channel}EXE00002 1\n")
    };
    site.import(sent("CE344292", "0451", "049") + &sent("CE000001", "0451", "049"));
    let notes = |site: &Site| {
        column(&site.get("/api/messages?status=only").json()["messages"], "code").replace(" M", "")
    };
    assert_eq!(notes(&site), "");
    site.server.reload(&format!(
        "platforms = ['pdt.txt', 'mine.nl']\n{}[server]\nvalidate = true",
        config("")
    ));
    site.import(
        sent("CE344292", "1000", "051")
            + &sent("CE344292", "2000", "049")
            + &sent("CE344292", "2500", "121"),
    );
    eventually("the status messages", || (notes(&site) == "I W U").then_some(()));
    site.server.terminate();
    let site = Site::launch(site.server);
    site.import(sent("CE000002", "0451", "049"));
    eventually("one more, and none twice", || (notes(&site) == "I W U I").then_some(()));

    site.write("all.sc", "NETWORK_LIST: <all>\nDAPS_STATUS: N\n");
    assert_eq!(site.pull(&["--criteria", "all.sc"]).ok(), sent("CE000001", "0451", "049"));
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_alert_rules_and_every_metric_that_they_name_exists() {
    let promtool = |args: [&str; 3]| {
        run(Command::new("promtool").args(args).current_dir(env!("CARGO_MANIFEST_DIR"))).ok()
    };
    promtool(["check", "rules", "etc/alerts.yml"]);
    promtool(["test", "rules", "tests/web/alerts.yml"]);
    let site = site_with(&[("mine.csv", "address,name\nCE000001,\"Weir \"\"A\"\" \\\"\n")], "");
    site.import(recent("CE000001", 1, "\":VB 0 #60 12.5"));
    let metrics = site.get("/metrics").ok();
    let rules = include_str!("../../etc/alerts.yml").split_whitespace();
    for name in rules.filter(|word| word.starts_with("readout_")) {
        assert!(metrics.lines().any(|line| line.split([' ', '{']).next() == Some(name)), "{name}");
    }
    let stations = metrics
        .lines()
        .filter(|line| line.contains("readout_station"))
        .map(|line| format!("{line}\n"));
    run_with_input(
        Command::new("promtool").args(["check", "metrics"]),
        String::from_iter(stations),
    )
    .ok();
}

#[test]
fn with_quiet_the_commands_that_cron_runs_print_only_what_went_wrong() {
    let server = pulled();
    server.write("more.dcp", recent("CE000003", 1, "no settings for this"));
    let mut commands = [
        server.command(&["import", "more.dcp", "--quiet"]),
        server.client(
            "pull",
            &["--to", "gauges.db", "--platforms", "p.toml", "--since", "2d", "--quiet"],
        ),
        server.command(&["redecode", "--to", "gauges.db", "--platforms", "p.toml", "--quiet"]),
        server.command(&["export", "--from", "gauges.db", "--output", "all.csv", "--quiet"]),
        server.command(&["decode", "more.dcp", "--to", "decoded.db", "--quiet"]),
        server.command(&["archive", "verify", "--quiet"]),
    ];
    for command in &mut commands {
        let finished = run(command);
        assert_eq!(finished.ok() + &finished.stderr, "", "{command:?}");
    }
    server.write("more.dcp", recent("CE000003", 2, "data") + "noise\n");
    run(&mut commands[0]).fails(5, "line 2");
}
