//! What the reader met on its way through a file.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

#[derive(Default)]
pub struct Trace {
    pub features: BTreeSet<Feature>,
    /// The first bit in the file of each tag, by the layout that it is part of, if any.
    pub tags: BTreeMap<(Option<u64>, Tag), usize>,
    /// The offset of each CRC after the header, and the bytes that it covers.
    pub checksums: BTreeMap<usize, Range<usize>>,
    /// The offset of each block that uses a shared model, with the offset of that.
    pub model_uses: BTreeSet<(usize, usize)>,
    /// What the newest full part says of the whole store.
    pub metadata: BTreeMap<String, String>,
    pub checkpoint_bytes: usize,
}

impl Trace {
    pub fn meet(&mut self, feature: Feature) {
        self.features.insert(feature);
    }

    pub fn meet_if(&mut self, condition: bool, feature: Feature) {
        if condition {
            self.meet(feature);
        }
    }
}

/// A field of a block or a model that has reserved values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tag {
    Layout,
    ColumnFlags,
    Coder,
    PrefixWidth,
}

impl Tag {
    pub fn width(self) -> usize {
        if self == Self::Coder { 3 } else { 4 }
    }

    /// `layout` is that of the block that has the tag, if any.
    pub fn reserved(self, layout: Option<u64>) -> impl Iterator<Item = u64> {
        let known = match self {
            Self::Layout => 0..=9,
            Self::ColumnFlags if layout < Some(4) => 0..=3,
            Self::ColumnFlags => 0..=7,
            Self::Coder if layout < Some(4) => 0..=2,
            Self::Coder => 0..=3,
            Self::PrefixWidth => 1..=12,
        };
        (0..1 << self.width()).filter(move |value| !known.contains(value))
    }
}

/// Declares the features and their lists at once, so that none can be left out of the lists.
macro_rules! features {
    ($($list:ident: $($numbered:ident($numbers:expr)),*; $($plain:ident),*;)*) => {
        /// A choice that a writer has. The numbers are those of the specification.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Feature {
            $($($numbered(u64),)* $($plain,)*)*
        }

        impl Feature {
            $(pub fn $list() -> impl Iterator<Item = Self> {
                [$(Self::$plain),*].into_iter()$(.chain(($numbers).map(Self::$numbered)))*
            })*
        }
    };
}

features! {
    of_files:
    EntryKind(0..5), ValueType(0..8), Preset(0..3), ModelLink(0..3), Carried(0..3);
    CatalogChain, SupersededRecord, EntryWithoutBlocks, BranchBelowRoot, UnequalHeights,
    BlockOffset, MovedScripts;

    of_all_blocks:
    KeyFlags(0..4), AmountRepeats(0..2), Coder(0..3), ScriptKind(0..8);
    CarriedValues, CarriedGaps, NegativeDistance, Scale, Constant, ExactAlphabet, RangeAlphabet,
    MixedAlphabet, NegativeRange, KindBits, SeveralContexts, LongCodewords, IncompleteCode;

    only_of_format_1_blocks:
    Format1Layout(0..4);
    SeveralFrames, SeveralSharedModels;

    only_of_format_2_blocks:
    Layout(4..10), RiceParameter(0..2), InlineKind(0..4), TextKind(0..4), TextDelta(0..2);
    Literal, LiteralWithKind, SeveralLinks, SeveralHubs, CarriedHub, SeveralGroups, FallingLine,
    WidestSize, EmptyInlineList, CarriedInline, InlineWithoutLists, LongestPhrase,
    OverlappingCopy, WideNumber;
}

impl Feature {
    pub fn of_format_1() -> impl Iterator<Item = Self> {
        (Self::of_files().chain(Self::of_all_blocks())).chain(Self::only_of_format_1_blocks())
    }
}
