//! Network lists, and lists saved as CSV: the user's own, and HADS's for one state.

use jiff::SignedDuration;
use readout_proto::text::quote;
use readout_proto::{Netlist, NetlistEntry};

use super::{Table, channel, goes_address, is_mostly, lines, packed_seconds};
use crate::stations::{Assignment, Origin, Place, Schedule, Station};

// The titles of each column, best first, without blanks, signs or capitals.
const LATITUDE: &str = "latitude lat latituded";
const LONGITUDE: &str = "longitude lon long lng longituded";
const CHANNEL: &str = "channel primarychannel";
const RANDOM_CHANNEL: &str = "randomchannel secondarychannel";
const FIRST: &str = "first firsttransmission firsttime assignedtime";
const PERIOD: &str = "period interval transmitinterval";
const WINDOW: &str = "window transmitwindow";
const OTHER_IDS: [(&str, &str); 3] = [
    ("NWS", "nwsid nwsli nws shefid"),
    ("USGS", "usgsid usgs usgsnumber siteno"),
    ("Owner", "owner ownercode"),
];

/// Whether a text lists stations, since the reader of lists would take nearly anything.
pub(super) fn is_list(text: &str) -> bool {
    let first = lines(text).next().map_or(String::new(), |(_, line)| line.to_lowercase());
    let has_title = |titles: &[&str]| {
        first.split([',', ';', '\t']).any(|cell| titles.contains(&cell.trim_matches([' ', '"'])))
    };
    let is_address = |word: &str| {
        let is_imei = word.len() == 15 && word.bytes().all(|byte| byte.is_ascii_digit());
        is_imei || goes_address(word.trim_start_matches("0x")).is_some()
    };
    let has_address = |line: &str| line.split(|c: char| !c.is_alphanumeric()).any(is_address);
    // Titles and a heading may outnumber the stations.
    let from_first = lines(text).take(5).find(|(_, line)| has_address(line));
    let rows = from_first.and_then(|(_, line)| text.get(text.find(line)?..));
    !has_title(&["value", "time", "transmitted"])
        && (has_title(&["id", "address", "platform", "imei"])
            || rows.is_some_and(|rows| is_mostly(rows, has_address)))
}

impl Table {
    pub fn of_list(list: &Netlist) -> Self {
        let mut table = Self::default();
        for entry in &list.entries {
            let mut warn = |cause| table.warn(entry.platform.as_str(), cause);
            let station = station(entry, &list.titles, &mut warn);
            table.stations.push(station);
        }
        table
    }
}

/// A bad cell costs only itself.
fn station(entry: &NetlistEntry, titles: &[String], warn: &mut dyn FnMut(String)) -> Station {
    let find =
        |names: &str| names.split(' ').find_map(|name| titles.iter().position(|it| it == name));
    let cell = |names| find(names).and_then(|at| entry.cells.get(at)).map_or("", String::as_str);
    let is_hads = find("nesdisid").and(find("nwsli")).and(find("pe1")).is_some();
    let origin = match titles {
        _ if is_hads => Origin::Hads,
        [] => Origin::NetworkList,
        _ => Origin::Spreadsheet,
    };
    let mut station =
        Station::new(entry.platform.clone(), origin).named(&entry.name, &entry.description);
    if is_hads {
        station.origins.name = Origin::LastResort;
    }
    OTHER_IDS.iter().for_each(|(kind, names)| station.add_id(kind, cell(names)));

    let (latitude, longitude) = (cell(LATITUDE), cell(LONGITUDE));
    station.place = Place::parse(latitude, longitude);
    if station.place.is_none() && [latitude, longitude].iter().any(|it| !["", "0"].contains(it)) {
        warn(format!("{}, {} is no position in degrees", quote(latitude), quote(longitude)));
    }
    let mut read = |names, expected: &str, parse: &dyn Fn(&str) -> Option<u32>| {
        let text = Some(cell(names)).filter(|text| !text.is_empty())?;
        parse(text).or_else(|| {
            warn(format!("{} is not {expected}", quote(text)));
            None
        })
    };
    let [channel, random_channel] = [CHANNEL, RANDOM_CHANNEL].map(|names| {
        let number = read(names, "a channel from 1 to 999", &|it| channel(it).map(u32::from));
        number.map(|number| number as u16)
    });
    let first = read(FIRST, "a time of day such as 00:04:50", &time_of_day);
    let window = read(WINDOW, "a window such as 10s", &|it| length(it, 1));
    let period = read(PERIOD, "a period such as 1h or 15m", &|it| length(it, 60));
    let schedule = period.and_then(|period| Schedule::new(period, first, window));
    station.assignment = Assignment { channel, random_channel, schedule, baud: None };
    station
}

/// `0:04:50`, `12:04:50 AM`, or `000450`, from which a spreadsheet drops the zeros.
fn time_of_day(text: &str) -> Option<u32> {
    let with_half = jiff::civil::Time::strptime("%I:%M:%S %p", text).ok();
    let with_half = with_half.map(|time| time.strftime("%H%M%S").to_string());
    let seconds = match with_half {
        None if text.contains(':') => length(text, 60),
        digits => packed_seconds(digits.as_deref().unwrap_or(text)),
    };
    seconds.filter(|&seconds| seconds < 86_400)
}

/// Seconds, from `1h`, `1:00:00`, or one or two numbers of which the last counts `unit` seconds.
fn length(text: &str, unit: u32) -> Option<u32> {
    let parts: Option<Vec<u16>> = text.split(':').map(|part| part.parse::<u16>().ok()).collect();
    let Some(parts) = parts else {
        return text.parse::<SignedDuration>().ok()?.as_secs().try_into().ok();
    };
    let unit = [unit, unit, 1].get(parts.len() - 1).copied()?;
    parts.iter().fold(0, |sum, &part| sum * 60 + u32::from(part)).checked_mul(unit)
}
