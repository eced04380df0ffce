//! The values that go with each edge, such as its weight.

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType::{I64, U64};
use huffstore::ValueType;

use super::relabel::IDS;
use crate::basics::text::{Notation, Scalar, number, quoted};
use crate::basics::values::types::{self, Word};
use crate::basics::values::{Role, Shown};

/// The most values that an edge can have.
pub const MAX_VALUES: usize = 8;

pub(super) const OTHER_COLUMNS: &str = "its edges do not have the same values as those of the \
     inputs before it; pass --columns with those that all have";

/// One value of every edge, which becomes an entry.
#[derive(Clone)]
pub struct ValueColumn {
    /// What the input calls it.
    pub name: Option<String>,
    /// The type of its values that are [`Kind::Usual`].
    usual_type: ValueType,
    widest: Kind,
}

#[derive(Clone, Copy, Default)]
pub struct EdgeValue {
    pub(super) word: u64,
    pub(super) kind: Kind,
}

/// How to read a value's word. The type of a text's column is not known until all of it is read, so
/// each value says what it was parsed as.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    #[default]
    Usual,
    PastI64,
    Float,
}

impl Kind {
    pub const BITS: usize = 2;

    /// The kind whose number is in the low bits of `bits`.
    pub fn of(bits: u64) -> Self {
        match bits % (1 << Self::BITS) {
            0 => Self::Usual,
            1 => Self::PastI64,
            _ => Self::Float,
        }
    }
}

impl EdgeValue {
    /// A value of the type that its column states.
    #[inline]
    pub fn stated(word: u64) -> Self {
        let kind = Kind::Usual;
        Self { word, kind }
    }

    /// The value as a temporary file keeps it.
    pub(super) fn to_record(self) -> [u64; 2] {
        [self.word, self.kind as u64]
    }

    pub(super) fn of_record([word, kind]: [u64; 2]) -> Self {
        let kind = Kind::of(kind);
        Self { word, kind }
    }

    /// An integer of a text, which fits `i64` or `u64`.
    #[inline]
    pub fn integer(value: i128) -> Self {
        let kind = i64::try_from(value).map_or(Kind::PastI64, |_| Kind::Usual);
        let word = value as u64;
        Self { word, kind }
    }

    #[inline]
    pub fn float(value: f64) -> Self {
        let (word, kind) = (value.to_word(), Kind::Float);
        Self { word, kind }
    }

    /// The number in a cell of a text.
    #[inline]
    pub fn parse(cell: &[u8], notation: Notation) -> Result<Self> {
        Ok(match notation.parse(cell).map_err(|flaw| flaw.of(cell))? {
            Scalar::Integer(integer) => Self::integer(integer),
            // Such a number stays the same if the column turns out to hold floats.
            Scalar::Whole(integer, float)
                if integer.abs() <= 1 << f64::MANTISSA_DIGITS
                    && (integer < 0) == float.is_sign_negative() =>
            {
                Self::integer(integer)
            }
            Scalar::Whole(_, float) | Scalar::Float(float) => Self::float(float),
            Scalar::Other(..) => bail!("{} is not a number", quoted(cell)),
        })
    }

    /// The boolean or the time in a cell of a column whose first rows have shown its type.
    pub fn parse_as(cell: &[u8], of: ValueType) -> Result<Self> {
        let literal = number::parse_literal(cell)
            .filter(|(_, own)| own.time_unit().is_some() == of.time_unit().is_some());
        let word = literal.and_then(|(word, own)| types::convert(word, own, of));
        word.map(Self::stated).with_context(|| {
            format!(
                "{} does not fit {of}, the type of the first rows",
                quoted(cell)
            )
        })
    }

    /// The nearest float to a number of a text.
    pub fn rounded(self) -> Self {
        match self.kind {
            Kind::Float => self,
            kind => Self::float(types::value_of(self.word, kind == Kind::Usual) as f64),
        }
    }

    /// The opposite of an integer or a float.
    pub fn negated(self) -> Result<Self> {
        let word = match (self.kind, self.word.cast_signed().checked_neg()) {
            (Kind::Float, _) => (-f64::from_word(self.word)).to_word(),
            (Kind::Usual, Some(negated)) => negated.to_word(),
            _ => bail!("the opposite of its value does not fit i64"),
        };
        Ok(Self { word, ..self })
    }
}

impl ValueColumn {
    /// For [stated](EdgeValue::stated) values.
    pub fn of_type(name: Option<&str>, usual_type: ValueType) -> Self {
        Self {
            name: name.map(str::to_owned),
            usual_type,
            widest: Kind::Usual,
        }
    }

    /// For the numbers of a text, which become the first of `i64`, `u64` and `f64` that suits all.
    pub fn of_numbers(name: Option<&str>) -> Self {
        Self::of_type(name, I64.into())
    }

    /// For complex numbers, whose two parts are each of the type `of`.
    pub fn of_complex(of: ValueType) -> Vec<Self> {
        Vec::from(["real", "imag"].map(|name| Self::of_type(Some(name), of)))
    }

    #[inline]
    pub(super) fn admit(&mut self, value: EdgeValue) {
        self.widest = self.widest.max(value.kind);
    }

    /// The type that holds all values so far.
    #[inline]
    pub(super) fn value_type(&self) -> ValueType {
        self.type_of(self.widest)
    }

    /// The word of `value` in the column's type.
    #[inline]
    pub(super) fn word_of(&self, value: EdgeValue) -> Result<u64> {
        let (from, to) = (self.type_of(value.kind), self.value_type());
        types::convert(value.word, from, to).with_context(|| {
            let value = Shown(value.word, from);
            format!("the value {value} does not fit {to}, which the other values need")
        })
    }

    #[inline]
    fn type_of(&self, kind: Kind) -> ValueType {
        match kind {
            Kind::Usual => self.usual_type,
            Kind::PastI64 => U64.into(),
            Kind::Float => ValueType::F64,
        }
    }
}

/// The name of the entry for each of `columns`.
pub(super) fn entry_names(columns: &[ValueColumn]) -> impl Iterator<Item = String> {
    let is_free = |name: &str| {
        let namesakes = (columns.iter()).filter(|column| column.name.as_deref() == Some(name));
        namesakes.count() == 1 && ![Role::DEFAULT_NAME, IDS].contains(&name)
    };
    let name = move |(column, number): (&ValueColumn, usize)| match &column.name {
        _ if columns.len() == 1 => "values".to_owned(),
        Some(name) if is_free(name) => name.clone(),
        _ => format!("values-{number}"),
    };
    columns.iter().zip(1..).map(name)
}

/// Refuses an input whose columns are not those of the `earlier` ones. It need not name them again.
pub(super) fn ensure_same_columns(earlier: &[ValueColumn], own: &[ValueColumn]) -> Result<()> {
    let agree = |(a, b): (&ValueColumn, &ValueColumn)| {
        a.usual_type == b.usual_type && (b.name.is_none() || a.name == b.name)
    };
    ensure!(
        earlier.len() == own.len() && earlier.iter().zip(own).all(agree),
        OTHER_COLUMNS
    );
    Ok(())
}
