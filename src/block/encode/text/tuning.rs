//! What each preset means to copies and phrases.

/// The numbers that steer copies and phrases.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TextTuning {
    /// A copy reaches back within a passage of `2^passage_bits` values, and a read starts with its passage.
    pub(crate) passage_bits: u8,
    /// The next four mean what they do in the preset's own tuning, and hold for text columns.
    pub(crate) run_len: usize,
    pub(crate) contexts: usize,
    pub(crate) limit_loss: f64,
    pub(crate) block_values: usize,
    /// The share of the size that text must save, that copies must save beside a dictionary, and that a
    /// new dictionary must save.
    pub(crate) least_gain: f64,
    pub(crate) copy_gain: f64,
    pub(crate) dictionary_gain: f64,
    /// Whether text may win against a sample of the values as any column, and not all of them.
    pub(crate) trusts_samples: bool,
    /// The bits that one copy must save, since it is slower to read than a term.
    pub(crate) copy_bits: f32,
    /// A copy is sought where the next so many values stood last, for each of these counts.
    pub(crate) gram_lens: &'static [usize],
    /// The most values that wait for a new dictionary, and how many of those it is learnt from.
    pub(crate) lookahead: usize,
    pub(crate) sampled: usize,
    /// How often pairs are joined, and how often the sample is then parsed again for better counts.
    pub(crate) rounds: usize,
    pub(crate) recounts: usize,
}

impl TextTuning {
    pub(crate) const DEFAULT: Self = Self {
        passage_bits: 10,
        run_len: 192,
        contexts: 8,
        limit_loss: 0.05,
        block_values: 1 << 15,
        least_gain: 0.07,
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

    pub(crate) const SMALL: Self = Self {
        passage_bits: 12,
        run_len: 512,
        contexts: 32,
        limit_loss: 0.002,
        block_values: 1 << 16,
        least_gain: 0.005,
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

    pub(crate) fn passage_len(&self) -> usize {
        1 << self.passage_bits
    }
}
