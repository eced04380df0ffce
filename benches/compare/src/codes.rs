//! The codes of `huffstore::code` behind the contenders' interface.

use anyhow::Result;
use contenders::PrefixCoder;
use huffstore::code::{Bits, CompactCode, Lengths, PrefixCode, TableCode, TableDecoder};

pub fn table(counts: &[u64], decoder: TableDecoder) -> Result<Box<dyn PrefixCoder>> {
    Ok(coder(TableCode::new(&Lengths::huffman(counts)?, decoder)))
}

pub fn compact(counts: &[u64]) -> Result<Box<dyn PrefixCoder>> {
    Ok(coder(CompactCode::new(&Lengths::huffman(counts)?)))
}

fn coder(code: impl PrefixCode + 'static) -> Box<dyn PrefixCoder> {
    let stream = Bits::new();
    Box::new(Coder { code, stream })
}

struct Coder<C> {
    code: C,
    stream: Bits,
}

impl<C: PrefixCode> PrefixCoder for Coder<C> {
    fn model_bytes(&self) -> usize {
        self.code.model_bytes()
    }

    fn encode(&mut self, symbols: &[u32]) -> Result<u64> {
        self.stream.clear();
        self.code.encode(symbols, &mut self.stream)?;
        Ok(self.stream.len())
    }

    fn decode(&mut self, symbols: &mut [u32]) -> Result<()> {
        Ok(self.code.decode(&mut self.stream.cursor(), symbols)?)
    }
}
