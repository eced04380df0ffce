//! Run-length coding: consecutive zeros become one token.

use crate::block::format::column::RUN;
use crate::block::format::ranges::TAGGED_LIMIT;

/// Whether `number` is small enough not to be taken for a token of another kind.
#[inline(always)]
fn fits_beside_runs(number: u64) -> bool {
    (-TAGGED_LIMIT..TAGGED_LIMIT).contains(&(number as i64))
}

/// If `token` is a run, replaces it with a single zero and returns how many more zeros it stood for.
/// The next chunk can then extend the run.
pub(super) fn reopen_run(token: &mut u64) -> Option<u64> {
    (!fits_beside_runs(*token)).then(|| std::mem::take(token) - RUN)
}

/// Turns zeros in a row into one token, in place, and returns how many tokens there are.
/// `zeros_before` more zeros precede the first number, which is then zero too. If a number is too
/// large for a column with runs, gives `None` and leaves `numbers` in no useful state.
#[inline(always)]
pub(super) fn encode_runs(numbers: &mut [u64], zeros_before: u64) -> Option<usize> {
    if !(numbers.iter()).fold(true, |all, &number| all & fits_beside_runs(number)) {
        return None;
    }
    // The numbers before position `done` have become the first `len` tokens.
    let (mut len, mut done) = (0, zeros_before.wrapping_neg());
    for first in (0..numbers.len()).step_by(64) {
        let mut nonzero = match numbers[first..].first_chunk::<64>() {
            Some(window) => nonzero_bits(window),
            None => nonzero_bits(&numbers[first..]),
        };
        while nonzero != 0 {
            let at = first + nonzero.trailing_zeros() as usize;
            let (number, zeros) = (numbers[at], (at as u64).wrapping_sub(done));
            // Whether zeros came before is unpredictable. To avoid a branch, a run is always written, and
            // overwritten if there were none.
            numbers[len] = RUN + zeros - 1;
            len += usize::from(zeros > 0);
            numbers[len] = number;
            (len, done, nonzero) = (len + 1, at as u64 + 1, nonzero & (nonzero - 1));
        }
    }
    let zeros = (numbers.len() as u64).wrapping_sub(done);
    if zeros > 0 {
        numbers[len] = RUN + zeros - 1;
        len += 1;
    }
    Some(len)
}

/// A bit for each of up to 64 `numbers` that is not zero.
#[inline(always)]
fn nonzero_bits(numbers: &[u64]) -> u64 {
    (numbers.iter().enumerate()).fold(0, |bits, (at, &number)| bits | u64::from(number != 0) << at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_in_a_row_become_one_token() {
        let mut numbers = [0, 0, 0, 7, u64::MAX, 0, 2, 0, 0];
        let len = encode_runs(&mut numbers, 4).unwrap();
        assert_eq!(numbers[..len], [RUN + 6, 7, u64::MAX, RUN, 2, RUN + 1]);
        assert_eq!(encode_runs(&mut [0, RUN], 0), None);
    }
}
