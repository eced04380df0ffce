//! Every flipped bit and every cut.

use std::io;
use std::ops::Range;

use crate::block::is_format_1;
use crate::file::forge;
use crate::harness::disk::{Disk, DiskFailure};
use crate::harness::effort::Effort;
use crate::harness::model::{Expected, contents};
use crate::harness::reads::try_reads;
use crate::harness::samples::{
    DESCRIBED, FORMAT_1, JOURNAL, MIXED, RECOVERED, SampleStore, samples,
};
use crate::harness::untrusted::use_untrusted;
use crate::harness::upkeep::recovered;
use crate::harness::workload::{random_operations, short_commits};
use crate::testing::BLOCK_CHOICES;
use crate::{Error, Loss, Recovery, Source, Store, StoreOptions, Unit, WriterOptions};

fn flipped(file: &[u8], bit: usize) -> Vec<u8> {
    let mut file = file.to_vec();
    file[bit / 8] ^= 1 << (bit % 8);
    file
}

fn opened(file: Vec<u8>) -> Result<Store, Error> {
    StoreOptions::new().placeholders(true).from_bytes(file)
}

/// One bit of each byte, for the checks that cost more.
fn some_bits(len: usize) -> impl Iterator<Item = usize> {
    (0..len).map(|byte| 8 * byte + byte * 3 % 8)
}

#[test]
fn the_samples_have_every_block_choice() {
    let covered = Vec::from_iter(samples().iter().flat_map(SampleStore::block_choices));
    for choice in BLOCK_CHOICES {
        assert!(covered.contains(&choice), "no sample has {choice:?}");
    }
}

#[test]
fn the_samples_have_tails_and_both_formats() {
    let blocks = |sample: usize, name| {
        let store = samples()[sample].store();
        let entry = store.snapshot.entry(name).unwrap();
        Vec::from_iter(entry.blocks().map(|block| block.unwrap().record))
    };
    let formats = |sample: usize| {
        let starts = blocks(sample, "postings")
            .into_iter()
            .map(|block| block.extent.offset as usize);
        let mut formats =
            Vec::from_iter(starts.map(|at| is_format_1(&samples()[sample].file[at..])));
        formats.dedup();
        formats
    };
    assert_eq!(
        (formats(FORMAT_1), formats(MIXED)),
        (vec![true], vec![true, false])
    );

    let recovered = samples()[RECOVERED].store();
    assert!(recovered.losses().count() == 2 && recovered.may_lack_commits());

    let store = samples()[JOURNAL].store();
    assert!(store.entries().all(|entry| entry.root_counts().blocks == 1));
    // The last block has a value that the trained model has not seen, so that is a literal.
    let mut earlier = blocks(JOURNAL, "sequence");
    let last = earlier.pop().unwrap();
    assert!(last.models.len() == 1 && earlier.iter().any(|block| block.models == last.models));
}

#[test]
fn a_flipped_bit_is_noticed_unless_its_byte_is_unused() {
    for SampleStore { file, model } in samples() {
        let mut unnoticed = 0;
        for bit in 0..8 * file.len() {
            match opened(flipped(file, bit)) {
                Ok(store) if store.verify().unwrap().damage.is_empty() => {
                    assert!(contents(&store).unwrap() == *model);
                    unnoticed += 1;
                }
                Ok(_) | Err(Error::Damaged(_)) => {}
                Err(error) => panic!("bit {bit}: {error}"),
            }
        }
        let space = Store::from_bytes(file.clone()).unwrap().space().unwrap();
        assert_eq!(unnoticed, 8 * space.unused);
    }
}

#[test]
fn after_a_flipped_bit_every_read_is_right_or_an_error() {
    for SampleStore { file, model } in samples() {
        for bit in some_bits(file.len()) {
            let Ok(store) = opened(flipped(file, bit)) else {
                continue;
            };
            assert!(store.entries().map(|entry| entry.name()).eq(model.keys()));
            try_reads(&store, model, &mut |read| {
                assert!(
                    matches!(read, Ok(true) | Err(Error::Damaged(_))),
                    "bit {bit}: {read:?}"
                );
            });
        }
    }
}

