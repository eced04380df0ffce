//! The measurements on large sets, which are real ones tiled up to a given size.

mod cold;
pub mod disk;
mod encodings;
mod floor;
mod heap;
mod intersections;
mod ours;
mod reads;
mod scan;
mod trial;

use std::path::Path;

use anyhow::{Context, Result};
use contenders::{Data, Tiled};
use huffstore::Preset;

use crate::measure::Measure;
use crate::results::Results;
use crate::roster::{Contender, Method};
use crate::timing::Effort;
use encodings::Encodings;
use ours::Huffstore;
use trial::Trial;

pub use ours::{DEFAULT_CACHE_BYTES, SMALL_CACHE_SHARE};

pub const MB: usize = 1_000_000;
pub const MIB: f64 = (1 << 20) as f64;

/// What a run asks for on each large set.
pub struct Plan<'a> {
    pub contenders: &'a [&'a Contender],
    pub measures: &'a [Measure],
    pub effort: Effort,
    pub keep: Option<&'a Path>,
    pub scratch: &'a Path,
}

impl Plan<'_> {
    /// Tiles the set called `name` until its default store has `megabytes`, and measures it.
    pub fn run(&self, name: &str, base: &Data, megabytes: usize) -> Result<Results> {
        let encodings = match self.keep {
            Some(folder) => Encodings::kept(folder, name)?,
            None => Encodings::temporary(self.scratch, name)?,
        };
        let tiles = encodings.tiles_for(base, megabytes)?;
        let large_name = set_name(name, megabytes);
        eprintln!("{large_name}: {tiles} tiles");
        let trial = Trial {
            base,
            set: Tiled::new(base, tiles)?,
            tiles,
            encodings: &encodings,
            plan: self,
        };

        let mut results = Results::default();
        for contender in self.contenders {
            let figures = match (contender.method, contender.large) {
                (Method::Huffstore(preset), _) => trial.run_ours(contender.name, preset),
                (_, Some(codec)) if codec.suits(trial.set) => trial.run_peer(contender, codec),
                _ => continue,
            };
            let context = || format!("{} on {large_name}", contender.name);
            for (measure, figure) in figures.with_context(context)? {
                results.insert(measure, &large_name, contender.name, figure);
            }
        }
        encodings.warn_if_short(tiles, megabytes);
        Ok(results)
    }

    fn wants_any(&self, measures: &[Measure]) -> bool {
        measures
            .iter()
            .any(|measure| self.measures.contains(measure))
    }
}

/// The contender whose store decides how many tiles a large set has.
const YARDSTICK: (&str, Huffstore) = ("default", Huffstore(Preset::Default));

/// A large set's name among the figures, such as `cnr-2000@300MB.lists`.
fn set_name(base: &str, megabytes: usize) -> String {
    let (stem, extension) = base.rsplit_once('.').unwrap_or((base, ""));
    format!("{stem}@{megabytes}MB.{extension}")
}

/// The size that a large set's name states.
pub fn megabytes_of(set: &str) -> Option<usize> {
    set.rsplit_once('@')?.1.split_once("MB.")?.0.parse().ok()
}
