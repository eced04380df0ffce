//! Decides an input's format, and refuses to guess where two would read it differently.
//!
//! A signature in the content comes first, then `--format`, the extension and the look of the text.

use anyhow::{Result, bail, ensure};

use super::{
    Format, ciff, csv, edges, foreign, lists, llmc, mtx, npy, pisa, raw, text, text_lists,
};
use crate::import::Import;
use crate::input::signature::is_matrix_market;
use crate::input::{Input, Signature};
use crate::text::{Dialect, Head, Lines, Row, Sample, Separator, is_binary, number};

/// An input, with the function that reads its format.
pub enum Source {
    Bytes(fn(Input, &Import) -> Result<()>, Input),
    Text(fn(Lines, &Import) -> Result<()>, Lines),
}

pub fn identify(mut input: Input, import: &Import) -> Result<(Format, Source)> {
    let format = match signed_format(&mut input, import)?.or(claimed_format(import)) {
        Some(format) => Some(format),
        None => bare_array(&mut input, import)?,
    };
    if format == Some(Format::Bvgraph) && import.name.sibling("properties").is_none() {
        ensure!(
            !foreign::starts_as_metis(input.peek(1 << 16)?),
            "it is text that starts as a METIS graph does, a format that is not read"
        );
    }
    let bytes = |format, read, input| Ok((format, Source::Bytes(read, input)));
    match format {
        Some(format @ Format::Raw) => return bytes(format, raw::read, input),
        Some(format @ Format::Lists) => return bytes(format, lists::read, input),
        Some(format @ Format::Npy) => return bytes(format, npy::read, input),
        Some(format @ Format::Llmc) => return bytes(format, llmc::read, input),
        Some(format @ Format::Pisa) => return bytes(format, pisa::read, input),
        Some(format @ Format::Ciff) => return bytes(format, ciff::read, input),
        #[cfg(feature = "bvgraph")]
        Some(format @ Format::Bvgraph) => return bytes(format, super::bvgraph::read, input),
        #[cfg(not(feature = "bvgraph"))]
        Some(Format::Bvgraph) => {
            bail!("this build cannot read bvgraph; install huffstore with --features bvgraph")
        }
        _ => {}
    }
    let mut lines = Lines::open(input, &import.options.text)?;
    let format = text_format(format, &mut lines, import)?;
    let read = match format {
        Format::TextLists => text_lists::read,
        Format::Csv => csv::read,
        Format::Edges => edges::read,
        Format::Mtx => mtx::read,
        _ => text::read,
    };
    Ok((format, Source::Text(read, lines)))
}

/// The format that the flags or the extension give.
fn claimed_format(import: &Import) -> Option<Format> {
    let options = import.options;
    let named = Format::of_extension(&import.name.extension);
    options
        .format
        .or(named)
        .or(options.input_type.map(|_| Format::Raw))
}

/// The format that the input's signature gives. Only `--format raw` reads past one.
fn signed_format(input: &mut Input, import: &Import) -> Result<Option<Format>> {
    use Format::{Csv, Edges, Text, TextLists};
    let asked = import.options.format;
    if asked == Some(Format::Raw) {
        return Ok(None);
    }
    let format = match (Signature::of(input)?, claimed_format(import)) {
        (Some(Signature::Foreign(what)), claimed) => {
            let is_raw = matches!(claimed, None | Some(Format::Raw));
            let is_bytes = raw::input_type(import).is_some_and(|of| of.bits() == 8);
            let advice = match is_raw && is_bytes {
                true => "; or to store its bytes as they are, pass --format raw",
                false => "",
            };
            bail!("it is {what}{advice}")
        }
        (Some(Signature::Npy), _) => Format::Npy,
        (Some(Signature::Llmc), _) => Format::Llmc,
        // Text is judged once it is decoded, and below the lines that the user skips.
        (None, _) | (_, None | Some(Csv | Edges | Text | TextLists)) => return Ok(None),
        (Some(Signature::MatrixMarket), _) => Format::Mtx,
    };
    overrule(format, import).map(Some)
}

/// Puts the format that the content shows in place of the extension's, and refuses another flag.
fn overrule(format: Format, import: &Import) -> Result<Format> {
    if let Some(asked) = import.options.format.filter(|&asked| asked != format) {
        bail!("its header is that of {format}, which --format {asked} does not read");
    }
    Ok(format)
}

