//! Adjacency lists, as networkx and DeepWalk write them: a node and then its neighbours, a line.

use anyhow::{Context, Result, anyhow, ensure};

use super::definition::{Flag, Format, FormatReader, GraphInput};
use super::edges::{ADJACENCY_EXTENSION, parse_node};
use crate::command::basics::graph::{GraphBuilder, MAY_START_COMMENT, NamedGraph, is_name};
use crate::command::basics::import::Import;
use crate::command::basics::text::{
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
/// Without the second space, a name would follow.
const COMMENT_AMONG_NAMES: &str = " # ";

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
    let may_have_tags =
        NamedGraph::is_required(import) || options.graph.relabel && options.text.all_rows;
    let sample = sample_of(lines.peek()?, may_have_tags);
    let separator = given.map_or_else(|| separator_of(&sample), Ok)?;
    let has_colons = has_colons(&sample, separator);
    // Words in the first line alone are more likely a header, which is then an error.
    let evidence = first_name(&sample[usize::from(sample.len() > 1)..], separator);
    let named = match evidence.filter(|_| options.graph.relabel) {
        _ if NamedGraph::is_required(import) => Some(NamedGraph::new(import, None)?),
        Some(name) => Some(NamedGraph::new(import, Some(name))?),
        None => None,
    };
    let cells = Cells::new(lines, separator, options.text.decimal);
    match named {
        Some(graph) => {
            let cells = cells.with_comments(is_plain_comment);
            read_names(cells, graph, has_colons, import)
        }
        None => read_numbers(cells, import),
    }
}

/// The first lines of `text` that have nodes, without their comments. A *tag* is a name that starts
/// with `#` or `%`.
fn sample_of(text: &[u8], may_have_tags: bool) -> Vec<&[u8]> {
    let (is_comment, mark): (fn(&[u8]) -> bool, _) = match may_have_tags {
        true => (is_plain_comment, COMMENT_AMONG_NAMES),
        false => (is_comment, " #"),
    };
    let lines = text.split(|&byte| byte == b'\n');
    let lines = lines.filter(|line| !is_comment(line) && !line.trim_ascii().is_empty());
    let lines = lines.map(|line| before(mark, line).unwrap_or(line));
    lines.take(SAMPLE_LINES).collect()
}

/// Whether the first node of a line has a colon after it. One without neighbours may lack that.
fn has_colons(sample: &[&[u8]], separator: Separator) -> bool {
    let mut has_any = false;
    for line in sample {
        let mut cells = separator.split(line).filter(|cell| !cell.is_empty());
        let has_colon = cells.next().is_some_and(|cell| cell.ends_with(b":"));
        if !has_colon && cells.next().is_some() {
            return false;
        }
        has_any |= has_colon;
    }
    has_any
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
        while let Some(cell) = cells.next()?.filter(|cell| !cell.starts_with(b"#")) {
            column += 1;
            if column == 2 && cell == b":" {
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
    has_colons: bool,
    import: &Import,
) -> Result<()> {
    let (all_rows, mut first_cut_line) = (import.options.text.all_rows, None);
    while cells.next_line()? {
        let (mut source, line): (Option<Vec<u8>>, _) = (None, cells.line());
        let mut column = 0;
        while let Some(cell) = cells.next()?.filter(|&cell| cell != b"#") {
            column += 1;
            if column == 2 && cell == b":" {
                continue;
            }
            // Where a mark parts the cells, a comment starts within the last of them.
            let cut = before(COMMENT_AMONG_NAMES, cell).filter(|_| !all_rows);
            let (name, ends_line) = (cut.map_or(cell, <[u8]>::trim_ascii), cut.is_some());
            let added = check_name(name, all_rows).and_then(|()| match &source {
                Some(source) => graph.add(source, name),
                None if has_colons => graph.add_node(source.insert(without_colon(name).to_vec())),
                None => graph.add_node(source.insert(name.to_vec())),
            });
            added.with_context(|| cells.place())?;
            if ends_line {
                first_cut_line.get_or_insert(line);
                break;
            }
        }
    }
    import.note(first_cut_line.map(|line| {
        format!("the `#` in line {line} starts a comment; if it is part of a name, pass --all-rows")
    }));
    graph.finish()
}

/// The text before the first `mark`, if there is one.
fn before<'a>(mark: &str, text: &'a [u8]) -> Option<&'a [u8]> {
    // Most names have no `#`, and one byte is quicker to look for.
    memchr::memchr(b'#', text)?;
    memchr::memmem::find(text, mark.as_bytes()).map(|at| &text[..at])
}

/// Some writers put a colon after the first node of a line.
fn without_colon(cell: &[u8]) -> &[u8] {
    cell.strip_suffix(b":").unwrap_or(cell)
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
