//! Power cuts and failed operations at every step.

use crate::file::forge;
use crate::harness::disk::{Disk, DiskFailure, Event};
use crate::harness::edits::random_edits;
use crate::harness::trial::Trial;
use crate::harness::workload::{Operation, random_operations, short_commits};
use crate::{Store, WriterOptions};

fn options() -> WriterOptions {
    WriterOptions::new().threads(1).block_len(16)
}

fn trial(disk: Disk, seed: u64, operations: usize) -> Trial {
    Trial::run(disk, &options(), &random_operations(seed, operations))
}

#[test]
fn a_crash_at_any_step_leaves_the_last_commit_or_the_one_in_flight() {
    for seed in 0..6 {
        let trial = trial(Disk::default(), seed, 60);
        let files = trial.crash_everywhere(&trial.disk.events(), 12).unwrap();
        assert!(files.len() > 100);
    }
}

#[test]
fn edits_are_as_safe_as_appends() {
    for seed in 0..4 {
        let trial = Trial::run(Disk::default(), &options(), &random_edits(seed, 70));
        let files = trial.crash_everywhere(&trial.disk.events(), 6).unwrap();
        let has_edits = |file: Vec<u8>| {
            (Store::from_bytes(file).unwrap().entries()).any(|entry| entry.edit_count() > 0)
        };
        assert!(files.into_iter().any(has_edits));
    }
    fail_everywhere(&random_edits(20, 24));
}

#[test]
fn short_commits_and_the_full_one_after_them_are_as_safe() {
    let mut operations = short_commits(132, 3);
    for at in (30..operations.len()).step_by(100) {
        operations.insert(at, Operation::Reopen);
    }
    let trial = Trial::run(Disk::default(), &options(), &operations);
    trial.crash_everywhere(&trial.disk.events(), 2).unwrap();
    let store = Store::from_bytes(trial.disk.file().unwrap()).unwrap();
    let entry = store.entry("sequence").unwrap();
    assert!((128..entry.block_count()).contains(&entry.root_counts().blocks));
}

#[test]
fn a_second_crash_while_going_on_from_the_first_is_as_safe() {
    let first = trial(Disk::default(), 10, 30);
    let files = first.crash_everywhere(&first.disk.events(), 6).unwrap();
    assert!(files.len() > 50);
    for (seed, file) in (0..).zip(files) {
        let second = trial(Disk::holding(file), seed, 3);
        second.crash_everywhere(&second.disk.events(), 4).unwrap();
    }
}

#[test]
fn the_first_append_to_a_store_from_a_stream_is_as_safe() {
    let once = Trial::run(Disk::default(), &options(), &short_commits(1, 40));
    let file = forge::as_streamed(once.disk.file().unwrap());
    for seed in 0..4 {
        let trial = trial(Disk::holding(file.clone()), seed, 6);
        trial.crash_everywhere(&trial.disk.events(), 40).unwrap();
    }
}

#[test]
fn every_operation_may_fail_and_a_crash_may_follow() {
    fail_everywhere(&random_operations(20, 24));
    let mut operations = short_commits(6, 3);
    operations.insert(9, Operation::Reopen);
    fail_everywhere(&operations);
}

fn fail_everywhere(operations: &[Operation]) {
    for failure in [DiskFailure::Once, DiskFailure::Full, DiskFailure::Killed] {
        let mut failures = 0;
        for operation in 0..200 {
            let disk = Disk::default();
            disk.fail_at(operation, failure);
            let trial = Trial::run(disk, &options(), operations);
            trial.crash_everywhere(&trial.disk.events(), 2).unwrap();
            failures += usize::from(trial.failed);
            assert!(
                operation < 199 || !trial.failed,
                "some operations were not tried"
            );
        }
        assert!(failures > 20, "{failures}");
    }
}

#[test]
fn the_simulation_notices_any_missing_sync() {
    let mut operations = random_operations(30, 30);
    operations.retain(|operation| !matches!(operation, Operation::Reopen));
    operations.extend(short_commits(3, 3));
    let trial = Trial::run(Disk::default(), &options(), &operations);
    let events = trial.disk.events();
    let syncs = Vec::from_iter((0..events.len()).filter(|&at| events[at] == Event::Sync));
    assert!(syncs.len() >= 5);
    for at in syncs {
        let mut without = events.clone();
        let (offset, bytes) = (0, Vec::new());
        without[at] = Event::Write { offset, bytes };
        assert!(trial.crash_everywhere(&without, 40).is_err(), "sync {at}");
    }
}
