//! Stores the chosen columns of a table, in one pass.

use anyhow::{Context, Result, bail, ensure};

use super::column::{self, Choice};
use crate::basics::import::Import;
use crate::basics::terminal::counted;
use crate::basics::text::number::Flaw;
use crate::basics::text::{Dialect, Lines, Row, RowSample, Scalar, TextTable};
use crate::basics::values::{Collector, Role, Typing};

const TOTAL_LABELS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];

pub fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let sample = TextTable::sample(&mut lines, Dialect::Spreadsheet, options)?;
    let choice = column::choose(&sample, import)?;
    let mut table = TextTable::new(
        lines,
        &sample,
        choice.preamble,
        Dialect::Spreadsheet,
        options,
    );
    match import.options.has_several_columns() {
        true => read_several(&mut table, &sample, &choice, import),
        false => read_one(&mut table, &sample, &choice, import),
    }
}

fn read_one(
    table: &mut TextTable,
    sample: &RowSample,
    choice: &Choice,
    import: &Import,
) -> Result<()> {
    let column = choice.columns[0];
    let mut entry = import.destination.sequence(Role::DATA, Typing::Unknown)?;
    // Only a column of integers has a sum to compare with a total.
    let mut sum = Some(0i128);
    let mut has_row = table.advance()?;
    while has_row {
        let line = table.row().line;
        ensure_usual_width(table.row(), sample)?;
        let value = table.scalar(column)?;
        let integer = match value {
            Scalar::Integer(integer) | Scalar::Whole(integer, _) => Some(integer),
            _ => None,
        };
        ensure!(
            integer.is_some() || !choice.is_for_its_integers,
            "{}: this is not an integer, so the column is no likelier than others; \
             choose one with --column, or pass --all-columns",
            table.place(column)
        );
        let is_total = has_total_label(table.row(), import);
        has_row = table.advance()?;
        if is_total && !has_row {
            ensure!(sum.and(integer).is_some(), may_be_total(line));
            if integer == sum {
                import.note(format!(
                    "line {line} is the total of the others and is left out; --all-rows keeps it"
                ));
                break;
            }
            import.note(format!(
                "line {line} is labelled as a total, but is not the sum and is kept"
            ));
        }
        let pushed = value.push_to(&mut entry);
        pushed.with_context(|| format!("line {line}, column {}", column + 1))?;
        sum = sum.zip(integer).map(|(sum, it)| sum.wrapping_add(it));
    }
    if import.options.column.is_empty() {
        table.ensure_values_below_preamble()?;
    }
    entry.finish()
}

struct OpenColumn<'a> {
    index: usize,
    name: &'a str,
    entry: Collector<'a>,
    /// Whether a cell without a value leaves the column out, and is no error.
    is_optional: bool,
}

fn read_several(
    table: &mut TextTable,
    sample: &RowSample,
    choice: &Choice,
    import: &Import,
) -> Result<()> {
    let names = Vec::from_iter(choice.columns.iter().map(|&index| choice.name_of(index)));
    import.options.check_column_names(&names)?;
    let mut columns = Vec::new();
    for (&index, name) in choice.columns.iter().zip(&names) {
        let role = Role::Column(name);
        let is_new = !import.destination.has(role)?;
        let entry = import.destination.sequence(role, Typing::Unknown)?;
        // The values of an entry without a type are held back, so nothing is written yet.
        let is_optional = import.options.all_columns && is_new && !entry.is_typed();
        columns.push(OpenColumn {
            index,
            name,
            entry,
            is_optional,
        });
    }
    let mut total_line = None;
    while table.advance()? {
        ensure_usual_width(table.row(), sample)?;
        total_line = has_total_label(table.row(), import).then_some(table.row().line);
        let mut at = 0;
        while let Some(column) = columns.get_mut(at) {
            match table.try_scalar(column.index) {
                Err(flaw) if column.is_optional && !is_settled_by_flag(flaw) => {
                    let (name, cause) = (column.name, table.error(column.index, flaw));
                    import.note(format!("column {name:?} is left out: {cause:#}"));
                    columns.remove(at);
                }
                value => {
                    let value = value.map_err(|flaw| table.error(column.index, flaw))?;
                    (value.push_to(&mut column.entry))
                        .with_context(|| table.place(column.index))?;
                    at += 1;
                }
            }
        }
        ensure!(
            !columns.is_empty(),
            "by line {}, every column has a cell that is missing or is text",
            table.row().line
        );
    }
    if let Some(line) = total_line {
        bail!(may_be_total(line));
    }
    let roles = Vec::from_iter(columns.iter().map(|column| Role::Column(column.name)));
    (columns.into_iter()).try_for_each(|column| column.entry.finish())?;
    import.destination.end_table(&roles)
}

fn is_settled_by_flag(flaw: Flaw) -> bool {
    matches!(
        flaw,
        Flaw::Ambiguous | Flaw::DoubtfulComma | Flaw::OtherMark
    )
}

fn ensure_usual_width(row: &Row, sample: &RowSample) -> Result<()> {
    ensure!(
        (sample.used_width..=sample.width).contains(&row.len()),
        "line {}: it has {} where other rows have {}, so its columns are in doubt",
        row.line,
        counted(row.len() as u64, "cell"),
        sample.width
    );
    Ok(())
}

fn may_be_total(line: u64) -> String {
    format!("line {line} is labelled as a total; remove it, or pass --all-rows to keep it")
}

fn has_total_label(row: &Row, import: &Import) -> bool {
    let is_label = |cell: &[u8]| {
        let label = cell.strip_suffix(b":").unwrap_or(cell);
        (TOTAL_LABELS.iter()).any(|total| total.as_bytes().eq_ignore_ascii_case(label))
    };
    !import.options.text.all_rows && row.cells().any(is_label)
}
