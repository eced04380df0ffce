//! "Streams": tokens in runs that each decode alone, bit-packed or coded with a model.
//!
//! Every column and every block of scripts ends in a stream, and only streams know of models.

use std::sync::Arc;

use super::fields::{Span, put_signed, put_track, take_signed, take_totals};
use super::model::Model;
use crate::bits::{BitReader, BitWriter, Cpu};
use crate::fault::Fault;

/// The first field of a stream, and its values.
const CODER_BITS: u32 = 3;
const PACKED: u64 = 0;
const OWN_MODEL: u64 = 1;
const SHARED_MODEL: u64 = 2;

/// The length of a run is a multiple of this.
const RUN_STEP: usize = 16;
const RUN_STEP_BITS: u32 = 5;

pub(crate) const WRONG_RUN_SIZE: Fault =
    Fault::Damaged("a run's codewords do not fill its stated size");

/// What the streams of a block take from outside it.
pub(crate) struct Environment<'a, D> {
    /// The models of the block's shared model; empty if it has none.
    pub(crate) shared: &'a [Arc<D>],
    /// The instructions with which the streams will be decoded.
    pub(crate) cpu: Cpu,
}

/// A parsed stream. The payload stays in the block's bytes.
#[derive(Debug)]
pub(crate) struct Stream<D> {
    /// The number of tokens.
    pub(crate) len: usize,
    pub(crate) run_len: usize,
    pub(crate) coder: Coder<D>,
    /// The bit of the block at which the payload starts.
    pub(crate) payload: usize,
    /// Where in the payload each run starts, then where the last ends; empty if tokens are packed.
    offsets: Vec<u32>,
    pub(crate) cpu: Cpu,
    /// The size of the stream's own model; 0 if it has none.
    pub(crate) model_bits: usize,
    pub(crate) payload_bits: usize,
}

/// How a stream's tokens are stored.
#[derive(Debug)]
pub(crate) enum Coder<D> {
    /// Each as `width` bits that are added to `least`.
    Packed { least: u64, width: u32 },
    /// As codewords of the stream's own model or of a shared one.
    Coded(Arc<D>),
}

impl<D: From<Model>> Stream<D> {
    /// Parses a stream of `len` tokens, and leaves `reader` after it.
    pub(super) fn parse(
        reader: &mut BitReader,
        len: usize,
        environment: &Environment<D>,
    ) -> Result<Self, Fault> {
        let tag = reader.take(CODER_BITS)?;
        let run_len = (reader.take(RUN_STEP_BITS)? as usize + 1) * RUN_STEP;
        let mut model_bits = 0;
        let coder = match tag {
            PACKED => {
                let width = reader.take_at_most(64, "packed tokens are wider than 64 bits")? as u32;
                Coder::Packed {
                    least: take_signed(reader)?,
                    width,
                }
            }
            OWN_MODEL => {
                let model = Model::parse(reader)?;
                model_bits = model.bits.len();
                Coder::Coded(Arc::new(model.into()))
            }
            SHARED_MODEL => {
                let model = usize::try_from(reader.take_number()?)
                    .ok()
                    .and_then(|number| environment.shared.get(number))
                    .ok_or(Fault::Damaged("a block names a shared model that it lacks"))?;
                Coder::Coded(model.clone())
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
            cpu: environment.cpu,
            model_bits,
            payload_bits,
        })
    }
}

impl<D> Stream<D> {
    /// The stream of an empty column, which is not stored.
    pub(super) fn empty(cpu: Cpu) -> Self {
        Self {
            len: 0,
            run_len: RUN_STEP,
            coder: Coder::Packed { least: 0, width: 0 },
            payload: 0,
            offsets: Vec::new(),
            cpu,
            model_bits: 0,
            payload_bits: 0,
        }
    }

    pub(super) fn run_count(&self) -> usize {
        self.len.div_ceil(self.run_len)
    }

    /// In a coded stream, the bit of the block at which `run` starts. For the run after the last,
    /// that is where the payload ends.
    #[inline(always)]
    pub(crate) fn run_start(&self, run: usize) -> usize {
        self.payload + self.offsets[run] as usize
    }

    /// The heap that the stream takes apart from its model.
    pub(crate) fn directory_bytes(&self) -> usize {
        size_of_val(&self.offsets[..])
    }
}

/// Where the model of a coded stream is.
#[derive(Clone, Copy)]
pub(crate) enum ModelPlace<'a> {
    /// In the stream itself, as these bits.
    Own(&'a BitWriter),
    /// In the block's shared model, under this number.
    Shared(usize),
}

/// What a coded stream is written from.
pub(crate) struct StreamParts<'a> {
    pub(crate) model: ModelPlace<'a>,
    pub(crate) run_len: usize,
    pub(crate) payload: &'a BitWriter,
    /// The bits of each run in the payload. There is at least one run.
    pub(crate) run_sizes: &'a [u64],
}

impl StreamParts<'_> {
    pub(crate) fn write(&self, writer: &mut BitWriter) {
        match self.model {
            ModelPlace::Own(model) => {
                put_header(writer, OWN_MODEL, self.run_len);
                writer.append(model);
            }
            ModelPlace::Shared(number) => {
                put_header(writer, SHARED_MODEL, self.run_len);
                writer.put_number(number as u64);
            }
        }
        writer.put_number(self.payload.len() as u64);
        writer.append(self.payload);
        put_track(writer, &self.run_sizes[..self.run_sizes.len() - 1]);
    }
}

/// Writes a packed stream of `tokens`, which all lie in `span`.
pub(crate) fn put_packed(writer: &mut BitWriter, tokens: &[u64], span: Span, run_len: usize) {
    put_header(writer, PACKED, run_len);
    let width = span.width();
    writer.put_number(width.into());
    put_signed(writer, span.least);
    if width > 0 {
        Cpu::detect().run(
            #[inline(always)]
            || {
                for run in tokens.chunks(run_len) {
                    writer.put_each(run.len(), |at| (run[at].wrapping_sub(span.least), width));
                }
            },
        );
    }
}

fn put_header(writer: &mut BitWriter, coder: u64, run_len: usize) {
    let steps = run_len / RUN_STEP;
    assert!(
        run_len.is_multiple_of(RUN_STEP) && (1..=1 << RUN_STEP_BITS).contains(&steps),
        "the format has no runs of {run_len} tokens"
    );
    writer.put(coder, CODER_BITS);
    writer.put(steps as u64 - 1, RUN_STEP_BITS);
}
