//! Decides whether a matrix's values are stored, and in which type.

use anyhow::{Result, ensure};
use huffstore::IntegerType::{self, I64, U64};

use super::banner::{Field, Symmetry};
use crate::basics::graph::WEIGHTS;
use crate::basics::import::Import;
use crate::basics::text::TextTable;
use crate::basics::values::Role;

/// Above this, a real number may have been rounded to an `f64`, so its digits are not an exact
/// integer.
const MAX_EXACT_REAL: u128 = 1 << f64::MANTISSA_DIGITS;

/// What is known of a matrix's values so far.
///
/// An integer matrix's values are stored, or the file is refused. A real matrix's are stored if all
/// are whole, since counts are often written as reals, and are otherwise left out.
pub struct MatrixValues {
    field: Field,
    left_out: Option<&'static str>,
    may_have_commas: bool,
    least: i128,
    greatest: i128,
    /// A bound on any sum of repeated entries.
    total_magnitude: u128,
}

impl MatrixValues {
    const NOT_INTEGERS: &str = "its values are not integers";

    pub fn new(field: Field, symmetry: Symmetry, import: &Import) -> Result<Self> {
        let list_count = |role| import.destination.list_count(role);
        let left_out = match field {
            Field::Complex => Some(Self::NOT_INTEGERS),
            Field::Real if import.options.graph.undirected && symmetry != Symmetry::Symmetric => {
                Some("its real values may differ between the two directions of an edge")
            }
            Field::Real if list_count(Role::DATA)? != list_count(Role::Companion(WEIGHTS))? => {
                Some("the entry has no values for its own to follow")
            }
            _ => None,
        };
        Ok(Self {
            field,
            left_out,
            may_have_commas: import.options.text.decimal.is_some(),
            least: 0,
            greatest: 0,
            total_magnitude: 0,
        })
    }

    /// The current entry's value, or 0 if values are not kept.
    pub fn read(&mut self, table: &TextTable) -> Result<i128> {
        match self.field {
            Field::Integer => table.integer(2),
            Field::Real if self.left_out.is_none() => {
                // In a real number, a comma is as likely a decimal mark as a mark for thousands.
                let is_plain = self.may_have_commas || !table.row().cell(2).contains(&b',');
                Ok(self.real(table.integer(2).ok().filter(|_| is_plain)))
            }
            _ => Ok(0),
        }
    }

    /// The value of a real entry, given as an integer if it is `whole`; or 0 if values are not kept.
    pub fn real(&mut self, whole: Option<i128>) -> i128 {
        let exact = self.left_out.map_or_else(|| self.exact(whole), Err);
        self.left_out = exact.err();
        exact.unwrap_or(0)
    }

    fn exact(&mut self, whole: Option<i128>) -> Result<i128, &'static str> {
        let value = whole.ok_or(Self::NOT_INTEGERS)?;
        self.total_magnitude += value.unsigned_abs();
        if value.unsigned_abs() > MAX_EXACT_REAL || self.total_magnitude > i64::MAX as u128 / 2 {
            return Err("its real values are too large to be exact");
        }
        Ok(value)
    }

    pub fn word(&mut self, value: i128) -> Result<u64> {
        (self.least, self.greatest) = (self.least.min(value), self.greatest.max(value));
        ensure!(
            self.least >= 0 || self.least >= i64::MIN.into() && self.greatest <= i64::MAX.into(),
            "no 64-bit type holds both {value} and the values before it"
        );
        Ok(value as u64)
    }

    /// Says why the values are left out, if they are.
    pub fn note(&self) -> Option<String> {
        (self.left_out).map(|cause| format!("{cause}, so only their places are kept"))
    }

    /// `None` if no values are stored.
    pub fn integer_type(&self) -> Option<IntegerType> {
        let is_kept = self.field != Field::Pattern && self.left_out.is_none();
        is_kept.then_some(if self.greatest > i64::MAX.into() {
            U64
        } else {
            I64
        })
    }
}
