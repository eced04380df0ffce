//! Adjacency lists, as networkx and DeepWalk write them: a node and then its neighbours, a line.

use anyhow::{Context, Result, anyhow, ensure};

use super::definition::{Flag, Format, FormatReader, GraphInput};
use super::edges::{ADJACENCY_EXTENSION, parse_node};
use crate::basics::graph::{GraphBuilder, MAY_START_COMMENT, NamedGraph, is_name, note_on_tags};
use crate::basics::import::Import;
use crate::basics::text::{
    Cells, Lines, Separator, declared_separator, is_comment, is_plain_comment, quoted, spaces_or,
    unquoted,
};

pub static FORMAT: Format = Format {
    extensions: &[ADJACENCY_EXTENSION],
    flags: &[Flag::NamedNodes],
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "adjlist",
        "A node and then its neighbours, a line (.adjlist)",
        FormatReader::Text(read),
    )
};

const SAMPLE_LINES: usize = 1000;

/// How some writers set a line's first node off from its neighbours.
#[derive(Clone, Copy, PartialEq)]
enum Colon {
    /// `a: b c`
    Attached,
    /// `a : b c`
    Apart,
}

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let options = import.options;
    let given = options.text.separator.or(declared_separator(&mut lines)?);
    if skip_networkx_header(&mut lines)? && !options.graph.undirected {
        import.note(
            "networkx writes an undirected edge only once; if the graph is undirected, \
             --undirected stores both directions"
                .to_owned(),
        );
    }
    let sample = sample_of(lines.peek()?, NamedGraph::is_required(import));
    let separator = given.map_or_else(|| separator_of(&sample), Ok)?;
    let colon = colon_of(&sample, separator);
    // Words in the first line alone are more likely a header, which is then an error.
    let evidence = first_name(&sample[usize::from(sample.len() > 1)..], separator);
    let named = match evidence.filter(|_| options.graph.relabel) {
        _ if NamedGraph::is_required(import) => Some(NamedGraph::new(import, None)?),
        Some(name) => Some(NamedGraph::new(import, Some(name))?),
        None => None,
    };
    if named.is_none() {
        note_on_tags(lines.peek()?, separator, usize::MAX, import);
    }
    let cells = Cells::new(lines, separator, options.text.decimal);
    match named {
        Some(graph) => {
            let cells = cells.with_comments(is_plain_comment);
            read_names(cells, graph, colon, import)
        }
        None => read_numbers(cells, import),
    }
}

/// The first lines of `text` that have nodes, without their comments.
fn sample_of(text: &[u8], among_names: bool) -> Vec<&[u8]> {
    let is_comment = if among_names {
        is_plain_comment
    } else {
        is_comment
    };
    let lines = text.split(|&byte| byte == b'\n');
    let lines = lines.filter(|line| !is_comment(line) && !line.trim_ascii().is_empty());
    let lines = lines.map(|line| before_comment(line, among_names).unwrap_or(line));
    lines.take(SAMPLE_LINES).collect()
}

/// The style of colon that some line has, and no line with neighbours lacks. A line such as
/// `C: : a` has both, so the other lines decide, and without any it is `Apart`.
fn colon_of(sample: &[&[u8]], separator: Separator) -> Option<Colon> {
    let is_used_throughout = |style: &Colon| {
        let mut uses = sample.iter().filter_map(|line| {
            let mut cells = separator.split(line).filter(|cell| !cell.is_empty());
            let (first, second) = (cells.next()?, cells.next());
            let has_style = match style {
                // Two colons may both belong to the name, as in the address `fe80::`.
                Colon::Attached if first.ends_with(b"::") => return None,
                Colon::Attached => matches!(first, [_, .., b':']),
                Colon::Apart => second == Some(b":"),
            };
            (has_style || second.is_some()).then_some(has_style)
        });
        uses.next() == Some(true) && uses.all(|has_style| has_style)
    };
    [Colon::Apart, Colon::Attached]
        .into_iter()
        .find(is_used_throughout)
}

/// networkx starts with its command line after a `#`, which could pass for a name, and then the time.
fn skip_networkx_header(lines: &mut Lines) -> Result<bool> {
    let mut start = lines.peek()?.split(|&byte| byte == b'\n');
    let has_header = start.next().is_some_and(|line| line.starts_with(b"#"))
        && start.next().is_some_and(|line| line.starts_with(b"# GMT "));
    if has_header {
        lines.next()?;
    }
    Ok(has_header)
}

fn read_numbers(mut cells: Cells, import: &Import) -> Result<()> {
    let (mut graph, mut is_first_line) = (GraphBuilder::new(import), true);
    while cells.next_line()? {
        let (mut source, mut column, line) = (None, 0, cells.line());
        let mut ends_line = false;
        while !ends_line && let Some(cell) = cells.next_with_quotes()? {
            let cut = before_comment(cell, false);
            let cell = unquoted(cut.unwrap_or(cell));
            (column, ends_line) = (column + 1, cut.is_some());
            if cut == Some(b"") || column == 2 && cell == b":" {
                continue;
            }
            let cell = source.map_or_else(|| without_colon(cell), |_| cell);
            let node = ensure_no_attributes(cell).and_then(|()| {
                parse_node(cell, import.options.text.decimal).map_err(|error| match is_first_line {
                    true => anyhow!("{error}; if it is a header, pass --skip-lines {line}"),
                    false => error,
                })
            });
            let added = node.and_then(|node| match source {
                Some(source) => graph.add([source, node]),
                None => graph.add_node(*source.insert(node)),
            });
            added.with_context(|| cells.place())?;
            is_first_line = false;
        }
    }
    graph.finish()
}

