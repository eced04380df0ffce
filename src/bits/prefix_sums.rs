//! Running totals, which turn differences back into keys.
#![allow(unsafe_code)]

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
    if size_of::<T>() <= 4 && cpu.has_avx2() {
        let ((eights, numbers), (total_eights, totals)) =
            (numbers.as_chunks::<8>(), totals.as_chunks_mut::<8>());
        // SAFETY: AVX2 was detected.
        let total = unsafe {
            narrow_avx2(
                eights,
                center as u32,
                scale as u32,
                total as u32,
                total_eights,
            )
        };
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
    // The centers and the numbers are summed apart, so that each sum waits for only one addition a
    // number.
    let (mut line, mut sum) = (total, 0u64);
    for (total, &number) in totals.iter_mut().zip(numbers) {
        (line, sum) = (line.wrapping_add(center), sum.wrapping_add(number));
        *total = T::from_key(line.wrapping_add(scale.wrapping_mul(sum)));
    }
    line.wrapping_add(scale.wrapping_mul(sum))
}

/// [`portable`] in 32-bit arithmetic, eight numbers at a time.
///
/// # Safety
///
/// The processor must have AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn narrow_avx2<T: Keyed>(
    numbers: &[[u64; 8]],
    center: u32,
    scale: u32,
    total: u32,
    totals: &mut [[T; 8]],
) -> u32 {
    use std::arch::x86_64::*;
    use std::mem::transmute;
    // SAFETY: the caller vouches for AVX2. The transmutes are between integer arrays and vectors
    // of one size, for which every bit pattern is valid.
    unsafe {
        let [center, scale, mut total] = [center, scale, total].map(u32::cast_signed).map(
            #[inline(always)]
            |number| _mm256_set1_epi32(number),
        );
        for (&numbers, totals) in numbers.iter().zip(totals) {
            let [low, high] = transmute::<[u64; 8], [__m256; 2]>(numbers);
            let narrow = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_castps_si256(
                _mm256_shuffle_ps::<0b10_00_10_00>(low, high),
            ));
            let mut sums = _mm256_add_epi32(center, _mm256_mullo_epi32(scale, narrow));
            // Sum within each half of the vector, then add the lower half's total to the upper
            // half.
            sums = _mm256_add_epi32(sums, _mm256_slli_si256::<4>(sums));
            sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
            let ends = _mm256_shuffle_epi32::<0xFF>(sums);
            sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256::<0x08>(ends, ends));
            let keys = transmute::<__m256i, [u32; 8]>(_mm256_add_epi32(total, sums));
            *totals = keys.map(|key| T::from_key(key.into()));
            total = _mm256_add_epi32(
                total,
                _mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7)),
            );
        }
        _mm256_cvtsi256_si32(total).cast_unsigned()
    }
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
