//! Every call of every task failing in turn, and the order of the syncs.

use std::os::unix::fs::MetadataExt;

use libc::{EACCES, EEXIST, EINTR, EINVAL, EIO, ENOENT, EPERM};

use super::injection::{Effect, injecting, lacking};
use super::{Site, Task};
use crate::Writer;
use crate::os::calls::SystemCall;

/// File systems on which each takes another way to give a new file its name.
const FILE_SYSTEMS: [&[(SystemCall, i32)]; 3] = [
    &[],
    &[(SystemCall::RenameNoReplace, EINVAL)],
    &[
        (SystemCall::RenameNoReplace, EINVAL),
        (SystemCall::Link, EPERM),
    ],
];

/// Runs every task once for each call that it makes, with `effect(number of a call, chosen number)`
/// deciding the calls, and checks that the outcome tells what became of the store.
fn sweep(effect: fn(usize, usize) -> Effect, mut check: impl FnMut(&Site, SystemCall, bool)) {
    for (task, missing) in Task::ALL
        .iter()
        .flat_map(|&task| FILE_SYSTEMS.map(|fs| (task, fs)))
    {
        let site = task.site(0o640);
        let (outcome, calls) = injecting(lacking(missing), || task.run(&site));
        outcome.unwrap();
        for (chosen, &call) in calls.iter().enumerate() {
            let site = task.site(0o640);
            let identity = || site.path.metadata().ok().map(|file| file.ino());
            let before = (site.values(), identity());
            let (file_system, mut numbers) = (lacking(missing), 0..);
            let rule =
                move |call| match (effect(numbers.next().unwrap(), chosen), file_system(call)) {
                    (Effect::Works, usual)
                    | (Effect::WorksButFails(_), usual @ Effect::Fails(_)) => usual,
                    (effect, _) => effect,
                };
            let (outcome, _) = injecting(rule, || task.run(&site));

            // Only where neither call is offered can a kill leave the empty file that claims the name.
            if site.path.metadata().is_ok_and(|file| file.len() == 0) {
                assert!(task == Task::Create && missing.len() == 2 && outcome.is_err());
                let is_killed = effect(usize::MAX, chosen) != Effect::Works;
                assert!(is_killed || call == SystemCall::Open, "{call:?}");
                std::fs::remove_file(&site.path).unwrap();
            }
            let case = format!("{task:?} without {missing:?}, call {chosen} {call:?}: {outcome:?}");
            match &outcome {
                Ok(()) => assert_eq!(site.values(), task.result(), "{case}"),
                Err(error) if error.may_have_committed() => {
                    assert!([before.0, task.result()].contains(&site.values()), "{case}");
                }
                Err(_) => assert_eq!((site.values(), identity()), before, "{case}"),
            }
            assert!(task == Task::Create || site.mode() == 0o640, "{case}");
            check(&site, call, outcome.is_ok());
        }
    }
}

fn once(effect: Effect, number: usize, chosen: usize) -> Effect {
    if number == chosen {
        effect
    } else {
        Effect::Works
    }
}

#[test]
fn a_failed_call_gives_a_true_outcome_and_leaves_no_draft() {
    let mut failures = 0;
    sweep(
        |number, chosen| once(Effect::Fails(EIO), number, chosen),
        |site, call, succeeded| {
            assert!(
                call == SystemCall::Remove || site.drafts().is_empty(),
                "{call:?}"
            );
            let must_work = [
                SystemCall::Write,
                SystemCall::SyncData,
                SystemCall::SyncAll,
                SystemCall::SyncFolder,
            ];
            assert!(!succeeded || !must_work.contains(&call), "{call:?}");
            failures += usize::from(!succeeded);
        },
    );
    assert!(failures > 150, "{failures}");
}

#[test]
fn a_call_that_a_signal_interrupts_is_made_again() {
    sweep(
        |number, chosen| once(Effect::Fails(EINTR), number, chosen),
        |_, call, succeeded| assert!(succeeded, "{call:?}"),
    );
}

#[test]
fn a_call_may_take_effect_and_still_report_a_failure() {
    let renames = [
        SystemCall::Rename,
        SystemCall::RenameNoReplace,
        SystemCall::Link,
    ];
    let check = |_: &Site, call, succeeded| assert!(succeeded || !renames.contains(&call));
    sweep(
        |number, chosen| once(Effect::WorksButFails(EEXIST), number, chosen),
        check,
    );
    sweep(
        |number, chosen| once(Effect::WorksButFails(EIO), number, chosen),
        check,
    );
}

#[test]
fn what_a_kill_at_any_call_leaves_blocks_nothing_and_is_cleared_away() {
    let mut leftovers = 0;
    sweep(
        |number, chosen| {
            if number < chosen {
                Effect::Works
            } else {
                Effect::Fails(EIO)
            }
        },
        |site, _, _| {
            leftovers += site.drafts().len();
            let next = if site.path.exists() {
                Task::Compact
            } else {
                Task::Create
            };
            next.run(site).unwrap();
            assert!(site.drafts().is_empty());
        },
    );
    assert!(leftovers > 100, "{leftovers}");
}

#[test]
fn the_owner_and_mode_are_synced_before_the_rename_and_the_folder_after_it() {
    let site = Site::with_store(0o640);
    let (outcome, calls) = injecting(lacking(&[]), || Task::Compact.run(&site));
    outcome.unwrap();
    assert!(calls.contains(&SystemCall::ChangeMode));
    assert!(
        calls.ends_with(&[
            SystemCall::SyncAll,
            SystemCall::Rename,
            SystemCall::SyncFolder
        ]),
        "{calls:?}"
    );
}

#[test]
fn opening_a_writer_makes_the_name_of_the_store_durable() {
    let site = Site::with_store(0o644);
    for (missing, sync) in [
        (&[][..], SystemCall::SyncFolder),
        (
            &[(SystemCall::OpenFolder, EACCES)],
            SystemCall::SyncFileSystem,
        ),
    ] {
        let (writer, calls) = injecting(lacking(missing), || Writer::open(&site.path));
        assert!(writer.is_ok() && calls.contains(&sync), "{calls:?}");
    }
}

#[test]
fn a_rename_that_failed_is_not_taken_for_one_that_worked() {
    let site = Site::with_store(0o644);
    let (outcome, _) = injecting(lacking(&[(SystemCall::Rename, ENOENT)]), || {
        Task::Overwrite.run(&site)
    });
    assert!(!outcome.unwrap_err().may_have_committed());
    assert_eq!((site.values(), site.drafts()), (Some(vec![1]), vec![]));
}
