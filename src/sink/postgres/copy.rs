//! Bulk loading in COPY's text format, in which numbers keep their decimals.

use std::fmt::Display;
use std::io::Write;

use anyhow::Result;
use bytes::Bytes;
use futures_util::SinkExt;

use super::Database;
use crate::sink::sql::without_nul;

/// The server works on one piece while the next is made.
const PIECE_LEN: usize = 64 << 10;

/// Rows in the making. Each cell is followed by a tab, until its row ends.
#[derive(Default)]
pub(super) struct Cells(Vec<u8>);

impl Cells {
    /// A number or a time, which needs no escapes.
    pub fn plain(&mut self, value: Option<impl Display>) -> &mut Self {
        let Some(value) = value else { return self.null() };
        // A vector takes every write.
        let _ = write!(self.0, "{value}\t");
        self
    }

    pub fn text(&mut self, text: Option<&str>) -> &mut Self {
        let Some(text) = text else { return self.null() };
        for byte in without_nul(text).bytes() {
            match byte {
                b'\\' | b'\t' | b'\n' | b'\r' => self.0.extend(byte.escape_ascii()),
                _ => self.0.push(byte),
            }
        }
        self.0.push(b'\t');
        self
    }

    fn null(&mut self) -> &mut Self {
        self.0.extend_from_slice(b"\\N\t");
        self
    }
}

impl Database {
    pub(super) fn copy<T>(
        &self,
        table: &str,
        columns: &str,
        rows: impl Iterator<Item = T>,
        fill: impl Fn(&mut Cells, T),
    ) -> Result<()> {
        let mut rows = rows.peekable();
        if rows.peek().is_none() {
            return Ok(());
        }
        let statement = format!("COPY {table} ({columns}) FROM STDIN");
        let mut input = Box::pin(self.network.wait(self.client.copy_in::<_, Bytes>(&statement))?);
        let mut cells = Cells::default();
        while let Some(row) = rows.next() {
            fill(&mut cells, row);
            cells.0.pop();
            cells.0.push(b'\n');
            if cells.0.len() >= PIECE_LEN || rows.peek().is_none() {
                let piece = std::mem::replace(&mut cells.0, Vec::with_capacity(PIECE_LEN + 4096));
                self.network.wait(input.send(piece.into()))?;
            }
        }
        self.network.wait(input.as_mut().finish()).map(drop)
    }
}
