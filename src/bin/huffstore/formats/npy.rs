//! NumPy's array file. `npyz` reads and writes the header, and the values are a raw array.

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, WriteOptions, WriterBuilder};

use super::raw::{self, Array, Encoder};
use crate::entries::Entry;
use crate::graph::{MAX_UNBACKED_LISTS, Sorter};
use crate::import::Import;
use crate::input::Input;
use crate::output::Output;
use crate::values::{Collector, Role, Typing, types};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own default limit.
const MAX_HEADER_BYTES: usize = 10_000;
/// A plain array's header is under 100 characters besides its padding.
const MAX_HEADER_TEXT: usize = 256;

pub fn read(mut input: Input, import: &Import) -> Result<()> {
    screen_header(&mut input)?;
    let header = NpyHeader::from_reader(&mut input).context("its header is malformed")?;
    let (integer_type, big_endian) = element(&header.dtype())?;
    let mut array = Array::new(input, integer_type).big_endian(big_endian);
    let typing = Typing::Declared(integer_type);
    let entry = match *header.shape() {
        [] | [_] => {
            let mut entry = import.destination.sequence(Role::DATA, typing)?;
            array.read_exactly(header.len(), |words| entry.extend(words, integer_type))?;
            entry
        }
        [rows, columns] => {
            ensure!(
                columns > 0 || rows <= MAX_UNBACKED_LISTS,
                "it claims {rows} empty rows, and the limit is {MAX_UNBACKED_LISTS}"
            );
            let mut entry = import.destination.lists(Role::DATA, typing)?;
            let matrix = Matrix {
                rows,
                columns,
                integer_type,
            };
            match header.order() {
                Order::Fortran if columns > 1 => {
                    matrix.read_by_column(&mut array, &mut entry, import)?
                }
                _ => matrix.read_by_row(&mut array, &mut entry)?,
            }
            entry
        }
        ref shape => bail!(
            "it has {} dimensions; reshape it to one or two",
            shape.len()
        ),
    };
    ensure!(
        array.is_at_end()?,
        "more follows the array that its header describes"
    );
    entry.finish()
}

/// Refuses the headers on which `npyz` would allocate, recurse or multiply without a bound.
fn screen_header(input: &mut Input) -> Result<()> {
    let (start, length) = match input.peek(12)?.strip_prefix(MAGIC) {
        Some(&[1, _, low, high, ..]) => (10, u16::from_le_bytes([low, high]).into()),
        Some(&[_, _, a, b, c, d]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => bail!("it does not start as a .npy file does"),
    };
    ensure!(
        length <= MAX_HEADER_BYTES,
        "its header claims {length} bytes, and the limit is {MAX_HEADER_BYTES}"
    );
    let text = String::from_utf8_lossy(&input.peek(start + length)?[start..]);
    ensure!(
        text.matches(['(', '[', '{']).count() <= 3 && text.trim().len() <= MAX_HEADER_TEXT,
        "it is a structured array; save one integer field of it"
    );
    let shape = text.split_once(['(', '[']).map_or("", |(_, after)| after);
    let shape = shape.split([')', ']']).next().unwrap_or("");
    let mut sizes = shape
        .split(',')
        .map(str::trim)
        .filter(|size| !size.is_empty());
    let count = sizes.try_fold(1u64, |count, size| {
        count.checked_mul(size.parse::<u64>().ok()?.max(1))
    });
    ensure!(
        count.is_some() && text.matches(['(', '[']).count() == 1,
        "it is a structured array, or its shape is malformed"
    );
    Ok(())
}

/// The type of an element, and whether it is big-endian.
fn element(dtype: &DType) -> Result<(IntegerType, bool)> {
    let DType::Plain(element) = dtype else {
        bail!("it is a structured array; save one integer field of it");
    };
    let bits = element.size_field().saturating_mul(8);
    let name = match element.type_char() {
        TypeChar::Int => format!("i{bits}"),
        TypeChar::Uint | TypeChar::Bool => format!("u{bits}"),
        TypeChar::Float => format!("floats (float{bits})"),
        TypeChar::Complex => "complex numbers".to_owned(),
        TypeChar::Object => "Python objects".to_owned(),
        TypeChar::DateTime | TypeChar::TimeDelta => "times".to_owned(),
        _ => "strings or bytes".to_owned(),
    };
    let integer_type = types::named(&name).with_context(|| {
        format!("it holds {name}, of dtype {element}, and a store holds only integers; convert it with astype")
    })?;
    Ok((integer_type, element.endianness() == Endianness::Big))
}

/// A two-dimensional array, which becomes a list a row.
struct Matrix {
    rows: u64,
    columns: u64,
    integer_type: IntegerType,
}

impl Matrix {
    fn read_by_row(&self, array: &mut Array, entry: &mut Collector) -> Result<()> {
        (0..self.rows).try_for_each(|row| {
            entry.start_list()?;
            array
                .read_exactly(self.columns, |words| entry.extend(words, self.integer_type))
                .with_context(|| format!("row {row}"))
        })
    }

    /// Sorts the values by their place in row order, which needs neither seeking nor much memory.
    fn read_by_column(
        &self,
        array: &mut Array,
        entry: &mut Collector,
        import: &Import,
    ) -> Result<()> {
        let mut sorter = Sorter::new(import.options.memory, import.temp_dir);
        let mut position = 0;
        array.read_exactly(self.rows * self.columns, |words| {
            words.iter().try_for_each(|&word| {
                let (row, column) = (position % self.rows, position / self.rows);
                position += 1;
                sorter.push([row * self.columns + column, word])
            })
        })?;
        let mut sorted = sorter.finish()?;
        while let Some([place, word]) = sorted.next()? {
            if place.is_multiple_of(self.columns) {
                entry.start_list()?;
            }
            entry.extend(&[word], self.integer_type)?;
        }
        Ok(())
    }
}

/// Lists become the rows of a two-dimensional array, so they must all be of one length.
pub fn write(entry: &Entry, integer_type: IntegerType, output: &mut Output) -> Result<()> {
    if !entry.is_lists() {
        write_header(integer_type, &[entry.len()], output)?;
        return raw::write(entry, integer_type, output);
    }
    const RAGGED: &str = "an array's rows are all of one length, and these lists are not";
    let (rows, values) = (entry.len(), entry.info().value_count());
    let columns = values.checked_div(rows).unwrap_or(0);
    ensure!(rows * columns == values, RAGGED);
    write_header(integer_type, &[rows, columns], output)?;
    let mut encoder = Encoder::new(entry, integer_type);
    entry.read_lists(0..rows, &mut |part| {
        ensure!(part.list_len == columns, RAGGED);
        encoder.write(part.words, output)
    })
}

fn write_header(integer_type: IntegerType, shape: &[u64], output: &mut Output) -> Result<()> {
    let width = types::width(integer_type);
    let order = if width == 1 { '|' } else { '<' };
    let sign = if integer_type.is_signed() { 'i' } else { 'u' };
    WriteOptions::new_header_only()
        .dtype(DType::Plain(format!("{order}{sign}{width}").parse()?))
        .shape(shape)
        .writer(output)
        .write_header_only()?;
    Ok(())
}
