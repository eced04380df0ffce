//! How many reads a scan or a batch takes from a source, and how many of them wait together.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, LazyLock};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use huffstore::{Error, Source, Store, WriterOptions};

use crate::oracle::{check_lists, collect};
use crate::shapes::Shape;
use crate::support::*;

const LIST_LEN: usize = 100;

/// About 10 MB in the entry `values`, and as much after it in `lists`.
static SAMPLE: LazyLock<(Vec<u32>, Vec<u8>)> = LazyLock::new(|| {
    let values = Shape::Magnitudes.generate::<u32>(4_000_000, 1);
    let mut writer = WriterOptions::new().create_stream(Vec::new()).unwrap();
    add_sequence(&mut writer, "values", &values).unwrap();
    let mut lists = writer.lists("lists").unwrap();
    values
        .chunks(LIST_LEN)
        .for_each(|list| lists.push(list).unwrap());
    (values, writer.finish().unwrap())
});

/// A source with only the required methods.
#[derive(Default)]
struct Plain {
    file: Vec<u8>,
    delay: Duration,
    reads: AtomicUsize,
    bytes: AtomicU64,
    in_flight: AtomicUsize,
    most_in_flight: AtomicUsize,
    /// A read that covers this offset fails, unless that is 0.
    bad: AtomicU64,
}

impl Source for Plain {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.len() as u64)
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.reads.fetch_add(1, SeqCst);
        self.bytes.fetch_add(buffer.len() as u64, SeqCst);
        (self.most_in_flight).fetch_max(self.in_flight.fetch_add(1, SeqCst) + 1, SeqCst);
        thread::sleep(self.delay);
        self.in_flight.fetch_sub(1, SeqCst);
        if (offset.max(1)..offset + buffer.len() as u64).contains(&self.bad.load(SeqCst)) {
            return Err(io::ErrorKind::TimedOut.into());
        }
        buffer.copy_from_slice(&self.file[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

fn source_of(file: &[u8], delay_ms: u64) -> (Arc<Plain>, Store) {
    let source = Arc::new(Plain {
        file: file.to_vec(),
        delay: Duration::from_millis(delay_ms),
        ..Plain::default()
    });
    (source.clone(), Store::from_source(source).unwrap())
}

#[test]
fn opening_and_scanning_ten_megabytes_takes_at_most_twenty_reads() {
    let (values, file) = &*SAMPLE;
    let entry_bytes = open(file.clone()).entry_space("values").unwrap().total();
    assert!(entry_bytes > 9_000_000, "{entry_bytes}");
    let sequence = |store: &Store| store.sequence::<u32>("values").unwrap();
    type Scan<'a> = &'a dyn Fn(&Store) -> Vec<u32>;
    let scans: [Scan; 5] = [
        &|store| sequence(store).to_vec().unwrap(),
        &|store| collect(sequence(store).iter()),
        &|store| {
            let (sequence, mut all) = (sequence(store), vec![0; values.len()]);
            for (start, part) in (0..).step_by(10_000).zip(all.chunks_mut(10_000)) {
                sequence.read_into(start, part).unwrap();
            }
            all
        },
        &|store| {
            let (sequence, mut part) = (sequence(store), Vec::new());
            let decode = |number| {
                sequence
                    .block(number)
                    .unwrap()
                    .decode_into(&mut part)
                    .unwrap();
                part.clone()
            };
            (0..sequence.block_count()).flat_map(decode).collect()
        },
        &|store| {
            let (mut scan, mut all) = (store.lists::<u32>("lists").unwrap().scan(), Vec::new());
            while let Some((_, list)) = scan.next_list().unwrap() {
                all.extend(list);
            }
            all
        },
    ];
    for (number, scan) in scans.into_iter().enumerate() {
        let (source, store) = source_of(file, 0);
        assert!(scan(&store) == *values);
        let (reads, bytes) = (source.reads.load(SeqCst), source.bytes.load(SeqCst));
        assert!(
            reads <= 20 && bytes < entry_bytes / 10 * 11,
            "scan {number}: {reads} reads, {bytes} bytes"
        );
    }
}

#[test]
fn upkeep_reads_each_byte_about_once_in_few_reads() {
    let file = &SAMPLE.1;
    let tasks: [&dyn Fn(Store); 3] = [
        &|store| assert!(store.verify().unwrap().is_intact()),
        &|store| {
            let merged = huffstore::merge_to_stream(&[store], Vec::new(), &WriterOptions::new());
            assert!(open(merged.unwrap()).verify().unwrap().is_intact());
        },
        &|store| assert!(collect(store.blocks("values").unwrap()).len() > 100),
    ];
    for task in tasks {
        let (source, store) = source_of(file, 0);
        task(store);
        let (reads, bytes) = (source.reads.load(SeqCst), source.bytes.load(SeqCst));
        assert!(
            reads <= 40 && bytes < file.len() as u64 / 10 * 11,
            "{reads} reads, {bytes} bytes"
        );
    }
}

#[test]
fn a_scan_that_stops_early_has_read_little() {
    let (source, store) = source_of(&SAMPLE.1, 0);
    let first = collect(store.sequence::<u32>("values").unwrap().iter().take(3));
    assert!(first == SAMPLE.0[..3] && source.bytes.load(SeqCst) < 1_400_000);
}

#[test]
fn a_batch_asks_for_its_blocks_together_and_only_once() {
    let (values, file) = &*SAMPLE;
    let rng = &mut Rng::with_seed(1);
    let ids = Vec::from_iter((0..24).map(|_| rng.u64(..(values.len() / LIST_LEN) as u64)));
    let starts = Vec::from_iter(ids.iter().map(|id| id * LIST_LEN as u64));
    let positions = Vec::from_iter(
        starts
            .iter()
            .flat_map(|&start| start..start + LIST_LEN as u64),
    );
    let expected = Vec::from_iter(positions.iter().map(|&at| values[at as usize]));
    type Batch<'a> = &'a dyn Fn(&Store, &mut Vec<u32>) -> huffstore::Result<()>;
    let batches: [Batch; 3] = [
        &|store, found| {
            store
                .sequence("values")?
                .read_windows_into(&starts, LIST_LEN, found)
        },
        &|store, found| store.sequence("values")?.gather(&positions, found),
        &|store, found| {
            store
                .lists("lists")?
                .read_many_into(&ids, &mut Vec::new(), found)
        },
    ];
    for batch in batches {
        let (source, store) = source_of(file, 100);
        let mut reads = Vec::new();
        for _ in 0..2 {
            let mut found = vec![0; expected.len()];
            batch(&store, &mut found).unwrap();
            assert!(found == expected);
            reads.push(source.reads.load(SeqCst));
        }
        assert!(reads[0] < 30 && reads[1] == reads[0], "{reads:?}");
        assert!(source.most_in_flight.load(SeqCst) >= 4);
    }
}

#[test]
fn threads_that_miss_the_same_block_share_one_read() {
    let values = Shape::Noise.generate::<u32>(50_000, 1);
    let file = write(Tuning::default().options(), |writer| {
        add_sequence(writer, ENTRY, &values)
    });
    let (source, store) = source_of(&file, 200);
    let (sequence, barrier) = (store.sequence::<u32>(ENTRY).unwrap(), Barrier::new(4));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                barrier.wait();
                assert_eq!(sequence.get(7).unwrap(), Some(values[7]));
            });
        }
    });
    assert_eq!(source.most_in_flight.load(SeqCst), 1);
}

