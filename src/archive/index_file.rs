//! A closed segment's index on disk. It is derived, so a file that fails any check is rebuilt.
//!
//! Sections, each ending in a CRC-32: sizes, summary, outline, then the pages of the platform index.

use std::fs::File;
use std::ops::RangeInclusive;

use bytes::{Buf, BufMut};

use super::disk::{seal, unseal};
use super::index::{BY_CONTENT, Entry, HourCount, MemoryIndex, Span, Summary, Zone};
use crate::system::FileExt;

const SIZES_LEN: usize = 36;
const PAGE_ENTRIES: usize = 128;
const ENTRY_LEN: usize = 16;
const PAGE_LEN: usize = PAGE_ENTRIES * ENTRY_LEN + 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    /// Has no entries by content.
    One,
    Two,
}

impl Version {
    pub const ALL: [Self; 2] = [Self::Two, Self::One];

    fn magic(self) -> &'static [u8] {
        match self {
            Self::One => b"RDOUTIX1",
            Self::Two => b"RDOUTIX2",
        }
    }
}

/// `log_len` is the size of the log file that was indexed, by which a changed one is noticed.
pub(super) fn encode(
    index: &MemoryIndex,
    supersedes: &[u64],
    log_len: u64,
    version: Version,
) -> Vec<u8> {
    let mut entries = index.sorted_entries();
    entries.retain(|entry| version != Version::One || entry.platform != BY_CONTENT);
    let mut summary = Vec::new();
    put_zone(&mut summary, &index.summary.whole);
    summary.put_u32_le(index.summary.count);
    summary.put_u32_le(index.summary.hours.len() as u32);
    for (&hour, count) in &index.summary.hours {
        [hour as u64, count.good, count.with_errors]
            .into_iter()
            .for_each(|number| summary.put_u64_le(number));
    }
    supersedes.iter().for_each(|&sequence| summary.put_u64_le(sequence));
    seal(&mut summary, 0);

    let mut outline = Vec::new();
    outline.put_u32_le(index.zones.len() as u32);
    index.zones.iter().for_each(|zone| put_zone(&mut outline, zone));
    entries.iter().step_by(PAGE_ENTRIES).for_each(|entry| put_entry(&mut outline, entry));
    seal(&mut outline, 0);

    let pages_len = entries.len() * ENTRY_LEN + entries.len().div_ceil(PAGE_ENTRIES) * 4;
    let mut file = Vec::with_capacity(SIZES_LEN + summary.len() + outline.len() + pages_len);
    file.put_slice(version.magic());
    file.put_u64_le(log_len);
    file.put_u32_le(summary.len() as u32);
    file.put_u32_le(outline.len() as u32);
    file.put_u64_le(pages_len as u64);
    seal(&mut file, 0);
    file.put_slice(&summary);
    file.put_slice(&outline);
    for page in entries.chunks(PAGE_ENTRIES) {
        let start = file.len();
        page.iter().for_each(|entry| put_entry(&mut file, entry));
        seal(&mut file, start);
    }
    file
}

/// Where an index file's sections lie.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    outline_at: u64,
    pages_at: u64,
    pub len: u64,
    pub version: Version,
}

/// The part that is read when the archive opens: the summary, and the sequence numbers that this
/// segment's records supersede.
pub(super) fn read_summary(file: &File, log_len: u64) -> Option<(Layout, Summary, Vec<u64>)> {
    let sizes = read_section(file, 0, SIZES_LEN as u64)?;
    let (version, mut sizes) = (Version::ALL.into_iter())
        .find_map(|version| Some((version, sizes.strip_prefix(version.magic())?)))?;
    let indexed_len = sizes.try_get_u64_le().ok()?;
    let outline_at = SIZES_LEN as u64 + u64::from(sizes.try_get_u32_le().ok()?);
    let pages_at = outline_at + u64::from(sizes.try_get_u32_le().ok()?);
    let len = pages_at.checked_add(sizes.try_get_u64_le().ok()?)?;
    let layout = Layout { outline_at, pages_at, len, version };
    if indexed_len != log_len || layout.len != file.metadata().ok()?.len() {
        return None;
    }
    let section = read_section(file, SIZES_LEN as u64, outline_at)?;
    let mut rest = section.as_slice();
    let (whole, count) = (get_zone(&mut rest)?, rest.try_get_u32_le().ok()?);
    let hour_count = rest.try_get_u32_le().ok()?;
    let mut number = || rest.try_get_u64_le().ok();
    let hours = (0..hour_count)
        .map(|_| Some((number()? as i64, HourCount { good: number()?, with_errors: number()? })));
    let summary = Summary { whole, count, hours: hours.collect::<Option<_>>()? };
    Some((layout, summary, std::iter::from_fn(number).collect()))
}

