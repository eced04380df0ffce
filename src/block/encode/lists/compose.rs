//! Composing the script of one list against one reference, and pricing it on the way.

use std::ops::ControlFlow;

use super::prices::ScriptPrices;
use crate::block::format::ranges::tagged;
use crate::block::format::scripts::{ScriptKeys, op};

/// Collects the tokens of a script, and gives up once their price reaches a ceiling.
pub(super) struct Composer<'a> {
    pub(super) prices: &'a ScriptPrices,
    pub(super) tokens: &'a mut Vec<u64>,
    pub(super) price: u32,
    pub(super) ceiling: u32,
}

impl Composer<'_> {
    #[inline(always)]
    fn push(&mut self, token: u64, price: u32) -> ControlFlow<()> {
        self.tokens.push(token);
        self.price += price;
        if self.price < self.ceiling {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    #[inline(always)]
    fn add(&mut self, kind: u32, number: i64) -> ControlFlow<()> {
        self.push(tagged(kind, number), self.prices.of(kind, number))
    }

    /// Adds a value as the cheaper of the two tokens that can give it.
    #[inline(always)]
    fn add_either(&mut self, gap: i64, near: i64) -> ControlFlow<()> {
        let (as_gap, as_near) = (self.prices.of(op::GAP, gap), self.prices.of(op::NEAR, near));
        let token = std::hint::select_unpredictable(
            as_near < as_gap,
            tagged(op::NEAR, near),
            tagged(op::GAP, gap),
        );
        self.push(token, as_gap.min(as_near))
    }
}

/// Composes the script that makes `list` from `reference`, which is `distance` lists back. Breaks
/// off if the script reaches the composer's ceiling.
#[inline(always)]
pub(super) fn compose(
    list: &[u64],
    reference: &[u64],
    distance: usize,
    script_keys: ScriptKeys,
    composer: &mut Composer,
) -> ControlFlow<()> {
    if distance > 0 && list == reference {
        return composer.add(op::SAME, distance as i64 - 1);
    }
    composer.add(op::START, distance as i64)?;
    // The script so far makes `list[..at]` and uses up `reference[..used]`. `reference[ahead]` is
    // the first value that could still match.
    let (mut at, mut used, mut ahead) = (0, 0, 0);
    let mut previous = script_keys.floor;
    while let Some(&value) = list.get(at) {
        ahead += count_below(&reference[ahead..], value);
        let copied_next = reference.get(ahead).copied();
        let goes_on =
            |pair: &[u64]| pair[1].wrapping_sub(pair[0]) == 1 && Some(pair[1]) != copied_next;
        let mut len = 1;
        if copied_next == Some(value) {
            len = list[at..]
                .iter()
                .zip(&reference[ahead..])
                .take_while(|(a, b)| a == b)
                .count();
            if ahead > used {
                composer.add(op::SKIP, (ahead - used - 1) as i64)?;
            }
            ahead += len;
            used = ahead;
            let (kind, number) = if used == reference.len() {
                (op::REST, 0)
            } else {
                (op::COPY, len as i64 - 1)
            };
            composer.add(kind, number)?;
        } else if value == previous.wrapping_add(1) && list.get(at..at + 2).is_some_and(goes_on) {
            len += list[at..]
                .windows(2)
                .take_while(|pair| goes_on(pair))
                .count();
            composer.add(op::INTERVAL, len as i64 - 1)?;
        } else {
            composer.add_either(
                value.wrapping_sub(previous) as i64 - 1,
                value.wrapping_sub(script_keys.id) as i64,
            )?;
        }
        at += len;
        previous = list[at - 1];
    }
    ControlFlow::Continue(())
}

/// How many of `ascending` are below `value`. The count is usually small but unpredictable, so four
/// are compared at a time without a branch.
#[inline(always)]
fn count_below(ascending: &[u64], value: u64) -> usize {
    let mut count = 0;
    loop {
        let is_below = |step: usize| {
            ascending
                .get(count + step)
                .is_some_and(|&other| other < value)
        };
        let below = (0..4)
            .map(|step| usize::from(is_below(step)))
            .sum::<usize>();
        count += below;
        if below < 4 {
            return count;
        }
    }
}
