//! `migrate --decodes`: turns a DECODES database's schedule entries into jobs.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use readout_proto::text::{self, is_true, quote};
use readout_proto::xml::Element;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, value};

use super::schedule::timing;
use super::{list_remarks, shell_word};
use crate::cli::failure::{Exit, Failure, Outcome};
use crate::cli::options::DATA_FOLDER_CONFIG;
use crate::cli::say;
use crate::config::{self, Config};
use crate::routing::{Changes, Consumer, Database, List, Server, Source, Spec};
use crate::small_files;

const IN_URL: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'&');

struct Migration {
    database: Database,
    data: PathBuf,
    document: DocumentMut,
    remarks: Vec<String>,
}

pub(super) fn run(database: &Path, data: &Path) -> Outcome {
    let database = Database::open(database).map_err(Failure::usage)?;
    if super::resolve(data)?.starts_with(&database.path) {
        return Err(Failure::usage("--data must be apart from the DECODES database"));
    }
    let file = data.join(DATA_FOLDER_CONFIG);
    let before =
        text::decode(&small_files::read_if_present(&file)?.unwrap_or_default()).into_owned();
    let document = before.parse().map_err(|error: toml_edit::TomlError| {
        Failure::usage(format!("{}: {}", file.display(), error.message()))
    })?;
    let entries: Vec<_> = database.all("ScheduleEntry").map(|it| it.element.clone()).collect();
    let remarks = database.faults.clone();
    let mut omissions = remarks.len();
    let mut migration = Migration { database, data: data.into(), document, remarks };
    for entry in &entries {
        let name = quote(entry.attribute("Name").unwrap_or_default());
        match migration.carry(entry) {
            Ok(remarks) => {
                migration.remarks.extend(remarks.iter().map(|it| format!("entry {name}: {it}")));
            }
            Err(error) => {
                migration.remarks.push(format!("entry {name} is left out: {error:#}"));
                omissions += 1;
            }
        }
    }
    let scheduled: Vec<_> = entries.iter().filter_map(|it| it.text_of("RoutingSpecName")).collect();
    for spec in migration.database.all("RoutingSpec").map(|spec| spec.name()) {
        if !scheduled.iter().any(|name| name.eq_ignore_ascii_case(spec)) {
            let remark =
                format!("spec {} has no schedule entry; readout route runs it", quote(spec));
            migration.remarks.push(remark);
        }
    }
    let after = migration.document.to_string();
    if after != before {
        small_files::replace(&file, after.as_bytes())?;
        say(format_args!("wrote {}", file.display()));
    }
    list_remarks(&migration.remarks);
    if migration.document.contains_key("job") {
        let data = shell_word(&data.to_string_lossy());
        say(format_args!("\nStop OpenDCS's scheduler, then:\n  readout serve --data {data}"));
    }
    match omissions {
        _ if entries.is_empty() => Err(Failure::usage("the database has no schedule entry")),
        0 => Ok(()),
        _ => Err(Failure::new(Exit::Damaged, "some entries could not be carried over")),
    }
}

impl Migration {
    /// Adds the entry's job, unless it is there. Returns what will be different.
    fn carry(&mut self, entry: &Element) -> Result<Vec<String>> {
        let name = job_name(entry.attribute("Name").unwrap_or_default());
        if entry.text_of("Enabled").is_some_and(|text| !is_true(text)) {
            return Ok(vec!["it is disabled, and gets no job".into()]);
        }
        let jobs = self.document.get("job").and_then(Item::as_array_of_tables);
        let names: Vec<_> =
            jobs.into_iter().flatten().filter_map(|job| job.get("name")?.as_str()).collect();
        if names.iter().any(|other| other.eq_ignore_ascii_case(&name)) {
            return Ok(vec![format!("there is a job {} already, which is kept", quote(&name))]);
        }
        let mut remarks = Vec::new();
        let job = self.job(&name, entry, &mut remarks)?;
        let mut alone = DocumentMut::new();
        add_job(&mut alone, job.clone())?;
        let (file, data) = (Some(self.data.join(DATA_FOLDER_CONFIG)), Some(self.data.clone()));
        let draft = Some(alone.to_string());
        let config = Config::load(&config::Source { file, data, draft, ..Default::default() })?;
        for route in config.jobs.iter().map(|job| &job.route) {
            route.targets.iter().try_for_each(|target| target.check_for(&name).map(drop))?;
            say(format_args!("job {}: {}", quote(&name), route.schedule));
        }
        add_job(&mut self.document, job).map(|()| remarks)
    }

