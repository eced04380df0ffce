//! Streams: from bits to miniblocks of tokens.

use std::ops::Range;

use super::bits::Bits;
use super::block::{Body, Header};
use super::directory::{self, PrefixSums};
use super::model::Model;
use super::{Feature, Tag};

/// A stream's fields. Its ranges are bits of the body.
pub struct Stream {
    pub miniblock_lens: Vec<usize>,
    pub coder: Coder,
    pub payload: Range<usize>,
    pub prefix_sums: PrefixSums,
}

pub enum Coder {
    Packed { width: usize, least: u64 },
    Own(Range<usize>),
    Shared { index: usize, place: usize },
    Rice { least: u64, width: usize },
}

/// Reads the two fields that start a stream in both formats: the coder, and the length of each miniblock.
pub fn coder_and_miniblocks(bits: &mut Bits, token_count: usize) -> (u64, Vec<usize>) {
    let coder = bits.tag(Tag::Coder);
    bits.trace.meet(Feature::Coder(coder));
    let miniblock_len = 16 * (bits.bits(5) as usize + 1);
    if token_count > miniblock_len {
        bits.trace
            .meet_if(miniblock_len == 16, Feature::ShortestMiniblocks);
        bits.trace
            .meet_if(miniblock_len == 512, Feature::LongestMiniblocks);
    }
    let starts = (0..token_count).step_by(miniblock_len);
    (
        coder,
        starts
            .map(|start| miniblock_len.min(token_count - start))
            .collect(),
    )
}

impl Stream {
    pub fn read(header: &mut Header, token_count: usize) -> Self {
        let (tag, miniblock_lens) = coder_and_miniblocks(&mut header.bits, token_count);
        let mut field = |width| header.bits.bits(width) as usize;
        let (coder, payload_len) = match tag {
            0 => {
                let (width, size) = (field(7), header.bits.size());
                let least = header.bits.zigzag(size);
                (Coder::Packed { width, least }, token_count * width)
            }
            1 => {
                let (a, b) = (field(5), field(5));
                let (payload_len, model_len) = (field(a), field(b));
                (Coder::Own(header.next_in_body(model_len)), payload_len)
            }
            2 => {
                let (a, index, place) = (field(5), field(3), field(4));
                (Coder::Shared { index, place }, field(a))
            }
            _ => {
                let (a, least, width) = (field(5), field(5) as u64, field(3));
                (Coder::Rice { least, width }, field(a))
            }
        };
        if let Coder::Shared { index, place } = coder {
            header.bits.trace.meet_if(place == 15, Feature::LastPlace);
            header.indices.insert(index);
        }
        Self {
            coder,
            payload: header.next_in_body(payload_len),
            prefix_sums: directory::read(&mut header.bits, miniblock_lens.len()),
            miniblock_lens,
        }
    }

    pub fn decode(&self, body: &mut Body) -> Vec<Vec<u64>> {
        match self.coder {
            Coder::Packed { width, least } => {
                body.bits.trace.meet_if(width == 0, Feature::Constant);
                self.prefix_sums
                    .offsets
                    .check(self.miniblock_lens.iter().map(|_| 0));
                body.read(&self.payload, |bits| {
                    let mut token = |_| least.wrapping_add(bits.bits(width));
                    let miniblocks = self.miniblock_lens.iter();
                    miniblocks
                        .map(|&len| (0..len).map(&mut token).collect())
                        .collect()
                })
            }
            Coder::Own(ref bits) => {
                let model = body.read(bits, Model::read);
                self.decode_with(body, |bits, len| model.miniblock(bits, len))
            }
            Coder::Shared { index, place } => {
                body.bits
                    .trace
                    .meet_if(index > 0, Feature::SeveralModelIndices);
                body.bits
                    .trace
                    .meet_if(place > 0, Feature::SeveralSharedModels);
                let shared = body.shared;
                self.decode_with(body, |bits, len| {
                    shared[index].models[place].miniblock(bits, len)
                })
            }
            Coder::Rice { least, width } => self.decode_with(body, |bits, len| {
                let parameter = least + bits.bits(width);
                bits.trace
                    .meet_if(parameter > least, Feature::SeveralRiceParameters);
                rice_miniblock(bits, parameter, len)
            }),
        }
    }

    fn decode_with(
        &self,
        body: &mut Body,
        miniblock: impl Fn(&mut Bits, usize) -> Vec<u64>,
    ) -> Vec<Vec<u64>> {
        body.read(&self.payload, |bits| {
            let (mut miniblocks, mut sizes) = (Vec::new(), Vec::new());
            for &len in &self.miniblock_lens {
                let start = bits.position;
                miniblocks.push(miniblock(bits, len));
                sizes.push((bits.position - start) as u64);
            }
            self.prefix_sums.offsets.check(sizes.into_iter());
            miniblocks
        })
    }
}

fn rice_miniblock(bits: &mut Bits, parameter: u64, len: usize) -> Vec<u64> {
    bits.trace
        .meet_if(parameter <= 1, Feature::RiceParameter(parameter));
    let Some(low_bits) = (parameter as usize).checked_sub(1) else {
        return vec![0; len];
    };
    assert!(low_bits <= 20);
    bits.trace.meet_if(low_bits > 0, Feature::RiceLowBits);
    let mut tokens: Vec<u64> = (0..len).map(|_| bits.bits(low_bits)).collect();
    let start = bits.position;
    for token in &mut tokens {
        while bits.bits(1) == 0 {
            *token += 1 << low_bits;
        }
    }
    assert!(bits.position - start <= 3 * len);
    tokens
}
