//! One value a line.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::definition::{Format, FormatReader};
use crate::basics::import::Import;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::text::{
    Dialect, Lines, Preamble, RowSample, Separator, TextTable, number, quoted,
};
use crate::basics::values::{Role, Typing, write_word};

pub static FORMAT: Format = Format {
    writer: Some(|export| export.write_file(|entry, output| write(entry, 0..entry.len(), output))),
    ..Format::new("text", "One value a line", FormatReader::Text(read))
};

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let separator = options.separator.unwrap_or(Separator::None);
    let sample = RowSample::take(&mut lines, separator, Dialect::Numbers)?;
    let preamble = Preamble::find(&sample).unless(options.all_rows);
    import.note(preamble.note());

    let mut table = TextTable::new(lines, &sample, preamble, Dialect::Numbers, options);
    let mut entry = import.destination.sequence(Role::DATA, Typing::Unknown)?;
    while table.advance()? {
        let value = table.scalar(0);
        ensure!(
            table.row().used_len() <= 1
                && (value.is_ok() || !has_several_values(table.row().cell(0))),
            "line {}: {} starts more than one value; if each line is a list, pass --format text-lists",
            table.row().line,
            quoted(table.row().cell(0))
        );
        value?.push_to(&mut entry).with_context(|| table.place(0))?;
    }
    table.ensure_values_below_preamble()?;
    entry.finish()
}

fn has_several_values(line: &[u8]) -> bool {
    let mut separators = Separator::MARKS.into_iter().chain([Separator::Spaces]);
    !line.is_empty()
        && !number::is_number(line)
        && separators.any(|separator| separator.split(line).all(number::is_number))
}

pub fn write(entry: &EntryReader, positions: Range<u64>, output: &mut Output) -> Result<()> {
    let of = entry.value_type();
    entry.read_values(positions, &mut |words| {
        Ok((words.iter()).try_for_each(|&word| write_word(word, of, b'\n', output))?)
    })
}
