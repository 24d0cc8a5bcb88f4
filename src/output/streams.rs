//! Places for a writer's bytes: memory, and a file that appears whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tempfile::TempPath;

use super::Stream;
use crate::small_files::{self, if_present};
use crate::sync::lock;
use crate::system;

/// Give a writer a clone, and take out what it has flushed.
#[derive(Clone, Default)]
pub(crate) struct Buffer(Arc<Mutex<Vec<u8>>>);

impl Buffer {
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut lock(&self.0))
    }
}

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whatever is at the path stays there until [`WholeFile::publish`]. Its errors name the path.
pub(crate) struct WholeFile {
    path: PathBuf,
    file: File,
    draft: Draft,
}

enum Draft {
    /// A device or a pipe is written to as it is.
    None,
    /// Not even a kill leaves it behind.
    Nameless,
    Named(TempPath),
}

impl WholeFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        Self::create_unnamed(path).map_err(|error| small_files::named(path, &error))
    }

    fn create_unnamed(path: &Path) -> io::Result<Self> {
        if system::is_other_than_a_file(path) {
            let file = File::options().write(true).open(path)?;
            return Ok(Self { path: path.to_owned(), file, draft: Draft::None });
        }
        let old = if_present(path.metadata())?;
        // A link stays a link.
        let path =
            if path.is_symlink() && old.is_some() { path.canonicalize()? } else { path.into() };
        let (file, draft) = draft_in(small_files::folder_of(&path))?;
        if let Some(old) = old {
            file.set_permissions(old.permissions())?;
        }
        Ok(Self { path, file, draft })
    }

    pub fn stream(&self) -> io::Result<Stream> {
        Ok(Box::new(NamedStream { file: self.file.try_clone()?, path: self.path.clone() }))
    }

    pub fn publish(self) -> io::Result<()> {
        let Self { path, file, draft } = self;
        let folder = small_files::folder_of(&path);
        let publish = || {
            let draft = match draft {
                Draft::None => return Ok(()),
                Draft::Nameless => file.sync_all().and_then(|()| give_name(&file, folder))?,
                Draft::Named(draft) => file.sync_all().map(|()| draft)?,
            };
            system::rename(&draft, &path)
        };
        publish().map_err(|error| small_files::named(&path, &error))
    }
}

fn draft_in(folder: &Path) -> io::Result<(File, Draft)> {
    if let Some(file) = system::nameless_file(folder) {
        return Ok((file, Draft::Nameless));
    }
    let (file, draft) = system::public_draft(folder)?.into_parts();
    Ok((file, Draft::Named(draft)))
}

fn give_name(file: &File, folder: &Path) -> io::Result<TempPath> {
    let link = |name: &Path| system::give_name(file, name);
    Ok(tempfile::Builder::new().make_in(folder, link)?.into_temp_path())
}

struct NamedStream {
    file: File,
    path: PathBuf,
}

impl Write for NamedStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| small_files::named(&self.path, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
