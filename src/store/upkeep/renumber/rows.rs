//! Reading chosen rows of an entry of any kind and type, as keys.
//!
//! Nothing is held between calls, so a thousand inputs take no more memory than one does.

use std::ops::Range;

use crate::store::read::check_vec_len;
use crate::{Error, Lists, Result, Sequence, Store, Value, ValueType};

/// Fewer lists are read one by one. With many inputs a window has only a few lists of each, and a scan
/// would decode a whole block for those.
const LEAST_SCANNED_LISTS: usize = if super::IS_TESTED { 4 } else { 1 << 11 };

/// A position of a sequence counts as a list of one value.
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
        if ids.len() < LEAST_SCANNED_LISTS {
            return (ids.iter()).try_for_each(|&id| self.list_len(id).map(|len| lens.push(len)));
        }
        for run in ids.chunk_by(|&id, &next| id + 1 == next) {
            let start = lens.len();
            lens.resize(start + run.len(), 0);
            self.read_lens_into(run[0], &mut lens[start..])?;
        }
        Ok(())
    }

    fn read(&self, ids: &[u64], offsets: &mut Vec<u64>, keys: &mut Vec<u64>) -> Result<()> {
        if ids.len() >= LEAST_SCANNED_LISTS {
            return append(keys, 0, |values| self.read_many_into(ids, offsets, values));
        }
        let (mut values, start) = (Vec::new(), keys.len());
        *offsets = vec![0];
        for &id in ids {
            self.read_into(id, &mut values)?;
            keys.extend(values.iter().map(|value| value.to_key()));
            offsets.push(check_vec_len::<u64>((keys.len() - start) as u64)? as u64);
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
