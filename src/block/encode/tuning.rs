//! What each preset means to the encoders.

use crate::bits::width;
use crate::block::format::shape::MAX_BLOCK_VALUES;
use crate::block::settings::{Preset, Settings};

/// An entry of fewer values and lists has few models in any case.
const SMALL_ENTRY_ITEMS: u64 = 1 << 23;
/// See [`Tuning::for_batch`]: an entry doubles in `2^GROWTH_STEP_BITS` steps.
const GROWTH_STEP_BITS: u32 = 1;
/// See [`Tuning::for_large_alphabet`].
const LARGE_ALPHABET_MINIBLOCK_LEN: usize = 48;

/// The numbers that steer the encoders' choices.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// The tokens in a miniblock: a multiple of 16, up to 512. A point read decodes half a miniblock on
    /// average, and each miniblock costs 8 to 30 bits in the directory.
    pub(super) miniblock_len: usize,
    /// Replaces `miniblock_len` in a sequence, where a random read wants one value and not a whole list.
    pub(super) sequence_miniblock_len: usize,
    /// Replace `miniblock_len` in the columns that locate a list, such as lengths and heads, and in
    /// scripts.
    pub(super) lookup_miniblock_len: usize,
    pub(super) script_miniblock_len: usize,
    /// Replaces `miniblock_len` in inline lists.
    pub(super) inline_miniblock_len: usize,
    /// Short lists are stored inline if that costs at most this many bits a list.
    pub(super) inline_loss: Option<f64>,
    /// A list of at most this many values is short. It is no more than the format's `MAX_INLINE`.
    pub(super) longest_inline: usize,
    /// A long list is stored in Rice codes if that costs at most this many bits a value.
    pub(super) rice_loss: Option<f64>,
    /// The most values in a block.
    pub(super) block_values: usize,
    /// Segments are halved down to blocks of this many tokens, or twice as many with a large
    /// alphabet. `None` makes each segment one block.
    pub(super) min_split_len: Option<usize>,
    /// A choice that is slower to read is taken only if it saves this share of the size.
    pub(super) min_gain: f64,
    /// A batch uses an earlier model if that makes it at most this share larger than a new one would.
    pub(super) reuse_loss: f64,
    /// A block gets a model of its own only if that saves this share of its size.
    pub(super) own_gain: f64,
    /// Replaces `reuse_loss` and `own_gain` in large entries; see [`Self::for_batch`].
    pub(super) crowded_loss: f64,
    /// The most contexts in a model, up to 32. Each is a row of the decoding table, which is
    /// quickest while it fits the first-level cache.
    pub(super) contexts: usize,
    /// Codewords are kept short, for a smaller decoding table, as far as that costs at most this
    /// many bits a token.
    pub(super) limit_loss: f64,
    /// A lower bound on `limit_loss` for scripts. Their reads wait for each look-up in turn, so a small
    /// table matters more.
    pub(super) script_limit_loss: f64,
    /// A bound on the work of following a list's chain of references, in the units of
    /// `lists::matcher`. The format allows at most 64.
    pub(super) chain_budget: u32,
    /// Multiplies the price that a reference pays for using up `chain_budget`. A higher one keeps
    /// chains short where they gain little, which leaves room for the lists that gain more.
    pub(super) chain_weight: u32,
    /// A reference must save one bit for this many tokens that it makes a reader decode in other miniblocks.
    pub(super) walked_tokens_a_bit: u32,
    /// The bits that a copy, a skip or an interval must save, since it is slower to read than a
    /// gap.
    pub(super) edit_bits: f32,
    /// How many earlier lists are tried as a list's reference.
    pub(super) references_tried: usize,
    /// `None` makes no text columns.
    pub(super) text: Option<TextTuning>,
}

