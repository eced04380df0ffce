//! Edges whose nodes have names. A header then looks like any other row, and so do a title and a
//! column of labels, so whatever is in doubt is refused.

use anyhow::{Context, Result, bail, ensure};

use super::columns::{NodeColumns, named_ends};
use super::comments::Declaration;
use super::values::ValueCells;
use crate::basics::graph::{MAY_START_COMMENT, NamedGraph, is_name};
use crate::basics::import::Import;
use crate::basics::text::{
    Dialect, Lines, Preamble, Row, RowSample, TextOptions, TextTable, columns_called, is_full,
    number, quoted, readable,
};

/// Whether `sample`, which was taken for one of numbers, can be read as that.
pub fn are_absent(sample: &RowSample, columns: &NodeColumns) -> bool {
    let is_only_words = !sample.rows.is_empty() && columns.preamble.0.len() == sample.rows.len();
    first_name(sample, columns).is_none() && (!is_only_words || columns.are_named)
}

fn first_name<'a>(sample: &'a RowSample, columns: &NodeColumns) -> Option<&'a [u8]> {
    let rows = sample.rows[columns.preamble.0.len()..].iter();
    rows.flat_map(|row| columns.ends.map(|column| row.cell(column)))
        .find(|cell| is_name(cell))
}

/// Samples `lines` as edges between names, unless nothing shows that they are.
pub fn sample(
    lines: &mut Lines,
    options: &TextOptions,
    comments: &[String],
    import: &Import,
) -> Result<Option<RowSample>> {
    let sample = TextTable::sample(lines, Dialect::Names, options)?;
    let has_names = NamedGraph::is_required(import)
        || first_name(&sample, &columns_of(&sample, comments, import)?).is_some();
    Ok(has_names.then_some(sample))
}

fn columns_of<'a>(
    sample: &'a RowSample,
    comments: &[String],
    import: &Import,
) -> Result<NodeColumns<'a>> {
    NodeColumns::of_names(find_preamble(sample, import), sample, comments, import)
}

pub fn read(
    lines: Lines,
    sample: &RowSample,
    options: &TextOptions,
    comments: &[String],
    import: &Import,
) -> Result<()> {
    let columns = columns_of(sample, comments, import)?;
    let evidence = first_name(sample, &columns).filter(|_| !NamedGraph::is_required(import));
    let mut graph = NamedGraph::new(import, evidence)?;
    import.note(columns.preamble.note());
    // Of several shards only the first must be sure, as `split` leaves the header in that alone.
    let is_later_shard = !graph.is_empty();
    let is_first_row_settled = !columns.preamble.0.is_empty()
        || options.all_rows
        || options.skip_lines > 0
        || is_later_shard && !import.shards.has_header();
    if let Some(header) = columns.preamble.header() {
        import.shards.remember_header(header);
    }
    let mut doubtful = doubtful_first_row(sample, columns.ends).filter(|_| !is_first_row_settled);
    let mut table = TextTable::new(lines, sample, columns.preamble, Dialect::Names, options);
    let mut values = ValueCells::find(sample, &columns)?;
    (values.columns(sample)).map_or(Ok(()), |columns| graph.set_columns(columns))?;
    let mut edge_count = 0;
    while table.advance()? {
        let row = table.row();
        let ends = columns.ends.map(|column| row.cell(column));
        check_ends(row, edge_count == 0, columns.ends, options.all_rows)
            .and_then(|()| check_other_cells(row, sample, &columns))
            .with_context(|| format!("line {}", row.line))?;
        (graph.add(ends[0], ends[1], values.read(&table)?))
            .with_context(|| format!("line {}", row.line))?;
        doubtful.take_if(|first| edge_count > 0 && shares_a_node(first, row, columns.ends));
        edge_count += 1;
    }
    if let Some(Row { line, .. }) = doubtful.take_if(|_| is_later_shard) {
        import.note(format!(
            "line {line} is taken for an edge, since it is not the header of the inputs before it"
        ));
    }
    if let Some(Row { line, .. }) = doubtful {
        let each = if import.shards.is_only() {
            ""
        } else {
            " in every input"
        };
        bail!(
            "no other line of it has a node of line {line}; if that is a header{each}, \
             pass --skip-lines {line}, and if it is an edge, --all-rows"
        );
    }
    // The two sides of a bipartite graph may well share names, which nothing here would show.
    Declaration::in_comments(comments).compare(edge_count, true, import)?;
    values.note_on_text(import);
    graph.finish()
}