/// The part that is read when a segment is first searched: about 1 % of the file.
#[derive(Debug)]
pub(super) struct Outline {
    pub zones: Vec<Zone>,
    /// The first entry of each page.
    fences: Vec<Entry>,
    layout: Layout,
}

impl Outline {
    pub fn read(file: &File, layout: Layout) -> Option<Self> {
        let section = read_section(file, layout.outline_at, layout.pages_at)?;
        let mut rest = section.as_slice();
        let zones =
            (0..rest.try_get_u32_le().ok()?).map(|_| get_zone(&mut rest)).collect::<Option<_>>()?;
        Some(Self { zones, fences: entries(rest).collect(), layout })
    }

    /// Appends the entries in `range`. `None` if a page is damaged.
    pub fn find(
        &self,
        file: &File,
        range: &RangeInclusive<Entry>,
        found: &mut Vec<Entry>,
    ) -> Option<()> {
        let first = self.fences.partition_point(|fence| fence <= range.start()).saturating_sub(1);
        let mut buffer = [0; PAGE_LEN];
        for page in (first..self.fences.len()).take_while(|&page| self.fences[page] <= *range.end())
        {
            let start = self.layout.pages_at + (page * PAGE_LEN) as u64;
            let section = &mut buffer[..PAGE_LEN.min(self.layout.len.checked_sub(start)? as usize)];
            file.read_exact_at(section, start).ok()?;
            found.extend(entries(unseal(section)?).filter(|entry| range.contains(entry)));
        }
        Some(())
    }
}

fn read_section(file: &File, start: u64, end: u64) -> Option<Vec<u8>> {
    let mut section = vec![0; (end - start) as usize];
    file.read_exact_at(&mut section, start).ok()?;
    section.truncate(unseal(&section)?.len());
    Some(section)
}

fn put_entry(out: &mut Vec<u8>, entry: &Entry) {
    [entry.platform, entry.transmitted, entry.offset, entry.len]
        .into_iter()
        .for_each(|word| out.put_u32_le(word));
}

fn entries(bytes: &[u8]) -> impl Iterator<Item = Entry> {
    bytes.chunks_exact(ENTRY_LEN).map(|mut entry| Entry {
        platform: entry.get_u32_le(),
        transmitted: entry.get_u32_le(),
        offset: entry.get_u32_le(),
        len: entry.get_u32_le(),
    })
}

fn put_zone(out: &mut Vec<u8>, zone: &Zone) {
    out.put_u32_le(zone.start);
    out.put_u32_le(zone.end);
    out.put_u64_le(zone.next);
    for span in [zone.received, zone.transmitted] {
        out.put_i64_le(span.min);
        out.put_i64_le(span.max);
    }
}

fn get_zone(bytes: &mut &[u8]) -> Option<Zone> {
    let (start, end, next) =
        (bytes.try_get_u32_le().ok()?, bytes.try_get_u32_le().ok()?, bytes.try_get_u64_le().ok()?);
    let mut span =
        || Some(Span { min: bytes.try_get_i64_le().ok()?, max: bytes.try_get_i64_le().ok()? });
    Some(Zone { start, end, next, received: span()?, transmitted: span()? })
}
