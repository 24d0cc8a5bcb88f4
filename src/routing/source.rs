//! A spec's data source.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use readout_proto::text::quote;
use readout_proto::xml::Element;

use super::Database;
use super::properties::Properties;
use super::template::Places;
use crate::small_files;

/// A group that holds itself must end somewhere.
const MAX_SOURCES: usize = 64;
const SERVER_KEYS: [&str; 5] = ["hostname", "host", "port", "username", "password"];
/// They tune what Readout finds out for itself: framing, time limits and the form of requests.
const NEEDLESS: [&str; 15] = [
    "before",
    "after",
    "lengthAdj",
    "MediumType",
    "gzip",
    "OldChannelRanges",
    "oneScanOnly",
    "single",
    "sendnl",
    "response.timeout",
    "lrgs.timeout",
    "lrgs.maxConsecutiveBadMessages",
    "timeout",
    "recheck",
    "fudge",
];

pub(crate) enum Source {
    /// In order of preference.
    Servers(Vec<Server>),
    File(PathBuf),
    Folder(Folder),
}

pub(crate) struct Server {
    /// `HOST:PORT`.
    pub address: String,
    pub user: String,
    pub password: Option<String>,
}

pub(crate) struct Folder {
    pub path: PathBuf,
    ending: String,
    is_recursive: bool,
    rest: Duration,
    done_folder: Option<PathBuf>,
    done_ending: Option<String>,
}

pub(super) struct Reader<'a> {
    pub database: &'a Database,
    pub places: Places<'a>,
    /// The spec's, which outrank a source's own.
    pub properties: &'a mut Properties,
    pub seen: usize,
}