/// The first row, if it may be a header of words, or else counts or column numbers above words.
fn doubtful_first_row(sample: &RowSample, ends: [usize; 2]) -> Option<&Row> {
    let (first, below) = sample.rows.split_first()?;
    let has_only_names = |row: &Row| ends.iter().all(|&column| is_name(row.cell(column)));
    let is_doubtful = match first.counts() {
        Some(_) => !below.is_empty() && below.iter().all(has_only_names),
        None => !first.cells().any(number::is_meant_as_value),
    };
    is_doubtful.then_some(first)
}

/// A sure header, with any titles above it. Those are told by not having a cell for each column.
fn find_preamble<'a>(sample: &'a RowSample, import: &Import) -> Preamble<'a> {
    let titles = sample.rows.iter().take_while(|row| !is_full(row, sample));
    let titles = titles.count();
    match starts_with_header(&sample.rows[titles..], import) {
        true => Preamble(&sample.rows[..=titles]),
        false => Preamble(&sample.rows[..usize::from(starts_with_header(&sample.rows, import))]),
    }
}

fn starts_with_header(rows: &[Row], import: &Import) -> bool {
    let [first, below @ ..] = rows else {
        return false;
    };
    let names = Vec::from_iter(first.cells().map(|cell| readable(cell).into_owned()));
    let is_asked_for =
        |name: &String| name.parse::<usize>().is_err() && !columns_called(first, name).is_empty();
    // pandas gives its index no name.
    let has_index = first.used_len() > 2 && first.cell(0).is_empty();
    let heads_numbers = |column| {
        is_name(first.cell(column))
            && !first.cells().any(number::is_meant_as_value)
            && !below.is_empty()
            && below.iter().all(|row| number::is_number(row.cell(column)))
            && !below.iter().any(|row| shares_a_node(first, row, [0, 1]))
    };
    !import.options.text.all_rows
        && (named_ends(&names).is_some()
            || import.shards.is_header(first)
            || import.options.columns.iter().flatten().any(is_asked_for)
            || has_index
            || (0..first.len()).any(heads_numbers))
}

fn shares_a_node(first: &Row, other: &Row, ends: [usize; 2]) -> bool {
    let is_in_first = |name| ends.iter().any(|&column| first.cell(column) == name);
    ends.iter().any(|&column| is_in_first(other.cell(column)))
}

fn check_ends(row: &Row, is_first: bool, ends: [usize; 2], all_rows: bool) -> Result<()> {
    let unless_skipped = || match is_first {
        true => format!("; if the edges start below, pass --skip-lines {}", row.line),
        false => String::new(),
    };
    ensure!(
        all_rows || !matches!(row.cell(0), [b'#' | b'%', ..]),
        "{} {MAY_START_COMMENT}{}",
        quoted(row.cell(0)),
        unless_skipped()
    );
    ensure!(
        ends.iter().all(|&end| !row.cell(end).is_empty()),
        "an edge needs a source and a target{}",
        unless_skipped()
    );
    Ok(())
}

/// Unless something names the columns, further cells must look like an edge's weights.
fn check_other_cells(row: &Row, sample: &RowSample, columns: &NodeColumns) -> Result<()> {
    // After an edge networkx writes its attributes as `{...}`.
    let third = row.cell(2);
    if columns.are_named || columns.has_header || third.starts_with(b"{") {
        return Ok(());
    }
    let doubt = match is_name(third) {
        true => "has a third name",
        false if row.used_len() != sample.used_width => "is not as wide as most others",
        false if row.cell(1).starts_with(b"{") => "has attributes where a node is expected",
        false => return Ok(()),
    };
    bail!(
        "it {doubt}; if the first two cells are the nodes, pass --columns 1,2, \
         if all are, --format adjlist, and if names hold spaces, --separator"
    )
}
