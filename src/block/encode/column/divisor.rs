//! Finding the common divisor of a column's numbers, and dividing by it without a division.

/// A divisor, prepared so that testing for its multiples and dividing them each take one
/// multiplication (Granlund and Montgomery, 1994). The multiples are signed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Divisor {
    /// How often 2 divides the divisor.
    twos: u32,
    /// The inverse of the odd part, modulo 2^64.
    inverse: u64,
    largest_quotient: u64,
}

impl Divisor {
    pub(super) fn new(divisor: u64) -> Self {
        let twos = divisor.trailing_zeros();
        let odd = divisor >> twos;
        // An odd number is its own inverse modulo 2^3, and each step of Newton's method doubles the
        // bits that are right.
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
#[inline(always)]
pub(crate) fn common_divisor(mut common: u64, numbers: &[u64]) -> u64 {
    // A divisor of all earlier numbers usually divides these too. The check has no early exit, so that
    // it is vectorised.
    if common > 1 {
        let divisor = Divisor::new(common);
        if (numbers.iter()).fold(true, |all, &number| all & divisor.divides(number)) {
            return common;
        }
    }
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
}