#[test]
fn a_file_cut_at_any_length_is_refused() {
    for SampleStore { file, .. } in samples() {
        assert!(matches!(Store::from_bytes([]), Err(Error::NotAStore)));
        for len in 1..file.len() {
            let opened = Store::from_bytes(file[..len].to_vec());
            assert!(matches!(opened, Err(Error::Damaged(_))), "{len}");
        }
    }
}

#[test]
fn behind_repaired_checksums_a_flipped_bit_does_no_harm() {
    for SampleStore { file, .. } in samples() {
        let (body, ending) = forge::unseal(file);
        // The first 16 bytes have the version.
        assert!(forge::seal(&body, ending)[16..] == file[16..]);
        for bit in some_bits(body.len()) {
            let forged = forge::seal(&flipped(&body, bit), ending);
            use_untrusted(forged, Effort::FULL);
        }
    }
}

#[test]
fn a_store_from_a_stream_never_opens_cut_or_damaged() {
    let SampleStore { file, model } = SampleStore::written_by(
        &WriterOptions::new().metadata("a", "b"),
        &short_commits(1, 60),
    );
    let file = forge::as_streamed(file);
    assert!(contents(&Store::from_bytes(file.clone()).unwrap()).unwrap() == model);
    let cuts = (1..file.len()).map(|len| file[..len].to_vec());
    for broken in cuts.chain((0..8 * file.len()).map(|bit| flipped(&file, bit))) {
        match Store::from_bytes(broken).and_then(|store| store.verify()) {
            Ok(found) => assert!(!found.is_intact()),
            Err(error) => assert!(matches!(error, Error::Damaged(_)), "{error}"),
        }
    }
}

#[test]
fn a_forged_checkpoint_does_no_harm() {
    let (body, ending) = forge::unseal(&samples()[0].file);
    for bit in some_bits(body.len()).skip(body.len() - ending.len) {
        let file = forge::seal(&flipped(&body, bit), ending);
        use_untrusted(
            forge::as_cut_after_checkpoint(file, bit as u8),
            Effort::FULL,
        );
    }
}

/// The model with the placeholders that `recovery` reports.
fn with_losses(model: &Expected, recovery: &Recovery, store: &Store) -> Expected {
    let mut model = model.clone();
    for loss in &recovery.losses {
        let lists = model.get_mut(&loss.entry).unwrap();
        let range = loss.range.start as usize..loss.range.end as usize;
        let zero = store
            .entry(&loss.entry)
            .unwrap()
            .integer_type()
            .key_of_zero();
        match loss.unit {
            Unit::List => lists[range].fill(Vec::new()),
            _ => lists[0][range].fill(zero),
        }
    }
    model
}

#[test]
fn recovery_changes_exactly_what_it_reports() {
    for sample in [0, JOURNAL, FORMAT_1, MIXED, DESCRIBED] {
        check_recoveries(&samples()[sample]);
    }
}

fn check_recoveries(SampleStore { file, model }: &SampleStore) {
    let (mut complete, mut partial, mut earlier) = (0, 0, 0);
    for bit in some_bits(file.len()) {
        let (recovery, saved) = recovered(Disk::holding(flipped(file, bit))).unwrap();
        if recovery.is_last_commit {
            assert!(contents(&saved).unwrap() == with_losses(model, &recovery, &saved));
        }
        assert!(recovery.is_complete() || !recovery.damage.is_empty());
        complete += usize::from(recovery.is_complete());
        partial += usize::from(!recovery.losses.is_empty());
        earlier += usize::from(!recovery.is_last_commit);
    }
    assert!(complete > 0 && partial > 0 && earlier > 0);
}

/// The store after each of `count` commits, of which the first and every 128th are full.
fn history(count: usize) -> Vec<SampleStore> {
    let operations = short_commits(count as u64, 60);
    let ends = (1..=count).map(|commits| commits * operations.len() / count);
    ends.map(|end| SampleStore::written_by(&WriterOptions::new(), &operations[..end]))
        .collect()
}

