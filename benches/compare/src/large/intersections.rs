//! Times intersections in a large set.
//!
//! The queries are those of the set before tiling, and each round moves each of them to a random
//! tile. So a round reads other lists than the last one left in the processor's cache, yet does as
//! much work. With lists drawn anew, the best round would be the one with the shortest lists.

use anyhow::{Result, ensure};
use contenders::{Data, Reader, Tiled, timed};
use fastrand::Rng;

use crate::intersections::{Query, Shape, answer, verify};
use crate::queries::list_digest;
use crate::timing::{Effort, micros_each};

/// Microseconds for one intersection, or `None` if the set has no lists of that shape.
pub fn time(
    base: &Data,
    set: Tiled,
    reader: &mut Reader,
    shape: Shape,
    effort: Effort,
) -> Result<Option<f64>> {
    let (Some(base), Some(set), Reader::Lists(reader)) =
        (base.sorted_lists(), set.sorted_lists(), reader)
    else {
        return Ok(None);
    };
    let in_base = shape.draw(base);
    if in_base.is_empty() {
        return Ok(None);
    }
    // It is not filled with zeros, whose pages would be faulted in on the clock.
    let mut common = vec![1; base.iter().map(<[u32]>::len).fold(0, usize::max)];
    // Each shape has its own seed, so that it does not follow another through the same tiles.
    let mut rng = Rng::with_seed(shape as u64);
    // A query stays within one tile, because the tiles of a graph have no value in common.
    let mut to_any_tile = |query: &Query| -> Query {
        let first_id = rng.usize(..set.count() / base.count()) * base.count();
        query.iter().map(|id| first_id + id).collect()
    };

    let time = effort.best(|_| {
        let queries: Vec<Query> = in_base.iter().map(&mut to_any_tile).collect();
        let mut digests = vec![u64::MAX; queries.len()];
        let ((), time) = timed(|| {
            for (query, digest) in queries.iter().zip(&mut digests) {
                answer(&mut **reader, query, &mut common)?;
                *digest = list_digest(&common);
            }
            Ok(())
        })?;
        // The check comes last, because it brings the lists into the cache.
        for (query, digest) in queries.iter().zip(digests) {
            verify(set, &mut **reader, query, &mut common)?;
            let is_same = digest == list_digest(&common);
            ensure!(is_same, "lists {query:?} gave another answer on the clock");
        }
        Ok(time)
    })?;
    Ok(Some(micros_each(time, in_base.len())))
}
