//! File systems that lack a call, as NFS, FUSE, SMB and exFAT mounts may.

use std::fs;

use libc::{EACCES, EINVAL, ENOLCK, ENOSYS, EOPNOTSUPP, EPERM};

use super::injection::{injecting, lacking};
use super::{Site, Task, commit};
use crate::os::calls::SystemCall;
use crate::os::{Draft, Overwrite};
use crate::{Error, Writer};

const NO_LOCKS: &[(SystemCall, i32)] = &[(SystemCall::Lock, ENOLCK)];

/// Checks that `task` is refused for `cause` before it has written a byte.
#[track_caller]
fn assert_refused_at_once(task: Task, site: &Site, missing: &[(SystemCall, i32)], cause: &str) {
    let (outcome, calls) = injecting(lacking(missing), || task.run(site));
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{task:?}: {message}");
    assert!(!calls.contains(&SystemCall::Write));
    assert_eq!((site.values(), site.drafts()), (Some(vec![1]), vec![]));
}

#[test]
fn every_task_works_without_the_calls_that_have_a_substitute() {
    for errno in [EINVAL, ENOSYS, EOPNOTSUPP] {
        let missing = [
            (SystemCall::RenameNoReplace, errno),
            (SystemCall::Link, errno),
            (SystemCall::SyncFolder, errno),
            (SystemCall::ReadAttributes, errno),
            (SystemCall::ChangeOwner, errno),
            (SystemCall::ChangeMode, EPERM),
        ];
        for task in Task::ALL {
            let site = task.site(0o600);
            injecting(lacking(&missing), || task.run(&site)).0.unwrap();
            assert_eq!((site.values(), site.drafts()), (task.result(), vec![]));
        }
    }
}

#[test]
fn without_chmod_a_mode_that_needs_it_is_refused() {
    let site = Site::with_store(0o640);
    assert_refused_at_once(
        Task::Compact,
        &site,
        &[(SystemCall::ChangeMode, EPERM)],
        "chmod",
    );
}

#[test]
fn an_attribute_that_cannot_be_kept_is_refused_by_name() {
    let site = Site::with_store(0o644);
    xattr::set(&site.path, "user.origin", b"crawl").unwrap();
    let missing = [(SystemCall::WriteAttribute, EPERM)];
    assert_refused_at_once(Task::Compact, &site, &missing, "user.origin");
}

#[test]
fn without_locks_a_store_is_created_but_never_changed() {
    for errno in [ENOLCK, ENOSYS, EOPNOTSUPP] {
        let (site, missing) = (Site::empty(), [(SystemCall::Lock, errno)]);
        let commit_twice = || {
            let mut writer = Writer::create(&site.path).unwrap();
            commit(&mut writer, 1).unwrap();
            commit(&mut writer, 2)
        };
        let refusal = injecting(lacking(&missing), commit_twice).0.unwrap_err();
        assert!(refusal.to_string().contains("no locks") && !refusal.may_have_committed());
        for task in Task::ALL.into_iter().filter(|&task| task != Task::Create) {
            assert_refused_at_once(task, &site, &missing, "no locks");
        }
    }
}

#[test]
fn without_locks_a_file_that_is_no_store_is_replaced() {
    let site = Site::empty();
    fs::write(&site.path, "old").unwrap();
    let replace = || {
        let draft = Draft::create(&site.path, Overwrite::Unlocked)?;
        draft.file().write_all_at(b"new", 0)?;
        draft.publish()
    };
    injecting(lacking(NO_LOCKS), replace).0.unwrap();
    assert_eq!(fs::read(&site.path).unwrap(), b"new");
}

#[test]
fn without_locks_the_second_of_two_creators_loses_and_harms_nothing() {
    let site = Site::empty();
    injecting(lacking(NO_LOCKS), || {
        let [mut first, mut second] = [(); 2].map(|()| Writer::create(&site.path).unwrap());
        commit(&mut second, 2).unwrap();
        assert!(matches!(commit(&mut first, 1), Err(Error::AlreadyExists)));
    });
    assert_eq!((site.values(), site.drafts()), (Some(vec![2]), vec![]));
}

#[test]
fn a_lock_that_smb_denies_is_another_writers() {
    let site = Site::with_store(0o644);
    let (outcome, _) = injecting(lacking(&[(SystemCall::Lock, EACCES)]), || {
        Task::Append.run(&site)
    });
    assert!(matches!(outcome, Err(Error::Locked)));
}

#[test]
fn a_leftover_that_cannot_be_removed_is_passed_over() {
    let site = Site::empty();
    let missing = [
        (SystemCall::Remove, EPERM),
        (SystemCall::RenameNoReplace, EINVAL),
        (SystemCall::Link, EPERM),
    ];
    injecting(lacking(&missing), || {
        drop(Writer::create(&site.path));
        drop(Writer::create(&site.path));
        Task::Create.run(&site).unwrap();
    });
    assert_eq!((site.values(), site.drafts().len()), (Some(vec![1]), 2));
    Task::Compact.run(&site).unwrap();
    assert!(site.drafts().is_empty());
}

#[test]
fn a_store_that_was_linked_to_its_name_is_locked_by_that_name() {
    let site = Site::empty();
    let mut writer = Writer::create(&site.path).unwrap();
    let missing = [(SystemCall::RenameNoReplace, EINVAL)];
    let (_, calls) = injecting(lacking(&missing), || commit(&mut writer, 1).unwrap());
    assert!(
        calls.ends_with(&[SystemCall::Open, SystemCall::Lock]),
        "{calls:?}"
    );
    assert!(matches!(Writer::open(&site.path), Err(Error::Locked)));
    commit(&mut writer, 2).unwrap();
    assert_eq!(site.values(), Some(vec![1, 2]));
}
