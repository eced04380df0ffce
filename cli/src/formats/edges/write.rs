//! Writes an edge a line, with the nodes' numbers, original ids or names, and its values.

use std::io::{self, Write};

use anyhow::{Result, bail, ensure};
use huffstore::{Companion, IntegerType, ValueType};

use crate::basics::graph::MAX_NAME_BYTES;
use crate::basics::output::Output;
use crate::basics::stores::{EntryReader, InStep, entry_names, listing};
use crate::basics::values::write_word;
use crate::formats::csv::write_cell;
use crate::formats::definition::Export;

/// Writes a node, and the byte that follows it.
type WriteNode<'a> = Box<dyn FnMut(u64, u8, &mut Output) -> Result<()> + 'a>;

/// Whether `entries` are one graph, to be written as edges though no flag says so. A table always is, and
/// plain text if the graph's lists alone would lose its keys or its values.
pub fn suits(entries: &[EntryReader], is_table: bool) -> bool {
    let [graph, others @ ..] = entries else {
        return false;
    };
    let name = Some(graph.info().name());
    let is_its = |other: &EntryReader| {
        (other.info().description().companion.as_ref()).map(Companion::main) == name
    };
    let is_written = |(relation, _)| !matches!(relation, &Companion::PerListOf(_));
    graph.is_lists()
        && graph.info().description().target.as_deref() == name
        && others.iter().all(is_its)
        && (is_table || graph.companions().any(is_written))
}

pub fn write(export: &Export) -> Result<()> {
    let graph = &export.entry;
    let keys = match export.ids {
        Some(name) => [Some(graph.sibling(name)?); 2],
        None if export.dense => [None; 2],
        None => [keys_of(Some(*graph))?, keys_of(graph.target())?],
    };
    ensure!(
        keys[0].is_none() || export.ids.is_some() || graph.target().is_some(),
        "its lists have keys, and it does not say what its values refer to; \
         pass --ids with those keys if the values are nodes too, or else --dense"
    );
    let is_csv = export.extension == "csv";
    let separator = if is_csv { b',' } else { b'\t' };
    let mut write_source = node_writer(keys[0], IntegerType::U64.into(), separator)?;
    let mut write_target = node_writer(keys[1], graph.value_type(), separator)?;
    let mut values = (graph.companions())
        .filter(|(relation, _)| matches!(relation, Companion::PerValueOf(_)) && !export.no_values)
        .map(|(_, entry)| InStep::new(graph, entry))
        .collect::<Result<Vec<_>>>()?;
    let count = values.len();
    // What follows the target, and then each value.
    let end = |index| if index < count { separator } else { b'\n' };
    export.write_file(|graph, output| {
        // Several values are in the order of their names, which only a header can tell.
        if separator == b',' || count > 1 {
            write_header(graph, &values, separator, output)?;
        }
        graph.read_lists(0..graph.len(), &mut |part| {
            for &target in part.words {
                write_source(part.id, separator, output)?;
                write_target(target, end(0), output)?;
                for (value, index) in values.iter_mut().zip(1..) {
                    let word = value.next(part.id)?;
                    write_word(word, value.entry.value_type(), end(index), output)?;
                }
            }
            Ok(())
        })?;
        values.into_iter().try_for_each(InStep::finish)
    })
}

fn keys_of(entry: Option<EntryReader>) -> Result<Option<EntryReader>> {
    let companions = entry.iter().flat_map(EntryReader::companions);
    let keys = companions.filter(|(relation, _)| matches!(relation, Companion::KeyOf(_)));
    match Vec::from_iter(keys.map(|(_, keys)| keys))[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        ref several => bail!(
            "its nodes have the keys {}; choose one with --ids, or pass --dense",
            listing(&entry_names(several.iter().map(EntryReader::info)))
        ),
    }
}

fn write_header(
    graph: &EntryReader,
    values: &[InStep],
    separator: u8,
    output: &mut Output,
) -> io::Result<()> {
    let prefix = format!("{}.", graph.info().name());
    output.write_all(&[&b"source"[..], b"target"].join(&separator))?;
    for name in values.iter().map(|value| value.entry.info().name()) {
        output.write_all(&[separator])?;
        let name = name.strip_prefix(&prefix).unwrap_or(name);
        write_cell(name.as_bytes(), &[separator], output)?;
    }
    output.write_all(b"\n")
}

/// Without `keys`, a node is written as a number of the type `of`.
fn node_writer(keys: Option<EntryReader>, of: ValueType, separator: u8) -> Result<WriteNode> {
    let Some(keys) = keys else {
        return Ok(Box::new(move |node, end, output| {
            Ok(write_word(node, of, end, output)?)
        }));
    };
    let entry = keys.info().name();
    let mut write_key: WriteNode = if keys.is_lists() {
        name_writer(keys, separator)?
    } else {
        let original = keys.lookup()?;
        Box::new(move |node, end, output| {
            Ok(write_word(original(node)?, keys.value_type(), end, output)?)
        })
    };
    let lost = keys.info().lost_ranges();
    Ok(Box::new(move |node, end, output| {
        // A placeholder would make one node of all that are lost.
        let range = lost.get(lost.partition_point(|range| range.end <= node));
        ensure!(
            range.is_none_or(|range| node < range.start),
            "entry {entry:?} has lost the key of node {node}; --dense writes the nodes' numbers"
        );
        write_key(node, end, output)
    }))
}

fn name_writer(names: EntryReader, separator: u8) -> Result<WriteNode> {
    let entry = names.info().name();
    ensure!(
        names.value_type() == IntegerType::U8.into(),
        "entry {entry:?} is neither a sequence of ids nor lists of u8, as names are; \
         --dense writes the nodes' numbers"
    );
    let names = names.byte_lists()?;
    // A source repeats for all of its list.
    let (mut last_node, mut name) = (None, Vec::new());
    Ok(Box::new(move |node, end, output| {
        if last_node.replace(node) != Some(node) {
            ensure!(node < names.len(), "entry {entry:?} has no list {node}");
            ensure!(
                names.list_len(node)? <= MAX_NAME_BYTES as u64,
                "list {node} of entry {entry:?} is past the limit of 64 KiB for a name"
            );
            name.clear();
            names.read_into(node, &mut name)?;
        }
        write_cell(&name, &[separator], output)?;
        Ok(output.write_all(&[end])?)
    }))
}
