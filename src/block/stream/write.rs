//! Encoding tokens as the streams of one or more blocks.

use std::ops::Range;

use super::census::Census;
use super::cuts::{Coder, Cut};
use super::sharing::Sharing;
use super::{RUN_STEP, RUN_STEP_BITS, coder};
use crate::bits::{BitWriter, Cpu};
use crate::block::fields::{Span, put_signed, put_track};
use crate::block::model::{Codebook, Shelf, Usage};
use crate::block::settings::Tuning;

/// Fewer tokens than this, all of one kind, cannot pay for a model.
const FEWEST_CODED: usize = 24;

/// One block's share of a stream or a column.
#[derive(Debug)]
pub(in crate::block) struct Part {
    /// Which of the stretches it is from.
    pub(in crate::block) stretch: usize,
    /// Its tokens or values among all that were given.
    pub(in crate::block) items: Range<usize>,
    pub(in crate::block) bits: BitWriter,
    pub(in crate::block) uses_shelf: bool,
}

/// Encodes each of `stretches`, which together are `tokens`, as one part or several.
pub(in crate::block) fn encode(
    tokens: &[u64],
    kind_bits: u32,
    stretches: &[Range<usize>],
    tuning: &Tuning,
    shelf: &mut Shelf,
) -> Vec<Part> {
    let is_constant = tokens.iter().all(|&token| token == tokens[0]);
    if is_constant || kind_bits == 0 && tokens.len() < FEWEST_CODED {
        let pack = |(stretch, items): (usize, &Range<usize>)| {
            let bits = packed(
                &tokens[items.clone()],
                Span::of(&tokens[items.clone()]),
                tuning.run_len,
            );
            Part {
                stretch,
                items: items.clone(),
                bits,
                uses_shelf: false,
            }
        };
        return stretches.iter().enumerate().map(pack).collect();
    }

    let candidates = Census::take(tokens, kind_bits, tuning.least_gain);
    let (census, mut sharing) = Sharing::choose(candidates, stretches, tuning);
    let cuts = sharing.plan(&census, tokens, stretches, tuning);
    let sharers = cuts.iter().filter(|cut| cut.coder == Coder::Shared).count();
    let mut shared_codebook = Codebook::new(&census.alphabet, tuning.limit_loss);
    // What the header of each sharing block says of its model.
    let mut shared_header = BitWriter::new();
    if sharers > 0 {
        let model = sharing.fit(&census, &mut shared_codebook);
        if sharers == 1 {
            shared_header = header(coder::OWN, tuning.run_len);
            shared_header.append(&model);
        } else {
            shared_header = header(coder::SHARED, tuning.run_len);
            shared_header.put_number(shelf.add(model) as u64);
        }
    }

    let mut own = OwnModels::new(&census, tuning);
    let write = |cut: Cut| {
        let items = &tokens[cut.tokens.clone()];
        let coded = match cut.coder {
            Coder::Packed => None,
            Coder::Own => Some(own.encode(items, &census.ids[cut.tokens.clone()])),
            Coder::Shared => Some(coded(
                shared_header.clone(),
                &shared_codebook,
                items,
                &census.ids[cut.tokens.clone()],
                tuning.run_len,
            )),
        };
        // Estimates can err; a block must still not outgrow its tokens.
        let coded = coded.filter(|bits| bits.len() < items.len() * cut.span.width() as usize);
        let uses_shelf = coded.is_some() && cut.coder == Coder::Shared && sharers > 1;
        let bits = coded.unwrap_or_else(|| packed(items, cut.span, tuning.run_len));
        Part {
            stretch: cut.stretch,
            items: cut.tokens,
            bits,
            uses_shelf,
        }
    };
    cuts.into_iter().map(write).collect()
}

fn header(coder: u64, run_len: usize) -> BitWriter {
    let mut writer = BitWriter::new();
    writer.put(coder, coder::BITS);
    writer.put((run_len / RUN_STEP - 1) as u64, RUN_STEP_BITS);
    writer
}

fn packed(tokens: &[u64], span: Span, run_len: usize) -> BitWriter {
    let mut writer = header(coder::PACKED, run_len);
    let width = span.width();
    writer.put_number(width.into());
    put_signed(&mut writer, span.least);
    if width > 0 {
        Cpu::detect().run(
            #[inline(always)]
            || {
                for run in tokens.chunks(run_len) {
                    writer.put_each(run.len(), |at| (run[at].wrapping_sub(span.least), width));
                }
            },
        );
    }
    writer
}

fn coded(
    mut header: BitWriter,
    codebook: &Codebook,
    tokens: &[u64],
    cells: &[u32],
    run_len: usize,
) -> BitWriter {
    let mut payload = BitWriter::new();
    let sizes = codebook.write(&mut payload, tokens, cells, run_len);
    header.put_number(payload.len() as u64);
    header.append(&payload);
    put_track(&mut header, &sizes[..sizes.len() - 1]);
    header
}

/// Writes blocks that each have a model of their own.
struct OwnModels<'a> {
    codebook: Codebook<'a>,
    /// By id; all zero between blocks.
    counts: Vec<u32>,
    /// A bit for each id that the block has, from which they are read off in order.
    seen: Vec<u64>,
    /// Leaves the id of a cell.
    id_mask: u32,
    run_len: usize,
}

impl<'a> OwnModels<'a> {
    fn new(census: &'a Census, tuning: &Tuning) -> Self {
        let symbols = census.counts.len();
        Self {
            codebook: Codebook::new(&census.alphabet, tuning.limit_loss),
            counts: vec![0; symbols],
            seen: vec![0; symbols.div_ceil(64)],
            id_mask: census.alphabet.stride() as u32 - 1,
            run_len: tuning.run_len,
        }
    }

    fn encode(&mut self, tokens: &[u64], cells: &[u32]) -> BitWriter {
        let ids: Vec<u32> = cells.iter().map(|cell| cell & self.id_mask).collect();
        for &id in &ids {
            self.counts[id as usize] += 1;
            self.seen[id as usize / 64] |= 1 << (id % 64);
        }
        let mut usage = Usage::default();
        for (word, first) in self.seen.iter_mut().zip((0..).step_by(64)) {
            while *word != 0 {
                let id = first + word.trailing_zeros();
                usage.ids.push(id);
                usage
                    .counts
                    .push(std::mem::take(&mut self.counts[id as usize]).into());
                *word &= *word - 1;
            }
        }
        let mut writer = header(coder::OWN, self.run_len);
        writer.append(&self.codebook.fit(&[usage], |_, _| 0));
        coded(writer, &self.codebook, tokens, &ids, self.run_len)
    }
}
