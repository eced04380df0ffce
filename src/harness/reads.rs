//! Every kind of read, a bounded number of times, held against the model.

use std::collections::BTreeSet;

use super::model::{Expected, keys};
use crate::{
    EntryKind, Error, Integer, Lists, Result, Sample, Sequence, Store, Value, with_type,
    with_value_type,
};

/// How many positions or lists of an entry are tried.
const SPOTS: u64 = 6;
/// The most values that one read asks for. A forged file may claim any number.
const WINDOW: u64 = 600;

/// Hands `judge` the outcome of each read: its error, or whether it agrees with `model`.
pub(super) fn try_reads(store: &Store, model: &Expected, judge: &mut dyn FnMut(Result<bool>)) {
    for entry in store.entries() {
        let name = entry.name();
        let expected = model.get(name).map_or(&[][..], Vec::as_slice);
        with_value_type!(entry.value_type(), T => match entry.kind() {
            EntryKind::Sequence => match store.sequence::<T>(name) {
                Ok(sequence) => try_sequence(&sequence, expected, judge),
                Err(error) => judge(Err(error)),
            },
            EntryKind::Lists => match store.lists::<T>(name) {
                Ok(lists) => try_lists(&lists, expected, judge),
                Err(error) => judge(Err(error)),
            },
        });
        if entry.is_sorted() {
            with_type!(entry.integer_type(), T => {
                judge(store.lists::<T>(name).and_then(|lists| try_searches(&lists, expected)));
            });
        }
        let describe = || {
            store
                .blocks(name)?
                .take(SPOTS as usize)
                .try_for_each(|info| info.map(drop))
        };
        judge(describe().map(|()| true));
    }
}

/// Indexes from the first to the last of `len`.
fn spots(len: u64) -> impl Iterator<Item = u64> {
    let count = len.min(SPOTS);
    let last = u128::from(len.saturating_sub(1));
    (0..count).map(move |spot| (last * u128::from(spot) / u128::from(count.max(2) - 1)) as u64)
}

fn list_of(lists: &[Vec<u64>], id: u64) -> &[u64] {
    lists.get(id as usize).map_or(&[], Vec::as_slice)
}

fn is_at<T: Value>(values: &[T], start: u64, expected: &[u64]) -> bool {
    expected
        .get(start as usize..)
        .is_some_and(|rest| rest.starts_with(&keys(values)))
}

fn window<T: Value>(start: u64, len: u64) -> Vec<T> {
    vec![T::default(); (len - start).min(WINDOW) as usize]
}

fn try_sequence<T: Value>(
    sequence: &Sequence<T>,
    model: &[Vec<u64>],
    judge: &mut dyn FnMut(Result<bool>),
) {
    let expected = list_of(model, 0);
    let value_at = |position: u64| expected.get(position as usize).copied();
    let len = sequence.len();
    judge(Ok(len == expected.len() as u64));
    for position in spots(len) {
        judge(
            sequence
                .get(position)
                .map(|value| value.map(T::to_key) == value_at(position)),
        );
        let mut values = window(position, len);
        let read = sequence.read_into(position, &mut values);
        judge(read.map(|()| is_at(&values, position, expected)));
    }
    let positions = Vec::from_iter(spots(len));
    let mut values = vec![T::default(); positions.len()];
    let gathered = sequence.gather(&positions, &mut values);
    judge(gathered.map(|()| {
        keys(&values)
            .into_iter()
            .map(Some)
            .eq(positions.into_iter().map(value_at))
    }));
    let width = len.min(WINDOW);
    let starts = Vec::from_iter(spots(len - width + 1));
    let mut values = vec![T::default(); starts.len() * width as usize];
    let read = sequence.read_windows_into(&starts, width as usize, &mut values);
    let mut windows = values.chunks(width.max(1) as usize).zip(starts);
    judge(read.map(|()| windows.all(|(values, start)| is_at(values, start, expected))));
    let first: Result<Vec<T>> = sequence.iter().take(WINDOW as usize).collect();
    judge(first.map(|values| is_at(&values, 0, expected)));
    // A forged sequence may have to be read whole before it is searched.
    if len <= 100 * WINDOW {
        judge(try_lower_bound(sequence, expected));
    }
}

fn try_lower_bound<T: Value>(sequence: &Sequence<T>, expected: &[u64]) -> Result<bool> {
    let ranks = Vec::from_iter(expected.iter().map(|&key| T::VALUE_TYPE.rank(key)));
    let fall = (1..ranks.len()).find(|&at| ranks[at] < ranks[at - 1]);
    let middle = expected.get(expected.len() / 2).copied().unwrap_or(0);
    let below = ranks
        .iter()
        .filter(|&&rank| rank < T::VALUE_TYPE.rank(middle));
    match sequence.lower_bound(T::from_key(middle)) {
        Err(Error::Decreasing { position, .. }) => Ok(fall == Some(position as usize)),
        found => Ok((found?, fall) == (below.count() as u64, None)),
    }
}

