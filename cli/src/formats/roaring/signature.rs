//! Recognises a bitmap, whose magic number is too short to go by alone.

use super::header::BitmapHeader;
use crate::basics::input::u64_at;

/// A 64-bit bitmap is a `u64` count of buckets. Each is a `u32` key and a 32-bit bitmap.
const FIRST_BUCKET_AT: usize = 8 + KEY_BYTES;
const KEY_BYTES: usize = 4;

pub fn is_roaring(start: &[u8]) -> bool {
    let is_last_or_followed = |rest: &[u8]| {
        rest.is_empty()
            || rest
                .get(KEY_BYTES..)
                .and_then(BitmapHeader::parse)
                .is_some()
    };
    is_narrow(start)
        || first_bucket(start).is_some_and(|bucket| is_bitmap(bucket, is_last_or_followed))
}

/// Whether a bitmap that begins with `start` is a 64-bit one. Its count of buckets can look like
/// the magic number of a 32-bit one.
pub fn is_wide(start: &[u8]) -> bool {
    let has_no_buckets = u64_at(start, 0) == Some(0);
    let has_bucket = first_bucket(start).and_then(BitmapHeader::parse).is_some();
    let is_empty_narrow = BitmapHeader::parse(start).is_some_and(|of| of.container_count == 0);
    // An empty 32-bit bitmap may be followed by another.
    let is_followed = is_empty_narrow && start.get(8..).and_then(BitmapHeader::parse).is_some();
    has_no_buckets || (has_bucket && !is_narrow(start) && !is_followed)
}

fn is_narrow(bytes: &[u8]) -> bool {
    is_bitmap(bytes, <[u8]>::is_empty)
}

fn first_bucket(start: &[u8]) -> Option<&[u8]> {
    let has_count = matches!(u64_at(start, 0), Some(1..=0xffff_ffff));
    start.get(FIRST_BUCKET_AT..).filter(|_| has_count)
}

/// Whether `bytes` start as a 32-bit bitmap: the keys increase, and the sizes of the containers
/// agree with their offsets or, in a bitmap too small to have those, lead to what `may_follow` it.
fn is_bitmap(bytes: &[u8], may_follow: impl Fn(&[u8]) -> bool) -> bool {
    let Some(header) = BitmapHeader::parse(bytes) else {
        return false;
    };
    let (mut end, mut last_key, mut has_offsets) = (header.len(), None, false);
    for index in 0..header.container_count {
        let Some(container) = header.container(bytes, index) else {
            return false;
        };
        let is_misplaced = container.offset.is_some_and(|offset| offset != end);
        if is_misplaced || last_key.replace(container.key) >= Some(container.key) {
            return false;
        }
        has_offsets = container.offset.is_some();
        if has_offsets && end >= bytes.len() {
            return true;
        }
        end += container.len(bytes.get(end..).unwrap_or_default());
    }
    has_offsets || bytes.get(end..).is_some_and(may_follow)
}
