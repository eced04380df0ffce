//! How a frozen store was made, and so what it must hold.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use huffstore::{Result, Store, Writer, WriterOptions};

use super::{STORES, load};
use crate::contents::{self, Contents, Entry};
use crate::library;

pub enum Recipe {
    /// What one writer did before its last commit.
    New(WriterOptions, Vec<Step>),
    /// The same in one pass.
    Streamed(WriterOptions, Vec<Step>),
    /// The same on top of another store.
    Appended(Box<Self>, WriterOptions, Vec<Step>),
    Merged(Vec<Self>),
    /// The frozen file of format 1 with this name, which today's writer could not make.
    Format1(&'static str),
    /// Bytes that were put together without the library, and what they hold.
    Spelled(Vec<u8>, Contents),
}

pub enum Step {
    Append(String, Entry),
    Remove(&'static str),
    SetMetadata(&'static str, &'static str),
    Commit,
}

pub fn append(name: &str, entry: Entry) -> Step {
    Step::Append(name.to_owned(), entry)
}

#[derive(Clone, Default)]
pub struct Expected {
    pub contents: Contents,
    pub metadata: BTreeMap<String, String>,
}

impl Expected {
    /// Does what a merge with `later` does.
    pub fn join(&mut self, later: Self) {
        self.metadata.extend(later.metadata);
        for (name, entry) in later.contents {
            contents::append(&mut self.contents, name, entry);
        }
    }

    fn after(mut self, steps: Vec<Step>) -> Self {
        for step in steps {
            match step {
                Step::Append(name, more) => contents::append(&mut self.contents, name, more),
                Step::Remove(name) => drop(self.contents.remove(name)),
                Step::SetMetadata(key, value) => {
                    drop(self.metadata.insert(key.into(), value.into()))
                }
                Step::Commit => {}
            }
        }
        self
    }
}

impl Recipe {
    pub fn then(self, options: WriterOptions, steps: Vec<Step>) -> Self {
        Self::Appended(self.into(), options, steps)
    }

    /// This comes from the recipe alone, and reads no file.
    pub fn expected(self) -> Expected {
        match self {
            Self::New(_, steps) | Self::Streamed(_, steps) => Expected::default().after(steps),
            Self::Appended(before, _, steps) => before.expected().after(steps),
            Self::Merged(parts) => {
                let mut joined = Expected::default();
                parts
                    .into_iter()
                    .for_each(|part| joined.join(part.expected()));
                joined
            }
            Self::Spelled(_, contents) => Expected {
                contents,
                ..Expected::default()
            },
            Self::Format1(name) => {
                let (_, recipe) = STORES.iter().find(|store| store.0 == name).unwrap();
                recipe().expected()
            }
        }
    }

    /// What today's writer makes of it, which need not be the frozen bytes.
    pub fn make(&self) -> Result<Vec<u8>> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("store");
        match self {
            Self::New(options, steps) => commit(options.create(&path)?, steps)?,
            Self::Streamed(options, steps) => {
                let mut writer = options.create_stream(Vec::new())?;
                follow(&mut writer, steps)?;
                return writer.finish();
            }
            Self::Appended(before, options, steps) => {
                fs::write(&path, before.make()?)?;
                commit(options.open(&path)?, steps)?;
            }
            Self::Merged(parts) => {
                let files = parts.iter().map(Self::make).collect::<Result<Vec<_>>>()?;
                let stores = with_the_same_entries(files, &path.with_extension("part"))?;
                huffstore::merge(&stores, &path, crate::library::joining())?;
            }
            Self::Format1(name) => return Ok(load(name)),
            Self::Spelled(file, _) => return Ok(file.clone()),
        }
        Ok(fs::read(path)?)
    }
}

/// Gives each file the entries of the others, without values, since a merge refuses inputs that lack some.
fn with_the_same_entries(files: Vec<Vec<u8>>, scratch: &Path) -> Result<Vec<Store>> {
    let stores = files
        .iter()
        .cloned()
        .map(Store::from_bytes)
        .collect::<Result<Vec<_>>>()?;
    let completed = |file| {
        fs::write(scratch, file)?;
        let mut writer = Writer::open(scratch)?;
        for entry in stores.iter().flat_map(Store::entries) {
            writer.declare(entry.name(), entry.kind(), entry.description())?;
        }
        writer.commit()?;
        Store::from_bytes(fs::read(scratch)?)
    };
    files.into_iter().map(completed).collect()
}

fn commit(mut writer: Writer, steps: &[Step]) -> Result<()> {
    follow(&mut writer, steps)?;
    writer.commit()
}

fn follow(writer: &mut Writer, steps: &[Step]) -> Result<()> {
    steps.iter().try_for_each(|step| match step {
        Step::Append(name, entry) => library::append(writer, name, entry),
        Step::Remove(name) => writer.remove(name),
        Step::SetMetadata(key, value) => writer.set_metadata(key, value),
        Step::Commit => writer.commit(),
    })
}
