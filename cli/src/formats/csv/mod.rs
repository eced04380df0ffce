//! One column of a table.

mod column;

use anyhow::{Context, Result, ensure};

use super::definition::{Flag, Format, FormatReader};
use crate::basics::import::Import;
use crate::basics::terminal::counted;
use crate::basics::text::{Dialect, Lines, Row, TextTable};
use crate::basics::values::{Role, Typing};

pub static FORMAT: Format = Format {
    extensions: &["csv", "tsv"],
    flags: &[Flag::Column],
    ..Format::new(
        "csv",
        "One column of a table (.csv, .tsv)",
        FormatReader::Text(read),
    )
};

const TOTAL_LABELS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let sample = TextTable::sample(&mut lines, Dialect::Spreadsheet, options)?;
    let (preamble, column) = column::choose(&sample, import)?;
    let mut table = TextTable::new(lines, &sample, preamble, Dialect::Spreadsheet, options);
    let mut entry = import.destination.sequence(Role::DATA, Typing::Unknown)?;

    let mut sum = 0i128;
    let mut has_row = table.advance()?;
    while has_row {
        let (line, width) = (table.row().line, table.row().len());
        ensure!(
            (sample.used_width..=sample.width).contains(&width),
            "line {line}: it has {} where other rows have {}, so its columns are in doubt",
            counted(width as u64, "cell"),
            sample.width
        );
        let value = table.integer(column)?;
        let is_total = !options.all_rows && has_total_label(table.row());
        has_row = table.advance()?;
        if is_total && !has_row && value == sum {
            import.note(format!(
                "line {line} is the total of the others and is left out; --all-rows keeps it"
            ));
            break;
        }
        if is_total && !has_row {
            import.note(format!(
                "line {line} is labelled as a total, but is not the sum and is kept"
            ));
        }
        let pushed = entry.push(value);
        pushed.with_context(|| format!("line {line}, column {}", column + 1))?;
        sum = sum.wrapping_add(value);
    }
    if import.options.column.is_none() {
        table.ensure_values_below_preamble()?;
    }
    entry.finish()
}

fn has_total_label(row: &Row) -> bool {
    row.cells().any(|cell| {
        let label = cell.strip_suffix(b":").unwrap_or(cell);
        TOTAL_LABELS
            .iter()
            .any(|total| total.as_bytes().eq_ignore_ascii_case(label))
    })
}
