//! A bare little-endian array.

use anyhow::{Result, ensure};
use huffstore::ValueType;

use super::definition::{Flag, Format, FormatReader};
use super::foreign;
use crate::basics::array::{ArrayReader, ArrayWriter};
use crate::basics::failure::usage;
use crate::basics::import::{Import, ReadOptions};
use crate::basics::input::{FileName, Input};
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::values::{Role, Typing, types};

pub static FORMAT: Format = Format {
    extensions: &[
        "bin", "u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64",
    ],
    is_headerless: true,
    flags: &[Flag::InputType, Flag::OutputType],
    writer: Some(|export| {
        export.write_file(|entry, output| write(entry, export.value_type, output))
    }),
    ..Format::new(
        "raw",
        "A little-endian array (.u8 to .i64, .f32, .f64, or .bin with --type)",
        FormatReader::Bytes(read),
    )
};

fn read(mut input: Input, import: &Import) -> Result<()> {
    if let Some(what) = foreign::describe_extension(&import.name.extension) {
        ensure!(
            import.is_format_given,
            "by its name it is {what}; or to store its bytes as they are, pass --format raw"
        );
    }
    let value_type = input_type(import.name, import.options).ok_or_else(|| {
        usage("a raw array does not say its type; pass --type with the one that it was written in")
    })?;
    ensure!(
        import.is_format_given || types::width(value_type) == 1 || !is_decimal_text(&mut input)?,
        "it holds lines of decimal numbers, not an array of {value_type}; \
         pass --format text, or --format text-lists if a line has several"
    );
    let typing = Typing::Declared(value_type);
    let mut entry = import.destination.sequence(Role::DATA, typing)?;
    let mut array = ArrayReader::new(input, value_type);
    while let words @ [_, ..] = array.next_words(u64::MAX)? {
        entry.extend(words, value_type)?;
    }
    entry.finish()
}

/// The type that the array was written in, as the flags or the extension give it.
pub fn input_type(name: &FileName, options: &ReadOptions) -> Option<ValueType> {
    let named = types::named(&name.extension);
    options.input_type.or(named).or(options.value_type)
}

/// Whether `input` starts with lines of decimal numbers. A `u16` array could have a digit in every
/// low byte and a line end in every high byte, so digits must occur at both even and odd offsets.
fn is_decimal_text(input: &mut Input) -> Result<bool> {
    let start = input.peek(1 << 12)?;
    let has_digit = |offset| start.iter().skip(offset).step_by(2).any(u8::is_ascii_digit);
    Ok(start
        .iter()
        .all(|byte| b"0123456789-.,+e \t\r\n".contains(byte))
        && start.iter().filter(|&&byte| byte == b'\n').count() > 1
        && has_digit(0)
        && has_digit(1))
}

pub fn write(entry: &EntryReader, value_type: ValueType, output: &mut Output) -> Result<()> {
    let mut encoder = ArrayWriter::new(entry, value_type);
    entry.read_values(0..entry.len(), &mut |words| encoder.write(words, output))
}
