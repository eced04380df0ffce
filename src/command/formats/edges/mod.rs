//! A source and a target a line, as SNAP and others publish graphs.

mod columns;
mod comments;
mod row_check;

use anyhow::{Context, Result, anyhow, ensure};

use self::columns::NodeColumns;
use self::row_check::RowCheck;
use super::definition::{Flag, Format, FormatReader, GraphInput};
use super::text::write_word;
use crate::command::basics::graph::{GraphBuilder, TooSparse};
use crate::command::basics::import::Import;
use crate::command::basics::output::Output;
use crate::command::basics::stores::EntryReader;
use crate::command::basics::text::{Dialect, Lines, TextTable};

pub use self::comments::Declaration;
pub use self::row_check::could_be_edges;

pub static FORMAT: Format = Format {
    extensions: &["edges", "edgelist", "el"],
    flags: &[Flag::Columns, Flag::Ids],
    graph: Some(GraphInput::Edges),
    writer: Some(|export| export.write_file(|entry, output| write(entry, export.ids, output))),
    ..Format::new(
        "edges",
        "A source and a target a line (.edges, .el, SNAP's .txt)",
        FormatReader::Text(read),
    )
};

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let comments = lines.opening_comments()?;
    let sample = TextTable::sample(&mut lines, Dialect::Numbers, options)?;
    let columns = NodeColumns::choose(&sample, &comments, import)?;
    import.note(columns.preamble.note());
    let declared = Declaration::in_comments(&comments);
    let check = RowCheck::of(&sample, &columns, &declared, import)?;
    let table = TextTable::new(lines, &sample, columns.preamble, Dialect::Numbers, options);
    read_edges(table, &columns, check, &declared, import).map_err(|error| {
        // A column of times or hashes gives huge ids too, and `--relabel` would then store a wrong
        // graph.
        if error.is::<TooSparse>() && !columns.are_named && sample.used_width > 2 {
            let ends = columns.preamble.listing(columns.ends);
            return anyhow!(
                "{error:#}; but if the nodes are not in {ends}, pass --columns with theirs"
            );
        }
        error
    })
}

fn read_edges(
    mut table: TextTable,
    columns: &NodeColumns,
    mut check: RowCheck,
    declared: &Declaration,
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
        check.add(row, edge)?;
        graph
            .add(edge)
            .with_context(|| format!("line {}", row.line))?;
        if row.used_len() > 2 {
            first_wide_line.get_or_insert(row.line);
        }
    }
    if !columns.are_named {
        table.ensure_values_below_preamble()?;
    }
    check.ensure_first_row_is_edge()?;
    declared.compare(check.row_count, check.sides_overlap(), import)?;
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
fn node(table: &TextTable, column: usize) -> Result<u64> {
    ensure!(
        column < table.row().len(),
        "{}: the line ends where an edge needs a source and a target",
        table.place(column)
    );
    let id = table.integer(column)?;
    u64::try_from(id).map_err(|_| anyhow!("{}: the node id {id} is negative", table.place(column)))
}

/// Writes an edge a line. If `ids` names the entry that `--relabel` kept, nodes get their original
/// ids.
fn write(entry: &EntryReader, ids: Option<&str>, output: &mut Output) -> Result<()> {
    let ids = ids.map(|name| entry.sibling(name)).transpose()?;
    let ids = ids.as_ref();
    let signed = ids.unwrap_or(entry).info().integer_type().is_signed();
    let original = ids.map(EntryReader::lookup).transpose()?;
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
