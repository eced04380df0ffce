//! One list a line. A line may be of any length, and an empty one is an empty list.

use std::io::Write;
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::definition::{Format, FormatReader, GraphInput};
use crate::basics::import::Import;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::text::{Cells, Lines, Notation, Separator, number, quoted, unquoted};
use crate::basics::values::{Role, Typing, write_word};

pub static FORMAT: Format = Format {
    graph: Some(GraphInput::Lists),
    writer: Some(|export| export.write_file(|entry, output| write(entry, 0..entry.len(), output))),
    ..Format::new("text-lists", "One list a line", FormatReader::Text(read))
};

/// How many cells are sampled for the decimal mark.
const SAMPLE_CELLS: usize = 1000;

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let (options, mut sample) = (lines.options, lines.sample()?);
    let title = (sample.first().is_some_and(|it| is_title(it)) && !options.all_rows)
        .then(|| quoted(&sample.remove(0)));
    let separator = match options.separator {
        Some(given) => given,
        None => separator_of(&sample, options.decimal.is_some())?,
    };
    let cells = sample.iter().flat_map(|line| separator.split(line));
    let evident = || number::evident_mark(cells.take(SAMPLE_CELLS).map(unquoted));
    let notation = Notation::new(options.decimal, evident, separator);

    let mut cells = Cells::new(lines, separator);
    if let Some(title) = title {
        cells.next_line()?;
        let line = cells.line();
        ensure!(
            sample.first().is_some_and(|it| !it.trim_ascii().is_empty()),
            "line {line}: {title} is no list, and a blank line below a title may be an empty list or none; \
             pass --skip-lines with the number of lines above the first list"
        );
        import.note(format!("the values start below line {line}: {title}"));
    }
    let mut entry = import.destination.lists(Role::DATA, Typing::Unknown)?;
    while cells.next_line()? {
        entry.start_list()?;
        while let Some(cell) = cells.next()? {
            let value = notation.parse(cell).map_err(|flaw| flaw.of(cell));
            (value.and_then(|value| value.push_to(&mut entry))).with_context(|| cells.place())?;
        }
    }
    entry.finish()
}

/// Whether `line` has words, and no value.
fn is_title(line: &[u8]) -> bool {
    let mut words = line.split(|byte| b" \t,;|".contains(byte));
    (line.iter()).any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
        && !words.any(|word| number::is_meant_as_value(unquoted(word)))
}

fn separator_of(sample: &[Vec<u8>], is_decimal_given: bool) -> Result<Separator> {
    let separator = Cells::separator_of(sample)?;
    let is_grouped = |line: &Vec<u8>| {
        let point = Some(number::DecimalMark::Point);
        let number = number::parse(unquoted(line.trim_ascii()), point);
        !line.contains(&b',') || matches!(number, Ok(_) | Err(number::Flaw::Fraction))
    };
    if separator != Separator::COMMA || !sample.iter().all(is_grouped) {
        return Ok(separator);
    }
    ensure!(
        is_decimal_given,
        "its commas may part values or thousands; pass --separator , or --decimal point"
    );
    Ok(Separator::SPACES)
}

pub fn write(entry: &EntryReader, ids: Range<u64>, output: &mut Output) -> Result<()> {
    let of = entry.value_type();
    entry.read_lists(ids, &mut |part| {
        if part.list_len == 0 {
            output.write_all(b"\n")?;
        }
        for (count, &word) in (part.start + 1..).zip(part.words) {
            let end = if count == part.list_len { b'\n' } else { b' ' };
            write_word(word, of, end, output)?;
        }
        Ok(())
    })
}
