//! Writes sequences of one length as the columns of a table.

use std::io::{self, Write};

use anyhow::{Result, bail};

use crate::basics::output::Output;
use crate::basics::terminal;
use crate::basics::values::write_word;
use crate::formats::definition::Export;

/// How many values are held at once, over all columns.
const VALUES_A_BATCH: usize = 1 << 21;

pub fn write(export: &Export) -> Result<()> {
    let columns = export.columns;
    if let Some(lists) = columns.iter().find(|column| column.is_lists()) {
        bail!(
            "entry {:?} holds lists, and a cell holds one value; write Parquet, \
             choose other entries with --column, or pass --format text-lists or edges",
            lists.info().name()
        );
    }
    let is_tsv = export.extension == "tsv";
    let separator = if is_tsv { b'\t' } else { b',' };
    let mut ends = vec![separator; columns.len() - 1];
    ends.push(b'\n');
    export.write_file(|first, output| {
        for (column, &end) in columns.iter().zip(&ends) {
            write_name(column.info().name(), output)?;
            output.write_all(&[end])?;
        }
        let batch_rows = VALUES_A_BATCH.div_ceil(columns.len());
        let mut batch = vec![Vec::new(); columns.len()];
        for start in (0..first.len()).step_by(batch_rows) {
            let rows = start..first.len().min(start.saturating_add(batch_rows as u64));
            for (column, words) in columns.iter().zip(&mut batch) {
                words.clear();
                column.read_values(rows.clone(), &mut |part| {
                    words.extend_from_slice(part);
                    Ok(())
                })?;
            }
            for row in 0..batch[0].len() {
                for ((column, words), &end) in columns.iter().zip(&batch).zip(&ends) {
                    write_word(words[row], column.value_type(), end, output)?;
                }
            }
        }
        Ok(())
    })
}

/// Only a name can need quotes: no value has a separator in it.
fn write_name(name: &str, output: &mut Output) -> io::Result<()> {
    let mut cell = name.to_owned();
    if name.trim_start().starts_with(['=', '+', '-', '@']) {
        cell.insert(0, '\'');
        terminal::note(format_args!(
            "the name {name:?} is written as {cell:?}, so that no spreadsheet takes it for a formula"
        ));
    }
    // Some spreadsheets part cells at semicolons, where a formula could then start.
    write_cell(cell.as_bytes(), b",;", output)
}

/// Quotes a name if it would otherwise not be read back as one cell between any of the `separators`.
pub fn write_cell(name: &[u8], separators: &[u8], output: &mut Output) -> io::Result<()> {
    let is_special = |byte: &u8| separators.contains(byte) || b"\"\t\r\n".contains(byte);
    let is_bare = name == name.trim_ascii() && !matches!(name, [b'#' | b'%', ..]);
    if is_bare && !name.iter().any(is_special) {
        return output.write_all(name);
    }
    let parts = Vec::from_iter(name.split(|&byte| byte == b'"'));
    output.write_all(&[b"\"", &parts.join(&b"\"\""[..])[..], b"\""].concat())
}
