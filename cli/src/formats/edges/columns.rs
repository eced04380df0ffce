//! Finds the header of a list of edges, and the columns of the source and the target. Those are the
//! first two, unless there is a header. That must then name them plainly.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};

use super::names::{has_names_for_nodes, named_ends, pairs, plain_ends};
use crate::basics::graph::{TextGraph, is_name};
use crate::basics::import::{Import, Subject};
use crate::basics::text::{Row, RowSample, number};

pub struct NodeColumns {
    /// The columns of the source and of the target, counted from 0.
    pub ends: [usize; 2],
    /// The columns of the edges' values, if `--columns` is given.
    pub chosen_values: Option<Vec<usize>>,
    pub has_names: bool,
}

impl NodeColumns {
    /// Sets the header of `sample` too.
    pub fn find(
        sample: &mut RowSample,
        comments: &[(u64, String)],
        import: &Import,
    ) -> Result<Self> {
        let wanted = import.options.columns.as_deref().unwrap_or_default();
        let has_names = find_header(sample, wanted, import)?;
        if sample.header.is_none() && !import.options.text.all_rows {
            sample.header = commented_header(sample, comments);
        }
        let chosen = chosen_columns(sample, wanted)?;
        let (ends, chosen_values) = match chosen.split_first_chunk() {
            Some((&ends, values)) => (ends, Some(values.to_vec())),
            None => (usual_ends(sample, has_names, import)?, None),
        };
        Ok(Self {
            ends,
            chosen_values,
            has_names,
        })
    }
}

/// Returns whether the nodes have names. An edge between names looks like a header, so a row of words is
/// then one only if its names are plain or wanted, or if it stands above a column of values.
fn find_header(sample: &mut RowSample, wanted: &[String], import: &Import) -> Result<bool> {
    let (sure, words) = match (sample.rows_to_name(wanted), import.options.text.all_rows) {
        (None, false) => (rows_to_plain_header(sample), sample.rows_of_words()),
        (named, _) => (named, 0),
    };
    let found = sample.start_below(sure.unwrap_or(words), sure.is_some());
    let ends = match chosen_columns(sample, wanted).as_deref() {
        Ok(&[source, target, ..]) => [source, target],
        _ => named_ends(sample).unwrap_or_else(|| first_used_columns(sample)),
    };
    let rows = sample.body().len();
    let is_names = |at| sample.column(at).filter(|it| is_name(it)).count() * 2 >= rows;
    let has_names = TextGraph::has_names(import, || match rows {
        0 => sure.is_none() && words > 0 && !import.shards.has_graph(),
        _ => ends.into_iter().any(is_names),
    });
    let is_values = |at| !ends.contains(&at) && sample.column(at).all(number::is_value);
    let heads_values = rows > 0 && sample.header.is_some() && (0..sample.used_width).any(is_values);
    match has_names && sure.is_none() && !heads_values {
        true => sample.start_below(0, false)?,
        false => found?,
    }
    Ok(has_names)
}

fn chosen_columns(sample: &RowSample, wanted: &[String]) -> Result<Vec<usize>> {
    let wanted = wanted.iter().filter(|_| !sample.rows.is_empty());
    let chosen = wanted
        .map(|it| sample.find_column(it))
        .collect::<Result<Vec<_>>>()?;
    ensure!(
        BTreeSet::from_iter(&chosen).len() == chosen.len(),
        "--columns names one column twice"
    );
    Ok(chosen)
}

/// The columns of the nodes, where no flag gives them.
fn usual_ends(sample: &RowSample, has_names: bool, import: &Import) -> Result<[usize; 2]> {
    let ask = |cause: &str| {
        let all = sample.listing(0..sample.used_width);
        format!("{cause}; pass --columns with the source, the target and any values, out of {all}")
    };
    let ends = match &sample.header {
        // Between two columns only the direction is open.
        Some(_) if sample.used_width == 2 && import.options.graph.undirected => [0, 1],
        Some(_) => named_ends(sample)
            .with_context(|| ask("the header does not say which columns are the nodes"))?,
        None => {
            let ends @ [source, target] = first_used_columns(sample);
            let has_numbers = |column| sample.column(column).any(number::is_number);
            let is_third_name = |cell: &[u8]| has_names && !cell.starts_with(b"{") && is_name(cell);
            let is_between = has_numbers(source) && !has_numbers(target) && has_numbers(target + 1);
            ensure!(
                !is_between && !sample.column(target + 1).any(is_third_name),
                ask("it has no header, and its third column may hold nodes too")
            );
            ends
        }
    };
    if !sample.body().is_empty() {
        let own = format!("{ends:?}");
        ensure!(
            import.shards.first_said(Subject::NodeColumns, &own) == own || sample.header.is_some(),
            ask("it has no header, and an input before it has its nodes in other columns")
        );
    }
    Ok(ends)
}

/// The first two columns that are not empty.
fn first_used_columns(sample: &RowSample) -> [usize; 2] {
    let mut used = (0..sample.used_width).filter(|&at| sample.column(at).any(|it| !it.is_empty()));
    (used.next().zip(used.next())).map_or([0, 1], Into::into)
}

/// The rows down to a header that is one even among names, where `a b` and `node1 node2` may be edges. It
/// is the first full row, or is above it, or follows one that a blank line shows to be a title.
fn rows_to_plain_header(sample: &RowSample) -> Option<usize> {
    let first = sample.rows.iter().position(|row| sample.is_full(row))?;
    let is_header = |&index: &usize| {
        let row = &sample.rows[index];
        (index <= first || row.empty_line_above.is_some())
            && (plain_ends(row).is_some() || row.used_len() == 2 && !pairs(row, false).is_empty())
    };
    let index = (0..sample.rows.len().min(first + 2)).rfind(is_header)?;
    Some(index + 1)
}

/// The last comment, if it has a name for each column. Between spaces those may be the words of a sentence,
/// so two of them must be names for nodes.
fn commented_header(sample: &RowSample, comments: &[(u64, String)]) -> Option<Row> {
    let first = sample.rows.first()?;
    let (line, comment) = comments.iter().rfind(|(line, _)| *line < first.line)?;
    let names = comment.trim_start_matches(['#', '%']).as_bytes();
    let row = Row::of(*line, sample.separator.split(names));
    let is_header = sample.is_full(&row)
        && row.used_len() > 1
        && !row.cells().any(number::is_meant_as_value)
        && (has_names_for_nodes(&row) || !sample.separator.is_runs() && !comment.contains(": "));
    is_header.then_some(row)
}
