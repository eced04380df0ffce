//! Takes one contender through the measurements on one large set.

use std::path::Path;

use anyhow::{Context, Result};
use contenders::{Data, LargeCodec, Tiled};
use huffstore::{Preset, StoreOptions};

use super::cold::Cold;
use super::encodings::Encodings;
use super::ours::{self, Huffstore, SMALL_CACHE_SHARE};
use super::reads::Warm;
use super::scan::Summary;
use super::{MB, MIB, Plan, floor, intersections};
use crate::intersections::Shape;
use crate::measure::Measure::*;
use crate::roster::Contender;
use crate::trial::{Figures, bits_each, each_measure};
use crate::windows;

pub struct Trial<'a> {
    pub base: &'a Data,
    pub set: Tiled<'a>,
    pub tiles: usize,
    pub encodings: &'a Encodings,
    pub plan: &'a Plan<'a>,
}

impl Trial<'_> {
    pub fn run_peer(&self, peer: &Contender, codec: &dyn LargeCodec) -> Result<Figures> {
        self.with_encoding(peer.name, codec, |stem| {
            let warm = Warm::new(self.set, || codec.open(self.set, stem))?;
            let mut figures = self.common(codec, &warm)?;
            if peer.intersects() {
                figures.extend(self.intersections(&warm)?);
            }
            Ok(figures)
        })
    }

    pub fn run_ours(&self, name: &str, preset: Preset) -> Result<Figures> {
        let codec = &Huffstore(preset);
        self.with_encoding(name, codec, |stem| {
            let warm = Warm::new(self.set, || codec.open(self.set, stem))?;
            let mut figures = self.common(codec, &warm)?;
            figures.extend(self.engine(stem, &warm)?);
            figures.extend(self.intersections(&warm)?);
            let summary = warm.summary;
            drop(warm);
            if self
                .plan
                .wants_any(&[LargeSmallCache, LargeSmallCacheTwo, LargeSmallCacheHeap])
            {
                figures.extend(self.small_cache(stem)?);
            }
            if self.plan.measures.iter().any(|measure| measure.is_cold()) {
                figures.extend(self.cold(stem, summary)?);
            }
            Ok(figures)
        })
    }

    fn with_encoding(
        &self,
        name: &str,
        codec: &dyn LargeCodec,
        measure: impl FnOnce(&Path) -> Result<Figures>,
    ) -> Result<Figures> {
        let stem = self.encodings.provide(self.set, self.tiles, name, codec)?;
        let figures = measure(&stem).with_context(|| format!("reading {}.*", stem.display()))?;
        self.encodings.release(&stem, codec)?;
        Ok(figures)
    }

    fn common(&self, codec: &dyn LargeCodec, warm: &Warm) -> Result<Figures> {
        each_measure(self.plan.measures, |measure| {
            Ok(Some(match measure {
                LargeBytes => warm.bytes() as f64 / MB as f64,
                LargeSize => bits_each(warm.bytes(), warm.summary.values),
                BaseRead => self.base_read(codec)?,
                LargeRead => warm.random_read(1, self.plan.effort)?,
                LargeReadTwo => warm.random_read(2, self.plan.effort)?,
                LargeWindow => {
                    return windows::in_sequence(self.set, &mut warm.reader()?, self.plan.effort);
                }
                _ => return Ok(None),
            }))
        })
    }

    /// The same read in the set as it is, from the same code and the same file system.
    fn base_read(&self, codec: &dyn LargeCodec) -> Result<f64> {
        let set = Tiled::whole(self.base);
        let scratch = self.encodings.scratch()?;
        let stem = scratch.path().join("base");
        codec.write(set, &stem)?;
        Warm::new(set, || codec.open(set, &stem))?.random_read(1, self.plan.effort)
    }

    fn intersections(&self, warm: &Warm) -> Result<Figures> {
        each_measure(self.plan.measures, |measure| {
            let shape = match measure {
                LargeUneven => Shape::Uneven,
                LargeEven => Shape::Even,
                LargeThree => Shape::Three,
                LargeFour => Shape::Four,
                _ => return Ok(None),
            };
            let reader = &mut warm.reader()?;
            intersections::time(self.base, self.set, reader, shape, self.plan.effort)
        })
    }

    fn engine(&self, stem: &Path, warm: &Warm) -> Result<Figures> {
        each_measure(self.plan.measures, |measure| {
            Ok(Some(match measure {
                LargeBlocks => ours::block_count(stem)? as f64,
                LargeFloor => floor::dependent_load(&ours::path(stem), self.plan.effort)?,
                LargeHeap => warm.heap_bytes as f64 / MIB,
                _ => return Ok(None),
            }))
        })
    }

    fn small_cache(&self, stem: &Path) -> Result<Figures> {
        let options = StoreOptions::new().cache_bytes(ours::file_bytes(stem)? / SMALL_CACHE_SHARE);
        let warm = Warm::new(self.set, || ours::open(self.set, stem, &options))?;
        each_measure(self.plan.measures, |measure| {
            Ok(Some(match measure {
                LargeSmallCache => warm.random_read(1, self.plan.effort)?,
                LargeSmallCacheTwo => warm.random_read(2, self.plan.effort)?,
                LargeSmallCacheHeap => warm.heap_bytes as f64 / MIB,
                _ => return Ok(None),
            }))
        })
    }

    fn cold(&self, stem: &Path, summary: Summary) -> Result<Figures> {
        let cold = Cold::copy(self.set, stem, self.plan.scratch)?;
        let mut figures = each_measure(self.plan.measures, |measure| {
            let time = match measure {
                ColdScan => cold.scan(true, summary, self.plan.effort)?,
                ColdScanUnmapped => cold.scan(false, summary, self.plan.effort)?,
                ColdPlain => cold.plain_read(self.plan.effort)?,
                _ => return Ok(None),
            };
            Ok(Some(time.as_secs_f64() * 1e3))
        })?;
        let ways = [
            (true, ColdRead, ColdFetched),
            (false, ColdReadUnmapped, ColdFetchedUnmapped),
        ];
        for (mapped, time, fetched) in ways {
            if self.plan.wants_any(&[time, fetched]) {
                let cost = cold.random_read(mapped)?;
                figures.extend([(time, cost.micros), (fetched, cost.bytes / 1024.0)]);
            }
        }
        Ok(figures)
    }
}
