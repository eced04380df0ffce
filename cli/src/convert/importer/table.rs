//! Makes the columns of a table companions, so that a store keeps their rows together.

use huffstore::{EntryInfo, EntryKind, Result, Writer};

/// Describes the entries `columns` as companions of the first, or of the first that holds lists. What an
/// earlier table has said of them stays.
pub fn tie_columns(writer: &mut Writer, columns: &[String]) -> Result<()> {
    let entries = columns.iter().map(|name| writer.entry(name).cloned());
    let entries: Vec<_> = entries.collect::<Result<_>>()?;
    let is_free = |entry: &&EntryInfo| entry.description().companion.is_none();
    let has_companion = |main: &&EntryInfo| {
        let mut companions = (entries.iter()).flat_map(|entry| &entry.description().companion);
        companions.any(|companion| companion.main() == main.name())
    };
    let free = || entries.iter().filter(is_free);
    let is_lists = |entry: &&EntryInfo| entry.kind() == EntryKind::Lists;
    let main = (free().filter(is_lists).find(has_companion))
        .or_else(|| free().find(is_lists))
        .or_else(|| free().find(has_companion))
        .or_else(|| free().next());
    let Some(main) = main else {
        return Ok(());
    };
    for entry in free().filter(|entry| entry.name() != main.name()) {
        let description = entry.description().clone();
        let description = match main.kind() {
            EntryKind::Lists => description.per_list_of(main.name()),
            _ => description.per_value_of(main.name()),
        };
        writer.describe(entry.name(), &description)?;
    }
    Ok(())
}
