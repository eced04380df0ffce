//! Models as bytes: the envelope that all kinds share. `docs/codes.md` has the format.

use super::length_counts::LengthCounts;
use super::{
    AlphabeticCode, CodeError, CompactCode, MAX_SYMBOLS, MultiplicativeCode, PrefixCode, TableCode,
};
use crate::bits::{BitReader, BitWriter, Malformed, WaveletTree};

const MAGIC: &[u8; 4] = b"HSTC";
const VERSION: u8 = 1;

pub(super) const TOO_MANY_SYMBOLS: &str = "the model has too many symbols";

/// A code that has a stored form.
pub(super) trait Model: PrefixCode + Sized + 'static {
    /// The byte that tells this kind of model from the others.
    const KIND: u8;

    /// How many symbols loading the model spends memory on. The body is padded to a bit for each,
    /// so that a few bytes cannot ask for gigabytes.
    fn listed_symbols(&self) -> usize;

    fn write_body(&self, writer: &mut BitWriter);

    /// Reads a body that lists at most `max_listed` symbols.
    fn parse_body(reader: &mut BitReader, max_listed: usize) -> Result<Self, Malformed>;
}

pub(super) fn to_bytes<M: Model>(model: &M) -> Vec<u8> {
    let mut writer = BitWriter::new();
    model.write_body(&mut writer);
    let mut body = writer.finish();
    body.resize(body.len().max(model.listed_symbols().div_ceil(8)), 0);

    let mut bytes = [MAGIC, &[VERSION, M::KIND][..], &body].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Loads a model that [`PrefixCode::to_bytes`] wrote, as the same representation with the same
/// options. Time and memory are linear in the length of `bytes`, whatever they hold.
///
/// # Errors
/// [`CodeError::DamagedModel`] unless `bytes` are exactly one intact model, and
/// [`CodeError::NewerModel`] if a later release wrote it in a form that this one does not know.
pub fn from_bytes(bytes: &[u8]) -> Result<Box<dyn PrefixCode>, CodeError> {
    if !bytes.starts_with(MAGIC) {
        return Err(CodeError::DamagedModel(
            "the bytes do not start as a model does",
        ));
    }
    let (content, _) = bytes
        .split_last_chunk()
        .filter(|(content, checksum)| crc32fast::hash(content).to_le_bytes() == **checksum)
        .ok_or(CodeError::DamagedModel("the checksum does not match"))?;
    let Some([version, kind, body @ ..]) = content.get(MAGIC.len()..) else {
        return Err(CodeError::DamagedModel("the header is cut off"));
    };
    match (*version, *kind) {
        (VERSION, TableCode::KIND) => load::<TableCode>(body),
        (VERSION, CompactCode::KIND) => load::<CompactCode>(body),
        (VERSION, MultiplicativeCode::KIND) => load::<MultiplicativeCode>(body),
        (VERSION, AlphabeticCode::KIND) => load::<AlphabeticCode>(body),
        _ => Err(CodeError::NewerModel),
    }
}

fn load<M: Model>(body: &[u8]) -> Result<Box<dyn PrefixCode>, CodeError> {
    let mut reader = BitReader::new(body);
    let max_listed = reader.remaining().min(MAX_SYMBOLS);
    let model = M::parse_body(&mut reader, max_listed).map_err(CodeError::damaged)?;

    let end = reader.position();
    let is_padded_with_zeros = body[end / 8..]
        .split_first()
        .is_none_or(|(last, rest)| last << (end % 8) == 0 && rest.iter().all(|&byte| byte == 0));
    if !is_padded_with_zeros || body.len() != end.max(model.listed_symbols()).div_ceil(8) {
        return Err(CodeError::DamagedModel("more follows the model's end"));
    }
    Ok(Box::new(model))
}

/// Writes what precedes a wavelet tree whose labels are lengths, 0 included.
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
