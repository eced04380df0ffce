//! Reading a stream: one token, tokens in turn, or many runs at once.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{RUN_STEP, RUN_STEP_BITS, coder};
use crate::bits::{BitReader, Cpu, field};
use crate::block::fields::{take_signed, take_totals};
use crate::block::model::{Decoder, LANES};
use crate::block::{Fault, SharedModel};

const WRONG_RUN_SIZE: Fault = Fault::Damaged("a run's codewords do not fill its stated size");

/// A parsed stream header. The payload stays in the block's bytes.
#[derive(Debug)]
pub(in crate::block) struct Stream {
    len: usize,
    run_len: usize,
    coder: Coder,
    /// The bit at which the payload starts.
    payload: usize,
    /// Where in the payload each run starts, and the last ends; empty if tokens are packed.
    offsets: Vec<u32>,
    cpu: Cpu,
    space: Space,
}

#[derive(Debug)]
enum Coder {
    Packed { least: u64, width: u32 },
    Coded(Arc<Decoder>),
}

/// How many of a stream's bits are its own model, and how many its tokens.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::block) struct Space {
    pub(in crate::block) model_bits: usize,
    pub(in crate::block) payload_bits: usize,
}

impl Stream {
    /// Parses a stream of `len` tokens, and leaves `reader` after its payload.
    pub(in crate::block) fn parse(
        reader: &mut BitReader,
        len: usize,
        shared: Option<&SharedModel>,
        cpu: Cpu,
    ) -> Result<Self, Fault> {
        let tag = reader.take(coder::BITS)?;
        let run_len = (reader.take(RUN_STEP_BITS)? as usize + 1) * RUN_STEP;
        let mut model_bits = 0;
        let coder = match tag {
            coder::PACKED => {
                let width = reader.take_at_most(64, "packed tokens are wider than 64 bits")? as u32;
                Coder::Packed {
                    least: take_signed(reader)?,
                    width,
                }
            }
            coder::OWN => {
                let start = reader.position();
                let decoder = Decoder::parse(reader)?;
                model_bits = reader.position() - start;
                Coder::Coded(Arc::new(decoder))
            }
            coder::SHARED => {
                let number = reader.take_number()?;
                let decoder = shared.and_then(|shared| shared.decoder(number));
                Coder::Coded(
                    decoder
                        .ok_or(Fault::Damaged("a block names a shared model that it lacks"))?
                        .clone(),
                )
            }
            _ => return Err(Fault::Newer("the coder of a stream")),
        };
        let (payload, payload_bits, mut offsets);
        if let Coder::Packed { width, .. } = coder {
            payload_bits = len * width as usize;
            (payload, offsets) = (reader.skip(payload_bits as u64)?, Vec::new());
        } else {
            payload_bits =
                reader.take_at_most(reader.remaining(), "a payload is larger than its block")?;
            payload = reader.skip(payload_bits as u64)?;
            offsets = take_totals(reader, len.div_ceil(run_len).saturating_sub(1))?;
            if offsets
                .last()
                .is_some_and(|&last| last as usize > payload_bits)
            {
                return Err(WRONG_RUN_SIZE);
            }
            offsets.push(payload_bits as u32);
        }
        Ok(Self {
            len,
            run_len,
            coder,
            payload,
            offsets,
            cpu,
            space: Space {
                model_bits,
                payload_bits,
            },
        })
    }

    pub(in crate::block) fn empty(cpu: Cpu) -> Self {
        let coder = Coder::Packed { least: 0, width: 0 };
        Self {
            len: 0,
            run_len: RUN_STEP,
            coder,
            payload: 0,
            offsets: Vec::new(),
            cpu,
            space: Space::default(),
        }
    }

    #[inline]
    pub(in crate::block) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(in crate::block) fn run_len(&self) -> usize {
        self.run_len
    }

    pub(in crate::block) fn run_count(&self) -> usize {
        self.len.div_ceil(self.run_len)
    }

    #[inline]
    pub(in crate::block) fn cpu(&self) -> Cpu {
        self.cpu
    }

    /// The token that all are, if the stream has no payload.
    #[inline]
    pub(in crate::block) fn constant(&self) -> Option<u64> {
        match self.coder {
            Coder::Packed { least, width: 0 } => Some(least),
            _ => None,
        }
    }

    /// Token number `at`, which must exist.
    pub(in crate::block) fn get(&self, bytes: &[u8], at: usize) -> Result<u64, Fault> {
        let (run, mut skipped) = (at / self.run_len, at % self.run_len);
        match &self.coder {
            &Coder::Packed { least, width } => return Ok(self.packed(bytes, at, least, width)),
            Coder::Coded(decoder) => {
                if let Some(token) = decoder.select(self.cpu, bytes, self.run_start(run), skipped) {
                    return token;
                }
            }
        }
        self.walk(
            bytes,
            run,
            #[inline(always)]
            move |token| {
                if skipped == 0 {
                    return ControlFlow::Break(token);
                }
                skipped -= 1;
                ControlFlow::Continue(())
            },
        )?
        .ok_or(WRONG_RUN_SIZE)
    }

