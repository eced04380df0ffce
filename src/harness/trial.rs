//! Running a workload on the simulated disk, and holding every crash to the promise.

use std::rc::Rc;

use super::disk::{Disk, Event, FAILED_READ, crash_after};
use super::model::{Expected, contents, is_increasing};
use super::workload::Operation;
use crate::file::Device;
use crate::testing::Random;
use crate::{Error, Result, Store, Writer, WriterOptions};

/// What a store holds; `None` if there is no file.
type StoreState = Option<Rc<Expected>>;

pub(super) struct Trial {
    pub(super) disk: Disk,
    /// After at least so many events, a crash may leave one of these states and no other.
    promises: Vec<(usize, Vec<StoreState>)>,
    /// Whether an operation failed.
    pub(super) failed: bool,
}

impl Trial {
    /// Runs `operations`. After a failure it repairs the disk and goes on with a new writer.
    pub(super) fn run(disk: Disk, options: &WriterOptions, operations: &[Operation]) -> Self {
        let mut found = state_of(disk.file()).unwrap();
        let mut trial = Self {
            promises: vec![(disk.event_count(), vec![found.clone()])],
            disk,
            failed: false,
        };
        for calls in operations.split(|operation| matches!(operation, Operation::Reopen)) {
            if let Err(error) = trial.run_writer(options, found, calls) {
                assert!(matches!(error, Error::Io(_)), "{error}");
                trial.failed = true;
                trial.disk.repair();
            }
            found = trial.visible_state();
        }
        trial
    }

    fn run_writer(
        &mut self,
        options: &WriterOptions,
        mut committed: StoreState,
        operations: &[Operation],
    ) -> Result<()> {
        let mut writer = if committed.is_some() {
            options.open_in(self.disk.clone())?
        } else {
            self.disk.truncate(0)?;
            options.create_in(Box::new(self.disk.clone()))?
        };
        // Opening settles a commit that was in doubt.
        self.promise(self.disk.event_count(), vec![committed.clone()]);
        let mut model = committed.as_deref().cloned().unwrap_or_default();
        for operation in operations {
            if let Operation::Change(change) = operation {
                change.apply(&mut writer, &mut model)?;
                continue;
            }
            let in_flight = Some(Rc::new(model.clone()));
            self.promise(
                self.disk.event_count() + 1,
                vec![committed.clone(), in_flight.clone()],
            );
            // A failed read need not stop the writer. If it goes on, it must have lost nothing.
            let is_read = |error: &Error| error.to_string().contains(FAILED_READ);
            let outcome = writer.commit().or_else(|error| match is_read(&error) {
                true => writer.commit().map_err(|again| match again {
                    Error::WriterFailed => error,
                    again => again,
                }),
                false => Err(error),
            });
            if let Err(error) = outcome {
                if !is_read(&error) {
                    assert_refuses_work(&mut writer);
                }
                if !error.may_have_committed() {
                    self.promise(self.disk.event_count(), vec![committed]);
                }
                return Err(error);
            }
            committed = in_flight;
            self.promise(self.disk.event_count(), vec![committed.clone()]);
        }
        Ok(())
    }

    fn promise(&mut self, events: usize, states: Vec<StoreState>) {
        self.promises.push((events, states));
    }

    fn allows(&self, events: usize, state: &StoreState) -> bool {
        let promise = self.promises.iter().rfind(|(from, _)| *from <= events);
        promise.is_some_and(|(_, states)| states.contains(state))
    }

    /// What a reader finds without a crash.
    fn visible_state(&self) -> StoreState {
        let state = state_of(self.disk.file()).unwrap();
        assert!(self.allows(self.disk.event_count(), &state));
        state
    }

    /// Cuts the power `tries` times after each of `events`, and returns the files that were left or
    /// the first broken promise.
    pub(super) fn crash_everywhere(
        &self,
        events: &[Event],
        tries: usize,
    ) -> Result<Vec<Vec<u8>>, String> {
        let mut random = Random::new(events.len() as u64);
        let mut files = Vec::new();
        for count in self.promises[0].0..=events.len() {
            for _ in 0..tries {
                files.extend(self.crash(&events[..count], &mut random)?);
            }
        }
        Ok(files)
    }

    /// Cuts the power after `events`, and returns the file that was left or the broken promise.
    pub(super) fn crash(
        &self,
        events: &[Event],
        random: &mut Random,
    ) -> Result<Option<Vec<u8>>, String> {
        let (file, count) = (crash_after(events, random), events.len());
        match state_of(file.clone()) {
            Ok(state) if self.allows(count, &state) => Ok(file),
            Ok(_) => Err(format!("after {count} events: not a promised commit")),
            Err(error) => Err(format!("after {count} events: {error}")),
        }
    }
}

fn assert_refuses_work(writer: &mut Writer) {
    assert!(matches!(writer.commit(), Err(Error::WriterFailed)));
    assert!(matches!(
        writer.sequence::<u8>("other"),
        Err(Error::WriterFailed)
    ));
    assert!(matches!(writer.remove("other"), Err(Error::WriterFailed)));
}

/// Fails for any damage, so a crash must not look like any.
fn state_of(file: Option<Vec<u8>>) -> Result<StoreState> {
    let Some(file) = file else { return Ok(None) };
    let store = Store::from_bytes(file)?;
    if let Some(damage) = store.verify()?.damage.pop() {
        return Err(damage.into());
    }
    let found = contents(&store)?;
    for (entry, lists) in store.entries().zip(found.values()) {
        let has_order = entry.is_lists() && entry.value_type().has_sorted_lists();
        let is_sorted = has_order && lists.iter().all(|list| is_increasing(list));
        assert_eq!(entry.is_sorted(), is_sorted);
        let first_unsorted = lists
            .iter()
            .position(|list| has_order && !is_increasing(list));
        assert_eq!(
            entry.first_unsorted_list(),
            first_unsorted.map(|id| id as u64)
        );
    }
    Ok(Some(Rc::new(found)))
}
