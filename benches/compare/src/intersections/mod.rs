//! Timed intersections of sorted lists. Each answer is checked off the clock.

mod draw;

use anyhow::{Result, ensure};
use contenders::{Data, ListsReader, Reader, Tiled, TiledLists, timed};

use crate::timing::{Effort, micros_each};

pub use draw::{Query, Shape};

/// Microseconds for one intersection, or `None` if the set has no lists of that shape.
pub fn time(data: &Data, reader: &mut Reader, shape: Shape, effort: Effort) -> Result<Option<f64>> {
    let (Some(lists), Some(set), Reader::Lists(reader)) = (
        data.sorted_lists(),
        Tiled::whole(data).sorted_lists(),
        reader,
    ) else {
        return Ok(None);
    };
    let queries = shape.draw(lists);
    if queries.is_empty() {
        return Ok(None);
    }
    let mut common = Vec::new();
    for query in &queries {
        verify(set, &mut **reader, query, &mut common)?;
    }
    let time = effort.best(|_| {
        let intersect = |query: &Query| answer(&mut **reader, query, &mut common);
        Ok(timed(|| queries.iter().try_for_each(intersect))?.1)
    })?;
    Ok(Some(micros_each(time, queries.len())))
}

/// Replaces `common` with the reader's answer.
#[inline]
pub fn answer(reader: &mut dyn ListsReader, query: &[usize], common: &mut Vec<u32>) -> Result<()> {
    match *query {
        [short, long] => reader.intersect(short, long, common),
        _ => reader.intersect_many(query, common),
    }
}

/// Does the same, and compares the whole answer with one found by binary searches in `set`.
pub fn verify(
    set: TiledLists,
    reader: &mut dyn ListsReader,
    query: &[usize],
    common: &mut Vec<u32>,
) -> Result<()> {
    answer(reader, query, common)?;
    let mut buffer = Vec::new();
    let mut expected = set.get(query[0], &mut buffer).to_vec();
    for &id in &query[1..] {
        let list = set.get(id, &mut buffer);
        expected.retain(|value| list.binary_search(value).is_ok());
    }
    ensure!(
        *common == expected,
        "lists {query:?} were intersected wrongly"
    );
    Ok(())
}
