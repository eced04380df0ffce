//! Valid files that between them use every block choice, all formats and short commits.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use super::disk::Disk;
use super::model::{Expected, contents};
use super::upkeep::{merged_file, recovered_file, with_placeholders};
use super::workload::{
    Call, Change, Choices, Operation, Pattern, PatternKind, random_operations, short_commits,
};
use crate::testing::BLOCK_CHOICES;
use crate::{
    CompanionValues, Description, EntryKind, IntegerType, Result, Store, TimeUnit, ValueType,
    Writer, WriterOptions,
};

/// The bytes of a frozen store.
macro_rules! frozen {
    ($name:literal) => {
        include_bytes!(concat!("../../tests/format/fixtures/", $name))
    };
}

pub(super) struct SampleStore {
    pub(super) file: Vec<u8>,
    pub(super) model: Expected,
}

impl SampleStore {
    /// `operations` end with a commit.
    pub(super) fn written_by(options: &WriterOptions, operations: &[Operation]) -> Self {
        let disk = Disk::default();
        let writer = options.create_in(Box::new(disk.clone())).unwrap();
        Self::after(operations, writer, &disk, Expected::new())
    }

    /// The tests of the format hold these files to what they must contain.
    fn frozen(file: &[u8]) -> Self {
        let model = contents(&Store::from_bytes(file.to_vec()).unwrap()).unwrap();
        let file = file.to_vec();
        Self { file, model }
    }

    fn followed_by(self, operations: &[Operation]) -> Self {
        let disk = Disk::holding(self.file);
        let writer = WriterOptions::new().open_in(disk.clone()).unwrap();
        Self::after(operations, writer, &disk, self.model)
    }

    fn after(
        operations: &[Operation],
        mut writer: Writer,
        disk: &Disk,
        mut model: Expected,
    ) -> Self {
        for operation in operations {
            match operation {
                Operation::Change(change) => change.apply(&mut writer, &mut model).unwrap(),
                Operation::Commit | Operation::Reopen => writer.commit().unwrap(),
            }
        }
        let file = disk.file().unwrap();
        Self { file, model }
    }

    /// For each entry, a store of that alone. Its blocks and models keep their bytes.
    fn split(&self) -> impl Iterator<Item = Self> {
        self.model.keys().map(|kept| {
            let disk = Disk::holding(self.file.clone());
            let mut writer = WriterOptions::new().open_in(disk.clone()).unwrap();
            for name in self.model.keys().filter(|&name| name != kept) {
                writer.remove(name).unwrap();
            }
            writer.commit().unwrap();
            let rest = Store::from_bytes(disk.file().unwrap()).unwrap();
            Self {
                file: merged_file(&[rest]).unwrap(),
                model: Expected::from([(kept.clone(), self.model[kept].clone())]),
            }
        })
    }

    pub(super) fn store(&self) -> Store {
        with_placeholders(self.file.clone())
    }

    /// What is saved of it once its header and the second block of each entry are damaged.
    fn recovered(&self) -> Self {
        let (store, mut file) = (self.store(), self.file.clone());
        for entry in store.entries() {
            let second = store.blocks(entry.name()).unwrap().nth(1).unwrap();
            file[second.unwrap().offset as usize] ^= 1;
        }
        file[..64].fill(0);
        let (_, file) = recovered_file(Disk::holding(file)).unwrap();
        let model = contents(&with_placeholders(file.clone())).unwrap();
        Self { file, model }
    }

    pub(super) fn block_choices(&self) -> BTreeSet<&'static str> {
        let store = self.store();
        let blocks = store
            .entries()
            .flat_map(|entry| store.blocks(entry.name()).unwrap());
        let encodings: String = blocks.map(|block| block.unwrap().encoding + ";").collect();
        BLOCK_CHOICES
            .into_iter()
            .filter(|choice| encodings.contains(choice))
            .collect()
    }
}

impl Choices<'_> {
    /// Mostly a small sample, or else one entry of a large one. A whole large one is rare, since most of
    /// what is read of it has not been changed.
    pub(super) fn sample(&mut self) -> &'static SampleStore {
        static ENTRIES: LazyLock<Vec<SampleStore>> = LazyLock::new(|| {
            large_samples()
                .iter()
                .flat_map(SampleStore::split)
                .collect()
        });
        let samples = match self.byte() {
            0..192 => samples(),
            192..252 => &ENTRIES,
            252.. => large_samples(),
        };
        &samples[self.index(samples.len())]
    }
}

