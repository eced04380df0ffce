//! Hu and Tucker's code, held as a succinct tree.

mod tree;

use std::hint::select_unpredictable;

use self::tree::PreorderTree;
use super::lengths::hu_tucker;
use super::model::{self, Storable, TOO_MANY_SYMBOLS};
use super::{BitCursor, Bits, CodeError, PrefixCode};
use crate::bits::{BitReader, BitWriter, Cpu, IndexedBits, Malformed, Sampling, field};

/// The best code whose codewords sort as their symbols do (Hu-Tucker).
///
/// Encoded strings then compare as the strings of symbols do. The payload is less than two bits a
/// value above the entropy. Only the tree's shape is stored, in about 2.5 bits a symbol, with 1.2 more
/// if some counts are zero. Encoding and decoding take a step in the tree for each bit, which makes
/// this by far the slowest code. A sole symbol gets the codeword `0`.
#[derive(Clone)]
pub struct AlphabeticCode {
    /// A leaf for each symbol that occurs; `None` if none does.
    tree: Option<PreorderTree>,
    /// Which symbols occur; `None` if all do.
    occurring: Option<IndexedBits>,
}

impl AlphabeticCode {
    /// The code for `counts`, in `O(n log n)` time and about 100 bytes a symbol.
    ///
    /// # Errors
    /// [`CodeError::TooManySymbols`].
    pub fn new(counts: &[u64]) -> Result<Self, CodeError> {
        CodeError::check_alphabet(counts.len())?;
        let weights: Vec<u64> = counts.iter().copied().filter(|&count| count > 0).collect();
        let mut writer = BitWriter::new();
        writer.put_number(counts.len() as u64);
        writer.put_flag(weights.len() < counts.len());
        if weights.len() < counts.len() {
            counts.iter().for_each(|&count| writer.put_flag(count > 0));
        }
        PreorderTree::write_depths(&mut writer, &hu_tucker::depths(&weights));
        let code = Self::parse_body(&mut BitReader::new(writer.as_bytes()), counts.len());
        Ok(code.expect("the tree was just written"))
    }

    /// Hands `emit` each bit of the codeword of `symbol`; `None` if there is none.
    #[inline(always)]
    fn walk(&self, symbol: u32, mut emit: impl FnMut(bool)) -> Option<()> {
        let tree = self
            .tree
            .as_ref()
            .filter(|_| (symbol as usize) < self.alphabet_len())?;
        let leaf = match self
            .occurring
            .as_ref()
            .map(|bits| bits.rank(symbol as usize))
        {
            None => symbol,
            Some((true, before)) => before as u32,
            Some((false, _)) => return None,
        };
        let mut node = tree.root();
        if node.leaves == 1 {
            emit(false);
        }
        while node.leaves > 1 {
            let [left, right] = tree.children(node);
            let bit = leaf >= right.first_leaf;
            emit(bit);
            node = select_unpredictable(bit, right, left);
        }
        Some(())
    }

    /// The symbol whose codeword starts at `position`, which is moved past it.
    #[inline(always)]
    fn read(&self, cpu: Cpu, bytes: &[u8], position: &mut usize) -> Option<u32> {
        let mut next_bit = || {
            *position += 1;
            field(bytes, *position - 1, 1) == 1
        };
        let tree = self.tree.as_ref()?;
        let mut node = tree.root();
        if node.leaves == 1 && next_bit() {
            return None;
        }
        while node.leaves > 1 {
            let [left, right] = tree.children(node);
            node = select_unpredictable(next_bit(), right, left);
        }
        Some(match &self.occurring {
            Some(bits) => bits.select::<true>(cpu, node.first_leaf as usize) as u32,
            None => node.first_leaf,
        })
    }
}

impl PrefixCode for AlphabeticCode {
    #[inline]
    fn alphabet_len(&self) -> usize {
        match (&self.occurring, &self.tree) {
            (Some(bits), _) => bits.len(),
            (None, tree) => tree.as_ref().map_or(0, |tree| tree.root().leaves as usize),
        }
    }

    fn length(&self, symbol: u32) -> Option<u32> {
        let mut length = 0;
        self.walk(symbol, |_| length += 1).map(|()| length)
    }

    fn encode(&self, symbols: &[u32], bits: &mut Bits) -> Result<(), CodeError> {
        bits.append_batches(
            symbols,
            |symbol| self.length(symbol).is_some(),
            #[inline(always)]
            |batch, writer| {
                let (mut word, mut len, mut is_whole) = (0, 0, true);
                for &symbol in batch {
                    let emit = |bit: bool| {
                        (word, len) = (word << 1 | u64::from(bit), len + 1);
                        if len == u64::BITS {
                            writer.put(word, len);
                            (word, len) = (0, 0);
                        }
                    };
                    is_whole &= self.walk(symbol, emit).is_some();
                }
                writer.put(word, len);
                is_whole
            },
        )
    }

    fn decode(&self, cursor: &mut BitCursor<'_>, symbols: &mut [u32]) -> Result<(), CodeError> {
        let (cpu, bytes, mut position) = (Cpu::detect(), cursor.bytes, cursor.position);
        cursor.finish(cpu.run(
            #[inline(always)]
            move || {
                for symbol in symbols {
                    let start = position;
                    *symbol = self.read(cpu, bytes, &mut position).ok_or(start)?;
                }
                Ok(position)
            },
        ))
    }

    fn model_bytes(&self) -> usize {
        size_of::<Self>()
            + self.tree.as_ref().map_or(0, PreorderTree::heap_bytes)
            + self.occurring.as_ref().map_or(0, IndexedBits::heap_bytes)
    }

    fn to_bytes(&self) -> Vec<u8> {
        model::to_bytes(self)
    }
}

impl Storable for AlphabeticCode {
    const KIND: u8 = 3;

    fn listed_symbols(&self) -> usize {
        self.alphabet_len()
    }

    fn write_body(&self, writer: &mut BitWriter) {
        writer.put_number(self.alphabet_len() as u64);
        writer.put_flag(self.occurring.is_some());
        if let Some(bits) = &self.occurring {
            bits.write(writer);
        }
        if let Some(tree) = &self.tree {
            tree.write(writer);
        }
    }

    fn parse_body(reader: &mut BitReader, max_listed: usize) -> Result<Self, Malformed> {
        let alphabet_len = reader.take_at_most(max_listed, TOO_MANY_SYMBOLS)?;
        let mut occurring = None;
        if reader.take_flag()? {
            let start = reader.skip(alphabet_len as u64)?;
            occurring = Some(IndexedBits::new(
                reader.bytes(),
                start,
                alphabet_len,
                Sampling::DEFAULT,
            ));
        }
        let leaves = occurring
            .as_ref()
            .map_or(alphabet_len, |bits| bits.rank(alphabet_len).1);
        let tree = (leaves > 0)
            .then(|| PreorderTree::parse(reader, leaves as u32))
            .transpose()?;
        Ok(Self { tree, occurring })
    }
}
