//! Writes entries of one length as the columns of a table, a row group at a time.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use huffstore::TimeUnit::{
    Attosecond, Day, Femtosecond, Hour, Microsecond, Millisecond, Minute, Month, Nanosecond,
    Picosecond, Second, Week, Year,
};
use huffstore::ValueType::{self, DateTime, Duration, UtcDateTime};
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as PhysicalType};
use parquet::column::writer::{ColumnWriter, ColumnWriterImpl};
use parquet::data_type::DataType;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::arrow;
use crate::basics::stores::EntryReader;
use crate::basics::values::types::{self, Word};
use crate::basics::values::{Shown, time};
use crate::formats::definition::Export;

/// About how many values the longest column has in a row group.
const VALUES_A_GROUP: u64 = 1 << 20;
const LEVELS_A_BATCH: usize = 1 << 13;
/// The crate takes only whole lists, and holds each in one page.
const MAX_LIST_LEN: u64 = 1 << 26;

pub fn write(export: &Export) -> Result<()> {
    let columns = Vec::from_iter(export.columns.iter().copied().map(Column::new));
    let fields = columns.iter().map(|column| column.field().map(Arc::new));
    let schema = Type::group_type_builder("schema").with_fields(fields.collect::<Result<_>>()?);
    let arrow_fields = (columns.iter())
        .map(|column| arrow::field(column.name(), column.in_arrow, column.entry.is_lists()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(vec![arrow::schema(arrow_fields.collect())]));
    export.write_file(|first, output| {
        let (schema, properties) = (schema.build()?.into(), properties.build().into());
        let mut file = SerializedFileWriter::new(output, schema, properties)?;
        let counts = export.columns.iter().map(|it| it.info().value_count());
        let values_a_row = counts.max().unwrap_or(0) / first.len().max(1);
        let group_rows = VALUES_A_GROUP.div_ceil(values_a_row.max(1));
        for start in (0..first.len()).step_by(group_rows as usize) {
            let rows = start..first.len().min(start.saturating_add(group_rows));
            let mut group = file.next_row_group()?;
            for column in &columns {
                let mut chunk = group.next_column()?.expect("each column is in the schema");
                (column.write(rows.clone(), chunk.untyped()))
                    .with_context(|| format!("entry {:?}", column.name()))?;
                chunk.close()?;
            }
            group.close()?;
        }
        file.close()?;
        Ok(())
    })
}

struct Column<'a> {
    entry: EntryReader<'a>,
    /// The nearest types to the entry's that Arrow and Parquet have.
    in_arrow: ValueType,
    in_file: ValueType,
}

/// The next values to write, and their levels if they are in lists or may be null.
#[derive(Default)]
struct Batch {
    words: Vec<u64>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

impl<'a> Column<'a> {
    fn new(entry: EntryReader<'a>) -> Self {
        let nearest = |unit| match unit {
            Year | Month | Week | Day | Hour | Minute => Second,
            Picosecond | Femtosecond | Attosecond => Nanosecond,
            _ => unit,
        };
        let in_arrow = match entry.value_type() {
            DateTime(Year | Month | Week | Day) => DateTime(Day),
            DateTime(unit) => DateTime(nearest(unit)),
            UtcDateTime(unit) => UtcDateTime(nearest(unit)),
            Duration(unit) => Duration(nearest(unit)),
            other => other,
        };
        let in_file = match in_arrow {
            DateTime(Second) => DateTime(Millisecond),
            UtcDateTime(Second) => UtcDateTime(Millisecond),
            other => other,
        };
        Self {
            entry,
            in_arrow,
            in_file,
        }
    }

    fn name(&self) -> &str {
        self.entry.info().name()
    }

    /// NaT is written as a null. Most readers would take its count for a time, or fail at it.
    fn may_have_nulls(&self) -> bool {
        self.in_file.time_unit().is_some()
    }

    fn field(&self) -> Result<Type> {
        let (physical, logical) = parquet_type(self.in_file);
        let repetition = match self.may_have_nulls() {
            true => Repetition::OPTIONAL,
            false => Repetition::REQUIRED,
        };
        let leaf = |name| {
            (Type::primitive_type_builder(name, physical).with_logical_type(logical))
                .with_repetition(repetition)
                .build()
        };
        if !self.entry.is_lists() {
            return Ok(leaf(self.name())?);
        }
        let group = |name, repetition, child: Type| {
            (Type::group_type_builder(name).with_repetition(repetition))
                .with_fields(vec![child.into()])
        };
        let items = group("list", Repetition::REPEATED, leaf("element")?).build()?;
        let list = group(self.name(), Repetition::REQUIRED, items);
        Ok(list.with_logical_type(Some(LogicalType::List)).build()?)
    }

