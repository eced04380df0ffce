//! The worked example of `docs/architecture.md`, read from that page.

use crate::block::{ParsedBlock, Settings, encode_sequence};

const PAGE: &str = include_str!("../../../docs/architecture.md");

fn section() -> impl Iterator<Item = &'static str> {
    let (_, section) = PAGE.split_once("## A worked example").unwrap();
    section.lines().take_while(|line| !line.starts_with("## "))
}

#[test]
fn the_documented_values_give_the_documented_bits_and_come_back() {
    let values = section().find_map(|line| line.strip_prefix("values"));
    let keys: Vec<u64> = (values.unwrap().split_whitespace())
        .map(|value| value.parse().unwrap())
        .collect();
    // The bits are the first column of the table of fields.
    let documented: String = section()
        .filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0))
        .flat_map(str::split_whitespace)
        .collect();

    let batch = encode_sequence(&keys, &Settings::default());
    let ([block], None) = (&batch.blocks[..], &batch.model) else {
        panic!("the example is not one block with its own model");
    };
    let written: String = (block.bytes.iter())
        .map(|byte| format!("{byte:08b}"))
        .collect();
    assert_eq!(written, documented);

    let parsed = ParsedBlock::parse(&block.bytes, block.shape, false, None).unwrap();
    for (position, &key) in keys.iter().enumerate() {
        assert_eq!(parsed.get(&block.bytes, position), Ok(key));
    }
}
