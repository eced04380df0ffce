//! Searching numbers that are computed from bit fields, and not held in a slice.

use std::hint::select_unpredictable;
use std::ops::Range;

/// The last index in `range` for which `holds` is true. It must be true up to some index and false
/// after. The first index is assumed to hold, and is not tested. `range` must not be empty.
///
/// Even if `holds` is not monotonic, the result is the first index or one for which it was true.
#[inline(always)]
pub(crate) fn last_where(range: Range<usize>, holds: impl Fn(usize) -> bool) -> usize {
    let (mut found, last) = (range.start, range.end - 1);
    if last - found <= 1 {
        return select_unpredictable(found < last && holds(last), last, found);
    }
    // A probe has a long latency, but three can overlap. So each round cuts the range in four.
    let mut step = 1 << ((last - found).ilog2() & !1);
    while step > 0 {
        let from = found;
        for quarter in 1..4 {
            let probe = last.min(from + quarter * step);
            found = select_unpredictable(holds(probe), probe, found);
        }
        step >>= 2;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_point_of_every_range_is_found() {
        for len in 1..300 {
            for wanted in 5..5 + len {
                let holds = |probe| {
                    assert!((6..5 + len).contains(&probe));
                    probe <= wanted
                };
                assert_eq!(last_where(5..5 + len, holds), wanted);
            }
        }
    }
}
