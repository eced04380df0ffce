//! Shared models that are already stored, which a later batch of their entry may use again.

use once_cell::race::OnceBox;

use crate::bits::{BitWriter, Cpu};
use crate::block::format::block::{Contents, ParsedBlock};
use crate::block::format::column::{Column, Transform};
use crate::block::format::directory::PrefixSum;
use crate::block::format::header::ModelPlace;
use crate::block::format::model::{ContextCodeParts, Model, ModelHeader, write_shared};
use crate::block::format::stream::{Coder, CoderParts, Stream, StreamParts};
use crate::block::format::{inline, scripts, text};
use crate::fault::Fault;

/// The format allows several models in one shared model, but this writer stores only one.
const ONLY_MODEL: ModelPlace = ModelPlace::Shared {
    index: 0,
    number: 0,
};

/// Which of a block's streams some tokens belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// A sequence, or the values of lists that do not increase.
    Values,
    Gaps,
    Lengths,
    Presence,
    Heads,
    Scripts,
    Inline,
    Text,
}

/// What the tokens of a stream stand for. A model suits only streams of the purpose that it was
/// made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Purpose {
    pub(super) role: Role,
    pub(super) transform: Transform,
}

impl Purpose {
    /// The purpose of tokens that no transform has made.
    pub(super) fn plain(role: Role) -> Self {
        let transform = Transform::IDENTITY;
        Self { role, transform }
    }

    /// The tokens have up to `2^kind_bits` kinds. Runs are a second kind.
    pub(super) fn kind_bits(self) -> u32 {
        match self.role {
            Role::Scripts => scripts::KIND_BITS,
            Role::Inline => inline::KIND_BITS,
            Role::Text => text::KIND_BITS,
            _ => self.transform.flags.runs.into(),
        }
    }

    /// For each shared model of `block` that could be used again, its model index and its purpose.
    pub(crate) fn of_models(block: &ParsedBlock) -> Vec<(usize, Self)> {
        let of_column = |role, column: &Column| match (column.text, column.transform) {
            (Some(_), _) => (Self::plain(Role::Text), column.stream),
            (None, transform) => (Self { role, transform }, column.stream),
        };
        let streams: Vec<(Self, Stream)> = match &block.contents {
            Contents::Sequence(column) => vec![of_column(Role::Values, column)],
            Contents::Scripted(lists) => vec![(Self::plain(Role::Scripts), lists.stream)],
            Contents::WithHubs(lists) => vec![
                of_column(Role::Gaps, &lists.gaps),
                (Self::plain(Role::Scripts), lists.scripts.stream),
            ],
            Contents::Inline(lists) => vec![
                (Self::plain(Role::Inline), lists.stream),
                of_column(Role::Gaps, &lists.gaps),
            ],
            Contents::Columnar(lists) => {
                let lengths = of_column(Role::Lengths, &lists.lengths);
                match &lists.heads {
                    None => vec![lengths, of_column(Role::Values, &lists.items)],
                    Some(heads) => vec![
                        of_column(Role::Presence, &heads.present),
                        of_column(Role::Heads, &heads.keys),
                        lengths,
                        of_column(Role::Gaps, &lists.items),
                    ],
                }
            }
        };
        let with_index = |(purpose, stream): (Self, Stream)| match stream.coder {
            Coder::Coded { slot } if purpose.transform.scale != 0 => {
                match block.models.get(slot)? {
                    ModelPlace::Shared { index, number: 0 } => Some((index.into(), purpose)),
                    _ => None,
                }
            }
            _ => None,
        };
        streams.into_iter().filter_map(with_index).collect()
    }
}

/// The model index of a dictionary of `block` that could be used again, and the key that its number 0
/// stands for.
pub(crate) fn dictionary_of(block: &ParsedBlock) -> Option<(usize, u64)> {
    let column = match &block.contents {
        Contents::Sequence(column) => column,
        Contents::Columnar(lists) if lists.heads.is_none() => &lists.items,
        _ => return None,
    };
    Some((block.models.dictionary?.into(), column.transform.center))
}

/// A shared model, with what its tokens stand for.
pub(crate) struct KnownModel {
    pub(super) purpose: Purpose,
    model: Model,
    bytes: Vec<u8>,
    /// The codes as plain arrays, made on first use. Short batches encode by rank and never need them.
    unpacked: OnceBox<Vec<ContextCodeParts>>,
}

impl KnownModel {
    /// `model` has just been written.
    pub(super) fn new(purpose: Purpose, model: &BitWriter) -> Self {
        Self::parse(purpose, write_shared(model)).expect("the writer's own model parses")
    }

    /// Takes a shared model from a file. All of it is checked, so that no new value comes to depend
    /// on a model that a reader would refuse.
    pub(crate) fn from_stored(purpose: Purpose, bytes: Vec<u8>) -> Option<Self> {
        let known = Self::parse(purpose, bytes).ok()?;
        let is_sound = known.header().ranges.kind_bits == purpose.kind_bits()
            && known.symbol_count() > 0
            && known.model.unpack(&known.bytes).is_ok();
        is_sound.then_some(known)
    }

    fn parse(purpose: Purpose, bytes: Vec<u8>) -> Result<Self, Fault> {
        Ok(Self {
            purpose,
            model: Model::parse_at(&bytes, ONLY_MODEL)?,
            bytes,
            unpacked: OnceBox::new(),
        })
    }

    /// The shared model, as the file holds it.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn symbol_count(&self) -> usize {
        self.model.symbol_count()
    }

    pub(super) fn header(&self) -> ModelHeader {
        self.model.header
    }

    pub(super) fn takes_literals(&self, context: usize) -> bool {
        self.model.codes[context].takes_literals(self.header())
    }

    /// The code of each context.
    pub(super) fn unpacked(&self) -> &[ContextCodeParts] {
        self.unpacked.get_or_init(|| {
            Box::new(
                self.model
                    .unpack(&self.bytes)
                    .expect("the model was checked"),
            )
        })
    }

    /// Encodes `tokens` straight from the stored model, whose id in the batch is `id`. Each codeword
    /// takes one rank in the wavelet tree. Gives `None` if the model has no way to write a token.
    pub(super) fn encode_by_rank(
        &self,
        id: usize,
        tokens: &[u64],
        miniblock_len: usize,
    ) -> Option<StreamParts> {
        let (cpu, header) = (Cpu::detect(), self.header());
        let mut stream = StreamParts::coded(CoderParts::Shared(id), miniblock_len, tokens.len());
        cpu.run(
            #[inline(always)]
            || {
                for (totals, miniblock) in stream
                    .miniblocks
                    .iter_mut()
                    .zip(tokens.chunks(miniblock_len))
                {
                    totals[PrefixSum::Offset as usize] = stream.payload.len() as u64;
                    let mut context = 0;
                    for &token in miniblock {
                        let code = &self.model.codes[context];
                        let found = code.symbol_of(cpu, &self.bytes, header.ranges, token);
                        let Some((number, extra_bits)) = found.ok()? else {
                            (code.takes_literals(header))
                                .then(|| header.put_literal(&mut stream.payload, token))?;
                            context = 0;
                            continue;
                        };
                        let (codeword, length) = code.lengths.codeword(&self.bytes, number).ok()?;
                        stream.payload.put(codeword, length);
                        stream
                            .payload
                            .put(token & !(u64::MAX << extra_bits), extra_bits);
                        context = code.next_context(number);
                    }
                }
                Some(())
            },
        )?;
        Some(stream)
    }
}