fn try_lists<T: Value>(lists: &Lists<T>, model: &[Vec<u64>], judge: &mut dyn FnMut(Result<bool>)) {
    judge(Ok(lists.len() == model.len() as u64));
    let mut short_lists = Vec::new();
    for id in spots(lists.len()) {
        let expected = list_of(model, id);
        let len = match lists.list_len(id) {
            Ok(len) => len,
            Err(error) => {
                judge(Err(error));
                continue;
            }
        };
        judge(Ok(len == expected.len() as u64));
        if len <= 100 * WINDOW {
            let mut values = Vec::new();
            judge(
                lists
                    .read_into(id, &mut values)
                    .map(|()| keys(&values) == expected),
            );
            short_lists.push(id);
        }
        let middle = len / 2;
        let value = lists.get(id, middle);
        judge(value.map(|value| value.map(T::to_key).as_ref() == expected.get(middle as usize)));
        let mut values = window(middle, len);
        let read = lists.read_slice_into(id, middle, &mut values);
        judge(read.map(|()| is_at(&values, middle, expected)));
        judge(try_cursor(lists, id, len, expected));
    }
    judge(try_many(lists, &short_lists, model));
    judge(try_sample(lists, model));
}

fn try_sample<T: Value>(lists: &Lists<T>, model: &[Vec<u64>]) -> Result<bool> {
    spots(lists.len()).try_fold(true, |agrees, id| {
        let (mut sample, list) = (Sample::new(id), list_of(model, id));
        lists.sample(&[id], 3, &mut sample)?;
        let expected = sample
            .positions
            .iter()
            .filter_map(|&at| list.get(at as usize));
        Ok(agrees
            && keys(&sample.values).iter().eq(expected)
            && sample.values.len() == list.len().min(3))
    })
}

fn try_many<T: Value>(lists: &Lists<T>, ids: &[u64], model: &[Vec<u64>]) -> Result<bool> {
    let (mut offsets, mut values) = (Vec::new(), Vec::new());
    lists.read_many_into(ids, &mut offsets, &mut values)?;
    let found = (offsets.windows(2)).map(|pair| keys(&values[pair[0] as usize..pair[1] as usize]));
    let mut lens = vec![0; lists.len().min(WINDOW) as usize];
    lists.read_lens_into(0, &mut lens)?;
    let split = lists.split(3)?.into_iter().map(|ids| ids.end - ids.start);
    Ok(found.eq(ids.iter().map(|&id| list_of(model, id)))
        && lens
            .iter()
            .zip(model)
            .all(|(&len, list)| len == list.len() as u64)
        && split.sum::<u64>() == lists.len())
}

fn try_cursor<T: Value>(lists: &Lists<T>, id: u64, len: u64, expected: &[u64]) -> Result<bool> {
    let mut agrees = true;
    let mut cursor = lists.cursor(id)?;
    for position in spots(len) {
        let value = cursor.move_to(position)?;
        agrees &= value.map(T::to_key).as_ref() == expected.get(position as usize);
    }
    let mut values = window(0, len);
    let filled = lists.cursor(id)?.fill(&mut values)?;
    Ok(agrees && filled == values.len() && is_at(&values, 0, expected))
}

/// Seeks in some lists, and takes the intersection and the union of two.
fn try_searches<T: Integer>(lists: &Lists<T>, model: &[Vec<u64>]) -> Result<bool> {
    let (mut agrees, mut short_lists) = (true, Vec::new());
    for id in spots(lists.len()) {
        let (mut cursor, expected) = (lists.cursor(id)?, list_of(model, id));
        for position in spots(cursor.len()) {
            let (value, mut seeker) = (cursor.move_to(position)?, lists.cursor(id)?);
            agrees &= seeker.seek(value.unwrap_or_default())? == value
                && seeker.position() == Some(position);
            agrees &= seeker.next()?.map(T::to_key).as_ref() == expected.get(position as usize + 1);
        }
        short_lists.extend((cursor.len() <= 100 * WINDOW).then_some(id));
    }
    if let [first, .., last] = short_lists[..] {
        let [a, b] =
            [first, last].map(|id| BTreeSet::from_iter(list_of(model, id).iter().copied()));
        let (mut common, mut all) = (Vec::new(), Vec::new());
        lists.intersect_into(&[first, last], &mut common)?;
        lists.union_into(&[first, last], &mut all)?;
        agrees &= keys(&common).iter().eq(a.intersection(&b)) && keys(&all).iter().eq(a.union(&b));
    }
    Ok(agrees)
}
