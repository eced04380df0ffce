//! The kernels that use AVX2. Each has a portable twin, and its tests, in the module that calls it.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use super::cpu::Avx2;
use super::peek;
use super::rice::{MAX_RICE_LEN, RiceMiniblock, UNARY_BITS_EACH, UNARY_WINDOW_BITS};
use crate::integer::Keyed;

/// The widest field that fits four bytes wherever it starts.
const MAX_FIELD_BITS: u32 = 25;

#[inline(always)]
fn lanes(vector: __m256i) -> [u32; 8] {
    // SAFETY: the two types have one size, and every bit pattern is valid for both.
    unsafe { transmute(vector) }
}

/// The running totals of `numbers` from `total` on, which is the same in all lanes. Leaves the last
/// in `total`.
#[inline]
#[target_feature(enable = "avx2")]
fn running_totals(numbers: __m256i, total: &mut __m256i) -> __m256i {
    // Sum within each half of the vector, then add the lower half's total to the upper half.
    let mut sums = _mm256_add_epi32(numbers, _mm256_slli_si256::<4>(numbers));
    sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
    let ends = _mm256_shuffle_epi32::<0xFF>(sums);
    let swapped = _mm256_permute2x128_si256::<0x01>(ends, ends);
    let lower = _mm256_blend_epi32::<0xF0>(_mm256_setzero_si256(), swapped);
    let totals = _mm256_add_epi32(_mm256_add_epi32(sums, lower), *total);
    *total = _mm256_add_epi32(*total, _mm256_add_epi32(ends, swapped));
    totals
}

/// Reads fields of one width, eight at a time. Eight fields take a whole number of bytes, so every
/// group of eight has the same layout.
struct Unpacker<'a> {
    /// The stream, from the byte in which the first field starts.
    bytes: &'a [u8],
    width: usize,
    /// The byte in which the fifth field starts.
    upper_half: usize,
    /// Moves the four bytes in which each field starts into its lane.
    shuffle: __m256i,
    left: __m256i,
    right: __m128i,
}

impl<'a> Unpacker<'a> {
    /// `width` is at most [`MAX_FIELD_BITS`].
    #[inline]
    #[target_feature(enable = "avx2")]
    fn new(bytes: &'a [u8], start: usize, width: u32) -> Self {
        let (lower, upper) = ((start % 8) as i32, (start % 8) as i32 + 4 * width as i32);
        let in_half = _mm256_mullo_epi16(
            _mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3),
            _mm256_set1_epi32(width as i32),
        );
        let halves = _mm256_setr_m128i(_mm_set1_epi32(lower), _mm_set1_epi32(upper % 8));
        let starts = _mm256_add_epi32(in_half, halves);
        let first_bytes = _mm256_srli_epi32::<3>(starts);
        let spread = _mm256_mullo_epi32(first_bytes, _mm256_set1_epi32(0x0101_0101));
        Self {
            bytes: bytes.get(start / 8..).unwrap_or_default(),
            width: width as usize,
            upper_half: upper as usize / 8,
            shuffle: _mm256_add_epi32(spread, _mm256_set1_epi32(0x0001_0203)),
            left: _mm256_and_si256(starts, _mm256_set1_epi32(7)),
            right: _mm_cvtsi32_si128(32 - width as i32),
        }
    }

    /// Whether the loads for group `number` stay within the bytes.
    #[inline(always)]
    fn has(&self, number: usize) -> bool {
        number * self.width + self.upper_half + size_of::<__m128i>() <= self.bytes.len()
    }

    /// # Safety
    ///
    /// [`Self::has`] must hold of `number`, or of a greater one.
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn eight(&self, number: usize) -> __m256i {
        // SAFETY: both loads end by the byte up to which `has` found the slice to reach.
        let halves = unsafe {
            let lower = self.bytes.as_ptr().add(number * self.width);
            _mm256_loadu2_m128i(lower.add(self.upper_half).cast(), lower.cast())
        };
        let words = _mm256_shuffle_epi8(halves, self.shuffle);
        _mm256_srl_epi32(_mm256_sllv_epi32(words, self.left), self.right)
    }
}

