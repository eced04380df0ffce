//! All that a user might do with a file from a stranger.

use super::disk::Disk;
use super::effort::Effort;
use super::model::{Expected, contents, keys};
use super::reads::try_reads;
use super::upkeep::{merged, recovered};
use crate::file::{Entry, Salvage};
use crate::integer::Keyed;
use crate::{EntryInfo, Error, Source, Store, StoreOptions, WriterOptions, with_value_type};

/// Stores that claim more values and lists than this are never read whole.
const MAX_WHOLE_READ: u32 = 1 << 18;
/// Up to these sizes a store is always read whole, or encoded again. Larger ones take more effort.
const QUICKLY_READ: u32 = 1 << 11;
const QUICKLY_ENCODED: u32 = 1 << 7;

/// Any read may fail, but what verifies must read the same in every way, and what is recovered must
/// verify.
pub(super) fn use_untrusted(file: Vec<u8>, effort: Effort) {
    let placeholders = file.len().is_multiple_of(2);
    let options = StoreOptions::new()
        .cache_bytes(1 << 20)
        .placeholders(placeholders);
    // Reading ahead starts threads, which would slow most runs down for little.
    let opened = match crc32fast::hash(&file) % 16 {
        1 if effort.is_one_in(4) => options.from_source(Slow(file.clone())),
        _ => options.from_bytes(file.clone()),
    };
    let Ok(store) = opened else {
        return recover_untrusted(file, effort);
    };
    // These come first, since only a store that has not been read yet decodes in place.
    try_reads(&store, &Expected::new(), &mut |read| {
        assert!(!matches!(read, Err(Error::Io(_))), "{read:?}");
    });
    let _ = store.space();
    if size_of_all(store.entries()) > effort.allows(QUICKLY_READ, MAX_WHOLE_READ) {
        return;
    }
    if effort.is_one_in(4) {
        append_to_untrusted(&file, &store);
        super::renumbering::renumber_untrusted(&store);
    }
    let whole = contents(&store);
    match store.verify() {
        Ok(found) if found.is_intact() || placeholders && found.damage.is_empty() => {
            let whole = whole.unwrap();
            try_reads(&store, &whole, &mut |read| assert!(read.unwrap()));
            let merged = merged(std::slice::from_ref(&store)).unwrap();
            assert!(contents(&merged).unwrap() == whole && merged.losses().eq(store.losses()));
        }
        Ok(_) => recover_untrusted(file, effort),
        Err(error) => assert!(matches!(error, Error::Newer { .. }), "{error}"),
    }
}

/// A source that is read ahead, as the provided methods have it.
struct Slow(Vec<u8>);

impl Source for Slow {
    fn size(&self) -> std::io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> std::io::Result<()> {
        std::io::Read::read_exact(
            &mut self.0.get(offset as usize..).unwrap_or_default(),
            buffer,
        )
    }
}

/// A writer reuses the file's models. Whatever those are, what it commits must read back.
fn append_to_untrusted(file: &[u8], store: &Store) {
    let Some(entry) = store
        .entries()
        .nth(file.len() % store.entries().len().max(1))
    else {
        return;
    };
    // One file in eight gets a long batch, since that takes far longer than all the reads.
    let hash = crc32fast::hash(file);
    let len = if hash.is_multiple_of(8) { 4_200 } else { 40 };
    let least = entry.integer_type().key_of_zero();
    let added = (0..len).map(|at| least + at * at % 11 + at % 64 / 63 * 90);
    let disk = Disk::holding(file.to_vec());
    with_value_type!(entry.value_type(), T => {
        let values = Vec::from_iter(added.map(T::from_key));
        let appended = WriterOptions::new().threads(1).open_in(disk.clone()).and_then(|mut writer| {
            match entry.is_lists() {
                true => writer.lists(entry.name())?.push(&values).map(drop)?,
                false => writer.sequence(entry.name())?.extend_from_slice(&values)?,
            }
            writer.commit()
        });
        if appended.is_err() {
            return;
        }
        let (store, mut read) = (Store::from_bytes(disk.file().unwrap()).unwrap(), values.clone());
        read.fill(T::default());
        let outcome = match entry.is_lists() {
            true => (store.lists(entry.name()).unwrap()).read_into(entry.list_count(), &mut read),
            false => (store.sequence(entry.name()).unwrap()).read_into(entry.value_count(), &mut read),
        };
        outcome.unwrap();
        assert!(keys(&read) == keys(&values));
    });
}

/// A file may have no catalog left to find. Once one is found, the rest must be saved.
fn recover_untrusted(file: Vec<u8>, effort: Effort) {
    let (disk, most) = (
        Disk::holding(file),
        effort.allows(QUICKLY_ENCODED, MAX_WHOLE_READ),
    );
    match Salvage::of(disk.clone()) {
        Ok(salvage) if size_of_all(salvage.entries.iter().map(Entry::info)) <= most => {
            match recovered(disk) {
                Ok((_, saved)) => assert_eq!(saved.verify().unwrap().damage, []),
                Err(error) => assert!(matches!(error, Error::Newer { .. }), "{error}"),
            }
        }
        found => assert!(!matches!(found, Err(Error::Io(_)))),
    }
}

/// How many values and lists `entries` claim to have.
fn size_of_all<'a>(entries: impl Iterator<Item = &'a EntryInfo>) -> u64 {
    let sizes = entries.flat_map(|entry| [entry.value_count(), entry.list_count()]);
    sizes.fold(0, u64::saturating_add)
}
