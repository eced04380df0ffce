//! Writes and reads [`Contents`] through the library.

use huffstore::{EntryKind, Integer, ListMerge, MergeOptions, Result, Store, Writer};

use crate::contents::{Contents, Entry, Kind, Type};
use crate::shapes::Random;

macro_rules! with_type {
    ($type:expr, $function:ident $arguments:tt) => {
        match ($type.signed, $type.bits) {
            (false, 8) => $function::<u8> $arguments,
            (false, 16) => $function::<u16> $arguments,
            (false, 32) => $function::<u32> $arguments,
            (false, 64) => $function::<u64> $arguments,
            (true, 8) => $function::<i8> $arguments,
            (true, 16) => $function::<i16> $arguments,
            (true, 32) => $function::<i32> $arguments,
            (true, 64) => $function::<i64> $arguments,
            other => panic!("no such type: {other:?}"),
        }
    };
}

/// Lets a merge join sorted lists too.
pub fn joining() -> MergeOptions {
    MergeOptions::default().lists(ListMerge::Join)
}

pub fn append(writer: &mut Writer, name: &str, entry: &Entry) -> Result<()> {
    with_type!(entry.value_type, append_as(writer, name, entry))
}

fn narrow<T: Integer>(list: &[i128]) -> Vec<T> {
    let narrow = |&value| T::try_from(value).ok().unwrap();
    list.iter().map(narrow).collect()
}

fn append_as<T: Integer>(writer: &mut Writer, name: &str, entry: &Entry) -> Result<()> {
    let narrow = narrow::<T>;
    let mut lists = match entry.kind {
        Kind::Sequence => {
            return writer
                .sequence(name)?
                .extend_from_slice(&narrow(&entry.lists[0]));
        }
        Kind::Lists => writer.lists(name)?,
        Kind::SortedLists => writer.sorted_lists(name)?,
    };
    entry
        .lists
        .iter()
        .try_for_each(|list| lists.push(&narrow(list)))
}

pub fn read(file: &[u8]) -> Result<Contents> {
    let store = Store::from_bytes(file.to_vec())?;
    let mut contents = Contents::new();
    for info in store.entries() {
        let kind = match (info.kind(), info.is_sorted()) {
            (EntryKind::Sequence, _) => Kind::Sequence,
            (_, false) => Kind::Lists,
            (_, true) => Kind::SortedLists,
        };
        let value_type = Type {
            signed: info.integer_type().is_signed(),
            bits: info.integer_type().bits(),
        };
        let lists = with_type!(value_type, read_as(&store, info.name(), kind))?;
        contents.insert(
            info.name().to_owned(),
            Entry {
                kind,
                value_type,
                lists,
            },
        );
    }
    Ok(contents)
}

fn read_as<T: Integer>(store: &Store, name: &str, kind: Kind) -> Result<Vec<Vec<i128>>> {
    let widen = |list: &[T]| list.iter().map(|&value| value.into()).collect();
    if kind == Kind::Sequence {
        return Ok(vec![widen(&store.sequence(name)?.to_vec()?)]);
    }
    let mut scan = store.lists(name)?.scan();
    let mut lists = Vec::new();
    while let Some((_, list)) = scan.next_list()? {
        lists.push(widen(list));
    }
    Ok(lists)
}

/// How many values of a sequence, or lists, are read at random.
const RANDOM_READS: usize = 60;

/// Holds reads of a few values, which go through the index and the directories, to `entry`.
pub fn assert_random_reads(store: &Store, name: &str, entry: &Entry, random: &mut Random) {
    match entry.kind {
        Kind::Sequence => with_type!(entry.value_type, probe_sequence(store, name, entry, random)),
        _ => with_type!(entry.value_type, probe_lists(store, name, entry, random)),
    }
    .unwrap();
}

fn probe_sequence<T: Integer>(
    store: &Store,
    name: &str,
    entry: &Entry,
    random: &mut Random,
) -> Result<()> {
    let (sequence, all) = (store.sequence::<T>(name)?, narrow::<T>(&entry.lists[0]));
    for at in random.indexes(all.len(), RANDOM_READS) {
        assert_eq!(sequence.get(at as u64)?, Some(all[at]), "{name} at {at}");
        let mut part = vec![T::default(); (all.len() - at).min(random.skewed(9) as usize)];
        sequence.read_into(at as u64, &mut part)?;
        assert!(all[at..].starts_with(&part), "{name} from {at}");
    }
    Ok(())
}

fn probe_lists<T: Integer>(
    store: &Store,
    name: &str,
    entry: &Entry,
    random: &mut Random,
) -> Result<()> {
    let (lists, mut found) = (store.lists::<T>(name)?, Vec::new());
    // The few long lists have encodings of their own, which a uniform choice would miss.
    let long = (0..entry.lists.len()).filter(|&id| entry.lists[id].len() > 1000);
    for id in random
        .indexes(entry.lists.len(), RANDOM_READS)
        .into_iter()
        .chain(long)
    {
        let (list, id) = (narrow::<T>(&entry.lists[id]), id as u64);
        assert_eq!(lists.list_len(id)?, list.len() as u64, "{name}, list {id}");
        for at in random.indexes(list.len(), 2 + list.len() / 200) {
            assert_eq!(
                lists.get(id, at as u64)?,
                Some(list[at]),
                "{name}, list {id} at {at}"
            );
            if entry.kind == Kind::SortedLists {
                let mut cursor = lists.cursor(id)?;
                let sought = (cursor.seek(list[at])?, cursor.position());
                assert_eq!(
                    sought,
                    (Some(list[at]), Some(at as u64)),
                    "{name}, list {id}"
                );
            }
        }
        lists.read_into(id, &mut found)?;
        assert!(found == list, "{name}, list {id}");
    }
    Ok(())
}
