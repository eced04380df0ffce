//! One array as an entry: a sequence, or a list for each row.

use anyhow::{Context, Result, ensure};

use super::header::NpyHeader;
use crate::basics::array::ArrayReader;
use crate::basics::graph::{MAX_UNBACKED_LISTS, Sorter};
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::values::{Collector, Role, Typing};

pub fn open_entry<'a>(
    header: &NpyHeader,
    role: Role,
    typing: Typing,
    import: &Import<'a>,
) -> Result<Collector<'a>> {
    (import.shards).agree_on_unit(role, header.element.value_type()?, import.options)?;
    let shape = &header.shape;
    import.note((shape.len() > 2).then(|| {
        format!("its shape {shape:?} is not kept: each row along the last axis is a list")
    }));
    match shape.len() {
        0 | 1 => import.destination.sequence(role, typing),
        _ => import.destination.lists(role, typing),
    }
}

/// Reads the values that follow `header`, and gives back the rest of the input.
pub fn read_array(
    input: Input,
    header: &NpyHeader,
    entry: &mut Collector,
    import: &Import,
) -> Result<Input> {
    let value_type = header.element.value_type()?;
    let mut array = header.values(input)?;
    let extend = |entry: &mut Collector, words: &[u64]| entry.extend(words, value_type);
    match header.shape[..] {
        [] | [_] => array.read_exactly(header.len(), |words| extend(entry, words))?,
        [.., columns] if header.is_fortran_order && header.len() > 0 => {
            let mut sorted = in_row_order(&mut array, header, import)?.finish()?;
            while let Some([place, word]) = sorted.next()? {
                if place.is_multiple_of(columns) {
                    entry.start_list()?;
                }
                extend(entry, &[word])?;
            }
        }
        [ref outer @ .., columns] => {
            let rows: u64 = outer.iter().product();
            ensure!(
                columns > 0 || rows <= MAX_UNBACKED_LISTS,
                "it claims {rows} empty rows, and the limit is {MAX_UNBACKED_LISTS}"
            );
            for row in 0..rows {
                entry.start_list()?;
                let read = array.read_exactly(columns, |words| extend(entry, words));
                read.with_context(|| format!("row {row}"))?;
            }
        }
    }
    Ok(array.into_input())
}

/// Pairs each value of a Fortran-order array with its place in row order. Sorting those needs
/// neither seeking nor much memory.
fn in_row_order(array: &mut ArrayReader, header: &NpyHeader, import: &Import) -> Result<Sorter<2>> {
    let mut sorter = Sorter::new(import.options.memory, import.temp_dir);
    let mut position = 0;
    array.read_exactly(header.len(), |words| {
        words.iter().try_for_each(|&word| {
            let (mut rest, mut place) = (position, 0);
            for &size in &header.shape {
                (rest, place) = (rest / size, place * size + rest % size);
            }
            position += 1;
            sorter.push([place, word])
        })
    })?;
    Ok(sorter)
}
