//! The fields that `format-1.md` gives differently. Models and payloads lie among them, so their
//! ranges count from the start of the file.

use super::bits::Bits;
use super::column::{Fields, Items, Outline, running_sums};
use super::directory::{PrefixSum, PrefixSums};
use super::model::Model;
use super::stream::{Coder, Stream, coder_and_miniblocks};
use super::{Feature, SIGN};

pub fn key(bits: &mut Bits) -> u64 {
    (bits.bits(1) * SIGN).wrapping_add(bits.signed())
}

pub fn column(bits: &mut Bits, outline: Outline) -> Fields {
    let (center, scale) = (key(bits), bits.number().wrapping_add(1));
    let has_before = outline.delta && outline.items == Items::Keys;
    let before = if has_before { key(bits) } else { 0 };
    let token_count = if outline.runs {
        bits.count()
    } else {
        outline.len
    };
    assert!((1..=outline.len).contains(&token_count));
    let mut stream = stream(bits, token_count);
    if outline.runs {
        stream.prefix_sums.counts = prefix_sum(bits, stream.miniblock_lens.len());
    }
    if outline.delta {
        stream.prefix_sums.sums = prefix_sum(bits, stream.miniblock_lens.len());
    }
    Fields {
        outline,
        center,
        scale,
        before,
        text: None,
        stream,
    }
}

pub fn scripts(bits: &mut Bits, token_count: usize) -> Stream {
    let mut stream = stream(bits, token_count);
    stream.prefix_sums.counts = prefix_sum(bits, stream.miniblock_lens.len());
    stream
}

fn stream(bits: &mut Bits, token_count: usize) -> Stream {
    let (tag, miniblock_lens) = coder_and_miniblocks(bits, token_count);
    let (coder, payload_len) = match tag {
        0 => {
            let (width, least) = (bits.count(), bits.signed());
            (Coder::Packed { width, least }, token_count * width)
        }
        1 => {
            // Only reading the model tells where it ends.
            let start = bits.position;
            Model::read(bits);
            (Coder::Own(start..bits.position), bits.count())
        }
        _ => {
            let place = bits.count();
            (Coder::Shared { index: 0, place }, bits.count())
        }
    };
    let payload = bits.position..bits.position + payload_len;
    bits.position = payload.end;
    let mut prefix_sums = PrefixSums::zeros(miniblock_lens.len());
    if tag != 0 {
        prefix_sums.offsets = prefix_sum(bits, miniblock_lens.len());
    }
    Stream {
        miniblock_lens,
        coder,
        payload,
        prefix_sums,
    }
}

fn prefix_sum(bits: &mut Bits, miniblock_count: usize) -> PrefixSum {
    bits.trace
        .meet_if(miniblock_count - 1 > 16, Feature::SeveralFrames);
    let (mut base, mut width) = (0u64, 0u64);
    let growths = (0..miniblock_count - 1).map(|miniblock| {
        if miniblock % 16 == 0 {
            base = base.wrapping_add(bits.signed());
            width = width.wrapping_add(bits.signed());
        }
        base.wrapping_add(bits.bits(width as usize))
    });
    PrefixSum(running_sums(0, std::iter::once(0).chain(growths)))
}
