//! Repairing the checksums of a changed file, so that tests and fuzzers reach what lies behind them.

use super::catalog_part::CatalogPart;
use super::extent::Extent;
use super::header::{COMMIT_SLOT, HEADER_BYTES, Header};
use super::index::{Page, PlacedLink};
use super::info::{EntryInfo, Records};
use super::journal::ShortPart;
use super::slot::{Head, MAX_SHORT_PART_BYTES, SLOT_BYTES, Slot, checkpoint_trailer};
use super::wire::{Fields, put_varint};

/// How the body of a file ends.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    /// So many of its last bytes are taken for the newest catalog part.
    pub(crate) len: usize,
    pub(crate) is_short: bool,
}

/// A file of `body`, with all checksums right as far as its structure can be followed.
pub(crate) fn seal(body: &[u8], Ending { len, is_short }: Ending) -> Vec<u8> {
    let mut file = [&[0; HEADER_BYTES as usize], body].concat();
    let start = file.len() - len.min(body.len());
    let catalog = Extent::of(&file[start..], start as u64);
    let is_short = is_short && catalog.len <= MAX_SHORT_PART_BYTES;
    let (catalog, _) = seal_commit(&mut file, Head { catalog, is_short });
    let head = Head { catalog, is_short };
    file.extend(head.trailer());
    file[..HEADER_BYTES as usize].copy_from_slice(&Header::encode(head));
    file
}

/// The arguments for which [`seal`] gives back a valid `file`, but for its format version.
pub(crate) fn unseal(file: &[u8]) -> (Vec<u8>, Ending) {
    let slot = Slot::decode(&file[COMMIT_SLOT as usize..][..SLOT_BYTES]);
    let Head { catalog, is_short } = slot.head().expect("the file is valid");
    let (body, len) = (
        &file[HEADER_BYTES as usize..catalog.end() as usize],
        catalog.len as usize,
    );
    (body.to_vec(), Ending { len, is_short })
}

/// `file` with the header that it would have if it had been written in one pass.
pub(crate) fn as_streamed(mut file: Vec<u8>) -> Vec<u8> {
    file[..HEADER_BYTES as usize].copy_from_slice(&Header::encode(Head::AT_END));
    file
}

/// A valid `file` with its newest part made a checkpoint, which says that its commit starts at `start`.
pub(crate) fn as_cut_after_checkpoint(file: Vec<u8>, start: u8) -> Vec<u8> {
    let (body, Ending { len, .. }) = unseal(&file);
    let (mut file, offset) = (as_streamed(file), HEADER_BYTES as usize + body.len() - len);
    file.truncate(offset + len);
    file.insert(offset, start);
    file.extend(checkpoint_trailer(Extent::of(
        &file[offset..],
        offset as u64,
    )));
    file
}

fn bytes_of(file: &mut [u8], extent: Extent) -> &mut [u8] {
    &mut file[extent.offset as usize..extent.end() as usize]
}

fn measure(file: &mut [u8], extent: Extent) -> Extent {
    Extent::of(bytes_of(file, extent), extent.offset)
}

/// Returns the link to the commit's part as it must be, and the records of the last full one.
fn seal_commit(file: &mut [u8], head: Head) -> (Extent, Records) {
    let extent = head.catalog;
    if !head.is_short {
        return seal_part(file, extent);
    }
    let Ok(part) = ShortPart::checked(extent, Some(bytes_of(file, extent))) else {
        return (measure(file, extent), Records::new());
    };
    let (previous, base) = seal_commit(file, part.previous);
    let additions = part.parse_additions(&Vec::from_iter(base.values().map(Option::as_ref)));
    let blocks = additions
        .iter()
        .flatten()
        .flat_map(|addition| &addition.blocks);
    let mut links = vec![(part.previous.catalog, previous)];
    links.extend(part.models.values().map(|&old| (old, measure(file, old))));
    let mut changes = Vec::from_iter(links.iter().map(|&link| as_stored(link)));
    for (record, _) in blocks {
        // A block's length may be left out, but its number of values always follows its CRC.
        let with_values = |extent: Extent| {
            let mut bytes = extent.crc.to_le_bytes().to_vec();
            put_varint(&mut bytes, record.shape.values.into());
            bytes
        };
        changes.push([record.extent, measure(file, record.extent)].map(with_values));
    }
    (replace_bytes(file, extent, changes), base)
}

fn seal_part(file: &mut [u8], part: Extent) -> (Extent, Records) {
    let parsed = CatalogPart::parse(Fields(bytes_of(file, part)), part.offset);
    let (records, header) = parsed.unwrap_or_default();
    let mut links = Vec::from_iter((header.previous).map(|old| (old, seal_part(file, old).0)));
    links.extend((header.extras.metadata).map(|old| (old, measure(file, old))));
    for entry in records.values().flatten() {
        links.extend(entry.index_root().map(|root| seal_page(file, root, entry)));
    }
    (replace_checksums(file, part, &links), records)
}

/// Returns the link to the page as it was and as it must be.
fn seal_page(file: &mut [u8], place: PlacedLink, entry: &EntryInfo) -> (Extent, Extent) {
    let page = place.link.extent;
    match Page::parse(&place, bytes_of(file, page), entry) {
        Ok(Page::Branch(branch)) => {
            let seal_child = |&child| seal_page(file, child, entry);
            let links: Vec<_> = branch.children().iter().map(seal_child).collect();
            replace_checksums(file, page, &links);
        }
        Ok(Page::Leaf(leaf)) => {
            let bytes = bytes_of(file, page).to_vec();
            let leaf = leaf.view(&bytes);
            if place.link.has_columns {
                for (at, extent) in leaf.checksums() {
                    let crc = measure(file, extent).crc.to_le_bytes();
                    bytes_of(file, page)[at..][..crc.len()].copy_from_slice(&crc);
                }
            } else {
                let mut model = None;
                let links: Vec<_> = (0..leaf.len())
                    .map(|item| leaf.record(item))
                    .flat_map(|record| {
                        let is_new = |new: &Extent| model.replace(*new) != Some(*new);
                        let new_model = record.models.first().copied().filter(is_new);
                        new_model.into_iter().chain([record.extent])
                    })
                    .map(|old| (old, measure(file, old)))
                    .collect();
                replace_checksums(file, page, &links);
            }
        }
        Err(_) => {}
    }
    (page, measure(file, page))
}

/// Finds each link in `holder` by its old length and checksum.
fn replace_checksums(file: &mut [u8], holder: Extent, links: &[(Extent, Extent)]) -> Extent {
    replace_bytes(file, holder, links.iter().map(|&link| as_stored(link)))
}

/// The lengths and CRCs of an old link and a new one.
fn as_stored((old, new): (Extent, Extent)) -> [Vec<u8>; 2] {
    [old, new].map(|extent| {
        let mut bytes = Vec::new();
        extent.put_without_offset(&mut bytes);
        bytes
    })
}

/// Makes each change from old bytes to new ones in `holder`, in order, and returns its new link.
fn replace_bytes(
    file: &mut [u8],
    holder: Extent,
    changes: impl IntoIterator<Item = [Vec<u8>; 2]>,
) -> Extent {
    let mut rest = bytes_of(file, holder);
    for [old, new] in changes {
        if let Some(at) = rest.windows(old.len()).position(|window| window == old) {
            rest[at..][..new.len()].copy_from_slice(&new);
            rest = &mut rest[at + new.len()..];
        }
    }
    measure(file, holder)
}
