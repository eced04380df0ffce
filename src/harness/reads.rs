//! Every kind of read, a bounded number of times, held against the model.

use super::model::Expected;
use crate::{EntryKind, Integer, Lists, Result, Sequence, Store, with_type};

/// How many positions or lists of an entry are tried.
const SPOTS: u64 = 6;
/// The most values that one read asks for. A forged file may claim any number.
const WINDOW: u64 = 600;

/// Hands `judge` the outcome of each read: its error, or whether it agrees with `model`.
pub(super) fn try_reads(store: &Store, model: &Expected, judge: &mut dyn FnMut(Result<bool>)) {
    for entry in store.entries() {
        let name = entry.name();
        let expected = model.get(name).map_or(&[][..], Vec::as_slice);
        with_type!(entry.integer_type(), T => match entry.kind() {
            EntryKind::Sequence => match store.sequence::<T>(name) {
                Ok(sequence) => try_sequence(&sequence, expected, judge),
                Err(error) => judge(Err(error)),
            },
            EntryKind::Lists => match store.lists::<T>(name) {
                Ok(lists) => try_lists(&lists, expected, judge),
                Err(error) => judge(Err(error)),
            },
        });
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

fn list_of<T: Integer>(lists: &[Vec<u64>], id: u64) -> Vec<T> {
    let keys = lists.get(id as usize).into_iter().flatten();
    keys.map(|&key| T::from_key(key)).collect()
}

fn is_at<T: Integer>(values: &[T], start: u64, expected: &[T]) -> bool {
    expected
        .get(start as usize..)
        .is_some_and(|rest| rest.starts_with(values))
}

fn window<T: Integer>(start: u64, len: u64) -> Vec<T> {
    vec![T::default(); (len - start).min(WINDOW) as usize]
}

fn try_sequence<T: Integer>(
    sequence: &Sequence<T>,
    model: &[Vec<u64>],
    judge: &mut dyn FnMut(Result<bool>),
) {
    let expected = list_of::<T>(model, 0);
    let value_at = |position: u64| expected.get(position as usize).copied();
    let len = sequence.len();
    judge(Ok(len == expected.len() as u64));
    for position in spots(len) {
        judge(
            sequence
                .get(position)
                .map(|value| value == value_at(position)),
        );
        let mut values = window(position, len);
        let read = sequence.read_into(position, &mut values);
        judge(read.map(|()| is_at(&values, position, &expected)));
    }
    let positions = Vec::from_iter(spots(len));
    let mut values = vec![T::default(); positions.len()];
    let gathered = sequence.gather(&positions, &mut values);
    judge(gathered.map(|()| {
        values
            .into_iter()
            .map(Some)
            .eq(positions.into_iter().map(value_at))
    }));
    let width = len.min(WINDOW);
    let starts = Vec::from_iter(spots(len - width + 1));
    let mut values = vec![T::default(); starts.len() * width as usize];
    let read = sequence.read_windows_into(&starts, width as usize, &mut values);
    let mut windows = values.chunks(width.max(1) as usize).zip(starts);
    judge(read.map(|()| windows.all(|(values, start)| is_at(values, start, &expected))));
    let first: Result<Vec<T>> = sequence.iter().take(WINDOW as usize).collect();
    judge(first.map(|values| is_at(&values, 0, &expected)));
}

fn try_lists<T: Integer>(
    lists: &Lists<T>,
    model: &[Vec<u64>],
    judge: &mut dyn FnMut(Result<bool>),
) {
    judge(Ok(lists.len() == model.len() as u64));
    let mut short_lists = Vec::new();
    for id in spots(lists.len()) {
        let expected = list_of::<T>(model, id);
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
                    .map(|()| values == expected),
            );
            short_lists.push(id);
        }
        let middle = len / 2;
        let value = lists.get(id, middle);
        judge(value.map(|value| value.as_ref() == expected.get(middle as usize)));
        let mut values = window(middle, len);
        let read = lists.read_slice_into(id, middle, &mut values);
        judge(read.map(|()| is_at(&values, middle, &expected)));
        judge(try_cursor(lists, id, len, &expected));
    }
    judge(try_many(lists, &short_lists, model));
    if let &[first, .., last] = &short_lists[..]
        && lists.is_sorted()
    {
        judge(try_sets(lists, [first, last], model));
    }
}

fn try_many<T: Integer>(lists: &Lists<T>, ids: &[u64], model: &[Vec<u64>]) -> Result<bool> {
    let (mut offsets, mut values) = (Vec::new(), Vec::new());
    lists.read_many_into(ids, &mut offsets, &mut values)?;
    let found =
        (offsets.windows(2)).map(|pair| values[pair[0] as usize..pair[1] as usize].to_vec());
    let mut lens = vec![0; lists.len().min(WINDOW) as usize];
    lists.read_lens_into(0, &mut lens)?;
    let split = lists.split(3)?.into_iter().map(|ids| ids.end - ids.start);
    Ok(found.eq(ids.iter().map(|&id| list_of::<T>(model, id)))
        && lens
            .iter()
            .zip(model)
            .all(|(&len, list)| len == list.len() as u64)
        && split.sum::<u64>() == lists.len())
}

fn try_cursor<T: Integer>(lists: &Lists<T>, id: u64, len: u64, expected: &[T]) -> Result<bool> {
    let mut agrees = true;
    let mut cursor = lists.cursor(id)?;
    for position in spots(len) {
        let value = cursor.move_to(position)?;
        agrees &= value.as_ref() == expected.get(position as usize);
        if let Some(value) = value.filter(|_| lists.is_sorted()) {
            let mut seeker = lists.cursor(id)?;
            agrees &= seeker.seek(value)? == Some(value) && seeker.position() == Some(position);
            agrees &= seeker.next()?.as_ref() == expected.get(position as usize + 1);
        }
    }
    let mut values = window(0, len);
    let filled = lists.cursor(id)?.fill(&mut values)?;
    Ok(agrees && filled == values.len() && is_at(&values, 0, expected))
}

fn try_sets<T: Integer>(lists: &Lists<T>, ids: [u64; 2], model: &[Vec<u64>]) -> Result<bool> {
    use std::collections::BTreeSet;

    let [a, b] = ids.map(|id| BTreeSet::from_iter(list_of::<T>(model, id)));
    let (mut common, mut all) = (Vec::new(), Vec::new());
    lists.intersect_into(&ids, &mut common)?;
    lists.union_into(&ids, &mut all)?;
    Ok(common.iter().eq(a.intersection(&b)) && all.iter().eq(a.union(&b)))
}
