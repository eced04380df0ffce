//! Reads the rows of a table as values, with errors that say where and why.

use anyhow::{Result, anyhow, ensure};

use super::lines::Lines;
use super::number::{self, Flaw};
use super::options::TextOptions;
use super::preamble::Preamble;
use super::rows::{Dialect, Row, Rows};
use super::sample::RowSample;
use super::scalar::{Notation, Scalar};
use super::separator::Separator;

pub struct TextTable {
    rows: Rows,
    row: Row,
    notation: Notation,
    /// The last line of the preamble.
    preamble_end: u64,
    rows_read: u64,
    /// The second row, if the first may be a title that was not recognised.
    below_first: Option<Row>,
    /// The usual width of a row, if the separator could also be a byte of a multi-byte character. A
    /// wider row is then checked for that.
    undecoded_width: Option<usize>,
}

impl TextTable {
    /// Samples `lines` with the separator that the user gave, the file declares or the text shows.
    pub fn sample(lines: &mut Lines, dialect: Dialect, options: &TextOptions) -> Result<RowSample> {
        let sample = match options.separator.or(declared_separator(lines)?) {
            Some(separator) => RowSample::take(lines, separator, dialect)?,
            None => RowSample::detect(lines, dialect)?,
        };
        if may_cut_characters(&sample, options) {
            let preamble = Preamble::find(&sample);
            let rows = &sample.rows[preamble.0.len()..];
            let widths = preamble.header().into_iter().chain(rows).map(Row::len);
            let width = widths
                .filter(|&width| width > 1)
                .min()
                .unwrap_or(sample.width);
            rows.iter()
                .try_for_each(|row| ensure_whole_characters(row, width))?;
        }
        Ok(sample)
    }

    /// Starts reading below `preamble`.
    pub fn new(
        lines: Lines,
        sample: &RowSample,
        preamble: Preamble,
        dialect: Dialect,
        options: &TextOptions,
    ) -> Self {
        Self {
            rows: Rows::new(lines, sample.separator, dialect),
            row: Row::default(),
            notation: Notation::new(options.decimal, || sample.evident_mark(), sample.separator),
            preamble_end: preamble.header().map_or(0, |header| header.line),
            rows_read: 0,
            below_first: sample
                .rows
                .get(1)
                .filter(|_| preamble.0.is_empty())
                .cloned(),
            undecoded_width: may_cut_characters(sample, options).then_some(sample.width),
        }
    }

    /// Moves to the next row. False at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        while self.rows.read(&mut self.row)? {
            if self.row.line > self.preamble_end {
                if let Some(width) = self.undecoded_width {
                    ensure_whole_characters(&self.row, width)?;
                }
                self.rows_read += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn row(&self) -> &Row {
        &self.row
    }

    /// The integer in a column of the current row, counting columns from 0.
    #[inline]
    pub fn integer(&self, column: usize) -> Result<i128> {
        let integer = number::parse(self.row.cell(column), self.notation.mark);
        integer.map_err(|flaw| self.error(column, flaw))
    }

    /// As [`integer`](Self::integer), for a value of any type.
    #[inline]
    pub fn scalar(&self, column: usize) -> Result<Scalar> {
        (self.try_scalar(column)).map_err(|flaw| self.error(column, flaw))
    }

    #[inline]
    pub fn try_scalar(&self, column: usize) -> Result<Scalar, Flaw> {
        self.notation.parse(self.row.cell(column))
    }

    pub fn notation(&self) -> Notation {
        self.notation
    }

    /// The error for a cell of the current row.
    #[cold]
    pub fn error(&self, column: usize, flaw: Flaw) -> anyhow::Error {
        let mut error = flaw.of(self.row.cell(column));
        let has_number_below = |row: &Row| number::is_number(row.cell(column));
        if self.rows_read == 1
            && matches!(flaw, Flaw::NotANumber | Flaw::NotAValue)
            && self.below_first.as_ref().is_some_and(has_number_below)
        {
            let line = self.row.line;
            error = anyhow!("{error}; if the values start below, pass --skip-lines {line}");
        }
        error.context(self.place(column))
    }

    /// Names a cell of the current row.
    pub fn place(&self, column: usize) -> String {
        format!("line {}, column {}", self.row.line, column + 1)
    }

    /// Refuses a text that has a preamble and no values, since it is probably not a table at all.
    pub fn ensure_values_below_preamble(&self) -> Result<()> {
        ensure!(
            self.rows_read > 0 || self.preamble_end == 0,
            "line {}, column 1: there is text here and no value below it",
            self.preamble_end
        );
        Ok(())
    }
}

/// In the code pages of East Asia, a character's second byte can be any from `@` on, such as `|`.
fn may_cut_characters(sample: &RowSample, options: &TextOptions) -> bool {
    options.encoding.is_none() && matches!(sample.separator, Separator::Byte(b'@'..))
}

/// Refuses a row of more than `width` cells, one of which ends as half of a character would.
fn ensure_whole_characters(row: &Row, width: usize) -> Result<()> {
    let is_cut = |cell: &[u8]| cell.last() > Some(&0x80) && str::from_utf8(cell).is_err();
    ensure!(
        row.len() <= width || !row.cells().any(is_cut),
        "line {}: it has more cells than other rows and is not UTF-8, so a byte of a character may \
         pass for the separator; pass --encoding with its code page, such as shift_jis, gbk or big5",
        row.line
    );
    Ok(())
}

/// Reads the line `sep=;` with which a file tells Excel its separator.
pub fn declared_separator(lines: &mut Lines) -> Result<Option<Separator>> {
    let separator = match *lines.peek()? {
        [b's', b'e', b'p', b'=', byte, b'\n', ..] => char::from(byte).to_string().parse().ok(),
        _ => None,
    };
    if separator.is_some() {
        lines.next()?;
    }
    Ok(separator)
}