/// Too large to be damaged in every way, but with every feature of both formats, as the tests of the format
/// show.
pub(super) fn large_samples() -> &'static [SampleStore] {
    static LARGE: LazyLock<Vec<SampleStore>> = LazyLock::new(|| {
        let files: [&[u8]; _] = [
            frozen!("commits.hst"),
            frozen!("lists.hst"),
            frozen!("merged.hst"),
            frozen!("sequences.hst"),
            frozen!("format2/appended-to-1.hst"),
            frozen!("format2/commits.hst"),
            frozen!("format2/foreign.hst"),
            frozen!("format2/journal.hst"),
            frozen!("format2/lists.hst"),
            frozen!("format2/merged.hst"),
            frozen!("format2/merged-with-1.hst"),
            frozen!("format2/resumed.hst"),
            frozen!("format2/sequences.hst"),
            frozen!("format2/streamed.hst"),
            frozen!("format2/text.hst"),
            frozen!("format2/types.hst"),
        ];
        // Opening for writing puts the commit into both slots, where a forger looks for it.
        files
            .map(|file| SampleStore::frozen(file).followed_by(&[]))
            .into()
    });
    &LARGE
}

/// The places among the [`samples`] of a store that ends with short commits, of one of format 1, of
/// that one after appends, of one with lost ranges, and of one with descriptions.
pub(super) const JOURNAL: usize = 1;
pub(super) const FORMAT_1: usize = 2;
pub(super) const MIXED: usize = 3;
pub(super) const RECOVERED: usize = 4;
pub(super) const DESCRIBED: usize = 5;

/// First a store of several commits and entries, the five above, and one with edits. Then, for each block choice,
/// the smallest of many candidates in which the writer makes it, so that the set follows changes to
/// the writer.
pub(super) fn samples() -> &'static [SampleStore] {
    static SAMPLES: LazyLock<Vec<SampleStore>> = LazyLock::new(|| {
        let short_blocks = WriterOptions::new().block_len(8).metadata("by", "é");
        let append = Operation::Change(Change {
            call: Call::ExtendLast,
            name: "postings".to_owned(),
            value_type: IntegerType::U32.into(),
            keys: vec![500, 510, 511],
        });
        let mut samples = vec![
            SampleStore::written_by(&short_blocks, &random_operations(1, 16)),
            SampleStore::written_by(
                &WriterOptions::new().metadata("a", ""),
                &short_commits(7, 100),
            ),
            SampleStore::frozen(frozen!("small.hst")),
            SampleStore::frozen(frozen!("small.hst")).followed_by(&[append, Operation::Commit]),
        ];
        samples.push(samples[JOURNAL].recovered());
        samples.extend([described(), edited()]);
        let mut candidates = candidates();
        candidates.sort_by_key(|candidate| candidate.file.len());
        let mut covered = BTreeSet::new();
        for candidate in candidates {
            let choices = candidate.block_choices();
            if !choices.is_subset(&covered) {
                covered.extend(choices);
                samples.push(candidate);
            }
        }
        samples
    });
    &SAMPLES
}

/// A graph with weights, keys and flags, and times whose order is recorded. Its last commit is short.
fn described() -> SampleStore {
    let disk = Disk::default();
    let write = || -> Result<()> {
        let mut writer = WriterOptions::new().create_in(Box::new(disk.clone()))?;
        let (lists, sequence) = (EntryKind::Lists, EntryKind::Sequence);
        let times = ValueType::UtcDateTime(TimeUnit::Second);
        for (name, kind, description) in [
            ("e", lists, Description::of(IntegerType::U8).refers_to("e")),
            (
                "f",
                sequence,
                Description::of(ValueType::Bool).per_list_of("e"),
            ),
            ("k", sequence, Description::of(IntegerType::I16).key_of("e")),
            ("t", sequence, Description::of(times)),
            (
                "w",
                lists,
                Description::of(ValueType::F32).per_value_of("e"),
            ),
            ("x", sequence, Description::of(ValueType::F64)),
        ] {
            writer.declare(name, kind, &description)?;
        }
        writer
            .sequence("t")?
            .extend_from_slice(&Vec::from_iter(0..4_100i64))?;
        for node in 0..4u8 {
            writer.lists("e")?.push(&[0, node])?;
            writer
                .lists("w")?
                .push(&[0.25, [1.5, f32::NAN][usize::from(node % 2)]])?;
            writer.sequence("k")?.push(9 - 5 * i16::from(node))?;
            writer.sequence("f")?.push(node == 1)?;
            writer.sequence("x")?.push(0.1 * f64::from(node + 1))?;
            if node >= 2 {
                writer.commit()?;
            }
        }
        Ok(())
    };
    write().unwrap();
    SampleStore::frozen(&disk.file().unwrap())
}

