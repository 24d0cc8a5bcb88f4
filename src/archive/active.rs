//! The segment that is being written.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::disk::Disk;
use super::index::{Entry, MemoryIndex};
use super::log::{self, Place};
use super::segment::Segment;
use super::snapshot::{Index, View};
use super::{At, Result, recovery};

pub(super) struct Active {
    pub segment: Arc<Segment>,
    file: File,
    /// Keeps the handle that readers share open.
    _shared: Option<Arc<File>>,
    pub index: MemoryIndex,
    supersedes: Vec<u64>,
    pub written: SystemTime,
    /// A failed commit may have left bytes past the end.
    has_loose_end: bool,
}

impl Active {
    pub fn create(disk: &dyn Disk, folder: &Path, first: u64) -> Result<Self> {
        let segment = Arc::new(Segment::new(folder, first));
        let file = disk.create(segment.log.path(), &log::file_header())?;
        Ok(Self::new(segment, file, MemoryIndex::new(first), Vec::new(), SystemTime::now()))
    }

    pub fn resume(
        disk: &dyn Disk,
        view: &View,
        index: &MemoryIndex,
        supersedes: Vec<u64>,
    ) -> Result<Self> {
        let path = view.segment.log.path();
        let file = File::options().read(true).write(true).open(path).at(path)?;
        let mut active =
            Self::new(view.segment.clone(), file, index.clone(), supersedes, view.written);
        if !log::check_file_header(&active.file, path)? {
            disk.write_at(&active.file, &log::file_header(), 0).at(path)?;
        }
        let torn =
            active.file.metadata().at(path)?.len().saturating_sub(active.end().offset.into());
        if torn > 0 {
            tracing::warn!(
                "{}: cutting off {torn} bytes that an interrupted write left",
                path.display()
            );
            active.has_loose_end = true;
        }
        active.cut_loose_end()?;
        // A killed process leaves records that are readable but not yet durable.
        disk.sync(&active.file).at(path)?;
        Ok(active)
    }

    fn new(
        segment: Arc<Segment>,
        file: File,
        index: MemoryIndex,
        supersedes: Vec<u64>,
        written: SystemTime,
    ) -> Self {
        Self {
            _shared: segment.log.open().ok(),
            segment,
            file,
            index,
            supersedes,
            written,
            has_loose_end: false,
        }
    }

    pub fn end(&self) -> Place {
        Place { segment: self.segment.first, offset: self.index.summary.whole.end }
    }

    /// Makes records durable and indexes them. After an error the segment is as it was.
    pub fn append(&mut self, disk: &dyn Disk, bytes: &[u8], entries: Vec<Entry>) -> Result<()> {
        let offset = self.end().offset;
        self.cut_loose_end()?;
        let written =
            disk.write_at(&self.file, bytes, offset.into()).and_then(|()| disk.sync(&self.file));
        if let Err(error) = written {
            // After a failed sync the bytes may read back and still never reach the disk.
            self.has_loose_end = true;
            let _ = self.cut_loose_end();
            return Err(error).at(self.segment.log.path());
        }
        for record in log::records_in_memory(bytes, offset) {
            self.index.note(&record);
            self.supersedes.extend(record.supersedes);
        }
        self.index.add(entries);
        self.written = SystemTime::now();
        Ok(())
    }

    /// Writes the index file, and returns the view that uses it.
    pub fn close(&mut self, disk: &dyn Disk) -> Result<View> {
        self.cut_loose_end()?;
        recovery::close(disk, &self.segment, &self.index, &self.supersedes)
    }

    fn cut_loose_end(&mut self) -> Result<()> {
        if self.has_loose_end {
            self.file.set_len(self.end().offset.into()).at(self.segment.log.path())?;
            self.has_loose_end = false;
        }
        Ok(())
    }

    pub fn view(&self) -> Arc<View> {
        Arc::new(View {
            segment: self.segment.clone(),
            index: Index::Memory(self.index.clone()),
            written: self.written,
        })
    }
}
