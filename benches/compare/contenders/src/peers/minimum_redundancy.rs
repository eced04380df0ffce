//! A canonical Huffman code from `minimum_redundancy`, which leaves the bit stream to its caller.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};
use minimum_redundancy::{BitsPerFragment, Code, Coding, DecodingResult};

use crate::PrefixCoder;

/// Builds the code for symbols that occur `counts[symbol]` times.
pub fn build(counts: &[u64]) -> Result<Box<dyn PrefixCoder>> {
    let frequencies: HashMap<u32, u64> = (0..)
        .zip(counts.iter().copied())
        .filter(|&(_, count)| count > 0)
        .collect();
    let coding = Coding::from_frequencies(BitsPerFragment(1), frequencies);
    // An array, which is quicker than the hash map that the crate offers.
    let mut codewords = vec![Code::default(); counts.len()];
    for (&symbol, codeword) in coding.reversed_codes() {
        ensure!(codeword.len <= 32, "a codeword is longer than 32 bits");
        codewords[symbol as usize] = codeword;
    }
    Ok(Box::new(Coder {
        coding,
        codewords,
        stream: Vec::new(),
    }))
}

struct Coder {
    coding: Coding<u32>,
    codewords: Vec<Code>,
    stream: Vec<u32>,
}

impl PrefixCoder for Coder {
    fn model_bytes(&self) -> usize {
        size_of_val(&*self.coding.values)
            + size_of_val(&*self.coding.internal_nodes_count)
            + size_of_val(&*self.codewords)
    }

    fn encode(&mut self, symbols: &[u32]) -> Result<u64> {
        self.stream.clear();
        let (mut pending, mut pending_bits) = (0u64, 0);
        for &symbol in symbols {
            let codeword = self.codewords[symbol as usize];
            pending |= u64::from(codeword.content) << pending_bits;
            pending_bits += codeword.len;
            if pending_bits >= 32 {
                self.stream.push(pending as u32);
                pending >>= 32;
                pending_bits -= 32;
            }
        }
        let bits = 32 * self.stream.len() as u64 + u64::from(pending_bits);
        self.stream.push(pending as u32);
        Ok(bits)
    }

    fn decode(&mut self, symbols: &mut [u32]) -> Result<()> {
        let stream = &self.stream[..];
        let mut bits = (0..32 * stream.len()).map(|bit| (stream[bit / 32] >> (bit % 32)) & 1);
        let mut decoder = self.coding.decoder();
        for symbol in symbols {
            match decoder.decode_next(&mut bits) {
                DecodingResult::Value(&value) => *symbol = value,
                _ => bail!("the stream is invalid"),
            }
        }
        Ok(())
    }
}