/// A graph with weights, under one layer of two pages and one of a few edits.
fn edited() -> SampleStore {
    let disk = Disk::default();
    let write = || -> Result<()> {
        let mut writer = WriterOptions::new().create_in(Box::new(disk.clone()))?;
        let weights = Description::of(ValueType::F32).per_value_of("e");
        writer.declare("w", EntryKind::Lists, &weights)?;
        for edges in [
            Vec::from_iter(0..400),
            Vec::from_iter(390..670),
            vec![3, 5_000, 680],
        ] {
            let ids = Vec::from_iter(edges.iter().map(|edge| edge % 40 * (edge % 3)));
            let values = Vec::from_iter(edges.iter().map(|edge| (edge / 40 * 37 % 101) as u8));
            let weights = Vec::from_iter(edges.iter().map(|edge| (edge % 2) as f32));
            let mut lists = writer.lists("e")?;
            lists.add(&ids, &values, &[CompanionValues::new("w", &weights)])?;
            lists.remove(&[edges[1] % 7], &[0])?;
            writer.commit()?;
        }
        Ok(())
    };
    write().unwrap();
    SampleStore::frozen(&disk.file().unwrap())
}

/// Similar lists on both sides of one that is longer than a block.
fn graph_with_hub(options: &WriterOptions) -> SampleStore {
    let change = |call, kind| {
        let pattern = Pattern {
            kind,
            spread_bits: 20,
            seed: 1,
        };
        Operation::Change(Change {
            call,
            name: "data".to_owned(),
            value_type: IntegerType::U32.into(),
            keys: pattern.keys(IntegerType::U32, 1_100),
        })
    };
    let similar = change(Call::PushSimilar(120), PatternKind::Uniform);
    let hub = change(Call::Push, PatternKind::SmallGaps);
    let operations = [similar.clone(), hub, similar, Operation::Commit];
    SampleStore::written_by(&options.clone().block_len(1_000), &operations)
}

/// Enough short lists for a long batch, and a few longer ones among them.
fn inverted_index(options: &WriterOptions) -> SampleStore {
    let push = |seed| {
        let pattern = Pattern {
            kind: PatternKind::SmallGaps,
            spread_bits: 3,
            seed,
        };
        let len = if seed % 200 == 0 { 150 } else { seed % 4 };
        Operation::Change(Change {
            call: Call::Push,
            name: "data".to_owned(),
            value_type: IntegerType::U16.into(),
            keys: pattern.keys(IntegerType::U16, len),
        })
    };
    let operations = (0..1_400).map(push).chain([Operation::Commit]);
    SampleStore::written_by(options, &Vec::from_iter(operations))
}

fn candidates() -> Vec<SampleStore> {
    let mut candidates = Vec::new();
    let adaptive = WriterOptions::new().threads(1);
    candidates.extend([graph_with_hub(&adaptive), inverted_index(&adaptive)]);
    let text = Pattern {
        kind: PatternKind::Phrases,
        spread_bits: 9,
        seed: 1,
    };
    let text = Operation::Change(Change {
        call: Call::Extend,
        name: "data".to_owned(),
        value_type: IntegerType::U32.into(),
        keys: text.keys(IntegerType::U32, 1 << 14),
    });
    candidates.push(SampleStore::written_by(
        &adaptive,
        &[text, Operation::Commit],
    ));
    for options in [adaptive.clone().block_len(300), adaptive] {
        for (kind, call) in PatternKind::ALL.into_iter().flat_map(|kind| {
            [Call::Extend, Call::Push, Call::PushSimilar(u8::MAX)].map(|call| (kind, call))
        }) {
            for (len, spread_bits) in [(300, 12), (1_000, 5), (1_000, 30), (4_000, 10)] {
                let pattern = Pattern {
                    kind,
                    spread_bits,
                    seed: len,
                };
                let change = Change {
                    call,
                    name: "data".to_owned(),
                    value_type: IntegerType::U32.into(),
                    keys: pattern.keys(IntegerType::U32, len),
                };
                let operations = [Operation::Change(change), Operation::Commit];
                candidates.push(SampleStore::written_by(&options, &operations));
            }
        }
    }
    candidates
}
