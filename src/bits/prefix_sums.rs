//! Running totals, which turn differences back into keys.

use super::Cpu;
use crate::integer::Keyed;

/// Adds `center + scale * number` to `total` for each of `numbers`, and stores each running total
/// in `totals`, which is as long. Returns the last total, of which only the bits that fit `T` are
/// right. Call it inside [`Cpu::run`].
#[inline(always)]
pub(crate) fn prefix_sums<T: Keyed>(
    cpu: Cpu,
    numbers: &[u64],
    center: u64,
    scale: u64,
    total: u64,
    totals: &mut [T],
) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = cpu.avx2().filter(|_| size_of::<T>() <= 4) {
        let ((eights, numbers), (total_eights, totals)) =
            (numbers.as_chunks::<8>(), totals.as_chunks_mut::<8>());
        let narrow = [center as u32, scale as u32, total as u32];
        let total = avx2.prefix_sums(eights, narrow, total_eights);
        return portable(numbers, center, scale, total.into(), totals);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = cpu;
    portable(numbers, center, scale, total, totals)
}

#[inline(always)]
fn portable<T: Keyed>(
    numbers: &[u64],
    center: u64,
    scale: u64,
    total: u64,
    totals: &mut [T],
) -> u64 {
    // The centers and the numbers are summed separately, so that each chain of dependencies has
    // only one addition a number.
    let (mut line, mut sum) = (total, 0u64);
    for (total, &number) in totals.iter_mut().zip(numbers) {
        (line, sum) = (line.wrapping_add(center), sum.wrapping_add(number));
        *total = T::from_key(line.wrapping_add(scale.wrapping_mul(sum)));
    }
    line.wrapping_add(scale.wrapping_mul(sum))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Integer;
    use crate::testing::Random;

    fn check<T: Integer>() {
        let mut random = Random::new(3);
        for len in 0..40 {
            let numbers: Vec<u64> = (0..len).map(|_| random.next()).collect();
            let [center, scale, first] = [(); 3].map(|()| random.next());
            let mut total = first;
            let add = |number: &u64| {
                total = total
                    .wrapping_add(center)
                    .wrapping_add(scale.wrapping_mul(*number));
                T::from_key(total)
            };
            let expected: Vec<T> = numbers.iter().map(add).collect();
            for cpu in [Cpu::detect(), Cpu::PORTABLE] {
                let mut totals = vec![T::default(); len];
                let last = prefix_sums(cpu, &numbers, center, scale, first, &mut totals);
                assert_eq!(
                    (&totals, T::from_key(last)),
                    (&expected, T::from_key(total))
                );
            }
        }
    }

    #[test]
    fn both_kernels_agree_with_a_plain_sum() {
        check::<u8>();
        check::<i16>();
        check::<u32>();
        check::<i32>();
        check::<i64>();
    }
}
