//! A reader's file, watched for other programs that overwrite or shorten it.
//!
//! Our own writers only append and change the slots. `docs/durability.md` says what is noticed.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::commit::Commit;
use super::header::{COMMIT_SLOT, HEADER_BYTES, Header, INTENT_SLOT};
use super::slot::{Head, MAX_ENDING_BYTES, Slot};
use super::source::{Source, read_vec};
use crate::os::Map;

const WORD_BYTES: usize = 8;
const AFTER_HEADER: usize = HEADER_BYTES as usize;
/// The end of the commit slot, which has the slot's checksum.
const SLOT_WORD: usize = AFTER_HEADER - WORD_BYTES;
/// No block, model, page or part starts with so many zeros.
const LONGEST_BLANK_START: usize = 64;

#[cold]
fn changed() -> io::Error {
    io::Error::new(
        ErrorKind::StaleNetworkFileHandle,
        "the store's file was overwritten, cut short or lost while it was open; open it again",
    )
}

/// A mapped file. Its blocks are checked only once, so every read must end with [`Self::check`].
pub(super) struct MappedFile {
    map: Map,
    head: Head,
    /// Where the commit ends.
    end: usize,
    /// What [`fixed_words`] gave when the file was opened.
    fixed: [u64; 4],
    /// The word at [`SLOT_WORD`] for the last commit that is known to follow ours.
    slot_word: AtomicU64,
}

/// Words that no commit changes: the first after the header, and the checksum that ends the commit.
#[inline(always)]
fn fixed_words(map: &Map, end: usize) -> [u64; 4] {
    let first = |number| map.word(AFTER_HEADER + number * WORD_BYTES);
    [first(0), first(1), first(2), map.word(end - WORD_BYTES)]
}

impl MappedFile {
    /// Fails if the file cannot be mapped safely. `earlier` is a sound map of the same file, with
    /// which this one may come to share a cache.
    pub(super) fn new(file: &File, commit: &Commit, earlier: Option<&Self>) -> io::Result<Self> {
        if ends_with_foreign_commit(file, commit)? {
            return Err(ErrorKind::Unsupported.into());
        }
        let twin = earlier.map(|earlier| &earlier.map);
        let map = Map::new(file, commit.file_bytes, commit.head.end(), twin)?;
        let end = commit.head.end() as usize;
        Ok(Self {
            fixed: fixed_words(&map, end),
            slot_word: commit.header.last_word().into(),
            head: commit.head,
            end,
            map,
        })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.map.bytes()[..self.end]
    }

    pub(super) fn fetch(&self, range: Range<u64>) {
        self.map.fetch(range.start..range.end.min(self.end as u64));
    }

    /// Fails unless all that has been read so far came from the file as it was opened.
    #[inline(always)]
    pub(super) fn check(&self) -> io::Result<()> {
        match self.has_fixed_words() && self.map.word(SLOT_WORD) == self.slot_word.load(Relaxed) {
            true => Ok(()),
            false => self.check_new_slot(),
        }
    }

    #[inline(always)]
    fn has_fixed_words(&self) -> bool {
        self.map.is_sound() && {
            let words = fixed_words(&self.map, self.end).into_iter();
            (words.zip(self.fixed)).all(|(word, fixed)| word == fixed)
        }
    }

    /// The slot changes with each commit, but also when an overwrite begins. An overwrite passes the
    /// end of our commit before it reaches the end of its own, so the fixed words are looked at last.
    #[cold]
    fn check_new_slot(&self) -> io::Result<()> {
        let header = Header::settled(|| {
            let words = (0..AFTER_HEADER).step_by(WORD_BYTES);
            Ok(Vec::from_iter(
                words.flat_map(|at| self.map.word(at).to_ne_bytes()),
            ))
        })?;
        // The first writer of a store in one pass may tear the commit slot before the intent slot names a commit.
        let is_resuming = |head| head == Head::AT_END && header.slot(COMMIT_SLOT) == Slot::Torn;
        let is_ours = |head| head == self.head || is_resuming(head) || self.has_grown_to(head);
        if header.head().is_ok_and(is_ours) && self.has_fixed_words() {
            self.slot_word.store(header.last_word(), Relaxed);
            return Ok(());
        }
        self.map.set_broken();
        Err(changed())
    }

    /// Whether the file has gone on from our commit to `head`, as far as the map can show.
    fn has_grown_to(&self, head: Head) -> bool {
        let bytes = self.map.bytes();
        if head.catalog.offset < self.end as u64 {
            return false;
        }
        if head.end() <= bytes.len() as u64 {
            return bytes[..head.end() as usize].ends_with(&head.trailer());
        }
        // Unless the file has grown, touching the map's last page breaks the map. The file may also
        // have grown by zeros, to make room for a copy.
        self.map.word(bytes.len() - WORD_BYTES);
        bytes[self.end..][..LONGEST_BLANK_START] != [0; LONGEST_BLANK_START]
    }
}

/// Whether `commit` was written over the start of a longer store. If that store were written back,
/// the end that is left of it would make the overwrite look like a finished commit.
fn ends_with_foreign_commit(file: &File, commit: &Commit) -> io::Result<bool> {
    let size = commit.file_bytes;
    let start = size.saturating_sub(MAX_ENDING_BYTES).max(commit.head.end());
    let bytes = read_vec(file, start, (size - start) as usize)?;
    let Some(last) = Head::ending(&bytes, size) else {
        return Ok(false);
    };
    let intended = Header::read(file, size)?.slot(INTENT_SLOT);
    Ok(!matches!(intended, Slot::Valid(head) if head.end() >= last.end()))
}

/// A file that is not mapped. Checksums keep wrong values out, so this only tells a change from damage.
pub(super) struct CopiedFile {
    file: File,
    last_word_at: u64,
    last_word: Vec<u8>,
}

impl CopiedFile {
    pub(super) fn new(file: File, commit: &Commit) -> io::Result<Self> {
        let last_word_at = commit.head.end() - WORD_BYTES as u64;
        Ok(Self {
            last_word: read_vec(&file, last_word_at, WORD_BYTES)?,
            last_word_at,
            file,
        })
    }
}

impl Source for CopiedFile {
    fn size(&self) -> io::Result<u64> {
        match read_vec(self, self.last_word_at, WORD_BYTES)? == self.last_word {
            true => self.file.size(),
            false => Err(changed()),
        }
    }

    fn gap_bytes(&self) -> u64 {
        self.file.gap_bytes()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match self.file.read_exact_at(buffer, offset) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(changed()),
            outcome => outcome,
        }
    }
}
