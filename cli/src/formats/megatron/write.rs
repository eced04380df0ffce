//! Writes an entry of lists as a data set.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use huffstore::Companion;
use huffstore::IntegerType::{self, I8, I32, I64};

use super::documents::Documents;
use super::header::{INDEX_EXTENSION, IndexHeader, MAGIC, MODES, TOKENS_EXTENSION, code_of};
use crate::basics::array::ArrayWriter;
use crate::basics::failure::{closed_pipe_as_failure, usage};
use crate::basics::output::{Output, ensure_no_stale_part, file_starts_with};
use crate::basics::stores::EntryReader;
use crate::basics::terminal;
use crate::basics::values::{Role, types};
use crate::formats::definition::Export;
use crate::formats::raw;

pub fn write(export: &Export) -> Result<()> {
    let [index_path, tokens_path] = paths(export)?;
    let entry = &export.entry;
    ensure!(
        entry.is_lists(),
        "a Megatron data set is made of lists, and the entry is a sequence; pass --format raw"
    );
    let (documents, modes) = (Documents::of(entry)?, modes_of(entry)?);
    let header = IndexHeader {
        token_type: token_type(export)?,
        sequence_count: entry.len(),
        start_count: documents.count + 1,
        has_modes: modes.is_some(),
    };
    let write_both = || {
        let (mut index, mut tokens) = (Output::create(&index_path)?, Output::create(&tokens_path)?);
        index.write_all(&header.to_bytes()?)?;
        write_lengths_and_tokens(entry, header.token_type, &mut index, &mut tokens)?;
        write_offsets(entry, header.token_type, &mut index)?;
        documents.for_each_start(|start| Ok(index.write_all(&start.to_le_bytes())?))?;
        if let Some(modes) = &modes {
            raw::write(modes, I8.into(), &mut index).context("its modes")?;
        }
        Output::finish_all(vec![tokens, index])
    };
    write_both().map_err(closed_pipe_as_failure)?;
    if header.token_type != export.integer_type()? {
        terminal::note(format_args!(
            "Megatron has no {}, so the tokens are written as {}; --type chooses another",
            export.value_type, header.token_type
        ));
    }
    Ok(())
}

/// The paths of the index and of the tokens. The output names either, or the prefix of both.
fn paths(export: &Export) -> Result<[PathBuf; 2]> {
    if Output::descriptor(export.path).is_some() {
        return Err(usage(
            "a Megatron data set is two files; pass -o with the name of either",
        ));
    }
    let extensions = [INDEX_EXTENSION, TOKENS_EXTENSION];
    let is_prefix = !extensions.contains(&export.extension);
    let paths = extensions.map(|extension| match export.path {
        path if is_prefix => path.with_added_extension(extension),
        path if extension == export.extension => path.to_owned(),
        path => path.with_extension(extension),
    });
    let replaces_data_set = is_index(&paths[0]);
    for path in &paths {
        export.ensure_may_write(path, replaces_data_set)?;
    }
    Ok(paths)
}

/// Refuses an output of another format that would take the place of a data set's tokens, and leave
/// their index to describe it.
pub fn ensure_no_index_beside(export: &Export) -> Result<()> {
    if export.extension != TOKENS_EXTENSION {
        return Ok(());
    }
    ensure_no_stale_part(export.path, INDEX_EXTENSION, is_index)
}

fn is_index(path: &Path) -> bool {
    file_starts_with(path, MAGIC)
}

/// The type that was asked for, or the signed one of its width if Megatron lacks the entry's own.
fn token_type(export: &Export) -> Result<IntegerType> {
    match export.integer_type()? {
        known if code_of(known).is_some() => Ok(known),
        asked if asked != export.entry.info().integer_type() => Err(usage(format!(
            "Megatron has no {asked}; pass --type u16, i32 or i64"
        ))),
        own if own.bits() == 32 => Ok(I32),
        _ => Ok(I64),
    }
}

fn modes_of<'a>(lists: &EntryReader<'a>) -> Result<Option<EntryReader<'a>>> {
    let modes = lists.only_companion(Role::DEFAULT_NAME, MODES, |relation, entry| {
        let holds_modes = !entry.is_lists() && entry.value_type() == I8.into();
        matches!(relation, Companion::PerListOf(_)) && holds_modes
    })?;
    // Nothing has kept modes in line that have no description.
    if let Some(modes) = &modes {
        ensure!(
            modes.len() == lists.len(),
            "{:?} has the modes of {} sequences, and the entry has {} lists; \
             to leave the modes out, unpack it as text-lists and pack that anew",
            modes.info().name(),
            modes.len(),
            lists.len()
        );
    }
    Ok(modes)
}

fn write_lengths_and_tokens(
    entry: &EntryReader,
    token_type: IntegerType,
    index: &mut Output,
    tokens: &mut Output,
) -> Result<()> {
    let mut encoder = ArrayWriter::new(entry, token_type);
    entry.read_lists(0..entry.len(), &mut |part| {
        let place = || format!("list {}", part.id);
        if part.is_first() {
            let length = i32::try_from(part.list_len).ok();
            let length = length.context("Megatron cannot count past 2,147,483,647 tokens");
            index.write_all(&length.with_context(place)?.to_le_bytes())?;
        }
        encoder.write(part.words, tokens).with_context(place)
    })
}

fn write_offsets(entry: &EntryReader, token_type: IntegerType, index: &mut Output) -> Result<()> {
    let mut offset = 0u64;
    entry.read_lengths(&mut |length| {
        index.write_all(&offset.to_le_bytes())?;
        offset += length * types::width(token_type) as u64;
        Ok(())
    })
}
