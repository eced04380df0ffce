//! A recovery takes from earlier commits what a damaged index page has lost.

use std::ops::Range;

use crate::file::{Page, PlacedLink};
use crate::harness::disk::Disk;
use crate::harness::model::contents;
use crate::harness::upkeep::recovered;
use crate::testing::Random;
use crate::{Recovery, Store, Writer, WriterOptions};

/// A store of one sequence, and its values.
struct Growing {
    disk: Disk,
    writer: Writer,
    values: Vec<u64>,
    random: Random,
}

impl Growing {
    fn new(options: WriterOptions) -> Self {
        let disk = Disk::default();
        Self {
            writer: options
                .threads(1)
                .create_in(Box::new(disk.clone()))
                .unwrap(),
            disk,
            values: Vec::new(),
            random: Random::new(1),
        }
    }

    fn commit(&mut self, len: usize) {
        let values = Vec::from_iter((0..len).map(|_| self.random.next()));
        let mut sequence = self.writer.sequence("data").unwrap();
        sequence.extend_from_slice(&values).unwrap();
        self.writer.commit().unwrap();
        self.values.extend(values);
    }

    /// The same, as a full commit.
    fn commit_in_full(&mut self, len: usize) {
        let text = self.values.len().to_string();
        self.writer.set_metadata("len", &text).unwrap();
        self.commit(len);
    }

    /// Where each page of the index lies, the root first.
    fn pages(&self) -> Vec<Range<usize>> {
        let store = Store::from_bytes(self.disk.file().unwrap()).unwrap();
        let entry = store.snapshot.entry("data").unwrap();
        let mut pages = Vec::from_iter(entry.info().index_root());
        let mut next = 0;
        while let Some(page) = pages.get(next) {
            if let Page::Branch(branch) = entry.page(page).unwrap() {
                pages.extend(branch.children());
            }
            next += 1;
        }
        let bytes =
            |page: &PlacedLink| page.link.extent.offset as usize..page.link.extent.end() as usize;
        pages.iter().map(bytes).collect()
    }

    fn recovered(&self, damage: impl FnOnce(&mut [u8])) -> (Recovery, Vec<u64>) {
        let mut file = self.disk.file().unwrap();
        damage(&mut file);
        let (recovery, saved) = recovered(Disk::holding(file)).unwrap();
        (
            recovery,
            contents(&saved).unwrap().remove("data").unwrap().remove(0),
        )
    }

    /// How many values are lost if the byte `at` is damaged. All others must be right and in place.
    fn lost_with(&self, at: usize) -> u64 {
        let (recovery, saved) = self.recovered(|file| file[at] ^= 0x10);
        let mut expected = self.values.clone();
        for loss in &recovery.losses {
            expected[loss.range.start as usize..loss.range.end as usize].fill(0);
        }
        assert!(recovery.is_last_commit && saved == expected, "byte {at}");
        let lens = recovery
            .losses
            .iter()
            .map(|loss| loss.range.end - loss.range.start);
        lens.sum()
    }
}

#[test]
fn a_damaged_page_of_many_small_commits_costs_only_the_one_that_wrote_it() {
    let mut store = Growing::new(WriterOptions::new());
    (0..700).for_each(|_| store.commit(10));
    let pages = store.pages();
    assert!(pages.len() >= 7);
    for page in pages {
        assert_eq!(store.lost_with(page.start + 3), 10);
    }
}

#[test]
fn damage_anywhere_in_a_root_costs_only_the_last_commit() {
    let mut store = Growing::new(WriterOptions::new());
    store.commit(1_000);
    for _ in 0..5 {
        store.commit_in_full(1_000);
        let mut root = store.pages().remove(0);
        assert!(root.all(|at| store.lost_with(at) == 1_000));
    }
}

#[test]
fn a_damaged_root_of_one_long_commit_costs_only_what_follows_its_last_checkpoint() {
    let mut store = Growing::new(WriterOptions::new().block_len(256));
    store.commit(600_000);
    assert!(store.lost_with(store.pages()[0].start) < 100_000);
}

#[test]
fn the_blocks_of_a_removed_entry_never_stand_in_for_those_of_its_successor() {
    // With the long first part, a checkpoint lists the entry just before it is removed.
    for (uncommitted, len) in [(0, 100), (0, 2_000), (1 << 20, 2_000)] {
        let mut store = Growing::new(WriterOptions::new().block_len(4_096));
        store.commit(1_000);
        let noise = Vec::from_iter((0..uncommitted).map(|_| store.random.next()));
        (store
            .writer
            .sequence("data")
            .unwrap()
            .extend_from_slice(&noise))
        .unwrap();
        store.writer.remove("data").unwrap();
        store.values.clear();
        store.commit(len);
        for at in store.pages().remove(0) {
            assert_eq!(store.lost_with(at), len as u64);
        }
    }
}

#[test]
fn a_root_of_a_removed_entry_does_not_vouch_for_its_successor() {
    let mut store = Growing::new(WriterOptions::new());
    store.commit(100);
    let first = store.values.clone();
    store.commit_in_full(100);
    let old_root = store.pages().remove(0);
    store.writer.remove("data").unwrap();
    store.commit(300);
    let wiped = old_root.end..store.pages()[0].end;
    let (recovery, saved) = store.recovered(|file| file[wiped].fill(0));
    assert!(!recovery.is_last_commit && saved == first);
}

#[test]
fn any_number_of_entries_go_back_to_the_commit_before_their_wiped_roots() {
    let (disk, names) = (
        Disk::default(),
        Vec::from_iter((0..600).map(|number| number.to_string())),
    );
    let mut writer = WriterOptions::new()
        .create_in(Box::new(disk.clone()))
        .unwrap();
    let ends = [1u8, 2].map(|value| {
        (names.iter()).for_each(|name| writer.sequence(name).unwrap().push(value).unwrap());
        writer.commit().unwrap();
        writer.file_bytes() as usize
    });
    let mut file = disk.file().unwrap();
    let catalog = ends[1]
        - Store::from_bytes(file.clone())
            .unwrap()
            .space()
            .unwrap()
            .framing as usize
        + 64;
    file[ends[0]..catalog].fill(0);
    let (recovery, saved) = recovered(Disk::holding(file)).unwrap();
    assert!(!recovery.is_last_commit && recovery.losses.is_empty());
    assert!(contents(&saved).unwrap().values().eq([&[[1]]; 600]));
}