    fn write(&self, rows: Range<u64>, writer: &mut ColumnWriter) -> Result<()> {
        let mut batch = Batch::default();
        if !self.entry.is_lists() {
            return self.entry.read_values(rows, &mut |words| {
                self.add_words(words, &mut batch)?;
                batch.write(writer)
            });
        }
        self.entry.read_lists(rows, &mut |part| {
            ensure!(
                part.list_len <= MAX_LIST_LEN,
                "list {} has more than the {MAX_LIST_LEN} values that can be written as a row",
                part.id
            );
            if part.is_first() && batch.definitions.len() >= LEVELS_A_BATCH {
                batch.write(writer)?;
            }
            // An empty list has levels too.
            let positions = (part.start..).take(part.words.len().max(1));
            (batch.repetitions).extend(positions.map(|position| i16::from(position > 0)));
            batch.definitions.extend((part.list_len == 0).then_some(0));
            self.add_words(part.words, &mut batch)
        })?;
        batch.write(writer)
    }

    fn add_words(&self, words: &[u64], batch: &mut Batch) -> Result<()> {
        let (from, to) = (self.entry.value_type(), self.in_file);
        let fits = |&word: &u64| to != DateTime(Day) || i32::try_from(word.cast_signed()).is_ok();
        let may_be_null = self.may_have_nulls();
        let value_level = i16::from(self.entry.is_lists()) + i16::from(may_be_null);
        for &word in words {
            if may_be_null && word.cast_signed() == time::NOT_A_TIME {
                batch.definitions.push(value_level - 1);
                continue;
            }
            let converted = (types::convert(word, from, to).filter(fits))
                .with_context(|| format!("{} does not fit Parquet's {to}", Shown(word, from)))?;
            batch.words.push(converted);
            batch
                .definitions
                .extend((value_level > 0).then_some(value_level));
        }
        Ok(())
    }
}

/// A duration is a plain `INT64`, whose unit only Arrow's schema gives.
fn parquet_type(of: ValueType) -> (PhysicalType, Option<LogicalType>) {
    match of {
        ValueType::F32 => (PhysicalType::FLOAT, None),
        ValueType::F64 => (PhysicalType::DOUBLE, None),
        ValueType::Bool => (PhysicalType::BOOLEAN, None),
        ValueType::Integer(of) => {
            let physical = match of.bits() {
                64 => PhysicalType::INT64,
                _ => PhysicalType::INT32,
            };
            (
                physical,
                Some(LogicalType::integer(of.bits() as i8, of.is_signed())),
            )
        }
        DateTime(Day) => (PhysicalType::INT32, Some(LogicalType::Date)),
        DateTime(unit) | UtcDateTime(unit) => {
            let unit = match unit {
                Millisecond => TimeUnit::MILLIS,
                Microsecond => TimeUnit::MICROS,
                _ => TimeUnit::NANOS,
            };
            let is_utc = matches!(of, UtcDateTime(_));
            (
                PhysicalType::INT64,
                Some(LogicalType::timestamp(is_utc, unit)),
            )
        }
        _ => (PhysicalType::INT64, None),
    }
}

impl Batch {
    fn write(&mut self, writer: &mut ColumnWriter) -> Result<()> {
        match writer {
            ColumnWriter::BoolColumnWriter(writer) => self.write_as(writer),
            ColumnWriter::Int32ColumnWriter(writer) => self.write_as(writer),
            ColumnWriter::Int64ColumnWriter(writer) => self.write_as(writer),
            ColumnWriter::FloatColumnWriter(writer) => self.write_as(writer),
            ColumnWriter::DoubleColumnWriter(writer) => self.write_as(writer),
            _ => unreachable!("the schema has no other types"),
        }
    }

    fn write_as<T: DataType<T: Word>>(&mut self, writer: &mut ColumnWriterImpl<T>) -> Result<()> {
        let values = Vec::from_iter(self.words.drain(..).map(<T::T>::from_word));
        let [definitions, repetitions] = [&self.definitions, &self.repetitions]
            .map(|levels| Some(&levels[..]).filter(|levels| !levels.is_empty()));
        writer.write_batch(&values, definitions, repetitions)?;
        self.definitions.clear();
        self.repetitions.clear();
        Ok(())
    }
}
