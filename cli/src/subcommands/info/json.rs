//! The report as one JSON object, written as it goes because the blocks can be millions.

use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use huffstore::BlockInfo;

use super::report::{EntryReport, StoreReport};
use crate::basics::json::Json;
use crate::basics::output::Output;

pub fn write(report: &StoreReport, with_blocks: bool, output: &mut Output) -> Result<()> {
    write!(
        output,
        r#"{{"file_bytes":{},"bits_per_value":{},"framing_bytes":{},"unused_bytes":{},"entries":{}"#,
        report.store.file_bytes(),
        Json::from(report.bits_per_value()),
        report.space.framing,
        report.space.unused,
        Json::from_iter(report.entries.iter().map(entry_json)),
    )?;
    let pair = |(key, value): (&String, &String)| {
        format!("{}:{}", Json::from(&**key), Json::from(&**value))
    };
    let metadata = Vec::from_iter(report.metadata.iter().map(pair)).join(",");
    write!(
        output,
        r#","commit":"{}","metadata":{{{metadata}}},"may_lack_commits":{},"has_lost_metadata":{}"#,
        report.store.commit_id(),
        report.store.may_lack_commits(),
        report.store.has_lost_metadata(),
    )?;
    if with_blocks {
        write!(output, r#","blocks":["#)?;
        let mut separator = "";
        for name in report.entries.iter().map(|entry| entry.info.name()) {
            for block in report.store.blocks(name)? {
                write!(output, "{separator}\n{}", block_json(name, &block?))?;
                separator = ",";
            }
        }
        write!(output, "]")?;
    }
    Ok(writeln!(output, "}}")?)
}

fn entry_json(entry: &EntryReport) -> Json {
    let info = entry.info;
    let parts = entry.parts.iter().map(|&(part, bits)| (part, bits.into()));
    let encodings = entry.encodings.iter().map(|(encoding, totals)| {
        Json::object([
            ("encoding", encoding.as_str().into()),
            ("blocks", totals.blocks.into()),
            ("values", totals.values.into()),
            ("bytes", totals.bytes.into()),
        ])
    });
    Json::object([
        ("name", info.name().into()),
        (
            "kind",
            entry.list_count().map_or("sequence", |_| "lists").into(),
        ),
        ("type", info.integer_type().name().into()),
        ("preset", entry.preset().as_str().into()),
        ("values", info.value_count().into()),
        ("lists", entry.list_count().into()),
        (
            "sorted",
            entry.list_count().map(|_| info.is_sorted()).into(),
        ),
        ("first_unsorted_list", info.first_unsorted_list().into()),
        ("lost", info.lost_ranges().iter().map(range_json).collect()),
        ("blocks", info.block_count().into()),
        ("bytes", entry.bytes().into()),
        ("bits_per_value", entry.bits_per_value().into()),
        ("bits", Json::object(parts)),
        ("encodings", encodings.collect()),
    ])
}

fn range_json(range: &Range<u64>) -> Json {
    Json::from_iter([range.start, range.end])
}

fn block_json(entry: &str, block: &BlockInfo) -> Json {
    Json::object([
        ("entry", entry.into()),
        ("number", block.number.into()),
        ("values", range_json(&block.values)),
        ("lists", range_json(&block.lists)),
        ("offset", block.offset.into()),
        ("bytes", block.bytes.into()),
        ("model_bits", block.model_bits.into()),
        ("directory_bits", block.directory_bits.into()),
        ("payload_bits", block.payload_bits.into()),
        ("encoding", block.encoding.as_str().into()),
    ])
}
