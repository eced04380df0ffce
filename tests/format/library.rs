//! Writes and reads [`Contents`] through the library.

use huffstore::{EntryKind, Integer, Result, Store, Writer};

use crate::contents::{Contents, Entry, Kind, Type};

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

pub fn append(writer: &mut Writer, name: &str, entry: &Entry) -> Result<()> {
    with_type!(entry.value_type, append_as(writer, name, entry))
}

fn append_as<T: Integer>(writer: &mut Writer, name: &str, entry: &Entry) -> Result<()> {
    let narrow = |list: &[i128]| -> Vec<T> {
        list.iter()
            .map(|&value| T::try_from(value).ok().unwrap())
            .collect()
    };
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
