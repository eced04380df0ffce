//! The columns of a table. The numbers of fields and constants are those of `parquet.thrift`.

use anyhow::{Context, Result, ensure};
use huffstore::IntegerType::{self, I8, I16, I32, I64, U8, U16, U32, U64};

use super::thrift::{DAMAGED, Value, keep};
use crate::basics::values::types;

const MAX_COLUMNS: usize = 1 << 16;
const MAX_NESTING: usize = 64;
const MAX_NAME_BYTES: usize = 1 << 10;

const OPTIONAL: i32 = 1;
const REPEATED: i32 = 2;
const CONVERTED_LIST: i32 = 3;

/// A leaf of the schema.
#[derive(Clone, Default)]
pub struct Column {
    /// The names on the way to it, with dots between, but for those that only wrap a list's items.
    pub name: String,
    /// `None` if its values are not integers.
    pub integers: Option<Integers>,
    /// How many lists it lies within.
    pub list_depth: usize,
    /// The definition level of a value that is there.
    pub value_level: i16,
    /// That of an empty list. Any other level stands for a null.
    pub empty_list_level: Option<i16>,
}

#[derive(Clone)]
pub struct Integers {
    pub physical: Physical,
    pub integer_type: IntegerType,
    /// For dates and times, what the integers count.
    pub time_unit: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Physical {
    Int32,
    Int64,
    /// The timestamps of Spark, Hive and Impala.
    Int96,
}

/// A group whose children are still to come.
struct OpenGroup {
    /// What its children inherit.
    path: Column,
    children_left: u32,
    /// Whether its one child is a wrapper, with a name such as `list` or `element`.
    hides_child: bool,
    is_list: bool,
}

/// Reads the schema, which is a tree in depth-first order.
pub fn read_columns(elements: Value) -> Result<Vec<Column>> {
    let (mut columns, mut open, mut has_root) = (Vec::new(), Vec::<OpenGroup>::new(), false);
    elements.items(|element| {
        let element = SchemaElement::read(element)?;
        let (path, is_in_list) = match open.last_mut() {
            Some(parent) => {
                parent.children_left -= 1;
                (element.path_below(parent)?, parent.is_list)
            }
            None => {
                ensure!(!std::mem::replace(&mut has_root, true), DAMAGED);
                (Column::default(), false)
            }
        };
        if let Some(children_left @ 1..) = element.child_count {
            let is_list = element.converted_type == Some(CONVERTED_LIST);
            open.push(OpenGroup {
                path,
                children_left,
                hides_child: children_left == 1 && (is_list || is_in_list),
                is_list,
            });
        } else if element.physical_type.is_some() {
            let integers = element.integers();
            columns.push(Column { integers, ..path });
        }
        ensure!(
            open.len() <= MAX_NESTING && columns.len() <= MAX_COLUMNS,
            "its schema is past the limits of {MAX_COLUMNS} columns and {MAX_NESTING} levels"
        );
        while open.pop_if(|group| group.children_left == 0).is_some() {}
        Ok(())
    })?;
    ensure!(open.is_empty(), DAMAGED);
    Ok(columns)
}

#[derive(Default)]
struct SchemaElement {
    name: Option<String>,
    physical_type: Option<i32>,
    repetition: Option<i32>,
    child_count: Option<u32>,
    converted_type: Option<i32>,
    scale: Option<i32>,
    logical_type: Option<Meaning>,
}

/// What the stored integers of a column stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Themselves,
    Sized(IntegerType),
    Date,
    /// Each has NumPy's name for its unit.
    TimeOfDay(&'static str),
    Timestamp(&'static str),
    Other,
}

impl SchemaElement {
    fn read(element: Value) -> Result<Self> {
        let mut read = Self::default();
        element.fields(|id, value| match id {
            1 => keep(&mut read.physical_type, value.integer()),
            3 => keep(&mut read.repetition, value.integer()),
            4 => keep(&mut read.name, value.text(MAX_NAME_BYTES + 1)),
            5 => keep(&mut read.child_count, value.integer()),
            6 => keep(&mut read.converted_type, value.integer()),
            7 => keep(&mut read.scale, value.integer()),
            10 => value.fields(|id, value| keep(&mut read.logical_type, logical_type(id, value))),
            _ => value.skip(),
        })?;
        Ok(read)
    }

    fn path_below(&self, parent: &OpenGroup) -> Result<Column> {
        let mut path = parent.path.clone();
        if !parent.hides_child {
            let dot = if path.name.is_empty() { "" } else { "." };
            path.name
                .extend([dot, self.name.as_deref().context(DAMAGED)?]);
        }
        ensure!(
            path.name.len() <= MAX_NAME_BYTES,
            "a column's name is past the limit of {MAX_NAME_BYTES} bytes"
        );
        if self.repetition == Some(REPEATED) {
            path.list_depth += 1;
            path.empty_list_level = Some(path.value_level);
        }
        path.value_level += i16::from(matches!(self.repetition, Some(OPTIONAL | REPEATED)));
        Ok(path)
    }

    fn integers(&self) -> Option<Integers> {
        let (physical, own_type) = match self.physical_type? {
            1 => (Physical::Int32, I32),
            2 => (Physical::Int64, I64),
            3 => (Physical::Int96, I64),
            _ => return None,
        };
        let meaning = match physical {
            Physical::Int96 => Meaning::Timestamp("ns"),
            _ => self.logical_type.unwrap_or(self.converted_meaning()),
        };
        let (integer_type, time_unit) = match meaning {
            Meaning::Themselves => (own_type, None),
            Meaning::Sized(sized) if sized.bits().max(32) == own_type.bits() => (sized, None),
            Meaning::Date => (own_type, Some("[D] since 1970-01-01".to_owned())),
            Meaning::TimeOfDay(unit) => (own_type, Some(format!("[{unit}] since midnight"))),
            Meaning::Timestamp(unit) => (own_type, Some(format!("[{unit}] since 1970-01-01"))),
            Meaning::Sized(_) | Meaning::Other => return None,
        };
        Some(Integers {
            physical,
            integer_type,
            time_unit,
        })
    }

    /// Older writers give only a converted type.
    fn converted_meaning(&self) -> Meaning {
        const SIZED: [IntegerType; 8] = [U8, U16, U32, U64, I8, I16, I32, I64];
        match self.converted_type {
            None => Meaning::Themselves,
            Some(5) if self.scale.unwrap_or(0) == 0 => Meaning::Themselves,
            Some(6) => Meaning::Date,
            Some(7) => Meaning::TimeOfDay("ms"),
            Some(8) => Meaning::TimeOfDay("us"),
            Some(9) => Meaning::Timestamp("ms"),
            Some(10) => Meaning::Timestamp("us"),
            Some(code @ 11..=18) => Meaning::Sized(SIZED[code as usize - 11]),
            Some(_) => Meaning::Other,
        }
    }
}

/// Reads the member `id` of the union `LogicalType`.
fn logical_type(id: i64, member: Value) -> Result<Meaning> {
    let meaning = match id {
        5 => {
            let mut scale = None;
            member.field(1, |value| keep(&mut scale, value.integer::<i32>()))?;
            (scale == Some(0)).then_some(Meaning::Themselves)
        }
        6 => member.skip().map(|()| Some(Meaning::Date))?,
        7 => time_unit(member)?.map(Meaning::TimeOfDay),
        8 => time_unit(member)?.map(Meaning::Timestamp),
        10 => sized_integer(member)?.map(Meaning::Sized),
        _ => member.skip().map(|()| None)?,
    };
    Ok(meaning.unwrap_or(Meaning::Other))
}

fn time_unit(time_type: Value) -> Result<Option<&'static str>> {
    let mut unit = None;
    time_type.field(2, |units| {
        units.fields(|id, value| {
            unit = (1..)
                .zip(["ms", "us", "ns"])
                .find(|&(known, _)| known == id);
            value.skip()
        })
    })?;
    Ok(unit.map(|(_, name)| name))
}

fn sized_integer(int_type: Value) -> Result<Option<IntegerType>> {
    let (mut bits, mut is_signed) = (None, None);
    int_type.fields(|id, value| match id {
        1 => keep(&mut bits, value.integer()),
        2 => keep(&mut is_signed, value.boolean()),
        _ => value.skip(),
    })?;
    let mut all = types::ALL.into_iter();
    Ok(all.find(|of| (Some(of.bits()), Some(of.is_signed())) == (bits, is_signed)))
}
