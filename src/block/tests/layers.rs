//! The folders of the block layer use each other in one direction only.

use std::path::Path;

use crate::testing::source_files;

/// Checks that no file under `folder` has a path into one of the modules `forbidden`.
fn assert_never_uses(folder: &Path, forbidden: &[&str]) {
    for (path, source) in source_files(folder) {
        // The re-exports of `block` would be a way round, so only its modules may be named.
        let modules = source.split("crate::block::").skip(1).map(|rest| {
            let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_');
            &rest[..end.unwrap_or(rest.len())]
        });
        for module in modules {
            let is_module = ["format", "decode", "encode", "settings"].contains(&module);
            assert!(
                is_module && !forbidden.contains(&module),
                "{path:?} uses block::{module}"
            );
        }
        for module in forbidden {
            assert!(
                !source.contains(&format!("super::{module}::")),
                "{path:?} uses block::{module}"
            );
        }
    }
}

#[test]
fn readers_and_the_writer_share_only_the_format() {
    let block = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/block");
    assert_never_uses(&block.join("format"), &["decode", "encode", "settings"]);
    assert_never_uses(&block.join("decode"), &["encode", "settings"]);
    assert_never_uses(&block.join("encode"), &["decode"]);
}
