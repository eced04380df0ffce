//! What the fuzz targets call: the command's readers, run on bytes in memory.

use std::cell::RefCell;
use std::collections::HashMap;
use std::env;
use std::io::Cursor;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use huffstore::EntryKind;

use super::basics::import::Files;
use super::basics::input::Input;
use super::basics::values::{Chunk, Collector, Destination, EntrySpec, Role, Typing, types};
use super::convert::import::Imports;
use super::convert::options::InputOptions;

pub use super::basics::terminal::grouped;

/// A short input may rightly ask for millions of empty lists.
const MAX_ITEMS: usize = 1 << 14;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    options: InputOptions,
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
pub fn read(flags: &str, bytes: &[u8]) -> Result<Contents, String> {
    read_files(flags, &[("-", bytes)])
}

/// As [`read`], for the first of some named `files`, with the others beside it.
pub fn read_files(flags: &str, files: &[(&str, &[u8])]) -> Result<Contents, String> {
    let arguments = parsed(flags);
    let recorder = Recorder::default();
    let temp_dir = env::temp_dir();
    Imports::new(1, &arguments.options, &recorder, &temp_dir)
        .read(&Folder(files), Path::new(files[0].0))
        .map_err(|error| format!("{error:#}"))?;
    Ok(recorder.0.into_inner())
}

/// Building the parser takes longer than most reads, and the targets use few sets of flags.
fn parsed(flags: &str) -> Rc<Arguments> {
    thread_local!(static PARSED: RefCell<HashMap<String, Rc<Arguments>>> = RefCell::default());
    let parse = || Arguments::parse_from(["pack"].into_iter().chain(flags.split_whitespace()));
    PARSED.with_borrow_mut(|known| {
        Rc::clone(
            known
                .entry(flags.to_owned())
                .or_insert_with(|| parse().into()),
        )
    })
}

struct Folder<'a>(&'a [(&'a str, &'a [u8])]);

impl Files for Folder<'_> {
    fn has(&self, path: &Path) -> Result<bool> {
        Ok(self.0.iter().any(|(name, _)| path == Path::new(name)))
    }

    fn open(&self, path: &Path) -> Result<Input> {
        let file = self.0.iter().find(|(name, _)| path == Path::new(name));
        let (_, bytes) = file.context("there is no such file")?;
        Ok(Input::new(Cursor::new(bytes.to_vec())))
    }
}

#[derive(Default)]
struct Recorder(RefCell<Contents>);

impl Destination for Recorder {
    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>> {
        let value_type = match spec.typing {
            Typing::Declared(known) | Typing::Suggested(known) => Some(known),
            Typing::Unknown => None,
        };
        let (kind, is_main) = (spec.kind, matches!(spec.role, Role::Main(_)));
        let (mut list_count, mut value_count) = (0, 0);
        let consumer = move |chunk: &Chunk| {
            let (outside_lists, _) = chunk.split(&chunk.words);
            match kind {
                EntryKind::Lists => assert!(list_count > 0 || outside_lists.is_empty()),
                _ => assert!(chunk.starts.is_empty()),
            }
            let range = types::range(chunk.value_type.integer_type());
            assert!(types::covers(&range, &chunk.bounds()));
            assert!(value_type.is_none_or(|of| of == chunk.value_type));
            if is_main {
                let mut contents = self.0.borrow_mut();
                contents
                    .starts
                    .extend(chunk.starts.iter().map(|start| value_count + start));
                contents.values.extend(chunk.values());
            } else {
                self.0.borrow_mut().companions.extend(chunk.values());
            }
            list_count += chunk.starts.len();
            value_count += chunk.words.len();
            ensure!(list_count + value_count <= MAX_ITEMS, "enough");
            Ok(())
        };
        Ok(Collector::new(consumer, value_type))
    }
}
