//! Deciding what the system calls of one thread do.

use std::cell::Cell;
use std::io;

use crate::os::calls::SystemCall;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    Works,
    /// The call is not made, and gives this `errno`.
    Fails(i32),
    /// The call is made and still gives this `errno`, as on NFS when a reply was lost.
    WorksButFails(i32),
}

type Rule = Box<dyn FnMut(SystemCall) -> Effect>;

thread_local! {
    static INJECTION: Cell<Option<(Rule, Vec<SystemCall>)>> = const { Cell::new(None) };
}

/// Runs `work` with `rule` deciding each call, and also returns the calls. Those that the rule makes
/// itself just work, so it can play another process.
pub(super) fn injecting<R>(
    rule: impl FnMut(SystemCall) -> Effect + 'static,
    work: impl FnOnce() -> R,
) -> (R, Vec<SystemCall>) {
    INJECTION.set(Some((Box::new(rule), Vec::new())));
    let outcome = work();
    let (_, calls) = INJECTION.take().expect("it was set above");
    (outcome, calls)
}

/// The rule of a file system on which each of the `missing` calls gives its `errno`.
pub(super) fn lacking(missing: &[(SystemCall, i32)]) -> impl Fn(SystemCall) -> Effect + use<> {
    let missing = missing.to_vec();
    move |call| {
        let found = missing.iter().find(|(missing, _)| *missing == call);
        found.map_or(Effect::Works, |&(_, errno)| Effect::Fails(errno))
    }
}

pub(in crate::os) fn intercept<R>(
    call: SystemCall,
    perform: impl FnOnce() -> io::Result<R>,
) -> io::Result<R> {
    let Some((mut rule, mut calls)) = INJECTION.take() else {
        return perform();
    };
    let effect = rule(call);
    calls.push(call);
    INJECTION.set(Some((rule, calls)));
    match effect {
        Effect::Works => perform(),
        Effect::Fails(errno) => Err(io::Error::from_raw_os_error(errno)),
        Effect::WorksButFails(errno) => perform().and(Err(io::Error::from_raw_os_error(errno))),
    }
}
