//! Decides an input's format.
//!
//! A signature in the content comes first, then `--format`, the extension and the look of the text.

use anyhow::{Result, bail, ensure};

use super::plain_text::format_of_rows;
use crate::basics::failure::usage;
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::input::archive::is_zip;
use crate::basics::text::{Lines, is_binary};
use crate::basics::values::types;
use crate::formats::{
    self, Format, FormatReader, SIGNATURE_BYTES, bvgraph, csv, edges, foreign, megatron, metis,
    npz, raw,
};

const NO_GRAPH: &str = "--columns and --rows give the nodes of edges, and a graph needs --format edges; \
     for the columns of a table, pass --column with each";

/// A format's reader, bound to the input that it will read.
pub type BoundReader = Box<dyn FnOnce(&Import) -> Result<()>>;

/// Finds the format of `input`. The user may have `asked` for one with `--format`.
pub fn identify(
    mut input: Input,
    asked: Option<&'static Format>,
    import: &Import,
) -> Result<(&'static Format, BoundReader)> {
    let claimed = asked
        .map_or_else(|| format_by_name(import), |asked| Ok(Some(asked)))?
        .or(import.options.input_type.map(|_| &raw::FORMAT));
    let mut format = match format_by_signature(&mut input, asked, claimed, import)?.or(claimed) {
        Some(format) => Some(as_edges_if_asked(format, asked, import)?),
        None => bare_array(&mut input, import)?,
    };
    // The extension `.graph` is both WebGraph's and that of METIS.
    if format == Some(&bvgraph::FORMAT)
        && asked.is_none()
        && !is_binary(&mut input)?
        && input.peek(1 << 16)?.iter().any(u8::is_ascii_digit)
        && import.sibling("properties")?.is_none()
    {
        format = Some(&metis::FORMAT);
    }
    match format.map(|format| (format, format.reader)) {
        Some((format, FormatReader::Bytes(read))) => {
            Ok((format, Box::new(move |import| read(input, import))))
        }
        Some((format, FormatReader::NotBuilt)) => {
            bail!("this build cannot read {format}; install huffstore with --features {format}")
        }
        Some((_, FormatReader::Text(_))) | None => {
            let mut lines = Lines::open(input, import.options.text)?;
            let format = text_format(&mut lines, asked, format, import)?;
            let FormatReader::Text(read) = format.reader else {
                unreachable!("only text formats are considered for a text");
            };
            Ok((format, Box::new(move |import| read(lines, import))))
        }
    }
}

/// The format that the input's extension gives, or the file beside it.
fn format_by_name(import: &Import) -> Result<Option<&'static Format>> {
    for &format in formats::ALL {
        if (format.claims)(import)? {
            return Ok(Some(format));
        }
    }
    // Many programs call their files `.idx`, so Megatron's goes by its signature.
    let named = formats::of_extension(&import.name.extension);
    Ok(named.filter(|&format| format != &megatron::FORMAT))
}

/// The format that the input's signature gives, whatever the flags or the extension have `claimed`.
/// Only `--format raw` ignores a signature.
fn format_by_signature(
    input: &mut Input,
    asked: Option<&Format>,
    claimed: Option<&Format>,
    import: &Import,
) -> Result<Option<&'static Format>> {
    if asked == Some(&raw::FORMAT) {
        return Ok(None);
    }
    let is_typed_array =
        import.options.input_type.is_some() || types::named(&import.name.extension).is_some();
    // A file of any format may be called `.bin`, so `raw` is no evidence against a signature.
    let may_start_anyhow = claimed.is_some_and(|of| of.is_headerless && of != &raw::FORMAT);
    let start = input.peek(SIGNATURE_BYTES)?;
    match formats::find(|format| format.has_signature_in(start)) {
        // Text is judged later, once it is decoded and the lines that the user skips are gone.
        Some(format) if format.is_text() && claimed.is_none_or(Format::is_text) => Ok(None),
        Some(format) if format.as_edges.is_some() && asked == Some(&edges::FORMAT) => {
            Ok(Some(format))
        }
        Some(format) if format.has_weak_signature && may_start_anyhow => Ok(None),
        Some(format) if format.has_weak_signature && asked.is_none() && is_typed_array => bail!(
            "it has the header of {format}, and is said to be an array; \
             pass --format {format} or --format raw"
        ),
        Some(format) if matches!(format.reader, FormatReader::NotBuilt) => Ok(Some(format)),
        Some(format) => unless_another_is_asked(format, asked).map(Some),
        None if claimed == Some(&npz::FORMAT) && is_zip(start) => Ok(None),
        None => refuse_foreign(start, claimed, import).map(|()| None),
    }
}

