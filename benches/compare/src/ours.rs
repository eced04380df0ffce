//! huffstore behind the contenders' interface, and the measurements that only it takes.

use std::path::{Path, PathBuf};
use std::sync::Barrier;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use contenders::{
    Data, ListsReader, Packed, Reader, SequenceReader, Sink, Tiled, TiledSequence, timed,
};
use huffstore::{Integer, Preset, Store, StoreOptions, Writer, WriterOptions};

use crate::gather;
use crate::measure::Measure;
use crate::queries::{self, READS, RandomReads};
use crate::timing::{Effort, micros_each};

pub const ENTRY: &str = "data";

/// No intersection that is measured has more lists.
const MOST_LISTS: usize = 4;

/// One set in a store of one preset.
pub struct Huffstore<'a> {
    data: &'a Data,
    preset: Preset,
    path: PathBuf,
}

impl<'a> Huffstore<'a> {
    pub fn new(data: &'a Data, preset: Preset, scratch: &Path) -> Self {
        let path = scratch.join("store.hst");
        Self { data, preset, path }
    }

    pub fn pack(&self) -> Result<Packed> {
        let encode_time = self.write(1)?;
        Ok(Packed {
            bytes: self.file_bytes()?,
            encode_time,
            reader: self.reader(&Store::open(&self.path)?)?,
        })
    }

    /// Needs the file that [`pack`](Self::pack) leaves.
    pub fn measure(&self, measure: Measure, effort: Effort) -> Result<Option<f64>> {
        Ok(Some(match measure {
            Measure::Gather => return self.gather(effort),
            Measure::Open => self.open(effort)?,
            Measure::FirstRead => self.first_read(effort)?,
            Measure::SmallCache => self.small_cache(effort)?,
            Measure::ReadThreads => self.read_threads(effort)?,
            Measure::PackThreads => speed_up(effort, |threads, _| self.write(threads))?,
            _ => return Ok(None),
        }))
    }

    fn write(&self, threads: usize) -> Result<Duration> {
        if self.path.exists() {
            fs::remove_file(&self.path)?;
        }
        let ((), time) = timed(|| write(self.set(), self.preset, threads, &self.path))?;
        Ok(time)
    }

    fn file_bytes(&self) -> Result<usize> {
        Ok(fs::metadata(&self.path)?.len() as usize)
    }

    fn reader(&self, store: &Store) -> Result<Reader> {
        reader(self.set(), store)
    }

    fn set(&self) -> Tiled<'a> {
        Tiled::whole(self.data)
    }

    fn gather(&self, effort: Effort) -> Result<Option<f64>> {
        let store = Store::open(&self.path)?;
        Ok(Some(match self.data {
            Data::U32(values) => gather::time(values, &store.sequence(ENTRY)?, effort)?,
            Data::I64(values) => gather::time(values, &store.sequence(ENTRY)?, effort)?,
            Data::Lists(_) => return Ok(None),
        }))
    }

    fn open(&self, effort: Effort) -> Result<f64> {
        let time = effort.best(|_| Ok(timed(|| self.reader(&Store::open(&self.path)?))?.1))?;
        Ok(micros_each(time, 1))
    }

    /// One value from each block of a store that was just opened, in random order. Each read pays
    /// for page faults, the checksum and the block's tables.
    fn first_read(&self, effort: Effort) -> Result<f64> {
        let mut starts = Vec::new();
        for block in Store::open(&self.path)?.blocks(ENTRY)? {
            let values = block?.values;
            starts.extend((!values.is_empty()).then_some(values.start as usize));
        }
        fastrand::Rng::with_seed(1).shuffle(&mut starts);
        let count = starts.len();

        let time = if let Data::Lists(expected) = self.data {
            let places: Vec<_> = starts.iter().map(|&at| expected.locate(at)).collect();
            effort.best(|_| {
                let lists = Store::open(&self.path)?.lists::<u32>(ENTRY)?;
                let get = |&(id, index): &(usize, usize)| Ok(lists.get(id as u64, index as u64)?);
                let (values, time) = timed(|| places.iter().map(get).collect::<Result<Vec<_>>>())?;
                let expected = starts.iter().map(|&at| Some(expected.values()[at]));
                ensure!(expected.eq(values), "a first read gave a wrong value");
                Ok(time)
            })?
        } else {
            let reads = RandomReads::at(self.set(), starts);
            effort.best(|_| reads.time(&mut self.reader(&Store::open(&self.path)?)?))?
        };
        Ok(micros_each(time, count))
    }

    fn small_cache(&self, effort: Effort) -> Result<f64> {
        let options = StoreOptions::new().cache_bytes(self.file_bytes()? / 100);
        let mut reader = self.reader(&options.open(&self.path)?)?;
        // Shorter rounds, because a miss is slow.
        queries::random_read(self.data, &mut reader, READS / 20, effort)
    }

    /// The same number of random reads, shared among the threads of one `Store`.
    fn read_threads(&self, effort: Effort) -> Result<f64> {
        let store = Store::open(&self.path)?;
        speed_up(effort, |threads, round| {
            let ready = Barrier::new(threads);
            let work = |thread: u64| -> Result<(Instant, Instant)> {
                let reads = RandomReads::new(self.set(), 4 * READS / threads, 2 * round + thread);
                let reader = self.reader(&store);
                ready.wait();
                let start = Instant::now();
                Ok((start, start + reads.time(&mut reader?)?))
            };
            let spans = thread::scope(|scope| {
                let spawn = |thread| scope.spawn(move || work(thread));
                let workers: Vec<_> = (0..threads as u64).map(spawn).collect();
                let join = workers.into_iter().map(|worker| worker.join());
                join.map(|span| span.expect("a reader panicked"))
                    .collect::<Result<Vec<_>>>()
            })?;
            let (start, end) = spans
                .into_iter()
                .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
                .context("no thread ran")?;
            Ok(end - start)
        })
    }
}

