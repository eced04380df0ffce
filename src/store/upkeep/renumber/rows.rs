//! Reading chosen rows of an entry of any kind and type, as keys.
//!
//! Nothing is held between calls, so a thousand inputs take no more memory than one does.

use std::ops::Range;

use crate::store::read::check_vec_len;
use crate::{Error, Lists, Result, Sequence, Store, Value, ValueType};

/// Fewer lists are read one by one. With many inputs a window has only a few lists of each, and a scan
/// would decode a whole block for those.
const LEAST_SCANNED_LISTS: usize = if super::IS_TESTED { 4 } else { 1 << 9 };
/// A scan passes about this many lists in the time that it takes to read one alone.
const LISTS_A_READ: u64 = 8;
/// Lists that are not scanned are asked of a slow source this many at a time.
const LISTS_A_BATCH: usize = 128;

/// A position of a sequence counts as a list of one value. Ids must ascend.
pub(super) trait Rows {
    /// Replaces `lens` with the lengths of the rows `ids`.
    fn read_lens(&self, ids: &[u64], lens: &mut Vec<u64>) -> Result<()>;

    /// Appends the rows `ids` to `keys`, and replaces `offsets` with their bounds in what was appended.
    fn read(&self, ids: &[u64], offsets: &mut Vec<u64>, keys: &mut Vec<u64>) -> Result<()>;

    /// Appends a part of one row to `keys`.
    fn read_slice(&self, id: u64, positions: Range<u64>, keys: &mut Vec<u64>) -> Result<()>;
}

/// Refuses an entry with lost ranges. Their placeholders would be mixed with values, and pass for those.
pub(super) fn open(store: &Store, name: &str) -> Result<Box<dyn Rows>> {
    let info = store.entry(name)?;
    if let Some(loss) = info.losses().next() {
        return Err(Error::Lost(loss.into()));
    }
    Ok(match (info.value_type(), info.is_lists()) {
        (ValueType::F32, true) => Box::new(store.lists::<f32>(name)?),
        (ValueType::F64, true) => Box::new(store.lists::<f64>(name)?),
        (_, true) => Box::new(store.raw(name)?.lists()),
        (ValueType::F32, false) => Box::new(store.sequence::<f32>(name)?),
        (ValueType::F64, false) => Box::new(store.sequence::<f64>(name)?),
        (_, false) => Box::new(store.raw(name)?.sequence()),
    })
}

impl<T: Value> Rows for Lists<T> {
    fn read_lens(&self, ids: &[u64], lens: &mut Vec<u64>) -> Result<()> {
        lens.clear();
        let Some(all) = worth_scanning(ids) else {
            lens.resize(ids.len(), 0);
            return self.gather_lens(ids, lens);
        };
        lens.resize((all.end - all.start) as usize, 0);
        self.read_lens_into(all.start, lens)?;
        (0..ids.len()).for_each(|at| lens[at] = lens[(ids[at] - all.start) as usize]);
        lens.truncate(ids.len());
        Ok(())
    }

    fn read(&self, ids: &[u64], offsets: &mut Vec<u64>, keys: &mut Vec<u64>) -> Result<()> {
        let start = keys.len();
        offsets.clear();
        offsets.push(0);
        let mut add = |values: &[T], ends_list: bool| {
            let end = check_vec_len::<u64>((keys.len() - start + values.len()) as u64)?;
            keys.extend(values.iter().map(|value| value.to_key()));
            offsets.extend(ends_list.then_some(end as u64));
            Ok::<_, Error>(())
        };
        if let Some(all) = worth_scanning(ids) {
            let (mut scan, mut done) = (self.scan_range(all)?, 0);
            while let Some(piece) = scan.next_piece()? {
                if piece.id == ids[done] {
                    add(piece.values, piece.is_last)?;
                    done += usize::from(piece.is_last);
                }
            }
            return Ok(());
        }
        let (mut bounds, mut values) = (Vec::new(), Vec::new());
        for batch in ids.chunks(LISTS_A_BATCH) {
            self.read_many_into(batch, &mut bounds, &mut values)?;
            for pair in bounds.windows(2) {
                add(&values[pair[0] as usize..pair[1] as usize], true)?;
            }
        }
        Ok(())
    }

    fn read_slice(&self, id: u64, positions: Range<u64>, keys: &mut Vec<u64>) -> Result<()> {
        let len = (positions.end - positions.start) as usize;
        append(keys, len, |values| {
            self.read_slice_into(id, positions.start, values)
        })
    }
}

impl<T: Value> Rows for Sequence<T> {
    fn read_lens(&self, ids: &[u64], lens: &mut Vec<u64>) -> Result<()> {
        lens.clear();
        lens.resize(ids.len(), 1);
        Ok(())
    }

    fn read(&self, ids: &[u64], offsets: &mut Vec<u64>, keys: &mut Vec<u64>) -> Result<()> {
        offsets.clear();
        offsets.extend(0..=ids.len() as u64);
        append(keys, ids.len(), |values| self.gather(ids, values))
    }

    fn read_slice(&self, id: u64, positions: Range<u64>, keys: &mut Vec<u64>) -> Result<()> {
        let ids = Vec::from_iter(positions.map(|_| id));
        self.read(&ids, &mut Vec::new(), keys)
    }
}

/// The range of `ids`, if they are many and fill enough of it.
fn worth_scanning(ids: &[u64]) -> Option<Range<u64>> {
    let all = *ids.first()?..ids.last()? + 1;
    let is_dense = all.end - all.start <= LISTS_A_READ * ids.len() as u64;
    (is_dense && ids.len() >= LEAST_SCANNED_LISTS).then_some(all)
}

/// Gives `read` a buffer of `len` values, and appends the keys of those that it leaves there.
fn append<T: Value>(
    keys: &mut Vec<u64>,
    len: usize,
    read: impl FnOnce(&mut Vec<T>) -> Result<()>,
) -> Result<()> {
    let mut values = vec![T::default(); len];
    read(&mut values)?;
    keys.extend(values.iter().map(|value| value.to_key()));
    Ok(())
}
