//! The steps between a column's keys and its tokens.

use super::Content;
use crate::bits::{BitReader, BitWriter};
use crate::block::Fault;
use crate::block::fields::{put_key, take_key};
use crate::block::token::{TAGGED_LIMIT, tagged};

/// With repeats, the token `REPEAT + n` stands for `n + 1` zeros.
const REPEAT: u64 = tagged(1, 0);

const FLAG_BITS: u32 = 4;
const DELTA: u64 = 1;
const REPEATS: u64 = 2;

/// Each *number* of a column stands for `center + scale * number`, modulo 2^64.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transform {
    pub(super) form: Form,
    pub(super) center: u64,
    pub(super) scale: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Form {
    /// The numbers give differences between neighbouring keys, not keys.
    pub(super) delta: bool,
    /// Consecutive zeros are one token.
    pub(super) repeats: bool,
}

impl Transform {
    pub(super) fn write(&self, writer: &mut BitWriter) {
        let flag = |is_set, flag| if is_set { flag } else { 0 };
        writer.put(
            flag(self.form.delta, DELTA) | flag(self.form.repeats, REPEATS),
            FLAG_BITS,
        );
        put_key(writer, self.center);
        writer.put_number(self.scale - 1);
    }

    pub(super) fn parse(reader: &mut BitReader, content: Content) -> Result<Self, Fault> {
        let flags = reader.take(FLAG_BITS)?;
        if flags & !(DELTA | REPEATS) != 0 {
            return Err(Fault::Newer("the transform of a column"));
        }
        let form = Form {
            delta: flags & DELTA != 0,
            repeats: flags & REPEATS != 0,
        };
        if content == Content::Amounts && !form.delta {
            return Err(Fault::Damaged(
                "a column of amounts is not stored as differences",
            ));
        }
        Ok(Self {
            form,
            center: take_key(reader)?,
            scale: reader.take_number()?.wrapping_add(1),
        })
    }

    /// The key or the difference that `number` stands for.
    #[inline(always)]
    pub(super) fn restore(&self, number: u64) -> u64 {
        self.center.wrapping_add(self.scale.wrapping_mul(number))
    }

    /// The total of what `count` numbers stand for, from their `sum`.
    #[inline(always)]
    pub(super) fn restore_total(&self, count: u64, sum: u64) -> u64 {
        self.center
            .wrapping_mul(count)
            .wrapping_add(self.scale.wrapping_mul(sum))
    }

    /// The number that a token stands for, and how many times in a row. A count is below 2^63.
    #[inline(always)]
    pub(super) fn expand(&self, token: u64) -> (u64, u64) {
        let is_repeat = self.form.repeats & (token as i64 >= REPEAT as i64);
        // Repeats and other tokens mix at random, so this must not become a branch.
        let mask = u64::from(is_repeat).wrapping_neg();
        (token & !mask, 1 + (token.wrapping_sub(REPEAT) & mask))
    }
}

/// Whether `number` can stand beside repeats.
#[inline(always)]
fn fits_beside_repeats(number: u64) -> bool {
    (-TAGGED_LIMIT..TAGGED_LIMIT).contains(&(number as i64))
}

/// Turns each stretch of zeros into one token, in place, and returns how many tokens there are.
/// Gives `None`, with the numbers spoilt, if one is too large to stand beside repeats.
#[inline(always)]
pub(super) fn count_repeats(numbers: &mut [u64]) -> Option<usize> {
    // `done` is how many numbers have their tokens.
    let (mut len, mut done, mut all_fit) = (0, 0, true);
    for first in (0..numbers.len()).step_by(64) {
        let window = numbers[first..].iter().take(64).enumerate();
        let mut others = window.fold(0u64, |others, (at, &number)| {
            others | u64::from(number != 0) << at
        });
        while others != 0 {
            let at = first + others.trailing_zeros() as usize;
            let number = numbers[at];
            // The repeat is overwritten if there were no zeros, which cannot be predicted.
            numbers[len] = REPEAT + (at - done) as u64 - 1;
            len += usize::from(at > done);
            numbers[len] = number;
            all_fit &= fits_beside_repeats(number);
            (len, done, others) = (len + 1, at + 1, others & (others - 1));
        }
    }
    if done < numbers.len() {
        numbers[len] = REPEAT + (numbers.len() - done) as u64 - 1;
        len += 1;
    }
    all_fit.then_some(len)
}

/// Division of signed multiples of a number, by one multiplication.
#[derive(Clone, Copy, Debug)]
pub(super) struct Divisor {
    twos: u32,
    /// The inverse of the odd part, modulo 2^64.
    inverse: u64,
    largest_quotient: u64,
}

impl Divisor {
    pub(super) fn new(divisor: u64) -> Self {
        let twos = divisor.trailing_zeros();
        let odd = divisor >> twos;
        // An odd number is its own inverse in 3 bits, and each of Newton's steps doubles them.
        let inverse = (0..5).fold(odd, |inverse, _| {
            inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)))
        });
        Self {
            twos,
            inverse,
            largest_quotient: u64::MAX / divisor,
        }
    }

    #[inline(always)]
    fn divides(&self, number: u64) -> bool {
        (number as i64)
            .unsigned_abs()
            .wrapping_mul(self.inverse)
            .rotate_right(self.twos)
            <= self.largest_quotient
    }

    /// Replaces each of `multiples` by its quotient.
    #[inline(always)]
    pub(super) fn divide(&self, multiples: &mut [u64]) {
        if self.largest_quotient < u64::MAX {
            multiples
                .iter_mut()
                .for_each(|multiple| *multiple = self.quotient(*multiple));
        }
    }

    #[inline(always)]
    fn quotient(&self, multiple: u64) -> u64 {
        ((multiple as i64 >> self.twos) as u64).wrapping_mul(self.inverse)
    }
}

/// The greatest common divisor of `common` and the signed `numbers`; 0 if all are zero.
pub(super) fn common_divisor(mut common: u64, numbers: &[u64]) -> u64 {
    let mut numbers = numbers.iter();
    while common != 1 {
        let divisor = (common > 0).then(|| Divisor::new(common));
        let is_multiple =
            |number: u64| divisor.map_or(number == 0, |divisor| divisor.divides(number));
        let Some(&other) = numbers.find(|&&number| !is_multiple(number)) else {
            break;
        };
        let mut other = (other as i64).unsigned_abs();
        while other != 0 {
            (common, other) = (other, common % other);
        }
    }
    common
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_divisor_agrees_with_the_processor() {
        let numbers = (-400..400).chain([i64::MIN, i64::MIN + 8, i64::MAX - 7, i64::MAX]);
        for number in numbers {
            for divisor in [1u64, 2, 3, 8, 60, 127, 1 << 63] {
                let fast = Divisor::new(divisor);
                let (wide, wide_divisor) = (i128::from(number), i128::from(divisor));
                assert_eq!(fast.divides(number as u64), wide % wide_divisor == 0);
                if wide % wide_divisor == 0 {
                    assert_eq!(fast.quotient(number as u64), (wide / wide_divisor) as u64);
                }
            }
        }
        assert_eq!(common_divisor(0, &[0, 120, -180i64 as u64, 600]), 60);
    }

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
