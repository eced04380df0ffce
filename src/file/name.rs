//! The names of entries.

use super::wire::Fields;
use crate::Result;
use crate::error::{check_argument, check_limit};
use crate::fault::Fault;

const MAX_NAME_BYTES: u64 = u8::MAX as u64;

/// Control characters are kept out of names so that printing one cannot drive a terminal.
pub(crate) fn check_name(name: &str) -> Result<()> {
    check_limit(
        name.len() as u64,
        MAX_NAME_BYTES,
        "bytes in an entry's name",
    )?;
    let reason = "an entry's name must not be empty or hold control characters";
    check_argument(!name.is_empty() && !name.contains(char::is_control), reason)
}

pub(super) fn is_valid_name(name: &str) -> bool {
    check_name(name).is_ok()
}

pub(super) fn put_name(out: &mut Vec<u8>, name: &str) {
    out.push(name.len() as u8);
    out.extend(name.as_bytes());
}

pub(super) fn parse_name<'a>(fields: &mut Fields<'a>) -> Result<&'a str, Fault> {
    let len = fields.byte()?;
    let name = str::from_utf8(fields.bytes(len.into())?).ok();
    (name.filter(|name| is_valid_name(name))).ok_or(Fault::Damaged("an entry's name is not valid"))
}