/// Takes an array or a table for a list of edges, if the flags say that it is one.
fn as_edges_if_asked(
    format: &'static Format,
    asked: Option<&Format>,
    import: &Import,
) -> Result<&'static Format> {
    let Some(as_edges) = format.as_edges else {
        return Ok(format);
    };
    let has_ends = import.options.columns.is_some() || import.options.rows.is_some();
    let is_asked = asked == Some(&edges::FORMAT) || has_ends && import.options.graph.any();
    ensure!(is_asked || !has_ends, usage(NO_GRAPH));
    Ok(if is_asked { as_edges } else { format })
}

fn refuse_foreign(start: &[u8], claimed: Option<&Format>, import: &Import) -> Result<()> {
    let Some(what) = foreign::describe_binary(start) else {
        return Ok(());
    };
    let is_raw = claimed.is_none_or(|claimed| claimed == &raw::FORMAT);
    if is_raw && raw::input_type(import.name, import.options).is_some() {
        bail!("it is {what}; or to store its bytes as they are, pass --format raw");
    }
    bail!("it is {what}")
}

/// A signature overrules an extension in silence, but to contradict `--format` is an error.
fn unless_another_is_asked(
    format: &'static Format,
    asked: Option<&Format>,
) -> Result<&'static Format> {
    if let Some(asked) = asked.filter(|&asked| asked != format) {
        let advice = if format.is_text() {
            "; --skip-lines gets past it"
        } else {
            ""
        };
        bail!("its header is that of {format}, which --format {asked} does not read{advice}");
    }
    Ok(format)
}

/// Takes an input that is not text, and has no known extension or signature, for a raw array.
fn bare_array(input: &mut Input, import: &Import) -> Result<Option<&'static Format>> {
    let options = import.options;
    let is_said_to_be_text = import.name.extension == "txt"
        || options.has_column()
        || options.columns.is_some()
        || options.text.encoding.is_some();
    if is_said_to_be_text || !is_binary(input)? {
        return Ok(None);
    }
    ensure!(
        options.value_type.is_some(),
        "it is not text, and its name gives no format; \
         pass --format, for a raw array --type with the type that it was written in, or for UTF-16 --encoding"
    );
    Ok(Some(&raw::FORMAT))
}

/// The format of a text. `asked` and `claimed` are text formats, if they are given.
fn text_format(
    lines: &mut Lines,
    asked: Option<&'static Format>,
    claimed: Option<&'static Format>,
    import: &Import,
) -> Result<&'static Format> {
    let options = import.options;
    let start = lines.peek()?;
    if let Some(signed) = formats::find(|format| format.is_text() && format.has_signature_in(start))
    {
        return unless_another_is_asked(signed, asked);
    }
    let is_table = claimed.is_none_or(|claimed| claimed == &csv::FORMAT);
    if is_table && options.has_column() {
        return Ok(&csv::FORMAT);
    }
    if let Some(asked) = asked {
        return Ok(asked);
    }
    let declared = edges::Declaration::in_comments(&lines.opening_comments()?);
    if is_table && (declared.is_edge_list || options.graph.any()) {
        return Ok(&edges::FORMAT);
    }
    ensure!(!is_table || options.columns.is_none(), usage(NO_GRAPH));
    claimed.map_or_else(|| format_of_rows(lines, import), Ok)
}
