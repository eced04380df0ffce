//! Reads an input's values without storing them.

use std::cell::{Cell, RefCell};
use std::env;
use std::path::Path;

use anyhow::{Result, ensure};

use super::import::import;
use super::options::InputOptions;
use crate::basics::input;
use crate::basics::values::{Chunk, Collector, Destination, EntrySpec, Role};

/// Gives `take` the values of the main entry of the input at `path`, with lists run together.
pub fn read_values(
    path: &Path,
    options: &InputOptions,
    take: impl FnMut(&Chunk) -> Result<()>,
) -> Result<()> {
    let destination = MainEntry {
        take: RefCell::new(take),
        options,
        is_found: Cell::new(false),
    };
    import(&[path.to_owned()], options, &destination, &env::temp_dir())?;
    ensure!(
        destination.is_found.get(),
        "{} holds several arrays or columns; choose one with --array or --column",
        input::label(path)
    );
    Ok(())
}

struct MainEntry<'a, F> {
    take: RefCell<F>,
    options: &'a InputOptions,
    is_found: Cell<bool>,
}

impl<F: FnMut(&Chunk) -> Result<()>> Destination for MainEntry<'_, F> {
    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>> {
        Ok(match spec.role {
            Role::Main(_) => {
                self.is_found.set(true);
                let consumer = |chunk: &Chunk| self.take.borrow_mut()(chunk);
                let asked = self.options.read.value_type;
                Collector::new(consumer, asked).with_asked_type(asked)
            }
            Role::Companion(_) | Role::Column(_) => Collector::new(|_: &Chunk| Ok(()), None),
        })
    }
}
