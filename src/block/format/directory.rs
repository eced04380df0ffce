//! "Directories": where each miniblock of a stream starts, read in place with a few loads.
//!
//! Miniblocks are taken in *groups*. A table has each prefix sum's value at the end of each group. Within a
//! group a prefix sum is close to the straight line between its two ends, so a miniblock's *row* holds only
//! how far it lies from that line.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::bits::{BitReader, BitWriter, field, last_where, unzigzag, width, zigzag};
use crate::fault::Fault;

pub(crate) const GROUP_LEN: usize = 16;
/// The widths of a directory's first fields: one for the pointers, then two for each prefix sum.
const FIRST_FIELDS: [u32; 7] = [5, 7, 3, 7, 3, 7, 3];

/// A running total that is known at the start of each miniblock.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PrefixSum {
    /// The bits of payload before the miniblock.
    Offset,
    /// How many numbers or lists come before it.
    Count,
    /// The sum of those numbers.
    Sum,
}

/// The value of each [`PrefixSum`] at one miniblock. A stream leaves those that it does not need at 0.
pub(crate) type Totals = [u64; 3];

/// A parsed directory. Its numbers stay in the bytes that hold it, and are not checked.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Directory {
    /// The bits at which the table of groups and the rows start.
    table: u32,
    rows: u32,
    entry_bits: u16,
    pointer_bits: u8,
    sums: [EntryFields; 3],
}

/// Where one prefix sum's fields are in an entry of the table.
#[derive(Clone, Copy, Debug, Default)]
struct EntryFields {
    end_at: u8,
    end_bits: u8,
    width_bits: u8,
}

/// What one load of a group's entry gives: where its rows start, and how wide their fields are.
#[derive(Clone, Copy)]
struct Group {
    number: usize,
    rows: usize,
    /// The width of each prefix sum's field in a row.
    widths: [u32; 3],
}

/// One prefix sum within one group.
#[derive(Clone, Copy)]
struct GroupLine {
    start: u64,
    rise: u64,
    /// Where its field would be in row 0 of the group. That row is not stored.
    first_field: usize,
    width: u32,
    row_bits: usize,
}

/// The point on the line from `start` that rises by `rise` in a whole group.
#[inline(always)]
fn on_line(start: u64, rise: u64, miniblock: usize) -> u64 {
    start.wrapping_add((rise.wrapping_mul(miniblock as u64) as i64 >> GROUP_LEN.ilog2()) as u64)
}

impl GroupLine {
    /// The prefix sum's value at a miniblock that is counted within the group.
    #[inline(always)]
    fn at(&self, header: &[u8], miniblock: usize) -> u64 {
        let at = self
            .first_field
            .wrapping_add(miniblock.max(1) * self.row_bits);
        let distance = unzigzag(field(header, at, self.width));
        let distance = select_unpredictable(miniblock == 0, 0, distance);
        on_line(self.start, self.rise, miniblock).wrapping_add(distance)
    }
}

impl Directory {
    /// Parses the directory of a stream of `miniblocks` miniblocks, in constant time.
    #[inline(always)]
    pub(super) fn parse(reader: &mut BitReader, miniblocks: usize) -> Result<Self, Fault> {
        if miniblocks <= 1 {
            return Ok(Self::default());
        }
        let [pointer_bits, fields @ ..] = reader.take_fields(FIRST_FIELDS)?;
        let (fields, _) = fields.as_chunks::<2>();
        if fields.iter().any(|&[end_bits, _]| end_bits > u64::BITS) {
            return Err(Fault::Damaged("a prefix sum is wider than 64 bits"));
        }
        let mut entry_bits = pointer_bits + fields.iter().map(|&[_, bits]| bits).sum::<u32>();
        let mut sums = [EntryFields::default(); 3];
        for (sum, &[end_bits, width_bits]) in sums.iter_mut().zip(fields) {
            *sum = EntryFields {
                end_at: entry_bits as u8,
                end_bits: end_bits as u8,
                width_bits: width_bits as u8,
            };
            entry_bits += end_bits;
        }
        let row_bits = reader.take(pointer_bits)?;
        let table = reader.skip(miniblocks.div_ceil(GROUP_LEN) as u64 * u64::from(entry_bits))?;
        Ok(Self {
            table: table as u32,
            rows: reader.skip(row_bits)? as u32,
            entry_bits: entry_bits as u16,
            pointer_bits: pointer_bits as u8,
            sums,
        })
    }

