//! Where a stream's tokens come from.

use std::ops::Range;

use crate::bits::Cpu;
use crate::block::encode::batch::divide;
use crate::block::format::fields::Span;

/// A pass takes this many tokens at a time, so that its later steps find them in the first-level
/// cache.
const CHUNK: usize = 1024;

/// The tokens of a stream. They need not be stored: working them out again for each pass is quicker
/// than filling megabytes of fresh memory.
pub(crate) trait Tokens {
    fn len(&self) -> usize;

    /// The tokens in `range`, which may be put in `buffer`.
    fn get<'a>(&'a self, range: Range<usize>, buffer: &'a mut Vec<u64>) -> &'a [u64];
}

impl Tokens for &[u64] {
    fn len(&self) -> usize {
        <[u64]>::len(self)
    }

    fn get<'a>(&'a self, range: Range<usize>, _: &'a mut Vec<u64>) -> &'a [u64] {
        &self[range]
    }
}

/// Divides `range` into pieces of at most [`CHUNK`].
pub(crate) fn chunks(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    divide(range, CHUNK)
}

/// The span of each chunk of the tokens in `range`.
fn spans(tokens: &dyn Tokens, range: Range<usize>) -> impl Iterator<Item = Span> {
    let mut buffer = Vec::new();
    chunks(range).map(move |chunk| {
        let tokens = tokens.get(chunk, &mut buffer);
        Cpu::detect().run(
            #[inline(always)]
            || Span::of(tokens),
        )
    })
}

/// The span of the tokens in `range`.
pub(super) fn span_of(tokens: &dyn Tokens, range: Range<usize>) -> Span {
    (spans(tokens, range).reduce(Span::join)).unwrap_or(Span::of(&[]))
}

/// Whether all tokens are equal.
pub(super) fn is_constant(tokens: &dyn Tokens) -> bool {
    let mut first = None;
    spans(tokens, 0..tokens.len())
        .all(|span| span.extent() == 0 && span.least == *first.get_or_insert(span.least))
}
