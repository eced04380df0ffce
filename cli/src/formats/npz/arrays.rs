//! The arrays of an archive, by name.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};

use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::input::archive::{Purpose, Zip, is_zip};
use crate::basics::stores::listing;
use crate::formats::npy::NpyHeader;

pub const EXTENSION: &str = ".npy";

pub struct Arrays {
    zip: Zip,
    /// The index of each array among the members.
    indexes: HashMap<String, usize>,
}

/// An array's header, and the bytes that follow it.
pub struct Array {
    pub header: NpyHeader,
    pub input: Input,
}

impl Arrays {
    pub fn open(mut input: Input, import: &Import) -> Result<Self> {
        let start = input.peek(1 << 17)?;
        ensure!(
            is_zip(start) || start.starts_with(b"PK\x05\x06"),
            "it is not a zip archive, as an .npz file is"
        );
        let zip = Zip::new(input, import.temp_dir, import.options.decoder_memory())?;
        let (mut indexes, mut others) = (HashMap::new(), Vec::new());
        for (index, member) in zip.members.iter().enumerate() {
            match member.name.strip_suffix(EXTENSION) {
                Some(name) => ensure!(
                    indexes.insert(name.to_owned(), index).is_none(),
                    "it holds two arrays called {name:?}"
                ),
                None => others.push(member.name.as_str()),
            }
        }
        ensure!(!indexes.is_empty(), "it holds no arrays");
        if let Some(other) = others.iter().find(|name| Purpose::of(name).may_be_data()) {
            ensure!(
                import.options.array.is_some(),
                "{other:?} is no array, and may be data; pass --array all for the arrays, \
                 or --member for one member"
            );
        }
        if !others.is_empty() {
            import.note(format!(
                "left out what is not an array: {}",
                listing(&others)
            ));
        }
        Ok(Self { zip, indexes })
    }

    /// In the archive's order.
    pub fn names(&self) -> Vec<&str> {
        let members = self.zip.members.iter();
        Vec::from_iter(members.filter_map(|member| member.name.strip_suffix(EXTENSION)))
    }

    pub fn has(&self, name: &str) -> bool {
        self.indexes.contains_key(name)
    }

    pub fn get(&self, name: &str) -> Result<Array> {
        let index = *self.indexes.get(name).context("it is missing")?;
        let mut input = self.zip.read(&self.zip.members[index])?;
        let header = NpyHeader::read(&mut input)?;
        Ok(Array { header, input })
    }
}
