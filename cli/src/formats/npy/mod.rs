//! NumPy's array file: a header, and then a raw array.

mod edges;
mod header;
mod values;

use std::io::Write;

use anyhow::{Context, Result, bail, ensure};
use huffstore::ValueType;

use self::header::NPY_MAGIC;
use super::definition::{Flag, Format, FormatReader, GraphInput};
use super::raw;
use crate::basics::array::ArrayWriter;
use crate::basics::import::{ArrayChoice, Import};
use crate::basics::input::Input;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::terminal::{self, counted};
use crate::basics::text::is_binary;
use crate::basics::values::{Collector, Role, Typing, types};

pub use self::edges::read_edges;
pub use self::header::{NotIntegers, NpyHeader, ensure_nothing_follows};
pub use self::values::{open_entry, read_array};

pub static FORMAT: Format = Format {
    extensions: &["npy"],
    signature: Some(|start| start.starts_with(NPY_MAGIC)),
    flags: &[Flag::Array, Flag::OutputType, Flag::Rows],
    as_edges: Some(&EDGES),
    writer: Some(|export| {
        export.write_file(|entry, output| write(entry, export.value_type, output))?;
        if let ValueType::UtcDateTime(_) = export.value_type {
            terminal::note("the times are in UTC, which a NumPy array cannot say");
        }
        Ok(())
    }),
    ..Format::new("npy", "A NumPy array (.npy)", FormatReader::Bytes(read))
};

static EDGES: Format = Format {
    flags: &[Flag::Columns, Flag::Rows],
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "npy edges",
        "A NumPy array of edges",
        FormatReader::Bytes(|mut input, import| {
            let header = NpyHeader::read(&mut input)?;
            read_edges(input, &header, import)
        }),
    )
};

fn read(mut input: Input, import: &Import) -> Result<()> {
    if !is_at_array(&mut input)? {
        ensure!(
            is_binary(&mut input)?,
            "it has no NumPy header, and is empty or text"
        );
        bail!(
            "it has no NumPy header; if it is a bare array, as `numpy.memmap` and `tofile` write, \
             pass --format raw, and --type with the type that it was written in"
        );
    }
    let choice = import.options.unnamed_array()?;
    if let Some(ArrayChoice::Number(number)) = choice {
        skip_arrays(&mut input, number.get() - 1)?;
    }
    let header = NpyHeader::read(&mut input)?;
    let typing = Typing::Declared(header.element.value_type()?);
    let mut entry = open_entry(&header, Role::DATA, typing, import)?;
    input = read_array(input, &header, &mut entry, import)?;
    match choice {
        Some(ArrayChoice::All) => join_arrays(input, &header, &mut entry, import)?,
        // A compressed file's checksum is at its end.
        Some(_) => drop(input.skip_bytes(u64::MAX)?),
        None if is_at_array(&mut input)? => bail!(
            "it holds several arrays, saved one after another; \
             pass --array all to join them, or --array 1 for the first"
        ),
        None => ensure!(
            input.is_at_end()?,
            "more follows the array that its header describes; pass --array 1 to leave that out"
        ),
    }
    entry.finish()
}

fn is_at_array(input: &mut Input) -> Result<bool> {
    Ok(input.peek(NPY_MAGIC.len())? == NPY_MAGIC)
}

fn skip_arrays(input: &mut Input, count: u64) -> Result<()> {
    for skipped in 1..=count {
        let header = NpyHeader::read(input)?;
        input.skip_bytes(header.len().saturating_mul(header.element.bytes))?;
        ensure!(
            is_at_array(input)?,
            "it holds only {}",
            counted(skipped, "array")
        );
    }
    Ok(())
}

/// Reads the arrays that follow the `first`.
fn join_arrays(
    mut input: Input,
    first: &NpyHeader,
    entry: &mut Collector,
    import: &Import,
) -> Result<()> {
    let kind = |header: &NpyHeader| (header.element.description.clone(), header.shape.len() > 1);
    let mut number = 1u64;
    while is_at_array(&mut input)? {
        number += 1;
        let place = || format!("array {number}");
        let header = NpyHeader::read(&mut input).with_context(place)?;
        ensure!(
            kind(&header) == kind(first),
            "array {number} differs from the first in its dtype or dimensions; \
             pass --array {number} to read it alone"
        );
        input = read_array(input, &header, entry, import).with_context(place)?;
    }
    ensure!(input.is_at_end()?, "other bytes follow array {number}");
    Ok(())
}

/// Lists become the rows of a two-dimensional array, so they must all be of one length.
fn write(entry: &EntryReader, value_type: ValueType, output: &mut Output) -> Result<()> {
    if !entry.is_lists() {
        write_header(value_type, &[entry.len()], output)?;
        return raw::write(entry, value_type, output);
    }
    const RAGGED: &str = "an array's rows are all of one length, and these lists are not";
    let (rows, values) = (entry.len(), entry.info().value_count());
    let columns = values.checked_div(rows).unwrap_or(0);
    ensure!(rows * columns == values, RAGGED);
    write_header(value_type, &[rows, columns], output)?;
    let mut encoder = ArrayWriter::new(entry, value_type);
    entry.read_lists(0..rows, &mut |part| {
        ensure!(part.list_len == columns, RAGGED);
        encoder.write(part.words, output)
    })
}

fn write_header(value_type: ValueType, shape: &[u64], output: &mut Output) -> Result<()> {
    let width = types::width(value_type);
    let order = if width == 1 { '|' } else { '<' };
    let code = match value_type {
        ValueType::Integer(of) if of.is_signed() => format!("i{width}"),
        ValueType::Integer(_) => format!("u{width}"),
        ValueType::F32 | ValueType::F64 => format!("f{width}"),
        ValueType::Bool => "b1".to_owned(),
        ValueType::DateTime(unit) | ValueType::UtcDateTime(unit) => format!("M8[{}]", unit.name()),
        ValueType::Duration(unit) => format!("m8[{}]", unit.name()),
        _ => bail!("NumPy has no {value_type}"),
    };
    let shape = String::from_iter(shape.iter().map(|len| format!("{len}, ")));
    let fields =
        format!("{{'descr': '{order}{code}', 'fortran_order': False, 'shape': ({shape}), }}");
    // Version 1.0 and the length 118, which holds two dimensions and aligns the values to 64 bytes.
    output.write_all(&[NPY_MAGIC, &[1, 0, 118, 0]].concat())?;
    Ok(writeln!(output, "{fields:117}")?)
}
