//! Real processes that are killed as they write, beside processes that read.
//!
//! The children are this test program, running one of the ignored tests at the end.

use std::io::{BufRead, BufReader, Lines};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use huffstore::{Error, Store, Writer, WriterOptions, compact};

use crate::{add, assert_holds, file_count, pack, scratch, value_at};

const STORE_VARIABLE: &str = "HUFFSTORE_TEST_STORE";
const REPORT: &str = "reached ";
/// How many values and lists each commit adds.
const STEP: u64 = 20;

struct Process {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Process {
    fn start(role: &str, store: &Path) -> Self {
        let mut child = Command::new(env::current_exe().unwrap())
            .args([
                "--exact",
                &format!("kills::{role}"),
                "--ignored",
                "--nocapture",
            ])
            .env(STORE_VARIABLE, store)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { child, lines }
    }

    /// The next count that the child reports; `None` once it is gone.
    fn next_report(&mut self) -> Option<u64> {
        let count = |line: String| line.split_once(REPORT)?.1.parse().ok();
        self.lines.by_ref().map_while(Result::ok).find_map(count)
    }

    /// Kills the child at a moment that `seed` picks, and returns the last of its unread reports.
    fn kill(mut self, seed: u64) -> Option<u64> {
        thread::sleep(Duration::from_micros(4 * u64::from(value_at(seed))));
        assert_eq!(self.child.try_wait().unwrap(), None, "the child failed");
        self.child.kill().unwrap();
        std::iter::from_fn(|| self.next_report()).last()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn checked_len(store: &Store) -> u64 {
    let len = store.entry("values").unwrap().value_count();
    assert_eq!(len % STEP, 0);
    assert_holds(store, 0..len);
    len
}

#[test]
fn a_killed_appender_leaves_its_last_commit_or_the_next_and_no_lock() {
    let (_folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..STEP);
    let mut readers = [(); 2].map(|()| Process::start("reader", &path));
    let mut len = 0;
    for round in 0..25 {
        let mut appender = Process::start("appender", &path);
        let first = appender.next_report().unwrap();
        assert!(matches!(Writer::open(&path), Err(Error::Locked)));
        let acknowledged = appender.kill(round).unwrap_or(first);
        len = checked_len(&Store::open(&path).unwrap());
        assert!(len == acknowledged || len == acknowledged + STEP);
    }
    for reader in &mut readers {
        while reader.next_report().expect("a reader failed") < len {}
    }
}

#[test]
fn a_killed_compaction_loses_nothing_and_the_next_clears_up() {
    let (folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..50 * STEP);
    for round in 0..10 {
        let mut compactor = Process::start("compactor", &path);
        compactor.next_report().unwrap();
        compactor.kill(round);
        assert_eq!(checked_len(&Store::open(&path).unwrap()), 50 * STEP);
    }
    compact(&path, &WriterOptions::new()).unwrap();
    assert_eq!(file_count(&folder), 1);
}

/// The store of a child. A child ends by itself when its parent's folder is gone.
fn store_of_parent() -> Option<PathBuf> {
    env::var_os(STORE_VARIABLE)
        .map(PathBuf::from)
        .filter(|path| path.exists())
}

#[test]
#[ignore = "a child of the tests above"]
fn appender() {
    let Some(path) = store_of_parent() else {
        return;
    };
    let mut writer = Writer::open(path).unwrap();
    loop {
        let len = writer.entry("values").unwrap().value_count();
        add(&mut writer, len..len + STEP);
        writer.commit().unwrap();
        println!("{REPORT}{}", len + STEP);
    }
}

#[test]
#[ignore = "a child of the tests above"]
fn compactor() {
    while let Some(path) = store_of_parent() {
        compact(path, &WriterOptions::new()).unwrap();
        println!("{REPORT}0");
    }
}

#[test]
#[ignore = "a child of the tests above"]
fn reader() {
    let mut last_len = 0;
    while let Some(path) = store_of_parent() {
        let len = checked_len(&Store::open(path).unwrap());
        assert!(len >= last_len);
        if len > last_len {
            println!("{REPORT}{len}");
        }
        last_len = len;
    }
}