impl Tuning {
    pub(super) fn new(settings: &Settings) -> Self {
        let default = Self {
            miniblock_len: 128,
            sequence_miniblock_len: 96,
            lookup_miniblock_len: 32,
            script_miniblock_len: 48,
            inline_miniblock_len: 32,
            inline_loss: Some(2.0),
            longest_inline: 32,
            rice_loss: Some(0.7),
            block_values: MAX_BLOCK_VALUES as usize,
            min_split_len: Some(8192),
            min_gain: 0.01,
            reuse_loss: 0.01,
            own_gain: 0.01,
            crowded_loss: 0.08,
            contexts: 16,
            limit_loss: 0.004,
            script_limit_loss: 0.05,
            chain_budget: 16,
            chain_weight: 1,
            walked_tokens_a_bit: 3,
            references_tried: 6,
            edit_bits: 3.0,
            text: Some(TextTuning::DEFAULT),
        };
        let preset = match settings.preset {
            Preset::Fast => Self {
                miniblock_len: 32,
                sequence_miniblock_len: 32,
                lookup_miniblock_len: 16,
                script_miniblock_len: 16,
                inline_miniblock_len: 16,
                inline_loss: Some(4.0),
                longest_inline: 16,
                rice_loss: Some(1.5),
                limit_loss: 0.05,
                min_split_len: Some(16_384),
                min_gain: 0.05,
                own_gain: 0.05,
                contexts: 8,
                chain_budget: 8,
                references_tried: 2,
                text: None,
                ..default
            },
            Preset::Default => default,
            Preset::Small => Self {
                miniblock_len: 512,
                sequence_miniblock_len: 512,
                lookup_miniblock_len: 256,
                script_miniblock_len: 256,
                inline_loss: None,
                rice_loss: None,
                min_split_len: Some(512),
                min_gain: 0.0,
                reuse_loss: 0.002,
                own_gain: 0.0,
                crowded_loss: 0.005,
                contexts: 32,
                limit_loss: 0.002,
                script_limit_loss: 0.0,
                chain_budget: 64,
                chain_weight: 2,
                walked_tokens_a_bit: 100,
                references_tried: 8,
                edit_bits: 0.0,
                text: Some(TextTuning::SMALL),
                ..default
            },
        };
        match settings.block_len {
            Some(len) => Self {
                block_values: len as usize,
                min_split_len: None,
                rice_loss: None,
                ..preset
            },
            None => preset,
        }
    }

    /// The tuning for a batch of `len` values and lists, which follows `before` others in its entry.
    ///
    /// Random reads are quick only while the tables of all of an entry's models stay in the processor's
    /// cache. So in a large entry a further model must save more. Each time that the entry has grown by
    /// a fixed share, one batch still gets the usual terms. Data that has changed for good then gets a
    /// model that suits it, and the number of those models is logarithmic.
    pub(super) fn for_batch(&self, before: u64, len: usize) -> Self {
        let step_of = |items: u64| {
            let shift = width(items).saturating_sub(GROWTH_STEP_BITS + 1);
            (shift, items >> shift)
        };
        if before < SMALL_ENTRY_ITEMS || step_of(before) != step_of(before + len as u64) {
            return *self;
        }
        Self {
            reuse_loss: self.crowded_loss,
            own_gain: self.crowded_loss,
            ..*self
        }
    }

    /// The tuning for a stream that is read to find one list. Another stream has already decided
    /// where its blocks end, so it is not split.
    pub(super) fn for_lookups(&self) -> Self {
        Self {
            miniblock_len: self.lookup_miniblock_len,
            ..self.unsplit()
        }
    }

    /// The tuning that makes each segment one block.
    pub(super) fn unsplit(&self) -> Self {
        Self {
            min_split_len: None,
            ..*self
        }
    }

    /// The most values in a block of Rice codes or inline lists. Such a block is never split for
    /// its size in bits, so it gets half the usual limit.
    pub(super) fn unsplit_block_values(&self) -> usize {
        self.block_values.min(MAX_BLOCK_VALUES as usize / 2)
    }