/// For each byte, the places of its ones, counted from the top bit.
static ONES: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut place, mut found) = (0, 0);
        while place < 8 {
            if byte >> (7 - place) & 1 == 1 {
                table[byte][found] = place;
                found += 1;
            }
            place += 1;
        }
        byte += 1;
    }
    table
};

/// A miniblock whose low bits all lie far enough from the end of their bytes.
pub(super) struct VectorRice<'a> {
    rice: RiceMiniblock,
    bytes: &'a [u8],
    lows: Unpacker<'a>,
}

impl VectorRice<'_> {
    /// As [`RiceMiniblock::keys`].
    #[inline(always)]
    pub(super) fn keys<T: Keyed>(&self, before: u64, keys: &mut [T]) -> Option<(usize, u64)> {
        // SAFETY: only an `Avx2` makes a `VectorRice`.
        unsafe { self.keys_avx2(before, keys) }
    }

    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn keys_avx2<T: Keyed>(&self, before: u64, keys: &mut [T]) -> Option<(usize, u64)> {
        let (len, low_bits) = (self.rice.len, self.rice.low_bits);
        assert!(keys.len() == len && (1..=MAX_RICE_LEN).contains(&len));

        // First find the position of each 1 bit in the unary quotients.
        let mut places = [MaybeUninit::<u16>::uninit(); MAX_RICE_LEN + UNARY_WINDOW_BITS + 8];
        let places = places.as_mut_ptr();
        let (mut found, mut passed, mut offset) = (0, 0, _mm_setzero_si128());
        while found < len {
            if passed >= UNARY_BITS_EACH * len {
                return None;
            }
            let window = peek(self.bytes, self.rice.unary_start() + passed);
            for byte in 0..UNARY_WINDOW_BITS / 8 {
                let byte = (window >> (56 - 8 * byte)) as u8;
                // SAFETY: a row has 16 bytes. `found` was below `len` before this window, which
                // adds at most its number of bits, so there is room for eight more places.
                unsafe {
                    let ones = _mm_loadu_si128(ONES[usize::from(byte)].as_ptr().cast());
                    _mm_storeu_si128(places.add(found).cast(), _mm_add_epi16(ones, offset));
                }
                found += byte.count_ones() as usize;
                offset = _mm_add_epi16(offset, _mm_set1_epi16(8));
            }
            passed += UNARY_WINDOW_BITS;
        }
        // SAFETY: as above. The places before `found` are set, and this sets eight more, so that
        // the last eight is whole.
        let unary_bits = unsafe {
            _mm_storeu_si128(places.add(found).cast(), offset);
            usize::from(places.add(len - 1).read().assume_init()) + 1
        };
        if unary_bits > UNARY_BITS_EACH * len {
            return None;
        }

        // The position of a 1 bit is the sum of the quotients so far, plus one for each earlier
        // number. That surplus is subtracted from the low bits as they are summed.
        let unit = 1 << low_bits;
        let (step, shift) = (
            _mm256_set1_epi32(1 - unit),
            _mm_cvtsi32_si128(low_bits as i32),
        );
        let mut total = _mm256_set1_epi32(unit);
        let mut next_eight = |number: usize| {
            // SAFETY: the eight starts below `len`, so its places are set, and `rice_decoder` found
            // that the bytes have its low bits.
            let (places, lows) = unsafe {
                (
                    _mm_loadu_si128(places.add(8 * number).cast()),
                    self.lows.eight(number),
                )
            };
            let highs = _mm256_sll_epi32(_mm256_cvtepu16_epi32(places), shift);
            let lows = running_totals(_mm256_add_epi32(lows, step), &mut total);
            lanes(_mm256_add_epi32(highs, lows))
        };
        let key_of = |total: u32| before.wrapping_add(total.into());
        let (whole, last_keys) = keys.split_at_mut((len - 1) / 8 * 8);
        for (number, keys) in whole.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            *keys = next_eight(number).map(|total| T::from_key(key_of(total)));
        }
        let last = next_eight((len - 1) / 8);
        match last_keys.first_chunk_mut::<8>() {
            Some(keys) => *keys = last.map(|total| T::from_key(key_of(total))),
            None => (last_keys.iter_mut().zip(last))
                .for_each(|(key, total)| *key = T::from_key(key_of(total))),
        }
        Some((
            self.rice.unary_start() + unary_bits,
            key_of(last[(len - 1) % 8]),
        ))
    }
}

