//! Times `Sequence::gather`, which reads the values at many positions in one call.

use anyhow::{Result, ensure};
use contenders::timed;
use fastrand::Rng;
use huffstore::{Integer, Sequence};

use crate::queries::READS;
use crate::timing::{Effort, nanos_each};

/// A batch has one position for this many values, so that few of them can share any decoding.
const SPARSITY: usize = 1000;

/// Nanoseconds a value. The positions are uniform, unsorted and new in each round, as for `get`.
pub fn time<T: Integer>(expected: &[T], sequence: &Sequence<T>, effort: Effort) -> Result<f64> {
    let batch = expected.len().div_ceil(SPARSITY);
    // A short sequence takes several batches, so that a round is no shorter than one of `get`.
    let reads = READS.next_multiple_of(batch);
    let mut values = vec![T::default(); reads];
    let time = effort.best_warm(|round| {
        let mut rng = Rng::with_seed(round);
        let draw = |_| rng.usize(..expected.len()) as u64;
        let positions: Vec<u64> = (0..reads).map(draw).collect();
        let ((), time) = timed(|| {
            for (positions, values) in positions.chunks(batch).zip(values.chunks_mut(batch)) {
                sequence.gather(positions, values)?;
            }
            Ok(())
        })?;
        let wanted = positions.iter().map(|&at| &expected[at as usize]);
        ensure!(wanted.eq(&values), "a gather gave a wrong value");
        Ok(time)
    })?;
    Ok(nanos_each(time, reads))
}
