//! Makes one value of those of an edge that is given more than once.

use anyhow::{Context, Result, bail};
use huffstore::ValueType;

use crate::basics::import::Repeats;
use crate::basics::values::Shown;
use crate::basics::values::time::NOT_A_TIME;
use crate::basics::values::types::{self, Word};

/// The word for an edge that had the value `held`, and is given again with `new`. Without a `rule`
/// the two must be equal.
pub fn joined(held: u64, new: u64, of: ValueType, rule: Option<Repeats>) -> Result<u64> {
    let float = |word| types::float_of(word, of);
    let integer = |word| types::value_of(word, of.integer_type().is_signed());
    let is_less = |a, b| match of.is_float() {
        true => float(a) < float(b),
        false => integer(a) < integer(b),
    };
    let is_missing = |word: u64| match of.is_float() {
        true => float(word).is_nan(),
        false => of.time_unit().is_some() && word.cast_signed() == NOT_A_TIME,
    };
    Ok(match (rule, of) {
        (None, _) if held != new => bail!(
            "it has the values {} and {}; pass --repeats with sum, min, max, first or last \
             (of an edge list, --columns S,T keeps only the nodes)",
            Shown(held, of),
            Shown(new, of)
        ),
        (Some(Repeats::Sum), ValueType::DateTime(_) | ValueType::UtcDateTime(_)) => bail!(
            "its dates have no sum; pass another rule to --repeats, or leave them out with --columns"
        ),
        // As in NumPy, a NaN or NaT makes the result one, wherever among the values it comes.
        (Some(Repeats::Sum | Repeats::Min | Repeats::Max), _) if is_missing(held) => held,
        (Some(Repeats::Sum | Repeats::Min | Repeats::Max), _) if is_missing(new) => new,
        (Some(Repeats::Sum), ValueType::Bool) => held | new,
        (Some(Repeats::Sum), ValueType::F32) => ((float(held) + float(new)) as f32).to_word(),
        (Some(Repeats::Sum), ValueType::F64) => (float(held) + float(new)).to_word(),
        (Some(Repeats::Sum), _) => {
            let sum = integer(held) + integer(new);
            let fits = types::range(of.integer_type()).contains(&sum);
            fits.then_some(sum as u64)
                .with_context(|| format!("its values sum to {sum}, which does not fit {of}"))?
        }
        (Some(Repeats::Min), _) if is_less(new, held) => new,
        (Some(Repeats::Max), _) if is_less(held, new) => new,
        (Some(Repeats::Last), _) => new,
        _ => held,
    })
}
