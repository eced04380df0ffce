//! NumPy's archive: a zip of `.npy` files. SciPy saves a sparse matrix as one.

mod arrays;
mod data;
mod sparse;

use std::cell::RefCell;

use anyhow::{Context, Result, bail, ensure};

use self::arrays::{Array, Arrays, EXTENSION};
use super::definition::{Flag, Format, FormatReader, GraphInput};
use super::npy::{self, NotIntegers};
use crate::basics::failure::usage;
use crate::basics::import::{ArrayChoice, Import};
use crate::basics::input::Input;
use crate::basics::input::archive::first_zip_name;
use crate::basics::stores::listing;
use crate::basics::values::{Role, Typing};

pub static FORMAT: Format = Format {
    extensions: &["npz"],
    signature: Some(is_npz),
    flags: &[Flag::Array, Flag::Rows],
    graph: Some(GraphInput::Edges),
    as_edges: Some(&EDGES),
    ..Format::new(
        "npz",
        "NumPy arrays, or a sparse matrix of SciPy (.npz)",
        FormatReader::Bytes(read),
    )
};

static EDGES: Format = Format {
    flags: &[Flag::Array, Flag::Columns, Flag::Rows],
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "npz edges",
        "An array of edges in a NumPy archive",
        FormatReader::Bytes(read_edges),
    )
};

/// Each costs an entry in the writer. Members may also overlap, so this bounds how often the same
/// bytes are decompressed.
const MAX_ARRAYS: usize = 1000;

/// Whether `start` is a zip whose first member is an array.
fn is_npz(start: &[u8]) -> bool {
    first_zip_name(start).is_some_and(|name| name.ends_with(EXTENSION.as_bytes()))
}

/// Whether the zip archive that begins with `start` is to be read as NumPy's.
pub fn is_meant(start: &[u8], asked: Option<&Format>, import: &Import) -> bool {
    let is_named = FORMAT.extensions.contains(&import.name.extension.as_str());
    is_npz(start) || asked.map_or(is_named, |asked| asked == &FORMAT)
}

fn read(input: Input, import: &Import) -> Result<()> {
    let arrays = Arrays::open(input, import)?;
    if import.options.array.is_none() && sparse::is_matrix(&arrays)? {
        return sparse::read(&arrays, import);
    }
    if import.options.graph.any() {
        return Err(usage(
            "--undirected, --transpose, --relabel and --nodes are for graphs, and this is no \
             sparse matrix; for an array of edges, pass --format edges",
        ));
    }
    let names = chosen_names(&arrays, import)?;
    for name in &names {
        let role = match names.len() {
            1 => Role::Main(name),
            _ => Role::Companion(name),
        };
        within_array(name, import, |import| {
            store(arrays.get(name)?, role, import)
        })?;
    }
    Ok(())
}

fn read_edges(input: Input, import: &Import) -> Result<()> {
    let arrays = Arrays::open(input, import)?;
    ensure!(
        import.options.array.is_some() || !sparse::is_matrix(&arrays)?,
        "it is a sparse matrix, which is read as a graph without --format edges, --rows or --columns"
    );
    let names = chosen_names(&arrays, import)?;
    let [name] = names[..] else {
        bail!(
            "choose the array of edges with --array: {}",
            listing(&names)
        );
    };
    within_array(name, import, |import| {
        let Array { header, input } = arrays.get(name)?;
        npy::read_edges(input, &header, import)
    })
}

/// The array that `--array` gives, or else all that are not text.
fn chosen_names<'a>(arrays: &'a Arrays, import: &Import) -> Result<Vec<&'a str>> {
    let all = arrays.names();
    let (wanted, found) = match &import.options.array {
        None | Some(ArrayChoice::All) => return storable_arrays(arrays, import),
        Some(ArrayChoice::Name(name)) => (name.clone(), None),
        Some(ArrayChoice::Number(number)) => {
            let index = usize::try_from(number.get() - 1).ok();
            (number.to_string(), index.and_then(|index| all.get(index)))
        }
    };
    match all.iter().find(|&&name| name == wanted).or(found) {
        Some(name) => Ok(vec![name]),
        None => bail!("there is no array {wanted:?}, only {}", listing(&all)),
    }
}

fn storable_arrays<'a>(arrays: &'a Arrays, import: &Import) -> Result<Vec<&'a str>> {
    let (names, mut kept, mut left_out) = (arrays.names(), Vec::new(), Vec::new());
    ensure!(
        names.len() <= MAX_ARRAYS,
        "it holds {} arrays, and the limit is {MAX_ARRAYS}; choose one with --array",
        names.len()
    );
    for name in names {
        let is_text = |Array { header, .. }| match header.element.kind {
            'S' | 'U' => Ok(true),
            _ => header.element.value_type().map(|_| false),
        };
        match arrays.get(name).and_then(is_text) {
            Ok(false) => kept.push(name),
            Ok(true) => left_out.push(name),
            // Complex numbers, records and objects are data, or may hold some.
            Err(error) if error.is::<NotIntegers>() => bail!(
                "array {name:?}: {error}, or choose another with --array: {}",
                listing(&arrays.names())
            ),
            Err(error) => return Err(error.context(format!("array {name:?}"))),
        }
    }
    let others = listing(&left_out);
    ensure!(
        !kept.is_empty(),
        "there are no numbers, booleans or times in {others}; convert them with astype"
    );
    import.note((!left_out.is_empty()).then(|| format!("left out, as text: {others}")));
    Ok(kept)
}

/// Runs `read` so that its errors and notes name the array.
fn within_array(
    name: &str,
    import: &Import,
    read: impl FnOnce(&Import) -> Result<()>,
) -> Result<()> {
    let (place, notes) = (format!("array {name:?}"), &RefCell::default());
    read(&Import { notes, ..*import }).with_context(|| place.clone())?;
    for note in notes.take() {
        import.note(format!("{place}: {note}"));
    }
    Ok(())
}

fn store(Array { header, input }: Array, role: Role, import: &Import) -> Result<()> {
    // The destination applies `--type` to a main entry only, and here it is meant for every array.
    let asked = (import.options.value_type).filter(|_| matches!(role, Role::Companion(_)));
    let typing = Typing::Declared(asked.unwrap_or(header.element.value_type()?));
    let mut entry = npy::open_entry(&header, role, typing, import)?;
    npy::ensure_nothing_follows(npy::read_array(input, &header, &mut entry, import)?)?;
    entry.finish()
}
