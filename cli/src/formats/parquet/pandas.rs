//! What pandas adds to a footer. Only that tells a data frame's index from its columns.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result};
use parquet::file::metadata::FileMetaData;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::limits::ensure_fits;

const KEY: &str = "pandas";

/// PyArrow's and Dask's names for an index without one. They outlast a copy that loses the metadata.
const PLACEHOLDERS: [&str; 2] = ["__index_level_", "__null_dask_index__"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Data,
    NamedIndex,
    UnnamedIndex,
}

/// What the metadata says of the fields at the top of the schema.
#[derive(Default)]
pub struct Frame {
    indexes: HashSet<String>,
    fields: HashMap<String, Field>,
    is_by_fastparquet: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metadata {
    index_columns: Vec<Text>,
    columns: Vec<Field>,
    creator: Option<Creator>,
}

#[derive(Deserialize)]
struct Field {
    name: Option<Text>,
    field_name: Option<Text>,
    numpy_type: Option<Text>,
}

#[derive(Deserialize)]
struct Creator {
    library: Option<Text>,
}

/// Other things stand where names do: a range in place of an index's column, or a number as a label.
#[derive(Deserialize)]
#[serde(untagged)]
enum Text {
    Given(String),
    Other(IgnoredAny),
}

impl Text {
    fn get(&self) -> Option<&str> {
        match self {
            Self::Given(text) => Some(text),
            Self::Other(_) => None,
        }
    }
}

impl Frame {
    pub fn of(file: &FileMetaData, memory: u64) -> Result<Self> {
        let mut pairs = file.key_value_metadata().into_iter().flatten();
        let Some(text) = pairs.find_map(|pair| pair.value.as_ref().filter(|_| pair.key == KEY))
        else {
            return Ok(Self::default());
        };
        // Each item follows one of these marks, and none takes more room than a field and its key.
        let items = memchr::memchr3_iter(b',', b'[', b'{', text.as_bytes()).count();
        ensure_fits("pandas metadata", items as u64 * 256, memory)?;
        // Python writes a column's label so if it is a NaN, and JSON lacks the word.
        let metadata: Metadata = serde_json::from_str(&text.replace(": NaN", ": null"))
            .context("its pandas metadata, which says which columns are an index, is damaged")?;
        let library = metadata.creator.and_then(|creator| creator.library);
        let keyed = |field: Field| {
            let key = field.field_name.as_ref().or(field.name.as_ref())?;
            Some((key.get()?.to_owned(), field))
        };
        let indexes = metadata.index_columns.iter().filter_map(Text::get);
        Ok(Self {
            indexes: indexes.map(str::to_owned).collect(),
            fields: metadata.columns.into_iter().filter_map(keyed).collect(),
            is_by_fastparquet: library.as_ref().and_then(Text::get) == Some("fastparquet"),
        })
    }

    pub fn part_of(&self, field: &str) -> Part {
        // An index that has the name of a column gets a placeholder too, and its name is kept here.
        let name = (self.fields.get(field)).and_then(|field| field.name.as_ref()?.get());
        let name = name.unwrap_or(field);
        match self.indexes.contains(field) {
            _ if PLACEHOLDERS.iter().any(|start| name.starts_with(start)) => Part::UnnamedIndex,
            // fastparquet gives this name to an index without one, and takes it off when it reads.
            true if self.is_by_fastparquet && name == "index" => Part::UnnamedIndex,
            true => Part::NamedIndex,
            false => Part::Data,
        }
    }

    /// Periods, such as months, are written as plain integers that count them from 1970.
    pub fn has_periods(&self, field: &str) -> bool {
        let of = (self.fields.get(field)).and_then(|field| field.numpy_type.as_ref()?.get());
        of.is_some_and(|of| of.starts_with("period["))
    }
}
