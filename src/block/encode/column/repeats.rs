//! Replacing zeros in a row by one token.

use crate::block::format::column::REPEAT;
use crate::block::format::ranges::TAGGED_LIMIT;

/// Whether `number` is small enough not to be taken for a token of another kind.
#[inline(always)]
fn fits_beside_repeats(number: u64) -> bool {
    (-TAGGED_LIMIT..TAGGED_LIMIT).contains(&(number as i64))
}

/// Turns zeros in a row into one token, in place, and returns how many tokens there are. If a
/// number is too large for a column with repeats, gives `None` and leaves `numbers` in no useful
/// state.
#[inline(always)]
pub(super) fn count_repeats(numbers: &mut [u64]) -> Option<usize> {
    // The first `done` numbers have become the first `len` tokens.
    let (mut len, mut done, mut all_fit) = (0, 0, true);
    for first in (0..numbers.len()).step_by(64) {
        let window = numbers[first..].iter().take(64).enumerate();
        let mut nonzero = window.fold(0u64, |nonzero, (at, &number)| {
            nonzero | u64::from(number != 0) << at
        });
        while nonzero != 0 {
            let at = first + nonzero.trailing_zeros() as usize;
            let number = numbers[at];
            // Whether zeros came before cannot be predicted. So a repeat is always written, and
            // overwritten if there were none.
            numbers[len] = REPEAT + (at - done) as u64 - 1;
            len += usize::from(at > done);
            numbers[len] = number;
            all_fit &= fits_beside_repeats(number);
            (len, done, nonzero) = (len + 1, at + 1, nonzero & (nonzero - 1));
        }
    }
    if done < numbers.len() {
        numbers[len] = REPEAT + (numbers.len() - done) as u64 - 1;
        len += 1;
    }
    all_fit.then_some(len)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_in_a_row_become_one_token() {
        let mut numbers = [0, 0, 0, 7, u64::MAX, 0, 2, 0, 0];
        let len = count_repeats(&mut numbers).unwrap();
        assert_eq!(
            numbers[..len],
            [REPEAT + 2, 7, u64::MAX, REPEAT, 2, REPEAT + 1]
        );
        assert_eq!(count_repeats(&mut [0, REPEAT]), None);
    }
}
