//! The header of a `.npy` file: a Python dictionary that gives the array's type, layout and shape.
//!
//! It is parsed here because the `npyz` crate refuses some headers that NumPy loads, such as
//! Python 2's, and recurses and multiplies without a bound on others.

use anyhow::{Context, Result, bail, ensure};
use huffstore::{IntegerType, ValueType};

use crate::basics::array::ArrayReader;
use crate::basics::input::Input;
use crate::basics::text::quoted;
use crate::basics::values::types::{self, Word};

pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy's own default limit.
const MAX_HEADER_BYTES: usize = 10_000;

/// NumPy's other names for the types of 1, 2, 4 and 8 bytes. Those for a C `long` are left out,
/// since its size depends on the machine that wrote the file.
const TYPE_ALIASES: [(&str, &str); 13] = [
    ("?", "b1"),
    ("bool", "b1"),
    ("b", "i1"),
    ("B", "u1"),
    ("h", "i2"),
    ("H", "u2"),
    ("i", "i4"),
    ("I", "u4"),
    ("q", "i8"),
    ("Q", "u8"),
    ("e", "f2"),
    ("f", "f4"),
    ("d", "f8"),
];
/// The kinds of element that have a name as well as a letter.
const KIND_NAMES: [(&str, char); 5] = [
    ("int", 'i'),
    ("uint", 'u'),
    ("float", 'f'),
    ("datetime", 'M'),
    ("timedelta", 'm'),
];

/// An array that is sound, but of a type that a store cannot hold.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NotIntegers(String);

pub struct NpyHeader {
    pub element: Element,
    pub is_fortran_order: bool,
    pub shape: Vec<u64>,
}

impl NpyHeader {
    pub fn read(input: &mut Input) -> Result<Self> {
        let (start, length) = match input.peek(12)?.strip_prefix(NPY_MAGIC) {
            Some(&[1, _, low, high, ..]) => (10, u16::from_le_bytes([low, high]).into()),
            Some(&[2 | 3, _, a, b, c, d]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
            Some(&[version @ (0 | 4..), ..]) => bail!("version {version} of .npy is not known"),
            _ => bail!("its header is cut off"),
        };
        ensure!(
            length <= MAX_HEADER_BYTES,
            "its header claims {length} bytes, and the limit is {MAX_HEADER_BYTES}"
        );
        let bytes = input.next_bytes(start + length)?;
        ensure!(bytes.len() == start + length, "its header is cut off");
        Self::parse(&mut Scanner(&String::from_utf8_lossy(&bytes[start..])))
    }

    fn parse(scanner: &mut Scanner) -> Result<Self> {
        const MALFORMED: &str = "its header is malformed";
        let (mut element, mut is_fortran_order, mut shape) = (None, None, None);
        ensure!(scanner.take("{"), MALFORMED);
        while !scanner.take("}") {
            let key = scanner.string().filter(|_| scanner.take(":"));
            match key.context(MALFORMED)? {
                "descr" if scanner.take("[") => {
                    bail!(NotIntegers(
                        "it is a structured array; save one field of it".to_owned()
                    ))
                }
                "descr" => element = Some(Element::parse(scanner.string().context(MALFORMED)?)?),
                "fortran_order" => is_fortran_order = scanner.boolean(),
                "shape" => shape = Some(scanner.shape().context("its shape is malformed")?),
                _ => bail!(MALFORMED),
            }
            scanner.take(",");
        }
        Ok(Self {
            element: element.context(MALFORMED)?,
            is_fortran_order: is_fortran_order.context(MALFORMED)?,
            shape: shape.context(MALFORMED)?,
        })
    }

    /// The number of elements.
    pub fn len(&self) -> u64 {
        self.shape.iter().product()
    }

    /// A reader of the values that follow this header in `input`, as words of the element's value type.
    pub fn values(&self, input: Input) -> Result<ArrayReader> {
        let array = match (self.element.value_type()?, self.element.bytes) {
            (ValueType::F32, 2) => ArrayReader::new(input, IntegerType::U16).mapped(widen_float16),
            (of, _) => ArrayReader::new(input, of),
        };
        Ok(array
            .big_endian(self.element.is_big_endian)
            .of_len(self.len()))
    }
}

/// The word of the `f32` that equals the `float16` with these bits.
fn widen_float16(bits: u64) -> u64 {
    let (sign, magnitude) = ((bits as u32 & 0x8000) << 16, (bits as u32 & 0x7fff) << 13);
    let magnitude = match bits & 0x7c00 {
        0x7c00 => magnitude | f32::INFINITY.to_bits(),
        // The exponents' biases differ by 112.
        _ => (f32::from_bits(magnitude) * (1u128 << 112) as f32).to_bits(),
    };
    f32::from_bits(sign | magnitude).to_word()
}

/// Refuses bytes after an array. Reading to the end also has any checksum of the input checked.
pub fn ensure_nothing_follows(mut rest: Input) -> Result<()> {
    ensure!(
        rest.is_at_end()?,
        "more follows the array that its header describes"
    );
    Ok(())
}

/// The unread text of a header.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    /// Skips `token` if it comes next, and returns whether it did.
    fn take(&mut self, token: &str) -> bool {
        let rest = self.0.trim_start().strip_prefix(token);
        rest.inspect(|rest| self.0 = rest).is_some()
    }

