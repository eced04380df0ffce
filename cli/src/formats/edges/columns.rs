//! Finds the columns of an edge's source and target, and refuses where the header casts doubt.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};

use crate::basics::import::Import;
use crate::basics::text::{
    Preamble, Row, RowSample, bare_name, columns_called, number, quoted, readable,
};

const SOURCE_NAMES: [&str; 4] = ["source", "src", "from", "fromnodeid"];
const TARGET_NAMES: [&str; 5] = ["target", "dst", "destination", "to", "tonodeid"];
/// Words in the name of a column of nodes.
const NODE_WORDS: [&str; 3] = ["id", "node", "vertex"];
/// Words in the name of a column that describes an edge.
const ATTRIBUTE_WORDS: [&str; 22] = [
    "date",
    "time",
    "timestamp",
    "datetime",
    "ts",
    "epoch",
    "year",
    "month",
    "day",
    "created",
    "weight",
    "rating",
    "score",
    "count",
    "amount",
    "cost",
    "distance",
    "type",
    "label",
    "edge",
    "eid",
    "unnamed",
];
/// Names of a column that may number the rows.
const INDEX_NAMES: [&str; 7] = ["id", "index", "idx", "row", "rowid", "no", "key"];

pub struct NodeColumns<'a> {
    pub preamble: Preamble<'a>,
    /// The columns of the source and of the target, counted from 0.
    pub ends: [usize; 2],
    /// The columns of the edges' values, if `--columns` is given.
    pub chosen_values: Option<Vec<usize>>,
    /// Whether `--columns` or the header named these columns, so that they are no guess.
    pub are_named: bool,
    /// Whether the last row of the preamble names every column, as a title would not.
    pub has_header: bool,
}

impl<'a> NodeColumns<'a> {
    /// For nodes that are numbers, so that a row of words above them is no edge.
    pub fn choose(sample: &'a RowSample, comments: &[String], import: &Import) -> Result<Self> {
        let preamble = find_preamble(sample).unless(import.options.text.all_rows);
        Self::below(preamble, sample, may_start_with_index, comments, import)
    }

    /// For nodes that have names, below a `preamble` that only the caller can tell from edges.
    pub fn of_names(
        preamble: Preamble<'a>,
        sample: &RowSample,
        comments: &[String],
        import: &Import,
    ) -> Result<Self> {
        Self::below(preamble, sample, is_numbered, comments, import)
    }

    fn below(
        preamble: Preamble<'a>,
        sample: &RowSample,
        may_start_with_index: fn(&[Row]) -> bool,
        comments: &[String],
        import: &Import,
    ) -> Result<Self> {
        let (width, rows) = (sample.used_width, &sample.rows[preamble.0.len()..]);
        let header = preamble
            .header()
            .filter(|header| header.used_len() == width);
        let names: Vec<_> = header.map_or(Vec::new(), |header| {
            header
                .cells()
                .take(width)
                .map(|cell| readable(cell).into_owned())
                .collect()
        });
        let chosen = |ends, are_named| Self {
            preamble,
            ends,
            chosen_values: None,
            are_named,
            has_header: header.is_some(),
        };
        if let Some([source, target, values @ ..]) = import.options.columns.as_deref()
            && !sample.rows.is_empty()
        {
            let find = |wanted: &String| find_column(wanted, sample, preamble, header);
            let ends = [find(source)?, find(target)?];
            let values = values.iter().map(find).collect::<Result<Vec<_>>>()?;
            ensure!(
                BTreeSet::from_iter(ends.iter().chain(&values)).len() == 2 + values.len(),
                "--columns names one column twice"
            );
            return Ok(Self {
                chosen_values: Some(values),
                ..chosen(ends, true)
            });
        }
        if let Some(ends) = named_ends(&names) {
            return Ok(chosen(ends, true));
        }
        // pandas writes its index first, without a name.
        let has_index = names.first().is_some_and(String::is_empty) && has_two_nodes(&names[1..]);
        let first = usize::from(has_index);
        let doubt = match preamble.header() {
            _ if is_target_first(&names[first..]) => Some(format!(
                "{} is named like a target",
                quoted(names[first].as_bytes())
            )),
            _ if width <= 2 => None,
            Some(_) if header.is_some() => {
                doubt_of_names(&names[first..], first == 0 && may_start_with_index(rows))
            }
            // R writes its row names first, and no cell for them in the header.
            Some(short) if short.used_len() + 1 == width && is_numbered(rows) => {
                Some("the first column numbers the rows".to_owned())
            }
            _ => comments
                .last()
                .and_then(|comment| doubt_of_comment(comment, width)),
        };
        if let Some(doubt) = doubt {
            let listed = if header.is_some() {
                preamble
            } else {
                Preamble(&[])
            };
            bail!(
                "{doubt}, so the nodes' columns are in doubt; \
                 pass --columns with the source, the target and any values, out of {}",
                listed.listing(0..width)
            );
        }
        Ok(chosen([first, first + 1], false))
    }

