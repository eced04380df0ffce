//! The report as tables for people.

use std::cmp::Reverse;
use std::io::Write;

use anyhow::Result;
use huffstore::Store;

use super::report::{EntryReport, StoreReport};
use crate::basics::output::Output;
use crate::basics::stores::{Losses, bits_per_value, counts};
use crate::basics::terminal::{counted, grouped};

pub fn write(report: &StoreReport, with_blocks: bool, output: &mut Output) -> Result<()> {
    writeln!(
        output,
        "{}{}; the header and list of entries take {}, and {} are unused",
        counted(report.store.file_bytes(), "byte"),
        density(report.bits_per_value()),
        grouped(report.space.framing),
        grouped(report.space.unused),
    )?;
    writeln!(output, "commit {}", report.store.commit_id())?;
    for (key, value) in &report.metadata {
        writeln!(output, "metadata {key:?}: {value:?}")?;
    }
    for line in Losses::of(report.store).lines() {
        writeln!(output, "{line}")?;
    }
    for entry in &report.entries {
        write_entry(entry, output)?;
        if with_blocks {
            writeln!(output)?;
            write_blocks(report.store, entry, output)?;
        }
    }
    Ok(())
}

fn write_entry(entry: &EntryReport, output: &mut Output) -> Result<()> {
    let info = entry.info;
    let kind = match entry.list_count() {
        None => "sequence",
        Some(_) if info.is_sorted() => "sorted lists",
        Some(_) => "lists",
    };
    writeln!(
        output,
        "\nentry {:?}: {kind} of {}, preset {}",
        info.name(),
        info.value_type(),
        entry.preset()
    )?;
    for (relation, other) in entry.relations() {
        if let Some(other) = other {
            writeln!(output, "  {} {other:?}", relation.replace('_', " "))?;
        }
    }
    writeln!(
        output,
        "  {} in {}: {}{}",
        counts(entry.list_count(), info.value_count()),
        counted(info.block_count(), "block"),
        counted(entry.bytes(), "byte"),
        density(entry.bits_per_value())
    )?;
    if info.edit_count() > 0 {
        let edits = counted(info.edit_count(), "edit");
        writeln!(
            output,
            "  {edits} above the blocks, which `compact` folds in"
        )?;
    }
    if let Some(list) = info.first_unsorted_list() {
        writeln!(
            output,
            "  list {list} is the first that is not strictly increasing"
        )?;
    }

    writeln!(
        output,
        "\n  {:<12}{:>16}{:>12}",
        "part", "bytes", "bits/value"
    )?;
    for (part, bits) in entry.parts.into_iter().filter(|&part| part != ("edits", 0)) {
        let bytes = (bits + 4) / 8;
        writeln!(
            output,
            "  {part:<12}{:>16}{:>12}",
            grouped(bytes),
            bits_cell(bytes, info.value_count())
        )?;
    }

    writeln!(
        output,
        "\n  {:>12}{:>16}{:>12}  encoding",
        "blocks", "values", "bits/value"
    )?;
    let mut encodings: Vec<_> = entry.encodings.iter().collect();
    encodings.sort_by_key(|(_, totals)| Reverse(totals.values));
    for (encoding, totals) in encodings {
        let (blocks, values) = (grouped(totals.blocks), grouped(totals.values));
        writeln!(
            output,
            "  {blocks:>12}{values:>16}{:>12}  {encoding}",
            bits_cell(totals.bytes, totals.values)
        )?;
    }
    Ok(())
}

fn write_blocks(store: &Store, entry: &EntryReport, output: &mut Output) -> Result<()> {
    let mut row = |cells: [&str; 7]| {
        let [number, values, lists, offset, bytes, bits, encoding] = cells;
        let lists = entry
            .list_count()
            .map_or(String::new(), |_| format!(" {lists:>21}"));
        writeln!(
            output,
            "  {number:>8} {values:>21}{lists} {offset:>12} {bytes:>8} {bits:>11}  {encoding}"
        )
    };
    row([
        "block",
        "values",
        "lists",
        "offset",
        "bytes",
        "bits/value",
        "encoding",
    ])?;
    for block in store.blocks(entry.info.name())? {
        let block = block?;
        row([
            &block.number.to_string(),
            &format!("{:?}", block.values),
            &format!("{:?}", block.lists),
            &block.offset.to_string(),
            &block.bytes.to_string(),
            &bits_cell(block.bytes, block.values.end - block.values.start),
            &block.encoding,
        ])?;
    }
    Ok(())
}

fn density(bits_per_value: Option<f64>) -> String {
    bits_per_value.map_or(String::new(), |bits| format!(", {bits:.3} bits per value"))
}

fn bits_cell(bytes: u64, value_count: u64) -> String {
    bits_per_value(bytes, value_count).map_or("-".to_owned(), |bits| format!("{bits:.3}"))
}
