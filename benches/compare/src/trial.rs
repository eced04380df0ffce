//! Takes one contender through the measurements on one data set.

use std::path::Path;

use anyhow::{Result, ensure};
use contenders::{Data, Packed, timed};

use crate::intersections::{self, Shape};
use crate::measure::Measure;
use crate::ours::Huffstore;
use crate::queries::{self, READS};
use crate::roster::{BuildCode, Method};
use crate::timing::{Effort, nanos_each};
use crate::windows;

/// A prefix code's symbols are the values themselves, so these must be small.
const MAX_ALPHABET: usize = 1 << 24;

pub type Figures = Vec<(Measure, f64)>;

pub struct Trial<'a> {
    pub data: &'a Data,
    pub measures: &'a [Measure],
    pub effort: Effort,
    pub scratch: &'a Path,
}

impl Trial<'_> {
    /// Leaves out the measurements that do not apply to this kind of data.
    pub fn run(&self, method: Method) -> Result<Figures> {
        if self.measures.is_empty() {
            return Ok(Figures::new());
        }
        match method {
            Method::Peer(pack) => self.codec(|| pack(self.data, self.scratch)),
            Method::Code(build) => self.prefix_code(build),
            Method::Huffstore(preset) => {
                let store = Huffstore::new(self.data, preset, self.scratch);
                let mut figures = self.codec(|| store.pack().map(Some))?;
                let take = |measure| store.measure(measure, self.effort);
                figures.extend(each_measure(self.measures, take)?);
                Ok(figures)
            }
        }
    }

    fn codec(&self, pack: impl Fn() -> Result<Option<Packed>>) -> Result<Figures> {
        let (data, effort) = (self.data, self.effort);
        let Some(mut packed) = pack()? else {
            return Ok(Figures::new());
        };
        let reader = &mut packed.reader;
        // No figure is reported for bytes that do not decode.
        if !self.measures.contains(&Measure::Scan) {
            queries::scan(data, reader, Effort::ONCE)?;
        }

        let is_lists = matches!(data, Data::Lists(_));
        let mut figures = each_measure(self.measures, |measure| match measure {
            Measure::Size => Ok(Some(bits_each(packed.bytes, data.value_count()))),
            Measure::Scan => queries::scan(data, reader, effort).map(Some),
            Measure::Point if !is_lists => {
                queries::random_read(data, reader, READS, effort).map(Some)
            }
            Measure::List if is_lists => {
                queries::check_each_list(data, reader)?;
                queries::random_read(data, reader, READS, effort).map(Some)
            }
            Measure::Window => windows::in_any(data, reader, effort),
            Measure::Uneven => intersections::time(data, reader, Shape::Uneven, effort),
            Measure::Even => intersections::time(data, reader, Shape::Even, effort),
            Measure::Three => intersections::time(data, reader, Shape::Three, effort),
            Measure::Four => intersections::time(data, reader, Shape::Four, effort),
            _ => Ok(None),
        })?;

        if self.measures.contains(&Measure::Encode) {
            let first = packed.encode_time;
            drop(packed);
            let time = effort.best(|round| match round {
                0 => Ok(first),
                _ => Ok(pack()?.map_or(first, |packed| packed.encode_time)),
            })?;
            figures.push((Measure::Encode, nanos_each(time, data.value_count())));
        }
        Ok(figures)
    }

    fn prefix_code(&self, build: BuildCode) -> Result<Figures> {
        let Data::U32(symbols) = self.data else {
            return Ok(Figures::new());
        };
        let Some(counts) = count(symbols) else {
            return Ok(Figures::new());
        };
        let alphabet = counts.iter().filter(|&&count| count > 0).count();
        let mut coder = build(&counts)?;

        let mut stream_bits = 0;
        let encode_time = self.effort.best(|_| {
            let time;
            (stream_bits, time) = timed(|| coder.encode(symbols))?;
            Ok(time)
        })?;
        let mut decoded = vec![0; symbols.len()];
        let decode_time = self.effort.best(|_| {
            decoded.fill(u32::MAX);
            let ((), time) = timed(|| coder.decode(&mut decoded))?;
            ensure!(decoded == *symbols, "the stream decodes wrongly");
            Ok(time)
        })?;

        each_measure(self.measures, |measure| {
            Ok(match measure {
                Measure::CodeModel => Some(bits_each(coder.model_bytes(), alphabet)),
                Measure::CodeSize => Some(stream_bits as f64 / symbols.len() as f64),
                Measure::CodeEncode => Some(nanos_each(encode_time, symbols.len())),
                Measure::CodeDecode => Some(nanos_each(decode_time, symbols.len())),
                _ => None,
            })
        })
    }
}

/// Takes each of `measures` that applies.
pub fn each_measure(
    measures: &[Measure],
    mut take: impl FnMut(Measure) -> Result<Option<f64>>,
) -> Result<Figures> {
    let mut figures = Figures::new();
    for &measure in measures {
        figures.extend(take(measure)?.map(|figure| (measure, figure)));
    }
    Ok(figures)
}

pub fn bits_each(bytes: usize, count: usize) -> f64 {
    8.0 * bytes as f64 / count as f64
}

/// How often each symbol occurs, or `None` if the alphabet is too large.
fn count(symbols: &[u32]) -> Option<Vec<u64>> {
    let largest = *symbols.iter().max()? as usize;
    (largest < MAX_ALPHABET).then(|| {
        let mut counts = vec![0; largest + 1];
        for &symbol in symbols {
            counts[symbol as usize] += 1;
        }
        counts
    })
}
