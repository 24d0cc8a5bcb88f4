//! Keeps the ledger to the messages of the last few days. The files are left alone.
//!
//! Days are counted by when messages were stored, and only those on which some were. So neither a
//! backfill nor a long pause makes a job forget what its overlap is about to offer again.

use std::num::NonZeroU16;

use anyhow::Result;
use jiff::Timestamp;

use super::changes;
use crate::sink::sql::{PAGE_LEN, Tables};
use crate::sink::sqlite::Writer;

/// Notes that the messages after `id` were stored today, and forgets some from before `days`.
pub(super) fn forget(tables: &mut Writer<'_>, days: NonZeroU16, id: i64) -> Result<()> {
    let (ledger, new) = (tables.connection, tables.last_id()? - id);
    if new > 0 {
        let today = Timestamp::now().as_second().div_euclid(86_400);
        ledger.execute("REPLACE INTO days VALUES (?, ?)", [today, id + new])?;
    }
    // A little more goes than came, so a ledger that is years long makes no huge transaction.
    let mut query = ledger.prepare_cached(
        "SELECT id FROM messages \
         WHERE id <= (SELECT last_id FROM days ORDER BY last_id DESC LIMIT 1 OFFSET ? + 1) \
         ORDER BY id LIMIT ?",
    )?;
    let ids = query.query_map((days.get(), new + PAGE_LEN), |row| row.get(0))?;
    let ids: Vec<i64> = ids.collect::<Result<_, _>>()?;
    tables.delete_messages(&ids)?;
    // A reading that a later message repeats stays known.
    tables.withdraw(&ids)?;
    changes::discard(ledger)
}
