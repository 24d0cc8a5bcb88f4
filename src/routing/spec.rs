//! A routing spec, checked whole before any work is done.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use readout_decode::presentation::java_time_zone;
use readout_proto::text::{is_true, quote};
use readout_proto::xml::Element;
use readout_proto::{Criteria, PlatformId};

use super::properties::Properties;
use super::source::Reader;
use super::template::Places;
use super::{AfterFile, Consumer, Database, Source};
use crate::output::{FORMATS, Options, ValueFormat, Zone};
use crate::small_files;
use crate::stations::Directory;

/// They are about OpenDCS's own log and status tables.
const NEEDLESS: [&str; 3] = ["debugLevel", "updatePlatformStatus", "purgeOldEvents"];

pub(crate) struct Spec {
    pub source: Source,
    /// As the lines of a criteria file, without the lists.
    pub criteria: String,
    pub lists: Vec<List>,
    pub consumer: Consumer,
    pub after_file: Option<AfterFile>,
    pub(super) options: Options,
    /// What is written before and after each message's text.
    pub(super) frame: [Vec<u8>; 2],
}

pub(crate) enum List {
    /// `<all>` or `<production>`.
    BuiltIn(String),
    Stored {
        ids: Vec<PlatformId>,
        own_file: Option<PathBuf>,
    },
}

/// What a command line puts in place of a spec's own settings.
#[derive(Default)]
pub(crate) struct Changes {
    pub since: Option<String>,
    pub until: Option<String>,
    pub lists: Vec<String>,
    pub properties: Vec<(String, String)>,
    pub enables_ratings: bool,
}

impl Spec {
    /// Relative paths start at `base`, which is absolute.
    pub fn read(database: &Database, name: &str, base: &Path, changes: &Changes) -> Result<Self> {
        let element = &database.named("RoutingSpec", name)?.element;
        Self::of(element, database, Places { base, home: database.home() }, changes)
            .with_context(|| format!("routing spec {}", quote(name)))
    }

    fn of(
        spec: &Element,
        database: &Database,
        places: Places<'_>,
        changes: &Changes,
    ) -> Result<Self> {
        let own = spec.all("RoutingSpecProperty").map(|it| {
            (it.attribute("PropertyName").unwrap_or_default().to_owned(), it.text.clone())
        });
        let mut properties = Properties(own.chain(changes.properties.clone()).collect());
        properties.discard(&NEEDLESS);
        let text = |tag: &str| spec.text_of(tag).unwrap_or_default();

        let kind = spec.text_of("ConsumerType").unwrap_or("pipe");
        let consumer = Consumer::read(kind, text("ConsumerArg"), &mut properties, places)?;
        let source = spec.child("DataSource").context("it has no DataSource")?;
        let source =
            Reader { database, places, properties: &mut properties, seen: 0 }.read(source)?;
        let own_lists = spec.all("RoutingSpecNetworkList").filter_map(|it| it.attribute("Name"));
        let lists = own_lists.chain(changes.lists.iter().map(String::as_str));
        let is_fetched = matches!(source, Source::Servers(_));
        // A file holds what it holds, whatever times the editor put in the spec.
        let time = |given: &Option<String>, tag: &str| {
            given.clone().or(spec.text_of(tag).filter(|_| is_fetched).map(str::to_owned))
        };
        let times = [time(&changes.since, "SinceTime"), time(&changes.until, "UntilTime")];
        Ok(Self {
            criteria: criteria(times, is_fetched, &mut properties, places)?,
            lists: lists.map(|name| List::named(name, database)).collect::<Result<_>>()?,
            after_file: AfterFile::read(&mut properties, places)?,
            frame: ["ConsumerBefore", "ConsumerAfter"].map(|name| properties.bytes(name)),
            options: {
                let has_ratings = changes.enables_ratings || is_true(text("EnableEquations"));
                options(spec, properties, has_ratings, places)?
            },
            source,
            consumer,
        })
    }

    /// The search, with every list and known name turned into addresses.
    pub fn search(&self, stations: &Directory) -> Result<Criteria> {
        let mut criteria = Criteria::parse(self.criteria.as_bytes())?;
        for list in &self.lists {
            match list {
                List::BuiltIn(name) => criteria.netlists.push(name.clone()),
                List::Stored { ids, .. } => criteria.addresses.extend(ids.iter().cloned()),
            }
        }
        stations.expand_lists(&mut criteria);
        criteria.names.retain(|name| {
            let before = criteria.addresses.len();
            let named = stations.all().filter(|it| it.name.eq_ignore_ascii_case(name));
            criteria.addresses.extend(named.map(|station| station.id.clone()));
            criteria.addresses.len() == before
        });
        Ok(criteria)
    }
}

