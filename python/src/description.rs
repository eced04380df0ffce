//! An entry's description, as it passes to and from Python.

use huffstore::{Companion, Description, EntryInfo, EntryKind};
use pyo3::exceptions::PyValueError;

use crate::errors::Result;

/// The type's name in the library, the keyword of a companion with its main entry, and the target.
pub type InWords = (String, Option<(String, String)>, Option<String>);

/// Whether the entry holds lists, and its description.
pub fn of_entry(entry: &EntryInfo) -> (bool, InWords) {
    let description = entry.description();
    let companion = description.companion.as_ref().map(|companion| {
        let keyword = match companion {
            Companion::PerValueOf(_) => "per_value_of",
            Companion::KeyOf(_) => "key_of",
            _ => "per_list_of",
        };
        (keyword.into(), companion.main().into())
    });
    let (value_type, target) = (entry.value_type().to_string(), description.target.clone());
    (
        entry.kind() == EntryKind::Lists,
        (value_type, companion, target),
    )
}

pub fn parse((value_type, companion, target): InWords) -> Result<Description> {
    let mut description = Description::of(value_type.parse::<huffstore::ValueType>()?);
    description.target = target;
    let Some((keyword, main)) = companion else {
        return Ok(description);
    };
    match &*keyword {
        "per_value_of" => Ok(description.per_value_of(&main)),
        "per_list_of" => Ok(description.per_list_of(&main)),
        "key_of" => Ok(description.key_of(&main)),
        _ => Err(PyValueError::new_err(format!("no companion is called {keyword}")).into()),
    }
}
