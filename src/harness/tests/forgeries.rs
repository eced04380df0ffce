//! Files with right checksums that no writer of this release makes, spelled out byte by byte.

use crate::bits::{BitWriter, Line};
use crate::file::forge::{Ending, seal, unseal};
use crate::harness::disk::Disk;
use crate::harness::samples::samples;
use crate::harness::upkeep::recovered;
use crate::{Error, Result, Store, WriterOptions};

const CRC: [u8; 4] = [0xcc; 4];
const SEQUENCE: u8 = 1;
const LISTS: u8 = 2;

/// A store of one entry with one block record.
struct Forgery {
    leaf: Vec<u8>,
    /// The links to the leaf and to the root, up to their extents.
    leaf_link: Vec<u8>,
    root_link: Vec<u8>,
    /// How often the root lists the leaf.
    leaves: usize,
    features: u8,
    /// In format 3, the store's flags and the record's attributes.
    flags: Vec<u8>,
    attributes: Vec<u8>,
    /// The name, kind, type, preset and block length.
    record: Vec<u8>,
}

impl Forgery {
    /// A sequence of five values, in a block of no bytes: valid as far as the index goes.
    fn new() -> Self {
        Self {
            leaf: [&[0x20, 0][..], &CRC, &[5]].concat(),
            leaf_link: vec![1, 5, 0],
            root_link: vec![1, 5, 1],
            leaves: 1,
            features: 0,
            flags: Vec::new(),
            attributes: Vec::new(),
            record: vec![1, b'a', SEQUENCE, 2, 1, 0],
        }
    }

    /// The same block in a leaf of format 2.
    fn use_columns(&mut self, change: impl FnOnce(&mut [u64; 8])) {
        // The offset, length, payload offset, values and lists before, carried values, their key, and models.
        let mut fields = [64, 0, 0, 0, 0, 0, 0, 0];
        change(&mut fields);
        let mut bits = BitWriter::new();
        bits.put_number(5);
        bits.put_number(0);
        fields
            .iter()
            .for_each(|&field| Line::write(&mut bits, &[field]));
        self.leaf = [&[0, 0, 0][..], &CRC, bits.as_bytes()].concat();
        self.leaf_link[2] |= 0x80;
    }

    fn use_format_3(&mut self, flags: u8, attributes: &[u8]) {
        (self.features, self.flags, self.attributes) = (4, vec![flags], attributes.to_vec());
    }

    fn read_index(&self) -> Result<()> {
        Store::from_bytes(self.file())?.space().map(drop)
    }

    fn file(&self) -> Vec<u8> {
        let link = |head: &[u8], at: usize, page: &[u8]| {
            [head, &[64 + at as u8, page.len() as u8], &CRC].concat()
        };
        let root = link(&self.leaf_link, 0, &self.leaf).repeat(self.leaves);
        let root_link = link(&self.root_link, self.leaf.len(), &root);
        let catalog = [
            &[self.features, 0],
            &self.flags[..],
            &self.record,
            &root_link,
            &self.attributes,
        ]
        .concat();
        let ending = Ending {
            len: catalog.len(),
            is_short: false,
        };
        seal(&[&self.leaf[..], &root, &catalog].concat(), ending)
    }
}

fn error_after(change: impl FnOnce(&mut Forgery)) -> Error {
    let mut forgery = Forgery::new();
    forgery.read_index().unwrap();
    change(&mut forgery);
    forgery.read_index().unwrap_err()
}

#[track_caller]
fn assert_newer(expected: &str, change: impl FnOnce(&mut Forgery)) {
    let error = error_after(change);
    assert!(
        matches!(error, Error::Newer { what } if what == expected),
        "{error}"
    );
}

#[track_caller]
fn assert_damaged(reason: &str, change: impl FnOnce(&mut Forgery)) {
    let error = error_after(change);
    assert!(
        matches!(&error, Error::Damaged(found) if found.reason.contains(reason)),
        "{error}"
    );
}

#[test]
fn an_unknown_version_or_feature_is_newer() {
    for bit in 0..32 {
        let mut file = samples()[0].file.clone();
        file[8 + bit / 8] ^= 1 << (bit % 8);
        let crc = crc32fast::hash(&file[..12]);
        file[12..16].copy_from_slice(&crc.to_le_bytes());
        assert!(matches!(Store::from_bytes(file), Err(Error::Newer { .. })));
    }
}

#[test]
fn every_reserved_tag_is_newer() {
    assert_newer("required feature", |file| file.features = 8);
    assert_newer("flag of the store", |file| file.use_format_3(4, &[0]));
    assert_newer("attribute of an entry", |file| file.use_format_3(0, &[32]));
    assert_newer("kind of companion", |file| {
        file.use_format_3(0, &[2, 3, 1, b'b'])
    });
    for (what, type_bytes) in [("type of values", &[14][..]), ("unit of time", &[11, 13])] {
        assert_newer(what, |file| {
            file.use_format_3(0, &[0]);
            file.record.splice(3..4, type_bytes.iter().copied());
        });
    }
    assert_newer("entry kind", |file| file.record[2] = 6);
    assert_newer("type of values", |file| file.record[3] = 8);
    assert_newer("preset", |file| file.record[4] = 3);
    assert_newer("kind of index page", |file| file.root_link[2] |= 0x80);
    assert_newer("kind of model link", |file| file.leaf[0] |= 0x03);
    assert_newer("kind of block record", |file| file.leaf[0] |= 0x0c);
    assert_newer("kind of block record", |file| file.leaf[0] |= 0x80);
}

