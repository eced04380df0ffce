//! A PISA or ds2i collection: three files in the layout of `lists`.

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType::U32;

use super::definition::{Export, Format, FormatReader};
use super::lists::{self, LengthsDigest, TYPING};
use super::raw;
use crate::basics::array::ArrayReader;
use crate::basics::failure::closed_pipe_as_failure;
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::output::{Output, ensure_no_stale_part, file_starts_with};
use crate::basics::stores::EntryReader;
use crate::basics::values::{Collector, Role};

pub static FORMAT: Format = Format {
    extensions: &[DOCS, FREQS, SIZES],
    is_headerless: true,
    writer: Some(write),
    default_entry: part_named,
    ..Format::new(
        "pisa",
        "A PISA collection (.docs, with .freqs and .sizes beside it)",
        FormatReader::Bytes(read),
    )
};

pub const DOCS: &str = "docs";
pub const FREQS: &str = "freqs";
pub const SIZES: &str = "sizes";
/// Holds the number of documents, where the length of `sizes` does not give it.
const DOCUMENT_COUNT: &str = "document-count";

fn read(input: Input, import: &Import) -> Result<()> {
    let array = ArrayReader::new(input, U32);
    match import.name.extension.as_str() {
        FREQS => {
            let entry = import.destination.lists(Role::Main(FREQS), TYPING)?;
            lists::read_entry(array, entry).map(drop)
        }
        SIZES => read_sizes(array, Role::Main(SIZES), import).map(drop),
        _ => read_collection(array, import),
    }
}

fn read_collection(mut docs: ArrayReader, import: &Import) -> Result<()> {
    let [1, document_count] = *docs.next_words(2)? else {
        bail!(
            "it does not start with the number of documents as a list of one; \
             if it holds nothing but lists, pass --format lists"
        );
    };
    let destination = import.destination;
    let entry = destination.lists(Role::Main(DOCS), TYPING)?;
    let first_list = entry.next_list();
    let digest = lists::read_entry(docs, entry)?;
    read_sibling(FREQS, import, |freqs| {
        let entry = destination.parallel_lists(FREQS, TYPING, first_list)?;
        read_freqs(freqs, entry, digest)
    })?;
    let size_count = read_sibling(SIZES, import, |sizes| {
        read_sizes(sizes, Role::Companion(SIZES), import)
    })?;
    keep_document_count(document_count, size_count, import)
}

fn read_sibling<T>(
    extension: &str,
    import: &Import,
    read: impl FnOnce(ArrayReader) -> Result<T>,
) -> Result<Option<T>> {
    let Some(path) = import.sibling(extension)? else {
        import.note(format!("there is no .{extension} file beside the input"));
        return Ok(None);
    };
    let input = import.open(&path);
    let read = input.and_then(|input| read(ArrayReader::new(input, U32)));
    read.map(Some).with_context(|| path.display().to_string())
}

fn read_freqs(array: ArrayReader, entry: Collector, docs: LengthsDigest) -> Result<()> {
    let freqs = lists::read_entry(array, entry)?;
    ensure!(
        (freqs.lists, freqs.values) == (docs.lists, docs.values),
        "it has {} lists with {} values, where the documents have {} with {}",
        freqs.lists,
        freqs.values,
        docs.lists,
        docs.values
    );
    ensure!(
        freqs == docs,
        "its lists do not have the same lengths as those of the documents"
    );
    Ok(())
}

/// Reads a `.sizes` file, and returns the number of sizes.
fn read_sizes(mut array: ArrayReader, role: Role, import: &Import) -> Result<u64> {
    let &[count] = array.next_words(1)? else {
        bail!("it is empty, where one list of sizes is expected");
    };
    let mut entry = import.destination.sequence(role, TYPING)?;
    array.read_exactly(count, |words| entry.extend(words, U32))?;
    ensure!(array.is_at_end()?, "more follows its one list of sizes");
    entry.finish()?;
    Ok(count)
}

pub fn keep_document_count(count: u64, size_count: Option<u64>, import: &Import) -> Result<()> {
    if size_count == Some(count) {
        return Ok(());
    }
    let role = Role::Companion(DOCUMENT_COUNT);
    let mut entry = import.destination.sequence(role, TYPING)?;
    entry.push(count.into())?;
    entry.finish()
}

/// The part of a collection that a file with this extension holds.
fn part_named(extension: &str) -> &'static str {
    match extension {
        FREQS => FREQS,
        SIZES => SIZES,
        _ => DOCS,
    }
}

fn write(export: &Export) -> Result<()> {
    if part_named(export.extension) != DOCS {
        return export.write_file(write_part);
    }
    if Output::descriptor(export.path).is_some() {
        return export.write_file(write_docs);
    }
    write_collection(export).map_err(closed_pipe_as_failure)
}

/// The first list of a file of documents has this length, since it holds only their number.
const DOCS_START: [u8; 4] = 1u32.to_le_bytes();

/// Writes the documents to the output, and their frequencies and sizes to files beside it.
fn write_collection(export: &Export) -> Result<()> {
    let replaces_collection =
        export.extension == DOCS && file_starts_with(export.path, &DOCS_START);
    let mut parts = Vec::new();
    for part in [FREQS, SIZES] {
        match export.entry.companion(DOCS, part) {
            Some(entry) => {
                let path = export.path.with_extension(part);
                export.ensure_may_write(&path, replaces_collection)?;
                parts.push((entry, path));
            }
            None => ensure_no_stale_part(export.path, part, |_| true)?,
        }
    }
    let mut output = Output::create(export.path)?;
    write_docs(&export.entry, &mut output)?;
    let mut outputs = vec![output];
    for (entry, path) in parts {
        let mut output = Output::create(&path)?;
        write_part(&entry, &mut output)?;
        outputs.push(output);
    }
    Output::finish_all(outputs)
}

fn write_docs(docs: &EntryReader, output: &mut Output) -> Result<()> {
    lists::write_length(1, output)?;
    lists::write_length(document_count(docs)?, output)?;
    lists::write(docs, output)
}

/// Writes a `.freqs` or `.sizes` file.
fn write_part(entry: &EntryReader, output: &mut Output) -> Result<()> {
    if entry.is_lists() {
        return lists::write(entry, output);
    }
    lists::write_length(entry.len(), output)?;
    raw::write(entry, U32.into(), output)
}

/// The number of documents: as the import kept it, or else the number of sizes, or else the largest
/// id + 1.
fn document_count(docs: &EntryReader) -> Result<u64> {
    let mut count = 0;
    let mut raise = |words: &[u64], extra: u64| {
        let largest = words.iter().max();
        count = count.max(largest.map_or(0, |word| word.saturating_add(extra)));
        Ok(())
    };
    match [DOCUMENT_COUNT, SIZES].map(|name| docs.companion(DOCS, name)) {
        [Some(kept), _] => kept.read_values(0..kept.len(), &mut |words| raise(words, 0))?,
        [None, Some(sizes)] => return Ok(sizes.info().value_count()),
        [None, None] => docs.read_lists(0..docs.len(), &mut |part| raise(part.words, 1))?,
    }
    Ok(count)
}
