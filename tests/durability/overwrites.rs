//! Other programs copy over, shorten and rename a store that is open.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Barrier, Mutex};

use huffstore::{Error, Result, Store, StoreOptions, Writer, WriterOptions, compact};

use crate::{add, assert_holds, list_at, pack, scratch, value_at, values_at};

/// A store whose first position and list are those of `first`.
#[derive(Clone)]
struct Version {
    first: u64,
    len: u64,
    file: Vec<u8>,
}

impl Version {
    fn new(first: u64, len: u64) -> Self {
        let (_folder, path) = scratch();
        pack(
            &path,
            &WriterOptions::new().block_len(500),
            first..first + len,
        );
        let file = fs::read(path).unwrap();
        Self { first, len, file }
    }

    fn streamed(first: u64, len: u64) -> Self {
        let mut writer = WriterOptions::new().create_stream(Vec::new()).unwrap();
        add(&mut writer, first..first + len);
        let file = writer.finish().unwrap();
        Self { first, len, file }
    }

    /// Makes one of several kinds of read, and checks what it gives.
    fn read(&self, store: &Store, kind: u64, at: u64) -> Result<()> {
        let (values, lists) = (
            store.sequence::<u32>("values")?,
            store.lists::<u32>("lists")?,
        );
        let (at, mut found) = (at % (self.len - 100), vec![0; 100]);
        let from = self.first + at;
        match kind % 6 {
            0 => assert_eq!(values.get(at)?, Some(value_at(from))),
            1 => {
                values.read_into(at, &mut found)?;
                assert_eq!(found, values_at(from..from + 100));
            }
            2 => {
                lists.read_into(at, &mut found)?;
                assert_eq!(found, list_at(from));
            }
            3 => {
                let expected = list_at(from).into_iter().find(|&value| value >= 900);
                assert_eq!(lists.cursor(at)?.seek(900)?, expected);
            }
            4 => {
                let mut scan = lists.scan_range(at..at + 1)?;
                assert_eq!(scan.next_list()?, Some((at, &list_at(from)[..])));
            }
            _ => assert_eq!(lists.list_len(at)?, list_at(from).len() as u64),
        }
        Ok(())
    }

    /// Opens it at `path`, and reads it so that every block counts as checked. A scan comes first, which
    /// leaves the index of the lists in the file, while that of the values is copied.
    fn warm(&self, path: &Path) -> Store {
        fs::write(path, &self.file).unwrap();
        let store = Store::open(path).unwrap();
        (0..self.len)
            .step_by(10)
            .for_each(|at| self.read(&store, 4 + at / 10, at).unwrap());
        store
    }
}

fn in_place(path: &Path) -> File {
    File::options().write(true).open(path).unwrap()
}

#[track_caller]
fn assert_stale<T>(outcome: Result<T>) {
    let error = outcome.err().expect("it did not fail");
    let is_stale =
        matches!(&error, Error::Io(error) if error.kind() == ErrorKind::StaleNetworkFileHandle);
    assert!(is_stale && !error.may_have_committed(), "{error}");
}

#[test]
#[cfg(target_os = "linux")]
fn every_read_fails_once_the_file_is_overwritten_or_shortened() {
    let (folder, path) = scratch();
    let (longer, shorter) = (Version::new(7, 9_000).file, Version::new(7, 200).file);
    for old in [Version::new(0, 3_000), Version::streamed(0, 3_000)] {
        let len = old.file.len();
        let streamed = Version::streamed(7, 9_000).file;
        let start_with = |bytes: &[u8]| in_place(&path).write_all_at(bytes, 0).unwrap();
        let changes: [&dyn Fn(); _] = [
            &|| fs::write(&path, &longer).unwrap(),
            &|| fs::write(&path, &shorter).unwrap(),
            &|| fs::write(&path, &old.file).unwrap(),
            &|| in_place(&path).set_len(0).unwrap(),
            &|| in_place(&path).set_len(len as u64 - 8).unwrap(),
            &|| start_with(&longer),
            &|| start_with(&shorter),
            &|| start_with(&streamed[..len / 2]),
            &|| start_with(&longer[..64]),
            &|| start_with(&vec![0; len]),
        ];
        for change in changes {
            let store = old.warm(&path);
            change();
            (0..60).for_each(|kind| assert_stale(old.read(&store, kind, kind * 47)));
            assert_stale(store.verify());
            let merged = folder.path().join("merged.hst");
            assert_stale(huffstore::merge(&[store], merged, &WriterOptions::new()));
        }
    }
}

