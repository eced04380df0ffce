//! What a store keeps in its cache, and the key of each kind of item.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cache::{CacheKey, Cached, Held, Pool, Standing};
use crate::EntryInfo;
use crate::bits::width;
use crate::block::{
    ConvertedBlock, Decoder, MAX_BLOCK_VALUES, MAX_STREAMS, ParsedBlock, Shape, TermTable,
};
use crate::budget::Charge;
use crate::file::{BlockPlace, Counts, Extent, MAX_LEAF_MODELS, MAX_PAGE_ITEMS, Page, PlacedLink};

pub(super) enum Item {
    Page(CachedPage),
    Model(CachedModel),
    Dictionary(CachedDictionary),
    Block(CachedBlock),
    OpenBlock(OpenBlock),
}

pub(super) type HeldItem = Arc<Held<Item>>;

pub(super) struct CachedPage {
    /// The counts of the link that the page was checked against. A forged file can link to the same
    /// bytes with other counts.
    pub(super) before: Counts,
    pub(super) counts: Counts,
    pub(super) page: Page,
    /// The blocks and the models of a leaf whose checksums have been verified in memory.
    pub(super) checked_blocks: AtomicBits<{ MAX_PAGE_ITEMS / 64 }>,
    pub(super) checked_models: AtomicBits<{ MAX_LEAF_MODELS / 64 }>,
    charge: Charge,
}

pub(super) struct CachedModel {
    pub(super) decoder: Decoder,
    /// Where a shared model lies; `None` for a block's own.
    pub(super) extent: Option<Extent>,
    /// The bytes of a shared model, unless the file is in memory.
    pub(super) copy: Option<Box<[u8]>>,
}

pub(super) struct CachedDictionary {
    pub(super) terms: TermTable,
    charge: Charge,
}

/// What is kept of a block that is not mapped, or is of format 1.
pub(super) struct CachedBlock {
    /// Its bytes, unless the file is in memory.
    pub(super) copy: Option<Box<[u8]>>,
    pub(super) converted: Option<Box<ConvertedBlock>>,
    charge: Charge,
}

/// A parsed block with its decoders. It saves a fifth of a read's time, but only while all open
/// blocks of the entry fit the processor's cache.
pub(super) struct OpenBlock {
    /// As in its leaf's [`CachedPage`].
    pub(super) leaf_before: Counts,
    pub(super) place: BlockPlace,
    pub(super) parts: Parts<HeldItem>,
    pub(super) parsed: ParsedBlock,
    charge: Charge,
}

/// Where a read finds the bytes of a block and its decoders. `H` is a handle to an item.
pub(super) struct Parts<H> {
    /// The block's offset and length.
    pub(super) location: (u64, u32),
    /// Its [`CachedBlock`], if it needs one.
    pub(super) block: Option<H>,
    /// The [`CachedModel`] of each slot.
    pub(super) models: [Option<H>; MAX_STREAMS],
    pub(super) dictionary: Option<H>,
}

fn len_of(copy: &Option<Box<[u8]>>) -> usize {
    copy.as_ref().map_or(0, |copy| copy.len())
}

impl Item {
    pub(super) fn page(page: Page, place: &PlacedLink) -> Self {
        Self::Page(CachedPage {
            before: place.before,
            counts: place.link.counts,
            charge: Charge::new(page.heap_bytes()),
            page,
            checked_blocks: AtomicBits::new(),
            checked_models: AtomicBits::new(),
        })
    }

    pub(super) fn model(decoder: Decoder, extent: Option<Extent>, copy: Option<Box<[u8]>>) -> Self {
        decoder.charge.grow(len_of(&copy));
        Self::Model(CachedModel {
            decoder,
            extent,
            copy,
        })
    }

    pub(super) fn dictionary(terms: TermTable) -> Self {
        let charge = Charge::new(terms.heap_bytes());
        Self::Dictionary(CachedDictionary { terms, charge })
    }

    pub(super) fn open_block(
        leaf_before: Counts,
        place: BlockPlace,
        parts: &Parts<&HeldItem>,
        parsed: ParsedBlock,
    ) -> Self {
        Self::OpenBlock(OpenBlock {
            leaf_before,
            place,
            parts: Parts {
                location: parts.location,
                block: parts.block.cloned(),
                models: parts.models.map(Option::<&HeldItem>::cloned),
                dictionary: parts.dictionary.cloned(),
            },
            parsed,
            charge: Charge::default(),
        })
    }

