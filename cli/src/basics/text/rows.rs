//! Cuts lines into rows of cells, minding quotes.

use anyhow::{Context, Result, bail, ensure};

use super::lines::{Lines, MAX_LINE_BYTES};
use super::number;
use super::options::Quotes;
use super::separator::Separator;

const QUOTES_ADVICE: &str = "if quotes are part of the text, pass --quotes keep";

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The line that the row starts on.
    pub line: u64,
    /// The first empty row between this row and the one before.
    pub empty_line_above: Option<u64>,
    bytes: Vec<u8>,
    /// Where each cell ends in `bytes`, and whether it had quotes.
    ends: Vec<(usize, bool)>,
}

impl Row {
    pub fn of<'a>(line: u64, cells: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut row = Self::default();
        cells.for_each(|cell| row.push(cell, false));
        Self { line, ..row }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The text of a cell, without any spaces and quotes around it. Past the last one, it is empty.
    #[inline]
    pub fn cell(&self, index: usize) -> &[u8] {
        let Some(&(end, _)) = self.ends.get(index) else {
            return &[];
        };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before].0);
        &self.bytes[start..end]
    }

    pub fn is_quoted(&self, index: usize) -> bool {
        self.ends.get(index).is_some_and(|end| end.1)
    }

    /// The cells, less the empty ones at the end.
    pub fn cells(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.used_len()).map(|index| self.cell(index))
    }

    /// The number of [`cells`](Self::cells).
    pub fn used_len(&self) -> usize {
        let last = (0..self.len()).rfind(|&index| !self.cell(index).is_empty());
        last.map_or(0, |index| index + 1)
    }

    /// Whether the cells are the same but for letter case.
    #[inline]
    pub fn has_cells_of(&self, other: &Self) -> bool {
        let lengths = |row| Self::cells(row).map(<[u8]>::len);
        self.bytes.eq_ignore_ascii_case(&other.bytes) && lengths(self).eq(lengths(other))
    }

    /// In the code pages of East Asia a character's second byte can be `|`, which then cuts a cell.
    pub fn encoding_advice(&self) -> &str {
        str::from_utf8(&self.bytes).map_or("; it is not UTF-8, so it may need --encoding", |_| "")
    }

    /// The cells, if each is a plain count.
    pub fn counts(&self) -> Option<Vec<u64>> {
        self.cells().map(number::parse_count).collect()
    }

    #[inline]
    fn push(&mut self, cell: &[u8], is_quoted: bool) {
        self.bytes.extend_from_slice(cell);
        self.ends.push((self.bytes.len(), is_quoted));
    }
}

pub struct Rows {
    lines: Lines,
    separator: Separator,
    /// The lines of a row that has quotes or braces.
    text: Vec<u8>,
}

impl Rows {
    pub fn new(lines: Lines, separator: Separator) -> Self {
        Self {
            lines,
            separator,
            text: Vec::new(),
        }
    }

    /// Reads the next row that is neither blank nor a comment. False at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        let (comments, separator) = (self.lines.comments, self.separator);
        row.empty_line_above = None;
        while let Some((line, text)) = self.lines.next()? {
            // Most lines are too short for `memchr` to pay.
            let is_plain =
                (text.iter()).fold(true, |all, byte| all & !matches!(byte, b'"' | b'#' | b'{'));
            let Some(text) = comments.strip(line, text, !is_plain && separator.is_runs())? else {
                continue;
            };
            let is_spaces = text.starts_with(b" ");
            row.line = line;
            row.bytes.clear();
            row.ends.clear();
            if !is_plain {
                text.clone_into(&mut self.text);
                (self.read_enclosed(row))
                    .with_context(|| format!("line {line}, column {}", row.len() + 1))?;
            } else {
                separator.split(text).for_each(|cell| row.push(cell, false));
            }
            // A lone `""` is how a table of one column writes a missing value.
            if !row.bytes.is_empty() || row.ends == [(0, true)] {
                return Ok(true);
            }
            row.empty_line_above = row.empty_line_above.or((!is_spaces).then_some(line));
        }
        Ok(false)
    }

    /// Reads a row in which quotes, or the braces of networkx's attributes, may enclose separators.
    fn read_enclosed(&mut self, row: &mut Row) -> Result<()> {
        let separator = self.separator;
        let last_brace = memchr::memrchr(b'}', &self.text).filter(|_| !self.lines.is_spreadsheet);
        let is_padding = |&&byte: &&u8| match separator.is(byte) {
            true => separator.is_runs(),
            false => byte.is_ascii_whitespace(),
        };
        let mut start = 0;
        while start <= self.text.len() {
            start += self.text[start..].iter().take_while(is_padding).count();
            let (enclosed_to, has_quotes) = match self.text[start..] {
                [] if separator.is_runs() => break,
                [b'"', ..] if self.lines.options.quotes != Some(Quotes::Keep) => {
                    (self.closing_quote(start)?, true)
                }
                [b'{', b'\'' | b'"', ..] => (last_brace.unwrap_or(0).max(start), false),
                _ => (start, false),
            };
            let rest = &self.text[enclosed_to..];
            let end = enclosed_to + rest.iter().take_while(|&&byte| !separator.is(byte)).count();
            let cell = self.text[start..end].trim_ascii();
            if has_quotes && start + cell.len() == enclosed_to + 1 {
                // Of each pair of quotes within, one is kept.
                let mut is_dropped = false;
                row.bytes
                    .extend(cell[1..cell.len() - 1].iter().filter(|&&byte| {
                        is_dropped = byte == b'"' && !is_dropped;
                        !is_dropped
                    }));
                row.push(&[], true);
            } else {
                // Otherwise a stray quote could swallow cells and rows.
                ensure!(
                    !has_quotes || !separator.occurs_in(cell) && !cell.contains(&b'\n'),
                    "text follows the cell's closing quote; {QUOTES_ADVICE}"
                );
                row.push(cell, false);
            }
            start = end + 1;
        }
        Ok(())
    }

    /// Finds the quote that closes the one at `start`, in as many further lines as it takes.
    fn closing_quote(&mut self, start: usize) -> Result<usize> {
        let mut at = start + 1;
        loop {
            match memchr::memchr(b'"', &self.text[at..]).map(|offset| at + offset) {
                Some(quote) if self.text.get(quote + 1) == Some(&b'"') => at = quote + 2,
                Some(quote) => return Ok(quote),
                None => match self.lines.next()? {
                    Some((_, line)) if self.text.len() <= MAX_LINE_BYTES => {
                        at = self.text.len();
                        self.text.push(b'\n');
                        self.text.extend_from_slice(line);
                    }
                    _ => {
                        bail!("the quote is not closed within the file and 1 MiB; {QUOTES_ADVICE}")
                    }
                },
            }
        }
    }
}
