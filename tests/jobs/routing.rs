//! Routing specs, run by `route` and as migrated jobs.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::Duration;

use crate::site::{ClosedPort, Process, Site};
use crate::support::{Finished, PASSWORD, Server, corpus, eventually, message, run};

const FROM_FILE: &str =
    "<DataSource Name='in' Type='file'><DataSourceArg>filename=in.dcp</DataSourceArg></DataSource>";
const TO_FOLDER: &str = "<ConsumerType>directory</ConsumerType><ConsumerArg>out</ConsumerArg>";

/// With the spec `s`, its continuous schedule entry `e`, and one listed platform at `name`.
fn site_with(name: &str, inside: &[&str]) -> Site {
    let site = Site::new();
    fs::create_dir(site.path("edit-db")).unwrap();
    let platform = format!(
        "<Platform><Site><SiteName NameType='nwshb5'>{name}</SiteName></Site>
          <PlatformConfig ConfigName='c'>
            <ConfigSensor SensorNumber='1'><SensorName>Stage</SensorName>
              <DataType Standard='SHEF-PE' Code='HG'/><RecordingMode>V</RecordingMode></ConfigSensor>
            <DecodesScript ScriptName='ST'><FormatStatement Label='st'>F(S,A,4,1)</FormatStatement>
              <ScriptSensor SensorNumber='1'>
                <UnitConverter FromUnitsAbbr='raw' ToUnitsAbbr='ft'><Algorithm>none</Algorithm></UnitConverter>
              </ScriptSensor></DecodesScript></PlatformConfig>
          <TransportMedium MediumType='goes' MediumId='CE0000AA'><DecodesScript ScriptName='ST'/></TransportMedium>
        </Platform>"
    );
    site.write("edit-db/platform.xml", platform);
    let list = "<NetworkList Name='ours'><NetworkListEntry TransportId='CE0000AA'/></NetworkList>";
    site.write("edit-db/list.xml", list);
    let spec = format!(
        "<RoutingSpec Name='s'>{}<OutputFormat>shef</OutputFormat><RoutingSpecNetworkList Name='ours'/></RoutingSpec>",
        inside.concat()
    );
    site.write("edit-db/spec.xml", spec);
    let entry = "<ScheduleEntry Name='e'><RoutingSpecName>s</RoutingSpecName></ScheduleEntry>";
    site.write("edit-db/entry.xml", entry);
    site.write("in.dcp", stages(0..2) + &message("CE0000BB", 0, "9.99"));
    site
}

/// One message an hour, with the stages 1.00, 1.01 and so on.
fn stages(hours: std::ops::Range<u32>) -> String {
    let stage = |hour: u32| format!("{}.{:02}", 1 + hour / 100, hour % 100);
    hours.map(|hour| message("CE0000AA", hour * 60, &stage(hour))).collect()
}

fn group(addresses: &[&str]) -> String {
    let members = addresses.iter().enumerate().map(|(number, address)| {
        let port = address.rsplit(':').next().unwrap();
        format!(
            "<DataSourceGroupMember SequenceNum='{number}'><DataSource Name='m{number}' Type='lrgs'>
              <DataSourceArg>hostname=127.0.0.1, port={port},
                username=testuser, password={PASSWORD}</DataSourceArg></DataSource></DataSourceGroupMember>"
        )
    });
    format!(
        "<DataSource Name='g' Type='hotbackupgroup'>{}</DataSource><SinceTime>2024/001 00:00</SinceTime>",
        members.collect::<String>()
    )
}

fn route(site: &Site, flags: &[&str]) -> Finished {
    run(site.command(&["route", "-E", "edit-db", "s"]).args(flags))
}

fn migrate(site: &Site) -> Finished {
    run(&mut site.command(&["migrate", "--decodes", "edit-db", "--data", "."]))
}

