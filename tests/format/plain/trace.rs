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
    pub may_lack_commits: bool,
    pub has_lost_metadata: bool,
    /// The lost ranges of all entries.
    pub losses: Vec<(String, Range<usize>)>,
    /// What format 3 adds to the records of entries, in words.
    pub descriptions: BTreeMap<String, String>,
}

impl Trace {
    /// The length of each shared model that a block lists, from the shortest.
    pub fn model_lens(&self) -> Vec<usize> {
        let starts = BTreeSet::from_iter(self.model_uses.iter().map(|&(_, model)| model));
        let len = |start| {
            self.checksums
                .values()
                .find(|covered| covered.start == start)
                .unwrap()
                .len()
        };
        let mut lens = Vec::from_iter(starts.into_iter().map(len));
        lens.sort_unstable();
        lens
    }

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
    of_all_files:
    EntryKind(0..5), ValueType(0..8), Preset(0..3);
    CatalogChain, SupersededRecord, EntryWithoutBlocks, BranchBelowRoot, UnequalHeights,
    MovedScripts;

    only_of_leaves_of_records:
    ModelLink(0..3), Carried(0..3);
    BlockOffset;

    only_of_format_2_files:
    LinkCount(0..5);
    FirstUnsorted, OnePass, Checkpoint, Metadata, ExtrasWithoutMetadata, SupersededExtras,
    FullLeaf, SeveralLeafModels, PayloadOffsetInLeaf, CarriedInLeaf, CarriedIntoPage, OnlyEmptyLists,
    ModelOfSeveralBlocks, UnusedModel;

    of_journals:
    TailKind(3..6), TailFlag(3..7);
    SecondBaseCopy, ModelOfBase, ModelOfEarlierPart, ModelGivenTwice, ModelGivenElsewhere,
    SeveralTailLinks, SeveralAdditions, ListsWithoutKind, BlockBetweenParts, TailAfterRoot,
    TailWithoutRoot;

    of_mixed_files:
    ;
    TailOfKind2, AppendedToVersion1, BothKindsOfLeaves, BothFormatsInLeaf, OldModelInLeaf;

    of_other_writers:
    ;
    TornCommitSlot, HighestPage, MostLinks, LastPlace, MostContexts, ShortestPassage, LongestPassage,
    RiceKeys;

    of_all_blocks:
    KeyFlags(0..4), AmountRuns(0..2), Coder(0..3), ScriptKind(0..8);
    CarriedValues, CarriedGaps, NegativeDistance, Scale, Constant, ExactAlphabet, RangeAlphabet,
    MixedAlphabet, NegativeRange, KindBits, SeveralContexts, LongCodewords, IncompleteCode;

    only_of_format_1_blocks:
    Format1Layout(0..4);
    SeveralFrames, SeveralSharedModels;

    only_of_format_2_blocks:
    Layout(4..10), RiceParameter(0..2), InlineKind(0..4), TextKind(0..4), TextDelta(0..2);
    Literal, LiteralWithKind, SeveralModelIndices, SeveralHubs, CarriedHub, SeveralGroups, FallingLine,
    WidestSize, EmptyInlineList, CarriedInline, InlineWithoutLists, LongestPhrase,
    OverlappingCopy, WideNumber;

    of_floats:
    Specials(0..4);
    Ulps, FloatsWithoutDecimals;

    of_block_variants:
    UnsortedIn(5..10), PrefixSum(0..3), TextCopies(0..2), TextDictionary(0..2), KindWidth(0..4);
    RiceLowBits, SeveralRiceParameters, OneMiniblock, OneGroup, OneMiniblockInGroup, ShortestMiniblocks, LongestMiniblocks,
    EmptyColumn, CarriedWithoutHubs, TextInLists, SeveralPassages, ChainOfReferences;
}

impl Feature {
    pub fn of_format_1() -> impl Iterator<Item = Self> {
        (Self::of_all_files().chain(Self::only_of_leaves_of_records()))
            .chain(Self::of_all_blocks())
            .chain(Self::only_of_format_1_blocks())
    }

    pub fn of_format_2() -> impl Iterator<Item = Self> {
        (Self::of_all_files().chain(Self::only_of_format_2_files()))
            .chain(Self::of_journals())
            .chain(Self::of_all_blocks())
            .chain(Self::only_of_format_2_blocks())
            .chain(Self::of_block_variants())
    }
}
