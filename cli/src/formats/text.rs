//! One value a line.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::definition::{Format, FormatReader};
use crate::basics::import::Import;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::text::number::{self, Flaw};
use crate::basics::text::{Lines, RowSample, Separator, TextTable, quoted};
use crate::basics::values::{Role, Typing, write_word};

pub static FORMAT: Format = Format {
    writer: Some(|export| export.write_file(|entry, output| write(entry, 0..entry.len(), output))),
    ..Format::new("text", "One value a line", FormatReader::Text(read))
};

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let sample = RowSample::of_one_column(&mut lines)?;
    // Alone, a text without values is more likely another kind of file than an empty column.
    if let Some(header) = sample.header.as_ref().filter(|_| import.shards.is_only()) {
        ensure!(
            !sample.body().is_empty(),
            "line {}: there is text here and no value below it",
            header.line
        );
    }
    import.note(sample.note());

    let mut table = TextTable::new(lines, &sample)?;
    let mut entry = import.destination.sequence(Role::DATA, Typing::Unknown)?;
    while table.advance()? {
        if table.repeats_header(false)? {
            continue;
        }
        let (row, value) = (table.row(), table.scalar(0));
        let is_list = |other: Separator| other.split(row.cell(0)).all(number::is_number);
        let mut others = Separator::MARKS.into_iter().chain([Separator::SPACES]);
        ensure!(
            row.used_len() <= 1 && (value != Err(Flaw::NotAValue) || !others.any(is_list)),
            "line {}: {} starts more than one value; if each line is a list, pass --format text-lists",
            row.line,
            quoted(row.cell(0))
        );
        let value = value.map_err(|flaw| table.error(0, flaw))?;
        value.push_to(&mut entry).with_context(|| table.place(0))?;
    }
    entry.finish()
}

pub fn write(entry: &EntryReader, positions: Range<u64>, output: &mut Output) -> Result<()> {
    let of = entry.value_type();
    entry.read_values(positions, &mut |words| {
        Ok((words.iter()).try_for_each(|&word| write_word(word, of, b'\n', output))?)
    })
}
