//! Models as bytes: the envelope and the fields that the kinds share. `docs/codes.md` has the
//! format.

use super::PrefixCode;
use super::length_counts::LengthCounts;
use crate::bits::{BitReader, BitWriter, Malformed, WaveletTree};

pub(super) const MAGIC: &[u8; 4] = b"HSTC";
pub(super) const VERSION: u8 = 1;

pub(super) const TOO_MANY_SYMBOLS: &str = "the model has too many symbols";

/// A code that has a stored form.
pub(super) trait Storable: PrefixCode + Sized + 'static {
    /// The byte that tells this kind of model from the others.
    const KIND: u8;

    /// How many symbols loading the model spends memory on. The body is padded to a bit for each,
    /// so that a few bytes cannot ask for gigabytes.
    fn listed_symbols(&self) -> usize;

    fn write_body(&self, writer: &mut BitWriter);

    /// Reads a body that lists at most `max_listed` symbols.
    fn parse_body(reader: &mut BitReader, max_listed: usize) -> Result<Self, Malformed>;
}

pub(super) fn to_bytes<M: Storable>(model: &M) -> Vec<u8> {
    let mut writer = BitWriter::new();
    model.write_body(&mut writer);
    let mut body = writer.finish();
    body.resize(body.len().max(model.listed_symbols().div_ceil(8)), 0);

    let mut bytes = [MAGIC, &[VERSION, M::KIND][..], &body].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Writes how many symbols have no codeword, and then the counts of the other lengths.
pub(super) fn write_counts(writer: &mut BitWriter, counts: &LengthCounts) {
    writer.put_number(counts.of(0).into());
    counts.write(writer);
}

/// Writes the lengths of an alphabet in which not every symbol need have a codeword.
pub(super) fn write_lengths(writer: &mut BitWriter, lengths: &[u8]) {
    let counts = LengthCounts::new(lengths);
    write_counts(writer, &counts);
    WaveletTree::write(writer, counts.starting_at(0), lengths);
}

/// Reads what [`write_lengths`] wrote, for an alphabet of at most `max_symbols`.
pub(super) fn parse_lengths(
    reader: &mut BitReader,
    max_symbols: usize,
) -> Result<(LengthCounts, WaveletTree), Malformed> {
    let absent = reader.take_at_most(max_symbols, TOO_MANY_SYMBOLS)?;
    let mut counts = LengthCounts::parse(reader, max_symbols - absent)?;
    counts.add(0, absent as u32);
    let tree = WaveletTree::parse(reader, counts.starting_at(0))?;
    Ok((counts, tree))
}
