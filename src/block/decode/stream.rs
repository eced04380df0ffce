//! Reading a stream: one token, tokens in turn, or many runs at once.

use std::ops::ControlFlow;

use super::decoder::Decoder;
use super::table::LANES;
use crate::bits::field;
use crate::block::format::stream::{Coder, Stream, WRONG_RUN_SIZE};
use crate::fault::Fault;

impl Stream<Decoder> {
    /// The one value of all tokens, if they are packed in 0 bits.
    #[inline]
    pub(super) fn constant(&self) -> Option<u64> {
        match self.coder {
            Coder::Packed { least, width: 0 } => Some(least),
            _ => None,
        }
    }

    /// Token number `at`, which must exist.
    pub(super) fn get(&self, bytes: &[u8], at: usize) -> Result<u64, Fault> {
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

    /// Hands `visit` the tokens from the start of `first_run` on, until it breaks off with a result
    /// or the stream ends. Pass a `move` closure: the compiler can then keep its state in
    /// registers.
    #[inline(always)]
    pub(super) fn walk<R>(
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
    pub(super) fn decode(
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
        // A walk checks a run's size only if it is not broken off. So where `tokens` reaches the
        // end of the stream, the walk is left to end by itself.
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

    /// Decodes the ascending `runs` side by side into `tokens`. Returns `false`, having done
    /// nothing, if the tokens are packed or the last run is too near the end.
    #[inline]
    pub(super) fn decode_runs(
        &self,
        bytes: &[u8],
        runs: [usize; LANES],
        tokens: &mut [u64],
    ) -> Result<bool, Fault> {
        let Coder::Coded(decoder) = &self.coder else {
            return Ok(false);
        };
        let after = runs[LANES - 1] + 1;
        // The lanes need whole runs, and load eight bytes at a time. The fields that follow the
        // payload usually give them room to load past its end.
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

    /// The heap that the stream takes once its table is built. Shared tables are not counted.
    pub(super) fn heap_bytes(&self) -> usize {
        let model = match &self.coder {
            Coder::Coded(decoder) if !decoder.is_shared() => decoder.heap_bytes(),
            _ => 0,
        };
        model + self.directory_bytes()
    }
}
