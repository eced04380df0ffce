//! Catching the panics of other crates' decoders, without a message on standard error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder of another crate, which may panic on a damaged file. `None` if it did.
pub fn catch_quietly<T>(decode: impl FnOnce() -> T) -> Option<T> {
    // All threads share the hook. So it is wrapped only once, and still gets every other panic.
    static WRAP_HOOK: Once = Once::new();
    WRAP_HOOK.call_once(|| {
        let hook = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_QUIET.get() {
                hook(panic);
            }
        }));
    });
    let was_quiet = IS_QUIET.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_QUIET.set(was_quiet);
    outcome.ok()
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::{env, thread};

    use super::*;

    #[test]
    fn only_the_decoders_own_panic_is_quiet() {
        // The hook's messages can be read only from another process, so the test runs itself.
        const IN_CHILD: &str = "HUFFSTORE_TEST_PANICS";
        if env::var_os(IN_CHILD).is_some() {
            catch_quietly(|| {
                let _ = thread::spawn(|| panic!("on another thread")).join();
                panic!("in the decoder");
            });
            panic!("afterwards");
        }
        let mut child = Command::new(env::current_exe().unwrap());
        child.args(["only_the_decoders_own_panic_is_quiet", "--nocapture"]);
        let messages = child.env(IN_CHILD, "1").output().unwrap().stderr;
        let messages = String::from_utf8(messages).unwrap();
        let shown = ["on another thread", "in the decoder", "afterwards"];
        assert_eq!(
            shown.map(|text| messages.contains(text)),
            [true, false, true]
        );
    }
}