    /// Hands `visit` the tokens from the start of `first_run` on, until it breaks off with a
    /// result or the stream ends. A `visit` that owns its state keeps it in registers.
    #[inline(always)]
    pub(in crate::block) fn walk<R>(
        &self,
        bytes: &[u8],
        first_run: usize,
        visit: impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<Option<R>, Fault> {
        self.cpu.run(
            #[inline(always)]
            move || {
                let mut visit = visit;
                let mut first = first_run * self.run_len;
                let table = match &self.coder {
                    Coder::Coded(decoder) => decoder.table(bytes)?,
                    &Coder::Packed { least, width } => {
                        for at in first..self.len {
                            if let ControlFlow::Break(result) =
                                visit(self.packed(bytes, at, least, width))
                            {
                                return Ok(Some(result));
                            }
                        }
                        return Ok(None);
                    }
                };
                let mut run = first_run;
                while first < self.len {
                    let count = self.run_len.min(self.len - first);
                    match table.walk(self.cpu, bytes, self.run_start(run), count, &mut visit)? {
                        ControlFlow::Break(result) => return Ok(Some(result)),
                        ControlFlow::Continue(end) if end != self.run_start(run + 1) => {
                            return Err(WRONG_RUN_SIZE);
                        }
                        ControlFlow::Continue(_) => (run, first) = (run + 1, first + count),
                    }
                }
                Ok(None)
            },
        )
    }

    /// Fills `tokens` from the start of `first_run` on. The stream must have that many.
    pub(in crate::block) fn decode(
        &self,
        bytes: &[u8],
        first_run: usize,
        tokens: &mut [u64],
    ) -> Result<(), Fault> {
        if let Coder::Packed { least, width } = self.coder {
            self.unpack(bytes, first_run * self.run_len, least, width, tokens);
            return Ok(());
        }
        let (mut run, mut done) = (first_run, 0);
        while let Some(group) = tokens.get_mut(done..done + LANES * self.run_len)
            && self.decode_runs(bytes, std::array::from_fn(|lane| run + lane), group)?
        {
            (run, done) = (run + LANES, done + LANES * self.run_len);
        }
        if done == tokens.len() {
            return Ok(());
        }
        // A walk checks the size of each run that it finishes, so it is left to finish the last.
        let is_to_end = first_run * self.run_len + tokens.len() == self.len;
        let stop = if is_to_end { usize::MAX } else { tokens.len() };
        self.walk(
            bytes,
            run,
            #[inline(always)]
            move |token| {
                tokens[done] = token;
                done += 1;
                if done == stop {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        )?;
        Ok(())
    }

    /// Fills `tokens` with ascending `runs`, all at once, and says whether it could.
    #[inline]
    pub(in crate::block) fn decode_runs(
        &self,
        bytes: &[u8],
        runs: [usize; LANES],
        tokens: &mut [u64],
    ) -> Result<bool, Fault> {
        let Coder::Coded(decoder) = &self.coder else {
            return Ok(false);
        };
        let after = runs[LANES - 1] + 1;
        // The lanes load whole words. What follows the payload usually makes room for that.
        if after * self.run_len > self.len || self.run_start(after) / 8 + 8 > bytes.len() {
            return Ok(false);
        }
        let bits = runs.map(|run| self.run_start(run)..self.run_start(run + 1));
        let ends = decoder
            .table(bytes)?
            .decode_lanes(self.cpu, bytes, &bits, tokens)?;
        if ends == bits.map(|bits| bits.end) {
            Ok(true)
        } else {
            Err(WRONG_RUN_SIZE)
        }
    }

    fn unpack(&self, bytes: &[u8], first: usize, least: u64, width: u32, tokens: &mut [u64]) {
        if width == 0 {
            return tokens.fill(least);
        }
        self.cpu.run(
            #[inline(always)]
            move || {
                for (token, at) in tokens.iter_mut().zip(first..) {
                    *token = self.packed(bytes, at, least, width);
                }
            },
        );
    }

    #[inline(always)]
    fn packed(&self, bytes: &[u8], at: usize, least: u64, width: u32) -> u64 {
        least.wrapping_add(field(bytes, self.payload + at * width as usize, width))
    }

    #[inline(always)]
    fn run_start(&self, run: usize) -> usize {
        self.payload + self.offsets[run] as usize
    }

    pub(in crate::block) fn space(&self) -> Space {
        self.space
    }

    /// The heap that the stream takes once its table is built. Shared tables are not counted.
    pub(in crate::block) fn heap_bytes(&self) -> usize {
        let model = match &self.coder {
            Coder::Coded(decoder) if !decoder.is_shared() => decoder.heap_bytes(),
            _ => 0,
        };
        model + size_of_val(&self.offsets[..])
    }

    pub(in crate::block) fn describe(&self) -> String {
        match &self.coder {
            Coder::Packed { width: 0, .. } => "constant".to_owned(),
            Coder::Packed { .. } => "bit-packed".to_owned(),
            Coder::Coded(decoder) => decoder.to_string(),
        }
    }
}
