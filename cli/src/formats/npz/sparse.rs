//! The arrays of `scipy.sparse.save_npz`, read as a Matrix Market file of the same matrix is.

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType;

use super::arrays::{Array, Arrays};
use super::data::MatrixData;
use crate::basics::array::ArrayReader;
use crate::basics::graph::GraphBuilder;
use crate::basics::import::{Import, Repeats};
use crate::basics::stores::listing;
use crate::basics::values::types;
use crate::formats::npy::{NotIntegers, ensure_nothing_follows};

const KNOWN_ARRAYS: [&str; 9] = [
    "_is_array",
    "col",
    "coords",
    "data",
    "format",
    "indices",
    "indptr",
    "row",
    "shape",
];

/// Takes the row and the column of an entry.
type TakePlace<'a> = &'a mut dyn FnMut([u64; 2]) -> Result<()>;

pub fn is_matrix(arrays: &Arrays) -> Result<bool> {
    Ok(arrays.has("shape") && arrays.has("data") && layout_name(arrays)?.is_some())
}

/// The name of one of SciPy's layouts, if the array `format` holds that.
fn layout_name(arrays: &Arrays) -> Result<Option<&'static str>> {
    if !arrays.has("format") {
        return Ok(None);
    }
    let mut array = match arrays.get("format") {
        Err(error) if error.is::<NotIntegers>() => return Ok(None),
        array => array.context("array \"format\"")?,
    };
    // The name is in bytes or in UTF-32, depending on the release that wrote it.
    let bytes = array.input.next_bytes(16)?.iter();
    let text: Vec<u8> = bytes.copied().filter(|&byte| byte != 0).collect();
    let mut names = ["bsr", "coo", "csc", "csr", "dia"].into_iter();
    Ok(names.find(|name| name.as_bytes() == text))
}

pub fn read(arrays: &Arrays, import: &Import) -> Result<()> {
    // Whether the matrix is compressed by rows or by columns, unless it is a list of coordinates.
    let by_rows = match layout_name(arrays)? {
        Some("csr") => Some(true),
        Some("csc") => Some(false),
        Some("coo") => None,
        _ => bail!("of SciPy's layouts, only CSR, CSC and COO are read; save it after `tocsr()`"),
    };
    let mut others = arrays.names();
    others.retain(|name| !KNOWN_ARRAYS.contains(name));
    ensure!(
        others.is_empty(),
        "beside a sparse matrix it holds {}; save the matrix alone with `save_npz`, \
         or pass --array all to store each array as it is",
        listing(&others)
    );
    const DATA: &str = "array \"data\"";
    let (mut data, columns) = MatrixData::open(arrays).context(DATA)?;
    let matrix = SparseMatrix {
        arrays,
        shape: shape(arrays)?,
        entry_count: data.len,
    };
    let mut graph = GraphBuilder::for_matrix(import, matrix.shape[0], matrix.shape[1])?;
    graph.set_columns(columns, Some(Repeats::Sum))?;
    let add: TakePlace = &mut |place| graph.add_with(place, data.next().context(DATA)?);
    match by_rows {
        Some(by_rows) => matrix.read_compressed(by_rows, add)?,
        None => matrix.read_coordinates(add)?,
    }
    data.finish().context(DATA)?;
    graph.finish()
}

fn shape(arrays: &Arrays) -> Result<[u64; 2]> {
    let mut sizes = Indexes::open(arrays, "shape", 2)
        .context("only a sparse array of two dimensions is read")?;
    let shape = [sizes.next_below(1 << 63)?, sizes.next_below(1 << 63)?];
    sizes.finish().map(|()| shape)
}

struct SparseMatrix<'a> {
    arrays: &'a Arrays,
    shape: [u64; 2],
    entry_count: u64,
}

impl SparseMatrix<'_> {
    /// `indptr` gives where each row starts in `indices`, which holds columns; or the reverse.
    fn read_compressed(&self, by_rows: bool, take: TakePlace) -> Result<()> {
        let oriented = |[a, b]: [u64; 2]| if by_rows { [a, b] } else { [b, a] };
        let ([major_count, minor_count], entries) = (oriented(self.shape), self.entry_count);
        let mut starts = Indexes::open(self.arrays, "indptr", major_count + 1)?;
        let mut minors = Indexes::open(self.arrays, "indices", entries)?;
        let mut start = starts.next_below(1)?;
        for major in 0..major_count {
            let end = starts.next_below(entries.saturating_add(1))?;
            ensure!(
                end >= start,
                "array \"indptr\", position {}: {end} is less than the {start} before it",
                major + 1
            );
            for _ in start..end {
                take(oriented([major, minors.next_below(minor_count)?]))?;
            }
            start = end;
        }
        ensure!(
            start == entries,
            "array \"indptr\" ends at {start}, and there are {entries} entries"
        );
        starts.finish().and(minors.finish())
    }

    fn read_coordinates(&self, take: TakePlace) -> Result<()> {
        let (arrays, entries) = (self.arrays, self.entry_count);
        ensure!(
            arrays.has("row") || !arrays.has("coords"),
            "its places are in \"coords\", which is not read; save it after `tocsr()`"
        );
        let mut rows = Indexes::open(arrays, "row", entries)?;
        let mut columns = Indexes::open(arrays, "col", entries)?;
        for _ in 0..entries {
            take([
                rows.next_below(self.shape[0])?,
                columns.next_below(self.shape[1])?,
            ])?;
        }
        rows.finish().and(columns.finish())
    }
}

/// An array of positions or sizes.
struct Indexes {
    name: &'static str,
    array: ArrayReader,
    integer_type: IntegerType,
    position: u64,
}

impl Indexes {
    fn open(arrays: &Arrays, name: &'static str, len: u64) -> Result<Self> {
        let open = || {
            let Array { header, input } = arrays.get(name)?;
            ensure!(
                header.shape == [len],
                "its shape is {:?}, and the matrix calls for [{len}]",
                header.shape
            );
            Ok(Self {
                name,
                integer_type: header.element.integer_type()?,
                array: header.values(input)?,
                position: 0,
            })
        };
        open().with_context(|| format!("array {name:?}"))
    }

    #[inline]
    fn next_below(&mut self, limit: u64) -> Result<u64> {
        let place = || format!("array {:?}, position {}", self.name, self.position);
        let word = self.array.next_word().with_context(place)?;
        let value = types::value_of(word, self.integer_type.is_signed());
        ensure!(
            (0..limit.into()).contains(&value),
            "{}: {value} is outside the matrix",
            place()
        );
        self.position += 1;
        Ok(word)
    }

    fn finish(self) -> Result<()> {
        ensure_nothing_follows(self.array.into_input())
            .with_context(|| format!("array {:?}", self.name))
    }
}
