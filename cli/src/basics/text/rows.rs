//! Cuts lines into rows of cells, minding quotes.

use anyhow::{Context, Result, bail, ensure};
use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use super::lines::{Lines, MAX_LINE_BYTES, is_comment, is_fence, is_plain_comment};
use super::number;
use super::separator::Separator;

/// The kinds of table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Cells hold any text, so a leading `#` marks no comment.
    Spreadsheet,
    /// Rows start with numbers. There are comments, and lines may differ in their separator.
    Numbers,
    /// Rows start with names, so only a `#` or `%` that stands apart marks a comment.
    Names,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The line that the row starts on.
    pub line: u64,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Row {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The trimmed text of a cell. Past the last one, it is empty.
    #[inline]
    pub fn cell(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else {
            return &[];
        };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.cell(index))
    }

    /// The number of cells, less the empty ones at the end.
    pub fn used_len(&self) -> usize {
        let last = (0..self.len()).rfind(|&index| !self.cell(index).is_empty());
        last.map_or(0, |index| index + 1)
    }

    /// The cells that are used, if each is a plain count.
    pub fn counts(&self) -> Option<Vec<u64>> {
        self.cells()
            .take(self.used_len())
            .map(number::parse_count)
            .collect()
    }

    #[inline]
    fn push(&mut self, cell: &[u8]) {
        self.bytes.extend_from_slice(cell);
        self.ends.push(self.bytes.len());
    }
}

pub struct Rows {
    lines: Lines,
    separator: Separator,
    dialect: Dialect,
    /// Made at the first quote, since its parser takes long to build and most samples need none.
    quoted: Option<QuotedCells>,
}

impl Rows {
    pub fn new(lines: Lines, separator: Separator, dialect: Dialect) -> Self {
        Self {
            lines,
            separator,
            dialect,
            quoted: None,
        }
    }

    /// Reads the next row that is neither blank nor a comment. False at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        while let Some((line, text)) = self.lines.next()? {
            let is_aside = match self.dialect {
                Dialect::Spreadsheet => is_fence(text),
                Dialect::Numbers => is_comment(text),
                Dialect::Names => is_plain_comment(text),
            };
            if is_aside {
                continue;
            }
            row.line = line;
            row.bytes.clear();
            row.ends.clear();
            let mut is_empty_cell = false;
            if text.contains(&b'"') {
                let quoted = (self.quoted).get_or_insert_with(|| QuotedCells::new(self.separator));
                quoted.start(text);
                quoted
                    .read(&mut self.lines, row)
                    .with_context(|| format!("line {line}, column {}", row.len() + 1))?;
                // A lone `""` is how a one-column table writes a missing value.
                is_empty_cell = row.len() == 1;
            } else {
                let separator = self.dialect.separator_of(text, self.separator);
                separator.split(text).for_each(|cell| row.push(cell));
            }
            if !row.bytes.is_empty() || is_empty_cell {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Dialect {
    #[inline]
    fn separator_of(self, line: &[u8], usual: Separator) -> Separator {
        if self != Self::Numbers || usual == Separator::None || usual.occurs_in(line) {
            return usual;
        }
        let mut marks = Separator::MARKS.into_iter();
        marks
            .find(|mark| mark.occurs_in(line))
            .unwrap_or(Separator::Spaces)
    }
}

/// Reads a row that has quotes. `csv_core` unquotes each cell, but accepts an unclosed quote and
/// text after a closing one. Either could swallow later rows, so both are refused here.
struct QuotedCells {
    separator: Separator,
    parser: csv_core::Reader,
    /// The current line, with its end.
    text: Vec<u8>,
    cell: Vec<u8>,
}

impl QuotedCells {
    fn new(separator: Separator) -> Self {
        let delimiter = match separator {
            Separator::Byte(byte) => byte,
            Separator::Spaces => b' ',
            // Decoding has removed every `\r`, so this delimiter never matches.
            Separator::None => b'\r',
        };
        let parser = ReaderBuilder::new()
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .build();
        Self {
            separator,
            parser,
            text: Vec::new(),
            cell: Vec::new(),
        }
    }

    fn start(&mut self, line: &[u8]) {
        self.text.clear();
        if self.separator == Separator::Spaces {
            let spaced = |&byte| if byte == b'\t' { b' ' } else { byte };
            self.text.extend(line.trim_ascii().iter().map(spaced));
        } else {
            self.text.extend_from_slice(line);
        }
        self.text.push(b'\n');
    }

    fn read(&mut self, lines: &mut Lines, row: &mut Row) -> Result<()> {
        self.parser.reset();
        let mut at = 0;
        loop {
            // `csv_core` would take a quote that follows a space for plain text.
            at += self.text[at..].iter().take_while(|&&b| b == b' ').count();
            let is_quoted = self.text[at] == b'"';
            let (start, ends_row) = self.read_cell(lines, &mut at, row.bytes.len() + row.len())?;
            ensure!(
                !is_quoted || self.text[start..at - 1].trim_ascii_end().ends_with(b"\""),
                "text follows the cell's closing quote"
            );
            row.push(self.cell.trim_ascii());
            if ends_row {
                return Ok(());
            }
        }
    }

    /// Reads from `at` through a cell's end, over as many lines as it takes. Returns where the cell
    /// starts in the last of them, and whether it ends the row.
    fn read_cell(
        &mut self,
        lines: &mut Lines,
        at: &mut usize,
        row_bytes: usize,
    ) -> Result<(usize, bool)> {
        let mut chunk = [0; 256];
        let mut start = *at;
        self.cell.clear();
        loop {
            if *at == self.text.len() {
                match lines.next()? {
                    Some((_, line)) if row_bytes + self.cell.len() <= MAX_LINE_BYTES => {
                        self.start(line);
                    }
                    _ => bail!("the quote is not closed within the file and 1 MiB"),
                }
                (start, *at) = (0, 0);
            }
            let (state, read, written) = self.parser.read_field(&self.text[*at..], &mut chunk);
            *at += read;
            self.cell.extend_from_slice(&chunk[..written]);
            if let ReadFieldResult::Field { record_end } = state {
                return Ok((start, record_end));
            }
        }
    }
}
