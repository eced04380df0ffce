//! "Streams": tokens in miniblocks that each decode alone, bit-packed, in Rice codes or coded with a
//! model.
//!
//! Every column and every block of scripts ends in a stream, and only streams know of models.

use super::directory::{Directory, PrefixSum, Totals, put_directory};
use super::fields::{SIZE_BITS, Span, put_sized, size_of_number, take_sized};
use super::header::{BlockWriter, HeaderReader, ModelPlace};
use crate::bits::{BitWriter, Cpu, MAX_LOW_BITS, RiceMiniblock, field, unzigzag, width, zigzag};
use crate::fault::Fault;

/// The first field of a stream, and its values.
pub(super) const CODER_BITS: u32 = 3;
pub(super) const PACKED: u32 = 0;
pub(super) const OWN_MODEL: u32 = 1;
pub(super) const SHARED_MODEL: u32 = 2;
const RICE: u32 = 3;

/// The length of a miniblock is a multiple of this.
pub(super) const MINIBLOCK_STEP: usize = 16;
pub(super) const MINIBLOCK_STEP_BITS: u32 = 5;

/// The widths of the fields that each coder has next.
const PACKED_FIELDS: [u32; 2] = [7, SIZE_BITS];
const OWN_FIELDS: [u32; 2] = [5, 5];
const SHARED_FIELDS: [u32; 3] = [5, 3, 4];
const RICE_FIELDS: [u32; 3] = [5, 5, 3];

pub(super) const NEWER_CODER: Fault = Fault::Newer("the coder of a stream");
pub(super) const TOO_WIDE: &str = "packed tokens are wider than 64 bits";
pub(crate) const WRONG_SIZE: Fault =
    Fault::Damaged("a miniblock's codewords do not fill its stated size");

/// A parsed stream. Its directory stays in the block's header, and its payload in the body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {
    /// The number of tokens.
    pub(crate) len: usize,
    pub(crate) miniblock_len: usize,
    pub(crate) miniblock_count: usize,
    pub(crate) coder: Coder,
    /// The bit of the body at which the payload starts.
    pub(crate) payload: u32,
    pub(crate) payload_bits: u32,
    /// The offsets are the stream's. What the counts and the sums mean depends on the stream's user.
    pub(crate) directory: Directory,
}

/// How a stream's tokens are stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Coder {
    /// Each as `width` bits that are added to `least`.
    Packed { least: u64, width: u32 },
    /// As codewords of the model that has this slot in the block.
    Coded { slot: u8 },
    /// In a Rice code that each miniblock chooses for itself.
    Rice(RiceParameters),
}

/// How each miniblock of a Rice stream states its *parameter*: 0 if all its tokens are 0, and else one more
/// than its number of low bits. It starts with `width` bits, which are added to `least`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RiceParameters {
    least: u32,
    width: u32,
}

impl RiceParameters {
    /// The miniblock of `len` tokens at bit `start`.
    #[inline(always)]
    pub(crate) fn miniblock_at(
        self,
        body: &[u8],
        start: usize,
        len: usize,
    ) -> Result<StoredMiniblock, Fault> {
        let parameter = self.least + field(body, start, self.width) as u32;
        let start = start + self.width as usize;
        match parameter.checked_sub(1) {
            None => Ok(StoredMiniblock::Zeros { end: start }),
            Some(low_bits @ ..=MAX_LOW_BITS) => Ok(StoredMiniblock::Rice(RiceMiniblock {
                start,
                len,
                low_bits,
            })),
            Some(_) => Err(Fault::Damaged("a Rice code has too many low bits")),
        }
    }
}

/// One miniblock of a Rice stream.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StoredMiniblock {
    Zeros { end: usize },
    Rice(RiceMiniblock),
}

/// A miniblock, and the bit of the body at which it starts unless its stream is packed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MiniblockStart {
    pub(crate) number: usize,
    pub(crate) bit: usize,
}

