//! Reading a stream: one token, tokens in turn, or many runs at once.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use super::{RUN_STEP, RUN_STEP_BITS, coder};
use crate::bits::{BitReader, Cpu, field};
use crate::block::fields::{take_signed, take_totals};
use crate::block::model::{LANES, Model, Selector, Table};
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
    Own(Box<OwnModel>),
    Shared { number: usize, table: Arc<Table> },
}

#[derive(Debug)]
struct OwnModel {
    model: Model,
    selector: Option<Selector>,
    /// Built when a read first needs it.
    table: OnceLock<Result<Table, Fault>>,
}

/// The bits of some streams that are models and that are tokens.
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
                let model = Model::parse(reader)?;
                model_bits = reader.position() - start;
                Coder::Own(Box::new(OwnModel {
                    selector: Selector::new(&model),
                    model,
                    table: OnceLock::new(),
                }))
            }
            coder::SHARED => {
                let number = usize::try_from(reader.take_number()?).unwrap_or(usize::MAX);
                let table = shared.and_then(|shared| shared.table(number));
                Coder::Shared {
                    number,
                    table: table
                        .ok_or(Fault::Damaged("a block names a shared model that it lacks"))?
                        .clone(),
                }
            }
            _ => return Err(Fault::Newer("the coder of a stream")),
        };
        let (offsets, payload_bits) = if let Coder::Packed { width, .. } = coder {
            (Vec::new(), len * width as usize)
        } else {
            let offsets = take_totals(reader, len.div_ceil(run_len))?;
            let total = offsets[offsets.len() - 1] as usize;
            (offsets, total)
        };
        let payload = reader.skip(payload_bits as u64)?;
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
            Coder::Own(own) => {
                if let Some(selector) = &own.selector {
                    return selector.token(
                        self.cpu,
                        &own.model,
                        bytes,
                        self.run_start(run),
                        skipped,
                    );
                }
            }
            Coder::Shared { .. } => {}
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
                let table = match self.decoder(bytes)? {
                    Decoder::Table(table) => table,
                    Decoder::Packed { least, width } => {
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
                    match table.walk(bytes, self.run_start(run), count, &mut visit)? {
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
        let (mut run, mut rest) = (first_run, tokens);
        match self.decoder(bytes)? {
            Decoder::Packed { least, width } => {
                self.unpack(bytes, first_run * self.run_len, least, width, rest);
                return Ok(());
            }
            Decoder::Table(table) if table.has_lanes() => {
                while rest.len() >= LANES * self.run_len {
                    let group;
                    (group, rest) = rest.split_at_mut(LANES * self.run_len);
                    self.decode_group(table, bytes, run, group)?;
                    run += LANES;
                }
            }
            Decoder::Table(_) => {}
        }
        if rest.is_empty() {
            return Ok(());
        }
        let mut filled = 0;
        self.walk(
            bytes,
            run,
            #[inline(always)]
            move |token| {
                rest[filled] = token;
                filled += 1;
                if filled == rest.len() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        )?
        .ok_or(WRONG_RUN_SIZE)
    }

    fn decode_group(
        &self,
        table: &Table,
        bytes: &[u8],
        run: usize,
        tokens: &mut [u64],
    ) -> Result<(), Fault> {
        let starts = std::array::from_fn(|lane| self.run_start(run + lane));
        let ends = table.decode_lanes(self.cpu, bytes, starts, tokens)?;
        if (0..LANES).any(|lane| ends[lane] != self.run_start(run + lane + 1)) {
            return Err(WRONG_RUN_SIZE);
        }
        Ok(())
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

    #[inline(always)]
    fn decoder(&self, bytes: &[u8]) -> Result<Decoder<'_>, Fault> {
        Ok(match &self.coder {
            &Coder::Packed { least, width } => Decoder::Packed { least, width },
            Coder::Shared { table, .. } => Decoder::Table(table),
            Coder::Own(own) => Decoder::Table(
                own.table
                    .get_or_init(|| Table::build(&own.model, bytes))
                    .as_ref()
                    .map_err(|&fault| fault)?,
            ),
        })
    }

    pub(in crate::block) fn space(&self) -> Space {
        self.space
    }

    /// The heap that the stream takes once its table is built. Shared tables are not counted.
    pub(in crate::block) fn heap_bytes(&self) -> usize {
        let model = match &self.coder {
            Coder::Own(own) => {
                size_of::<OwnModel>() + own.model.heap_bytes() + Table::heap_bytes_for(&own.model)
            }
            _ => 0,
        };
        model + size_of_val(&self.offsets[..])
    }

    pub(in crate::block) fn describe(&self, shared: Option<&SharedModel>) -> String {
        match &self.coder {
            Coder::Packed { width: 0, .. } => "constant".to_owned(),
            Coder::Packed { .. } => "bit-packed".to_owned(),
            Coder::Own(own) => format!("own model of {}", own.model.describe()),
            Coder::Shared { number, .. } => {
                format!(
                    "shared model of {}",
                    shared
                        .and_then(|shared| shared.describe(*number))
                        .unwrap_or_default()
                )
            }
        }
    }
}

enum Decoder<'a> {
    Packed { least: u64, width: u32 },
    Table(&'a Table),
}
