//! Every flipped bit and every cut.

use std::io;
use std::ops::Range;

use crate::file::forge;
use crate::harness::disk::{Disk, Failure};
use crate::harness::model::{Contents, contents};
use crate::harness::reads::try_reads;
use crate::harness::samples::{Sample, samples};
use crate::harness::targets::{recovered, use_untrusted};
use crate::harness::workload::random_operations;
use crate::testing::BLOCK_CHOICES;
use crate::{Error, Recovery, Source, Store, Unit, WriterOptions};

fn flipped(file: &[u8], bit: usize) -> Vec<u8> {
    let mut file = file.to_vec();
    file[bit / 8] ^= 1 << (bit % 8);
    file
}

/// One bit of each byte, for the checks that cost more.
fn some_bits(len: usize) -> impl Iterator<Item = usize> {
    (0..len).map(|byte| 8 * byte + byte * 3 % 8)
}

#[test]
fn the_samples_have_every_block_choice() {
    let covered = Vec::from_iter(samples().iter().flat_map(Sample::block_choices));
    for choice in BLOCK_CHOICES {
        assert!(covered.contains(&choice), "no sample has {choice:?}");
    }
}

#[test]
fn a_flipped_bit_is_noticed_unless_its_byte_is_unused() {
    for Sample { file, model } in samples() {
        let mut unnoticed = 0;
        for bit in 0..8 * file.len() {
            match Store::from_bytes(flipped(file, bit)) {
                Ok(store) if store.verify().unwrap().is_intact() => {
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
    for Sample { file, model } in samples() {
        for bit in some_bits(file.len()) {
            let Ok(store) = Store::from_bytes(flipped(file, bit)) else {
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
    for Sample { file, .. } in samples() {
        assert!(matches!(Store::from_bytes([]), Err(Error::NotAStore)));
        for len in 1..file.len() {
            let opened = Store::from_bytes(file[..len].to_vec());
            assert!(matches!(opened, Err(Error::Damaged(_))), "{len}");
        }
    }
}

#[test]
fn behind_repaired_checksums_a_flipped_bit_does_no_harm() {
    for Sample { file, .. } in samples() {
        let (body, catalog_len) = forge::unseal(file);
        assert!(forge::seal(&body, catalog_len) == *file);
        for bit in some_bits(body.len()) {
            let forged = forge::seal(&flipped(&body, bit), catalog_len);
            use_untrusted(forged);
        }
    }
}

/// The model with the placeholders that `recovery` reports.
fn with_losses(model: &Contents, recovery: &Recovery, store: &Store) -> Contents {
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
    let Sample { file, model } = &samples()[0];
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
    let Sample { file, model } = &Sample::written_by(&short_blocks, &random_operations(2, 80));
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
    let Sample { file, model } = &samples()[0];
    for read in 0..60 {
        let disk = Disk::holding(file.clone());
        disk.fail_at(read, Failure::Once);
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
    let fails = |error| {
        let (file, bad) = (samples()[0].file.clone(), 100..101);
        matches!(recovered(BadBytes { file, bad, error }), Err(Error::Io(_)))
    };
    assert!(fails(error::<{ libc::ESTALE }>) && fails(error::<{ libc::EHOSTDOWN }>));
    assert!(!fails(error::<{ libc::EIO }>));
}