/// Recovers the last of `history` with zeros for the `bad` bytes, and checks that all but what is
/// reported is as it was after commit `expected`.
fn recovery_without(history: &[SampleStore], bad: Range<usize>, expected: usize) -> Recovery {
    let mut file = history[history.len() - 1].file.clone();
    file[bad].fill(0);
    assert!(Store::from_bytes(file.clone()).is_err());
    let (recovery, saved) = recovered(Disk::holding(file)).unwrap();
    assert!(!recovery.is_last_commit);
    let model = with_losses(&history[expected].model, &recovery, &saved);
    assert!(contents(&saved).unwrap() == model);
    recovery
}

#[test]
fn damaged_short_parts_cost_only_their_own_commits() {
    let history = history(40);
    let last = history.len() - 1;
    let list_count = |commit: usize| history[commit].model["lists"].len() as u64;
    for lost in (1..last).flat_map(|first| [first..first + 1, first..last.min(first + 4)]) {
        // From within the part of the first commit to the end of the last.
        let bad = history[lost.start].file.len() - 16..history[lost.end - 1].file.len();
        let recovery = recovery_without(&history, bad.clone(), last);
        let [lists, sequence, ..] = &recovery.losses[..] else {
            panic!("{recovery:?}");
        };
        // The lost commits may have added to the list before them.
        assert_eq!(
            lists.range,
            list_count(lost.start - 1) - 1..list_count(lost.end - 1)
        );
        let store = history[last].store();
        let blocks = store.snapshot.entry("sequence").unwrap().blocks();
        let mut models = blocks.flat_map(|block| block.unwrap().record.models);
        if !models.any(|model| bad.contains(&(model.offset as usize))) && lost.len() == 1 {
            assert_eq!(sequence.range, 60 * lost.start as u64..60 * lost.end as u64);
        }
    }
    let end = history[last].file.len();
    assert_eq!(
        recovery_without(&history, end - 16..end, last - 1).losses,
        []
    );
}

#[test]
fn a_journal_outlasts_its_base_for_the_entries_that_keep_their_roots() {
    let history = history(132);
    let SampleStore { file, model } = &history[131];
    let end = history[128].file.len() - 24;
    let (recovery, saved) = recovered(Disk::holding(flipped(file, 8 * end - 1))).unwrap();
    assert!(recovery.is_complete() && recovery.damage.len() == 1);
    assert!(contents(&saved).unwrap() == *model);

    let store = history[131].store();
    let root = store.entry("sequence").unwrap().index_root().unwrap();
    let mut file = file.clone();
    file[root.link.extent.offset as usize..end].fill(0);
    let (recovery, saved) = recovered(Disk::holding(file)).unwrap();
    assert!(!recovery.is_last_commit && recovery.losses.is_empty());
    let saved = contents(&saved).unwrap();
    assert!(saved["lists"] == model["lists"]);
    assert!(saved["sequence"] == history[127].model["sequence"]);
}

#[test]
fn no_bad_sector_costs_a_young_store_more_than_the_commits_in_it() {
    let history = history(100);
    let SampleStore { file, model } = &history[99];
    for start in (0..file.len() - 1024).step_by(512) {
        let mut file = file.clone();
        file[start..start + 512].fill(0);
        let (recovery, saved) = recovered(Disk::holding(file)).unwrap();
        assert!(contents(&saved).unwrap() == with_losses(model, &recovery, &saved));
        // A lost model takes its blocks with it, but no model serves half of these commits.
        let of_sequence = |loss: &&Loss| loss.entry == "sequence";
        let lost = recovery.losses.iter().filter(of_sequence);
        let lost: u64 = lost.map(|loss| loss.range.end - loss.range.start).sum();
        assert!(lost < 60 * 60, "{lost} values for the sector at {start}");
    }
}

