//! Reading many fields of one width.

use super::{Cpu, field};

/// Fills `numbers` with `least` plus each of the fields of `width` bits from `start` on. Call it
/// inside [`Cpu::run`].
#[inline(always)]
pub(crate) fn unpack(
    cpu: Cpu,
    bytes: &[u8],
    start: usize,
    width: u32,
    least: u64,
    numbers: &mut [u64],
) {
    #[cfg(target_arch = "x86_64")]
    let done = (cpu.avx2()).map_or(
        0,
        #[inline(always)]
        |avx2| avx2.unpack(bytes, start, width, least, numbers),
    );
    #[cfg(not(target_arch = "x86_64"))]
    let (done, _) = (0, cpu);
    for (number, at) in numbers[done..].iter_mut().zip(done..) {
        *number = least.wrapping_add(field(bytes, start + at * width as usize, width));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitWriter;
    use crate::testing::Random;

    #[test]
    fn both_kernels_read_what_was_written() {
        let mut random = Random::new(1);
        for (width, start) in (1..=64).flat_map(|width| (0..9).map(move |start| (width, start))) {
            let len = random.below(200);
            let fields: Vec<u64> = (0..len).map(|_| random.next() >> (64 - width)).collect();
            let mut writer = BitWriter::new();
            writer.put(0, start);
            writer.put_each(fields.len(), |at| (fields[at], width));
            let (bytes, least) = (writer.finish(), random.next());
            for cpu in [Cpu::detect(), Cpu::PORTABLE] {
                let mut numbers = vec![0; fields.len()];
                unpack(cpu, &bytes, start as usize, width, least, &mut numbers);
                numbers
                    .iter_mut()
                    .for_each(|number| *number = number.wrapping_sub(least));
                assert_eq!(numbers, fields);
            }
        }
    }
}
