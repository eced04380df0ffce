//! A source and a target a line, as SNAP and others publish graphs.

mod columns;
mod comments;
mod shape;

use anyhow::{Context, Result, anyhow, ensure};

use self::columns::Columns;
pub use self::comments::Declared;
use self::shape::Shape;
pub use self::shape::could_be_edges;
use super::text::write_word;
use crate::entries::Entry;
use crate::graph::{GraphBuilder, TooSparse};
use crate::import::Import;
use crate::output::Output;
use crate::text::{Dialect, Lines, Table};

pub fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let comments = lines.opening_comments()?;
    let sample = Table::sample(&mut lines, Dialect::Numbers, options)?;
    let columns = Columns::choose(&sample, &comments, import)?;
    import.note(columns.head.note());
    let declared = Declared::in_comments(&comments);
    let shape = Shape::of(&sample, &columns, &declared, import)?;
    let table = Table::new(lines, &sample, columns.head, Dialect::Numbers, options);
    read_edges(table, &columns, shape, &declared, import).map_err(|error| {
        // Times and hashes make huge ids, and relabelling those would store a wrong graph.
        if error.is::<TooSparse>() && !columns.are_named && sample.used_width > 2 {
            let ends = columns.head.listing(columns.ends);
            return anyhow!(
                "{error:#}; but if the nodes are not in {ends}, pass --columns with theirs"
            );
        }
        error
    })
}

fn read_edges(
    mut table: Table,
    columns: &Columns,
    mut shape: Shape,
    declared: &Declared,
    import: &Import,
) -> Result<()> {
    let mut graph = GraphBuilder::new(import);
    let mut first_wide_line = None;
    while table.advance()? {
        let row = table.row();
        let edge = [
            node(&table, columns.ends[0])?,
            node(&table, columns.ends[1])?,
        ];
        shape.add(row, edge)?;
        graph
            .add(edge)
            .with_context(|| format!("line {}", row.line))?;
        if row.used_len() > 2 {
            first_wide_line.get_or_insert(row.line);
        }
    }
    if !columns.are_named {
        table.ensure_values_below_head()?;
    }
    shape.ensure_first_row_is_edge()?;
    declared.compare(&shape, import)?;
    import.note(
        first_wide_line
            .filter(|_| import.options.columns.is_none())
            .map(|line| {
                let [source, target] = columns.ends.map(|column| column + 1);
                format!(
                    "columns other than {source} and {target} are ignored, from line {line} on; \
             --columns chooses others"
                )
            }),
    );
    graph.finish()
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
