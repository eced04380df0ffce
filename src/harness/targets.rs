//! The fuzz targets. Each takes arbitrary bytes, and panics only if the library breaks a promise.

use super::disk::{Disk, Failure};
use super::model::{Contents, contents, with_type};
use super::reads::try_reads;
use super::samples::Sample;
use super::trial::Trial;
use super::workload::{Choices, Operation};
use crate::block::assert_reads_agree;
use crate::code::{
    self, AlphabeticCode, BitCursor, Bits, CompactCode, Lengths, MultiplicativeCode, PrefixCode,
    TableCode, TableDecoder,
};
use crate::file::{Entry, IndexedBlock, Region, Salvage, forge};
use crate::integer::Keyed;
use crate::store::{compact_into, merge_into, recover_into};
use crate::{
    EntryInfo, Error, IntegerType, Preset, Recovery, Result, Source, Store, StoreOptions,
    WriterOptions,
};

/// Stores that claim more values and lists than this are not read whole, to keep each run short.
const MAX_WHOLE_READ: u64 = 1 << 18;

/// Opens and reads the bytes as they are, and as the body of a file whose checksums are right.
pub fn open_bytes(input: &[u8]) {
    use_untrusted(input.to_vec());
    let mut choices = Choices(input);
    let ending = choices.byte();
    let ending = forge::Ending {
        len: (ending % 128).into(),
        is_short: ending >= 128,
    };
    use_untrusted(forge::seal(choices.0, ending));
}

/// Changes a valid file anywhere and repairs its checksums, so that the decoders are reached.
pub fn mutated_store(input: &[u8]) {
    let mut choices = Choices(input);
    let sample = choices.sample();
    let (mut body, ending) = forge::unseal(&sample.file);
    let form = choices.byte() % 16;
    choices.mutate(&mut body);
    let file = forge::seal(&body, ending);
    use_untrusted(match form {
        0 => forge::as_streamed(file),
        1 => forge::as_cut_after_checkpoint(file, choices.byte()),
        _ => file,
    });
}

/// The bytes of a valid block, and those of its shared models.
fn bytes_of(entry: &Entry, block: &IndexedBlock) -> (Vec<u8>, Vec<Vec<u8>>) {
    let read = |&model| {
        entry
            .checked_bytes(0, model, Region::Model)
            .unwrap()
            .to_vec()
    };
    let models = block.record.models.iter().map(read).collect();
    let bytes = entry.checked_bytes(0, block.record.extent, Region::Block);
    (bytes.unwrap().to_vec(), models)
}

/// Reads a sample's blocks with a changed model, and takes the bytes themselves for a model and for
/// a block.
pub fn model_bytes(input: &[u8]) {
    let mut choices = Choices(input);
    let store = choices.sample().store();
    for entry in store.snapshot.entries().iter().take(2) {
        for block in entry.blocks().take(2).map(Result::unwrap) {
            let (shape, is_lists) = (block.place.shape, entry.info().is_lists());
            let (block, mut models) = bytes_of(entry, &block);
            assert_reads_agree(choices.0, shape, is_lists, &models);
            if let Some(changed) = input.len().checked_rem(models.len()) {
                Choices(choices.0).mutate(&mut models[changed]);
                assert_reads_agree(&block, shape, is_lists, &models);
                models[changed] = choices.0.to_vec();
                assert_reads_agree(&block, shape, is_lists, &models);
            }
        }
    }
}

/// Saves a code of [`crate::code`], changes it behind a repaired checksum, and uses what loads.
pub fn saved_code(input: &[u8]) {
    let mut choices = Choices(input);
    let counts = choices.keys(IntegerType::U32, 300);
    let kind = choices.byte();
    let saved = Lengths::huffman(&counts).and_then(|lengths| {
        use TableDecoder::*;
        Ok(match kind % 6 {
            0 => CompactCode::new(&lengths).to_bytes(),
            1 => AlphabeticCode::new(&counts)?.to_bytes(),
            2 => MultiplicativeCode::new(&counts, 1.75)?.to_bytes(),
            3 => TableCode::new(&lengths, Sequential).to_bytes(),
            4 => TableCode::new(&lengths, StartTable).to_bytes(),
            _ => TableCode::new(&lengths, SymbolTable).to_bytes(),
        })
    });
    let Ok(mut bytes) = saved else { return };
    bytes.truncate(bytes.len() - size_of::<u32>());
    bytes.resize(
        bytes
            .len()
            .saturating_add_signed((choices.byte() as i8 / 16).into()),
        0,
    );
    choices.mutate(&mut bytes);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());

    let Ok(code) = code::from_bytes(&bytes) else {
        return;
    };
    let mut cursor = BitCursor::new(input);
    let symbols = Vec::from_iter((0..200).map_while(|_| code.decode_one(&mut cursor).ok()));
    let (mut bits, mut decoded) = (Bits::new(), vec![0; symbols.len()]);
    code.encode(&symbols, &mut bits).unwrap();
    let reloaded = code::from_bytes(&code.to_bytes()).unwrap();
    reloaded.decode(&mut bits.cursor(), &mut decoded).unwrap();
    assert_eq!(decoded, symbols);
}

/// Changes a block, and reads it with the fast and the portable kernels. It is the first of a new
/// batch, or any of a sample, since few batches get the rarer layouts.
pub fn kernels(input: &[u8]) {
    let mut choices = Choices(input);
    let (store, skipped): (_, usize) = if choices.byte().is_multiple_of(4) {
        let options = choices.options();
        let operations = [choices.operation(5_000), Operation::Commit];
        (Sample::written_by(&options, &operations).store(), 0)
    } else {
        (choices.small_sample().store(), choices.byte().into())
    };
    for entry in store.snapshot.entries() {
        let skipped = skipped % entry.info().block_count().max(1) as usize;
        for block in entry.blocks().skip(skipped).take(1).map(Result::unwrap) {
            let (shape, is_lists) = (block.place.shape, entry.info().is_lists());
            let (mut block, models) = bytes_of(entry, &block);
            assert!(assert_reads_agree(&block, shape, is_lists, &models).is_some());
            choices.mutate(&mut block);
            assert_reads_agree(&block, shape, is_lists, &models);
        }
    }
}

