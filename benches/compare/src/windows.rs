//! Times windows of consecutive values, as a loader of training data reads them.

use anyhow::{Result, ensure};
use contenders::{Data, Lists, ListsReader, Reader, SequenceReader, Tiled, TiledSequence, timed};
use fastrand::Rng;

use crate::timing::{Effort, micros_each};

const LEN: usize = 2048;
const WINDOWS: usize = 500;

/// Microseconds for a window at a random place; `None` unless `set` is a sequence of `u32`.
pub fn in_sequence(set: Tiled, reader: &mut Reader, effort: Effort) -> Result<Option<f64>> {
    match (set, reader) {
        (Tiled::U32(values), Reader::U32(reader)) if values.count() >= LEN => {
            of_sequence(values, &mut **reader, effort).map(Some)
        }
        _ => Ok(None),
    }
}

/// The same, or within one list of lists that do not increase, if some are long enough.
pub fn in_any(data: &Data, reader: &mut Reader, effort: Effort) -> Result<Option<f64>> {
    match (data, reader) {
        (Data::Lists(lists), Reader::Lists(reader)) if !lists.is_sorted() => {
            of_lists(lists, &mut **reader, effort)
        }
        (_, reader) => in_sequence(Tiled::whole(data), reader, effort),
    }
}

fn of_sequence(
    values: TiledSequence<u32>,
    reader: &mut dyn SequenceReader<u32>,
    effort: Effort,
) -> Result<f64> {
    time(
        |rng| rng.usize(..=values.count() - LEN),
        |&start, window| reader.read_from(start, window),
        |&start| Vec::from_iter(values.slices(start..start + LEN)).concat(),
        effort,
    )
}

fn of_lists(lists: &Lists, reader: &mut dyn ListsReader, effort: Effort) -> Result<Option<f64>> {
    let long = Vec::from_iter((0..lists.count()).filter(|&id| lists.get(id).len() >= LEN));
    let draw = |rng: &mut Rng| {
        let id = long[rng.usize(..long.len())];
        (id, rng.usize(..=lists.get(id).len() - LEN))
    };
    let read = |&(id, index): &_, window: &mut [u32]| {
        reader.slice(id, index, lists.start(id) + index, window)
    };
    let expected = |&(id, index): &(usize, usize)| lists.get(id)[index..index + LEN].to_vec();
    (!long.is_empty())
        .then(|| time(draw, read, expected, effort))
        .transpose()
}

/// Every window goes to one buffer, so only its first and last values are kept on the clock. A few are
/// compared whole afterwards.
fn time<P>(
    draw: impl Fn(&mut Rng) -> P,
    mut read: impl FnMut(&P, &mut [u32]) -> Result<()>,
    expected: impl Fn(&P) -> Vec<u32>,
    effort: Effort,
) -> Result<f64> {
    let (mut window, mut ends) = (vec![0; LEN], vec![[0; 2]; WINDOWS]);
    let time = effort.best_warm(|round| {
        let rng = &mut Rng::with_seed(round);
        let places = Vec::from_iter((0..WINDOWS).map(|_| draw(rng)));
        let ((), time) = timed(|| {
            for (place, ends) in places.iter().zip(&mut ends) {
                read(place, &mut window)?;
                *ends = [window[0], window[LEN - 1]];
            }
            Ok(())
        })?;
        for (number, (place, ends)) in places.iter().zip(&ends).enumerate() {
            let expected = expected(place);
            ensure!(
                *ends == [expected[0], expected[LEN - 1]],
                "a window was read wrongly"
            );
            if number % 50 == 0 {
                read(place, &mut window)?;
                ensure!(window == expected, "a window was read wrongly");
            }
        }
        Ok(time)
    })?;
    Ok(micros_each(time, WINDOWS))
}
