//! Scans and batches with 30 ms added to each request, beside the same work on a local file.
//!
//! ```text
//! cargo bench -p huffstore-cli --bench latency --features remote [-- STORE]
//! ```
//!
//! `STORE` must have a sequence `data`. Without it, one of 300 MB is generated.

#[path = "../tests/remote/server.rs"]
#[expect(dead_code, reason = "only the tests make it fail")]
mod server;

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use huffstore::{Result, Source, Store, Writer, WriterOptions};

const DELAY: Duration = Duration::from_millis(30);
const ROUNDS: usize = 3;
const WINDOWS: usize = 256;
const WINDOW: usize = 2048;

/// A source with only the required methods.
struct Delayed {
    file: File,
    requests: Arc<AtomicUsize>,
}

impl Source for Delayed {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.requests.fetch_add(1, Relaxed);
        std::thread::sleep(DELAY);
        self.file.read_exact_at(buffer, offset)
    }
}

/// Values of skewed sizes, at about 8 bits each.
fn generate(path: &Path) -> Result<()> {
    let (mut writer, mut random) = (Writer::create(path)?, fastrand::Rng::with_seed(1));
    while writer.file_bytes() < 300_000_000 {
        for _ in 0..10 {
            let values = (0..1 << 20).map(|_| random.u32(..1 << 13) >> random.u32(..12));
            writer
                .sequence("data")?
                .extend_from_slice(&Vec::from_iter(values))?;
        }
        writer.commit()?;
    }
    drop(writer);
    let parts = [Store::open(path)?];
    huffstore::merge(
        &parts,
        path,
        &huffstore::WriterOptions::new().overwrite(true),
    )
}

/// Each task returns a digest of what it read.
fn scan(store: &Store) -> Result<u64> {
    let sequence = store.wide_sequence::<i64>("data")?;
    let (mut values, mut sum) = (vec![0; 1 << 16], 0i64);
    for start in (0..sequence.len()).step_by(values.len()) {
        values.truncate((sequence.len() - start) as usize);
        sequence.read_into(start, &mut values)?;
        sum = values
            .iter()
            .fold(sum.rotate_left(1), |sum, &value| sum.wrapping_add(value));
    }
    Ok(sum as u64)
}

fn windows(store: &Store) -> Result<u64> {
    let (sequence, mut random) = (
        store.wide_sequence::<i64>("data")?,
        fastrand::Rng::with_seed(2),
    );
    let starts = [(); WINDOWS].map(|()| random.u64(..sequence.len() - WINDOW as u64));
    let (mut values, mut hasher) = (vec![0; WINDOWS * WINDOW], DefaultHasher::new());
    sequence.read_windows_into(&starts, WINDOW, &mut values)?;
    values.hash(&mut hasher);
    Ok(hasher.finish())
}

fn verify(store: &Store) -> Result<u64> {
    Ok(store.verify()?.values)
}

fn merge(store: &Store) -> Result<u64> {
    let (stores, (report, reports)) = (std::slice::from_ref(store), std::sync::mpsc::channel());
    let options = WriterOptions::new().progress(move |done| _ = report.send(done));
    huffstore::merge_to_stream(stores, io::sink(), &options)?;
    Ok(reports.try_iter().last().unwrap_or(0))
}

/// A way to open the store, and a count of the requests so far.
struct Route<'a> {
    name: &'static str,
    open: &'a dyn Fn() -> Result<Store>,
    requests: &'a dyn Fn() -> usize,
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let given = std::env::args_os()
        .skip(1)
        .find(|argument| argument != "--bench");
    let path = given.map_or(folder.path().join("store.hst"), PathBuf::from);
    if path.starts_with(&folder) {
        generate(&path)?;
    }
    let requests = Arc::new(AtomicUsize::new(0));
    let delayed = || {
        let (file, requests) = (File::open(&path)?, requests.clone());
        Store::from_source(Delayed { file, requests })
    };
    let server = server::Server::start(Some(std::fs::read(&path)?));
    server.change(|state| state.delay = DELAY);
    let routes = [
        Route {
            name: "file",
            open: &|| Store::open(&path),
            requests: &|| 0,
        },
        Route {
            name: "source",
            open: &delayed,
            requests: &|| requests.load(Relaxed),
        },
        Route {
            name: "http",
            open: &|| Store::open(huffstore_remote::locate(&server.address)),
            requests: &|| server.change(|state| state.request_count),
        },
    ];

    println!(
        "{} MB; the best of {ROUNDS} rounds, each with opening",
        path.metadata()?.len() / 1_000_000
    );
    let tasks = [scan, verify, merge, windows];
    for (name, task) in ["scan", "verify", "merge", "windows"]
        .into_iter()
        .zip(tasks)
    {
        let expected = task(&Store::open(&path)?)?;
        let mut best = vec![(f64::INFINITY, 0); routes.len()];
        for _ in 0..ROUNDS {
            for (route, best) in routes.iter().zip(&mut best) {
                let (start, before) = (Instant::now(), (route.requests)());
                assert_eq!(task(&(route.open)()?)?, expected);
                *best = (
                    best.0.min(start.elapsed().as_secs_f64()),
                    (route.requests)() - before,
                );
            }
        }
        for (route, (seconds, requests)) in routes.iter().zip(&best) {
            let ratio = seconds / best[0].0;
            println!(
                "{name:8}{:8}{seconds:7.3} s {ratio:7.2}x {requests:5} requests",
                route.name
            );
        }
    }
    Ok(())
}
