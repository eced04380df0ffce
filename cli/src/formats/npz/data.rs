//! The values of a sparse matrix.

use anyhow::{Result, bail};
use huffstore::ValueType::{F32, F64};

use super::arrays::{Array, Arrays};
use crate::basics::array::ArrayReader;
use crate::basics::graph::{EdgeValue, ValueColumn};
use crate::formats::npy::ensure_nothing_follows;

pub struct MatrixData {
    pub len: u64,
    array: ArrayReader,
    /// The current entry's value, or its two parts if that is complex.
    parts: Vec<EdgeValue>,
}

impl MatrixData {
    pub fn open(arrays: &Arrays) -> Result<(Self, Vec<ValueColumn>)> {
        let Array { header, input } = arrays.get("data")?;
        let (&[len], element) = (&header.shape[..], &header.element) else {
            bail!(
                "its shape is {:?}, where one dimension is expected",
                header.shape
            );
        };
        let (columns, array) = match (element.kind, element.bytes) {
            ('c', bytes @ (8 | 16)) => {
                let of = if bytes == 8 { F32 } else { F64 };
                let array = ArrayReader::new(input, of).big_endian(element.is_big_endian);
                (
                    ValueColumn::of_complex(of),
                    array.of_len(len.saturating_mul(2)),
                )
            }
            _ => {
                let column = ValueColumn::of_type(None, element.value_type()?);
                (vec![column], header.values(input)?)
            }
        };
        let parts = vec![EdgeValue::default(); columns.len()];
        Ok((Self { len, array, parts }, columns))
    }

    #[inline]
    pub fn next(&mut self) -> Result<&[EdgeValue]> {
        for part in &mut self.parts {
            *part = EdgeValue::stated(self.array.next_word()?);
        }
        Ok(&self.parts)
    }

    pub fn finish(self) -> Result<()> {
        ensure_nothing_follows(self.array.into_input())
    }
}
