//! The schema that Arrow's writers add to a footer. Parquet's own has no durations and no seconds.

use anyhow::{Context, Result};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use huffstore::TimeUnit::{Day, Microsecond, Millisecond, Nanosecond, Second};
use huffstore::ValueType::{self, DateTime, Duration, UtcDateTime};
use parquet::file::metadata::{FileMetaData, KeyValue};
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{self, FieldRef, MessageHeaderRef, MessageRef, Type, TypeRef};

use crate::basics::panics::catch_quietly;

const KEY: &str = "ARROW:schema";

/// This comes before a message's length, except in files from before 2019.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// Fields can share their children, so a small schema could stand for a vast one. No true one has
/// more fields above a leaf than this.
const MAX_FIELDS_A_LEAF: usize = 64;

const UNITS: [(ipc::TimeUnit, huffstore::TimeUnit); 4] = [
    (ipc::TimeUnit::Second, Second),
    (ipc::TimeUnit::Millisecond, Millisecond),
    (ipc::TimeUnit::Microsecond, Microsecond),
    (ipc::TimeUnit::Nanosecond, Nanosecond),
];

/// For each leaf of the file's schema, its type if Arrow's schema calls it a time. It is empty if there
/// is no such schema, or one of other columns, as a tool leaves that copies what it does not understand.
pub fn time_types(file: &FileMetaData) -> Result<Vec<Option<ValueType>>> {
    let mut pairs = file.key_value_metadata().into_iter().flatten();
    let Some(text) = pairs.find_map(|pair| pair.value.as_ref().filter(|_| pair.key == KEY)) else {
        return Ok(Vec::new());
    };
    let read = || {
        let bytes = STANDARD.decode(text)?;
        let rest = bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes);
        let message = MessageRef::read_as_root(rest.get(4..).unwrap_or_default())?;
        let Some(MessageHeaderRef::Schema(schema)) = message.header()? else {
            anyhow::bail!("it is another kind of message");
        };
        leaf_types(schema, file)
    };
    (catch_quietly(read).context("it cannot be read").flatten())
        .context("its Arrow schema, which gives the units of times, is damaged")
}

fn leaf_types(schema: ipc::SchemaRef, file: &FileMetaData) -> Result<Vec<Option<ValueType>>> {
    let leaves = file.schema_descr().columns();
    let (mut types, mut fields_left) = (Vec::new(), leaves.len() * MAX_FIELDS_A_LEAF);
    // The fields that are still to come at each level, and the name of the one at the top.
    let (mut levels, mut name) = (Vec::from_iter(schema.fields()?.map(|it| it.iter())), None);
    while let Some(level) = levels.last_mut() {
        let Some(field) = level.next().transpose()? else {
            levels.pop();
            continue;
        };
        if levels.len() == 1 {
            name = field.name()?;
        }
        let top = (leaves.get(types.len())).and_then(|leaf| leaf.path().parts().first());
        if fields_left == 0 || top.is_none_or(|top| top != name.unwrap_or_default()) {
            return Ok(Vec::new());
        }
        fields_left -= 1;
        match field.children()?.filter(|children| !children.is_empty()) {
            Some(children) => levels.push(children.iter()),
            None => types.push(time_type(field)?),
        }
    }
    Ok(types)
}

fn time_type(field: FieldRef) -> Result<Option<ValueType>> {
    let unit = |unit| UNITS.iter().find(|it| it.0 == unit).map(|it| it.1);
    Ok(match field.type_()? {
        Some(TypeRef::Duration(of)) => unit(of.unit()?).map(Duration),
        Some(TypeRef::Time(of)) => unit(of.unit()?).map(Duration),
        Some(TypeRef::Timestamp(of)) => match of.timezone()? {
            None | Some("") => unit(of.unit()?).map(DateTime),
            Some(_) => unit(of.unit()?).map(UtcDateTime),
        },
        Some(TypeRef::Date(of)) => Some(DateTime(match of.unit()? {
            ipc::DateUnit::Day => Day,
            ipc::DateUnit::Millisecond => Millisecond,
        })),
        _ => None,
    })
}

/// The field of a column, whose type must be one that Arrow has. Only a time may be null.
pub fn field(name: &str, of: ValueType, is_lists: bool) -> ipc::Field {
    let (type_, children) = match is_lists {
        true => (
            Type::List(Box::default()),
            vec![field("element", of, false)],
        ),
        false => (arrow_type(of), Vec::new()),
    };
    ipc::Field {
        name: Some(name.to_owned()),
        nullable: !is_lists && of.time_unit().is_some(),
        type_: Some(type_),
        children: Some(children),
        ..ipc::Field::default()
    }
}

fn arrow_type(of: ValueType) -> Type {
    let float = |precision| Type::FloatingPoint(ipc::FloatingPoint { precision }.into());
    match (of, UNITS.iter().find(|it| Some(it.1) == of.time_unit())) {
        (Duration(_), Some(&(unit, _))) => Type::Duration(ipc::Duration { unit }.into()),
        (_, Some(&(unit, _))) => {
            let timezone = matches!(of, UtcDateTime(_)).then(|| "UTC".to_owned());
            Type::Timestamp(ipc::Timestamp { unit, timezone }.into())
        }
        (DateTime(_), None) => Type::Date(Box::new(ipc::Date {
            unit: ipc::DateUnit::Day,
        })),
        (ValueType::F32, _) => float(ipc::Precision::Single),
        (ValueType::F64, _) => float(ipc::Precision::Double),
        (ValueType::Bool, _) => Type::Bool(Box::default()),
        _ => Type::Int(Box::new(ipc::Int {
            bit_width: of.integer_type().bits() as i32,
            is_signed: of.integer_type().is_signed(),
        })),
    }
}

/// The pair of a footer's metadata that holds a schema of these fields.
pub fn schema(fields: Vec<ipc::Field>) -> KeyValue {
    let schema = ipc::Schema {
        fields: Some(fields),
        ..ipc::Schema::default()
    };
    let message = ipc::Message {
        version: ipc::MetadataVersion::V5,
        header: Some(ipc::MessageHeader::Schema(schema.into())),
        ..ipc::Message::default()
    };
    let mut body = Builder::new().finish(&message, None).to_vec();
    body.resize(body.len().next_multiple_of(8), 0);
    let bytes = [&CONTINUATION[..], &(body.len() as u32).to_le_bytes(), &body].concat();
    KeyValue::new(KEY.to_owned(), STANDARD.encode(bytes))
}
