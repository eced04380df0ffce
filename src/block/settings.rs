//! What a user may choose about encoding. The catalog keeps it with each entry.

/// How the writer weighs size against speed. Every preset writes the same format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// The quickest point reads, seeks and packing, in a larger file.
    Fast,
    /// Small files that are quick to read. Text gets phrases and copies, which make it slower to pack and
    /// to read one value of.
    #[default]
    Default,
    /// The smallest files, with slower packing and point reads.
    Small,
}

/// The user's choices, as the block encoders take them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) preset: Preset,
    /// A fixed number of values a block, from 1 to [`MAX_BLOCK_VALUES`](super::MAX_BLOCK_VALUES).
    pub(crate) block_len: Option<u32>,
}