    /// Whether `column` is neither that of a node, nor the index that pandas writes without a name.
    #[inline]
    pub fn may_be_value(&self, column: usize) -> bool {
        let lacks_name = |header: &Row| self.has_header && header.cell(0).is_empty();
        let is_index = column == 0 && self.preamble.header().is_some_and(lacks_name);
        !self.ends.contains(&column) && (!is_index || self.chosen_values.is_some())
    }
}

/// As [`Preamble::find`], but also accepts `,0,1`, the header that pandas writes for unnamed
/// columns.
fn find_preamble(sample: &RowSample) -> Preamble<'_> {
    let preamble = Preamble::find(sample);
    let is_pandas_header = |row: &Row| {
        let mut numbered = row.cells().skip(1).zip(0..);
        row.len() > 2
            && row.cell(0).is_empty()
            && numbered.all(|(cell, index)| number::parse_count(cell) == Some(index))
    };
    match sample.rows.get(preamble.0.len()) {
        Some(row) if is_pandas_header(row) => Preamble(&sample.rows[..=preamble.0.len()]),
        _ => preamble,
    }
}

/// The column that `wanted` gives by its number from 1, or by its name.
fn find_column(
    wanted: &str,
    sample: &RowSample,
    preamble: Preamble,
    header: Option<&Row>,
) -> Result<usize> {
    let widest = sample.rows.iter().map(Row::len).max().unwrap_or(0);
    if let Some(number) = wanted
        .parse()
        .ok()
        .filter(|number| (1..=widest).contains(number))
    {
        return Ok(number - 1);
    }
    let preamble = if header.is_some() {
        preamble
    } else {
        Preamble(&[])
    };
    match header.map_or(Vec::new(), |header| columns_called(header, wanted))[..] {
        [column] => Ok(column),
        [] => bail!(
            "there is no column \"{wanted}\", only {}",
            preamble.listing(0..sample.used_width)
        ),
        ref columns => bail!(
            "the name fits {}; pass --columns with numbers",
            preamble.listing(columns.iter().copied())
        ),
    }
}

/// The columns of the source and the target, if both go by a usual name.
pub fn named_ends(names: &[String]) -> Option<[usize; 2]> {
    let among = |usual: &[&str]| {
        names
            .iter()
            .position(|name| usual.contains(&bare_name(name).as_str()))
    };
    Some([among(&SOURCE_NAMES)?, among(&TARGET_NAMES)?])
}

/// Whether `names` start as `to_id,from_id` does.
fn is_target_first(names: &[String]) -> bool {
    let is_only = |name, end, other| has_word(name, end) && !has_word(name, other);
    matches!(names, [first, second, ..]
        if is_only(first, &TARGET_NAMES, &SOURCE_NAMES) && is_only(second, &SOURCE_NAMES, &TARGET_NAMES))
}

