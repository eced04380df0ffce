//! Blocks whose lists are made of earlier ones.

use super::block::{Body, Header};
use super::stream::Stream;
use super::{Feature, SIGN, Trace, format1};

pub struct Scripts {
    first_id: u64,
    floor: u64,
    stream: Stream,
}

impl Scripts {
    /// Reads the fields of `lists` scripts that make `values` values.
    pub fn read(header: &mut Header, lists: usize, values: usize) -> Self {
        let (first_id, floor) = (header.key(), header.key());
        let (token_count, stream);
        if header.is_format_1 {
            token_count = header.bits.count();
            stream = format1::scripts(&mut header.bits, token_count);
        } else {
            token_count = header.bits.bits(18) as usize;
            stream = Stream::read(header, token_count);
        }
        assert!((1..=lists + 2 * values).contains(&token_count));
        Self {
            first_id,
            floor,
            stream,
        }
    }

    /// `first_list` is the id that the first list has in its entry.
    pub fn decode(&self, body: &mut Body, first_list: usize) -> Vec<Vec<u64>> {
        let miniblocks = self.stream.decode(body);
        let starts = |miniblock: &Vec<u64>| {
            miniblock
                .iter()
                .filter(|&&token| split(token).0 <= 1)
                .count() as u64
        };
        self.stream
            .prefix_sums
            .counts
            .check(miniblocks.iter().map(starts));
        self.stream
            .prefix_sums
            .sums
            .check(miniblocks.iter().map(|_| 0));

        let trace = &mut *body.bits.trace;
        trace.meet_if(
            self.first_id.is_multiple_of(SIGN) && first_list > 0,
            Feature::MovedScripts,
        );
        miniblock(miniblocks.concat(), self.first_id, self.floor, trace)
    }
}

fn miniblock(tokens: Vec<u64>, first_id: u64, floor: u64, trace: &mut Trace) -> Vec<Vec<u64>> {
    let mut lists: Vec<Vec<u64>> = Vec::new();
    let mut depths = Vec::new();
    // What is left of the current list's reference.
    let mut reference = Vec::new();
    for (kind, n) in tokens.into_iter().map(split) {
        trace.meet(Feature::ScriptKind(kind));
        trace.meet_if(n < 0 && kind == 6, Feature::NegativeDistance);
        assert!(n >= 0 || kind == 5 || kind == 6);
        if kind <= 1 {
            let distance = n as usize + kind as usize;
            let earlier = (distance > 0).then(|| lists.len() - distance);
            reference = earlier.map_or(Vec::new(), |earlier| lists[earlier].clone());
            depths.push(earlier.map_or(0, |earlier| depths[earlier] + 1));
            lists.push(Vec::new());
        }
        let id = first_id.wrapping_add(lists.len() as u64 - 1);
        let list = lists.last_mut().unwrap();
        let previous = list.last().copied().unwrap_or(floor);
        match (kind, n) {
            (0, _) => {}
            (1, _) | (4, 0) => list.append(&mut reference),
            (2, _) => list.extend(reference.drain(..=n as usize)),
            (3, _) => drop(reference.drain(..=n as usize)),
            (5, _) => list.push(previous.wrapping_add_signed(n + 1)),
            (6, _) => list.push(id.wrapping_add_signed(n)),
            (7, _) => list.extend((1..=n + 1).map(|step| previous.wrapping_add_signed(step))),
            _ => panic!("a token of kind {kind} with {n}"),
        }
    }
    trace.meet_if(
        depths.iter().any(|&depth| depth > 1),
        Feature::ChainOfReferences,
    );
    assert!(depths.iter().all(|&depth: &u32| depth <= 64));
    lists
}

/// A token's `kind` and `n`.
pub fn split(token: u64) -> (u64, i64) {
    let kind = token.wrapping_add(1 << 59) >> 60;
    (kind, token.wrapping_sub(kind << 60) as i64)
}
