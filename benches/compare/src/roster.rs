//! Who takes part, and in which measurements.

use std::path::Path;

use anyhow::Result;
use contenders::{Data, LargeCodec, Packed, PrefixCoder, raw};
use huffstore::Preset;
use huffstore::code::TableDecoder::{Sequential, StartTable, SymbolTable};

use crate::codes;
use crate::measure::Measure::{self, *};

pub struct Contender {
    pub name: &'static str,
    pub measures: &'static [&'static [Measure]],
    pub method: Method,
    /// How a peer takes part on large sets, if it does.
    pub large: Option<&'static dyn LargeCodec>,
}

impl Contender {
    pub fn intersects(&self) -> bool {
        self.measures.iter().any(|group| group.contains(&Uneven))
    }

    #[cfg(feature = "peers")]
    const fn on_large_sets(mut self, codec: &'static dyn LargeCodec) -> Self {
        self.large = Some(codec);
        self
    }
}

/// Encodes a set, with a folder for its files. `None` if the codec is not meant for such data.
pub type Pack = fn(&Data, &Path) -> Result<Option<Packed>>;

/// Builds a code from the number of times that each symbol occurs.
pub type BuildCode = fn(&[u64]) -> Result<Box<dyn PrefixCoder>>;

#[derive(Clone, Copy)]
pub enum Method {
    Huffstore(Preset),
    Peer(Pack),
    Code(BuildCode),
}

const BULK: &[Measure] = &[Size, Encode, Scan];
const SEEKS: &[Measure] = &[Point, List, Uneven, Even, Three, Four];
const ENGINE: &[Measure] = &[
    Gather,
    Window,
    Open,
    FirstRead,
    SmallCache,
    ReadThreads,
    PackThreads,
];
const CODE: &[Measure] = &[CodeModel, CodeSize, CodeEncode, CodeDecode];

/// In the order of the tables' columns.
pub fn all() -> impl Iterator<Item = &'static Contender> {
    OURS.iter().chain(PEERS).chain([&UNCOMPRESSED])
}

const OURS: &[Contender] = &[
    preset("fast", Preset::Fast),
    preset("default", Preset::Default),
    preset("small", Preset::Small),
    code("table", |counts| codes::table(counts, Sequential)),
    code("table-s", |counts| codes::table(counts, StartTable)),
    code("table-e", |counts| codes::table(counts, SymbolTable)),
    code("compact", codes::compact),
];

#[cfg(feature = "peers")]
pub const PEERS: &[Contender] = {
    use contenders::peers::webgraph::References;
    use contenders::peers::*;
    &[
        peer("pco", &[BULK], |data, _| {
            pco::pack(data, pco::DEFAULT_LEVEL, None)
        }),
        peer("pco-paged", &[BULK, &[Point, Window]], |data, _| {
            pco::pack(data, pco::DEFAULT_LEVEL, Some(pco::SHORT_PAGE))
        })
        .on_large_sets(&pco::Large),
        peer("pco-12", &[&[Size]], |data, _| pco::pack(data, 12, None)),
        peer("zstd", &[BULK, &[Point]], |data, _| {
            zstd::pack(data, zstd::LONG)
        }),
        peer("zstd-8192", &[BULK, &[Window]], |data, _| {
            zstd::pack(data, zstd::SHORT)
        })
        .on_large_sets(&zstd::Large),
        peer("bitpacking", &[BULK, &[Point]], |data, _| {
            bitpacking::pack(data)
        }),
        peer("bp128-skip", &[BULK, SEEKS], |data, _| bp128::pack(data))
            .on_large_sets(&bp128::Large),
        peer("elias-fano", &[BULK, SEEKS], |data, _| {
            elias_fano::pack(data)
        }),
        peer("roaring", &[BULK, SEEKS], |data, _| roaring::pack(data)),
        peer("webgraph", &[BULK, &[List]], |data, scratch| {
            webgraph::pack(data, scratch, References::Greedy)
        })
        .on_large_sets(&webgraph::Large),
        peer("webgraph-z", &[BULK, &[List]], |data, scratch| {
            webgraph::pack(data, scratch, References::Optimized)
        }),
        code("minimum_redundancy", minimum_redundancy::build),
    ]
};

#[cfg(not(feature = "peers"))]
pub const PEERS: &[Contender] = &[];

const UNCOMPRESSED: Contender = peer("raw", &[&[Scan, Point, List]], |data, _| raw::pack(data));

const fn preset(name: &'static str, preset: Preset) -> Contender {
    Contender {
        name,
        measures: &[BULK, SEEKS, ENGINE],
        method: Method::Huffstore(preset),
        large: None,
    }
}

const fn peer(
    name: &'static str,
    measures: &'static [&'static [Measure]],
    pack: Pack,
) -> Contender {
    Contender {
        name,
        measures,
        method: Method::Peer(pack),
        large: None,
    }
}

const fn code(name: &'static str, build: BuildCode) -> Contender {
    Contender {
        name,
        measures: &[CODE],
        method: Method::Code(build),
        large: None,
    }
}
