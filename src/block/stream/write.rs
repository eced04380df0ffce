//! Encoding tokens as the streams of one or more blocks.

use std::ops::Range;

use super::census::Census;
use super::contexts::Rule;
use super::cuts::{Coder, Cut, CutTree, SharedPrices};
use super::{RUN_STEP, RUN_STEP_BITS, coder};
use crate::bits::{BitWriter, Cpu};
use crate::block::cost::{Bits, CODE_HEADER_BITS, Entropy, RANGE_MODEL_BITS, exact_model_bits};
use crate::block::fields::{Span, put_signed, put_track};
use crate::block::model::{Codebook, MAX_SYMBOLS, Shelf, Usage};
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

    let census = Census::take(tokens, kind_bits, tuning.least_gain);
    let mut sharing = Sharing::new(&census, stretches, tuning);
    let cuts = sharing.plan(tokens, stretches, tuning);
    let sharers = cuts.iter().filter(|cut| cut.coder == Coder::Shared).count();
    let mut shared_codebook = Codebook::new(&census.alphabet, tuning.limit_loss);
    // What the header of each sharing block says of its model.
    let mut shared_header = BitWriter::new();
    if sharers > 0 {
        let model = sharing.fit(&mut shared_codebook);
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
                &sharing.cells()[cut.tokens.clone()],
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
    let write_run = |(tokens, cells)| {
        let start = payload.len();
        codebook.write(&mut payload, tokens, cells);
        (payload.len() - start) as u64
    };
    let sizes: Vec<u64> = tokens
        .chunks(run_len)
        .zip(cells.chunks(run_len))
        .map(write_run)
        .collect();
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
    run_len: usize,
}

impl<'a> OwnModels<'a> {
    fn new(census: &'a Census, tuning: &Tuning) -> Self {
        let symbols = census.counts.len();
        Self {
            codebook: Codebook::new(&census.alphabet, tuning.limit_loss),
            counts: vec![0; symbols],
            seen: vec![0; symbols.div_ceil(64)],
            run_len: tuning.run_len,
        }
    }

    fn encode(&mut self, tokens: &[u64], ids: &[u32]) -> BitWriter {
        for &id in ids {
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
        coded(writer, &self.codebook, tokens, ids, self.run_len)
    }
}

/// The model that all blocks could share.
struct Sharing<'a> {
    census: &'a Census,
    /// With the cell of each token.
    rule: Option<(Rule, Vec<u32>)>,
    /// By cell, over the blocks that share.
    counts: Vec<u32>,
}

impl<'a> Sharing<'a> {
    fn new(census: &'a Census, stretches: &[Range<usize>], tuning: &Tuning) -> Self {
        let Some(rule) = Rule::choose(census, tuning) else {
            return Self {
                census,
                rule: None,
                counts: census.counts.clone(),
            };
        };
        let mut cells = vec![0; census.ids.len()];
        for stretch in stretches {
            rule.label(
                &census.ids[stretch.clone()],
                tuning.run_len,
                &mut cells[stretch.clone()],
            );
        }
        let mut counts = vec![0; rule.cell_count()];
        cells.iter().for_each(|&cell| counts[cell as usize] += 1);
        Self {
            census,
            rule: Some((rule, cells)),
            counts,
        }
    }

    fn cells(&self) -> &[u32] {
        self.rule
            .as_ref()
            .map_or(&self.census.ids, |(_, cells)| cells)
    }

    /// Cuts the blocks, and keeps the counts of those that share.
    fn plan(&mut self, tokens: &[u64], stretches: &[Range<usize>], tuning: &Tuning) -> Vec<Cut> {
        let may_share = self.census.counts.len() <= MAX_SYMBOLS;
        let prices = may_share.then(|| self.prices());
        let shared = prices.as_deref().map(|prices| SharedPrices {
            cells: self.cells(),
            prices,
        });
        let tree = CutTree::new(tokens, stretches, self.census, shared, tuning);
        let plan = tree.cheapest(may_share);
        if plan.cuts.iter().all(|cut| cut.coder == Coder::Shared) || !may_share {
            return plan.cuts;
        }

        // The prices spread the model over all tokens. Fewer may not be able to pay for it.
        let mut counts = vec![0; self.counts.len()];
        for cut in plan.cuts.iter().filter(|cut| cut.coder == Coder::Shared) {
            self.cells()[cut.tokens.clone()]
                .iter()
                .for_each(|&cell| counts[cell as usize] += 1);
        }
        self.counts = counts;
        let shared_bits: Bits = self
            .prices()
            .iter()
            .zip(&self.counts)
            .map(|(&price, &count)| f64::from(price) * f64::from(count))
            .sum();
        let apart = tree.cheapest(false);
        if apart.bits <= plan.bits - plan.shared_bits + shared_bits {
            apart.cuts
        } else {
            plan.cuts
        }
    }

    /// For each cell, the bits of one token and its share of the model.
    fn prices(&self) -> Vec<f32> {
        let alphabet = &self.census.alphabet;
        let exact = &alphabet.symbols[alphabet.range_count..];
        let extent = exact
            .last()
            .map_or(0, |last| last.start.wrapping_sub(exact[0].start));
        let mut prices = Vec::with_capacity(self.counts.len());
        for context in self.counts.chunks(alphabet.symbols.len()) {
            let entropy = Entropy::of(context.iter().copied());
            let header_share = CODE_HEADER_BITS / f64::from(context.iter().sum::<u32>());
            let exact_used = context[alphabet.range_count..]
                .iter()
                .filter(|&&count| count > 0)
                .count();
            let exact_bits = exact_model_bits(exact_used, extent) / exact_used as f64;
            prices.extend(context.iter().zip(&alphabet.symbols).enumerate().map(
                |(id, (&count, symbol))| {
                    if count == 0 {
                        return 0.0;
                    }
                    let model_bits = if id < alphabet.range_count {
                        RANGE_MODEL_BITS
                    } else {
                        exact_bits
                    };
                    (entropy.bits_each(count)
                        + f64::from(symbol.raw_bits)
                        + model_bits / f64::from(count)
                        + header_share) as f32
                },
            ));
        }
        prices
    }

    /// Fits `codebook` to the blocks that share, and returns the stored model.
    fn fit(&mut self, codebook: &mut Codebook) -> BitWriter {
        let symbols = self.census.counts.len();
        let usage = |context: &[u32]| {
            let used = (0..).zip(context).filter(|&(_, &count)| count > 0);
            let (ids, counts) = used.map(|(id, &count)| (id, u64::from(count))).unzip();
            Usage {
                state: 0,
                ids,
                counts,
            }
        };
        // States that never occur get no context. State 0 does: every run starts in it.
        let mut contexts: Vec<Usage> = Vec::new();
        let mut context_of_state = Vec::new();
        for (state, counts) in self.counts.chunks(symbols).enumerate() {
            let usage = Usage {
                state,
                ..usage(counts)
            };
            context_of_state.push(if usage.ids.is_empty() {
                0
            } else {
                contexts.len() as u8
            });
            if !usage.ids.is_empty() {
                contexts.push(usage);
            }
        }
        let rule = self.rule.as_ref().map(|(rule, _)| rule);
        codebook.fit(&contexts, |state, id| {
            rule.map_or(0, |rule| context_of_state[rule.next(state, id)])
        })
    }
}