/// The two stores start alike, so only the header shows the overwrite until that is nearly done.
#[test]
#[cfg(target_os = "linux")]
fn an_unfinished_overwrite_is_not_taken_for_a_commit() {
    let (_folder, path) = scratch();
    let old = Version::new(0, 3_000);
    for len in [3_500, 60_000] {
        let mut new = Version::new(0, len).file;
        new[64..old.file.len() / 2].copy_from_slice(&old.file[64..old.file.len() / 2]);
        let leaves_room = || in_place(&path).set_len(new.len() as u64).unwrap();
        let preparations: [&dyn Fn(); _] = [&|| {}, &leaves_room];
        for prepare in preparations {
            let store = old.warm(&path);
            prepare();
            in_place(&path)
                .write_all_at(&new[..old.file.len() - 100], 0)
                .unwrap();
            assert_stale(old.read(&store, 0, 2_800));
        }

        // The old store lies over the start of the new one, whose end is still there.
        let over = Version {
            file: [&old.file, &new[old.file.len()..]].concat(),
            ..old.clone()
        };
        let store = over.warm(&path);
        in_place(&path)
            .write_all_at(&new[..old.file.len() - 100], 0)
            .unwrap();
        (0..600).for_each(|kind| drop(old.read(&store, kind, kind * 5)));
    }
}

#[test]
fn commits_of_any_size_and_a_new_file_leave_a_reader_alone() {
    let (_folder, path) = scratch();
    for old in [Version::new(0, 3_000), Version::streamed(0, 3_000)] {
        let (store, idle) = (old.warm(&path), Store::open(&path).unwrap());
        let mut writer = Writer::open(&path).unwrap();
        for range in [3_000..3_001, 3_001..3_500, 3_500..40_000] {
            add(&mut writer, range);
            writer.commit().unwrap();
            old.read(&store, 0, 5).unwrap();
        }
        add(&mut writer, 0..100_000);
        drop(writer);
        huffstore::compact(&path, &WriterOptions::new()).unwrap();
        [store, idle]
            .iter()
            .for_each(|store| assert_holds(store, 0..3_000));
    }
}

#[test]
fn a_slot_that_a_writer_has_torn_leaves_a_reader_alone() {
    let (_folder, path) = scratch();
    for old in [Version::new(0, 3_000), Version::streamed(0, 3_000)] {
        let store = old.warm(&path);
        let trailer = &old.file[old.file.len() - 24..];
        for torn in [&trailer[12..], &[0x01; 12]] {
            in_place(&path).write_all_at(torn, 52).unwrap();
            old.read(&store, 0, 5).unwrap();
        }
    }
}

#[test]
fn a_commit_of_nothing_succeeds_after_the_store_is_moved() {
    let (folder, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    add(&mut writer, 0..5);
    writer.commit().unwrap();
    fs::rename(&path, folder.path().join("moved.hst")).unwrap();
    writer.commit().unwrap();
}

#[test]
fn a_refresh_moves_on_to_the_bytes_that_were_copied_in() {
    let (_folder, path) = scratch();
    let old = Version::new(0, 3_000);
    for new in [old.clone(), Version::new(7, 3_000), Version::new(0, 4_000)] {
        for mapped in [true, false] {
            old.warm(&path);
            let mut store = StoreOptions::new().mapped(mapped).open(&path).unwrap();
            assert_holds(&store, 0..3_000);
            fs::write(&path, &new.file).unwrap();
            if new.file != old.file {
                assert_stale(store.verify());
            }
            assert_eq!(store.refresh().unwrap(), new.file != old.file);
            assert_holds(&store, new.first..new.first + new.len);
        }
    }
}

#[test]
fn threads_get_right_values_or_errors_from_a_file_that_keeps_changing() {
    const READERS: u64 = 3;
    let (_folder, path) = scratch();
    let versions =
        [(0, 2_000), (5, 2_000), (9, 600), (3, 6_000)].map(|(first, len)| Version::new(first, len));
    let (barrier, is_changed) = (Barrier::new(READERS as usize + 1), AtomicBool::new(false));
    let (round, has_panicked) = (Mutex::new(None), AtomicBool::new(false));
    let read = |mut random: fastrand::Rng| loop {
        barrier.wait();
        let Some((version, store)): Option<(&Version, Store)> = round.lock().unwrap().clone()
        else {
            return;
        };
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let mut reads_left = 5;
            while reads_left > 0 {
                reads_left -= u32::from(is_changed.load(Relaxed));
                let _ = version.read(&store, random.u64(..), random.u64(..));
                std::thread::yield_now();
            }
        }));
        has_panicked.fetch_or(outcome.is_err(), Relaxed);
        barrier.wait();
    };
    std::thread::scope(|scope| {
        for seed in 0..READERS {
            scope.spawn(move || read(fastrand::Rng::with_seed(seed)));
        }
        let mut random = fastrand::Rng::with_seed(99);
        for _ in 0..3_000 {
            let [old, new] = [(); 2].map(|()| random.choice(&versions).unwrap());
            *round.lock().unwrap() = Some((old, old.warm(&path)));
            is_changed.store(false, Relaxed);
            barrier.wait();
            match random.u8(..4) {
                0 => fs::write(&path, &new.file).unwrap(),
                1 => [new, old]
                    .iter()
                    .for_each(|version| fs::write(&path, &version.file).unwrap()),
                2 => in_place(&path)
                    .set_len(random.u64(..old.file.len() as u64))
                    .unwrap(),
                _ => {
                    let (file, offsets) = (in_place(&path), (0..).step_by(4_096));
                    let mut parts = new.file.chunks(4_096).zip(offsets);
                    parts
                        .try_for_each(|(part, at)| file.write_all_at(part, at))
                        .unwrap();
                }
            }
            is_changed.store(true, Relaxed);
            barrier.wait();
        }
        *round.lock().unwrap() = None;
        barrier.wait();
    });
    assert!(!has_panicked.into_inner());
}

