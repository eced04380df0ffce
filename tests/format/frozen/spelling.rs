//! Spelling out small stores by the specification, without the library. Bits are written as binary digits.

use std::ops::Range;

use super::recipe::Recipe;
use crate::contents::{Contents, Entry, Kind, Type};
use crate::plain::crc;
use crate::plain::slot::Slot;

const NAME: &str = "foreign";

/// `value` as `width` binary digits.
pub fn field(value: u64, width: u32) -> String {
    let digit = |bit| if value >> bit & 1 == 1 { '1' } else { '0' };
    (0..width).rev().map(digit).collect()
}

pub fn number(value: u64) -> String {
    let width = u64::BITS - value.leading_zeros();
    let gamma = field((width + 1).into(), 2 * (width + 1).ilog2() + 1);
    gamma + &field(value, width.saturating_sub(1))
}

/// Packs binary digits and pads them with zeros. Spaces only part the fields.
pub fn pack(digits: &str) -> Vec<u8> {
    let digits = digits.replace(' ', "").into_bytes();
    let byte = |digits: &[u8]| {
        (0..8)
            .zip(digits)
            .map(|(at, digit)| (digit - b'0') << (7 - at))
            .sum()
    };
    digits.chunks(8).map(byte).collect()
}

fn varint(value: usize) -> Vec<u8> {
    match value {
        ..0x80 => vec![value as u8],
        _ => [vec![value as u8 | 0x80], varint(value >> 7)].concat(),
    }
}

pub struct Block {
    pub bytes: Vec<u8>,
    pub values: Vec<u64>,
}

/// A block of a sequence whose column has `flags`, the center 0 and the scale 1.
pub fn block(flags: &str, fields: &str, body: &str, values: Vec<u64>) -> Block {
    let header = format!("0100 {flags} 0000 0000 0000 {fields}");
    let bytes = [pack(&header), pack(body)].concat();
    Block { bytes, values }
}

/// A model of 64 contexts. Each has only the token `first` plus its number, whose codeword is 0, and leads to
/// the next.
pub fn counting_model(first: u64) -> String {
    let context = |at: u64| {
        let (zero, one, least) = (number(0), number(1), number(2 * (first + at)));
        format!(
            "0 {one} 1 0 {zero} {least} {zero} 1 {}",
            field((at + 1) % 64, 6)
        )
    };
    let contexts = String::from_iter((0..64).map(context));
    format!("00 000 0001 {} {contexts}", number(63)).replace(' ', "")
}

struct File(Vec<u8>);

impl File {
    fn add(&mut self, bytes: &[u8]) -> Range<usize> {
        self.0.extend(bytes);
        self.0.len() - bytes.len()..self.0.len()
    }

    fn crc(&self, place: &Range<usize>) -> [u8; 4] {
        crc(&self.0[place.clone()]).to_le_bytes()
    }

    /// Adds `blocks`, the `models` of the first of them, and a leaf whose lines are as wide as can be.
    fn add_leaf(&mut self, blocks: &[Block], models: &[Vec<u8>]) -> Range<usize> {
        let models = Vec::from_iter(models.iter().map(|model| self.add(model)));
        let places = Vec::from_iter(blocks.iter().map(|block| self.add(&block.bytes)));
        let mut leaf = vec![blocks.len() as u8 - 1, models.len() as u8, 0];
        leaf.extend(places.iter().flat_map(|place| self.crc(place)));
        for model in &models {
            leaf.extend((model.start as u64).to_le_bytes());
            leaf.extend((model.len() as u32).to_le_bytes());
            leaf.extend(self.crc(model));
        }

        let before = |at: usize| {
            blocks[..at]
                .iter()
                .map(|block| block.values.len())
                .sum::<usize>()
        };
        let digit_bits = models.len().ilog2() + 1;
        let all_links = (1..=models.len()).rfold(0, |links, digit| links << digit_bits | digit);
        let row = |at: usize| {
            let links = if at == 0 { all_links } else { 0 };
            [
                places[at].start,
                places[at].len(),
                0,
                before(at),
                0,
                0,
                0,
                links,
            ]
        };
        let mut digits = number(before(blocks.len()) as u64) + &number(0);
        for line in 0..8 {
            digits.extend([0, 0, 64].map(number));
            digits.extend((0..blocks.len()).map(|at| field(row(at)[line] as u64, 64)));
        }
        self.add(&[leaf, pack(&digits)].concat())
    }

    /// A link to the `page` that has all `blocks` under it.
    fn link(&self, blocks: &[Block], tag: u8, page: Range<usize>) -> Vec<u8> {
        let values = blocks.iter().map(|block| block.values.len()).sum();
        let extent = [
            varint(page.start),
            varint(page.len()),
            self.crc(&page).into(),
        ];
        [
            varint(blocks.len()),
            varint(values),
            vec![tag],
            extent.concat(),
        ]
        .concat()
    }

    /// Ends the file as a crash may that tears the commit slot.
    fn commit(mut self, part: &[u8]) -> Vec<u8> {
        let (crc_of_part, part) = (crc(part), self.add(part));
        let slot = Slot {
            part,
            crc: crc_of_part,
            is_short: false,
        }
        .trailer();
        self.add(&slot);
        let preamble = b"\x89HST\r\n\x1a\n\x02\0\0\0";
        let header = [
            preamble,
            &crc(preamble).to_le_bytes()[..],
            &slot,
            &[0x80; 24],
        ]
        .concat();
        self.0[..header.len()].copy_from_slice(&header);
        self.0
    }
}

/// A store whose only entry is a sequence of `blocks`, under a root of the greatest height. The first block
/// lists all `models`, of which there is at least one.
pub fn store(blocks: &[Block], models: &[Vec<u8>]) -> Recipe {
    let mut file = File(vec![0; 64]);
    let leaf = file.add_leaf(blocks, models);
    let root = file.add(&file.link(blocks, 0x80, leaf));
    let (features_and_no_part_before, sequence_of_u32) = ([1, 0], [1, 2, 1, 0]);
    let part = [
        &features_and_no_part_before[..],
        &[NAME.len() as u8],
        NAME.as_bytes(),
        &sequence_of_u32,
        &file.link(blocks, 63, root),
    ];

    let values = blocks.iter().flat_map(|block| &block.values);
    let entry = Entry {
        kind: Kind::Sequence,
        value_type: Type::unsigned(32),
        lists: vec![values.map(|&value| value.into()).collect()],
    };
    Recipe::Spelled(
        file.commit(&part.concat()),
        Contents::from([(NAME.to_owned(), entry)]),
    )
}