fn read_names(
    mut cells: Cells,
    mut graph: NamedGraph,
    colon: Option<Colon>,
    import: &Import,
) -> Result<()> {
    let all_rows = import.options.text.all_rows;
    let (mut first_cut_line, mut first_kept_colon_line) = (None, None);
    while cells.next_line()? {
        let (mut source, line): (Option<Vec<u8>>, _) = (None, cells.line());
        let (mut column, mut ends_line) = (0, false);
        while !ends_line && let Some(cell) = cells.next_with_quotes()? {
            let cut = before_comment(cell, true).filter(|_| !all_rows || cell == b"#");
            let cell = cut.unwrap_or(cell);
            let name = unquoted(cell);
            (column, ends_line) = (column + 1, cut.is_some());
            first_cut_line = first_cut_line.or(cut.map(|_| line));
            if cut == Some(b"") || column == 2 && colon == Some(Colon::Apart) && name == b":" {
                continue;
            }
            if keeps_doubtful_colon(cell, column, colon) {
                first_kept_colon_line.get_or_insert(line);
            }
            let added = check_name(name, all_rows).and_then(|()| match (&source, colon) {
                (Some(source), _) => graph.add(source, name, &[]),
                (None, Some(Colon::Attached)) => {
                    graph.add_node(source.insert(without_colon(name).to_vec()))
                }
                (None, _) => graph.add_node(source.insert(name.to_vec())),
            });
            added.with_context(|| cells.place())?;
        }
    }
    import.note(first_cut_line.map(|line| {
        format!(
            "the `#` in line {line} starts a comment; if it is part of a name, pass --all-rows \
             and --separator, and if it is a whole name, put it in quotes and pass --all-rows"
        )
    }));
    import.note(first_kept_colon_line.map(|line| {
        format!(
            "a colon in line {line} is taken for a name or a part of one; one that sets off the \
             first node needs a separator after it, and the same place in every line"
        )
    }));
    graph.finish()
}

/// Whether the name in `cell` has a colon that may have been meant to set off the first node.
fn keeps_doubtful_colon(cell: &[u8], column: usize, colon: Option<Colon>) -> bool {
    match (column, cell) {
        (1, [b'"', ..]) => false,
        (1, [.., b':', b':']) if !cell.ends_with(b":::") => true,
        (1, [.., b':']) => colon != Some(Colon::Attached),
        (1, _) => cell.windows(2).any(|pair| pair == b": "),
        (2, b":") => true,
        _ => false,
    }
}

/// What precedes the comment in a cell or a line, if it has one. That starts at a `#` which starts a
/// word outside quotes. Names may start with `#` too, so among them it must be a word of its own.
fn before_comment(text: &[u8], among_names: bool) -> Option<&[u8]> {
    let is_blank = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_whitespace);
    let mut is_quoted = false;
    for (at, &byte) in text.iter().enumerate() {
        is_quoted ^= byte == b'"';
        if byte == b'#'
            && !is_quoted
            && is_blank(text[..at].last())
            && (!among_names || is_blank(text.get(at + 1)))
        {
            return Some(text[..at].trim_ascii());
        }
    }
    None
}

fn without_colon(cell: &[u8]) -> &[u8] {
    cell.strip_suffix(b":").map_or(cell, <[u8]>::trim_ascii)
}

fn check_name(name: &[u8], all_rows: bool) -> Result<()> {
    ensure!(
        !name.starts_with(b"\""),
        "{} is part of a quoted name, which cannot hold the separator here",
        quoted(name)
    );
    ensure!(
        all_rows || !matches!(name, [b'#' | b'%', ..]),
        "{} {MAY_START_COMMENT}",
        quoted(name)
    );
    ensure_no_attributes(name)
}

fn ensure_no_attributes(cell: &[u8]) -> Result<()> {
    ensure!(
        !cell.starts_with(b"{"),
        "it has an edge's attributes, as networkx's multiline lists do; \
         save the graph with `write_adjlist` or `write_edgelist`"
    );
    Ok(())
}

fn first_name<'a>(sample: &[&'a [u8]], separator: Separator) -> Option<&'a [u8]> {
    let cells = sample.iter().flat_map(|line| separator.split(line));
    cells
        .map(|cell| without_colon(unquoted(cell)))
        .find(|cell| is_name(cell))
}

/// Spaces, unless a mark occurs. If both do, only the user knows which of them is within names.
fn separator_of(sample: &[&[u8]]) -> Result<Separator> {
    let occurs = |mark: &Separator| sample.iter().any(|line| mark.occurs_in(line.trim_ascii()));
    let Some(mark) = Separator::MARKS.into_iter().find(occurs) else {
        let has_no_break = |line: &&[u8]| memchr::memmem::find(line, "\u{a0}".as_bytes()).is_some();
        ensure!(
            !sample.iter().any(has_no_break),
            "it has no-break spaces, which do not part nodes; \
             replace them, or if they are within names, pass --separator space"
        );
        return Ok(Separator::Spaces);
    };
    let mut cells = sample.iter().flat_map(|line| mark.split(line));
    let has_spaces = cells.any(|cell| Separator::Spaces.occurs_in(cell));
    match mark {
        Separator::Byte(b'\t')
            if !has_spaces || first_name(sample, Separator::Spaces).is_none() =>
        {
            Ok(Separator::Spaces)
        }
        Separator::Byte(byte) if has_spaces && byte != b'\t' => Err(spaces_or(byte)),
        _ => Ok(mark),
    }
}
