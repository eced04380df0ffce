//! Telling the writer which dictionary suits a batch, and when a new one is worth learning.

use std::collections::HashMap;
use std::sync::Arc;

use super::batch::{ListBatch, divide};
use super::column::ColumnInput;
use super::cost::Cost;
use super::known::Role;
use super::lists;
use super::models::BatchModels;
use super::text::probe::{self, LEAST_SURPLUS, PROBED};
use super::text::{encode_values, learn::learn, sample::Sample};
use super::trie::TermTrie;
use super::tuning::Tuning;
use crate::block::format::ranges::kind_of;
use crate::block::format::text::kind;
use crate::block::settings::Settings;

/// Fewer values cannot pay for a dictionary.
const FEWEST_LEARNT: usize = 1 << 14;
/// How many values of a batch the known dictionaries are compared on, and how many a new one is tried on.
const COMPARED: usize = 1 << 14;
const TRIED: usize = 1 << 16;
/// A dictionary is stale once a better fit would save this share of a sample.
const STALE_SHARE: f64 = 0.03;

/// What to do with a batch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Advice {
    /// The known dictionary that suits the batch best.
    pub(crate) best: Option<usize>,
    /// Whether a new dictionary may suit the batch clearly better.
    pub(crate) wants_new: bool,
}

/// How many values a dictionary is best learnt from; 0 if none is wanted.
pub(crate) fn lookahead(settings: &Settings) -> usize {
    Tuning::new(settings).text.map_or(0, |text| text.lookahead)
}

/// `starts` are as in [`ListBatch`], or `None` in a sequence. Unless the writer `may_learn`, no new
/// dictionary is considered.
pub(crate) fn advise(
    keys: &[u64],
    starts: Option<&[u32]>,
    settings: &Settings,
    known: &[Arc<TermTrie>],
    may_learn: bool,
) -> Advice {
    let tuning = Tuning::new(settings);
    let Some(text) = &tuning.text else {
        return Advice::default();
    };
    let sample = Sample::new(&[keys], text, COMPARED);
    let best = best_of(known, &sample);
    let is_stale = |best: usize| misfit(&known[best], &sample) > STALE_SHARE;
    Advice {
        best,
        wants_new: may_learn
            && keys.len() >= FEWEST_LEARNT
            && best.is_none_or(is_stale)
            && may_have_phrases(keys, starts, &tuning),
    }
}

fn may_have_phrases(keys: &[u64], starts: Option<&[u32]>, tuning: &Tuning) -> bool {
    let is_stored_as_gaps = |starts| {
        let batch = ListBatch {
            keys,
            starts,
            first_id: 0,
        };
        lists::suits_gaps(batch, tuning)
    };
    // Phrases may be far apart, so they need a larger sample than copies.
    let probed = (keys.len() / 64).clamp(PROBED, 4 * PROBED);
    probe::surplus_of_repeats(keys, false, probed) >= LEAST_SURPLUS
        && ColumnInput::new(keys, Role::Values).needs_no_stage(tuning)
        && !starts.is_some_and(is_stored_as_gaps)
}

fn best_of(known: &[Arc<TermTrie>], sample: &Sample) -> Option<usize> {
    if known.len() == 1 {
        return Some(0);
    }
    let priced = known.iter().map(|trie| sample.parse(trie, true, |_| ()));
    (priced.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))).map(|(best, _)| best)
}

/// How badly `trie` fits `sample`: the share of the sample's size that is wasted on tokens that
/// occur far more often than the dictionary expects.
fn misfit(trie: &TermTrie, sample: &Sample) -> f64 {
    /// A token in fewer passages may be frequent only by chance.
    const LEAST_PASSAGES: u32 = 3;
    /// The bits of a number that the dictionary lacks.
    const NUMBER_BITS: u8 = 24;
    // A token counts once in each passage, since a word that is met is soon met again.
    let (mut passages, mut passage, mut total) = (HashMap::<u64, (u32, u32)>::new(), 0, 0);
    let bits_each = sample.parse(trie, true, |tokens| {
        passage += 1;
        for &token in tokens.iter().filter(|&&token| kind_of(token) <= kind::TERM) {
            let (count, last_passage) = passages.entry(token).or_default();
            *count += u32::from(std::mem::replace(last_passage, passage) != passage);
            total += 1;
        }
    });
    let lost = passages
        .iter()
        .filter(|(_, (count, _))| *count >= LEAST_PASSAGES)
        .map(|(&token, &(count, _))| {
            let bits = match kind_of(token) {
                kind::TERM => trie.bits[token as u32 as usize],
                _ => NUMBER_BITS,
            };
            let fitted_bits = (f64::from(total) / f64::from(count)).log2();
            // Whole bits, so that the sum does not depend on the map's order.
            (f64::from(count - 1) * (f64::from(bits) - fitted_bits - 2.0)).max(0.0) as u64
        });
    lost.sum::<u64>() as f64 / (bits_each * sample.len() as f64).max(1.0)
}

/// Learns a dictionary for `batches`. Returns it if the batches and the dictionary together are
/// clearly smaller than the batches with any `known` dictionary, or with none.
pub(crate) fn learn_if_worthwhile(
    batches: &[&[u64]],
    settings: &Settings,
    known: &[Arc<TermTrie>],
) -> Option<Arc<TermTrie>> {
    let tuning = Tuning::new(settings).for_sequences();
    let text = tuning.text.as_ref()?;
    let len: usize = batches.iter().map(|keys| keys.len()).sum();
    let sample = Sample::new(batches, text, text.sampled);
    let new = Arc::new(learn(&sample, text)?);

    let tried = Sample::new(batches, text, TRIED);
    let keys: Vec<u64> = tried.keys().collect();
    let segments: Vec<_> = divide(0..keys.len(), tuning.block_values).collect();
    let size_with = |trie: Option<&Arc<TermTrie>>| {
        let mut models = BatchModels::for_trial(trie);
        models
            .measured(|models| encode_values(&keys, &segments, &tuning, models))
            .1
    };
    let own_share = 8.0 * new.bytes().len() as Cost * keys.len() as Cost / len as Cost;
    let best = best_of(known, &Sample::new(batches, text, 4 * COMPARED));
    let (with_new, with_known) = (
        size_with(Some(&new)) + own_share,
        size_with(best.map(|best| &known[best])),
    );
    (with_new < with_known * (1.0 - text.dictionary_gain)).then_some(new)
}
