//! Reads one column of one row group, a few thousand values at a time.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType::{self, U32};
use huffstore::ValueType;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, Int96};
use parquet::file::metadata::RowGroupMetaData;

use super::errors::{DAMAGED_PAGE, guarded};
use super::footer::ParquetFile;
use super::pages::{self, RepetitionReader};
use crate::basics::values::Chunk;
use crate::basics::values::time::NOT_A_TIME;
use crate::basics::values::types::{self, Word};

const LEVELS_A_READ: usize = 1 << 13;

/// A column that the user has chosen, and that a store can hold.
#[derive(Clone, Copy)]
pub struct ChosenColumn {
    pub index: usize,
    pub value_type: ValueType,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "row {0}, counted from 0, holds a null or NaT, and a store has none; fill the nulls first, among floats with NaN"
)]
pub struct Null(u64);

pub struct ValueReader<'a> {
    name: &'a str,
    reader: ColumnReader,
    decoded: Decoded,
    /// The definition level of a value that is there.
    value_level: i16,
    /// The definition level of an empty list, in a column of lists. Other levels stand for a null.
    empty_list_level: Option<i16>,
    /// fastparquet can write a missing time as NaT's count, where other writers put a null.
    holds_times: bool,
    rows_left: Range<u64>,
    /// Whether the last level was a value, which the next may follow in its list.
    is_list_open: bool,
}

/// What one read has decoded, besides its values.
struct Decoded {
    integer_type: IntegerType,
    repetition_reader: RepetitionReader,
    definitions: Vec<i16>,
    /// False where a row starts. It stays empty in a column without lists.
    repetitions: Vec<bool>,
    /// The first value that does not fit `integer_type`. The values end before it.
    misfit: Option<i128>,
}

impl<'a> ValueReader<'a> {
    pub fn new(
        file: &'a ParquetFile,
        column: ChosenColumn,
        group: &RowGroupMetaData,
        rows: Range<u64>,
    ) -> Result<Self> {
        let (name, chunk) = (&file.columns[column.index].name, group.column(column.index));
        let (reader, repetition_reader) = guarded(DAMAGED_PAGE, || pages::readers(file, chunk))
            .with_context(|| format!("column {name:?}"))?;
        let leaf = chunk.column_descr();
        let has_lists = leaf.max_rep_level() > 0;
        Ok(Self {
            name,
            reader,
            decoded: Decoded {
                integer_type: column.value_type.integer_type(),
                repetition_reader,
                definitions: Vec::new(),
                repetitions: Vec::new(),
                misfit: None,
            },
            value_level: leaf.max_def_level(),
            empty_list_level: has_lists.then(|| leaf.repeated_ancestor_def_level() - 1),
            holds_times: column.value_type.time_unit().is_some(),
            rows_left: rows,
            is_list_open: false,
        })
    }

    /// Replaces `chunk` with the next values, and returns whether there were any.
    pub fn read(&mut self, chunk: &mut Chunk) -> Result<bool> {
        chunk.clear();
        let first_row = self.rows_left.start;
        (self.decode(&mut chunk.words))
            .with_context(|| format!("from row {first_row} on"))
            .and_then(|()| self.follow_levels(chunk))
            .with_context(|| format!("column {:?}", self.name))
    }

