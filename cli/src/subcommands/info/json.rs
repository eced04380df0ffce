//! The report as one JSON object, written as it goes because the blocks can be millions.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use huffstore::BlockInfo;
use serde_json::{Value, json};

use super::report::{EntryReport, StoreReport};
use crate::basics::output::Output;
use crate::basics::terminal::escaped_with;

pub fn write(report: &StoreReport, with_blocks: bool, output: &mut Output) -> Result<()> {
    write!(
        output,
        r#"{{"file_bytes":{},"bits_per_value":{},"framing_bytes":{},"unused_bytes":{},"entries":{}"#,
        report.store.file_bytes(),
        json!(report.bits_per_value()),
        report.space.framing,
        report.space.unused,
        escaped(&report.entries.iter().map(entry_json).collect()),
    )?;
    write!(
        output,
        r#","commit":"{}","metadata":{},"may_lack_commits":{},"has_lost_metadata":{}"#,
        report.store.commit_id(),
        escaped(&json!(report.metadata)),
        report.store.may_lack_commits(),
        report.store.has_lost_metadata(),
    )?;
    if with_blocks {
        write!(output, r#","blocks":["#)?;
        let mut separator = "";
        for name in report.entries.iter().map(|entry| entry.info.name()) {
            for block in report.store.blocks(name)? {
                write!(
                    output,
                    "{separator}\n{}",
                    escaped(&block_json(name, &block?))
                )?;
                separator = ",";
            }
        }
        write!(output, "]")?;
    }
    Ok(writeln!(output, "}}")?)
}

/// `value` on one line. JSON allows some characters in a string that a terminal would act on, so
/// these are escaped too. All are below U+10000, and fit one escape.
fn escaped(value: &Value) -> String {
    let escape = |character| format!("\\u{:04x}", u32::from(character));
    escaped_with(&value.to_string(), escape)
}

fn entry_json(entry: &EntryReport) -> Value {
    let info = entry.info;
    let encodings = entry.encodings.iter().map(|(encoding, totals)| {
        json!({
            "encoding": encoding,
            "blocks": totals.blocks,
            "values": totals.values,
            "bytes": totals.bytes,
        })
    });
    let mut object = json!({
        "name": info.name(),
        "kind": entry.list_count().map_or("sequence", |_| "lists"),
        "type": info.value_type().to_string(),
        "preset": entry.preset(),
        "values": info.value_count(),
        "lists": entry.list_count(),
        "sorted": entry.list_count().map(|_| info.is_sorted()),
        "first_unsorted_list": info.first_unsorted_list(),
        "lost": Value::from_iter(info.lost_ranges().iter().map(range_json)),
        "edits": info.edit_count(),
        "blocks": info.block_count(),
        "bytes": entry.bytes(),
        "bits_per_value": entry.bits_per_value(),
        "bits": BTreeMap::from(entry.parts),
        "encodings": Value::from_iter(encodings),
    });
    for (relation, other) in entry.relations() {
        object[relation] = json!(other);
    }
    object
}

fn range_json(range: &Range<u64>) -> Value {
    json!([range.start, range.end])
}

fn block_json(entry: &str, block: &BlockInfo) -> Value {
    json!({
        "entry": entry,
        "number": block.number,
        "values": range_json(&block.values),
        "lists": range_json(&block.lists),
        "offset": block.offset,
        "bytes": block.bytes,
        "model_bits": block.model_bits,
        "directory_bits": block.directory_bits,
        "payload_bits": block.payload_bits,
        "encoding": block.encoding,
    })
}
