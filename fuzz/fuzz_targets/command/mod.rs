//! The modules of the command that read inputs, and a way to run them on bytes in memory.
//!
//! They name each other from the crate's root, so a target must `use command::*`.
#![allow(dead_code, unused_imports, unexpected_cfgs)]

#[path = "../../../src/bin/huffstore/entries/mod.rs"]
pub mod entries;
#[path = "../../../src/bin/huffstore/failure.rs"]
pub mod failure;
#[path = "../../../src/bin/huffstore/formats/mod.rs"]
pub mod formats;
#[path = "../../../src/bin/huffstore/graph/mod.rs"]
pub mod graph;
#[path = "../../../src/bin/huffstore/import.rs"]
pub mod import;
#[path = "../../../src/bin/huffstore/input/mod.rs"]
pub mod input;
#[path = "../../../src/bin/huffstore/output.rs"]
pub mod output;
#[path = "../../../src/bin/huffstore/terminal.rs"]
pub mod terminal;
#[path = "../../../src/bin/huffstore/text/mod.rs"]
pub mod text;
#[path = "../../../src/bin/huffstore/values/mod.rs"]
pub mod values;

use std::cell::RefCell;
use std::io::Cursor;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::Parser;
use huffstore::EntryKind;

use import::{Import, Log, ReadOptions};
use input::{FileName, Input};
use values::{Batch, Collector, Destination, EntrySpec, Role, Typing, types};

/// A short input may rightly ask for millions of empty lists.
const MAX_ITEMS: usize = 1 << 18;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    options: ReadOptions,
}

/// What an input holds.
#[derive(Debug, Default, PartialEq)]
pub struct Contents {
    /// The values of the main entry.
    pub values: Vec<i128>,
    /// Where each list starts in `values`.
    pub starts: Vec<usize>,
    /// The values of all other entries.
    pub companions: Vec<i128>,
}

/// Reads `bytes` as the command would with these flags, checking what every format promises.
pub fn read(flags: &str, bytes: &[u8]) -> Result<Contents> {
    let arguments = Arguments::parse_from(["pack"].into_iter().chain(flags.split_whitespace()));
    let recorder = Recorder::default();
    let import = Import {
        name: &FileName::new(Path::new("-")),
        options: &arguments.options,
        destination: &recorder,
        temp_dir: &std::env::temp_dir(),
        log: &Log::default(),
    };
    let input = Input::new(Cursor::new(bytes.to_vec()));
    formats::read(import.decompress(input, Path::new("-"))?, &import)?;
    Ok(recorder.0.into_inner())
}

#[derive(Default)]
struct Recorder(RefCell<Contents>);

impl Destination for Recorder {
    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>> {
        let integer_type = match spec.typing {
            Typing::Declared(known) | Typing::Suggested(known) => Some(known),
            Typing::Unknown => None,
        };
        let (mut list_count, mut value_count) = (0, 0);
        let sink = move |batch: &Batch| {
            let (outside_lists, _) = batch.split(&batch.words);
            match spec.kind {
                EntryKind::Lists => assert!(list_count > 0 || outside_lists.is_empty()),
                _ => assert!(batch.starts.is_empty()),
            }
            assert!(
                integer_type.is_none_or(|of| types::covers(&types::range(of), &batch.bounds()))
            );
            if let Role::Main(_) = spec.role {
                let mut contents = self.0.borrow_mut();
                contents
                    .starts
                    .extend(batch.starts.iter().map(|start| value_count + start));
                contents.values.extend(batch.values());
            } else {
                self.0.borrow_mut().companions.extend(batch.values());
            }
            list_count += batch.starts.len();
            value_count += batch.words.len();
            ensure!(list_count + value_count <= MAX_ITEMS, "enough");
            Ok(())
        };
        Ok(Collector::new(sink, integer_type))
    }
}