impl Stream {
    /// Parses a stream of `len` tokens.
    #[inline(always)]
    pub(super) fn parse(header: &mut HeaderReader, len: usize) -> Result<Self, Fault> {
        let [tag, steps] = header.bits.take_fields([CODER_BITS, MINIBLOCK_STEP_BITS])?;
        let miniblock_len = (steps + 1) * MINIBLOCK_STEP as u32;
        let (coder, payload_bits);
        match tag {
            PACKED => {
                let [width, size] = header.bits.take_fields(PACKED_FIELDS)?;
                if width > u64::BITS {
                    return Err(Fault::Damaged(TOO_WIDE));
                }
                let least = unzigzag(take_sized(&mut header.bits, size)?);
                (coder, payload_bits) = (
                    Coder::Packed { least, width },
                    len as u64 * u64::from(width),
                );
            }
            OWN_MODEL => {
                let [payload_width, model_width] = header.bits.take_fields(OWN_FIELDS)?;
                payload_bits = header.bits.take(payload_width)?;
                let model_bits = header.bits.take(model_width)?;
                let (start, end) = (header.take_body(model_bits), header.take_body(0));
                let slot = header.models.push(ModelPlace::Own { start, end });
                coder = Coder::Coded { slot };
            }
            SHARED_MODEL => {
                let [payload_width, index, number] = header.bits.take_fields(SHARED_FIELDS)?;
                payload_bits = header.bits.take(payload_width)?;
                let (index, number) = (index as u8, number as u8);
                let slot = header.models.push(ModelPlace::Shared { index, number });
                coder = Coder::Coded { slot };
            }
            RICE => {
                let [payload_width, least, width] = header.bits.take_fields(RICE_FIELDS)?;
                payload_bits = header.bits.take(payload_width)?;
                coder = Coder::Rice(RiceParameters { least, width });
            }
            _ => return Err(NEWER_CODER),
        }
        let miniblock_count = (len as u32).div_ceil(miniblock_len) as usize;
        Ok(Self {
            len,
            miniblock_len: miniblock_len as usize,
            miniblock_count,
            coder,
            payload: header.take_body(payload_bits),
            payload_bits: payload_bits as u32,
            directory: Directory::parse(&mut header.bits, miniblock_count)?,
        })
    }

    /// The stream of an empty column. It takes no bits.
    #[inline(always)]
    pub(super) fn empty() -> Self {
        Self {
            len: 0,
            miniblock_len: MINIBLOCK_STEP,
            miniblock_count: 0,
            coder: Coder::Packed { least: 0, width: 0 },
            payload: 0,
            payload_bits: 0,
            directory: Directory::default(),
        }
    }

    /// Where `miniblock` starts. For the miniblock after the last, that is where the payload ends.
    #[inline(always)]
    pub(crate) fn miniblock_start(&self, header: &[u8], miniblock: usize) -> MiniblockStart {
        let [offset] = self.directory.get(header, [PrefixSum::Offset], miniblock);
        self.miniblock_at(miniblock, offset)
    }

    /// In a stream whose directory counts `lists` lists: the last miniblock in which `list` may
    /// start, and how many lists start before it.
    #[inline(always)]
    pub(crate) fn miniblock_of_list(
        &self,
        header: &[u8],
        lists: u32,
        list: u32,
    ) -> (MiniblockStart, u32) {
        let (miniblock, [offset, lists_before]) =
            (self.directory).find_count(header, self.miniblock_count, lists, list);
        (self.miniblock_at(miniblock, offset), lists_before as u32)
    }

    /// The start of miniblock `number`, which has `offset` in the directory unless it comes after the last.
    #[inline(always)]
    pub(crate) fn miniblock_at(&self, number: usize, offset: u64) -> MiniblockStart {
        let offset = if number < self.miniblock_count {
            offset
        } else {
            u64::MAX
        };
        let bit = self.payload as usize + offset.min(self.payload_bits.into()) as usize;
        MiniblockStart { number, bit }
    }
}

/// How the tokens of a [`StreamParts`] are stored.
#[derive(Debug)]
pub(crate) enum CoderParts {
    Packed(Span),
    /// With this model, which goes into the block.
    Own(BitWriter),
    /// With the shared model that the writer knows by this id.
    Shared(usize),
    Rice(RiceParameters),
}

/// What a stream is written from.
#[derive(Debug)]
pub(crate) struct StreamParts {
    pub(crate) coder: CoderParts,
    pub(crate) miniblock_len: usize,
    pub(crate) payload: BitWriter,
    /// The totals at each miniblock. Whoever makes the payload sets the offsets, and the stream's user
    /// the rest.
    pub(crate) miniblocks: Vec<Totals>,
}

impl StreamParts {
    /// A coded stream of `len` tokens, whose payload and offsets are still to be written.
    pub(crate) fn coded(coder: CoderParts, miniblock_len: usize, len: usize) -> Self {
        Self {
            coder,
            miniblock_len,
            payload: BitWriter::new(),
            miniblocks: vec![Totals::default(); len.div_ceil(miniblock_len)],
        }
    }