    /// The values of `sums` at `miniblock`.
    #[inline(always)]
    pub(crate) fn get<const N: usize>(
        &self,
        header: &[u8],
        sums: [PrefixSum; N],
        miniblock: usize,
    ) -> [u64; N] {
        let group = self.group(header, miniblock / GROUP_LEN);
        let mut values = [0; N];
        for (value, sum) in values.iter_mut().zip(sums) {
            let EntryFields {
                end_bits,
                width_bits,
                ..
            } = self.sums[sum as usize];
            if end_bits | width_bits != 0 {
                *value = self
                    .line(header, group, sum)
                    .at(header, miniblock % GROUP_LEN);
            }
        }
        values
    }

    /// The values of `sum` at the miniblocks from `first` on. Miniblocks after the last give any number.
    #[inline(always)]
    pub(crate) fn fill(&self, header: &[u8], sum: PrefixSum, first: usize, values: &mut [u64]) {
        let (mut miniblock, mut values) = (first, values);
        while !values.is_empty() {
            let line = self.line(header, self.group(header, miniblock / GROUP_LEN), sum);
            let start = miniblock % GROUP_LEN;
            let in_group;
            (in_group, values) = values.split_at_mut(values.len().min(GROUP_LEN - start));
            for (value, miniblock) in in_group.iter_mut().zip(start..) {
                *value = line.at(header, miniblock);
            }
            miniblock += in_group.len();
            // The group's end is the next one's start.
            if let [next] = values {
                *next = line.start.wrapping_add(line.rise);
                return;
            }
        }
    }

    /// As [`last_where`] among `groups`. `holds` is given the first miniblock of a group and the values of
    /// `sums` at it.
    #[inline(always)]
    pub(crate) fn last_group<const N: usize>(
        &self,
        header: &[u8],
        sums: [PrefixSum; N],
        groups: Range<usize>,
        holds: impl Fn(usize, [u64; N]) -> bool,
    ) -> usize {
        last_where(
            groups,
            #[inline(always)]
            |group| {
                let mut starts = [0; N];
                for (start, sum) in starts.iter_mut().zip(sums) {
                    *start = self.end(header, group - 1, sum);
                }
                holds(group * GROUP_LEN, starts)
            },
        )
    }

    /// As [`last_where`] among `miniblocks`. `holds` is given a miniblock and the values of `sums` at it.
    #[inline(always)]
    pub(crate) fn last_miniblock<const N: usize>(
        &self,
        header: &[u8],
        sums: [PrefixSum; N],
        miniblocks: Range<usize>,
        holds: impl Fn(usize, [u64; N]) -> bool,
    ) -> usize {
        let groups = miniblocks.start / GROUP_LEN..miniblocks.end.div_ceil(GROUP_LEN);
        let number = self.last_group(header, sums, groups, &holds);
        let (group, first) = (self.group(header, number), number * GROUP_LEN);
        let mut lines = [self.line(header, group, sums[0]); N];
        for (line, &sum) in lines.iter_mut().zip(&sums).skip(1) {
            *line = self.line(header, group, sum);
        }
        let in_group =
            miniblocks.start.saturating_sub(first)..GROUP_LEN.min(miniblocks.end - first);
        first
            + last_where(
                in_group,
                #[inline(always)]
                |miniblock| {
                    let mut values = [0; N];
                    for (value, line) in values.iter_mut().zip(&lines) {
                        *value = line.at(header, miniblock);
                    }
                    holds(first + miniblock, values)
                },
            )
    }