impl Avx2 {
    /// How many of `numbers` are below `bound`. All must be below 2^31.
    #[inline(always)]
    pub(super) fn count_below<const N: usize>(self, numbers: &[u32; N], bound: u32) -> usize {
        let mut flags = 0;
        for (&eight, shift) in numbers.as_chunks::<8>().0.iter().zip((0..).step_by(8)) {
            // SAFETY: `self` is the proof of AVX2. The two types have one size, and every bit
            // pattern is valid for both.
            flags |= unsafe {
                let eight = transmute::<[u32; 8], __m256i>(eight);
                let below = _mm256_cmpgt_epi32(_mm256_set1_epi32(bound.cast_signed()), eight);
                _mm256_movemask_ps(_mm256_castsi256_ps(below))
            } << shift;
        }
        flags.count_ones() as usize
    }

    /// Gives `None` if `rice` lies so near the end of `bytes` that a load would pass that.
    #[inline(always)]
    pub(super) fn rice_decoder(self, rice: RiceMiniblock, bytes: &[u8]) -> Option<VectorRice<'_>> {
        // SAFETY: `self` is the proof of AVX2.
        let lows = unsafe { Unpacker::new(bytes, rice.start, rice.low_bits) };
        (lows.has((rice.len - 1) / 8)).then_some(VectorRice { rice, bytes, lows })
    }

    /// Does as much of [`unpack`](super::unpack) as vectors can, and returns how many numbers it filled.
    #[inline(always)]
    pub(super) fn unpack(
        self,
        bytes: &[u8],
        start: usize,
        width: u32,
        least: u64,
        numbers: &mut [u64],
    ) -> usize {
        if width > MAX_FIELD_BITS {
            return 0;
        }
        // SAFETY: `self` is the proof of AVX2.
        let fields = unsafe { Unpacker::new(bytes, start, width) };
        let mut done = 0;
        for numbers in numbers.as_chunks_mut::<8>().0 {
            if !fields.has(done) {
                break;
            }
            // SAFETY: as above, and `has` holds.
            let eight = lanes(unsafe { fields.eight(done) });
            *numbers = eight.map(|field| least.wrapping_add(field.into()));
            done += 1;
        }
        8 * done
    }

    /// [`prefix_sums`](super::prefix_sums) in 32-bit arithmetic, eight numbers at a time.
    #[inline(always)]
    pub(super) fn prefix_sums<T: Keyed>(
        self,
        numbers: &[[u64; 8]],
        [center, scale, total]: [u32; 3],
        totals: &mut [[T; 8]],
    ) -> u32 {
        // SAFETY: `self` is the proof of AVX2. The transmute is between an integer array and
        // vectors of its size, for which every bit pattern is valid.
        unsafe {
            let center = _mm256_set1_epi32(center.cast_signed());
            let scale = _mm256_set1_epi32(scale.cast_signed());
            let mut total = _mm256_set1_epi32(total.cast_signed());
            for (&numbers, totals) in numbers.iter().zip(totals) {
                let [low, high] = transmute::<[u64; 8], [__m256; 2]>(numbers);
                let narrow = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_castps_si256(
                    _mm256_shuffle_ps::<0b10_00_10_00>(low, high),
                ));
                let steps = _mm256_add_epi32(center, _mm256_mullo_epi32(scale, narrow));
                let keys = lanes(running_totals(steps, &mut total));
                *totals = keys.map(|key| T::from_key(key.into()));
            }
            lanes(total)[0]
        }
    }
}