/// The files by name, less hidden ones.
fn files(folder: &Path) -> BTreeMap<String, String> {
    let names = fs::read_dir(folder).into_iter().flatten().map(|it| it.unwrap().file_name());
    let names = names.map(|name| name.into_string().unwrap()).filter(|it| !it.starts_with('.'));
    names.map(|name| (name.clone(), fs::read_to_string(folder.join(name)).unwrap())).collect()
}

#[track_caller]
fn assert_two_stages(text: &str) {
    let lines: Vec<Vec<_>> = text.lines().map(|line| line.split(' ').collect()).collect();
    let found: Vec<_> = lines.iter().map(|words| [words[2], words[4], words[7]]).collect();
    assert_eq!(found, [["240722", "DH000000", "1.00"], ["240722", "DH010000", "1.01"]], "{text}");
}

#[test]
fn a_link_named_rs_reads_past_a_dead_member_of_a_group() {
    let (dead, server) = (ClosedPort::new(), Server::start("[archive]\nkeep = '100 years'"));
    server.import_history(stages(0..2) + &message("CE0000BB", 0, "9.99"));
    let site = site_with("OTRV1", &[&group(&[&dead.address, &server.address])]);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_readout"), site.path("rs")).unwrap();
    let mut rs = std::process::Command::new(site.path("rs"));
    let finished = run(rs.env("DCSTOOL_USERDIR", site.path("")).args(["-U", "now", "-d3", "S"]));
    assert_two_stages(&finished.ok());
    assert!(finished.stderr.contains("from 2 messages"), "{}", finished.stderr);
}

#[test]
fn a_site_name_is_neither_a_path_nor_an_option_nor_shell_text() {
    let site = site_with("-../x;$(y)", &[FROM_FILE, TO_FOLDER]);
    fs::create_dir(site.path("copy of")).unwrap();
    let flags =
        ["-D", "filenameTemplate=$SITENAME.txt", "-D", "cmdAfterFile=cp $FILENAME \"copy of\""];
    // The second run finds its files there.
    for _ in 0..2 {
        route(&site, &flags).ok();
    }
    let written = files(&site.path("out"));
    assert_eq!(Vec::from_iter(written.keys()), ["_.._x___y_-2.txt", "_.._x___y_.txt"]);
    assert_eq!(files(&site.path("copy of")), written);
}

#[test]
fn a_command_that_hangs_is_ended_and_costs_no_file() {
    let site = site_with("OTRV1", &[FROM_FILE, TO_FOLDER]);
    route(&site, &["-D", "cmdAfterFile=sleep 600", "-D", "cmdTimeout=0"]).fails(1, "it was ended");
    assert_eq!(
        Vec::from_iter(files(&site.path("out")).keys()),
        ["OTRV1-20240722000000", "OTRV1-20240722010000"]
    );
}

#[test]
fn a_folder_is_read_into_one_file_and_put_away() {
    let source = "<DataSource Name='in' Type='directory'><DataSourceArg>
        directoryName=$DCSTOOL_USERDIR, fileExt=.dcp, doneDir=done</DataSourceArg></DataSource>";
    let site = site_with(
        "OTRV1",
        &[source, "<ConsumerType>file</ConsumerType><ConsumerArg>all</ConsumerArg>"],
    );
    for _ in 0..2 {
        route(&site, &["-D", "file.overwrite=false"]).ok();
    }
    assert_two_stages(&fs::read_to_string(site.path("all")).unwrap());
    assert!(site.path("done/in.dcp").exists() && !site.path("in.dcp").exists());
}

#[test]
fn a_refused_platform_gives_no_values_and_status_2() {
    let site = site_with("OTRV1", &[FROM_FILE, TO_FOLDER]);
    let platform = fs::read_to_string(site.path("edit-db/platform.xml")).unwrap();
    site.write("edit-db/platform.xml", platform.replace(">none<", ">lineal<"));
    route(&site, &[]).fails(2, "platform settings were refused");
    assert_eq!(files(&site.path("out")), BTreeMap::new());
}

