//! The handler of `SIGBUS` beside a program's own. Each case runs in a child, since signals belong to a process.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::ptr;

use huffstore::{Store, WriterOptions, reinstall_sigbus_handler};

use crate::forks::fork;
use crate::{pack, scratch, value_at};

const HANDLED: i32 = 42;

fn set_handler(handler: libc::sighandler_t) {
    // SAFETY: the handler is the default or `exit`.
    unsafe { libc::signal(libc::SIGBUS, handler) };
}

fn set_exiting_handler() {
    extern "C" fn exit(_: i32) {
        // SAFETY: a handler may call this.
        unsafe { libc::_exit(HANDLED) }
    }
    set_handler(exit as extern "C" fn(i32) as libc::sighandler_t);
}

fn fault_in_another_map() {
    let empty = tempfile::tempfile().unwrap();
    // SAFETY: the read raises the signal that the test is about.
    unsafe {
        let (rights, file) = (libc::PROT_READ, empty.as_raw_fd());
        let map = libc::mmap(ptr::null_mut(), 1, rights, libc::MAP_SHARED, file, 0);
        map.cast::<u8>().read_volatile();
    }
}

fn first_value(store: &Store) -> Option<u32> {
    store.sequence("values").unwrap().get(0).ok().flatten()
}

fn stored(path: &Path) -> Store {
    pack(path, &WriterOptions::new().overwrite(true), 0..100);
    let store = Store::open(path).unwrap();
    assert_eq!(first_value(&store), Some(value_at(0)));
    store
}

fn assert_survives_a_cut(path: &Path, store: &Store) {
    File::create(path).unwrap();
    assert_eq!(first_value(store), None);
}

#[test]
fn a_forked_worker_with_a_handler_of_its_own_survives_a_cut() {
    let (_folder, path) = scratch();
    let worker = |store: Store| {
        set_exiting_handler();
        assert_survives_a_cut(&path, &store);
    };
    fork(&mut Some(stored(&path)), worker).assert_succeeds();
}

#[test]
fn other_faults_go_to_the_handler_that_was_there() {
    let (_folder, path) = scratch();
    let before = |()| {
        set_exiting_handler();
        assert_survives_a_cut(&path, &stored(&path));
        fault_in_another_map();
    };
    let after = |()| {
        let store = stored(&path);
        set_exiting_handler();
        reinstall_sigbus_handler();
        assert_survives_a_cut(&path, &store);
        fault_in_another_map();
    };
    assert_eq!(fork(&mut Some(()), before).status().code(), Some(HANDLED));
    assert_eq!(fork(&mut Some(()), after).status().code(), Some(HANDLED));
}

#[test]
fn without_a_handler_another_fault_or_a_sent_signal_ends_the_process() {
    let (_folder, path) = scratch();
    // SAFETY: the call takes only a number.
    let send = || _ = unsafe { libc::raise(libc::SIGBUS) };
    for cause in [fault_in_another_map, send] {
        let child = |()| {
            limit(libc::RLIMIT_CORE as _, 0);
            set_handler(libc::SIG_DFL);
            let _store = stored(&path);
            cause();
        };
        let status = fork(&mut Some(()), child).status();
        assert_eq!(
            std::os::unix::process::ExitStatusExt::signal(&status),
            Some(libc::SIGBUS)
        );
    }
}

fn limit(resource: u8, most: libc::rlim_t) {
    let limit = libc::rlimit {
        rlim_cur: most,
        rlim_max: most,
    };
    // SAFETY: the pointer is to a local.
    assert_eq!(unsafe { libc::setrlimit(resource.into(), &limit) }, 0);
}

#[test]
fn more_stores_than_files_may_be_open_and_each_is_guarded() {
    let (_folder, path) = scratch();
    let child = |_| {
        limit(libc::RLIMIT_NOFILE as _, 200);
        let stores = Vec::from_iter((0..1_000).map(|_| Store::open(&path).unwrap()));
        assert!(stores.iter().all(|store| first_value(store).is_some()));
        (stores.iter()).for_each(|store| assert_survives_a_cut(&path, store));
    };
    fork(&mut Some(stored(&path)), child).assert_succeeds();
}