    fn decode(&mut self, words: &mut Vec<u64>) -> Result<()> {
        let (of, decoded) = (self.decoded.integer_type, &mut self.decoded);
        // Unsigned values are stored as the signed ones with the same bits.
        match &mut self.reader {
            ColumnReader::Int32ColumnReader(reader) if of == U32 => {
                decoded.read(reader, words, |value| value.cast_unsigned().into())
            }
            ColumnReader::Int32ColumnReader(reader) => decoded.read(reader, words, i128::from),
            ColumnReader::Int64ColumnReader(reader) => decoded.read(reader, words, |value| {
                types::value_of(value.cast_unsigned(), of.is_signed())
            }),
            ColumnReader::Int96ColumnReader(reader) => decoded.read(reader, words, nanoseconds),
            ColumnReader::BoolColumnReader(reader) => decoded.read(reader, words, i128::from),
            ColumnReader::FloatColumnReader(reader) => decoded.read(reader, words, bits),
            ColumnReader::DoubleColumnReader(reader) => decoded.read(reader, words, bits),
            ColumnReader::ByteArrayColumnReader(reader) => {
                decoded.read(reader, words, |bytes| whole_decimal(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                decoded.read(reader, words, |bytes| whole_decimal(bytes.data()))
            }
        }
    }

    /// Finds where the lists of `chunk` start, and refuses nulls. Returns false at the column's end.
    fn follow_levels(&mut self, chunk: &mut Chunk) -> Result<bool> {
        let (decoded, rows) = (&self.decoded, &mut self.rows_left);
        ensure!(
            !decoded.definitions.is_empty() || rows.is_empty(),
            "it ends before row {}, and its row group before row {}",
            rows.start,
            rows.end
        );
        let mut value_count = 0;
        for (index, &level) in decoded.definitions.iter().enumerate() {
            let is_continued = decoded.repetitions.get(index) == Some(&true);
            let is_sound = match is_continued {
                true => self.is_list_open,
                false => rows.next().is_some(),
            };
            ensure!(is_sound, "row {}: its levels are damaged", rows.start);
            if !is_continued && self.empty_list_level.is_some() {
                chunk.starts.push(value_count);
            }
            let row = rows.start - 1;
            self.is_list_open = level == self.value_level;
            let is_nat = self.holds_times
                && chunk.words.get(value_count) == Some(&NOT_A_TIME.cast_unsigned());
            ensure!(
                match self.is_list_open {
                    true => !is_nat,
                    false => Some(level) == self.empty_list_level && !is_continued,
                },
                Null(row)
            );
            value_count += usize::from(self.is_list_open);
            match decoded.misfit.filter(|_| value_count > chunk.words.len()) {
                None => {}
                Some(_) if matches!(self.reader, ColumnReader::Int96ColumnReader(_)) => bail!(
                    "row {row}: its time lies outside the years 1677 to 2262, which 64 bits of \
                     nanoseconds hold; write the column anew in microseconds"
                ),
                Some(value) if value.unsigned_abs() > u64::MAX.into() => {
                    bail!("row {row}: its decimal is no integer of at most 64 bits")
                }
                Some(value) => bail!(
                    "row {row}: {value} does not fit the column's type, {}{}",
                    decoded.integer_type,
                    if value > i64::MAX.into() {
                        "; pass --type u64"
                    } else {
                        ""
                    }
                ),
            }
        }
        Ok(!decoded.definitions.is_empty())
    }
}

impl Decoded {
    /// Decodes the next levels, and adds their values to `words`.
    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        words: &mut Vec<u64>,
        value_of: impl Fn(T::T) -> i128,
    ) -> Result<()> {
        self.definitions.clear();
        self.repetitions.clear();
        let mut stored = Vec::new();
        let level_count = guarded(DAMAGED_PAGE, || {
            let (definitions, repetitions) = (Some(&mut self.definitions), &mut self.repetitions);
            let (.., count) = reader.read_records(LEVELS_A_READ, definitions, None, &mut stored)?;
            (self.repetition_reader).read_records(count, None, None, repetitions)?;
            Ok(count)
        })?;
        // A column that allows no nulls stores no levels, and all of its values are at level 0.
        self.definitions.resize(level_count, 0);
        let (range, values) = (types::range(self.integer_type), stored.iter());
        let values = values.map(|value| value_of(value.clone()));
        let misfit = values.clone().position(|value| !range.contains(&value));
        self.misfit = misfit.map(|at| value_of(stored[at].clone()));
        words.extend(
            values
                .take(misfit.unwrap_or(stored.len()))
                .map(|value| value as u64),
        );
        Ok(())
    }
}

/// A float's bits, as the integer type of its width has them.
fn bits(float: impl Word) -> i128 {
    float.to_word().cast_signed().into()
}

/// A decimal in bytes is big-endian, in two's complement. What `i128` cannot hold becomes its greatest
/// value, which fits no entry.
fn whole_decimal(bytes: &[u8]) -> i128 {
    /// Arrow's widest decimal.
    const MAX_BYTES: usize = 32;
    let Some((first, rest)) = bytes.split_first().filter(|_| bytes.len() <= MAX_BYTES) else {
        return i128::MAX;
    };
    let shift_in = |value: i128, &byte| Some(value.checked_mul(256)? + i128::from(byte));
    (rest.iter().try_fold(first.cast_signed().into(), shift_in)).unwrap_or(i128::MAX)
}

/// An `INT96` holds the nanoseconds within a day, and then the Julian number of that day. The
/// crate's own conversion wraps around.
fn nanoseconds(time: Int96) -> i128 {
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    const NANOSECONDS_A_DAY: i128 = 86_400_000_000_000;
    let parts = time.data();
    let within_day = (u64::from(parts[1]) << 32 | u64::from(parts[0])).cast_signed();
    let days = i128::from(parts[2].cast_signed()) - JULIAN_DAY_OF_1970;
    days * NANOSECONDS_A_DAY + i128::from(within_day)
}
