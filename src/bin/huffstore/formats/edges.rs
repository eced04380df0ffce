//! A source and a target a line, as SNAP and others publish graphs.

use anyhow::{Context, Result, anyhow, ensure};

use super::text::write_word;
use crate::entries::Entry;
use crate::graph::GraphBuilder;
use crate::import::Import;
use crate::output::Output;
use crate::text::{Dialect, Head, Lines, Table, bare_name, readable};

const SOURCE_NAMES: [&str; 4] = ["source", "src", "from", "fromnodeid"];
const TARGET_NAMES: [&str; 5] = ["target", "dst", "destination", "to", "tonodeid"];

pub fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let sample = Table::sample(&mut lines, Dialect::Numbers, options)?;
    let head = Head::find(&sample).unless(options.all_rows);
    import.note(head.note());
    let named = named_columns(head, sample.used_width);
    let columns = named.unwrap_or([0, 1]);

    let mut table = Table::new(lines, &sample, head, Dialect::Numbers, options);
    let mut graph = GraphBuilder::new(import);
    let mut first_wide_line = None;
    while table.advance()? {
        let row = table.row();
        let edge = [node(&table, columns[0])?, node(&table, columns[1])?];
        graph
            .add(edge)
            .with_context(|| format!("line {}", row.line))?;
        if row.used_len() > 2 {
            first_wide_line.get_or_insert(row.line);
        }
    }
    if named.is_none() {
        table.ensure_values_below_head()?;
    }
    import.note(first_wide_line.map(|line| {
        let [source, target] = columns.map(|column| column + 1);
        format!("columns other than {source} and {target} are ignored, from line {line} on")
    }));
    graph.finish()
}

/// The columns of the source and the target, if the header names both.
fn named_columns(head: Head, width: usize) -> Option<[usize; 2]> {
    let header = head.header().filter(|header| header.used_len() == width)?;
    let column_among = |names: &[&str]| {
        let mut cells = header.cells();
        cells.position(|cell| names.contains(&bare_name(&readable(cell)).as_str()))
    };
    Some([column_among(&SOURCE_NAMES)?, column_among(&TARGET_NAMES)?])
}

#[inline]
fn node(table: &Table, column: usize) -> Result<u64> {
    ensure!(
        column < table.row().len(),
        "{}: the line ends where an edge needs a source and a target",
        table.place(column)
    );
    let id = table.integer(column)?;
    u64::try_from(id).map_err(|_| anyhow!("{}: the node id {id} is negative", table.place(column)))
}

/// With `ids`, the sequence that relabelling kept, the nodes get their original ids back.
pub fn write(entry: &Entry, ids: Option<&Entry>, output: &mut Output) -> Result<()> {
    let signed = ids.unwrap_or(entry).info().integer_type().is_signed();
    let original = ids.map(Entry::lookup).transpose()?;
    let id = |node| {
        original
            .as_ref()
            .map_or(Ok(node), |original| original(node))
    };
    entry.read_lists(0..entry.len(), &mut |part| {
        if part.words.is_empty() {
            return Ok(());
        }
        let source = id(part.id)?;
        part.words.iter().try_for_each(|&target| {
            write_word(source, signed, b'\t', output)?;
            write_word(id(target)?, signed, b'\n', output)
        })
    })
}
