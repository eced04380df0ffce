//! Reads bitmaps a container at a time.

use std::io::Read;

use anyhow::{Context, Result, anyhow, bail, ensure};
use huffstore::IntegerType::{self, U32, U64};
use roaring::RoaringBitmap;

use super::header::{BitmapHeader, COOKIE_BYTES, Container};
use super::signature::is_wide;
use crate::basics::import::{ArrayChoice, Import};
use crate::basics::input::{Input, u32_at, u64_at};
use crate::basics::terminal::counted;
use crate::basics::values::{Role, Typing};
use crate::formats::definition::SIGNATURE_BYTES;

const CUT_OFF: &str = "it is cut off";

/// Takes a container, and the high 32 bits of its values.
type TakeContainer<'a> = &'a mut dyn FnMut(u64, &RoaringBitmap) -> Result<()>;

pub fn read(mut input: Input, import: &Import) -> Result<()> {
    let is_wide = is_wide(input.peek(SIGNATURE_BYTES)?);
    let integer_type = if is_wide { U64 } else { U32 };
    let choice = import.options.unnamed_array()?;
    if let Some(ArrayChoice::Number(number)) = choice {
        skip_bitmaps(&mut input, integer_type, number.get() - 1)?;
    }
    let mut entry =
        (import.destination).lists(Role::DATA, Typing::Declared(integer_type.into()))?;
    let mut words = Vec::new();
    let mut read_list = |input: &mut Input| {
        entry.start_list()?;
        read_bitmap(input, integer_type, &mut |high, container| {
            words.clear();
            words.extend(container.iter().map(|low| high << 32 | u64::from(low)));
            entry.extend(&words, integer_type)
        })
    };
    read_list(&mut input)?;
    match choice {
        Some(ArrayChoice::All) => {
            let mut number = 1u64;
            while !input.is_at_end()? {
                number += 1;
                read_list(&mut input).with_context(|| format!("bitmap {number}"))?;
            }
        }
        // A compressed file's checksum is at its end.
        Some(_) => drop(input.skip_bytes(u64::MAX)?),
        None => ensure!(
            input.is_at_end()?,
            "more follows its bitmap; pass --array 1 to leave that out, \
             or --array all if it is more bitmaps, to store a list for each"
        ),
    }
    entry.finish()
}

fn skip_bitmaps(input: &mut Input, integer_type: IntegerType, count: u64) -> Result<()> {
    for number in 1..=count {
        read_bitmap(input, integer_type, &mut |_, _| Ok(()))
            .with_context(|| format!("bitmap {number}"))?;
        if input.is_at_end()? {
            bail!("it holds only {}", counted(number, "bitmap"));
        }
    }
    Ok(())
}

fn read_bitmap(input: &mut Input, integer_type: IntegerType, take: TakeContainer) -> Result<()> {
    if integer_type == U32 {
        return read_bucket(input, 0, take);
    }
    let mut last_key = None;
    for bucket in 0..u64_at(input.next_bytes(8)?, 0).context(CUT_OFF)? {
        let place = || format!("bucket {bucket}");
        let key = u32_at(input.next_bytes(4)?, 0).context(CUT_OFF);
        let key = key.with_context(place)?;
        ensure!(
            last_key.replace(key) < Some(key),
            "bucket {bucket}: its key {key} is not above the one before"
        );
        read_bucket(input, key.into(), take).with_context(place)?;
    }
    Ok(())
}

/// Reads a 32-bit bitmap.
fn read_bucket(input: &mut Input, high: u64, take: TakeContainer) -> Result<()> {
    let header = BitmapHeader::parse(input.peek(COOKIE_BYTES)?)
        .context("it does not start as a Roaring bitmap in the portable layout does")?;
    let header_bytes = input.next_bytes(header.len())?.to_vec();
    ensure!(header_bytes.len() == header.len(), "its header is cut off");
    let (mut position, mut last_key) = (header.len(), None);
    for index in 0..header.container_count {
        let container = header.container(&header_bytes, index).context(CUT_OFF)?;
        ensure!(
            last_key.replace(container.key) < Some(container.key),
            "container {index}: its key {} is not above the one before",
            container.key
        );
        if let Some(offset) = container.offset.filter(|&offset| offset != position) {
            bail!("container {index}: it is at byte {position}, and the header says {offset}");
        }
        let len = container.len(input.peek(2)?);
        position += len;
        let values = match input.next_bytes(len)? {
            bytes if bytes.len() < len => Err(anyhow!(CUT_OFF)),
            bytes => decode(&container, bytes),
        };
        take(high, &values.with_context(|| format!("container {index}"))?)?;
    }
    Ok(())
}

fn decode(container: &Container, bytes: &[u8]) -> Result<RoaringBitmap> {
    let header = container.lone_header();
    let values = RoaringBitmap::deserialize_from(header.chain(bytes)).context("it is damaged")?;
    ensure!(
        values.len() == container.value_count as u64,
        "it holds {}, and the header says {}",
        counted(values.len(), "value"),
        container.value_count
    );
    Ok(values)
}
