//! Finds the header of a list of edges, and the columns of the source and the target. Those are the
//! first two, unless there is a header. That must then name them plainly.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};

use crate::basics::graph::{TextGraph, is_name};
use crate::basics::import::{Import, Subject};
use crate::basics::text::{Row, RowSample, number};

/// What tells the name of a source from that of a target.
const END_WORDS: [[&str; 2]; 7] = [
    ["source", "target"],
    ["source", "destination"],
    ["src", "dst"],
    ["src", "dest"],
    ["from", "to"],
    ["startid", "endid"],
    ["startnode", "endnode"],
];
/// What tells a first node from a second.
const ORDINALS: [[&str; 2]; 5] = [["0", "1"], ["1", "2"], ["a", "b"], ["i", "j"], ["u", "v"]];
/// What may follow an end's word in a name that is plain wherever it stands.
const NODE_WORDS: [&str; 5] = ["", "id", "node", "nodeid", "vertex"];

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
        let may_have_header = !import.options.text.all_rows;
        let sure = (sample.rows_to_name(wanted))
            .or_else(|| rows_to_plain_header(sample).filter(|_| may_have_header));
        let count = sure.unwrap_or_else(|| {
            if may_have_header {
                sample.rows_of_words()
            } else {
                0
            }
        });
        let found = sample.start_below(count, sure.is_some());
        // Names look like a header, so what has been found only shows whether there are any.
        let likely = chosen_columns(sample, wanted)
            .ok()
            .and_then(|it| it.first_chunk().copied());
        let likely = likely
            .or_else(|| named_ends(sample))
            .unwrap_or_else(|| first_used_columns(sample));
        let has_names = TextGraph::has_names(import, || match sample.body().len() {
            0 => sure.is_none() && count > 0 && !import.shards.has_graph(),
            rows => likely
                .iter()
                .any(|&at| sample.column(at).filter(|it| is_name(it)).count() * 2 >= rows),
        });
        let heads_values = |column| {
            !likely.contains(&column)
                && !sample.body().is_empty()
                && sample.header.is_some()
                && sample.column(column).all(number::is_value)
        };
        match has_names && sure.is_none() && !(0..sample.used_width).any(heads_values) {
            true => sample.start_below(0, false)?,
            false => found?,
        }
        if sample.header.is_none() && may_have_header {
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
            ensure!(
                (!has_numbers(source) || has_numbers(target) || !has_numbers(target + 1))
                    && !sample.column(target + 1).any(is_third_name),
                ask(
                    "unless --format adjlist or a --separator is meant, the third column may hold nodes"
                )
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

/// The header's only plain pair of names, unless another pair comes first; or else its only pair, if that does.
fn named_ends(sample: &RowSample) -> Option<[usize; 2]> {
    let (header, first) = (sample.header.as_ref()?, usize::from(sample.has_index()));
    let is_first = |pair: &[usize; 2]| pair[0].max(pair[1]) == first + 1;
    let others = pairs(header, true);
    match (plain_ends(header), &others[..]) {
        (Some(plain), _) if is_first(&plain) || !others.iter().any(is_first) => Some(plain),
        (None, [only]) if is_first(only) => Some(*only),
        _ => None,
    }
}

/// The names of `row` in lower-case letters and digits, and without Neo4j's `(Person)`.
fn bare_names(row: &Row) -> Vec<String> {
    let bare = |cell: &[u8]| {
        let name = String::from_utf8_lossy(cell).to_lowercase();
        let name = name.chars().take_while(|&character| character != '(');
        name.filter(|character| character.is_alphanumeric())
            .collect()
    };
    row.cells().map(bare).collect()
}

/// The columns called `source` and `target` or the like, if there is one of each.
fn plain_ends(row: &Row) -> Option<[usize; 2]> {
    let names = bare_names(row);
    let only = |end: usize| {
        let rests = |at: usize| END_WORDS.map(|words| names[at].strip_prefix(words[end]));
        let is_plain = |&at: &usize| rests(at).iter().flatten().any(|it| NODE_WORDS.contains(it));
        let mut columns = (0..names.len()).filter(is_plain);
        columns.next().filter(|_| columns.next().is_none())
    };
    Some([only(0)?, only(1)?])
}

/// The neighbours whose names differ as `from_user` and `to_user` do, each with its source first. With
/// `are_ordinals_too`, also those such as `node1` and `node2`, or of one name.
fn pairs(row: &Row, are_ordinals_too: bool) -> Vec<[usize; 2]> {
    let names = bare_names(row);
    let differ = |[from, to]: [usize; 2], words: &[[&str; 2]]| {
        let (from, to) = (&names[from], &names[to]);
        (words.iter()).any(|[a, b]| from.contains(a) && from.replacen(a, b, 1) == *to)
    };
    let pair = |right: usize| {
        let (pair, reversed) = ([right - 1, right], [right, right - 1]);
        let is_ordered = differ(pair, &ORDINALS) || names[right] == names[right - 1];
        let is_pair = differ(pair, &END_WORDS) || are_ordinals_too && is_ordered;
        (is_pair.then_some(pair)).or(differ(reversed, &END_WORDS).then_some(reversed))
    };
    (1..names.len()).filter_map(pair).collect()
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
/// so two neighbours must be plainly the nodes.
fn commented_header(sample: &RowSample, comments: &[(u64, String)]) -> Option<Row> {
    let first = sample.rows.first()?;
    let (line, comment) = comments.iter().rfind(|(line, _)| *line < first.line)?;
    let names = comment.trim_start_matches(['#', '%']).as_bytes();
    let row = Row::of(*line, sample.separator.split(names));
    let is_plain = plain_ends(&row).is_some_and(|[source, target]| source.abs_diff(target) == 1);
    let is_header = sample.is_full(&row)
        && row.used_len() > 1
        && !row.cells().any(number::is_meant_as_value)
        && (is_plain || !sample.separator.is_runs() && !comment.contains(": "));
    is_header.then_some(row)
}
