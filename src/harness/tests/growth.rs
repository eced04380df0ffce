//! What small commits cost, counted in bytes and reads.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::harness::disk::Disk;
use crate::harness::targets::compacted;
use crate::{Source, Store, WriterOptions};

struct Counting {
    disk: Disk,
    reads: Arc<AtomicU64>,
}

impl Source for Counting {
    fn size(&self) -> io::Result<u64> {
        self.disk.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.reads.fetch_add(1, Relaxed);
        self.disk.read_exact_at(buffer, offset)
    }
}

/// Makes `commits` commits of three values each, to `entries` entries in turn.
fn check_small_commits(commits: u32, entries: u32, max_bytes_each: u64, max_reads_to_open: u64) {
    let disk = Disk::default();
    let mut writer = WriterOptions::new().create_in(disk.clone());
    for commit in 0..commits {
        let mut sequence = writer
            .sequence(&format!("entry {}", commit % entries))
            .unwrap();
        sequence
            .extend_from_slice(&[commit, 7, commit / 2])
            .unwrap();
        writer.commit().unwrap();
    }
    let bytes_each = disk.size().unwrap() / u64::from(commits);
    assert!(bytes_each <= max_bytes_each, "{bytes_each}");

    let reads = Arc::new(AtomicU64::new(0));
    let source = Counting {
        disk,
        reads: Arc::clone(&reads),
    };
    let store = Store::from_source(source).unwrap();
    assert!(reads.load(Relaxed) <= max_reads_to_open, "{reads:?}");
    let check = |store: &Store| {
        for commit in (0..commits).step_by(97) {
            let sequence = store
                .sequence(&format!("entry {}", commit % entries))
                .unwrap();
            reads.store(0, Relaxed);
            assert_eq!(
                sequence.get(3 * u64::from(commit / entries)).unwrap(),
                Some(commit)
            );
            // The root, a page for every factor of four, the leaf and the block.
            assert!(reads.load(Relaxed) <= 3 + u64::from((commits / entries).ilog(4)));
        }
    };
    check(&store);
    let compact = compacted(&store).unwrap();
    assert!(compact.file_bytes() < store.file_bytes() / 10);
    check(&compact);
}

#[test]
fn a_hundred_thousand_commits_stay_small_and_shallow() {
    check_small_commits(100_000, 1, 320, 2);
}

#[test]
fn commits_stay_small_among_many_entries() {
    check_small_commits(20_000, 1_000, 350, 11);
}
