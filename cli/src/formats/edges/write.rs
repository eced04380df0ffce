//! Writes an edge a line, with the nodes' numbers, original ids or names.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use huffstore::IntegerType;

use crate::basics::graph::MAX_NAME_BYTES;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::values::write_word;
use crate::formats::definition::Export;

pub fn write(export: &Export) -> Result<()> {
    let ids = export.ids.map(|name| export.entry.sibling(name));
    let ids = ids.transpose()?;
    export.write_file(|graph, output| match &ids {
        None => write_edges(graph, |node, end| {
            Ok(write_word(node, graph.value_type(), end, output)?)
        }),
        Some(names) if names.is_lists() => write_names(graph, names, output),
        Some(ids) => {
            let (original, of) = (ids.lookup()?, ids.value_type());
            write_edges(graph, |node, end| {
                Ok(write_word(original(node)?, of, end, output)?)
            })
        }
    })
}

/// `write_node` is given a node, and the byte that follows it.
fn write_edges(
    graph: &EntryReader,
    mut write_node: impl FnMut(u64, u8) -> Result<()>,
) -> Result<()> {
    graph.read_lists(0..graph.len(), &mut |part| {
        part.words.iter().try_for_each(|&target| {
            write_node(part.id, b'\t')?;
            write_node(target, b'\n')
        })
    })
}

fn write_names(graph: &EntryReader, names: &EntryReader, output: &mut Output) -> Result<()> {
    let entry = names.info().name();
    ensure!(
        names.info().integer_type() == IntegerType::U8,
        "entry {entry:?} is neither a sequence of ids nor lists of u8, as names are"
    );
    let names = names.byte_lists()?;
    // The node written last at each end, and its name. A source repeats for all of its list.
    let mut last: [(Option<u64>, Vec<u8>); 2] = Default::default();
    write_edges(graph, |node, end| {
        let (last_node, name) = &mut last[usize::from(end == b'\n')];
        if last_node.replace(node) != Some(node) {
            ensure!(node < names.len(), "entry {entry:?} has no list {node}");
            ensure!(
                names.list_len(node)? <= MAX_NAME_BYTES as u64,
                "list {node} of entry {entry:?} is past the limit of 64 KiB for a name"
            );
            name.clear();
            names.read_into(node, name)?;
        }
        write_cell(name, output)?;
        Ok(output.write_all(&[end])?)
    })
}

/// Quotes a name, as CSV does, if it would otherwise not be read back as one cell.
fn write_cell(name: &[u8], output: &mut Output) -> io::Result<()> {
    let needs_quotes =
        matches!(name, [b'#' | b'%', ..]) || name.iter().any(|byte| b"\"\t\r\n".contains(byte));
    if !needs_quotes {
        return output.write_all(name);
    }
    let parts = Vec::from_iter(name.split(|&byte| byte == b'"'));
    output.write_all(&[b"\"", &parts.join(&b"\"\""[..])[..], b"\""].concat())
}
