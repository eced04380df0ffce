//! `docs/format-1.md`: blocks of format 1.
//!
//! Their models and payloads are those of format 2, but their other fields lie between the payloads,
//! and their prefix sums can only be read in order. So a block is converted once: it is parsed whole,
//! and its prefix sums are written as directories. The block itself then serves as the body.

use super::block::{Contents, Layout, ParsedBlock, WRONG_LAYOUT};
use super::column::{
    Column, Content, FLAG_BITS, Flags, TOO_FEW_VALUES, TOO_MANY_TOKENS, Transform,
};
use super::columnar::{Columnar, Heads, TOO_MANY_HEADS, most_heads};
use super::directory::{Directory, PrefixSum, Totals, put_directory};
use super::fields::take_signed;
use super::header::{ModelPlace, ModelPlaces};
use super::model::{MAX_SHARED_MODELS, Model, NO_SUCH_MODEL};
use super::scripts::{ScriptKeys, Scripted, TOO_MANY_SCRIPT_TOKENS, most_tokens};
use super::shape::Shape;
use super::stream::{self, Coder, Stream, WRONG_SIZE};
use crate::bits::{BitReader, BitWriter};
use crate::fault::Fault;
use crate::integer::SIGN;

/// A prefix sum is cut into frames of this many numbers, each with a base and a width of its own.
const FRAME_LEN: usize = 16;

/// A block of format 1, as a read takes it.
#[derive(Debug)]
pub(crate) struct ConvertedBlock {
    pub(crate) parsed: ParsedBlock,
    /// Stands for the block's header.
    pub(crate) directories: Box<[u8]>,
}

/// `is_lists` is whether the block's entry holds lists.
pub(crate) fn convert(bytes: &[u8], shape: Shape, is_lists: bool) -> Result<ConvertedBlock, Fault> {
    let mut converter = Converter {
        reader: BitReader::new(bytes),
        directories: BitWriter::new(),
        models: ModelPlaces::default(),
    };
    let contents = match Layout::parse(&mut converter.reader, is_lists)? {
        Layout::Sequence => {
            Contents::Sequence(converter.column(shape.values as usize, Content::Keys)?)
        }
        Layout::Scripts => Contents::Scripted(converter.scripts(shape)?),
        Layout::Hubs => return Err(WRONG_LAYOUT),
        layout => Contents::Columnar(converter.columnar(shape, layout == Layout::Gaps)?),
    };
    if converter.reader.remaining() >= 8 {
        return Err(Fault::Damaged("a block has bytes after its end"));
    }
    // Pad the directories, since a load within 8 bytes of a slice's end takes a slow path.
    converter.directories.put(0, u64::BITS);
    Ok(ConvertedBlock {
        parsed: ParsedBlock {
            shape,
            contents,
            models: converter.models,
            body_start: 0,
        },
        directories: converter.directories.as_bytes().into(),
    })
}

struct Converter<'a> {
    reader: BitReader<'a>,
    directories: BitWriter,
    models: ModelPlaces,
}

