//! Blocks whose short lists are a head and gaps in one stream.

use super::Feature;
use super::block::{Decoded, Header};
use super::column::{Column, Items, running_sums};
use super::script::split;
use super::stream::Stream;

pub fn read(mut header: Header) -> Decoded {
    let record = header.record;
    let gap_count = header.bits.count_up_to(record.values);
    let token_count = header.bits.count_up_to(record.lists + record.values);
    let (floor, before) = (header.key(), header.key_before_carried());
    let stream = (token_count > 0).then(|| Stream::read(&mut header, token_count));
    let gaps = Column::read(&mut header, gap_count, Items::Amounts);

    let body = &mut header.into_body();
    let mut gaps = gaps.decode(body).into_iter();
    let miniblocks = stream.map_or(Vec::new(), |stream| {
        let miniblocks = stream.decode(body);
        let total = |amount: fn((u64, i64)) -> u64| {
            (miniblocks.iter())
                .map(move |miniblock| miniblock.iter().copied().map(split).map(amount).sum())
        };
        stream
            .prefix_sums
            .counts
            .check(total(|(kind, _)| (kind >= 2).into()));
        stream
            .prefix_sums
            .sums
            .check(total(|(kind, n)| if kind == 1 { n as u64 } else { 0 }));
        miniblocks
    });
    let trace = &mut *body.bits.trace;
    trace.meet_if(record.carried > 0, Feature::CarriedInline);
    trace.meet_if(miniblocks.is_empty(), Feature::InlineWithoutLists);

    let continued = running_sums(before, gaps.by_ref().take(record.carried));
    let (mut lists, mut has_ended) = (Vec::<Vec<u64>>::new(), true);
    for miniblock in miniblocks {
        let mut anchor = floor;
        for (kind, n) in miniblock.into_iter().map(split) {
            trace.meet(Feature::InlineKind(kind));
            trace.meet_if((kind, n) == (2, 0), Feature::EmptyInlineList);
            match (kind, n, lists.last_mut().filter(|_| !has_ended)) {
                (0, _, Some(list)) if list.len() < 64 => {
                    list.push(list[list.len() - 1].wrapping_add_signed(n + 1))
                }
                (1, 1.., Some(list)) if list.len() == 1 => {
                    list.extend(running_sums(list[0], gaps.by_ref().take(n as usize)));
                    assert_eq!(list.len(), 1 + n as usize);
                }
                (2, 0, _) => lists.push(Vec::new()),
                (2, ..) => lists.push(vec![floor.wrapping_add_signed(n)]),
                (3, ..) => {
                    anchor = anchor.wrapping_add_signed(n);
                    lists.push(vec![anchor]);
                }
                _ => panic!("a token of kind {kind} with {n}"),
            }
            has_ended = kind == 1 || (kind, n) == (2, 0);
        }
    }
    assert_eq!(gaps.len(), 0);
    (continued, lists)
}