#[test]
fn a_commit_fails_and_harms_nothing_once_the_file_is_not_the_writers() {
    let (folder, path) = scratch();
    let (other, new) = (folder.path().join("other.hst"), Version::new(7, 200).file);
    let changes: [&dyn Fn(); _] = [
        &|| {
            fs::write(&other, &new)
                .and_then(|()| fs::rename(&other, &path))
                .unwrap()
        },
        &|| fs::rename(&path, &other).unwrap(),
        &|| fs::remove_file(&path).unwrap(),
        &|| fs::write(&path, &new).unwrap(),
        &|| in_place(&path).write_all_at(&new, 0).unwrap(),
        &|| in_place(&path).set_len(100).unwrap(),
    ];
    for (change, is_reopened) in changes
        .iter()
        .flat_map(|change| [(change, false), (change, true)])
    {
        let mut writer = WriterOptions::new().overwrite(true).create(&path).unwrap();
        add(&mut writer, 0..500);
        writer.commit().unwrap();
        if is_reopened {
            drop(writer);
            writer = Writer::open(&path).unwrap();
        }
        add(&mut writer, 500..600);
        change();
        let files = || [&path, &other].map(|path| fs::read(path).ok());
        let before = files();
        assert_stale(writer.commit());
        drop(writer);
        assert!(files() == before);
    }
}

#[test]
fn a_commit_of_metadata_alone_does_not_take_another_store_for_damage() {
    let (_folder, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    for positions in [0..200_000, 200_000..200_001] {
        add(&mut writer, positions);
        writer.commit().unwrap();
    }
    writer.set_metadata("key", "value").unwrap();
    fs::write(&path, Version::new(7, 200).file).unwrap();
    assert_stale(writer.commit());
}

#[test]
fn a_commit_fails_if_a_backup_has_taken_the_place_of_its_first_blocks() {
    let (_folder, path) = scratch();
    let old = Version::new(0, 200);
    fs::write(&path, &old.file).unwrap();
    let mut writer = WriterOptions::new().threads(1).open(&path).unwrap();
    let values = values_at(0..1 << 20);
    while path.metadata().unwrap().len() == old.file.len() as u64 {
        (writer
            .sequence("values")
            .unwrap()
            .extend_from_slice(&values))
        .unwrap();
    }
    fs::write(&path, &old.file).unwrap();
    assert_stale(writer.commit());
    drop(writer);
    assert!(fs::read(&path).unwrap() == old.file);
}

#[test]
fn a_compaction_leaves_a_store_that_was_copied_in_meanwhile() {
    let (_folder, path) = scratch();
    let (old, new) = (Version::new(0, 200), Version::new(7, 300));
    let store = old.warm(&path);
    let total: u64 = store.entries().map(|entry| entry.value_count()).sum();
    let (target, file) = (path.clone(), new.file.clone());
    let copy_at_the_end = move |done: u64| {
        if done == total {
            fs::write(&target, &file).unwrap();
        }
    };
    assert!(compact(&path, &WriterOptions::new().progress(copy_at_the_end)).is_err());
    assert!(fs::read(&path).unwrap() == new.file);
}
