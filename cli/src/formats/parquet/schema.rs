//! The columns of a table: their names, and which of them hold integers.

use huffstore::IntegerType::{self, I8, I16, I32, I64, U8, U16, U32, U64};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as PhysicalType};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor, Type};

/// A leaf of the schema.
pub struct Column {
    /// Its path, with dots between the names, and without the names that only wrap a list's items.
    pub name: String,
    /// How many lists it lies within.
    pub list_depth: i16,
    /// `None` if its values are not integers.
    pub integer_type: Option<IntegerType>,
    /// For dates and times, what the integers count, with NumPy's name for the unit.
    pub time_unit: Option<&'static str>,
}

pub fn columns_of(schema: &SchemaDescriptor) -> Vec<Column> {
    let mut names = Vec::new();
    add_leaf_names(schema.root_schema(), "", false, &mut names);
    let column = |(name, leaf): (String, &ColumnDescriptor)| {
        let (integer_type, time_unit) = integers_of(leaf).unzip();
        Column {
            name,
            list_depth: leaf.max_rep_level(),
            integer_type,
            time_unit: time_unit.flatten(),
        }
    };
    let leaves = schema.columns().iter().map(|leaf| &**leaf);
    names.into_iter().zip(leaves).map(column).collect()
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

/// The type of a column's integers, and their unit if they are times.
fn integers_of(leaf: &ColumnDescriptor) -> Option<(IntegerType, Option<&'static str>)> {
    let stored = match leaf.physical_type() {
        PhysicalType::INT32 => I32,
        PhysicalType::INT64 => I64,
        // The timestamps of Spark, Hive and Impala.
        PhysicalType::INT96 => return Some((I64, Some("[ns] since 1970-01-01"))),
        _ => return None,
    };
    let time = |unit| Some((stored, Some(unit)));
    // Older writers give only a converted type. The crate derives one from a logical type, except
    // for nanoseconds, which have none.
    let integer_type = match (leaf.converted_type(), leaf.logical_type_ref()) {
        (_, Some(LogicalType::Time(of))) if of.unit == TimeUnit::NANOS => {
            return time("[ns] since midnight");
        }
        (_, Some(LogicalType::Timestamp(of))) if of.unit == TimeUnit::NANOS => {
            return time("[ns] since 1970-01-01");
        }
        (ConvertedType::DATE, _) => return time("[D] since 1970-01-01"),
        (ConvertedType::TIME_MILLIS, _) => return time("[ms] since midnight"),
        (ConvertedType::TIME_MICROS, _) => return time("[us] since midnight"),
        (ConvertedType::TIMESTAMP_MILLIS, _) => return time("[ms] since 1970-01-01"),
        (ConvertedType::TIMESTAMP_MICROS, _) => return time("[us] since 1970-01-01"),
        (ConvertedType::NONE, None) => stored,
        (ConvertedType::DECIMAL, _) if leaf.type_scale() == 0 => stored,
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
    Some((integer_type, None))
}