#[test]
fn lost_ranges_must_be_apart_and_within_their_entry() {
    let mut valid = Forgery::new();
    valid.use_format_3(3, &[1, 2, 0, 2, 1, 2]);
    valid.read_index().unwrap();
    for ranges in [&[1, 1, 0][..], &[1, 4, 2], &[2, 0, 2, 0, 2]] {
        assert_damaged("lost ranges", |file| {
            file.use_format_3(0, &[&[1], ranges].concat())
        });
    }
    assert_damaged("cut short", |file| {
        file.use_format_3(0, &[1, 0xff, 0xff, 0xff, 0x7f])
    });
}

#[test]
fn absurd_counts_are_refused() {
    let two_to_the_60 = [0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x10];
    assert_damaged("claims more", |file| {
        file.root_link = [&[1], &two_to_the_60[..], &[1]].concat()
    });
    assert_damaged("claims more", |file| {
        file.root_link = [&two_to_the_60[..], &[5, 1]].concat()
    });
    assert_damaged("disagrees", |file| file.root_link[1] = 6);
    assert_damaged("disagrees", |file| file.leaf[6] = 4);
    assert_damaged("over its limit", |file| {
        drop(file.leaf.splice(6.., [0x81, 0x80, 0x04]))
    });
    assert_damaged("empty", |file| file.leaf[6] = 0);
}

#[test]
fn an_index_cannot_loop_or_repeat_itself() {
    assert_damaged("too high", |file| file.leaf_link[2] = 1);
    assert_damaged("not a branch", |file| file.root_link[2] = 0);
    assert_damaged("outside its part", |file| file.leaf[1] = 1);
    assert_damaged("outside its part", |file| {
        file.leaves = 2;
        file.root_link = vec![2, 10, 1];
    });
}

#[test]
fn names_and_shapes_keep_their_rules() {
    assert_damaged("name", |file| file.record[1] = 0x1b);
    assert_damaged("name", |file| file.record[1] = 0xff);
    assert_damaged("model is not named", |file| file.leaf[0] |= 0x01);
    assert_damaged("a sequence has lists", |file| {
        file.leaf[0] |= 0x40;
        file.leaf.push(1);
    });
    assert_damaged("outside any list", |file| {
        file.record[2] = LISTS;
        file.leaf_link.insert(2, 0);
        file.root_link.insert(2, 0);
    });
}

#[test]
fn a_leaf_of_columns_keeps_its_rules() {
    let mut valid = Forgery::new();
    valid.use_columns(|_| {});
    valid.read_index().unwrap();
    for (reason, field, number) in [
        ("outside its part", 0, 63),
        ("outside its part", 1, 1),
        ("over its limit", 1, 1 << 32),
        ("over its limit", 2, 1),
        ("do not start at 0", 3, 1),
        ("do not start at 0", 4, 1),
        ("over its limit", 5, 6),
        ("a sequence has lists", 5, 1),
        ("its leaf lacks", 7, 1),
    ] {
        assert_damaged(reason, |file| {
            file.use_columns(|fields| fields[field] = number)
        });
    }
    for (reason, at, byte) in [("too many models", 2, 2), ("disagrees", 7, 0b0010_0001)] {
        assert_damaged(reason, |file| {
            file.use_columns(|_| {});
            file.leaf[at] = byte;
        });
    }
}

/// Opens an empty entry of `kind` and one short commit, after `change` to that commit's items. As
/// they are, they add a block of one byte and five values to a sequence.
fn open_short_commit(kind: u8, change: impl FnOnce(&mut Vec<u8>)) -> Result<Store> {
    let base = [1, 0, 1, b'a', kind, 2, 1, 0, 0];
    let mut items = [&[2, 0, 0][..], &CRC, &[5]].concat();
    change(&mut items);
    let part = [&[1, 25, base.len() as u8][..], &CRC, &items].concat();
    let ending = Ending {
        len: part.len(),
        is_short: true,
    };
    Store::from_bytes(seal(&[&base[..], &[0; 25], &part].concat(), ending))
}

