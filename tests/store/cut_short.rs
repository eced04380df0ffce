//! Recovering a store whose end is missing, from its checkpoints.

use huffstore::{Preset, Recovery, Store, StoreOptions, Writer, WriterOptions};

use crate::oracle::blocks;
use crate::shapes::Shape;
use crate::support::*;

/// The distance between checkpoints, and a block more.
const MOST_LOST: u64 = 5 << 20;

/// Noise, so that few values make many bytes.
struct Sample {
    values: Vec<u64>,
    lists: Vec<Vec<u64>>,
}

impl Sample {
    fn new() -> Self {
        let [values, items] = [1, 2].map(|seed| Shape::Noise.generate::<u64>(900_000, seed));
        let lists = items.chunks(100_003).map(<[u64]>::to_vec).collect();
        Self { values, lists }
    }

    fn add(&self, writer: &mut Writer) -> huffstore::Result<()> {
        add_lists(writer, "lists", &self.lists)?;
        add_sequence(writer, "values", &self.values)
    }

    /// Recovers `broken`, of which `whole` bytes are as in `file`.
    fn check(&self, file: &[u8], broken: &[u8], whole: u64) {
        let (recovery, saved) = recover(broken);
        assert!(!recovery.is_last_commit && saved.verify().unwrap().is_intact());
        let original = open(file.to_vec());
        let safe = |name| {
            blocks(&original, name)
                .into_iter()
                .rfind(|block| block.offset + MOST_LOST < whole)
        };

        let values =
            (saved.sequence::<u64>("values")).map_or(Vec::new(), |values| values.to_vec().unwrap());
        assert!(self.values.starts_with(&values));
        assert!(values.len() as u64 >= safe("values").map_or(0, |block| block.values.end));

        let (lists, mut list) = (saved.lists::<u64>("lists").unwrap(), Vec::new());
        assert!(lists.len() + 1 >= safe("lists").map_or(0, |block| block.lists.end));
        assert!(recovery.losses.is_empty() && recovery.cut_entries.is_empty());
        for id in 0..lists.len() {
            lists.read_into(id, &mut list).unwrap();
            assert!(list == self.lists[id as usize]);
        }
        assert_eq!(saved.metadata().unwrap()["by"], "test");
    }
}

fn recover(file: &[u8]) -> (Recovery, Store) {
    recover_for(file, &StoreOptions::new())
}

/// Opens the saved store with `options`.
fn recover_for(file: &[u8], options: &StoreOptions) -> (Recovery, Store) {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["cut.hst", "saved.hst"].map(|name| folder.path().join(name));
    std::fs::write(&input, file).unwrap();
    let recovery = huffstore::recover(input, &output, &WriterOptions::new()).unwrap();
    let saved = options.from_bytes(std::fs::read(output).unwrap());
    (recovery, saved.unwrap())
}

fn options() -> WriterOptions {
    WriterOptions::new()
        .preset(Preset::Fast)
        .metadata("by", "test")
}

#[test]
fn all_but_the_last_megabytes_of_one_commit_are_saved() {
    let sample = Sample::new();
    let packed = write(options().threads(1), |writer| sample.add(writer));
    assert!(packed == write(options().threads(3), |writer| sample.add(writer)));
    let mut writer = options().create_stream(Vec::new()).unwrap();
    sample.add(&mut writer).unwrap();
    let merged = huffstore::merge_to_stream(&[open(packed.clone())], Vec::new(), &options());
    for file in [packed, writer.finish().unwrap(), merged.unwrap()] {
        assert_eq!(open(file.clone()).space().unwrap().unused, 0);
        for len in [5_000_000, 10_000_000, file.len() - 100] {
            assert!(Store::from_bytes(file[..len].to_vec()).is_err());
            sample.check(&file, &file[..len], len as u64);
        }
        // A download may have made room for all of the file first.
        let mut zeroed = file.clone();
        zeroed[13_500_000..].fill(0);
        sample.check(&file, &zeroed, 13_500_000);
    }
}