/// `Raw` for an input of no known name or signature that is not text.
fn bare_array(input: &mut Input, import: &Import) -> Result<Option<Format>> {
    let options = import.options;
    let is_said_to_be_text = import.name.extension == "txt"
        || options.column.is_some()
        || options.columns.is_some()
        || options.text.encoding.is_some();
    if is_said_to_be_text || !is_binary(input)? {
        return Ok(None);
    }
    ensure!(
        options.integer_type.is_some(),
        "it is not text, and its name gives no format; \
         pass --format, or for a raw array --type with the type that it was written in"
    );
    Ok(Some(Format::Raw))
}

/// The format of a text, given the one that is `claimed` for it.
fn text_format(claimed: Option<Format>, lines: &mut Lines, import: &Import) -> Result<Format> {
    let options = import.options;
    if is_matrix_market(lines.peek()?) {
        let would_misread_size = match claimed {
            Some(Format::Csv) => options.format.is_none() && options.column.is_none(),
            other => other == Some(Format::Edges),
        };
        if claimed.is_none() || would_misread_size && mtx::has_size_line(lines)? {
            return overrule(Format::Mtx, import);
        }
    }
    let is_table = matches!(claimed, None | Some(Format::Csv));
    if is_table && options.column.is_some() {
        return Ok(Format::Csv);
    }
    if options.columns.is_some() && options.format.is_none() && is_table {
        return Ok(Format::Edges);
    }
    if options.columns.is_none() {
        foreign::refuse(lines, &import.name.extension, options.format)?;
    }
    if let Some(asked) = options.format {
        return Ok(asked);
    }
    let declared = edges::Declared::in_comments(&lines.opening_comments()?);
    if is_table && (declared.is_edge_list || options.graph.any()) {
        return Ok(Format::Edges);
    }
    claimed.map_or_else(|| format_of_sample(lines, import), Ok)
}

fn format_of_sample(lines: &mut Lines, import: &Import) -> Result<Format> {
    let whole_lines = Sample::take(lines, Separator::None, Dialect::Numbers)?;
    let separator = import.options.text.separator;
    if separator == Some(Separator::None) || whole_lines.is_one_column_of_numbers() {
        return Ok(Format::Text);
    }
    let sample = match separator {
        Some(separator) => Sample::take(lines, separator, Dialect::Numbers)?,
        None => Sample::detect(lines, Dialect::Numbers)?,
    };
    let rows = &sample.rows[Head::find(&sample).0.len()..];
    let mut fitting = formats_of_rows(rows);
    let is_number = |row: &Row| number::is_number(row.cell(0));
    if !fitting.contains(&Format::Text) && whole_lines.rows.iter().any(is_number) {
        fitting.extend((fitting != [Format::TextLists]).then_some(Format::Text));
    }
    let first = match fitting[..] {
        [] => return Ok(Format::Csv),
        [only] => return Ok(only),
        [first, ..] => first,
    };
    // A format that nearly fits is reason enough to ask, but only one that fits is worth advising.
    let values = &whole_lines.rows[Head::find(&whole_lines).0.len()..];
    let advice = fitting.iter().filter_map(|format| match format {
        Format::Text if values.iter().all(is_number) => {
            Some("--format text if each line is one number")
        }
        Format::Edges if edges::could_be_edges(rows) => {
            Some("--format edges if each line is an edge")
        }
        Format::TextLists => Some("--format text-lists if each line is a list"),
        Format::Csv => Some("--format csv to read one column"),
        _ => None,
    });
    let advice: Vec<_> = advice.collect();
    if advice.is_empty() {
        return Ok(first);
    }
    bail!(
        "its content does not settle its format; pass {}",
        advice.join(", or ")
    )
}

/// The formats that could have these rows of values.
fn formats_of_rows(rows: &[Row]) -> Vec<Format> {
    let lengths = || rows.iter().map(Row::used_len);
    if lengths().filter(|&length| length > 1).count() * 2 < rows.len().max(1) {
        let is_text = lengths().all(|length| length <= 1) || !rows.iter().all(is_list);
        return [Format::Text, Format::TextLists][..if is_text { 1 } else { 2 }].to_vec();
    }
    let starts_as_edge = |row: &Row| (0..2).all(|at| number::parse(row.cell(at), None).is_ok());
    let fits = [
        (Format::Edges, rows.iter().all(starts_as_edge)),
        (Format::TextLists, rows.iter().all(is_list)),
        (Format::Csv, lengths().min() == lengths().max()),
    ];
    let fitting = fits.into_iter().filter(|&(_, fits)| fits);
    fitting.map(|(format, _)| format).collect()
}

fn is_list(row: &Row) -> bool {
    row.cells()
        .take(row.used_len())
        .all(number::is_meant_as_value)
}
