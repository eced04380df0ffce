//! The values of a sparse matrix, which may be of any of NumPy's numeric types.

use anyhow::{Result, bail};
use huffstore::IntegerType::{self, U32, U64};

use super::arrays::{Array, Arrays};
use crate::basics::array::ArrayReader;
use crate::basics::graph::Repeats;
use crate::basics::import::Import;
use crate::basics::values::types;
use crate::formats::mtx::{Field, MatrixValues, Symmetry};
use crate::formats::npy::ensure_nothing_follows;

pub struct Weights {
    pub values: MatrixValues,
    pub repeats: Repeats,
    array: ArrayReader,
    number: Number,
    len: u64,
}

#[derive(Clone, Copy)]
enum Number {
    Integer(IntegerType),
    Float32,
    Float64,
    /// Complex numbers and long doubles, which are left out unread.
    Other,
}

impl Weights {
    pub fn open(arrays: &Arrays, import: &Import) -> Result<Self> {
        let Array { header, input } = arrays.get("data")?;
        let (&[len], element) = (&header.shape[..], &header.element) else {
            bail!(
                "its shape is {:?}, where one dimension is expected",
                header.shape
            );
        };
        let (number, field, word_type) = match (element.kind, element.bytes) {
            ('f', 4) => (Number::Float32, Field::Real, U32),
            ('f', 8) => (Number::Float64, Field::Real, U64),
            ('f' | 'c', _) => (Number::Other, Field::Complex, U64),
            _ => {
                let integer_type = element.integer_type()?;
                (Number::Integer(integer_type), Field::Integer, integer_type)
            }
        };
        let array = ArrayReader::new(input, word_type).big_endian(element.is_big_endian);
        Ok(Self {
            values: MatrixValues::new(field, Symmetry::General, import)?,
            repeats: match element.kind {
                'b' => Repeats::KeepGreatest,
                _ => Repeats::Sum,
            },
            array: array.of_len(len),
            number,
            len,
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The word of the next entry's value, or 0 if values are not kept.
    #[inline]
    pub fn next_word(&mut self) -> Result<u64> {
        let value = match self.number {
            Number::Integer(of) => types::value_of(self.array.next_word()?, of.is_signed()),
            Number::Float32 => {
                let real = f32::from_bits(self.array.next_word()? as u32);
                self.values.real(whole(real.into()))
            }
            Number::Float64 => {
                let real = f64::from_bits(self.array.next_word()?);
                self.values.real(whole(real))
            }
            Number::Other => 0,
        };
        self.values.word(value)
    }

    pub fn finish(self) -> Result<MatrixValues> {
        if !matches!(self.number, Number::Other) {
            ensure_nothing_follows(self.array.into_input())?;
        }
        Ok(self.values)
    }
}

/// A number past 64 bits is capped there, which is still too large to be stored as exact.
fn whole(real: f64) -> Option<i128> {
    (real.fract() == 0.0).then(|| (real as i64).into())
}