impl Reader<'_> {
    pub fn read(mut self, element: &Element) -> Result<Source> {
        let source = self.source(element, &Properties::default())?;
        self.properties.discard(&SERVER_KEYS);
        self.properties.discard(&NEEDLESS);
        Ok(source)
    }

    fn source(&mut self, element: &Element, of_group: &Properties) -> Result<Source> {
        self.seen += 1;
        ensure!(self.seen <= MAX_SOURCES, "a group holds itself, or over {MAX_SOURCES} sources");
        let name = element.attribute("Name").unwrap_or_default();
        let element = self.definition(element, name)?;
        let mut own = of_group.clone();
        own.0.extend(Properties::parse(element.text_of("DataSourceArg").unwrap_or_default()).0);
        let kind = element.attribute("Type").unwrap_or_default();
        let source = match kind.to_ascii_lowercase().as_str() {
            "lrgs" => self.server(name, &mut own).map(|server| Source::Servers(vec![server])),
            "hotbackupgroup" => return self.group(&element, &own),
            "file" => {
                let file = self.take(&mut own, &["filename"]).take("filename");
                self.places.path(&file.unwrap_or(name.into())).map(Source::File)
            }
            "directory" => self.folder(name, &mut own).map(Source::Folder),
            _ => Err(anyhow::anyhow!(
                "the type {} is not supported; lrgs, hotbackupgroup, file and directory are",
                quote(kind)
            )),
        };
        own.discard(&NEEDLESS);
        let source = source.with_context(|| format!("data source {}", quote(name)))?;
        let is_off = |value: &str| value.is_empty() || value.eq_ignore_ascii_case("false");
        match own.0.iter().find(|(_, value)| !is_off(value)) {
            Some((key, _)) => bail!("data source {}: {} is not supported", quote(name), quote(key)),
            None => Ok(source),
        }
    }

    /// A spec or a group holds a copy of a source, or only its name.
    fn definition(&self, copy: &Element, name: &str) -> Result<Element> {
        let original = self.database.named("DataSource", name).map(|part| &part.element);
        if copy.children.is_empty() && (original.is_ok() || copy.attribute("Type").is_none()) {
            return original.cloned();
        }
        let words = |it: &Element| Properties::parse(it.text_of("DataSourceArg").unwrap_or("")).0;
        if original.is_ok_and(|original| words(original) != words(copy)) {
            let name = quote(name);
            tracing::warn!(
                "data source {name} differs from its copy in the spec; the copy is used"
            );
        }
        Ok(copy.clone())
    }

    /// Takes these settings out of the source's and the spec's.
    fn take(&mut self, own: &mut Properties, names: &[&str]) -> Properties {
        let taken = names.iter().filter_map(|name| {
            Some((name.to_string(), self.properties.take(name).or(own.take(name))?))
        });
        Properties(taken.collect())
    }

    fn server(&mut self, name: &str, own: &mut Properties) -> Result<Server> {
        // The next member of a group needs the spec's too.
        let mut of_spec = self.properties.clone();
        let [hostname, host, port, user, password] =
            SERVER_KEYS.map(|key| of_spec.take(key).or(own.take(key)));
        let variable =
            |text: String| match text.strip_prefix("${env.").and_then(|it| it.strip_suffix('}')) {
                Some(name) => self.places.variable(name),
                None => Ok(text),
            };
        let host = hostname.or(host).unwrap_or(name.into());
        Ok(Server {
            address: port.map_or(host.clone(), |port| format!("{host}:{port}")),
            user: variable(user.context("username is missing")?)?,
            password: password.map(variable).transpose()?,
        })
    }

    fn group(&mut self, element: &Element, own: &Properties) -> Result<Source> {
        let mut members: Vec<_> = element.all("DataSourceGroupMember").collect();
        members.sort_by_key(|it| it.attribute("SequenceNum").and_then(|n| n.parse::<i64>().ok()));
        let name = quote(element.attribute("Name").unwrap_or_default());
        let mut servers = Vec::new();
        for member in members {
            match self.source(member.child("DataSource").unwrap_or(member), own)? {
                Source::Servers(more) => servers.extend(more),
                _ => bail!("the group {name} has a member that is no LRGS, which is not supported"),
            }
        }
        ensure!(!servers.is_empty(), "the group {name} has no members");
        Ok(Source::Servers(servers))
    }

    fn folder(&mut self, name: &str, own: &mut Properties) -> Result<Folder> {
        let names = [
            "directoryName",
            "fileExt",
            "recursive",
            "fileRestSeconds",
            "doneProcessing",
            "doneDir",
            "doneExt",
        ];
        let mut taken = self.take(own, &names);
        let moves = taken.switch("doneProcessing", true);
        let done_folder = taken.take("doneDir").filter(|_| moves);
        Ok(Folder {
            path: self.places.path(&taken.take("directoryName").unwrap_or(name.into()))?,
            ending: taken.take("fileExt").unwrap_or_default(),
            is_recursive: taken.switch("recursive", false),
            rest: taken.seconds("fileRestSeconds", 0)?,
            done_folder: done_folder.map(|path| self.places.path(&path)).transpose()?,
            done_ending: taken.take("doneExt").filter(|_| moves),
        })
    }
}

impl Folder {
    /// Whether a file somewhere under the folder is to be read now.
    pub fn wants(&self, file: &Path) -> bool {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let has = |ending: &String| name.ends_with(&ending.to_lowercase());
        let age =
            file.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        let is_done = self.done_ending.as_ref().is_some_and(has)
            || self
                .done_folder
                .as_ref()
                .is_some_and(|it| *it != self.path && file.parent() == Some(it));
        has(&self.ending)
            && !is_done
            && (self.is_recursive || file.parent() == Some(&self.path))
            && age.unwrap_or_default() >= self.rest
    }

    /// Moves or renames a file whose values have been delivered, if the source says so.
    pub fn put_away(&self, file: &Path) -> Result<()> {
        if self.done_folder.is_none() && self.done_ending.is_none() {
            return Ok(());
        }
        let folder = self.done_folder.as_deref().unwrap_or(small_files::folder_of(file));
        small_files::make_folder_with_mode(folder, 0o777)?;
        let mut name = file.file_name().unwrap_or_default().to_owned();
        name.push(self.done_ending.as_deref().unwrap_or_default());
        let done = super::free_path(&folder.join(name), None);
        crate::system::rename(file, &done)
            .with_context(|| format!("moving {} to {}", file.display(), done.display()))
    }
}
