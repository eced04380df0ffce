//! Adjacency lists, as networkx and DeepWalk write them: a node and then its neighbours, a line.

use anyhow::{Context, Result, anyhow, ensure};

use super::definition::{Flag, Format, FormatReader, GraphInput};
use super::edges::Declaration;
use crate::basics::graph::{Direction, Node, TextGraph, is_name};
use crate::basics::import::Import;
use crate::basics::text::{Cells, Lines, Quotes, Separator, TextOptions, quoted, unquoted};

pub static FORMAT: Format = Format {
    extensions: &["adjlist"],
    flags: &[Flag::NamedNodes],
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "adjlist",
        "A node and then its neighbours, a line (.adjlist)",
        FormatReader::Text(read),
    )
};

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let direction = match skip_networkx_header(&mut lines)? {
        true => {
            Direction::Open("networkx writes an undirected edge only once, and does not say so")
        }
        false => Declaration::in_comments(&lines.opening_comments()?).direction,
    };
    let import = &Import {
        options: &direction.apply(import)?,
        ..*import
    };
    let (options, sample) = (lines.options, lines.sample()?);
    let separator = (options.separator).map_or_else(|| Cells::separator_of(&sample), Ok)?;
    let cells = sample.iter().flat_map(|line| separator.split(line));
    let cells = Vec::from_iter(cells.filter(|cell| !cell.is_empty()));
    let name_count = cells.iter().filter(|cell| is_name(cell)).count();
    let has_names = TextGraph::has_names(import, || name_count * 2 >= cells.len().max(1));
    ensure!(
        options.separator.is_some() || !may_have_other_separator(&sample, separator, has_names),
        "its nodes may hold a separator or no-break spaces; pass --separator with all characters \
         that part them, such as ':' or ', ', or else --separator space or --separator tab"
    );
    let mut graph = TextGraph::new(import, has_names, &mut lines, separator, 0)?;
    let mut cells = Cells::new(lines, separator);
    let (mut source_name, mut is_first) = (Vec::new(), true);
    while cells.next_line()? {
        let (mut source_id, line) = (None, cells.line());
        while let Some(mut cell) = cells.next_with_quotes()? {
            // A colon may follow the first node, if it cannot be part of it.
            if source_id.is_none() && !has_names {
                cell = cell.strip_suffix(b":").unwrap_or(cell);
            }
            let node =
                node(cell, &mut graph, &options).map_err(|error| match is_first && !has_names {
                    true => anyhow!("{error}; if it is a header, pass --skip-lines {line}"),
                    false => error,
                });
            let added = node.and_then(|node| match source_id {
                Some(id) => {
                    let name = &source_name;
                    graph.add([Node { id, name }, node], &[])
                }
                None => {
                    source_id = Some(node.id);
                    node.name.clone_into(&mut source_name);
                    graph.add_node(node)
                }
            });
            added.with_context(|| cells.place())?;
            is_first = false;
        }
    }
    graph.finish()
}

/// Whether the cells may be several nodes, as in `a:b:c`, `a:b c`, or `b,c` after a tab.
fn may_have_other_separator(sample: &[Vec<u8>], separator: Separator, has_names: bool) -> bool {
    let is_parted = (sample.iter()).any(|line| separator.occurs_in(line.trim_ascii()));
    let is_odd = |it: char| "\u{a0},;|".contains(it) || !is_parted && !it.is_alphanumeric();
    let cells = |skipped| (sample.iter()).flat_map(move |it| separator.split(it).skip(skipped));
    let has_link = |cell: &[u8]| cell.contains(&b':') || cell.contains(&b'>');
    cells(0).any(|it| String::from_utf8_lossy(it).contains(is_odd))
        || has_names && cells(0).any(has_link) && !cells(1).any(has_link)
}

/// networkx starts with three comments: its command line, the time and the graph's name.
fn skip_networkx_header(lines: &mut Lines) -> Result<bool> {
    let mut start = lines.peek()?.split(|&byte| byte == b'\n');
    let has_header = start.next().is_some_and(|line| line.starts_with(b"#"))
        && start.next().is_some_and(|line| line.starts_with(b"# GMT "));
    for _ in 0..3 {
        if has_header && lines.peek()?.starts_with(b"#") {
            lines.next()?;
        }
    }
    Ok(has_header)
}

#[inline]
fn node<'a>(cell: &'a [u8], graph: &mut TextGraph, options: &TextOptions) -> Result<Node<'a>> {
    ensure!(
        !matches!(cell, [b'{', b'}' | b'\'', ..]),
        "it has an edge's attributes, as networkx's multiline lists do; \
         save the graph with `write_adjlist` or `write_edgelist`"
    );
    let name = match cell {
        [b'"', rest @ ..] if options.quotes != Some(Quotes::Keep) => {
            ensure!(
                rest.contains(&b'"'),
                "{} may be part of a quoted name, which cannot hold the separator here; \
                 if the quote is part of a name, pass --quotes keep",
                quoted(cell)
            );
            unquoted(cell)
        }
        _ => cell,
    };
    graph.node(name, name.len() < cell.len(), options.decimal)
}