    /// The totals of each miniblock, with its part of `tokens`.
    #[inline(always)]
    pub(super) fn totals_with<'a>(
        &'a mut self,
        tokens: &'a [u64],
    ) -> impl Iterator<Item = (&'a mut Totals, &'a [u64])> {
        (self.miniblocks.iter_mut()).zip(tokens.chunks(self.miniblock_len))
    }

    /// A packed stream of `tokens`, which all lie in `span`.
    pub(crate) fn packed(tokens: &[u64], span: Span, miniblock_len: usize) -> Self {
        let (mut payload, width) = (BitWriter::new(), span.width());
        if width > 0 {
            Cpu::detect().run(
                #[inline(always)]
                || {
                    for miniblock in tokens.chunks(miniblock_len) {
                        payload.put_each(miniblock.len(), |at| {
                            (miniblock[at].wrapping_sub(span.least), width)
                        });
                    }
                },
            );
        }
        Self {
            payload,
            ..Self::coded(CoderParts::Packed(span), miniblock_len, tokens.len())
        }
    }

    /// A Rice stream of `tokens`; `None` if they are too large for one.
    pub(crate) fn rice(tokens: &[u64], miniblock_len: usize) -> Option<Self> {
        Cpu::detect().run(
            #[inline(always)]
            || {
                let mut parameters = Vec::with_capacity(tokens.len().div_ceil(miniblock_len));
                for miniblock in tokens.chunks(miniblock_len) {
                    parameters.push(match miniblock.iter().all(|&token| token == 0) {
                        true => 0,
                        false => u64::from(RiceMiniblock::fit(miniblock)?.0) + 1,
                    });
                }
                let span = Span::of(&parameters);
                let (least, width) = (span.least as u32, span.width());
                let coder = CoderParts::Rice(RiceParameters { least, width });
                let mut stream = Self::coded(coder, miniblock_len, tokens.len());
                let miniblocks = tokens.chunks(miniblock_len).zip(parameters);
                for (totals, (miniblock, parameter)) in stream.miniblocks.iter_mut().zip(miniblocks)
                {
                    totals[PrefixSum::Offset as usize] = stream.payload.len() as u64;
                    stream.payload.put(parameter - span.least, width);
                    if let Some(low_bits) = parameter.checked_sub(1) {
                        RiceMiniblock::put(&mut stream.payload, miniblock, low_bits as u32);
                    }
                }
                Some(stream)
            },
        )
    }

    /// What the stream adds to the block's body.
    pub(crate) fn body_bits(&self) -> usize {
        match &self.coder {
            CoderParts::Own(model) => model.len() + self.payload.len(),
            _ => self.payload.len(),
        }
    }

    pub(super) fn write<'a>(&'a self, block: &mut BlockWriter<'a>) {
        let steps = self.miniblock_len / MINIBLOCK_STEP;
        assert!(
            self.miniblock_len.is_multiple_of(MINIBLOCK_STEP)
                && (1..=1 << MINIBLOCK_STEP_BITS).contains(&steps),
            "the format has no miniblocks of {} tokens",
            self.miniblock_len
        );
        let put_tag = |header: &mut BitWriter, tag| {
            header.put_fields([tag, steps as u32 - 1], [CODER_BITS, MINIBLOCK_STEP_BITS])
        };
        let payload_bits = self.payload.len() as u64;
        match &self.coder {
            CoderParts::Packed(span) => {
                let least = zigzag(span.least);
                put_tag(&mut block.header, PACKED);
                (block.header).put_fields([span.width(), size_of_number(least)], PACKED_FIELDS);
                put_sized(&mut block.header, least);
            }
            CoderParts::Own(model) => {
                let sizes = [payload_bits, model.len() as u64];
                put_tag(&mut block.header, OWN_MODEL);
                block.header.put_fields(sizes.map(width), OWN_FIELDS);
                (block.header).put_each(2, |at| (sizes[at], width(sizes[at])));
                block.add_to_body(model);
            }
            &CoderParts::Shared(id) => {
                let index = block.add_model(id) as u32;
                put_tag(&mut block.header, SHARED_MODEL);
                (block.header).put_fields([width(payload_bits), index, 0], SHARED_FIELDS);
                block.header.put(payload_bits, width(payload_bits));
            }
            CoderParts::Rice(parameters) => {
                let fields = [width(payload_bits), parameters.least, parameters.width];
                put_tag(&mut block.header, RICE);
                block.header.put_fields(fields, RICE_FIELDS);
                block.header.put(payload_bits, width(payload_bits));
            }
        }
        put_directory(&mut block.header, &self.miniblocks);
        block.add_to_body(&self.payload);
    }
}
