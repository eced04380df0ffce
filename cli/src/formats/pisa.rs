//! A PISA or ds2i collection: three files in the layout of `lists`.

use anyhow::{Context, Result, bail, ensure};
use huffstore::Companion;
use huffstore::IntegerType::U32;

use super::definition::{Export, Format, FormatReader};
use super::lists::{self, TYPING};
use super::raw;
use crate::basics::array::ArrayReader;
use crate::basics::failure::closed_pipe_as_failure;
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::output::{Output, ensure_no_stale_part, file_starts_with};
use crate::basics::stores::{EntryReader, InStep};
use crate::basics::values::{Collector, EntrySpec, Role};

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
const FREQS: &str = "freqs";
pub const SIZES: &str = "sizes";
/// Holds the number of documents, where the length of `sizes` does not give it.
const DOCUMENT_COUNT: &str = "document-count";

fn read(input: Input, import: &Import) -> Result<()> {
    let array = ArrayReader::new(input, U32);
    match import.name.extension.as_str() {
        FREQS => {
            let entry = import.destination.lists(Role::Main(FREQS), TYPING)?;
            lists::read_entry(array, entry)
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
    ensure_first_index(import)?;
    let size_count = read_sibling(SIZES, import, |sizes| {
        read_sizes(sizes, Role::Companion(SIZES), import)
    })?;
    lists::read_entry(docs, open_docs(document_count, size_count, import)?)?;
    read_sibling(FREQS, import, |freqs| {
        lists::read_entry(freqs, open_freqs(import)?)
    })?;
    keep_document_count(document_count, size_count, import)
}

pub fn ensure_first_index(import: &Import) -> Result<()> {
    let destination = import.destination;
    ensure!(
        destination.list_count(Role::Main(DOCS))? == 0
            && destination.value_count(Role::Companion(SIZES))? == 0,
        "it numbers its own terms and documents from 0, so it cannot follow another index; \
         give it entries of its own with `huffstore append --name`"
    );
    Ok(())
}

/// The documents refer to their sizes, if each has one.
pub fn open_docs<'a>(
    count: u64,
    size_count: Option<u64>,
    import: &Import<'a>,
) -> Result<Collector<'a>> {
    let spec = EntrySpec::lists(Role::Main(DOCS), TYPING);
    import.destination.open(match size_count == Some(count) {
        true => spec.refers_to(Role::Companion(SIZES)),
        false => spec,
    })
}

pub fn open_freqs<'a>(import: &Import<'a>) -> Result<Collector<'a>> {
    let spec = EntrySpec::lists(Role::Companion(FREQS), TYPING);
    import.destination.open(spec.per_value_of(Role::Main(DOCS)))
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
    let docs = &export.entry;
    for (part, entry) in [(FREQS, freqs_of(docs)?), (SIZES, sizes_of(docs))] {
        match entry {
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

fn freqs_of<'a>(docs: &EntryReader<'a>) -> Result<Option<EntryReader<'a>>> {
    let freqs = docs.only_companion(DOCS, FREQS, |relation, entry| {
        matches!(relation, Companion::PerValueOf(_)) && entry.value_type().is_integer()
    })?;
    freqs.map_or(Ok(()), |freqs| InStep::check(docs, &freqs))?;
    Ok(freqs)
}

fn sizes_of<'a>(docs: &EntryReader<'a>) -> Option<EntryReader<'a>> {
    let holds_sizes = |entry: &EntryReader| !entry.is_lists() && entry.value_type().is_integer();
    (docs.target().filter(holds_sizes)).or_else(|| docs.companion(DOCS, SIZES))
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
    match [docs.companion(DOCS, DOCUMENT_COUNT), sizes_of(docs)] {
        [Some(kept), _] => kept.read_values(0..kept.len(), &mut |words| raise(words, 0))?,
        [None, Some(sizes)] => return Ok(sizes.info().value_count()),
        [None, None] => docs.read_lists(0..docs.len(), &mut |part| raise(part.words, 1))?,
    }
    Ok(count)
}
