//! The fuzz targets. Each takes arbitrary bytes, and panics only if the library breaks a promise.

use super::blocks::blocks_of;
use super::disk::{Disk, DiskFailure};
use super::effort::Effort;
use super::model::contents;
use super::reads::try_reads;
use super::samples::SampleStore;
use super::trial::Trial;
use super::untrusted::use_untrusted;
use super::upkeep::{compacted, merged};
use super::workload::{Choices, Operation};
use crate::code::{
    self, AlphabeticCode, BitCursor, Bits, CompactCode, Lengths, MultiplicativeCode, PrefixCode,
    TableCode, TableDecoder,
};
use crate::file::forge;
use crate::testing::Random;
use crate::{IntegerType, Store};

/// Opens and reads the bytes as they are, and as the body of a file whose checksums are right.
pub fn open_bytes(input: &[u8]) {
    use_untrusted(input.to_vec(), Effort::FULL);
    let mut choices = Choices(input);
    let ending = choices.byte();
    let ending = forge::Ending {
        len: (ending % 128).into(),
        is_short: ending >= 128,
    };
    use_untrusted(forge::seal(choices.0, ending), Effort::FULL);
}

/// Changes a valid file anywhere and repairs its checksums, so that the decoders are reached.
pub fn mutated_store(input: &[u8]) {
    let mut choices = Choices(input);
    let (mut body, ending) = forge::unseal(&choices.sample().file);
    let (form, commit_start) = (choices.byte() % 16, choices.byte());
    choices.mutate(&mut body);
    let file = forge::seal(&body, ending);
    let file = match form {
        0 => forge::as_streamed(file),
        1 => forge::as_cut_after_checkpoint(file, commit_start),
        _ => file,
    };
    use_untrusted(file, Effort::of(input));
}

/// Reads a sample's block with a changed model, or takes the bytes themselves for a model or for the
/// block.
pub fn model_bytes(input: &[u8]) {
    let mut choices = Choices(input);
    let (mut block, probe) = (choices.block().clone(), choices.probe());
    let index = usize::from(choices.byte()) % block.models.len().max(1);
    match (block.models.get_mut(index), choices.byte() % 4) {
        (None, _) | (_, 3) => block.bytes = choices.0.to_vec(),
        (Some(model), 2) => *model = choices.0.to_vec(),
        (Some(model), _) => choices.mutate(model),
    }
    block.assert_reads_agree(probe, Effort::of(input));
}

/// Saves a code of [`crate::code`], changes it behind a repaired checksum, and uses what loads.
pub fn saved_code(input: &[u8]) {
    let mut choices = Choices(input);
    let counts = choices.keys(IntegerType::U32.into(), 300);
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

/// Changes a block, and reads it with the fast and the portable kernels. It is any of a sample, or now
/// and then the first of a new batch, which takes far longer to encode than to read.
pub fn kernels(input: &[u8]) {
    let (mut choices, effort) = (Choices(input), Effort::of(input));
    let probe = choices.probe();
    let mut block = if choices.byte().is_multiple_of(4) && effort.is_one_in(8) {
        let (options, few_values) = choices.options();
        let operations = [
            choices.operation(effort.allows(few_values, 5_000)),
            Operation::Commit,
        ];
        let store = SampleStore::written_by(&options, &operations).store();
        let Some(block) = store.snapshot.entries().iter().flat_map(blocks_of).next() else {
            return;
        };
        assert!(block.assert_reads_agree(probe, effort));
        block
    } else {
        choices.block().clone()
    };
    choices.mutate(&mut block.bytes);
    block.assert_reads_agree(probe, effort);
}

/// Writes long entries in one commit, and reads them back in every way.
pub fn round_trip(input: &[u8]) {
    // Some encodings need entries that are long in every way at once, so one effort sets all sizes.
    let (mut choices, effort) = (Choices(input), Effort::of(input));
    let (options, few_values) = choices.options();
    let changes = (choices.operations_with_edits(effort.allows(few_values / 4, u16::MAX.into())))
        .filter(|operation| matches!(operation, Operation::Change(_)))
        .map(|operation| operation.with_lists_up_to(effort.allows(4, 64)))
        .take(effort.allows(1, 8) as usize);
    let operations = Vec::from_iter(changes.chain([Operation::Commit]));
    let SampleStore { file, model } = SampleStore::written_by(&options, &operations);
    try_reads(&Store::from_bytes(file).unwrap(), &model, &mut |read| {
        assert!(read.unwrap())
    });
}

/// Describes small entries at random, in a file or a stream, and checks which commits and merges are refused.
pub fn descriptions(input: &[u8]) {
    super::descriptions::run(input);
}

/// Runs calls to a writer on a disk that fails once, and cuts the power at steps of that. Then merges
/// and compacts the result. Some inputs also unite and reorder graphs or indexes.
pub fn operations(input: &[u8]) {
    if input.last().is_some_and(|byte| byte % 16 == 15) {
        super::renumbering::run(input);
    }
    let (mut choices, [values, lists, calls, crashes]) = (Choices(input), Effort::several(input));
    let (options, few_values) = choices.options();
    let disk = Disk::default();
    let failure = choices.one_of(&[DiskFailure::Once, DiskFailure::Full, DiskFailure::Killed]);
    disk.fail_at(choices.byte().into(), failure);
    let operations = Vec::from_iter(
        choices
            .operations_with_edits(values.allows(few_values / 8, 100))
            .map(|operation| operation.with_lists_up_to(lists.allows(2, 64)))
            .take(calls.allows(3, 24) as usize),
    );
    let trial = Trial::run(disk, &options, &operations);
    let events = trial.disk.events();
    // The checksum is inverted, so that the crashes do not reuse the numbers that gave the efforts.
    let mut random = Random::new(!u64::from(crc32fast::hash(input)));
    for _ in 0..crashes.allows(1, 1 + events.len() as u32) {
        let count = random.below(1 + events.len() as u64) as usize;
        trial.crash(&events[..count], &mut random).unwrap();
    }

    // Only long histories are merged, since most short ones have committed nothing.
    let Some(file) = trial.disk.file().filter(|_| calls.is_one_in(8)) else {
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