    fn string(&mut self) -> Option<&'a str> {
        // Python 2 writes `u` before a Unicode string.
        self.take("u");
        let quote = ["'", "\""].into_iter().find(|quote| self.take(quote))?;
        let (text, rest) = self.0.split_once(quote)?;
        self.0 = rest;
        Some(text)
    }

    fn boolean(&mut self) -> Option<bool> {
        let mut words = [("True", true), ("False", false)].into_iter();
        words.find_map(|(word, value)| self.take(word).then_some(value))
    }

    /// Reads a tuple of sizes. `None` if it is malformed or their product would overflow.
    fn shape(&mut self) -> Option<Vec<u64>> {
        /// NumPy's own limit.
        const MAX_DIMENSIONS: usize = 64;
        let mut brackets = [("(", ")"), ("[", "]")].into_iter();
        let (_, close) = brackets.find(|(open, _)| self.take(open))?;
        let (sizes, rest) = self.0.split_once(close)?;
        self.0 = rest;
        // Python 2 ends a long integer with `L`.
        let parse = |size: &str| size.trim().trim_end_matches('L').parse().ok();
        let shape: Vec<u64> = sizes
            .trim()
            .split_terminator(',')
            .map(parse)
            .collect::<Option<_>>()?;
        shape
            .iter()
            .try_fold(1u64, |count, &size| count.checked_mul(size.max(1)))?;
        (shape.len() <= MAX_DIMENSIONS).then_some(shape)
    }
}

/// The type of an array's elements, from a description such as `<i8` or `>M8[s]`.
#[derive(Clone)]
pub struct Element {
    pub description: String,
    /// NumPy's letter for the kind of element, such as `i` or `M`.
    pub kind: char,
    pub bytes: u64,
    pub is_big_endian: bool,
}

impl Element {
    fn parse(description: &str) -> Result<Self> {
        let code = description.trim_start_matches(['<', '>', '|', '=']);
        let code = code.split_once('[').map_or(code, |(code, _unit)| code);
        let alias = TYPE_ALIASES.iter().find(|&&(alias, _)| alias == code);
        let code = alias.map_or(code, |&(_, code)| code);
        let name = code.trim_end_matches(|character: char| character.is_ascii_digit());
        let size = code[name.len()..].parse::<u32>().ok().map(u64::from);
        let named_kind = KIND_NAMES.iter().find(|&&(known, _)| known == name);
        let (kind, bytes) = match (named_kind, name.parse(), size) {
            (Some(&(_, kind)), _, Some(bits)) if bits % 8 == 0 => (kind, bits / 8),
            (_, Ok('O'), _) => bail!(NotIntegers(
                "it holds Python objects; convert it with astype".to_owned()
            )),
            (_, Ok('U'), Some(characters)) => ('U', 4 * characters),
            (_, Ok(kind), Some(bytes)) => (kind, bytes),
            _ => bail!("its dtype {} is not known", quoted(description.as_bytes())),
        };
        Ok(Self {
            description: description.to_owned(),
            kind,
            bytes,
            is_big_endian: description.starts_with('>'),
        })
    }

    /// The type that holds its values exactly.
    pub fn value_type(&self) -> Result<ValueType> {
        let (bits, dtype) = (self.bytes * 8, &self.description);
        let unit = dtype.find('[').map_or("", |start| &dtype[start..]);
        let name = match (self.kind, bits) {
            ('b', 8) => "bool".to_owned(),
            ('f', 16) => "f32".to_owned(),
            ('M', 64) => format!("datetime64{unit}"),
            ('m', 64) => format!("timedelta64{unit}"),
            ('i' | 'u' | 'f', _) => format!("{}{bits}", self.kind),
            ('c', _) => "complex numbers".to_owned(),
            _ => "strings or bytes".to_owned(),
        };
        types::named(&name).with_context(|| {
            NotIntegers(format!(
                "it holds {name}, of dtype {dtype}, which a store cannot; convert it with astype"
            ))
        })
    }

    /// The type of an array that must hold plain integers, such as node ids.
    pub fn integer_type(&self) -> Result<IntegerType> {
        match self.value_type()? {
            ValueType::Integer(of) => Ok(of),
            other => bail!(NotIntegers(format!(
                "it holds {other} values, not integers; convert it with astype"
            ))),
        }
    }
}