#[test]
fn a_read_ahead_that_fails_costs_only_the_block_that_cannot_be_read() {
    let (values, file) = &*SAMPLE;
    let bad = open(file.clone())
        .blocks("values")
        .unwrap()
        .nth(40)
        .unwrap()
        .unwrap();
    let (source, store) = source_of(file, 0);
    source.bad.store(bad.offset + 1, SeqCst);
    let sequence = store.sequence::<u32>("values").unwrap();
    let mut scanned = Vec::from_iter(sequence.iter());
    assert!(
        matches!(scanned.pop(), Some(Err(Error::Io(error))) if error.kind() == io::ErrorKind::TimedOut)
    );
    assert!(collect(scanned.into_iter()) == values[..bad.values.start as usize]);
    assert!(matches!(store.verify(), Err(Error::Io(_))));
    source.bad.store(0, SeqCst);
    assert!(sequence.to_vec().unwrap() == *values);
}

#[test]
fn lists_across_many_short_blocks_and_leaves_read_back() {
    let values = Shape::Magnitudes.generate::<u32>(300_000, 1);
    let mut lists = Vec::from_iter(values.chunks(37).map(<[u32]>::to_vec));
    lists.insert(3000, values.clone());
    let file = write(Tuning::default().block_len(16).options(), |writer| {
        add_lists(writer, ENTRY, &lists)
    });
    check_lists(&source_of(&file, 0).1, ENTRY, &lists);
}

#[test]
fn a_verification_of_many_tiny_blocks_takes_few_reads() {
    let values = Shape::Magnitudes.generate::<u32>(400_000, 1);
    let file = write(Tuning::default().block_len(16).options(), |writer| {
        add_sequence(writer, ENTRY, &values)
    });
    let (source, store) = source_of(&file, 0);
    assert_eq!(store.verify().unwrap().blocks, 25_000);
    assert!(source.reads.load(SeqCst) < 40, "{:?}", source.reads);
}

#[test]
fn scans_that_take_turns_with_random_reads_each_keep_their_read_ahead() {
    let (values, file) = &*SAMPLE;
    let (source, store) = source_of(file, 0);
    let (sequence, mut part) = (store.sequence::<u32>("values").unwrap(), [0; 10_000]);
    for start in (0..values.len() / 2).step_by(part.len()) {
        for start in [start, values.len() / 2 + start] {
            sequence.read_into(start as u64, &mut part).unwrap();
            assert!(part == values[start..][..part.len()]);
        }
        // Only sequential reads that have become a scan are safe from them.
        let count = if start == 0 { 5 } else { 40 };
        (1..count).for_each(|at| sequence.read_into(2 * at, &mut [0]).unwrap());
    }
    assert!(source.reads.load(SeqCst) < 40, "{:?}", source.reads);
}

#[test]
fn a_source_that_works_only_on_its_callers_thread_is_still_read() {
    struct Bound(Arc<Plain>, thread::ThreadId);
    impl Source for Bound {
        fn size(&self) -> io::Result<u64> {
            self.0.size()
        }
        fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
            assert_eq!(thread::current().id(), self.1);
            self.0.read_exact_at(buffer, offset)
        }
    }
    let (values, file) = &*SAMPLE;
    let open = || {
        let source = Bound(source_of(file, 1).0, thread::current().id());
        Store::from_source(source)
            .unwrap()
            .sequence::<u32>("values")
            .unwrap()
    };
    assert!(open().to_vec().unwrap() == *values);
    let mut found = [0; 3];
    open()
        .gather(&[0, 2_000_000, 3_000_000], &mut found)
        .unwrap();
    assert_eq!(found, [0, 2_000_000, 3_000_000].map(|at| values[at]));
}