    /// The tuning for the stream of inline lists. A read waits for each of its look-ups in turn, so its
    /// table is kept small enough to stay in the processor's cache between random reads.
    pub(super) fn for_inline(&self) -> Self {
        Self {
            miniblock_len: self.inline_miniblock_len,
            contexts: 4,
            limit_loss: self.limit_loss.max(0.03),
            ..self.unsplit()
        }
    }

    pub(super) fn for_text(&self, text: &TextTuning) -> Self {
        Self {
            miniblock_len: text.miniblock_len,
            contexts: text.contexts,
            limit_loss: text.limit_loss,
            ..self.unsplit()
        }
    }

    pub(super) fn for_sequences(&self) -> Self {
        Self {
            miniblock_len: self.sequence_miniblock_len,
            ..*self
        }
    }

    /// The tuning for values with a large alphabet, such as words. Much of a read of one goes to
    /// finding its symbol in a large table, so the shortest miniblocks are not worth their space.
    pub(super) fn for_large_alphabet(&self) -> Self {
        Self {
            miniblock_len: self.miniblock_len.max(LARGE_ALPHABET_MINIBLOCK_LEN),
            ..*self
        }
    }

    pub(super) fn for_scripts(&self) -> Self {
        Self {
            miniblock_len: self.script_miniblock_len,
            limit_loss: self.limit_loss.max(self.script_limit_loss),
            ..self.for_lookups()
        }
    }
}

/// The numbers that steer copies and phrases.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TextTuning {
    /// A copy reaches back within a passage of `2^passage_bits` values, and a read starts with its passage.
    pub(super) passage_bits: u8,
    /// These four replace the fields of [`Tuning`] of the same names, in text columns.
    pub(super) miniblock_len: usize,
    pub(super) contexts: usize,
    pub(super) limit_loss: f64,
    pub(super) block_values: usize,
    /// The share of the size that text must save, that copies must save beside a dictionary, and that a
    /// new dictionary must save.
    pub(super) min_gain: f64,
    pub(super) copy_gain: f64,
    pub(super) dictionary_gain: f64,
    /// Whether text may be chosen after only a sample of the values was encoded as a plain column.
    pub(super) trusts_samples: bool,
    /// The bits that one copy must save, since it is slower to read than a term.
    pub(super) copy_bits: f32,
    /// For each of these lengths `n`, a copy is sought where the next `n` values last occurred.
    pub(super) gram_lens: &'static [usize],
    /// The most values that wait for a new dictionary, and the size of the sample that it is learnt from.
    pub(super) lookahead: usize,
    pub(super) sampled: usize,
    /// How often pairs are joined, and how often the sample is then parsed again for better counts.
    pub(super) rounds: usize,
    pub(super) recounts: usize,
}

impl TextTuning {
    pub(super) const DEFAULT: Self = Self {
        passage_bits: 10,
        miniblock_len: 192,
        contexts: 8,
        limit_loss: 0.05,
        block_values: 1 << 15,
        min_gain: 0.07,
        copy_gain: 0.015,
        dictionary_gain: 0.02,
        trusts_samples: true,
        copy_bits: 5.0,
        gram_lens: &[1, 3],
        lookahead: 1 << 23,
        sampled: 1 << 21,
        rounds: 4,
        recounts: 0,
    };

    pub(super) const SMALL: Self = Self {
        passage_bits: 12,
        miniblock_len: 512,
        contexts: 32,
        limit_loss: 0.002,
        block_values: 1 << 16,
        min_gain: 0.005,
        copy_gain: 0.0,
        dictionary_gain: 0.005,
        trusts_samples: false,
        copy_bits: 0.0,
        gram_lens: &[1, 2, 3, 5, 8],
        sampled: 1 << 23,
        rounds: 10,
        recounts: 1,
        ..Self::DEFAULT
    };

    pub(super) fn passage_len(&self) -> usize {
        1 << self.passage_bits
    }
}
