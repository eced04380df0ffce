//! A source and a target a line, as SNAP and others publish graphs.

mod columns;
mod comments;
mod names;
mod row_check;
mod values;
mod write;

use anyhow::{Context, Result, anyhow, ensure};

use self::columns::NodeColumns;
use self::row_check::RowCheck;
use self::values::ValueCells;
use super::definition::{Flag, Format, FormatReader, GraphInput};
use crate::basics::graph::{
    GraphBuilder, NAMES_ADVICE, NamedGraph, TooSparse, is_name, note_on_tags,
};
use crate::basics::import::Import;
use crate::basics::text::number::{self, DecimalMark};
use crate::basics::text::{
    Dialect, Lines, RowSample, Separator, TextOptions, TextTable, declared_separator,
};

pub use self::comments::Declaration;
pub use self::row_check::{ADJACENCY_EXTENSION, could_be_edges};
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

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = &TextOptions {
        separator: (import.options.text.separator).or(declared_separator(&mut lines)?),
        ..import.options.text
    };
    let comments = lines.opening_comments()?;
    let sample = TextTable::sample(&mut lines, Dialect::Numbers, options)?;
    let columns = NodeColumns::choose(&sample, &comments, import);
    let may_have_names = import.options.graph.relabel
        && !(columns.as_ref()).is_ok_and(|columns| names::are_absent(&sample, columns));
    if (may_have_names || NamedGraph::is_required(import))
        && let Some(sample) = names::sample(&mut lines, options, &comments, import)?
    {
        return names::read(lines, &sample, options, &comments, import);
    }
    let columns = columns?;
    note_on_tags(lines.peek()?, Separator::None, 1, import);
    import.note(columns.preamble.note());
    let declared = Declaration::in_comments(&comments);
    let check = RowCheck::of(&sample, &columns, &declared, import)?;
    let table = TextTable::new(lines, &sample, columns.preamble, Dialect::Numbers, options);
    read_edges(table, &sample, &columns, check, &declared, import).map_err(|error| {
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
    sample: &RowSample,
    columns: &NodeColumns,
    mut check: RowCheck,
    declared: &Declaration,
    import: &Import,
) -> Result<()> {
    let mut graph = GraphBuilder::new(import);
    let mut values = ValueCells::find(sample, columns)?;
    (values.columns(sample)).map_or(Ok(()), |columns| graph.set_columns(columns, None))?;
    while table.advance()? {
        let row = table.row();
        let edge = [
            node(&table, columns.ends[0])?,
            node(&table, columns.ends[1])?,
        ];
        check.add(row, edge)?;
        graph
            .add_with(edge, values.read(&table)?)
            .with_context(|| format!("line {}", row.line))?;
    }
    if !columns.are_named {
        table.ensure_values_below_preamble()?;
    }
    check.ensure_first_row_is_edge()?;
    declared.compare(check.row_count, check.sides_overlap(), import)?;
    values.note_on_text(import);
    graph.finish()
}

#[inline]
fn node(table: &TextTable, column: usize) -> Result<u64> {
    ensure!(
        column < table.row().len(),
        "{}: the line ends where an edge needs a source and a target",
        table.place(column)
    );
    let cell = table.row().cell(column);
    let id = table
        .integer(column)
        .map_err(|error| advised(error, cell))?;
    unsigned(id).with_context(|| table.place(column))
}

/// The node that `cell` gives by its number.
#[inline]
pub fn parse_node(cell: &[u8], mark: Option<DecimalMark>) -> Result<u64> {
    unsigned(number::parse(cell, mark).map_err(|flaw| advised(flaw.of(cell), cell))?)
}

#[inline]
fn unsigned(id: i128) -> Result<u64> {
    u64::try_from(id).map_err(|_| anyhow!("the node id {id} is negative{NAMES_ADVICE}"))
}

#[cold]
fn advised(error: anyhow::Error, cell: &[u8]) -> anyhow::Error {
    // arXiv's ids look like fractions, but a comma more likely parts two nodes.
    match !cell.contains(&b',') && (is_name(cell) || number::is_number(cell)) {
        true => anyhow!("{error:#}{NAMES_ADVICE}"),
        false => error,
    }
}
