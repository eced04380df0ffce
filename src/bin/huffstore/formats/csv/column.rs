//! Finds a table's header, and the column that the user means.

use anyhow::{Result, bail, ensure};

use crate::import::Import;
use crate::text::number::{self, Flaw};
use crate::text::{Head, Row, Sample, Separator, columns_called, is_full};

/// The head, and the column counted from 0.
pub fn choose<'a>(sample: &'a Sample, import: &Import) -> Result<(Head<'a>, usize)> {
    if sample.rows.is_empty() {
        return Ok((Head(&[]), 0));
    }
    let wanted = import.options.column.as_deref();
    let number = wanted.and_then(|text| text.trim().parse::<usize>().ok());
    let number = number.filter(|number| (1..=sample.width).contains(number));
    let (head, column) = match (wanted, number) {
        (Some(name), None) => by_name(sample, name)?,
        (_, Some(number)) => (find_head(sample, import)?, number - 1),
        (None, None) => {
            let head = find_head(sample, import)?;
            (head, only_integers(sample, head, import)?)
        }
    };
    if head.0.len() > 1 || wanted.is_none() || number.is_some() {
        import.note(head.note());
    }
    Ok((head, column))
}

fn by_name<'a>(sample: &'a Sample, name: &str) -> Result<(Head<'a>, usize)> {
    // A title can repeat a column's name, so a row with a cell for every column comes first.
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
        let head = Head::find(sample);
        let is_legacy = head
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
            head.listing(0..sample.used_width)
        );
    };
    let head = Head(&sample.rows[..=index]);
    ensure!(
        columns.len() == 1,
        "line {}: the name fits {}; pass --column with a number",
        header.line,
        head.listing(columns)
    );
    ensure!(
        header.len() == sample.width || header.used_len() == sample.used_width,
        "line {}: the header has {} cells and the rows have {}, so the names are in doubt; \
         pass --column with the number of a cell in the rows",
        header.line,
        header.len(),
        sample.width
    );
    Ok((head, columns[0]))
}

/// Finds the head without a name to go by, and refuses where that is a guess.
fn find_head<'a>(sample: &'a Sample, import: &Import) -> Result<Head<'a>> {
    let options = &import.options.text;
    let head = Head::find(sample).unless(options.all_rows);
    let [first, below @ ..] = &sample.rows[head.0.len()..] else {
        return Ok(head);
    };
    if options.all_rows || head.header().is_some_and(|header| is_full(header, sample)) {
        return Ok(head);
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
    let may_be_one_column = head.header().is_some_and(|header| header.len() == 1)
        && sample.separator == Separator::Byte(b',')
        && options.separator.is_none()
        && sample.rows[head.0.len()..].iter().all(is_cut_number);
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
    Ok(head)
}

/// The one column of integers. A few flawed cells do not rule a column out: they are to be reported.
fn only_integers(sample: &Sample, head: Head, import: &Import) -> Result<usize> {
    if sample.used_width <= 1 {
        return Ok(0);
    }
    let mut tallies = vec![Tally::default(); sample.used_width];
    for row in &sample.rows[head.0.len()..] {
        for (tally, cell) in tallies.iter_mut().zip(row.cells()) {
            tally.count(cell);
        }
    }
    let columns_where = |fits: fn(&Tally) -> bool| -> Vec<_> {
        (0..tallies.len())
            .filter(|&at| fits(&tallies[at]))
            .collect()
    };
    let mut columns =
        columns_where(|t| t.integers > 0 && t.fractions == 0 && t.integers >= t.words);
    if columns.is_empty() {
        columns = columns_where(|tally| tally.integers > 0);
    }
    match columns[..] {
        [column] => {
            import.note(format!(
                "reading {}, the only one of integers",
                head.listing(columns)
            ));
            Ok(column)
        }
        [] => bail!("no integers are in {}", head.listing(0..sample.used_width)),
        _ => {
            let edges = match sample.used_width {
                2 => "--format edges",
                _ => "--columns with its source and target",
            };
            bail!(
                "there are integers in {}; choose one with --column, or if each row is an edge, pass {edges}",
                head.listing(columns)
            )
        }
    }
}

#[derive(Clone, Default)]
struct Tally {
    integers: usize,
    fractions: usize,
    words: usize,
}

impl Tally {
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
