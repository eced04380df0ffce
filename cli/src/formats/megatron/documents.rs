//! Which sequences make a document.
//!
//! An index gives the sequence at which each document starts. A store keeps the differences, since
//! those stay true when shards are appended or merged.
//!
//! Some tools leave the last sequences of an index in no document. Their number is kept negated. If
//! a shard follows, they join its first document, as they do in Megatron's own merge.

use anyhow::{Result, ensure};
use huffstore::IntegerType::I64;

use super::header::IndexHeader;
use crate::basics::array::ArrayReader;
use crate::basics::import::Import;
use crate::basics::stores::EntryReader;
use crate::basics::terminal::counted;
use crate::basics::values::{Role, Typing, types};

const SIZES: &str = "sequences-per-document";

/// Stores the document `starts` of an index, whose sequences follow `first_list` older lists.
pub fn store(
    mut starts: ArrayReader,
    header: &IndexHeader,
    first_list: u64,
    import: &Import,
) -> Result<()> {
    let (role, sequences) = (Role::Companion(SIZES), header.sequence_count);
    let has_sizes = import.destination.value_count(role)? > 0;
    let mut sizes = import
        .destination
        .sequence(role, Typing::Declared(I64.into()))?;
    if !has_sizes && first_list > 0 {
        import.note("each list that the entry had is taken for a document".to_owned());
        (0..first_list).try_for_each(|_| sizes.push(1))?;
    }
    ensure!(
        header.start_count > 0 && starts.next_word()? == 0,
        "its first document does not start at sequence 0"
    );
    let mut start = 0;
    for document in 0..header.start_count - 1 {
        let end = starts.next_word()?;
        ensure!(
            (start..=sequences).contains(&end),
            "document {document} runs from sequence {start} to {}, and there are {sequences}",
            end.cast_signed()
        );
        sizes.push((end - start).into())?;
        start = end;
    }
    if start < sequences {
        let loose = counted(sequences - start, "sequence");
        import.note(format!("no document holds its last {loose}"));
        sizes.push(-i128::from(sequences - start))?;
    }
    sizes.finish()
}

/// The documents of an entry that is to be written.
pub struct Documents<'a> {
    /// `None` if each list is a document.
    sizes: Option<EntryReader<'a>>,
    pub count: u64,
}

impl<'a> Documents<'a> {
    pub fn of(lists: &EntryReader<'a>) -> Result<Self> {
        let one_a_list = Self {
            sizes: None,
            count: lists.len(),
        };
        let Some(sizes) = lists.companion(Role::DEFAULT_NAME, SIZES) else {
            return Ok(one_a_list);
        };
        let (mut count, mut covered, mut are_all_one) = (0, 0, true);
        for_each_size(&sizes, |size| {
            count += u64::from(size >= 0);
            covered += size.unsigned_abs();
            are_all_one &= size == 1;
            Ok(())
        })?;
        // Lists from another format may lie anywhere among those that came with documents. That
        // leaves no doubt only if every document is one list.
        if are_all_one && count <= lists.len() {
            return Ok(one_a_list);
        }
        ensure!(
            covered == lists.len().into(),
            "the documents in {:?} hold {covered} sequences, and the entry has {} lists; \
             to make each list a document, unpack it as text-lists and pack that anew",
            sizes.info().name(),
            lists.len()
        );
        let sizes = Some(sizes);
        Ok(Self { sizes, count })
    }

    /// Gives `take` the start of each document, and then the end of the last.
    pub fn for_each_start(&self, mut take: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let Some(sizes) = &self.sizes else {
            return (0..=self.count).try_for_each(take);
        };
        let mut end = 0;
        take(end)?;
        for_each_size(sizes, |size| {
            end += size.unsigned_abs() as u64;
            if size >= 0 { take(end) } else { Ok(()) }
        })
    }
}

fn for_each_size(sizes: &EntryReader, mut take: impl FnMut(i128) -> Result<()>) -> Result<()> {
    let signed = sizes.is_signed();
    sizes.read_values(0..sizes.len(), &mut |words| {
        (words.iter()).try_for_each(|&word| take(types::value_of(word, signed)))
    })
}