#[test]
fn a_short_part_keeps_its_rules() {
    let store = open_short_commit(SEQUENCE, |_| {}).unwrap();
    assert_eq!(store.entry("a").unwrap().value_count(), 5);
    let model = [&[1, 0, 64, 1][..], &CRC].concat();
    let two_models = [&model[..], &model, &[2]].concat();
    // Each has the reason, and what comes before and after the block's CRC.
    let cases: [(&str, &[u8], &[u8]); 13] = [
        ("two models", &[&two_models[..], &[0, 0]].concat(), &[5]),
        ("wrong entry", &[4, 0, 0], &[5]),
        ("wrong entry", &[3, 0, 0], &[5]),
        ("wrong entry", &[2, 0, 0], &[5, 1]),
        ("wrong entry", &[2, 0, 0], &[5, 2]),
        ("where its entry ends", &[2, 1, 0], &[5]),
        ("cut short", &[2, 0, 1 << 6], &[5]),
        ("outside its part", &[2, 0, 1 << 3, 1, 1], &[5]),
        ("over its limit", &[2, 0, 1 << 4], &[5, 2]),
        ("over its limit", &[2, 0, 1 << 5], &[5, 6, 0]),
        ("a sequence has lists", &[2, 0, 1 << 5], &[5, 1, 0]),
        ("empty", &[2, 0, 0], &[0]),
        ("model is not named", &[2, 0, 1], &[5, 0]),
    ];
    for (reason, front, back) in cases {
        let opened = open_short_commit(SEQUENCE, |items| *items = [front, &CRC, back].concat());
        assert!(
            matches!(&opened, Err(Error::Damaged(found)) if found.reason.contains(reason)),
            "{reason}: {opened:?}"
        );
    }

    let with_kind = |kind| {
        open_short_commit(LISTS, |items| {
            *items = [&[3, 0, 0, kind, 0][..], &CRC, &[5, 1]].concat()
        })
    };
    assert_eq!(
        with_kind(LISTS).unwrap().entry("a").unwrap().list_count(),
        1
    );
    assert!(matches!(with_kind(SEQUENCE), Err(Error::Damaged(_))));
    assert!(matches!(with_kind(6), Err(Error::Newer { .. })));
    let reserved = open_short_commit(SEQUENCE, |items| items[2] = 1 << 7);
    assert!(matches!(reserved, Err(Error::Newer { .. })));
}

#[test]
fn values_that_are_in_no_list_cost_a_recovery_the_list_before() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.hst");
    let mut writer = WriterOptions::new().create(&path).unwrap();
    let mut ends = Vec::new();
    for lists in [&[[1u32, 2, 3], [4, 5, 6]][..], &[[7, 8, 9]], &[[1, 5, 9]]] {
        for list in lists {
            writer.lists("a").unwrap().push(list).unwrap();
        }
        writer.commit().unwrap();
        ends.push(writer.file_bytes() as usize);
    }
    drop(writer);

    // The second commit's part ends with its block's values and lists, before a trailer of 6 bytes.
    // The body starts after a header of 64.
    let (mut body, ending) = unseal(&std::fs::read(path).unwrap());
    let at = ends[1] - 7 - 64;
    assert_eq!(body[at - 1..=at], [3, 1]);
    body[at] = 0;
    let (recovery, saved) = recovered(Disk::holding(seal(&body, ending))).unwrap();
    assert!(recovery.losses.iter().map(|loss| &loss.range).eq([&(1..3)]));
    let lists = saved.lists::<u32>("a").unwrap();
    let heads = [0, 1, 2, 3].map(|id| lists.get(id, 0).unwrap());
    assert_eq!(heads, [Some(1), None, None, Some(1)]);
}

#[test]
fn values_before_the_first_list_do_not_stop_a_recovery() {
    let mut forgery = Forgery::new();
    forgery.record[2] = LISTS;
    (forgery.leaf_link, forgery.root_link) = (vec![1, 5, 0, 0], vec![1, 5, 0, 1]);
    let (recovery, saved) = recovered(Disk::holding(forgery.file())).unwrap();
    assert_eq!(recovery.damage.len(), 1);
    assert!(saved.lists::<u32>("a").unwrap().is_empty());
}

#[test]
fn only_the_true_first_unsorted_list_verifies() {
    const RECORD: [u8; 4] = [1, b'a', 5, 2];
    // In blocks of two values, list 2 falls just where a block starts.
    let lists: [&[u32]; 6] = [&[1, 2, 3, 4], &[], &[5, 6, 4], &[], &[2, 2], &[1]];
    for block_len in [1, 2, 100] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store.hst");
        let mut writer = WriterOptions::new()
            .block_len(block_len)
            .create(&path)
            .unwrap();
        for list in lists {
            writer.lists("a").unwrap().push(list).unwrap();
        }
        writer.commit().unwrap();
        drop(writer);

        let (mut body, ending) = unseal(&std::fs::read(path).unwrap());
        let record = body.windows(4).rposition(|bytes| bytes == RECORD).unwrap();
        for claimed in 0..=lists.len() as u8 {
            // The preset and the block length lie between the type and the id.
            body[record + RECORD.len() + 2] = claimed;
            match Store::from_bytes(seal(&body, ending)) {
                Ok(store) => assert_eq!(store.verify().unwrap().is_intact(), claimed == 2),
                Err(error) => assert!(claimed == 6 && matches!(error, Error::Damaged(_))),
            }
        }
    }
}