    /// The last of the first `miniblocks` miniblocks whose count is at most `count`, with its offset and its
    /// count. All miniblocks together count about `total`.
    ///
    /// Counts mostly grow at an even rate, so this guesses the group.
    #[inline(always)]
    pub(crate) fn find_count(
        &self,
        header: &[u8],
        miniblocks: usize,
        total: u32,
        count: u32,
    ) -> (usize, [u64; 2]) {
        let (groups, wanted) = (miniblocks.div_ceil(GROUP_LEN), u64::from(count));
        let guess = (groups - 1)
            .min((count as f32 / total as f32 * miniblocks as f32) as usize / GROUP_LEN);
        let mut group = self.group(header, guess);
        let mut line = self.line(header, group, PrefixSum::Count);
        let is_later = wanted >= line.start.wrapping_add(line.rise) && guess + 1 < groups;
        if is_later || wanted < line.start {
            let among = if is_later {
                guess + 1..groups
            } else {
                0..guess
            };
            let number = self.last_group(header, [PrefixSum::Count], among, |_, [start]| {
                start <= wanted
            });
            group = self.group(header, number);
            line = self.line(header, group, PrefixSum::Count);
        }

        let last = (miniblocks - 1 - group.number * GROUP_LEN).min(GROUP_LEN - 1);
        // Two rounds of three probes, which neither wait for each other nor branch.
        let (mut miniblock, mut found) = (0, line.start);
        for step in [GROUP_LEN / 4, 1] {
            for probe in [1, 2, 3].map(|steps| last.min(miniblock + steps * step)) {
                let count = line.at(header, probe);
                (miniblock, found) =
                    select_unpredictable(count <= wanted, (probe, count), (miniblock, found));
            }
        }
        let offset = self
            .line(header, group, PrefixSum::Offset)
            .at(header, miniblock);
        // A mapped file may have changed since the group was chosen.
        (
            group.number * GROUP_LEN + miniblock,
            [offset, found.min(wanted)],
        )
    }

    #[inline(always)]
    fn entry_at(&self, group: usize) -> usize {
        self.table as usize + group * usize::from(self.entry_bits)
    }

    #[inline(always)]
    fn group(&self, header: &[u8], number: usize) -> Group {
        let mut window = crate::bits::peek(header, self.entry_at(number));
        let mut next = |bits: u8| {
            let value = window >> 1 >> (63 - bits);
            window <<= bits;
            value as u32
        };
        let (rows, mut widths) = (
            self.rows as usize + next(self.pointer_bits) as usize,
            [0; 3],
        );
        for (width, sum) in widths.iter_mut().zip(&self.sums) {
            *width = next(sum.width_bits).min(u64::BITS);
        }
        Group {
            number,
            rows,
            widths,
        }
    }

    #[inline(always)]
    fn end(&self, header: &[u8], group: usize, sum: PrefixSum) -> u64 {
        let fields = self.sums[sum as usize];
        let at = self.entry_at(group) + usize::from(fields.end_at);
        unzigzag(field(header, at, fields.end_bits.into()))
    }

    #[inline(always)]
    fn line(&self, header: &[u8], group: Group, sum: PrefixSum) -> GroupLine {
        let before = self.end(header, group.number.saturating_sub(1), sum);
        let start = select_unpredictable(group.number == 0, 0, before);
        let bits_before = |end: usize| group.widths[..end].iter().sum::<u32>() as usize;
        GroupLine {
            start,
            rise: self.end(header, group.number, sum).wrapping_sub(start),
            first_field: (group.rows + bits_before(sum as usize)).wrapping_sub(bits_before(3)),
            width: group.widths[sum as usize],
            row_bits: bits_before(3),
        }
    }
}

/// What one group is written from, in zigzag coding.
struct GroupParts {
    pointer: u64,
    widths: [u32; 3],
    ends: [u64; 3],
}

/// Writes the directory of `miniblocks`, of which the first has totals of 0.
pub(super) fn put_directory(writer: &mut BitWriter, miniblocks: &[Totals]) {
    if miniblocks.len() <= 1 {
        return;
    }
    let mut rows = BitWriter::new();
    let groups: Vec<GroupParts> = (miniblocks.chunks(GROUP_LEN).enumerate())
        .map(|(number, group)| put_rows(&mut rows, group, miniblocks.get((number + 1) * GROUP_LEN)))
        .collect();
    let widest = |field: &dyn Fn(&GroupParts) -> u64| {
        width(groups.iter().fold(0, |all, group| all | field(group)))
    };
    let pointer_bits = width(rows.len() as u64);
    let end_bits = [0, 1, 2].map(|sum| widest(&|group| group.ends[sum]));
    let width_bits = [0, 1, 2].map(|sum| widest(&|group| group.widths[sum].into()));

    let of_sums = (0..3).flat_map(|sum| [end_bits[sum], width_bits[sum]]);
    for (value, bits) in std::iter::once(pointer_bits)
        .chain(of_sums)
        .zip(FIRST_FIELDS)
    {
        writer.put(value.into(), bits);
    }
    writer.put(rows.len() as u64, pointer_bits);
    for group in &groups {
        writer.put(group.pointer, pointer_bits);
        writer.put_each(3, |sum| (group.widths[sum].into(), width_bits[sum]));
        writer.put_each(3, |sum| (group.ends[sum], end_bits[sum]));
    }
    writer.append(&rows);
}

