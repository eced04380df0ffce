//! Writers and stores in a forked child, as the workers of a data loader have them.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use huffstore::{Error, Store, StoreOptions, Writer, WriterOptions};

use crate::{add, assert_holds, pack, scratch, value_at, values_at};

/// A child that is still there after so many seconds is taken to hang.
const PATIENCE: u32 = 60;

pub struct Child(libc::pid_t);

/// Runs `work` in a forked child. The parent's `state` stays as it is.
#[allow(unsafe_code)]
pub fn fork<T>(state: &mut Option<T>, work: impl FnOnce(T)) -> Child {
    // SAFETY: the child only runs the code under test, which is meant for this, and never returns.
    unsafe {
        let id = libc::fork();
        if id == 0 {
            libc::alarm(PATIENCE);
            let outcome = catch_unwind(AssertUnwindSafe(|| work(state.take().unwrap())));
            libc::_exit(outcome.is_err().into());
        }
        assert!(id > 0);
        Child(id)
    }
}

impl Child {
    #[allow(unsafe_code)]
    pub fn status(self) -> ExitStatus {
        let mut status = -1;
        // SAFETY: the pointer is to a local.
        unsafe { libc::waitpid(self.0, &mut status, 0) };
        ExitStatus::from_raw(status)
    }

    #[track_caller]
    pub fn assert_succeeds(self) {
        assert!(self.status().success(), "the child failed or hung");
    }
}

#[test]
fn a_child_that_drops_a_writer_leaves_the_draft_and_the_lock() {
    let (_folder, path) = scratch();
    let mut writer = Some(Writer::create(&path).unwrap());
    fork(&mut writer, drop).assert_succeeds();
    assert!(matches!(Writer::create(&path), Err(Error::Locked)));

    add(writer.as_mut().unwrap(), 0..10);
    writer.as_mut().unwrap().commit().unwrap();
    fork(&mut writer, drop).assert_succeeds();
    assert!(matches!(Writer::open(&path), Err(Error::Locked)));
    assert_holds(&Store::open(&path).unwrap(), 0..10);
}

#[test]
fn a_child_that_drops_a_writer_leaves_the_parents_later_commit() {
    let (folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..0);
    let mut writer = WriterOptions::new().threads(1).open(&path).unwrap();
    // Enough for the writer to have bytes in the file that no commit covers yet.
    let values = values_at(0..1_200_000);
    writer
        .sequence("values")
        .unwrap()
        .extend_from_slice(&values)
        .unwrap();

    let go = folder.path().join("go");
    let mut writer = Some(writer);
    let child = fork(&mut writer, |writer| {
        while !go.exists() {
            thread::yield_now();
        }
        drop(writer);
    });
    writer.unwrap().commit().unwrap();
    let committed = fs::read(&path).unwrap();
    fs::write(&go, "").unwrap();
    child.assert_succeeds();
    assert!(fs::read(&path).unwrap() == committed);
}

#[test]
fn a_child_is_refused_by_its_parents_writer_and_may_open_its_own() {
    let (folder, path) = scratch();
    let options = WriterOptions::new().threads(2);
    let mut writer = options.create(&path).unwrap();
    // The threads are at work on this when the process forks.
    let values = values_at(0..1_200_000);
    writer
        .sequence("long")
        .unwrap()
        .extend_from_slice(&values)
        .unwrap();

    let own = folder.path().join("own.hst");
    let mut writer = Some(writer);
    let child = fork(&mut writer, |mut writer| {
        let refusals = [
            writer.sequence::<u32>("long").map(drop),
            writer.lists::<u32>("lists").map(drop),
            writer.remove("long"),
            writer.commit(),
        ];
        for refusal in refusals {
            assert!(refusal.unwrap_err().to_string().contains("forked"));
        }
        drop(writer);
        pack(&own, &options, 0..20_000);
    });
    child.assert_succeeds();
    assert!(!path.exists());
    writer.unwrap().commit().unwrap();
    assert!(
        Store::open(&path)
            .unwrap()
            .sequence::<u32>("long")
            .unwrap()
            .to_vec()
            .unwrap()
            == values
    );
    assert_holds(&Store::open(own).unwrap(), 0..20_000);
}

#[test]
fn a_store_reads_in_children_that_are_forked_while_other_threads_read() {
    const LEN: u64 = 20_000;
    let (_folder, path) = scratch();
    pack(&path, &WriterOptions::new().block_len(16), 0..LEN);
    let read = |store: &Store, start: u64| {
        let values = store.sequence::<u32>("values").unwrap();
        for position in (start..start + 200).map(|step| step * 7_919 % LEN) {
            assert_eq!(values.get(position).unwrap(), Some(value_at(position)));
        }
    };
    for mapped in [true, false] {
        // A small cache keeps the readers inside its locks for much of their time.
        let options = StoreOptions::new().mapped(mapped).cache_bytes(20_000);
        let store = options.open(&path).unwrap();
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            for start in [0, LEN / 2] {
                let (store, done) = (&store, &done);
                scope.spawn(move || {
                    while !done.load(Relaxed) {
                        read(store, start);
                    }
                });
            }
            let children = Vec::from_iter((0..40).map(|start| {
                fork(&mut Some(store.clone()), |store| {
                    read(&store, start);
                    fork(&mut Some(store), |store| read(&store, start)).assert_succeeds();
                })
            }));
            done.store(true, Relaxed);
            children.into_iter().for_each(Child::assert_succeeds);
        });
    }
}
