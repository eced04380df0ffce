//! Writing stores for the tests, and the settings that the property tests share.

use huffstore::{Integer, Preset, Result, Store, Writer, WriterOptions};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub const PRESETS: [Preset; 3] = [Preset::Fast, Preset::Default, Preset::Small];

/// The most values, and the most lists, in one block.
pub const MAX_BLOCK: usize = 1 << 16;
/// The writer encodes this many values at a time, or this many lists.
pub const BATCH_VALUES: usize = 1 << 20;
pub const BATCH_LISTS: usize = 1 << 18;

pub const ENTRY: &str = "data";

/// Calls a generic function once for each integer type.
macro_rules! for_each_type {
    ($function:ident($($argument:expr),*)) => {
        $function::<u8>($($argument),*);
        $function::<u16>($($argument),*);
        $function::<u32>($($argument),*);
        $function::<u64>($($argument),*);
        $function::<i8>($($argument),*);
        $function::<i16>($($argument),*);
        $function::<i32>($($argument),*);
        $function::<i64>($($argument),*);
    };
}
pub(crate) use for_each_type;

pub fn cases(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// What a user can choose about the encoding.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    pub preset: Preset,
    pub block_len: Option<usize>,
}

impl Tuning {
    pub fn preset(preset: Preset) -> Self {
        Self {
            preset,
            block_len: None,
        }
    }

    pub fn block_len(self, block_len: usize) -> Self {
        Self {
            block_len: Some(block_len),
            ..self
        }
    }

    pub fn any() -> impl Strategy<Value = Self> {
        let block_len = prop_oneof![
            5 => Just(None),
            1 => (1..40usize).prop_map(Some),
            2 => (40..3000usize).prop_map(Some),
            1 => Just(Some(MAX_BLOCK)),
        ];
        (prop::sample::select(&PRESETS), block_len)
            .prop_map(|(preset, block_len)| Self { preset, block_len })
    }

    pub fn options(self) -> WriterOptions {
        let options = WriterOptions::new().preset(self.preset).threads(1);
        match self.block_len {
            Some(len) => options.block_len(len.try_into().unwrap()),
            None => options,
        }
    }
}

/// The file that `fill` and a commit leave, verified.
pub fn write(options: WriterOptions, fill: impl FnOnce(&mut Writer) -> Result<()>) -> Vec<u8> {
    // In memory where the system allows it, or the syncs would take most of the time.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir());
    let folder = folder.unwrap();
    let path = folder.path().join("test.hst");
    let mut writer = options.create(&path).unwrap();
    fill(&mut writer).unwrap();
    writer.commit().unwrap();
    drop(writer);
    let verification = Store::open(&path).unwrap().verify().unwrap();
    assert!(verification.is_intact(), "{verification:?}");
    std::fs::read(path).unwrap()
}

pub fn add_sequence<T: Integer>(writer: &mut Writer, name: &str, values: &[T]) -> Result<()> {
    writer.sequence(name)?.extend_from_slice(values)
}

pub fn add_lists<T: Integer>(writer: &mut Writer, name: &str, lists: &[Vec<T>]) -> Result<()> {
    let mut entry = writer.lists(name)?;
    for list in lists {
        entry.push(list)?;
    }
    Ok(())
}

pub fn open(file: Vec<u8>) -> Store {
    Store::from_bytes(file).unwrap()
}

pub fn store_sequence<T: Integer>(tuning: Tuning, values: &[T]) -> Store {
    open(write(tuning.options(), |writer| {
        add_sequence(writer, ENTRY, values)
    }))
}

pub fn store_lists<T: Integer>(tuning: Tuning, lists: &[Vec<T>]) -> Store {
    open(write(tuning.options(), |writer| {
        add_lists(writer, ENTRY, lists)
    }))
}

/// `value + step`, or `value` if the type cannot hold that.
pub fn nudge<T: Integer>(value: T, step: i64) -> T {
    T::try_from(value.into() + i128::from(step)).unwrap_or(value)
}