/// Appends the rows of `group`. `next` is the miniblock after it, if there is one.
fn put_rows(rows: &mut BitWriter, group: &[Totals], next: Option<&Totals>) -> GroupParts {
    let (first, last) = (group[0], group.len() - 1);
    // The last group has no end, so its line is drawn through its last miniblock.
    let rises = [0, 1, 2].map(|sum| match next {
        Some(next) => next[sum].wrapping_sub(first[sum]),
        None => {
            let so_far = group[last][sum].wrapping_sub(first[sum]) as i64;
            (so_far.wrapping_mul(GROUP_LEN as i64) / last.max(1) as i64) as u64
        }
    });
    let mut distances = [[0; 3]; GROUP_LEN];
    let mut widths = [0; 3];
    for (miniblock, (totals, row)) in group.iter().zip(&mut distances).enumerate() {
        for sum in 0..3 {
            let expected = on_line(first[sum], rises[sum], miniblock);
            row[sum] = zigzag(totals[sum].wrapping_sub(expected));
            widths[sum] = widths[sum].max(width(row[sum]));
        }
    }
    let pointer = rows.len() as u64;
    rows.put_each(3 * last, |at| {
        (distances[1 + at / 3][at % 3], widths[at % 3])
    });
    GroupParts {
        pointer,
        widths,
        ends: [0, 1, 2].map(|sum| zigzag(first[sum].wrapping_add(rises[sum]))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    const PREFIX_SUMS: [PrefixSum; 3] = [PrefixSum::Offset, PrefixSum::Count, PrefixSum::Sum];

    #[test]
    fn every_miniblock_is_read_and_found_as_in_a_plain_array() {
        let mut random = Random::new(1);
        for (len, sum_bits) in (1..70).chain([256, 1000]).zip((1..=64).rev().cycle()) {
            let mut miniblocks = vec![[0u64; 3]];
            while miniblocks.len() < len {
                let [offset, count, sum] = miniblocks[miniblocks.len() - 1];
                let step = unzigzag(random.next() >> (64 - sum_bits));
                miniblocks.push([
                    offset + len as u64 % 3 * random.below(900),
                    count + random.below(4).pow(5),
                    sum.wrapping_add(step),
                ]);
            }
            let mut writer = BitWriter::new();
            put_directory(&mut writer, &miniblocks);
            writer.put(u64::MAX, 64);
            let (end, header) = (writer.len() - 64, writer.finish());
            let mut reader = BitReader::new(&header);
            let directory = Directory::parse(&mut reader, len).unwrap();
            assert_eq!(reader.position(), end);

            for (miniblock, &totals) in miniblocks.iter().enumerate() {
                assert_eq!(directory.get(&header, PREFIX_SUMS, miniblock), totals);
                let mut sums = vec![0; (len - miniblock).min(miniblock % 40)];
                directory.fill(&header, PrefixSum::Sum, miniblock, &mut sums);
                assert!(
                    sums.iter()
                        .zip(&miniblocks[miniblock..])
                        .all(|(&sum, totals)| sum == totals[2])
                );

                let count = totals[1] + random.below(2);
                let last = miniblocks
                    .iter()
                    .rposition(|totals| totals[1] <= count)
                    .unwrap();
                let found =
                    directory.find_count(&header, len, miniblocks[len - 1][1] as u32, count as u32);
                assert_eq!(found, (last, [miniblocks[last][0], miniblocks[last][1]]));

                let start = random.below(miniblock as u64 + 1) as usize;
                let end = miniblock + 1 + random.below((len - miniblock) as u64) as usize;
                let holds = |_, [count]: [u64; 1]| count <= totals[1];
                let found =
                    directory.last_miniblock(&header, [PrefixSum::Count], start..end, holds);
                assert_eq!(
                    Some(found),
                    (start..end).rfind(|&miniblock| miniblocks[miniblock][1] <= totals[1])
                );
            }
        }
    }
}