impl List {
    fn named(name: &str, database: &Database) -> Result<Self> {
        if Directory::is_built_in_list(name) {
            return Ok(Self::BuiltIn(name.to_ascii_lowercase()));
        }
        let list = database.named("NetworkList", name)?;
        let ids = list.element.all("NetworkListEntry").map(|entry| {
            let (id, line) = (entry.attribute("TransportId").unwrap_or_default(), entry.line);
            id.parse()
                .map_err(|_| anyhow!("list {}, line {line}: {} is no id", quote(name), quote(id)))
        });
        let ids: Vec<PlatformId> = ids.collect::<Result<_>>()?;
        // To a server, no addresses would mean all of them.
        ensure!(!ids.is_empty(), "the list {} names no platform", quote(name));
        Ok(Self::Stored { ids, own_file: list.own_file.clone() })
    }
}

fn criteria(
    [since, until]: [Option<String>; 2],
    is_fetched: bool,
    properties: &mut Properties,
    places: Places<'_>,
) -> Result<String> {
    let mut text = String::new();
    if let Some(path) = properties.take("searchcrit") {
        text = small_files::read_text(&places.path(&path)?)? + "\n";
    }
    let clock = properties.take("rs.timeApplyTo").unwrap_or_default().to_ascii_lowercase();
    let clocks: &[&str] = match clock.chars().next() {
        _ if !is_fetched => &["DAPS"],
        Some('m') => &["DAPS"],
        Some('b') => &["DRS", "DAPS"],
        _ => &["DRS"],
    };
    let mut lines = Vec::new();
    for (bound, time) in [("SINCE", since), ("UNTIL", until)] {
        let Some(time) = time else { continue };
        lines.extend(clocks.iter().map(|clock| (format!("{clock}_{bound}"), time.clone())));
    }
    lines.extend(properties.take("dcpaddress").map(|it| ("DCP_ADDRESS".to_owned(), it)));
    let channels = properties.take("channel").unwrap_or_default();
    lines.extend(channels.split(':').map(|it| ("CHANNEL".to_owned(), it.to_owned())));
    let is_criterion = |key: &str| key.get(..3).is_some_and(|it| it.eq_ignore_ascii_case("sc:"));
    // Several of a kind are numbered, as in `sc:CHANNEL_0001`.
    lines.extend(properties.0.extract_if(.., |(key, _)| is_criterion(key)).map(|(key, value)| {
        (key[3..].trim_end_matches(|c: char| c.is_ascii_digit() || c == '_').to_owned(), value)
    }));
    for (keyword, value) in lines.iter().filter(|(_, value)| !value.is_empty()) {
        let line =
            format!("{keyword}: {}\n", value.split_whitespace().collect::<Vec<_>>().join(" "));
        // The caller looks up the file of a `filetime(...)`.
        let names_file = value.to_ascii_lowercase().starts_with("filetime");
        if let (Err(error), false) = (Criteria::parse(line.as_bytes()), names_file) {
            bail!("{}", error.text.trim_start_matches("line 1: "));
        }
        text += &line;
    }
    Ok(text)
}

/// Whatever properties are left must be the format's.
fn options(
    spec: &Element,
    mut properties: Properties,
    has_ratings: bool,
    places: Places<'_>,
) -> Result<Options> {
    let path = properties.take("compConfig");
    if has_ratings {
        let path = places.path(path.as_deref().unwrap_or("$DCSTOOL_USERDIR/computations.conf"))?;
        properties.0.push(("compConfig".into(), path.display().to_string()));
    }
    let zone = spec.text_of("OutputTimeZone").map(|name| {
        let rules = java_time_zone(name);
        let rules = rules.with_context(|| format!("the time zone {} is unknown", quote(name)))?;
        anyhow::Ok(Zone { name: name.to_owned(), rules })
    });
    let group = spec.text_of("PresentationGroupName").filter(|name| *name != "(none)");
    Ok(Options {
        format: format(spec.text_of("OutputFormat").context("it has no OutputFormat")?)?,
        time_zone: zone.transpose()?,
        presentation: group.map(str::to_owned),
        format_options: properties.0,
        may_read_files: true,
        ..Options::default()
    })
}

fn format(name: &str) -> Result<&'static ValueFormat> {
    let ours = match name.to_ascii_lowercase().as_str() {
        "csvformatter" | "csv" => "opendcs-csv",
        "kisterszrxp" => "zrxp",
        _ => name,
    };
    ValueFormat::named(ours).ok().filter(|format| format.needs_messages).with_context(|| {
        let known = FORMATS.iter().filter(|format| format.needs_messages).map(|it| it.name);
        let known = known.collect::<Vec<_>>().join(", ");
        format!("the format {} is not supported; these are: {known}", quote(name))
    })
}
