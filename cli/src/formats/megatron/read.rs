//! Reads a data set, given either of its files.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use huffstore::IntegerType::{I8, I32, I64};

use super::documents;
use super::header::{
    HEADER_BYTES, INDEX_EXTENSION, IndexHeader, MAGIC, MODES, TOKENS_EXTENSION, starts_as_index,
};
use crate::basics::array::ArrayReader;
use crate::basics::import::Import;
use crate::basics::input::{Input, SeekableInput, label};
use crate::basics::values::{Collector, EntrySpec, Role, Typing, types};

/// Whether the input is a `.bin` file with an index beside it. The index then gives the tokens' type.
pub fn claims_tokens(import: &Import) -> Result<bool> {
    // An archive that holds an index too is refused without `--member`.
    if import.name.extension != TOKENS_EXTENSION
        || import.options.member.is_none() && !import.files.is_quick_to_search()
    {
        return Ok(false);
    }
    let Some(path) = import.sibling(INDEX_EXTENSION)? else {
        return Ok(false);
    };
    let is_index = (import.open(&path))
        .and_then(|mut index| Ok(starts_as_index(index.peek(MAGIC.len())?)))
        .with_context(|| format!("{} may be its index; --format raw ignores it", label(&path)))?;
    ensure!(
        !is_index || import.options.input_type.is_none(),
        "its index {} gives its type; leave out --input-type, or pass --format raw to ignore the index",
        label(&path)
    );
    Ok(is_index)
}

pub fn read(mut input: Input, import: &Import) -> Result<()> {
    let is_index = input.peek(MAGIC.len())? == MAGIC || import.name.extension == INDEX_EXTENSION;
    if is_index {
        let index = Index::open(input, import)?;
        let path = sibling(TOKENS_EXTENSION, "its tokens", import)?;
        let tokens = import.open(&path).with_context(|| label(&path))?;
        return index.store(tokens, &label(&path), import);
    }
    let path = sibling(INDEX_EXTENSION, "its index", import)?;
    let index = (import.open(&path)).and_then(|input| Index::open(input, import));
    let stored = index.and_then(|index| index.store(input, "the .bin file", import));
    stored.with_context(|| label(&path))
}

fn sibling(extension: &str, what: &str, import: &Import) -> Result<PathBuf> {
    let path = (import.sibling(extension)?).filter(|_| import.name.extension != extension);
    path.with_context(|| format!("there is no .{extension} file with {what} beside it"))
}

struct Index {
    header: IndexHeader,
    file: SeekableInput,
}

impl Index {
    fn open(input: Input, import: &Import) -> Result<Self> {
        let file = SeekableInput::new(input, import.temp_dir)?;
        let mut start = file.section(0..HEADER_BYTES as u64);
        let header = IndexHeader::parse(start.next_bytes(HEADER_BYTES)?, file.len())?;
        Ok(Self { header, file })
    }

    /// The tokens come last, so that a fault in the rest shows before the long part of the work.
    fn store(&self, tokens: Input, tokens_label: &str, import: &Import) -> Result<()> {
        let array = |range, of| ArrayReader::new(self.file.section(range), of);
        let [lengths, offsets, starts, modes] = self.header.arrays();
        let token_type = self.header.token_type;
        import.destination.name_companions_after_main()?;
        let typing = Typing::Declared(token_type.into());
        let mut entry = import.destination.lists(Role::DATA, typing)?;
        let first_list = entry.next_list();
        self.check_offsets(array(lengths.clone(), I32), array(offsets, I64))?;
        documents::store(array(starts, I64), &self.header, first_list, import)?;
        self.store_modes(array(modes, I8), import)?;
        let tokens = ArrayReader::new(tokens, token_type);
        self.store_sequences(array(lengths, I32), tokens, &mut entry)
            .context(tokens_label.to_owned())?;
        entry.finish()
    }

    /// Offsets are not stored, so they must be those that follow from the lengths.
    fn check_offsets(&self, mut lengths: ArrayReader, mut offsets: ArrayReader) -> Result<()> {
        let width = types::width(self.header.token_type) as i128;
        let mut expected = 0;
        for sequence in 0..self.header.sequence_count {
            let length = types::value_of(lengths.next_word()?, true);
            let offset = types::value_of(offsets.next_word()?, true);
            ensure!(length >= 0, "sequence {sequence} has the length {length}");
            ensure!(
                offset == expected,
                "sequence {sequence} starts at byte {offset}, and those before it end at {expected}; \
                 only sequences that lie end to end are read"
            );
            expected += length * width;
        }
        Ok(())
    }

    fn store_modes(&self, mut modes: ArrayReader, import: &Import) -> Result<()> {
        let (role, count) = (Role::Companion(MODES), self.header.sequence_count);
        // An index without sequences cannot show that it has modes.
        let may_have_modes = count == 0 && import.destination.value_count(role)? > 0;
        if !self.header.has_modes && !may_have_modes {
            return Ok(());
        }
        let spec = EntrySpec::sequence(role, Typing::Declared(I8.into()));
        let mut entry = import.destination.open(spec.per_list_of(Role::DATA))?;
        modes.read_exactly(count, |words| entry.extend(words, I8))?;
        entry.finish()
    }

    fn store_sequences(
        &self,
        mut lengths: ArrayReader,
        mut tokens: ArrayReader,
        entry: &mut Collector,
    ) -> Result<()> {
        for sequence in 0..self.header.sequence_count {
            entry.start_list()?;
            let take = |words: &[u64]| entry.extend(words, self.header.token_type);
            let read = tokens.read_exactly(lengths.next_word()?, take);
            read.with_context(|| format!("sequence {sequence}"))?;
        }
        ensure!(
            tokens.is_at_end()?,
            "more follows the {} tokens that the index counts",
            entry.value_count()
        );
        Ok(())
    }
}