/// Why the first two columns may not be the nodes, going by the header's `names`.
fn doubt_of_names(names: &[String], may_have_index: bool) -> Option<String> {
    let has = |column: usize, words: &[&str]| has_word(&names[column], words);
    let is_end = |column| has(column, &SOURCE_NAMES) || has(column, &TARGET_NAMES);
    let is_attribute = |column: usize| describes_edge(&names[column]);
    let is_node = |column| (is_end(column) || has(column, &NODE_WORDS)) && !is_attribute(column);
    // Such as `node1` and `node2`, or `from_id` and `to_id`.
    let is_pair = |left: usize| {
        words_of(&names[left]) == words_of(&names[left + 1]) || is_end(left) && is_end(left + 1)
    };
    let name = |column: usize| quoted(names[column].as_bytes());
    if !has_two_nodes(names) || is_pair(0) {
        return None;
    }
    if let Some(column) = (0..2).find(|&column| is_attribute(column)) {
        return Some(format!("{} is no name for nodes", name(column)));
    }
    if may_have_index
        && has_two_nodes(&names[1..])
        && INDEX_NAMES.contains(&bare_name(&names[0]).as_str())
    {
        return Some(format!("{} numbers the rows", name(0)));
    }
    let are_initials = names[..2].iter().all(|name| name.len() == 1);
    let other_pair =
        (1..names.len() - 1).find(|&left| is_pair(left) && is_node(left) && is_node(left + 1));
    other_pair
        .filter(|&left| left == 1 || !(are_initials || is_node(0) && is_node(1)))
        .map(|left| format!("{} and {} are named like nodes", name(left), name(left + 1)))
}

/// Why the first two columns may not be the nodes, if the last comment is a header that puts those
/// elsewhere. It could also be a mere sentence, so its names are never relied on.
fn doubt_of_comment(comment: &str, width: usize) -> Option<String> {
    let cells = comment
        .trim_start_matches(['#', '%'])
        .split([' ', '\t', ',', ';', '|']);
    let names: Vec<_> = cells
        .filter(|cell| !cell.is_empty())
        .map(str::to_owned)
        .collect();
    let [source, target] = named_ends(&names)?;
    let is_header = names.len() == width && !comment.contains(':') && source.abs_diff(target) == 1;
    (is_header && [source, target] != [0, 1])
        .then(|| format!("the comment {} may be a header", quoted(comment.as_bytes())))
}

/// Whether two of `names` are left once those that describe an edge are set aside.
fn has_two_nodes(names: &[String]) -> bool {
    names.iter().filter(|name| !describes_edge(name)).count() >= 2
}

fn describes_edge(name: &str) -> bool {
    name.is_empty() || has_word(name, &ATTRIBUTE_WORDS)
}

fn has_word(name: &str, among: &[&str]) -> bool {
    words_of(name)
        .iter()
        .any(|word| among.contains(&word.as_str()))
}

/// The words of a name such as `creationDate` or `node_1`, in lower case and without digits.
fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut last = ' ';
    for character in name.chars() {
        if last.is_lowercase() && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() {
            character
        } else {
            ' '
        });
        last = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether the first column numbers the rows, and leaves two columns of integers for the nodes.
fn may_start_with_index(rows: &[Row]) -> bool {
    let has_two_ids = |row: &Row| {
        let cells = row.cells().skip(1);
        cells
            .filter(|cell| number::parse(cell, None).is_ok())
            .count()
            >= 2
    };
    is_numbered(rows) && rows.iter().all(has_two_ids)
}

/// Whether the first column counts up by one from 0 or 1.
fn is_numbered(rows: &[Row]) -> bool {
    (0..2).any(|first| {
        let mut numbered = rows.iter().zip(first..);
        rows.len() > 1
            && numbered.all(|(row, number)| number::parse_count(row.cell(0)) == Some(number))
    })
}