    pub(super) fn block(copy: Option<Box<[u8]>>, converted: Option<ConvertedBlock>) -> Self {
        let converted_bytes = |block: &ConvertedBlock| size_of_val(block) + block.directories.len();
        Self::Block(CachedBlock {
            charge: Charge::new(len_of(&copy) + converted.as_ref().map_or(0, converted_bytes)),
            copy,
            converted: converted.map(Box::new),
        })
    }
}

impl Cached for Item {
    fn charge(&self) -> &Charge {
        match self {
            Self::Page(page) => &page.charge,
            Self::Model(model) => &model.decoder.charge,
            Self::Dictionary(dictionary) => &dictionary.charge,
            Self::Block(block) => &block.charge,
            Self::OpenBlock(open) => &open.charge,
        }
    }

    fn standing(&self) -> Standing {
        match self {
            // Evicting a leaf also forgets which of its blocks have been checked.
            Self::Page(_) => Standing::First,
            Self::Model(_) | Self::Dictionary(_) | Self::Block(_) => Standing::Usual,
            Self::OpenBlock(_) => Standing::Optional,
        }
    }

    fn is_worth_keeping(&self) -> bool {
        !matches!(self, Self::Model(model) if !model.decoder.is_worth_keeping())
    }
}

const KEY_KIND_BITS: u32 = 3;

/// The lowest bits of [`CacheKey::part`].
#[derive(Clone, Copy)]
enum KeyKind {
    Page,
    Block,
    SharedModel,
    OwnModel,
    OpenBlock,
    Dictionary,
    Edits,
}

impl CacheKey {
    #[inline(always)]
    fn new(extent: Extent, kind: KeyKind, detail: u64) -> Self {
        Self {
            offset: extent.offset,
            len_and_crc: u64::from(extent.len) << 32 | u64::from(extent.crc),
            part: detail << KEY_KIND_BITS | kind as u64,
        }
    }

    /// The part of a page's key that its entry decides.
    pub(super) fn entry_detail(entry: &EntryInfo) -> u64 {
        u64::from(entry.value_type().is_float()) << 2
            | u64::from(entry.is_lists()) << 1
            | entry.integer_type().key_of_zero() >> 63
    }

    #[inline(always)]
    pub(super) fn of_page(place: &PlacedLink, entry_detail: u64) -> Self {
        let detail = u64::from(place.link.tag()) << 3 | entry_detail;
        Self::new(place.link.extent, KeyKind::Page, detail)
    }

    /// The key of the [`OpenBlock`] for block `item` of the leaf that has this key.
    #[inline(always)]
    pub(super) fn of_open_block(self, item: usize) -> Self {
        let detail = self.part << u8::BITS | item as u64;
        Self {
            part: detail << KEY_KIND_BITS | KeyKind::OpenBlock as u64,
            ..self
        }
    }

    /// A forged file can give the same bytes several shapes, each of which parses differently.
    #[inline]
    pub(super) fn of_block(block: Extent, shape: Shape, is_lists: bool) -> Self {
        let counts = [shape.values, shape.lists, shape.carried];
        let append =
            |detail: u64, count: u32| detail << width(MAX_BLOCK_VALUES.into()) | u64::from(count);
        let detail = counts.into_iter().fold(is_lists.into(), append);
        Self::new(block, KeyKind::Block, detail)
    }

    #[inline(always)]
    pub(super) fn of_shared_model(model: Extent, number: u8, pool: Pool) -> Self {
        let detail = u64::from(number) << 1 | pool as u64;
        Self::new(model, KeyKind::SharedModel, detail)
    }

    #[inline(always)]
    pub(super) fn of_dictionary(dictionary: Extent) -> Self {
        Self::new(dictionary, KeyKind::Dictionary, 0)
    }

    /// That of a [`CachedBlock`] which holds pages of edits.
    pub(super) fn of_edits(pages: Extent) -> Self {
        Self::new(pages, KeyKind::Edits, 0)
    }

    /// `start` is as in [`ModelPlace::Own`](crate::block::ModelPlace::Own).
    #[inline]
    pub(super) fn of_own_model(block: Extent, body_start: usize, start: u32) -> Self {
        Self::new(
            block,
            KeyKind::OwnModel,
            (body_start as u64) << 32 | u64::from(start),
        )
    }
}

/// Bits that any thread may set.
pub(super) struct AtomicBits<const WORDS: usize>([AtomicU64; WORDS]);

impl<const WORDS: usize> AtomicBits<WORDS> {
    fn new() -> Self {
        Self([const { AtomicU64::new(0) }; WORDS])
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> bool {
        self.0[index / 64 % WORDS].load(Relaxed) >> (index % 64) & 1 != 0
    }

    pub(super) fn set(&self, index: usize) {
        self.0[index / 64 % WORDS].fetch_or(1 << (index % 64), Relaxed);
    }
}
