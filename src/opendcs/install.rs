//! Returns a running server's settings in OpenDCS's form, and installs changes to them.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Mutex;

use anyhow::{Context, anyhow, bail, ensure};

use super::ConfigName;
use super::settings::{Document, Translation, cause_of};
use crate::accounts::list_base_name;
use crate::config::{Config, LiveConfig, Source};
use crate::small_files;
use crate::sync::lock;

/// Two administrators must not undo each other's edit.
static INSTALLING: Mutex<()> = Mutex::new(());

/// Never holds a secret. This blocks.
pub(crate) fn render(live: &LiveConfig, name: ConfigName) -> anyhow::Result<String> {
    Ok(name.render(&live.get(), &Document::parse(&read(live.source())?)?))
}

/// Makes the settings mean what `content` does, in the file and in the running server, or changes
/// nothing. The error is fit for an administrator. This blocks.
pub(crate) fn install(live: &LiveConfig, name: ConfigName, content: &[u8]) -> anyhow::Result<()> {
    let _turn = lock(&INSTALLING);
    // Every key would take its default, which among other things lets users in by name alone.
    ensure!(!content.trim_ascii().is_empty(), "the file is empty");
    let (source, config) = (live.source(), live.get());
    let old_text = read(source)?;
    let document = Document::parse(&old_text).context("the configuration file")?;
    let (before, unedited) = (name.render(&config, &document), document.to_string());

    let mut translation = Translation::for_administrator(&config, document, source.folder());
    translation.apply(name, content)?;
    ensure!(translation.problems.is_empty(), "{}", translation.problems.join("; "));
    if let Some(key) = translation.keys.iter().find(|key| source.overrides(key)) {
        bail!("{key} is set by a flag or a READOUT_ variable, which the file cannot override");
    }
    let text = translation.to_toml();
    if text == unedited && translation.keys.is_empty() {
        return name.unmet(content, &before, &before).map_or(Ok(()), |unmet| bail!(unmet));
    }
    let file = source.file.as_deref().context("the server runs without a configuration file")?;
    let draft = Config::load(&Source { draft: Some(text.clone()), ..source.clone() })
        .map_err(|error| anyhow!(cause_of(&error)))?;
    live.check_can_change_to(&draft)?;
    let after = name.render(&draft, &Document::parse(&text)?);
    if let Some(unmet) = name.unmet(content, &before, &after) {
        bail!(unmet);
    }

    let unwritable = |error: std::io::Error| {
        anyhow!("the configuration file cannot be written: {}", error.kind())
    };
    save(file, &text).map_err(unwritable)?;
    if let Err(error) = live.reload() {
        save(file, &old_text).map_err(unwritable)?;
        bail!("the settings could not be loaded again: {error:#}");
    }
    log_changes(&before, &after);
    Ok(())
}

/// Whether an input or a job selects by this shared list, so that the server could not start without it.
pub(crate) fn is_list_in_use(live: &LiveConfig, name: &str) -> bool {
    let document = read(live.source()).and_then(|text| Document::parse(&text)).unwrap_or_default();
    let name = list_base_name(name);
    let Ok(list) = live.get().server.netlists.join(name).canonicalize() else { return false };
    let is_it = |path: String| {
        live.source().folder().join(path).canonicalize().is_ok_and(|path| path == list)
    };
    document.list_paths().into_iter().any(is_it)
}

fn read(source: &Source) -> anyhow::Result<String> {
    let text = source.file.as_deref().map(small_files::read_text).transpose();
    let text = text.map_err(|error| anyhow!("the configuration file: {}", error.kind()))?;
    Ok(text.unwrap_or_default())
}

/// Replacing a file asks only for rights to its folder, so its own are checked here, and kept.
fn save(path: &Path, text: &str) -> std::io::Result<()> {
    let path = path.canonicalize()?;
    let permissions = File::options().append(true).open(&path)?.metadata()?.permissions();
    if permissions.readonly() {
        return Err(std::io::ErrorKind::PermissionDenied.into());
    }
    small_files::replace(&path, text.as_bytes())?;
    fs::set_permissions(&path, permissions)
}

/// The operator must be able to see which hosts and limits somebody has set.
fn log_changes(before: &str, after: &str) {
    let is_new = |line: &&str| before.lines().all(|old| old != *line);
    let lines: Vec<&str> = after.lines().filter(is_new).map(str::trim).collect();
    tracing::info!("an administrator has changed the settings: {}", lines.join(" "));
}