#[test]
fn a_checkpoint_adds_to_the_commits_before_it_and_is_not_taken_for_one() {
    let (sample, folder) = (Sample::new(), tempfile::tempdir().unwrap());
    let path = folder.path().join("store.hst");
    let mut writer = options().threads(1).create(&path).unwrap();
    for value in 0..3u8 {
        add_sequence(&mut writer, "early", &[value]).unwrap();
        writer.commit().unwrap();
    }
    sample.add(&mut writer).unwrap();
    add_sequence(&mut writer, "more", &sample.values.repeat(2)).unwrap();

    // Nothing of that is committed yet, and a recovery does not bring it in.
    let mut unfinished = std::fs::read(&path).unwrap();
    assert!(unfinished.len() as u64 > MOST_LOST);
    assert_eq!(recover(&unfinished).1.entries().len(), 1);
    unfinished[..64].fill(0);
    assert_eq!(recover(&unfinished).1.entries().len(), 1);

    writer.commit().unwrap();
    let file = std::fs::read(&path).unwrap();
    let cut = &file[..file.len() - 1_000_000];
    sample.check(&file, cut, cut.len() as u64);
    assert_eq!(
        recover(cut)
            .1
            .sequence::<u8>("early")
            .unwrap()
            .to_vec()
            .unwrap(),
        [0, 1, 2]
    );
}

#[test]
fn a_list_that_is_long_or_was_committed_before_keeps_its_start() {
    let long = Shape::Noise.generate::<u64>(700_000, 1);
    // The second list is short enough to be left out, were it not for its committed start.
    for (committed, len) in [(0, long.len()), (5, 200_000)] {
        let file = write(options(), |writer| {
            add_lists(writer, "lists", &[long[..committed].to_vec()])?;
            if committed > 0 {
                writer.commit()?;
            }
            writer.lists("lists")?.extend_last(&long[committed..len])?;
            add_sequence(writer, "values", &long[..400_000])
        });
        let options = StoreOptions::new().placeholders(true);
        let (recovery, saved) = recover_for(&file[..file.len() - 100], &options);
        assert_eq!(saved.losses().next().unwrap().range, 0..1);
        let mut list = Vec::new();
        saved
            .lists("lists")
            .unwrap()
            .read_into(0, &mut list)
            .unwrap();
        assert_eq!(recovery.cut_entries, ["lists"]);
        assert!(list.len() > len / 4 && long.starts_with(&list));
    }
}

#[test]
fn removing_many_entries_does_not_fill_the_file_with_checkpoints() {
    let noise = Shape::Noise.generate::<u64>(1_100_000, 1);
    let size = |removed: usize| {
        let file = write(options(), |writer| {
            add_sequence(writer, "values", &noise)?;
            for _ in 0..removed {
                add_sequence(writer, "scratch", &[1u8])?;
                writer.remove("scratch")?;
            }
            Ok(())
        });
        file.len()
    };
    assert!(size(1000) < size(0) + 1000);
}

#[test]
fn values_that_a_commit_removed_again_do_not_come_back() {
    let file = write(options(), |writer| {
        add_sequence(writer, "gone", &Shape::Noise.generate::<u64>(1_100_000, 1))?;
        writer.remove("gone")?;
        add_sequence(writer, "gone", &Shape::Noise.generate::<u8>(5000, 1))
    });
    assert_eq!(recover(&file[..file.len() - 1000]).1.entries().len(), 0);
}

#[test]
fn a_stream_that_lacks_only_its_trailer_is_saved_whole() {
    let mut writer = options().create_stream(Vec::new()).unwrap();
    add_lists(&mut writer, "lists", &[vec![2u8, 1], vec![3]]).unwrap();
    let file = writer.finish().unwrap();
    let (recovery, saved) = recover(&file[..file.len() - 1]);
    crate::oracle::check_lists(&saved, "lists", &[vec![2u8, 1], vec![3]]);
    assert!(recovery.cut_entries.is_empty() && saved.metadata().unwrap().len() == 1);
}
