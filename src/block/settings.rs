//! What a user may tune.

/// How the writer weighs size against speed. Every preset writes the same format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// The quickest point reads, seeks and packing, in a larger file.
    Fast,
    /// Small files that are quick to read.
    #[default]
    Default,
    /// The smallest files, with slower packing and point reads.
    Small,
}

/// The user's choices, as the block encoders take them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) preset: Preset,
    /// A fixed number of values a block, from 1 to [`MAX_BLOCK_VALUES`](super::MAX_BLOCK_VALUES).
    pub(crate) block_len: Option<u32>,
}

/// What a preset means to the encoders. None of it is needed to read a block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// Tokens a run. A point read decodes half a run on average, and a run costs 8 to 30 bits.
    pub(super) run_len: usize,
    /// Tokens a run in the streams that finding one list reads: lengths, heads and scripts.
    pub(super) lookup_run_len: usize,
    /// The most values in a block.
    pub(super) block_values: usize,
    /// The fewest tokens that a block is cut down to, or twice that with a large alphabet;
    /// `None` leaves blocks at `block_values`.
    pub(super) shortest_cut: Option<usize>,
    /// The share of the size that a choice must save if it is slower to read.
    pub(super) least_gain: f64,
    /// The most contexts in a model, up to 32. Each is a row of the decoding table, which is
    /// quickest while it fits the first-level cache.
    pub(super) contexts: usize,
    /// The bits a token that a length limit may cost, to keep the decoding table small.
    pub(super) limit_loss: f64,
    /// How much work a list's chain of references may take to follow; see `lists::matcher`.
    pub(super) chain_budget: u32,
    /// The bits that a copy, skip or run must save, since it is slower to read than a gap.
    pub(super) edit_bits: f32,
    /// How many earlier lists are tried as a list's reference.
    pub(super) references_tried: usize,
}

impl Settings {
    pub(super) fn tuning(&self) -> Tuning {
        let default = Tuning {
            run_len: 128,
            lookup_run_len: 64,
            block_values: super::MAX_BLOCK_VALUES as usize,
            shortest_cut: Some(8192),
            least_gain: 0.01,
            contexts: 16,
            limit_loss: 0.004,
            chain_budget: 12,
            references_tried: 3,
            edit_bits: 2.5,
        };
        let preset = match self.preset {
            Preset::Fast => Tuning {
                run_len: 32,
                lookup_run_len: 16,
                limit_loss: 0.05,
                shortest_cut: Some(16_384),
                least_gain: 0.05,
                contexts: 8,
                chain_budget: 8,
                references_tried: 2,
                ..default
            },
            Preset::Default => default,
            Preset::Small => Tuning {
                run_len: 512,
                lookup_run_len: 256,
                shortest_cut: Some(512),
                least_gain: 0.0,
                contexts: 32,
                limit_loss: 0.002,
                chain_budget: 64,
                references_tried: 8,
                edit_bits: 0.0,
                ..default
            },
        };
        match self.block_len {
            Some(len) => Tuning {
                block_values: len as usize,
                shortest_cut: None,
                ..preset
            },
            None => preset,
        }
    }
}

impl Tuning {
    /// For a stream that finding one list reads, whose blocks are already cut.
    pub(super) fn for_lookups(&self) -> Self {
        Self {
            run_len: self.lookup_run_len,
            shortest_cut: None,
            ..*self
        }
    }
}
