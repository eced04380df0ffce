//! Bytes that change under a read must not make it panic, whatever was checked before.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use crate::Store;
use crate::harness::reads::try_reads;
use crate::harness::samples::{large_samples, samples};
use crate::testing::Random;

/// The header and the end stay as they are, so every read runs to its end on the changed bytes.
#[test]
fn reads_of_a_mapped_file_survive_any_change_to_checked_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut random) = (folder.path().join("store.hst"), Random::new(1));
    for sample in samples().iter().chain(large_samples()) {
        for _ in 0..6 {
            fs::write(&path, &sample.file).unwrap();
            let store = Store::open(&path).unwrap();
            let read = || try_reads(&store, &sample.model, &mut drop);
            read();
            let file = File::options().write(true).open(&path).unwrap();
            std::thread::scope(|scope| {
                let reader = scope.spawn(|| (0..3).for_each(|_| read()));
                while !reader.is_finished() {
                    let range = scribble(&file, sample.file.len(), &mut random);
                    if random.below(64) > 0 {
                        (file.write_all_at(&sample.file[range.clone()], range.start as u64))
                            .unwrap();
                    }
                }
            });
        }
    }
}

/// Writes zeros or noise somewhere between the words that a reader watches, and returns where.
fn scribble(file: &File, file_bytes: usize, random: &mut Random) -> Range<usize> {
    let room = 88..file_bytes - 8;
    let start = room.start + random.below(room.len() as u64) as usize;
    let range = start..room.end.min(start + (1 << random.below(12)));
    let mask = [0, u8::MAX][random.below(2) as usize];
    let bytes = Vec::from_iter(range.clone().map(|_| random.next() as u8 & mask));
    file.write_all_at(&bytes, start as u64).unwrap();
    range
}
