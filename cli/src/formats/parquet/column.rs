//! Reads one column of one row group, a few thousand values at a time.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType::U32;
use parquet::column::page::Page;
use parquet::data_type::{BoolType, Int32Type, Int64Type, Int96, Int96Type};

use super::decoder::Decoder;
use super::footer::{ColumnChunk, ParquetFile};
use super::pages::{Pages, SplitPage};
use super::schema::{Column, Integers, Physical};
use crate::basics::values::{Chunk, types};

const LEVELS_A_READ: u64 = 1 << 13;

pub struct ColumnReader<'a> {
    column: &'a Column,
    integers: &'a Integers,
    pages: Pages<'a>,
    values: ValueDecoder,
    /// Gives `true` for a value that continues a list.
    repetitions: Decoder<BoolType>,
    has_page: bool,
    levels: Vec<i16>,
    levels_left: u64,
    levels_left_in_page: u64,
    rows: Range<u64>,
    next_row: u64,
    /// Whether the last level was a value, which the next may follow in its list.
    is_list_open: bool,
}

enum ValueDecoder {
    Int32(Decoder<Int32Type>),
    Int64(Decoder<Int64Type>),
    Int96(Decoder<Int96Type>),
}

impl<'a> ColumnReader<'a> {
    pub fn new(
        file: &ParquetFile,
        (column, integers): (&'a Column, &'a Integers),
        chunk: &ColumnChunk,
        rows: Range<u64>,
        memory_bytes: usize,
    ) -> Result<Self> {
        let level = column.value_level;
        Ok(Self {
            column,
            integers,
            pages: Pages {
                input: file.file.section(chunk.bytes.clone()),
                codec: chunk.codec,
                column,
                memory_bytes,
            },
            values: match integers.physical {
                Physical::Int32 => ValueDecoder::Int32(Decoder::new(level)?),
                Physical::Int64 => ValueDecoder::Int64(Decoder::new(level)?),
                Physical::Int96 => ValueDecoder::Int96(Decoder::new(level)?),
            },
            repetitions: Decoder::new(0)?,
            has_page: false,
            levels: Vec::new(),
            levels_left: chunk.level_count,
            levels_left_in_page: 0,
            next_row: rows.start,
            rows,
            is_list_open: false,
        })
    }

    /// Replaces `chunk` with the next values, and returns whether there were any.
    pub fn read(&mut self, chunk: &mut Chunk) -> Result<bool> {
        chunk.clear();
        let read = self.fill(chunk);
        read.with_context(|| format!("column {:?}", self.column.name))
    }

    fn fill(&mut self, chunk: &mut Chunk) -> Result<bool> {
        if self.levels_left == 0 {
            ensure!(
                self.next_row == self.rows.end,
                "it ends before row {}, and its row group before row {}",
                self.next_row,
                self.rows.end
            );
            return Ok(false);
        }
        let first_row = self.next_row;
        let values = self
            .decode()
            .with_context(|| format!("from row {first_row} on"))?;
        let (range, mut values) = (types::range(self.integers.integer_type), values.into_iter());
        let continues = match self.column.list_depth {
            0 => &[][..],
            _ => (self.repetitions.read(self.levels.len(), &mut Vec::new()))
                .with_context(|| format!("from row {first_row} on"))?,
        };
        for (index, &level) in self.levels.iter().enumerate() {
            let is_continued = continues.get(index) == Some(&true);
            ensure!(
                if is_continued {
                    self.is_list_open
                } else {
                    self.next_row < self.rows.end
                },
                "row {}: its levels are damaged",
                self.next_row
            );
            if !is_continued {
                self.next_row += 1;
                chunk
                    .starts
                    .extend((!continues.is_empty()).then_some(chunk.words.len()));
            }
            let row = self.next_row - 1;
            self.is_list_open = level == self.column.value_level;
            match self.is_list_open.then(|| values.next()).flatten() {
                Some(value) if range.contains(&value) => chunk.words.push(value as u64),
                Some(_) if self.integers.physical == Physical::Int96 => bail!(
                    "row {row}: its time lies outside the years 1677 to 2262, which 64 bits of \
                     nanoseconds hold; write the column anew in microseconds"
                ),
                Some(value) => bail!(
                    "row {row}: {value} does not fit the column's type, {}",
                    self.integers.integer_type
                ),
                None if Some(level) == self.column.empty_list_level && !is_continued => {}
                None => bail!(
                    "row {row}, counted from 0, holds a null, and a store has none; \
                     fill or drop the nulls first"
                ),
            }
        }
        Ok(true)
    }

    /// Decodes the next definition levels into `levels`, and returns the values among them.
    fn decode(&mut self) -> Result<Vec<i128>> {
        while self.levels_left_in_page == 0 {
            self.turn_page()?;
        }
        let count = self.levels_left_in_page.min(LEVELS_A_READ);
        self.levels_left_in_page -= count;
        self.levels_left -= count;
        let (count, levels) = (count as usize, &mut self.levels);
        // Unsigned values are stored as the signed ones with the same bits.
        let values = match (&mut self.values, self.integers.integer_type) {
            (ValueDecoder::Int32(decoder), U32) => widen(decoder.read(count, levels)?, |value| {
                value.cast_unsigned().into()
            }),
            (ValueDecoder::Int32(decoder), _) => widen(decoder.read(count, levels)?, i128::from),
            (ValueDecoder::Int64(decoder), of) => widen(decoder.read(count, levels)?, |value| {
                types::value_of(value.cast_unsigned(), of.is_signed())
            }),
            (ValueDecoder::Int96(decoder), _) => widen(decoder.read(count, levels)?, nanoseconds),
        };
        // A column that allows no nulls stores no levels, and all of its values are at level 0.
        levels.resize(count, 0);
        Ok(values)
    }

    fn turn_page(&mut self) -> Result<()> {
        let SplitPage { flat, repetitions } = self.pages.next()?;
        let is_first = !std::mem::replace(&mut self.has_page, true);
        match (&flat, u64::from(flat.num_values())) {
            (Page::DictionaryPage { .. }, _) => ensure!(is_first, "a dictionary is out of place"),
            // The crate would take an empty page for the end of the column.
            (_, 0) => return Ok(()),
            (_, count) => {
                ensure!(
                    count <= self.levels_left,
                    "its pages hold more values than the footer says"
                );
                self.levels_left_in_page = count;
            }
        }
        if let Some(repetitions) = repetitions {
            self.repetitions.add_page(repetitions);
        }
        match &self.values {
            ValueDecoder::Int32(decoder) => decoder.add_page(flat),
            ValueDecoder::Int64(decoder) => decoder.add_page(flat),
            ValueDecoder::Int96(decoder) => decoder.add_page(flat),
        }
        Ok(())
    }
}

fn widen<T: Copy>(values: &[T], value_of: impl Fn(T) -> i128) -> Vec<i128> {
    values.iter().copied().map(value_of).collect()
}

/// An `INT96` holds the nanoseconds within a day, and then the Julian number of that day.
fn nanoseconds(time: Int96) -> i128 {
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    const NANOSECONDS_A_DAY: i128 = 86_400_000_000_000;
    let parts = time.data();
    let within_day = (u64::from(parts[1]) << 32 | u64::from(parts[0])).cast_signed();
    let days = i128::from(parts[2].cast_signed()) - JULIAN_DAY_OF_1970;
    days * NANOSECONDS_A_DAY + i128::from(within_day)
}
