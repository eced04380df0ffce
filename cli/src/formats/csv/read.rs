//! Stores the chosen columns of a table, in one pass.

use anyhow::{Context, Result, bail, ensure};

use super::column::{choose, entry_name, find_header};
use crate::basics::import::Import;
use crate::basics::terminal::counted;
use crate::basics::text::number::Flaw;
use crate::basics::text::{Lines, RowSample, TextOptions, TextTable, Total};
use crate::basics::values::{Collector, Role, Typing};

const TOTAL_LABELS: [&str; 6] = ["total", "totals", "subtotal", "sum", "summe", "gesamt"];

struct OpenColumn<'a> {
    index: usize,
    role: Role<'a>,
    entry: Collector<'a>,
    /// Whether a cell without a value leaves the column out, and is no error.
    is_optional: bool,
}

pub fn read(lines: Lines, import: &Import) -> Result<()> {
    let (mut lines, options) = (lines.into_spreadsheet(), import.options);
    let mut sample = RowSample::detect(&mut lines)?;
    find_header(&mut sample, import)?;
    // Without rows nothing shows which columns have values, so the other inputs decide.
    let is_only_header = sample.body().is_empty() && sample.start <= 1;
    if is_only_header && options.column.is_empty() && !import.shards.is_only() {
        return Ok(());
    }
    ensure!(
        is_only_header || !sample.body().is_empty() || !options.column.is_empty(),
        "it has text and no value below it"
    );
    let (indexes, mut names) = (choose(&sample, import)?, Vec::new());
    if options.has_several_columns() {
        names = (indexes.iter().map(|&index| entry_name(&sample, index))).collect::<Result<_>>()?;
        options.check_column_names(&names)?;
    }
    let mut columns = Vec::new();
    for (at, index) in indexes.into_iter().enumerate() {
        let role = names.get(at).map_or(Role::DATA, |name| Role::Column(name));
        let is_new = options.all_columns && !import.destination.has(role)?;
        let entry = import.destination.sequence(role, Typing::Unknown)?;
        columns.push(OpenColumn {
            index,
            role,
            // The values of an entry without a type are held back, so nothing is written yet.
            is_optional: is_new && !entry.is_typed(),
            entry,
        });
    }
    let mut table = TextTable::new(lines, &sample)?;
    while table.advance()? {
        if is_data(&table, &options.text)? {
            read_row(&table, &mut columns, import)?;
        }
    }
    let roles = Vec::from_iter(columns.iter().map(|column| column.role));
    (columns.into_iter()).try_for_each(|column| column.entry.finish())?;
    match options.has_several_columns() {
        true => import.destination.end_table(&roles),
        false => Ok(()),
    }
}

/// False for a repeated header, and for a total that is to be skipped. A doubtful row is an error.
#[inline]
fn is_data(table: &TextTable, options: &TextOptions) -> Result<bool> {
    let (row, sample) = (table.row(), table.sample);
    if table.repeats_header(false)? {
        return Ok(false);
    }
    let is_total =
        |word: &[u8]| (TOTAL_LABELS.iter()).any(|it| word.eq_ignore_ascii_case(it.as_bytes()));
    // pandas calls the total of a pivot table `All`.
    let is_label =
        |cell: &[u8]| cell == b"All" || cell.split(|it| b" :".contains(it)).any(is_total);
    if table.is_at_last_row() && row.cells().any(is_label) {
        match options.total {
            Some(Total::Skip) => return Ok(false),
            None if !options.all_rows => bail!(
                "line {} is labelled as a total; pass --total skip or --total keep",
                row.line
            ),
            _ => {}
        }
    }
    if let Some(line) = row.empty_line_above {
        ensure!(
            sample.used_width > 1
                || options.skip_empty_rows
                || sample
                    .rows
                    .first()
                    .is_some_and(|first| first.line == row.line),
            "line {line} is empty, which in a table of one column may be a missing value; \
             write nan there, or pass --skip-empty-rows"
        );
    }
    ensure!(
        (sample.used_width..=sample.width).contains(&row.len()),
        "line {}: it has {} where other rows have {}, so its columns are in doubt{}",
        row.line,
        counted(row.len() as u64, "cell"),
        sample.width,
        row.encoding_advice()
    );
    Ok(true)
}

#[inline]
fn read_row(table: &TextTable, columns: &mut Vec<OpenColumn>, import: &Import) -> Result<()> {
    let mut at = 0;
    while let Some(column) = columns.get_mut(at) {
        match table.scalar(column.index) {
            Ok(value) => {
                (value.push_to(&mut column.entry)).with_context(|| table.place(column.index))?;
                at += 1;
            }
            Err(flaw) if column.is_optional && !is_settled_by_flag(flaw) => {
                let (name, cause) = (column.role.name(None), table.error(column.index, flaw));
                import.note(format!("column {name:?} is left out: {cause:#}"));
                columns.remove(at);
            }
            Err(flaw) => return Err(table.error(column.index, flaw)),
        }
    }
    ensure!(
        !columns.is_empty(),
        "by line {}, every column has a cell that is missing or is text",
        table.row().line
    );
    Ok(())
}

fn is_settled_by_flag(flaw: Flaw) -> bool {
    matches!(
        flaw,
        Flaw::Ambiguous | Flaw::DoubtfulComma | Flaw::OtherMark
    )
}