#[test]
fn a_block_that_cannot_be_read_does_not_keep_a_journal_from_opening() {
    let SampleStore { file, model } = history(5).swap_remove(4);
    let store = Store::from_bytes(file.clone()).unwrap();
    let block = store.blocks("sequence").unwrap().nth(2).unwrap().unwrap();
    let bad = block.offset as usize..block.offset as usize + 1;
    let error = || io::Error::other("a bad sector");
    let store = Store::from_source(BadBytes { file, bad, error }).unwrap();
    let sequence = store.sequence::<u32>("sequence").unwrap();
    assert!(sequence.get(block.values.start).is_err());
    let after = sequence.get(block.values.end).unwrap().map(u64::from);
    assert_eq!(after, Some(model["sequence"][0][block.values.end as usize]));
}

#[test]
fn the_last_whole_short_commit_is_found_without_the_header() {
    let history = history(6);
    let last = history.len() - 1;
    assert_eq!(recovery_without(&history, 0..64, last).losses, []);
    for len in history[0].file.len()..history[last].file.len() - 6 {
        let (_, saved) = recovered(Disk::holding(history[last].file[..len].to_vec())).unwrap();
        let whole = history
            .iter()
            .rfind(|sample| sample.file.len() <= len)
            .unwrap();
        assert!(contents(&saved).unwrap() == whole.model, "{len}");
    }
}

/// A file in which every read that touches the `bad` bytes fails.
struct BadBytes {
    file: Vec<u8>,
    bad: Range<usize>,
    error: fn() -> io::Error,
}

impl Source for BadBytes {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.len() as u64)
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let start = offset as usize;
        if start < self.bad.end && self.bad.start < start + buffer.len() {
            return Err((self.error)());
        }
        io::Read::read_exact(&mut &self.file[start..], buffer)
    }
}

#[test]
fn a_sector_that_cannot_be_read_costs_what_zeros_in_it_would() {
    let short_blocks = WriterOptions::new().block_len(8);
    let SampleStore { file, model } =
        &SampleStore::written_by(&short_blocks, &random_operations(2, 80));
    // With a long tail and no header, the search for a catalog takes large steps.
    let mut headless = [file, &vec![0; 20_000][..]].concat();
    headless[..64].fill(0);
    let mut partial = 0;
    for file in [file, &headless] {
        for start in (0..file.len()).step_by(512) {
            let bad = start..file.len().min(start + 512);
            let mut zeroed = file.clone();
            zeroed[bad.clone()].fill(0);
            let (file, error) = (file.clone(), || io::Error::other("a bad sector"));
            let found = recovered(BadBytes { file, bad, error }).ok();
            let expected = recovered(Disk::holding(zeroed)).ok();
            assert_eq!(
                found.as_ref().map(|found| &found.0),
                expected.as_ref().map(|found| &found.0)
            );
            if let Some((recovery, saved)) = found.filter(|found| found.0.is_last_commit) {
                assert!(contents(&saved).unwrap() == with_losses(model, &recovery, &saved));
                partial += usize::from(!recovery.losses.is_empty());
            }
        }
    }
    assert!(partial > 0);
}

#[test]
fn a_read_that_fails_once_costs_a_recovery_nothing() {
    let SampleStore { file, model } = &samples()[0];
    for read in 0..60 {
        let disk = Disk::holding(file.clone());
        disk.fail_at(read, DiskFailure::Once);
        let (recovery, saved) = recovered(disk).unwrap();
        assert!(recovery.is_complete() && contents(&saved).unwrap() == *model);
    }
}

#[test]
#[cfg(unix)]
fn a_mount_that_has_gone_away_is_not_taken_for_damage() {
    fn error<const CODE: i32>() -> io::Error {
        io::Error::from_raw_os_error(CODE)
    }
    let store = samples()[0].store();
    let mut blocks = store
        .entries()
        .flat_map(|entry| store.blocks(entry.name()).unwrap());
    let at = blocks.next().unwrap().unwrap().offset as usize;
    let fails = |error| {
        let (file, bad) = (samples()[0].file.clone(), at..at + 1);
        matches!(recovered(BadBytes { file, bad, error }), Err(Error::Io(_)))
    };
    assert!(fails(error::<{ libc::ESTALE }>) && fails(error::<{ libc::EHOSTDOWN }>));
    assert!(!fails(error::<{ libc::EIO }>));
}