    fn job(&self, name: &str, entry: &Element, remarks: &mut Vec<String>) -> Result<Table> {
        let (database, timing) = (&self.database, timing(entry)?);
        let spec_name = entry.text_of("RoutingSpecName").context("it names no routing spec")?;
        let spec = Spec::read(database, spec_name, database.home(), &Changes::default())?;
        let mut job = Table::new();
        job["name"] = value(name);
        job["schedule"] = value(timing.schedule);
        if let Some(zone) = timing.zone {
            job["time-zone"] = value(zone);
        }
        if timing.drifts {
            remarks.push("its interval counts from the job's start, not from StartTime".into());
        }
        let from_archive = |path: &Path| {
            format!(
                "the job reads this server's archive, not {}: fill that with readout import or a directory input",
                path.display()
            )
        };
        match &spec.source {
            Source::Servers(servers) => job["servers"] = value(self.servers(name, servers)?),
            Source::File(path) => remarks.push(from_archive(path)),
            Source::Folder(folder) => remarks.push(from_archive(&folder.path)),
        }
        if matches!(spec.consumer, Consumer::File { .. }) {
            remarks.push("each batch gets a new file; none is overwritten or added to".into());
        }
        if !spec.criteria.is_empty() {
            job["criteria"] = value(config::expand_file_times(&spec.criteria));
        }
        let (mut netlists, mut addresses) = (Array::new(), Array::new());
        for list in &spec.lists {
            match list {
                List::BuiltIn(name) => netlists.push(name.as_str()),
                List::Stored { own_file: Some(file), .. } => {
                    netlists.push(file.display().to_string())
                }
                List::Stored { ids, .. } => addresses.extend(ids.iter().map(|id| id.as_str())),
            }
        }
        for (key, list) in [("netlists", netlists), ("addresses", addresses)] {
            if !list.is_empty() {
                job[key] = value(list);
            }
        }
        let path = database.path.display().to_string();
        let [in_url, spec_name] = [&*path, spec_name].map(|it| utf8_percent_encode(it, IN_URL));
        let route = format!("route:{in_url}?spec={spec_name}&ledger={name}.route.db");
        job["platforms"] = value(Array::from_iter([path.as_str()]));
        job["to"] = value(Array::from_iter([format!("sqlite:{name}.db"), route]));
        Ok(job)
    }

    fn servers(&self, job: &str, servers: &[Server]) -> Result<Array> {
        let mut tables = Array::new();
        for (server, number) in servers.iter().zip(1..) {
            let mut table =
                InlineTable::from_iter([("host", &*server.address), ("user", &*server.user)]);
            if let Some(password) = &server.password {
                let file = format!("secrets/{job}-{number}.password");
                small_files::replace(&self.data.join(&file), password.as_bytes())?;
                table.insert("password-file", file.into());
            }
            tables.push(table);
        }
        Ok(tables)
    }
}

fn add_job(document: &mut DocumentMut, job: Table) -> Result<()> {
    let jobs = document.entry("job").or_insert(Item::ArrayOfTables(ArrayOfTables::new()));
    jobs.as_array_of_tables_mut().context("write the existing jobs as [[job]] tables")?.push(job);
    Ok(())
}

fn job_name(entry: &str) -> String {
    let plain = entry.replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "-");
    plain.trim_start_matches(|c: char| !c.is_alphanumeric()).to_owned()
}
