//! A source and a target a line, as SNAP and others publish graphs.

mod columns;
mod comments;
mod first_row;
mod names;
mod values;
mod write;

use anyhow::{Context, Result, anyhow};

use self::columns::NodeColumns;
use self::first_row::FirstRow;
use self::values::ValueCells;
use super::definition::{Flag, Format, FormatReader, GraphInput};
use crate::basics::graph::{Node, TextGraph, is_name};
use crate::basics::import::Import;
use crate::basics::text::{Lines, Row, RowSample, TextTable};

pub use self::comments::Declaration;
pub use self::write::suits;

pub static FORMAT: Format = Format {
    extensions: &["edges", "edgelist", "el"],
    flags: &[Flag::Columns, Flag::NamedNodes, Flag::Ids],
    graph: Some(GraphInput::Edges),
    writer: Some(write::write),
    ..Format::new(
        "edges",
        "A source, a target and any weights a line (.edges, .el, SNAP's .txt)",
        FormatReader::Text(read),
    )
};

const NO_EDGE: &str = "an edge needs a source and a target, with the --separator between them";

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let comments = lines.opening_comments()?;
    let mut sample = RowSample::detect(&mut lines)?;
    let columns = NodeColumns::find(&mut sample, &comments, import)?;
    import.note(sample.note());
    let declared = Declaration::in_comments(&comments);
    let import = &Import {
        options: &declared.direction_of_rows(&sample, import)?.apply(import)?,
        ..*import
    };
    // Only above numbers or a header is a comment sure to be no edge.
    let first_line = match (&sample.header, sample.rows.first()) {
        (Some(header), _) => header.line + 1,
        (None, Some(first)) if !columns.has_names => first.line,
        _ => 0,
    };
    let has_names = columns.has_names;
    let mut graph = TextGraph::new(import, has_names, &mut lines, sample.separator, first_line)?;
    let mut first_row = match declared.is_edge_list && !has_names {
        true => None,
        false => FirstRow::if_in_doubt(&sample, &columns, &lines.options)?,
    };
    let mut values = ValueCells::find(&sample, &columns)?;
    if !sample.body().is_empty() {
        graph.set_columns(values.columns()?)?;
    }
    let could_header_be_edge = has_names && values.is_empty();
    let mut table = TextTable::new(lines, &sample)?;
    let (mut edge_count, mut loop_count) = (0, 0);
    while table.advance()? {
        if table.repeats_header(could_header_be_edge)? {
            continue;
        }
        let row = table.row();
        let [source, target] = columns.ends;
        let edge = [
            node(&table, source, &mut graph)?,
            node(&table, target, &mut graph)?,
        ];
        (graph.add(edge, values.read(&table)?)).with_context(|| format!("line {}", row.line))?;
        first_row.take_if(|first| first.is_shown_to_be_edge(row, edge));
        edge_count += 1;
        loop_count += u64::from(edge[0].name == edge[1].name);
    }
    first_row.map_or(Ok(()), |it| it.ensure_is_edge(&sample, edge_count - 1))?;
    declared.check_count(edge_count, loop_count, import)?;
    if let Some(id) = declared.last_node.filter(|_| !import.options.graph.relabel) {
        (graph.add_node(Node { id, name: &[] })).context("the nodes that it declares")?;
    }
    let note = |line| format!("text beside the nodes is left out, from line {line} on");
    import.note(values.first_text_line.map(note));
    graph.finish()
}

#[inline]
fn node<'a>(table: &'a TextTable, column: usize, graph: &mut TextGraph) -> Result<Node<'a>> {
    let (row, mark) = (table.row(), table.notation(column).mark);
    let node = match column.max(1) < row.len() {
        true => graph.node(row.cell(column), row.is_quoted(column), mark),
        false => Err(anyhow!(NO_EDGE)),
    };
    // A title has one cell, or words above numbers.
    let is_word = |row: &Row| is_name(row.cell(column));
    let is_title =
        || row.used_len() < 2 || is_word(row) && !table.sample.rows.iter().skip(1).any(is_word);
    node.map_err(|error| table.error_at(column, error, is_title()))
}
