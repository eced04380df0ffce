//! The names of columns that plainly say where an edge's source and target are.

use crate::basics::text::{Row, RowSample};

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

/// The header's only plain pair of names, unless another pair comes first; or else its only pair, if that does.
pub fn named_ends(sample: &RowSample) -> Option<[usize; 2]> {
    let (header, first) = (sample.header.as_ref()?, usize::from(sample.has_index()));
    let is_first = |pair: &[usize; 2]| pair[0].max(pair[1]) == first + 1;
    let others = pairs(header, true);
    // In a comment, the middle of `source -> target` may be no column.
    let is_sentence = sample.start == 0 && sample.separator.is_runs();
    let plain = plain_ends(header).filter(|[a, b]| !is_sentence || a.abs_diff(*b) == 1);
    match (plain, &others[..]) {
        (Some(plain), _) if is_first(&plain) || !others.iter().any(is_first) => Some(plain),
        (None, [only]) if is_first(only) => Some(*only),
        _ => None,
    }
}

/// Whether two names of `row` are usual ones for the ends of an edge, be they plain or not.
pub fn has_names_for_nodes(row: &Row) -> bool {
    let names = bare_names(row);
    let has_both = |pair: [&str; 2]| pair.iter().all(|word| names.iter().any(|it| it == word));
    has_both(["head", "tail"])
        || has_both(["subject", "object"])
        || plain_ends(row).is_some()
        || !pairs(row, true).is_empty()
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
pub fn plain_ends(row: &Row) -> Option<[usize; 2]> {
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
pub fn pairs(row: &Row, are_ordinals_too: bool) -> Vec<[usize; 2]> {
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