#[test]
fn what_is_not_supported_is_refused_by_name_before_any_work() {
    let property = "<RoutingSpecProperty PropertyName='colour'>red</RoutingSpecProperty>";
    for (inside, name) in [
        ([FROM_FILE, "<ConsumerType>cwms</ConsumerType>", ""], "cwms"),
        (["<DataSource Name='w' Type='web'/>", TO_FOLDER, ""], "web"),
        ([FROM_FILE, TO_FOLDER, "<OutputFormat>org.example.Own</OutputFormat>"], "org.example.Own"),
        ([FROM_FILE, TO_FOLDER, "<RoutingSpecNetworkList Name='gone'/>"], "gone"),
        ([FROM_FILE, TO_FOLDER, property], "colour"),
    ] {
        let site = site_with("OTRV1", &inside);
        route(&site, &[]).fails(2, name);
        migrate(&site).fails(5, name);
        assert!(!site.path("out").exists() && !site.path("readout.toml").exists());
    }
}

/// `READOUT_SEED` chooses the moments.
#[test]
fn a_migrated_job_delivers_each_file_whole_and_once_across_kills() {
    let seed = std::env::var("READOUT_SEED").map_or(1, |text| text.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let server = Server::start("[archive]\nkeep = '100 years'");
    let [rough, calm] =
        [(); 2].map(|()| site_with("OTRV1", &[&group(&[&server.address]), TO_FOLDER]));
    for site in [&rough, &rough, &calm] {
        migrate(site).ok();
    }
    let pull = |site: &Site| site.command(&["pull", "--config", "readout.toml", "--once"]);
    // Like the system that loads the files, it takes them away.
    let mut loaded = BTreeMap::new();
    let mut load = || {
        for (name, text) in files(&rough.path("out")) {
            fs::remove_file(rough.path("out").join(&name)).unwrap();
            assert_eq!(
                loaded.insert(name.clone(), text),
                None,
                "{name} came twice with seed {seed}"
            );
        }
    };
    for round in 0..6 {
        server.import(stages(round * 40..round * 40 + 40));
        let mut follow = rough.command(&["pull", "--config", "readout.toml"]);
        follow.stdin(std::process::Stdio::null());
        let process = Process::start(follow, rough.path("log"));
        let entries = || fs::read_dir(rough.path("out")).map_or(0, Iterator::count);
        eventually("a file or a draft", || (entries() > 0).then_some(()));
        // This chooses the moment, and waits for nothing.
        std::thread::sleep(Duration::from_millis(random.u64(..8).pow(2)));
        drop(process);
        load();
    }
    run(&mut pull(&rough)).ok();
    load();
    run(&mut pull(&calm)).ok();
    assert_eq!(loaded.len(), 240);
    assert_eq!(loaded, files(&calm.path("out")));
    assert_two_stages(&loaded.into_values().take(2).collect::<String>());
}

#[test]
#[ignore = "needs the reference corpus"]
fn the_recorded_runs_of_four_specs_are_matched() {
    let (site, own) = (Site::new(), corpus("routing/own").canonicalize().unwrap());
    std::os::unix::fs::symlink(own.join("messages.dcp"), site.path("messages.dcp")).unwrap();
    let route =
        |name: &str| run(site.command(&["route", name, "-E"]).arg(own.join("edit-db"))).ok();
    let recorded = |name: &str| fs::read_to_string(own.join("spec-runs").join(name)).unwrap();
    assert_eq!(route("to-stdout"), recorded("to-stdout.txt"));
    route("to-file");
    assert_eq!(fs::read_to_string(site.path("to-file.txt")).unwrap(), recorded("to-file.txt"));
    for name in ["to-folder", "to-folder-default"] {
        route(name);
        let mut recorded = files(&own.join("spec-runs").join(name));
        for text in recorded.values_mut().filter(|_| name == "to-folder") {
            *text = text.replace("234567.500", "1234567.50");
        }
        assert_eq!((files(&site.path(name)), 4), (recorded.clone(), recorded.len()));
    }
}
