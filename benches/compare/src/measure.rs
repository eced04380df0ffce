//! The things that are measured.

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Measure {
    Size,
    Encode,
    Scan,
    Point,
    Gather,
    Window,
    List,
    Uneven,
    Even,
    Three,
    Four,
    Open,
    FirstRead,
    SmallCache,
    ReadThreads,
    PackThreads,
    CodeModel,
    CodeSize,
    CodeEncode,
    CodeDecode,
    LargeBytes,
    LargeSize,
    LargeBlocks,
    LargeFloor,
    BaseRead,
    LargeRead,
    LargeReadTwo,
    LargeWindow,
    LargeSmallCache,
    LargeSmallCacheTwo,
    LargeHeap,
    LargeSmallCacheHeap,
    LargeUneven,
    LargeEven,
    LargeThree,
    LargeFour,
    ColdRead,
    ColdReadUnmapped,
    ColdFetched,
    ColdFetchedUnmapped,
    ColdScan,
    ColdScanUnmapped,
    ColdPlain,
}

impl Measure {
    pub fn title(self) -> &'static str {
        match self {
            Self::Size => "Size, bits a value",
            Self::Encode => "Encode, ns a value",
            Self::Scan => "Scan, ns a value",
            Self::Point => "One random value, ns",
            Self::Gather => "Gather one random value in 1,000, ns a value",
            Self::Window => "A random window of 2,048 values, µs",
            Self::List => "One random list, ns",
            Self::Uneven => "Intersect a short list with a long one, µs",
            Self::Even => "Intersect two long lists, µs",
            Self::Three => "Intersect three lists, µs",
            Self::Four => "Intersect four lists, µs",
            Self::Open => "Open a store and its entry, µs",
            Self::FirstRead => "First read in an untouched block, µs",
            Self::SmallCache => "One random value or list with a cache of 1% of the file, ns",
            Self::ReadThreads => "Random reads, speed-up of two threads over one",
            Self::PackThreads => "Encode, speed-up of two threads over one",
            Self::CodeModel => "Prefix code: model, bits a symbol of the alphabet",
            Self::CodeSize => "Prefix code: stream, bits a value",
            Self::CodeEncode => "Prefix code: encode, ns a value",
            Self::CodeDecode => "Prefix code: decode, ns a value",
            Self::LargeBytes => "Large: size, MB",
            Self::LargeSize => "Large: size, bits a value",
            Self::LargeBlocks => "Large: blocks",
            Self::LargeFloor => "Large: one dependent load from the mapped file, ns",
            Self::BaseRead => "Large: one random value or list of the set before tiling, ns",
            Self::LargeRead => "Large: one random value or list, ns",
            Self::LargeReadTwo => "Large: one random read on each of two threads, ns",
            Self::LargeWindow => "Large: a random window of 2,048 values, µs",
            Self::LargeSmallCache => "Large, cache of 0.1%: one random value or list, ns",
            Self::LargeSmallCacheTwo => "Large, cache of 0.1%: a read on each of two threads, ns",
            Self::LargeHeap => "Large: the reader's peak heap, MiB",
            Self::LargeSmallCacheHeap => "Large, cache of 0.1%: the reader's peak heap, MiB",
            Self::LargeUneven => "Large: intersect a short list with a long one, µs",
            Self::LargeEven => "Large: intersect two long lists, µs",
            Self::LargeThree => "Large: intersect three lists, µs",
            Self::LargeFour => "Large: intersect four lists, µs",
            Self::ColdRead => "Cold: one random value or list, µs",
            Self::ColdReadUnmapped => "Cold, not mapped: one random value or list, µs",
            Self::ColdFetched => "Cold: fetched for a random read, KiB",
            Self::ColdFetchedUnmapped => "Cold, not mapped: fetched for a random read, KiB",
            Self::ColdScan => "Cold: scan, ms",
            Self::ColdScanUnmapped => "Cold, not mapped: scan, ms",
            Self::ColdPlain => "Cold: a plain read of the whole file, ms",
        }
    }

    /// Whether it is taken on the sets that `--large` makes. Those come last.
    pub fn is_large(self) -> bool {
        self >= Self::LargeBytes
    }

    /// Whether it needs a disk. Those come last of all.
    pub fn is_cold(self) -> bool {
        self >= Self::ColdRead
    }

    /// The name on the command line and in saved figures.
    pub fn name(self) -> String {
        let value = self.to_possible_value().expect("no variant is skipped");
        value.get_name().to_owned()
    }
}
