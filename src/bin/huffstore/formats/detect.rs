//! Decides an input's format, and refuses to guess where two would read it differently.

use anyhow::{Result, bail};

use super::{Format, ciff, csv, edges, lists, mtx, npy, pisa, raw, text, text_lists};
use crate::import::Import;
use crate::input::Input;
use crate::text::{Dialect, Head, Lines, Row, Sample, Separator, is_binary, is_comment, number};

/// Files that people take for an input, by their first bytes, and what to do with each.
const FOREIGN: [(&[u8], &str); 6] = [
    (
        b"\x89HST\r\n",
        "a store already; `merge` joins stores, and `compact` encodes one anew",
    ),
    (
        b"\xfd7zXZ\0",
        "compressed with xz; pipe it through `xz -dc`",
    ),
    (
        b"BZh91AY&SY",
        "compressed with bzip2; pipe it through `bzip2 -dc`",
    ),
    (
        b"PK\x03\x04",
        "a zip archive, as .npz and .xlsx are; extract or export the data first",
    ),
    (
        b"PAR1\x15",
        "a Parquet file; export the column as csv or npy",
    ),
    (
        b"version https://git-lfs",
        "a Git LFS pointer; fetch the real file",
    ),
];

/// What the comments above an edge list say, in lower case: those of SNAP, and of KONECT.
const EDGE_LIST_MARKS: [&str; 6] = [
    "nodes:",
    "fromnodeid",
    "directed graph",
    "% sym ",
    "% asym ",
    "% bip ",
];

/// An input, with the function that reads its format.
pub enum Source {
    Bytes(fn(Input, &Import) -> Result<()>, Input),
    Text(fn(Lines, &Import) -> Result<()>, Lines),
}

pub fn identify(mut input: Input, import: &Import) -> Result<(Format, Source)> {
    let options = import.options;
    let named = Format::of_extension(&import.name.extension);
    let format = match options.format.or(named) {
        Some(format) => Some(format),
        None => binary_format(&mut input, import)?,
    };
    let bytes = |format, read, input| Ok((format, Source::Bytes(read, input)));
    match format {
        Some(format @ Format::Raw) => return bytes(format, raw::read, input),
        Some(format @ Format::Lists) => return bytes(format, lists::read, input),
        Some(format @ Format::Npy) => return bytes(format, npy::read, input),
        Some(format @ Format::Pisa) => return bytes(format, pisa::read, input),
        Some(format @ Format::Ciff) => return bytes(format, ciff::read, input),
        #[cfg(feature = "bvgraph")]
        Some(format @ Format::Bvgraph) => return bytes(format, super::bvgraph::read, input),
        #[cfg(not(feature = "bvgraph"))]
        Some(Format::Bvgraph) => {
            bail!("this build cannot read bvgraph; install huffstore with --features bvgraph")
        }
        _ => refuse_foreign(&mut input)?,
    }
    let mut lines = Lines::open(input, &options.text)?;
    let format = match format {
        Some(Format::Csv) if options.format.is_none() && is_edge_list(&mut lines, import)? => {
            Format::Edges
        }
        Some(format) => format,
        None => text_format(&mut lines, import)?,
    };
    let read = match format {
        Format::TextLists => text_lists::read,
        Format::Csv => csv::read,
        Format::Edges => edges::read,
        Format::Mtx => mtx::read,
        _ => text::read,
    };
    Ok((format, Source::Text(read, lines)))
}

fn refuse_foreign(input: &mut Input) -> Result<()> {
    for (magic, advice) in FOREIGN {
        if input.peek(magic.len())? == magic {
            bail!("it is {advice}");
        }
    }
    Ok(())
}

/// `None` for text.
fn binary_format(input: &mut Input, import: &Import) -> Result<Option<Format>> {
    refuse_foreign(input)?;
    if input.peek(npy::MAGIC.len())? == npy::MAGIC {
        return Ok(Some(Format::Npy));
    }
    let options = import.options;
    let is_said_to_be_text = import.name.extension == "txt"
        || options.column.is_some()
        || options.text.encoding.is_some();
    if is_said_to_be_text || !is_binary(input)? {
        return Ok(None);
    }
    if options.integer_type.is_none() {
        bail!(
            "it is not text, and its name gives no format; pass --format, or --type for a raw array"
        );
    }
    Ok(Some(Format::Raw))
}

fn is_edge_list(lines: &mut Lines, import: &Import) -> Result<bool> {
    let start = lines.peek()?.split(|&byte| byte == b'\n');
    let mut comments = start
        .take_while(|line| {
            !line
                .trim_ascii_start()
                .first()
                .is_some_and(u8::is_ascii_digit)
        })
        .filter(|line| is_comment(line))
        .map(|line| String::from_utf8_lossy(line).to_lowercase());
    let is_marked = comments.any(|line| EDGE_LIST_MARKS.iter().any(|mark| line.contains(mark)));
    Ok(import.options.column.is_none() && (is_marked || import.options.graph.any()))
}

fn text_format(lines: &mut Lines, import: &Import) -> Result<Format> {
    if mtx::has_banner(lines.peek()?) {
        return Ok(Format::Mtx);
    }
    if import.options.column.is_some() {
        return Ok(Format::Csv);
    }
    if is_edge_list(lines, import)? {
        return Ok(Format::Edges);
    }
    let whole_lines = Sample::take(lines, Separator::None, Dialect::Numbers)?;
    let separator = import.options.text.separator;
    if separator == Some(Separator::None) || whole_lines.is_one_column_of_numbers() {
        return Ok(Format::Text);
    }
    let sample = match separator {
        Some(separator) => Sample::take(lines, separator, Dialect::Numbers)?,
        None => Sample::detect(lines, Dialect::Numbers)?,
    };
    let mut fitting = formats_of_rows(&sample.rows[Head::find(&sample).0.len()..]);
    let is_number = |row: &Row| number::is_number(row.cell(0));
    if !fitting.contains(&Format::Text) && whole_lines.rows.iter().any(is_number) {
        fitting.extend((fitting != [Format::TextLists]).then_some(Format::Text));
    }
    match fitting[..] {
        [] => Ok(Format::Csv),
        [format] => Ok(format),
        _ => {
            let flags: Vec<_> = fitting.iter().map(|f| format!("--format {f}")).collect();
            bail!(
                "its content fits more than one format; pass {}",
                flags.join(" or ")
            )
        }
    }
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
