//! Says with one load which layers may edit a list, so that a list without edits asks none of them.

use once_cell::race::OnceBox;

use super::edits::{Directory, EditPage};
use crate::EntryInfo;
use crate::bits::width;

const CHUNK_CELLS: u64 = 1 << 10;
/// With fewer cells than lists, neighbours share one. With this many for each edit, few do so in vain.
const CELLS_AN_EDIT: u64 = 16;
const MAX_CELLS: u64 = 1 << 24;

type Chunk = [u8; CHUNK_CELLS as usize];

/// A byte for each list, in which layer `n` has bit `n % 8`. Chunks are made when they are first needed.
pub(super) struct EditFilter {
    cell_bits: u32,
    chunks: Box<[OnceBox<Chunk>]>,
}

impl EditFilter {
    pub(super) fn new(entry: &EntryInfo) -> Self {
        let most = (entry.edit_count().saturating_mul(CELLS_AN_EDIT)).clamp(1, MAX_CELLS);
        let cell_bits = width(entry.list_count() / most);
        let chunks = 0..=(entry.list_count() >> cell_bits) / CHUNK_CELLS;
        Self {
            cell_bits,
            chunks: chunks.map(|_| OnceBox::new()).collect(),
        }
    }

    /// A bit for each layer that may edit list `id`, and perhaps for some that do not exist. `make` is
    /// given the first cell of a chunk that is missing.
    #[inline(always)]
    pub(super) fn layers_of(&self, id: u64, make: impl FnOnce(u64) -> Option<Box<Chunk>>) -> u32 {
        let cell = id >> self.cell_bits;
        // If a page cannot be read, all layers are asked, and the read that needs the page reports it.
        let make = || make(cell - cell % CHUNK_CELLS).unwrap_or_else(|| Box::new([u8::MAX; _]));
        let chunk = self.chunks[(cell / CHUNK_CELLS) as usize].get_or_init(make);
        u32::from_ne_bytes([chunk[(cell % CHUNK_CELLS) as usize]; 4])
    }

    /// The chunk that starts at `first_cell`. `None` if a directory or the bytes of a page are.
    #[cold]
    pub(super) fn chunk<'a>(
        &self,
        first_cell: u64,
        directories: impl Iterator<Item = Option<&'a Directory>>,
        bytes_of: impl Fn(&EditPage) -> Option<&'a [u8]>,
    ) -> Option<Box<Chunk>> {
        let (mut cells, cell_of) = (Box::new([0; _]), |id: u64| id >> self.cell_bits);
        for (layer, directory) in directories.enumerate() {
            let mut set = |id| {
                if let Some(cell) = cells.get_mut(cell_of(id).wrapping_sub(first_cell) as usize) {
                    *cell |= 1 << (layer % 8);
                }
            };
            let pages = &directory?.pages;
            let pages = &pages[pages.partition_point(|page| cell_of(page.last_id) < first_cell)..];
            for page in pages
                .iter()
                .take_while(|it| cell_of(it.first_id) < first_cell + CHUNK_CELLS)
            {
                match cell_of(page.first_id) == cell_of(page.last_id) {
                    true => set(page.first_id),
                    false => page.ids(bytes_of(page)?).for_each(&mut set),
                }
            }
        }
        Some(cells)
    }
}
