//! One list a line. A line may be of any length, and an empty one is an empty list.

use std::io::Write;
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::definition::{Format, FormatReader, GraphInput};
use crate::basics::import::Import;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::text::{
    Cells, Lines, Notation, Separator, is_comment, number, quoted, unquoted,
};
use crate::basics::values::{Role, Typing, write_word};

pub static FORMAT: Format = Format {
    graph: Some(GraphInput::Lists),
    writer: Some(|export| export.write_file(|entry, output| write(entry, 0..entry.len(), output))),
    ..Format::new("text-lists", "One list a line", FormatReader::Text(read))
};

/// How many lines are sampled for the separator, and how many cells for the decimal mark.
const SAMPLE_ITEMS: usize = 1000;

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    if !options.all_rows {
        skip_titles(&mut lines, import)?;
    }
    let sample = lines.peek()?.split(|&byte| byte == b'\n');
    let sample: Vec<_> = sample
        .filter(|line| !is_comment(line))
        .take(SAMPLE_ITEMS)
        .collect();
    let separator = match options.separator {
        Some(separator) => separator,
        None => separator_of(&sample, options.decimal.is_some())?,
    };
    let cells = sample.iter().flat_map(|line| separator.split(line));
    let evident = || number::evident_mark(cells.take(SAMPLE_ITEMS).map(unquoted));
    let notation = Notation::new(options.decimal, evident, separator);

    let mut entry = import.destination.lists(Role::DATA, Typing::Unknown)?;
    let mut cells = Cells::new(lines, separator, notation.mark);
    while cells.next_line()? {
        entry.start_list()?;
        while let Some(cell) = cells.next()? {
            let value = notation.parse(cell).map_err(|flaw| flaw.of(cell));
            (value.and_then(|value| value.push_to(&mut entry))).with_context(|| cells.place())?;
        }
    }
    entry.finish()
}

/// Skips the first line that is not a comment, if it is a title: words without any value.
fn skip_titles(lines: &mut Lines, import: &Import) -> Result<()> {
    let start = lines.peek()?.split_inclusive(|&byte| byte == b'\n');
    let mut rows = start.enumerate().filter(|(_, line)| !is_comment(line));
    let Some((comments, first)) = rows.next() else {
        return Ok(());
    };
    let mut words = first.split(|byte| b" \t,;|".contains(byte));
    let is_title = first
        .iter()
        .any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
        && !words.any(|word| number::is_meant_as_value(unquoted(word.trim_ascii())));
    if !is_title {
        return Ok(());
    }
    let title = quoted(first.trim_ascii());
    let has_list_below = rows
        .next()
        .is_some_and(|(_, line)| !line.trim_ascii().is_empty());
    for _ in 0..comments {
        lines.next()?;
    }
    let line = lines.next()?.map_or(0, |(line, _)| line);
    ensure!(
        has_list_below,
        "line {line}: {title} is no list, and a blank line below a title may be an empty list or none; \
         pass --skip-lines with the number of lines above the first list"
    );
    import.note(format!("line {line} is taken for a title: {title}"));
    Ok(())
}

fn separator_of(sample: &[&[u8]], decimal_is_given: bool) -> Result<Separator> {
    let occurs = |separator: Separator| sample.iter().any(|line| separator.occurs_in(line));
    let parts_all = |mark: Separator| {
        let mut cells = sample.iter().flat_map(|line| mark.split(line));
        occurs(mark) && !cells.any(|cell| Separator::Spaces.occurs_in(cell))
    };
    let [tab, semicolon, bar, comma] = Separator::MARKS;
    if let Some(separator) = [semicolon, bar].into_iter().find(|&mark| occurs(mark)) {
        return Ok(separator);
    }
    if !parts_all(comma) {
        // If only tabs part the cells, two in a row mean an empty cell, and are not mere spacing.
        return Ok(if parts_all(tab) {
            tab
        } else {
            Separator::Spaces
        });
    }
    let is_grouped = |line: &&[u8]| {
        let number = number::parse(
            unquoted(line.trim_ascii()),
            Some(number::DecimalMark::Point),
        );
        !comma.occurs_in(line) || matches!(number, Ok(_) | Err(number::Flaw::Fraction))
    };
    match (sample.iter().all(is_grouped), decimal_is_given) {
        (false, _) => Ok(comma),
        (true, true) => Ok(Separator::Spaces),
        (true, false) => {
            bail!("its commas may part values or thousands; pass --separator , or --decimal point")
        }
    }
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
