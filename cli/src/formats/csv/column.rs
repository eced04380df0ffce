//! Finds a table's header, and the columns that the user means.

use anyhow::{Result, bail, ensure};

use crate::basics::import::Import;
use crate::basics::text::number::{self, is_meant_as_value};
use crate::basics::text::{Row, RowSample, Separator, utf8};

/// Finds the header by a name that the user gave, or else by its words. It refuses if that would be a guess.
pub fn find_header(sample: &mut RowSample, import: &Import) -> Result<()> {
    let options = &import.options.text;
    if let Some(count) = sample.rows_to_name(&import.options.column) {
        sample.start_below(count, true)?;
        import.note(sample.note().filter(|_| count > 1));
        return Ok(());
    }
    if options.all_rows {
        return Ok(());
    }
    sample.start_below(sample.rows_of_words(), false)?;
    import.note(sample.note());
    let ([first, below @ ..], None) = (sample.body(), &sample.header) else {
        return Ok(());
    };
    let is_name = |column| {
        !is_meant_as_value(first.cell(column))
            && below.iter().all(|row| number::is_value(row.cell(column)))
    };
    // pandas calls a column without a name 0, and gives its index no name at all.
    let is_above_labels =
        below.iter().all(|row| !row.cell(0).is_empty()) && first.cell(0).is_empty();
    ensure!(
        below.is_empty() || !is_above_labels && !(0..sample.used_width).any(is_name),
        "line {0} may be a header or values; pass --skip-lines {0} or --all-rows",
        first.line
    );
    let is_cut_number =
        |row: &Row| row.len() > 1 && number::is_number(&Vec::from_iter(row.cells()).join(&b','));
    let may_be_one_column = sample.rows[..sample.start].last().map(Row::len) == Some(1)
        && sample.separator == Separator::COMMA
        && options.separator.is_none()
        && sample.body().iter().all(is_cut_number);
    ensure!(
        !may_be_one_column,
        "line {}: its commas may part columns or digits; pass --separator , or --separator none",
        first.line
    );
    Ok(())
}

/// What the header calls a column, or else `column1` and so on.
pub fn entry_name(sample: &RowSample, column: usize) -> Result<String> {
    let name = sample.name_of(column).map(utf8).transpose()?;
    Ok(name.map_or_else(|| format!("column{}", column + 1), str::to_owned))
}

/// The columns to read, counted from 0.
pub fn choose(sample: &RowSample, import: &Import) -> Result<Vec<usize>> {
    let (options, all) = (import.options, 0..sample.used_width);
    if sample.rows.is_empty() {
        ensure!(!options.has_several_columns(), "it is empty");
        return Ok(vec![0]);
    }
    if !options.column.is_empty() {
        return (options.column.iter().map(|it| sample.find_column(it))).collect();
    }
    if !options.all_columns {
        return only_column_of_values(sample, import).map(|column| vec![column]);
    }
    let names = all.clone().map(|column| entry_name(sample, column));
    if let Some(known) = import.columns_to_continue(&names.collect::<Result<Vec<_>>>()?)? {
        return Ok(known);
    }
    let has_values =
        |&at: &usize| sample.body().is_empty() || sample.column(at).any(number::is_value);
    let (kept, others): (Vec<_>, Vec<_>) = all.partition(has_values);
    if !others.is_empty() {
        let others = sample.listing(others);
        import.note(format!("left out, as text or empty: {others}"));
    }
    Ok(kept)
}

/// Any other column that holds numbers is a rival, even if its cells cannot be read, as `[1, 2]` or `5 kg`.
fn only_column_of_values(sample: &RowSample, import: &Import) -> Result<usize> {
    if sample.used_width <= 1 || sample.body().is_empty() && sample.header.is_some() {
        return Ok(0);
    }
    let holds_numbers = |&column: &usize| {
        let cells = sample.column(column).filter(|cell| !cell.is_empty());
        let numbers = cells.clone().filter(|cell| is_meant_as_value(cell)).count();
        numbers * 2 >= cells.count().max(1)
    };
    let first = usize::from(sample.has_index());
    let columns = Vec::from_iter((first..sample.used_width).filter(holds_numbers));
    let listed = sample.listing(columns.clone());
    let column = match columns[..] {
        [] => bail!(
            "no numbers, booleans or times are in {}",
            sample.listing(first..sample.used_width)
        ),
        [0] if sample.is_numbered() || sample.starts_without_name() => bail!(
            "only {listed} has numbers, and they may only label the rows; to store them, pass --column 1"
        ),
        [column] => column,
        _ => bail!(
            "there are values in {listed}; choose with --column or --all-columns, \
             or if each row is an edge, pass --format edges"
        ),
    };
    // A name tells the column in any order of columns, unless another has that name too.
    let name = entry_name(sample, column).ok();
    let name = name.filter(|name| sample.find_column(name).is_ok());
    let label = name.map_or((column + 1).to_string(), |name| format!("{name:?}"));
    import.shards.agree_on_column(label)?;
    import.note(format!("reading {listed}, the only one of values"));
    Ok(column)
}
