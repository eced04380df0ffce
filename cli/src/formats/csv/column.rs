//! Finds a table's header, and the column that the user means.

use anyhow::{Result, bail, ensure};

use crate::basics::import::Import;
use crate::basics::text::number::{self, Flaw};
use crate::basics::text::{Preamble, Row, RowSample, Separator, columns_called, is_full, readable};

/// Returns the rows above the values, and the column to read, counted from 0.
pub fn choose<'a>(sample: &'a RowSample, import: &Import) -> Result<(Preamble<'a>, usize)> {
    if sample.rows.is_empty() {
        return Ok((Preamble(&[]), 0));
    }
    let wanted = import.options.column.as_deref();
    let number = wanted.and_then(|text| text.trim().parse::<usize>().ok());
    let number = number.filter(|number| (1..=sample.width).contains(number));
    let (preamble, column) = match (wanted, number) {
        (Some(name), None) => by_name(sample, name)?,
        (_, Some(number)) => (find_preamble(sample, import)?, number - 1),
        (None, None) => {
            let preamble = find_preamble(sample, import)?;
            (preamble, only_integers(sample, preamble, import)?)
        }
    };
    if preamble.0.len() > 1 || wanted.is_none() || number.is_some() {
        import.note(preamble.note());
    }
    Ok((preamble, column))
}

fn by_name<'a>(sample: &'a RowSample, name: &str) -> Result<(Preamble<'a>, usize)> {
    // A title may contain the name too, so rows with a cell for every column are searched first.
    let rows = || sample.rows.iter().enumerate();
    let is_numeral = number::is_number(name.as_bytes());
    let candidates = rows()
        .filter(|(_, row)| row.used_len() == sample.used_width)
        .chain(rows());
    let mut candidates = candidates.filter(|&(index, _)| !is_numeral || index == 0);
    let found = candidates.find_map(|(index, row)| {
        let columns = columns_called(row, name);
        (!columns.is_empty()).then_some((index, row, columns))
    });
    let Some((index, header, columns)) = found else {
        let preamble = Preamble::find(sample);
        let is_legacy = preamble
            .0
            .iter()
            .flat_map(Row::cells)
            .any(|cell| str::from_utf8(cell).is_err());
        let advice = if is_legacy {
            "; the text is not UTF-8, so pass --encoding with its code page"
        } else {
            ""
        };
        bail!(
            "there is no column \"{name}\", only {}{advice}",
            preamble.listing(0..sample.used_width)
        );
    };
    let preamble = Preamble(&sample.rows[..=index]);
    ensure!(
        columns.len() == 1,
        "line {}: the name fits {}; pass --column with a number",
        header.line,
        preamble.listing(columns)
    );
    ensure!(
        header.len() == sample.width || header.used_len() == sample.used_width,
        "line {}: the header has {} cells and the rows have {}, so the names are in doubt; \
         pass --column with the number of a cell in the rows",
        header.line,
        header.len(),
        sample.width
    );
    Ok((preamble, columns[0]))
}

/// Finds the preamble when no column name points to the header, and refuses if that would be a
/// guess.
fn find_preamble<'a>(sample: &'a RowSample, import: &Import) -> Result<Preamble<'a>> {
    let options = &import.options.text;
    let preamble = Preamble::find(sample).unless(options.all_rows);
    let [first, below @ ..] = &sample.rows[preamble.0.len()..] else {
        return Ok(preamble);
    };
    if options.all_rows
        || preamble
            .header()
            .is_some_and(|header| is_full(header, sample))
    {
        return Ok(preamble);
    }
    let is_name = |column| {
        !number::is_meant_as_value(first.cell(column))
            && below.iter().all(|row| number::is_number(row.cell(column)))
    };
    ensure!(
        below.is_empty() || !(0..sample.used_width).any(is_name),
        "line {0} may be a header or values; pass --skip-lines {0} or --all-rows",
        first.line
    );
    let is_cut_number = |row: &Row| {
        let line = row.cells().collect::<Vec<_>>().join(&b',');
        row.len() > 1 && number::is_number(&line)
    };
    let may_be_one_column = preamble.header().is_some_and(|header| header.len() == 1)
        && sample.separator == Separator::Byte(b',')
        && options.separator.is_none()
        && sample.rows[preamble.0.len()..].iter().all(is_cut_number);
    ensure!(
        !may_be_one_column,
        "line {}: its commas may part columns or digits; pass --separator , or --separator none",
        first.line
    );
    if first
        .cells()
        .any(|cell| !cell.is_empty() && !number::is_meant_as_value(cell))
    {
        import.note(format!(
            "line {} is read as values, not as a header",
            first.line
        ));
    }
    Ok(preamble)
}

/// Finds the only column of integers. A few bad cells do not rule a column out, so that reading it
/// reports them.
fn only_integers(sample: &RowSample, preamble: Preamble, import: &Import) -> Result<usize> {
    if sample.used_width <= 1 {
        return Ok(0);
    }
    let mut cell_counts = vec![CellCounts::default(); sample.used_width];
    for row in &sample.rows[preamble.0.len()..] {
        for (counts, cell) in cell_counts.iter_mut().zip(row.cells()) {
            counts.count(cell);
        }
    }
    let columns_where = |fits: fn(&CellCounts) -> bool| -> Vec<_> {
        (0..cell_counts.len())
            .filter(|&at| fits(&cell_counts[at]))
            .collect()
    };
    let mut columns =
        columns_where(|t| t.integers > 0 && t.fractions == 0 && t.integers >= t.words);
    if columns.is_empty() {
        columns = columns_where(|counts| counts.integers > 0);
    }
    match columns[..] {
        [column] => {
            // A name tells the column in any order of columns, unless another has that name too.
            let name = (preamble.header()).map(|header| (header, readable(header.cell(column))));
            let label = match name {
                Some((header, name))
                    if !name.is_empty() && columns_called(header, &name) == [column] =>
                {
                    format!("{name:?}")
                }
                _ => (column + 1).to_string(),
            };
            import.shards.agree_on_column(label)?;
            import.note(format!(
                "reading {}, the only one of integers",
                preamble.listing(columns)
            ));
            Ok(column)
        }
        [] => bail!(
            "no integers are in {}",
            preamble.listing(0..sample.used_width)
        ),
        _ => {
            let edges = match sample.used_width {
                2 => "--format edges",
                _ => "--columns with its source and target",
            };
            bail!(
                "there are integers in {}; choose one with --column, or if each row is an edge, pass {edges}",
                preamble.listing(columns)
            )
        }
    }
}

#[derive(Clone, Default)]
struct CellCounts {
    integers: usize,
    fractions: usize,
    words: usize,
}

impl CellCounts {
    fn count(&mut self, cell: &[u8]) {
        match number::parse(cell, None) {
            Ok(_) | Err(Flaw::Ambiguous | Flaw::AccountingSign | Flaw::TooLarge) => {
                self.integers += 1
            }
            Err(Flaw::Fraction) => self.fractions += 1,
            Err(Flaw::NotANumber | Flaw::OtherMark) => self.words += 1,
            Err(Flaw::Empty | Flaw::Missing) => {}
        }
    }
}
