//! The columns of a table: their names, and the types of their values.

use anyhow::Result;
use huffstore::IntegerType::{I8, I16, I32, I64, U8, U16, U32, U64};
use huffstore::TimeUnit::{Day, Microsecond, Millisecond, Nanosecond, Second};
use huffstore::ValueType::{self, DateTime, Duration, UtcDateTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as PhysicalType};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::arrow;
use super::pandas::{Frame, Part};
use crate::basics::import::ReadOptions;
use crate::basics::values::time;

/// A leaf of the schema.
pub struct Column {
    /// Its path, with dots between the names, and without the names that only wrap a list's items.
    pub name: String,
    /// How many lists it lies within.
    pub list_depth: i16,
    /// Whether pandas wrote it for a column or for an index.
    pub part: Part,
    /// Whether it may hold numbers, booleans or times, be they of a type that is read or not.
    pub has_values: bool,
    /// The type of the values in the file. `None` if a store has no such type.
    pub value_type: Option<ValueType>,
    /// Their type before they were written, if they were seconds, which Parquet holds as milliseconds.
    pub in_seconds: Option<ValueType>,
}

pub fn columns_of(file: &FileMetaData, options: &ReadOptions) -> Result<Vec<Column>> {
    let (schema, arrow_times) = (file.schema_descr(), arrow::time_types(file)?);
    let frame = Frame::of(file, options.decoder_memory())?;
    let mut names = Vec::new();
    add_leaf_names(schema.root_schema(), "", false, &mut names);
    let column = |(index, name)| {
        let (leaf, in_arrow) = (
            schema.column(index),
            arrow_times.get(index).copied().flatten(),
        );
        let field = leaf.path().parts().first().map_or("", String::as_str);
        let value_type = type_of(&leaf, in_arrow, options.value_type);
        let value_type = value_type.filter(|_| !frame.has_periods(field));
        let in_seconds = in_arrow.filter(|&of| {
            of.time_unit() == Some(Second)
                && value_type.is_some_and(|own| time::finer(of, own).is_some())
        });
        Column {
            name,
            list_depth: leaf.max_rep_level(),
            part: frame.part_of(field),
            has_values: has_values(&leaf),
            value_type,
            in_seconds,
        }
    };
    Ok((0..schema.num_columns()).zip(names).map(column).collect())
}

/// Adds the names of the leaves below `group`, which is at `path`, in the schema's order.
fn add_leaf_names(group: &Type, path: &str, is_in_list: bool, names: &mut Vec<String>) {
    let is_list = group.get_basic_info().converted_type() == ConvertedType::LIST;
    // A list wraps its items in two levels, with names such as `list` and `element`.
    let is_wrapper = group.get_fields().len() == 1 && (is_list || is_in_list);
    for field in group.get_fields() {
        let path = match path {
            _ if is_wrapper => path.to_owned(),
            "" => field.name().to_owned(),
            _ => format!("{path}.{}", field.name()),
        };
        match field.is_group() {
            true => add_leaf_names(field, &path, is_list, names),
            false => names.push(path),
        }
    }
}

fn has_values(leaf: &ColumnDescriptor) -> bool {
    use ConvertedType::{BSON, DECIMAL, INTERVAL, JSON};
    let converted_type = leaf.converted_type();
    match (leaf.physical_type(), leaf.logical_type_ref()) {
        // This is the type of a column that has nothing but nulls.
        (_, Some(LogicalType::Unknown)) => false,
        (_, Some(LogicalType::Float16)) => true,
        // polars writes an integer of 128 bits as bare bytes.
        (PhysicalType::FIXED_LEN_BYTE_ARRAY, None) if leaf.type_length() == 16 => true,
        // fastparquet writes lists as JSON or BSON.
        (PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY, _) => {
            matches!(converted_type, DECIMAL | INTERVAL | JSON | BSON)
        }
        _ => true,
    }
}

/// The type of a column's values. Plain integers may be times by Arrow's schema, which says `in_arrow`.
fn type_of(
    leaf: &ColumnDescriptor,
    in_arrow: Option<ValueType>,
    asked: Option<ValueType>,
) -> Option<ValueType> {
    let is_whole_decimal =
        leaf.converted_type() == ConvertedType::DECIMAL && leaf.type_scale() == 0;
    let stored = match leaf.physical_type() {
        PhysicalType::INT32 => I32,
        PhysicalType::INT64 => I64,
        PhysicalType::FLOAT => return Some(ValueType::F32),
        PhysicalType::DOUBLE => return Some(ValueType::F64),
        PhysicalType::BOOLEAN => return Some(ValueType::Bool),
        // The timestamps of Spark, Hive and Impala, which do not say their zone.
        PhysicalType::INT96 => match in_arrow {
            Some(UtcDateTime(_)) => return Some(UtcDateTime(Nanosecond)),
            _ => return Some(DateTime(Nanosecond)),
        },
        // A decimal in bytes may be of any size, and Spark has no other type for a `u64`.
        _ if is_whole_decimal && asked == Some(U64.into()) => return asked,
        _ if is_whole_decimal => I64,
        _ => return None,
    };
    let unit = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => Millisecond,
        TimeUnit::MICROS => Microsecond,
        TimeUnit::NANOS => Nanosecond,
    };
    // Older writers give only a converted type, whose timestamps are in UTC. The crate derives one from
    // a logical type.
    let integer_type = match (leaf.converted_type(), leaf.logical_type_ref()) {
        (_, Some(LogicalType::Time(of))) => return Some(Duration(unit(&of.unit))),
        (_, Some(LogicalType::Timestamp(of))) => match of.is_adjusted_to_u_t_c {
            true => return Some(UtcDateTime(unit(&of.unit))),
            false => return Some(DateTime(unit(&of.unit))),
        },
        (ConvertedType::DATE, _) => return Some(DateTime(Day)),
        (ConvertedType::TIME_MILLIS, _) => return Some(Duration(Millisecond)),
        (ConvertedType::TIME_MICROS, _) => return Some(Duration(Microsecond)),
        (ConvertedType::TIMESTAMP_MILLIS, _) => return Some(UtcDateTime(Millisecond)),
        (ConvertedType::TIMESTAMP_MICROS, _) => return Some(UtcDateTime(Microsecond)),
        (ConvertedType::NONE, None) => return in_arrow.or(Some(stored.into())),
        _ if is_whole_decimal => stored,
        (ConvertedType::UINT_8, _) => U8,
        (ConvertedType::UINT_16, _) => U16,
        (ConvertedType::UINT_32, _) => U32,
        (ConvertedType::UINT_64, _) => U64,
        (ConvertedType::INT_8, _) => I8,
        (ConvertedType::INT_16, _) => I16,
        (ConvertedType::INT_32, _) => I32,
        (ConvertedType::INT_64, _) => I64,
        _ => return None,
    };
    Some(integer_type.into())
}
