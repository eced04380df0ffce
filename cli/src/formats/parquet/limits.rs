//! Measures a schema before the crate builds it.
//!
//! The crate recurses once for each level, and gives each column a copy of all the names above it. So
//! a small footer could exhaust the stack or the memory.

use anyhow::{Context, Result, ensure};

use super::errors::DAMAGED_FOOTER;

const MAX_LEVELS: usize = 64;
/// About what a name in a path takes in memory, besides its text.
const NAME_OVERHEAD: u64 = 64;

// Types of Thrift's compact protocol. A boolean is one of two types, and has no other bytes.
const BOOLEAN: u8 = 2;
const BYTE: u8 = 3;
const I32: u8 = 5;
const STRING: u8 = 8;
const STRUCT: u8 = 12;

/// The bytes that the paths of all columns and groups will take in memory.
pub fn schema_bytes(mut footer: &[u8]) -> Result<u64> {
    let count = element_count(&mut footer).context(DAMAGED_FOOTER)?;
    // For each group above the next element: the children still to come, and its path's bytes.
    let (mut groups, mut total) = (Vec::<(u64, u64)>::new(), 0u64);
    for _ in 0..count {
        let [.., name_len, children] = read_struct(&mut footer, &[]).context(DAMAGED_FOOTER)?;
        // Both the crate and `Column` hold the text.
        let mut path_bytes = 2 * name_len + NAME_OVERHEAD;
        if let Some((children_left, above)) = groups.last_mut() {
            *children_left -= 1;
            path_bytes += *above;
        }
        total = total.saturating_add(path_bytes);
        ensure!(
            groups.len() <= MAX_LEVELS,
            "its schema is past the limit of {MAX_LEVELS} levels"
        );
        groups.push((children / 2, path_bytes));
        while groups.pop_if(|&mut (left, _)| left == 0).is_some() {}
    }
    Ok(total)
}

/// A footer starts with its version, an `i32` (0x15), and then the flat list (0x19) of the schema's elements.
fn element_count(footer: &mut &[u8]) -> Option<u64> {
    let &[0x15, 0..0x80, 0x19, list] = footer.split_off(..4)? else {
        return None;
    };
    match list >> 4 {
        15 => varint(footer),
        count => Some(count.into()),
    }
}

/// Reads the struct that the field ids in `path` lead to from an element. Gives the varints that start
/// its fields 0 to 5: the length of a string, or a number in zigzag form.
fn read_struct(bytes: &mut &[u8], path: &[u8]) -> Option<[u64; 6]> {
    let (mut varints, mut id) = ([0; 6], 0u8);
    loop {
        let header = *bytes.split_off_first()?;
        id = match header >> 4 {
            _ if header & 15 == 0 => return Some(varints),
            0 => u8::try_from(varint(bytes).filter(|id| id % 2 == 0)? / 2).ok()?,
            step => id.checked_add(step)?,
        };
        let (path, stated) = ([path, &[id]].concat(), (header & 15).max(BOOLEAN));
        // The crate reads a field that it knows as the type that it expects. If another were stated,
        // the crate could see other elements than are measured here. The ids are those of `SchemaElement`:
        // 4 is the name, 5 the number of children, and 10 the union `LogicalType`.
        let expected = match path[..] {
            [4] | [10, 17 | 18, 1] => STRING,
            [1..=9] | [10, 5, 1 | 2] | [10, 18, 2] => I32,
            [10] | [10, _] | [10, 7 | 8, 2] | [10, 7 | 8, 2, _] => STRUCT,
            [10, 7 | 8, 1] | [10, 10, 2] => BOOLEAN,
            [10, 10 | 16, 1] => BYTE,
            _ => stated,
        };
        let value = match stated {
            _ if stated != expected => return None,
            BOOLEAN => 0,
            BYTE => (*bytes.split_off_first()?).into(),
            4..=6 => varint(bytes)?,
            STRING => varint(bytes).filter(|&len| bytes.split_off(..len as usize).is_some())?,
            STRUCT if path.len() < MAX_LEVELS => read_struct(bytes, &path).map(|_| 0)?,
            _ => return None,
        };
        if let Some(slot) = varints.get_mut(usize::from(id)) {
            *slot = value;
        }
    }
}

/// The crate would cut a number of more than 32 bits short.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let value = prost::decode_length_delimiter(bytes).ok()?;
    u32::try_from(value).ok().map(u64::from)
}

/// Refuses a `part` of a file that would take more `bytes` than there is `memory`.
pub fn ensure_fits(part: &str, bytes: u64, memory: u64) -> Result<()> {
    ensure!(
        bytes <= memory,
        "its {part} is held in memory, and does not fit; pass --memory {}M",
        bytes.div_ceil(1 << 20)
    );
    Ok(())
}