/// Writes long entries in one commit, and reads them back in every way.
pub fn round_trip(input: &[u8]) {
    let mut choices = Choices(input);
    let options = choices.options();
    let mut operations = choices.operations(u16::MAX.into());
    operations.retain(|operation| matches!(operation, Operation::Change(_)));
    operations.truncate(8);
    operations.push(Operation::Commit);
    let Sample { file, model } = Sample::written_by(&options, &operations);
    try_reads(&Store::from_bytes(file).unwrap(), &model, &mut |read| {
        assert!(read.unwrap())
    });
}

/// Runs calls to a writer on a disk that fails once and loses power at every step. Then merges and
/// compacts the result.
pub fn operations(input: &[u8]) {
    let mut choices = Choices(input);
    let options = choices.options();
    let disk = Disk::default();
    let failure = choices.one_of(&[Failure::Once, Failure::Full, Failure::Killed]);
    disk.fail_at(choices.byte().into(), failure);
    let mut operations = choices.operations(100);
    operations.truncate(24);
    let trial = Trial::run(disk, &options, &operations);
    trial.crash_everywhere(&trial.disk.events(), 1).unwrap();

    let Some(file) = trial.disk.file() else {
        return;
    };
    let store = Store::from_bytes(file).unwrap();
    let mut model = contents(&store).unwrap();
    for (entry, lists) in store.entries().zip(model.values_mut()) {
        if entry.is_lists() {
            lists.extend_from_within(..);
        } else {
            lists[0].extend_from_within(..);
        }
    }
    let merged = merged(&[store.clone(), store]).unwrap();
    for store in [compacted(&merged).unwrap(), merged] {
        assert!(store.verify().unwrap().is_intact());
        try_reads(&store, &model, &mut |read| assert!(read.unwrap()));
    }
}

/// Does all that a user might with a file from a stranger. Any read may fail, but what verifies
/// must read the same in every way, and what is recovered must verify.
pub(super) fn use_untrusted(file: Vec<u8>) {
    let options = StoreOptions::new().cache_bytes(1 << 20);
    // Reading ahead starts threads, which would slow most runs down for little.
    let opened = match crc32fast::hash(&file) % 16 {
        1 => options.from_source(Slow(file.clone())),
        _ => options.from_bytes(file.clone()),
    };
    let Ok(store) = opened else {
        return recover_untrusted(file);
    };
    try_reads(&store, &Contents::new(), &mut |read| {
        assert!(!matches!(read, Err(Error::Io(_))), "{read:?}");
    });
    let _ = store.space();
    if !is_small(store.entries()) {
        return;
    }
    append_to_untrusted(&file, &store);
    let whole = contents(&store);
    match store.verify() {
        Ok(found) if found.is_intact() => {
            let merged = merged(std::slice::from_ref(&store)).unwrap();
            let whole = whole.unwrap();
            try_reads(&store, &whole, &mut |read| assert!(read.unwrap()));
            assert!(contents(&merged).unwrap() == whole);
        }
        Ok(_) => recover_untrusted(file),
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
    let keys = (0..len).map(|at| least + at * at % 11 + at % 64 / 63 * 90);
    let disk = Disk::holding(file.to_vec());
    with_type!(entry.integer_type(), T => {
        let values = Vec::from_iter(keys.map(T::from_key));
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
        assert!(read == values);
    });
}

/// A file may have no catalog left to find. Once one is found, the rest must be saved.
fn recover_untrusted(file: Vec<u8>) {
    let disk = Disk::holding(file);
    match Salvage::of(disk.clone()) {
        Ok(salvage) if is_small(salvage.entries.iter().map(Entry::info)) => match recovered(disk) {
            Ok((_, saved)) => assert!(saved.verify().unwrap().is_intact()),
            Err(error) => assert!(matches!(error, Error::Newer { .. }), "{error}"),
        },
        found => assert!(!matches!(found, Err(Error::Io(_)))),
    }
}

fn is_small<'a>(entries: impl Iterator<Item = &'a EntryInfo>) -> bool {
    let sizes = entries.flat_map(|entry| [entry.value_count(), entry.list_count()]);
    sizes.fold(0, u64::saturating_add) <= MAX_WHOLE_READ
}

fn new_store<R>(write: impl FnOnce(Disk) -> Result<R>) -> Result<(R, Store)> {
    let disk = Disk::default();
    let result = write(disk.clone())?;
    Ok((result, Store::from_bytes(disk.file().unwrap()).unwrap()))
}

fn merged(stores: &[Store]) -> Result<Store> {
    Ok(new_store(|disk| merge_into(stores, Box::new(disk), &WriterOptions::new(), drop))?.1)
}

pub(super) fn compacted(store: &Store) -> Result<Store> {
    Ok(new_store(|disk| {
        compact_into(store, WriterOptions::new().create_in(Box::new(disk))?, drop)
    })?
    .1)
}

pub(super) fn recovered(damaged: impl Source) -> Result<(Recovery, Store)> {
    let salvage = Salvage::of(damaged)?;
    let options = WriterOptions::new().preset(Preset::Fast);
    new_store(|disk| recover_into(salvage, options.create_in(Box::new(disk))?, drop))
}
