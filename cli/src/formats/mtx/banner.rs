//! The first line of a Matrix Market file, which gives the kind of its values and its symmetry.

use anyhow::{Result, bail};

use crate::basics::text::{Lines, quoted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Pattern,
    Integer,
    Real,
    Complex,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

/// SciPy takes the banner with one percent sign as well as with two.
pub fn is_matrix_market(start: &[u8]) -> bool {
    const NAME: &[u8] = b"matrixmarket";
    let ([b'%', b'%', rest @ ..] | [b'%', rest @ ..]) = start.trim_ascii_start() else {
        return false;
    };
    let name = rest.get(..NAME.len());
    name.is_some_and(|name| name.eq_ignore_ascii_case(NAME))
}

pub fn read_banner(lines: &mut Lines) -> Result<(Field, Symmetry)> {
    let (line, text) = loop {
        match lines.next()? {
            Some((_, text)) if text.trim_ascii().is_empty() => {}
            Some((line, text)) => break (line, text.to_vec()),
            None => bail!("it is empty, where a %%MatrixMarket banner is expected"),
        }
    };
    let banner = String::from_utf8_lossy(&text).to_lowercase();
    let words: Vec<_> = banner.split_whitespace().collect();
    let (field, symmetry) = match words.get(1..).filter(|_| is_matrix_market(&text)) {
        Some(&["matrix", "coordinate", field, symmetry, ..]) => (field, symmetry),
        Some(["matrix", "array", ..]) => {
            bail!("line {line}: it is a dense array, and only the coordinate layout is read")
        }
        _ => bail!(
            "line {line}: {} is not the banner \"%%MatrixMarket matrix coordinate FIELD SYMMETRY\"",
            quoted(&text)
        ),
    };
    let field = match field {
        "pattern" => Field::Pattern,
        "integer" | "unsigned-integer" => Field::Integer,
        "real" | "double" => Field::Real,
        "complex" => Field::Complex,
        _ => bail!("line {line}: \"{field}\" is not pattern, integer, real or complex"),
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "hermitian" if field == Field::Complex => Symmetry::Hermitian,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        _ => bail!(
            "line {line}: \"{symmetry}\" is not general, symmetric, skew-symmetric or hermitian"
        ),
    };
    Ok((field, symmetry))
}
