//! Finds a table's header, and the columns that the user means.

use anyhow::{Result, bail, ensure};

use crate::basics::import::Import;
use crate::basics::text::number::{self, Flaw};
use crate::basics::text::{Preamble, Row, RowSample, Separator, columns_called, is_full, readable};

pub struct Choice<'a> {
    /// The rows above the values.
    pub preamble: Preamble<'a>,
    /// The columns to read, counted from 0.
    pub columns: Vec<usize>,
    /// Whether the column was chosen over other columns of values because it holds integers.
    pub is_for_its_integers: bool,
}

impl Choice<'_> {
    /// What the header calls a column, or else `column1` and so on.
    pub fn name_of(&self, column: usize) -> String {
        match self.preamble.header().map(|header| header.cell(column)) {
            Some(name @ [_, ..]) => readable(name).to_string(),
            _ => format!("column{}", column + 1),
        }
    }
}

pub fn choose<'a>(sample: &'a RowSample, import: &Import) -> Result<Choice<'a>> {
    let mut choice = Choice {
        preamble: Preamble(&[]),
        columns: Vec::new(),
        is_for_its_integers: false,
    };
    if sample.rows.is_empty() {
        ensure!(!import.options.has_several_columns(), "it is empty");
        choice.columns.push(0);
        return Ok(choice);
    }
    let mut named: Option<Preamble> = None;
    for wanted in &import.options.column {
        let number = wanted.trim().parse::<usize>().ok();
        if let Some(number) = number.filter(|number| (1..=sample.width).contains(number)) {
            choice.columns.push(number - 1);
            continue;
        }
        let (preamble, column) = by_name(sample, wanted)?;
        ensure!(
            named.get_or_insert(preamble).0.len() == preamble.0.len(),
            "the name {wanted:?} is not in the same line as those before it; \
             pass --skip-lines with the number of lines above the header"
        );
        choice.columns.push(column);
    }
    choice.preamble = named.map_or_else(|| find_preamble(sample, import), Ok)?;
    if import.options.all_columns {
        let names = Vec::from_iter((0..sample.used_width).map(|column| choice.name_of(column)));
        choice.columns = (import.columns_to_continue(&names)?)
            .unwrap_or_else(|| without_text(sample, choice.preamble, import));
    } else if choice.columns.is_empty() {
        let (column, has_rivals) = only_likely(sample, choice.preamble, import)?;
        (choice.columns, choice.is_for_its_integers) = (vec![column], has_rivals);
    }
    if choice.preamble.0.len() > 1 || named.is_none() {
        import.note(choice.preamble.note());
    }
    Ok(choice)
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
            && below.iter().all(|row| number::is_value(row.cell(column)))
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

fn count_cells(sample: &RowSample, preamble: Preamble) -> Vec<CellCounts> {
    let mut cell_counts = vec![CellCounts::default(); sample.used_width];
    for row in &sample.rows[preamble.0.len()..] {
        for (counts, cell) in cell_counts.iter_mut().zip(row.cells()) {
            counts.count(cell);
        }
    }
    cell_counts
}

/// The columns that have any value, or all if there are no rows. A note names the others.
fn without_text(sample: &RowSample, preamble: Preamble, import: &Import) -> Vec<usize> {
    let (counts, has_rows) = (
        count_cells(sample, preamble),
        sample.rows.len() > preamble.0.len(),
    );
    let (kept, others): (Vec<_>, _) =
        (0..counts.len()).partition(|&at| counts[at].values > 0 || !has_rows);
    if !others.is_empty() {
        import.note(format!(
            "left out, as text or empty: {}",
            preamble.listing(others)
        ));
    }
    kept
}

/// Finds the only column of integers, or else of any values, and says whether others have values too.
/// A few bad cells do not rule a column out, so that reading it reports them.
fn only_likely(sample: &RowSample, preamble: Preamble, import: &Import) -> Result<(usize, bool)> {
    if sample.used_width <= 1 {
        return Ok((0, false));
    }
    let cell_counts = count_cells(sample, preamble);
    let columns_where = |fits: fn(&CellCounts) -> bool| -> Vec<_> {
        (0..cell_counts.len())
            .filter(|&at| fits(&cell_counts[at]))
            .collect()
    };
    let of_values = columns_where(|counts| counts.values > 0);
    let of_integers =
        columns_where(|t| t.integers > 0 && t.fractions == 0 && t.integers >= t.words);
    let (columns, kind) = match of_integers[..] {
        [] => (of_values.clone(), "values"),
        _ => (of_integers, "integers"),
    };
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
            let has_rivals = of_values.len() > 1;
            import.note(format!(
                "reading {}, the only one of {kind}{}",
                preamble.listing(columns),
                if has_rivals {
                    "; --all-columns stores the other values too"
                } else {
                    ""
                }
            ));
            Ok((column, has_rivals))
        }
        [] => bail!(
            "no numbers, booleans or times are in {}",
            preamble.listing(0..sample.used_width)
        ),
        _ => {
            let edges = match sample.used_width {
                2 => "--format edges",
                _ => "--columns with its source and target",
            };
            bail!(
                "there are {kind} in {}; choose with --column or --all-columns, or if each row is an edge, pass {edges}",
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
    /// The cells with a value of any type.
    values: usize,
}

impl CellCounts {
    fn count(&mut self, cell: &[u8]) {
        self.values += usize::from(number::is_value(cell));
        match number::parse(cell, None) {
            Ok(_)
            | Err(Flaw::Ambiguous | Flaw::AccountingSign | Flaw::Rounded | Flaw::TooLarge) => {
                self.integers += 1
            }
            Err(Flaw::Fraction) => self.fractions += 1,
            Err(Flaw::Empty | Flaw::Missing) => {}
            Err(_) => self.words += 1,
        }
    }
}
