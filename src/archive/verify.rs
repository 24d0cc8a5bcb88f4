//! Checks every byte of an archive, and names what is lost.

use std::ops::Range;
use std::path::Path;

use super::head::Head;
use super::recovery::Scan;
use super::{At, Identity, Result, index_file, log, segment};
use crate::small_files::if_present;

#[derive(Debug, Default)]
pub(crate) struct Report {
    /// Sound records, superseded ones included.
    pub records: u64,
    pub lost: u64,
    /// One line for each thing that is wrong.
    pub findings: Vec<String>,
}

/// Changes nothing, and may run beside a server. `progress` gets segments done and their total.
pub(crate) fn verify(data: &Path, mut progress: impl FnMut(u64, u64)) -> Result<Report> {
    let folder = super::existing_folder(data)?;
    let head = Head::read(&folder);
    let segments = segment::list(&folder)?;
    let mut report = Report::default();
    if head.is_none() && !segments.is_empty() {
        let path = Head::path(&folder);
        report.findings.push(format!(
            "{}: missing or damaged, so a loss at either end would not show",
            path.display()
        ));
    }
    report.findings.extend(Identity::damaged_file(&folder).map(|path| {
        format!("{}: damaged, so followers will read the archive again", path.display())
    }));
    let mut gaps: Vec<(Range<u64>, String)> = Vec::new();
    let mut expected =
        head.map(|head| head.oldest).or(segments.first().map(|segment| segment.first)).unwrap_or(1);
    let mut place = "before the oldest segment".to_owned();
    for (position, segment) in segments.iter().enumerate() {
        progress(position as u64, segments.len() as u64);
        let (path, is_newest) = (segment.log.path(), position + 1 == segments.len());
        let Some(file) = if_present(segment.log.open()).at(path)? else { continue };
        if !log::check_file_header(&file, path)? {
            report.findings.push(format!("{}: the file header is damaged", path.display()));
        }
        let scan = Scan::of(segment)?;
        let damage = scan.lasting_damage(is_newest);
        report.findings.extend(damage.map(|bytes| segment.describe_damage(bytes)));
        let is_sound = |index: Vec<u8>| {
            let encode =
                |version| index_file::encode(&scan.index, &scan.supersedes, scan.len, version);
            index_file::Version::ALL.into_iter().any(|version| index == encode(version))
        };
        if !is_newest && !std::fs::read(segment.index.path()).is_ok_and(is_sound) && path.exists() {
            let path = segment.index.path().display();
            report.findings.push(format!(
                "{path}: missing, damaged or out of date; `readout archive reindex` rebuilds it"
            ));
        }
        gaps.push((expected..segment.first, place));
        gaps.extend(scan.gaps.iter().map(|gap| (gap.clone(), format!("in {}", path.display()))));
        expected = scan.index.summary.whole.next;
        place = format!("after the last sound record of {}", path.display());
        report.records += u64::from(scan.index.summary.count);
    }
    gaps.push((expected..head.map_or(0, |head| head.next), place));
    // What retention removed while we were reading is not lost.
    let oldest = Head::read(&folder).map_or(0, |head| head.oldest);
    for (gap, place) in gaps {
        let gap = gap.start.max(oldest)..gap.end;
        if !gap.is_empty() {
            report.lost += gap.end - gap.start;
            report.findings.push(format!(
                "messages {} to {} are lost, {place}",
                gap.start,
                gap.end - 1
            ));
        }
    }
    Ok(report)
}
