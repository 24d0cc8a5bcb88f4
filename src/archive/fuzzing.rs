//! Harms a small archive as a fuzzer directs, then opens and searches it.

use std::path::Path;

use readout_proto::criteria::Filter;
use readout_proto::{Criteria, Message, Timestamp};

use super::disk::Disk;
use super::{Archive, Retention, Stamp};

/// Syncs would take nearly all of the time.
struct Unsynced;

impl Disk for Unsynced {
    fn sync(&self, _: &std::fs::File) -> std::io::Result<()> {
        Ok(())
    }

    fn sync_folder(&self, _: &Path) -> std::io::Result<()> {
        Ok(())
    }
}

/// `harm` is a file's number, an offset of two bytes, and what to write there; no bytes cut the file.
pub fn segments(harm: &[u8]) -> anyhow::Result<()> {
    let [file, low, high, bytes @ ..] = harm else { return Ok(()) };
    let data = tempfile::tempdir()?;
    let open = || {
        Archive::open_on(
            std::sync::Arc::new(Unsynced),
            data.path(),
            Retention { keep: None, max_bytes: Some(1 << 17) },
        )
    };
    let message = |number: u32| {
        Message::goes(format!("{number:08X}24204153353G30-0NN096WUB00200{number:0200}"))
    };
    let stored = (0..100).map(message).collect::<Result<Vec<Message>, _>>()?;
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        let archive = open()?;
        archive.append(stored.clone(), Stamp::Keep).await?;
        archive.close().await;
        let mut paths: Vec<_> =
            super::folder(data.path()).read_dir()?.flatten().map(|entry| entry.path()).collect();
        paths.sort();
        let (path, offset) = (
            &paths[usize::from(*file) % paths.len()],
            usize::from(u16::from_le_bytes([*low, *high])),
        );
        let old = std::fs::read(path)?;
        let rest =
            old.get(offset + bytes.len()..).filter(|_| !bytes.is_empty()).unwrap_or_default();
        std::fs::write(path, [&old[..offset.min(old.len())], bytes, rest].concat())?;

        super::verify(data.path(), |_, _| {})?;
        let archive = open()?;
        for criteria in ["", "DCP_ADDRESS: 00000007"] {
            let mut search = archive.search(Filter::new(
                &Criteria::parse(criteria.as_bytes())?,
                [],
                Timestamp::now(),
            ));
            while let Some(batch) =
                Some(search.next_batch().await?).filter(|batch| !batch.is_empty())
            {
                for (sequence, message) in batch.into_messages() {
                    anyhow::ensure!(
                        message.bytes() == stored[sequence as usize - 1].bytes(),
                        "a damaged message was served"
                    );
                }
            }
        }
        archive.close().await;
        Ok(())
    })
}
