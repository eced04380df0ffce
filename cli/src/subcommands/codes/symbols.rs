//! The input with each value replaced by a symbol, numbered from 0.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use huffstore::code::Lengths;
use serde::Serialize;

use crate::basics::terminal::grouped;
use crate::convert::main_entry::read_values;
use crate::convert::options::InputOptions;

/// The text is held in memory at 4 bytes a value.
const MAX_VALUES: usize = 1 << 29;
/// Building the codes takes about 150 bytes a distinct value.
const MAX_ALPHABET: usize = 1 << 24;

pub struct SymbolText {
    /// Each value as its rank among the distinct values, which keeps their order.
    pub symbols: Vec<u32>,
    pub counts: Vec<u64>,
    pub optimal: Lengths,
}

/// The columns of the paper's Table 1.
#[derive(Serialize)]
pub struct Statistics {
    pub values: u64,
    pub alphabet: u64,
    /// The entropy of the values, in bits a value.
    pub entropy: f64,
    /// The longest codeword of Huffman's code.
    pub max_length: u32,
    /// The entropy of that code's codeword lengths, in bits a symbol.
    pub length_entropy: f64,
}

impl Statistics {
    /// Bits a value over the entropy. No code goes below it, but rounding can.
    pub fn excess(&self, bits_per_value: f64) -> f64 {
        (bits_per_value - self.entropy).max(0.0)
    }
}

/// Not a failure: it stops the import once `--first` values are read.
#[derive(Debug, thiserror::Error)]
#[error("enough values were read")]
struct Enough;

impl SymbolText {
    /// Reads all of the input at `path`, or its `first` values.
    pub fn read(path: &Path, options: &InputOptions, first: Option<u64>) -> Result<Self> {
        Self::read_within([MAX_VALUES, MAX_ALPHABET], path, options, first)
    }

    fn read_within(
        [max_values, max_alphabet]: [usize; 2],
        path: &Path,
        options: &InputOptions,
        first: Option<u64>,
    ) -> Result<Self> {
        let mut ids = HashMap::new();
        let (mut symbols, mut first_kind) = (Vec::new(), None);
        let outcome = read_values(path, options, |chunk| {
            let of = chunk.value_type;
            // The type of text can change from chunk to chunk, and with it what a word means.
            let kind = Some(of).filter(|of| !of.is_integer());
            ensure!(
                chunk.words.is_empty() || !of.is_float() && *first_kind.get_or_insert(kind) == kind,
                "`codes` takes integers, booleans or times of one unit, and here are {of} values"
            );
            for value in chunk.values() {
                let next_id = ids.len() as u32;
                symbols.push(*ids.entry(value).or_insert(next_id));
                ensure!(
                    symbols.len() <= max_values && ids.len() <= max_alphabet,
                    "`codes` takes up to {} values, {} of them distinct; pass --first {} or fewer",
                    grouped(max_values as u64),
                    grouped(max_alphabet as u64),
                    symbols.len() - 1,
                );
                if first == Some(symbols.len() as u64) {
                    bail!(Enough);
                }
            }
            Ok(())
        });
        outcome.or_else(|error| error.downcast().map(|Enough| ()))?;
        ensure!(
            !symbols.is_empty(),
            "{} holds no values to make a code for",
            path.display()
        );

        let mut by_value = Vec::from_iter(ids);
        by_value.sort_unstable();
        let mut rank_of_id = vec![0; by_value.len()];
        for (rank, (_, id)) in (0..).zip(by_value) {
            rank_of_id[id as usize] = rank;
        }
        let mut counts = vec![0; rank_of_id.len()];
        for symbol in &mut symbols {
            *symbol = rank_of_id[*symbol as usize];
            counts[*symbol as usize] += 1;
        }
        let optimal = Lengths::huffman(&counts)?;
        Ok(Self {
            symbols,
            counts,
            optimal,
        })
    }

    pub fn statistics(&self) -> Statistics {
        let max_length = self.optimal.max_length();
        let mut length_counts = vec![0; max_length as usize + 1];
        for &length in self.optimal.as_slice() {
            length_counts[usize::from(length)] += 1;
        }
        Statistics {
            values: self.symbols.len() as u64,
            alphabet: self.counts.len() as u64,
            entropy: entropy(&self.counts),
            max_length,
            length_entropy: entropy(&length_counts),
        }
    }
}

fn entropy(counts: &[u64]) -> f64 {
    let total = counts.iter().sum::<u64>() as f64;
    let occurring = counts
        .iter()
        .filter(|&&count| count > 0)
        .map(|&count| count as f64);
    occurring
        .map(|count| count / total * (total / count).log2())
        .sum()
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};

    use super::*;

    #[test]
    fn the_advised_first_values_are_the_most_that_fit_the_limits() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("values.u8");
        std::fs::write(&path, [9, 4, 9, 9, 6, 4, 1]).unwrap();
        let flags = InputOptions::augment_args(clap::Command::new("codes"));
        let options = InputOptions::from_arg_matches(&flags.get_matches_from(["codes"])).unwrap();
        for (limits, symbols) in [([5, 9], &[2, 0, 2, 2, 1][..]), ([9, 2], &[1, 0, 1, 1])] {
            let read = |first| SymbolText::read_within(limits, &path, &options, first);
            let message = format!("{:#}", read(None).err().unwrap());
            let advice = message.split_once("pass --first ").unwrap().1;
            let first = advice.strip_suffix(" or fewer").unwrap().parse().unwrap();
            assert_eq!(read(Some(first)).unwrap().symbols, symbols);
            assert!(read(Some(first + 1)).is_err());
        }
    }
}
