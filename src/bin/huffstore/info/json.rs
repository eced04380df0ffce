//! The report as one JSON object, written as it goes because the blocks can be millions.

use std::io::Write;

use anyhow::Result;
use huffstore::BlockInfo;
use serde_json::{Map, Value, json};

use super::{EntryReport, Report};
use crate::output::Output;
use crate::terminal::is_active;

pub fn write(report: &Report, with_blocks: bool, output: &mut Output) -> Result<()> {
    write!(
        output,
        r#"{{"file_bytes":{},"bits_per_value":{},"framing_bytes":{},"unused_bytes":{},"entries":{}"#,
        report.store.file_bytes(),
        json!(report.bits_per_value()),
        report.space.framing,
        report.space.unused,
        inert_json(&report.entries.iter().map(entry_json).collect()),
    )?;
    if with_blocks {
        write!(output, r#","blocks":["#)?;
        let mut separator = "";
        for name in report.entries.iter().map(|entry| entry.info.name()) {
            for block in report.store.blocks(name)? {
                write!(
                    output,
                    "{separator}\n{}",
                    inert_json(&block_json(name, &block?))
                )?;
                separator = ",";
            }
        }
        write!(output, "]")?;
    }
    Ok(writeln!(output, "}}")?)
}

fn entry_json(entry: &EntryReport) -> Value {
    let info = entry.info;
    let parts = entry
        .parts
        .iter()
        .map(|&(part, bits)| (part.to_owned(), bits.into()));
    let encodings = entry.encodings.iter().map(|(encoding, usage)| {
        json!({
            "encoding": encoding,
            "blocks": usage.blocks,
            "values": usage.values,
            "bytes": usage.bytes,
        })
    });
    json!({
        "name": info.name(),
        "kind": entry.list_count().map_or("sequence", |_| "lists"),
        "type": info.integer_type().name(),
        "preset": entry.preset(),
        "values": info.value_count(),
        "lists": entry.list_count(),
        "sorted": entry.list_count().map(|_| info.is_sorted()),
        "blocks": info.block_count(),
        "bytes": entry.bytes(),
        "bits_per_value": entry.bits_per_value(),
        "bits": parts.collect::<Map<_, _>>(),
        "encodings": encodings.collect::<Value>(),
    })
}

fn block_json(entry: &str, block: &BlockInfo) -> Value {
    json!({
        "entry": entry,
        "number": block.number,
        "values": [block.values.start, block.values.end],
        "lists": [block.lists.start, block.lists.end],
        "offset": block.offset,
        "bytes": block.bytes,
        "model_bits": block.model_bits,
        "directory_bits": block.directory_bits,
        "payload_bits": block.payload_bits,
        "encoding": block.encoding,
    })
}

/// `serde_json` escapes only the controls of ASCII. The other active characters are all in the
/// basic plane, and can stand only within strings.
fn inert_json(value: &Value) -> String {
    let mut text = String::new();
    for character in value.to_string().chars() {
        if is_active(character) {
            text += &format!("\\u{:04x}", u32::from(character));
        } else {
            text.push(character);
        }
    }
    text
}