impl Converter<'_> {
    fn columnar(&mut self, shape: Shape, has_gaps: bool) -> Result<Columnar, Fault> {
        let lists = shape.lists as usize;
        let mut heads = None;
        if has_gaps {
            let count = self
                .reader
                .take_at_most(most_heads(shape), TOO_MANY_HEADS)?;
            heads = Some(Heads {
                before_carried: if shape.carried > 0 { self.key()? } else { 0 },
                present: self.column(lists, Content::Amounts)?,
                keys: self.column(count, Content::Keys)?,
            });
        }
        let lengths = self.column(lists, Content::Amounts)?;
        let (len, content) = Columnar::items(shape, heads.as_ref());
        Ok(Columnar {
            carried: shape.carried as usize,
            heads,
            lengths,
            items: self.column(len, content)?,
        })
    }

    fn scripts(&mut self, shape: Shape) -> Result<Scripted, Fault> {
        let (id, floor) = (self.key()?, self.key()?);
        let tokens = (self.reader).take_at_most(most_tokens(shape), TOO_MANY_SCRIPT_TOKENS)?;
        let (stream, mut totals) = self.stream(tokens)?;
        self.prefix_sum(&mut totals, PrefixSum::Count)?;
        Scripted::new(
            ScriptKeys { id, floor },
            shape,
            self.direct(stream, &totals)?,
        )
    }

    fn column(&mut self, len: usize, content: Content) -> Result<Column, Fault> {
        if len == 0 {
            return Ok(Column::empty());
        }
        let flags = Flags::of(self.reader.take(FLAG_BITS)? as u32, content)?;
        let transform = Transform {
            flags,
            center: self.key()?,
            scale: self.reader.take_number()?.wrapping_add(1),
        };
        let has_before = flags.delta && content == Content::Keys;
        let before = if has_before { self.key()? } else { 0 };
        let tokens = match flags.runs {
            true => self.reader.take_at_most(len, TOO_MANY_TOKENS)?,
            false => len,
        };
        if tokens == 0 {
            return Err(TOO_FEW_VALUES);
        }
        let (stream, mut totals) = self.stream(tokens)?;
        if flags.runs {
            self.prefix_sum(&mut totals, PrefixSum::Count)?;
        }
        if flags.delta {
            self.prefix_sum(&mut totals, PrefixSum::Sum)?;
        }
        Ok(Column {
            len,
            transform,
            before,
            text: None,
            stream: self.direct(stream, &totals)?,
        })
    }

    /// A stream without its directory, and the offsets of its miniblocks.
    fn stream(&mut self, len: usize) -> Result<(Stream, Vec<Totals>), Fault> {
        let reader = &mut self.reader;
        let [tag, steps] = reader.take_fields([stream::CODER_BITS, stream::MINIBLOCK_STEP_BITS])?;
        let coder = match tag {
            stream::PACKED => Coder::Packed {
                width: reader.take_at_most(64, stream::TOO_WIDE)? as u32,
                least: take_signed(reader)?,
            },
            stream::OWN_MODEL => {
                let bits = Model::parse(reader)?.bits;
                let (start, end) = (bits.start as u32, bits.end as u32);
                let slot = self.models.push(ModelPlace::Own { start, end });
                Coder::Coded { slot }
            }
            stream::SHARED_MODEL => {
                let number = reader.take_at_most(MAX_SHARED_MODELS - 1, NO_SUCH_MODEL)? as u8;
                let slot = self.models.push(ModelPlace::Shared { index: 0, number });
                Coder::Coded { slot }
            }
            _ => return Err(stream::NEWER_CODER),
        };
        let payload_bits = match coder {
            Coder::Packed { width, .. } => len as u64 * u64::from(width),
            Coder::Coded { .. } | Coder::Rice(_) => reader.take_number()?,
        };
        let miniblock_len = (steps as usize + 1) * stream::MINIBLOCK_STEP;
        let stream = Stream {
            len,
            miniblock_len,
            miniblock_count: len.div_ceil(miniblock_len),
            coder,
            payload: reader.skip(payload_bits)? as u32,
            payload_bits: payload_bits as u32,
            directory: Directory::default(),
        };
        let mut totals = vec![Totals::default(); stream.miniblock_count];
        if let Coder::Coded { .. } = coder {
            self.prefix_sum(&mut totals, PrefixSum::Offset)?;
            if totals
                .iter()
                .any(|miniblock| miniblock[PrefixSum::Offset as usize] > payload_bits)
            {
                return Err(WRONG_SIZE);
            }
        }
        Ok((stream, totals))
    }

    /// Reads a number for each miniblock but the last, and sets `sum` to their running totals.
    fn prefix_sum(&mut self, totals: &mut [Totals], sum: PrefixSum) -> Result<(), Fault> {
        let (mut base, mut bits, mut total) = (0u64, 0u64, 0u64);
        for frame in totals
            .get_mut(1..)
            .unwrap_or_default()
            .chunks_mut(FRAME_LEN)
        {
            base = base.wrapping_add(take_signed(&mut self.reader)?);
            bits = bits.wrapping_add(take_signed(&mut self.reader)?);
            if bits > 64 {
                return Err(Fault::Damaged("a prefix sum is wider than 64 bits"));
            }
            for miniblock in frame {
                total = total.wrapping_add(base.wrapping_add(self.reader.take(bits as u32)?));
                miniblock[sum as usize] = total;
            }
        }
        Ok(())
    }

    /// Gives `stream` a directory of `totals`.
    fn direct(&mut self, stream: Stream, totals: &[Totals]) -> Result<Stream, Fault> {
        let start = self.directories.len();
        put_directory(&mut self.directories, totals);
        let mut written = BitReader::new(self.directories.as_bytes());
        written.skip(start as u64)?;
        let directory = Directory::parse(&mut written, totals.len())?;
        Ok(Stream {
            directory,
            ..stream
        })
    }

    fn key(&mut self) -> Result<u64, Fault> {
        let offset = if self.reader.take_flag()? { SIGN } else { 0 };
        Ok(take_signed(&mut self.reader)? ^ offset)
    }
}
