//! Another writer that acts between any two calls of a task.

use std::cell::Cell;
use std::rc::Rc;

use super::injection::{Effect, injecting, lacking};
use super::{Site, Task, commit};
use crate::os::calls::SystemCall;
use crate::{Error, Writer};

#[test]
fn a_commit_between_any_two_calls_is_kept() {
    const RIVAL: u8 = 9;
    let mut acknowledged = 0;
    for task in Task::ALL
        .into_iter()
        .filter(|&task| task != Task::Overwrite)
    {
        let site = task.site(0o644);
        let (_, calls) = injecting(lacking(&[]), || task.run(&site));
        for chosen in 0..calls.len() {
            let site = task.site(0o644);
            let has_committed = Rc::new(Cell::new(false));
            let (path, report, mut numbers) = (site.path.clone(), has_committed.clone(), 0..);
            let rival = move |_| {
                if numbers.next() == Some(chosen) {
                    let writer = if path.exists() {
                        Writer::open(&path)
                    } else {
                        Writer::create(&path)
                    };
                    report.set(
                        writer
                            .and_then(|mut writer| commit(&mut writer, RIVAL))
                            .is_ok(),
                    );
                }
                Effect::Works
            };
            let (outcome, _) = injecting(rival, || task.run(&site));

            let case = format!("{task:?}, call {chosen}: {outcome:?}");
            let lost_the_race = matches!(outcome, Err(Error::Locked | Error::AlreadyExists));
            assert!(
                outcome.is_ok() || lost_the_race && has_committed.get(),
                "{case}"
            );
            assert_eq!(
                site.values().unwrap().contains(&RIVAL),
                has_committed.get(),
                "{case}"
            );
            assert!(site.drafts().is_empty(), "{case}");
            acknowledged += usize::from(has_committed.get());
        }
    }
    assert!(acknowledged >= 10, "{acknowledged}");
}

#[test]
fn a_writer_that_is_overtaken_as_it_locks_its_new_name_stops() {
    let site = Site::empty();
    let mut writer = Writer::create(&site.path).unwrap();
    let path = site.path.clone();
    let rival = move |call| match call {
        SystemCall::RenameNoReplace => Effect::Fails(libc::EINVAL),
        SystemCall::Lock => {
            commit(&mut Writer::open(&path).unwrap(), 9).unwrap();
            Effect::Works
        }
        _ => Effect::Works,
    };
    injecting(rival, || commit(&mut writer, 1).unwrap());
    let error = commit(&mut writer, 2).unwrap_err();
    assert!(error.to_string().contains("another program"), "{error}");
    drop(writer);
    assert_eq!(site.values(), Some(vec![1, 9]));
}