pub fn write(set: Tiled, preset: Preset, threads: usize, path: &Path) -> Result<()> {
    let options = WriterOptions::new().preset(preset).threads(threads);
    let mut writer = options.create(path)?;
    match set {
        Tiled::U32(values) => write_sequence(values, &mut writer)?,
        Tiled::I64(values) => write_sequence(values, &mut writer)?,
        Tiled::Lists(lists) => {
            let mut entry = writer.lists(ENTRY)?;
            let mut buffer = Vec::new();
            for id in 0..lists.count() {
                entry.push(lists.get(id, &mut buffer))?;
            }
        }
    }
    Ok(writer.commit()?)
}

fn write_sequence<T: Integer>(values: TiledSequence<T>, writer: &mut Writer) -> Result<()> {
    let mut entry = writer.sequence(ENTRY)?;
    for slice in values.slices(0..values.count()) {
        entry.extend_from_slice(slice)?;
    }
    Ok(())
}

pub fn reader(set: Tiled, store: &Store) -> Result<Reader> {
    Ok(match set {
        Tiled::U32(_) => Reader::U32(Box::new(Sequence(store.sequence(ENTRY)?))),
        Tiled::I64(_) => Reader::I64(Box::new(Sequence(store.sequence(ENTRY)?))),
        Tiled::Lists(_) => Reader::Lists(Box::new(Lists(store.lists(ENTRY)?))),
    })
}

/// How many times faster two threads do `work(threads, round)` than one.
fn speed_up(effort: Effort, work: impl Fn(usize, u64) -> Result<Duration>) -> Result<f64> {
    let two = effort.best_warm(|round| work(2, round))?;
    let one = effort.best(|round| work(1, round))?;
    Ok(one.div_duration_f64(two))
}

struct Sequence<T: Integer>(huffstore::Sequence<T>);

impl<T: Integer> SequenceReader<T> for Sequence<T> {
    fn read_from(&mut self, start: usize, values: &mut [T]) -> Result<()> {
        Ok(self.0.read_into(start as u64, values)?)
    }

    fn get(&mut self, position: usize) -> Result<T> {
        self.0.get(position as u64)?.context("a value is missing")
    }
}

struct Lists(huffstore::Lists<u32>);

impl ListsReader for Lists {
    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let mut scan = self.0.scan();
        while let Some((_, values)) = scan.next_list()? {
            sink.list(values);
        }
        Ok(())
    }

    fn read(&mut self, id: usize, values: &mut Vec<u32>) -> Result<()> {
        Ok(self.0.read_into(id as u64, values)?)
    }

    fn slice(&mut self, id: usize, index: usize, _: usize, values: &mut [u32]) -> Result<()> {
        Ok(self.0.read_slice_into(id as u64, index as u64, values)?)
    }

    fn intersect(&mut self, short: usize, long: usize, common: &mut Vec<u32>) -> Result<()> {
        Ok(self
            .0
            .intersect_into(&[short as u64, long as u64], common)?)
    }

    fn intersect_many(&mut self, ids: &[usize], common: &mut Vec<u32>) -> Result<()> {
        // The ids are widened on the stack, because no peer pays for an allocation here.
        let mut wide = [0; MOST_LISTS];
        let wide = wide.get_mut(..ids.len()).context("too many lists")?;
        for (wide, &id) in wide.iter_mut().zip(ids) {
            *wide = id as u64;
        }
        Ok(self.0.intersect_into(wide, common)?)
    }
}
