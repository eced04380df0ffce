//! Loading a stored model of any kind.

use super::model::{MAGIC, Storable, VERSION};
use super::{
    AlphabeticCode, CodeError, CompactCode, MAX_SYMBOLS, MultiplicativeCode, PrefixCode, TableCode,
};
use crate::bits::BitReader;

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

fn load<M: Storable>(body: &[u8]) -> Result<Box<dyn PrefixCode>, CodeError> {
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
