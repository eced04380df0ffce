//! One writer at a time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use huffstore::{Error, Store, Writer, WriterOptions, compact};

use crate::{add, assert_holds, pack, scratch};

#[test]
fn a_second_writer_of_any_kind_is_refused() {
    let (_folder, path) = scratch();
    let overwrite = WriterOptions::new().overwrite(true);
    let mut writer = Writer::create(&path).unwrap();
    assert!(matches!(Writer::create(&path), Err(Error::Locked)));
    add(&mut writer, 0..10);
    writer.commit().unwrap();

    assert!(matches!(Writer::open(&path), Err(Error::Locked)));
    assert!(matches!(overwrite.create(&path), Err(Error::Locked)));
    assert!(matches!(compact(&path, &overwrite), Err(Error::Locked)));
    assert_holds(&Store::open(&path).unwrap(), 0..10);
    drop(writer);

    let replacement = overwrite.create(&path).unwrap();
    assert!(matches!(Writer::open(&path), Err(Error::Locked)));
    drop(replacement);
    Writer::open(&path).unwrap();
}

#[test]
fn no_commit_is_lost_to_a_compaction_beside_it() {
    let (_folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..1);
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                match compact(&path, &WriterOptions::new()) {
                    Ok(()) => thread::sleep(std::time::Duration::from_micros(200)),
                    Err(Error::Locked) => thread::yield_now(),
                    Err(error) => panic!("{error}"),
                }
            }
        });
        let appender = scope.spawn(|| {
            for id in 1..60 {
                let mut writer = loop {
                    match Writer::open(&path) {
                        Err(Error::Locked) => thread::yield_now(),
                        opened => break opened.unwrap(),
                    }
                };
                add(&mut writer, id..id + 1);
                writer.commit().unwrap();
                drop(writer);
                thread::yield_now();
            }
        });
        let appended = appender.join();
        done.store(true, Relaxed);
        appended.unwrap();
    });
    assert_holds(&Store::open(&path).unwrap(), 0..60);
}
