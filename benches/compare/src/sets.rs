//! Finds and reads the data sets.
//!
//! All files are little-endian. `.u32` and `.i64` are plain arrays, and `.lists` repeats a `u32`
//! length and that many `u32` values.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use contenders::Data;

use crate::generate;

/// A data set that is read only when its turn comes.
pub struct Set {
    pub name: String,
    source: Box<dyn Fn() -> Result<Data>>,
}

impl Set {
    pub fn load(&self) -> Result<Data> {
        let data = (self.source)().with_context(|| format!("cannot read {}", self.name))?;
        ensure!(data.value_count() > 0, "{} has no values", self.name);
        Ok(data)
    }
}

pub fn generated() -> Vec<Set> {
    let sets = generate::SETS.map(|(name, generate)| Set {
        name: name.to_owned(),
        source: Box::new(move || Ok(generate(&mut fastrand::Rng::with_seed(1)))),
    });
    sets.into()
}

pub fn in_folder(folder: &Path) -> Result<Vec<Set>> {
    let mut sets = Vec::new();
    for file in fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))? {
        let file = file?;
        let path = file.path();
        let parse: fn(&[u8]) -> Result<Data> = match path.extension().and_then(|end| end.to_str()) {
            Some("u32") => |bytes| words(bytes, u32::from_le_bytes).map(Data::U32),
            Some("i64") => |bytes| words(bytes, i64::from_le_bytes).map(Data::I64),
            Some("lists") => parse_lists,
            _ => continue,
        };
        sets.push(Set {
            name: file.file_name().to_string_lossy().into_owned(),
            source: Box::new(move || parse(&fs::read(&path)?)),
        });
    }
    sets.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(sets)
}

fn words<T, const N: usize>(bytes: &[u8], from_bytes: fn([u8; N]) -> T) -> Result<Vec<T>> {
    let (words, rest) = bytes.as_chunks();
    ensure!(rest.is_empty(), "the file ends inside a value");
    Ok(words.iter().copied().map(from_bytes).collect())
}

fn parse_lists(bytes: &[u8]) -> Result<Data> {
    let words = words(bytes, u32::from_le_bytes)?;
    let mut rest = &words[..];
    let mut lists = Vec::new();
    while let Some(&len) = rest.split_off_first() {
        let list = rest.split_off(..len as usize);
        lists.push(list.context("the file ends inside a list")?);
    }
    Ok(Data::Lists(lists.into_iter().collect()))
}
