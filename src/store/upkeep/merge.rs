//! Merging stores: graphs and indexes are united, and other entries are joined by copying their blocks.

use std::collections::BTreeMap;
use std::io::Write;

use super::copies::SharedCopies;
use super::joining::{Joined, plan};
use super::renumber::Rewrite;
use super::uniting;
use crate::block::is_format_1;
use crate::file::{
    Appender, Catalog, Device, Entry, Extent, IndexBuilder, LentStream, Metadata, NewBlock, Order,
    Region, Relation, Step,
};
use crate::os::Draft;
use crate::store::model_map::ModelMap;
use crate::store::progress::Progress;
use crate::store::read::FileCache;
use crate::{EntryInfo, Error, Location, Result, SharedCache, Store, Writer, WriterOptions};

const DEFAULT_MEMORY: u64 = 256 << 20;
/// All inputs are read through one cache of this size.
const CACHE_BYTES: usize = 8 << 20;
/// The thread that reads and unites cannot keep more encoders busy, and each takes memory.
const DEFAULT_THREADS: usize = 2;

/// How to [`merge`]. It is made from the [`WriterOptions`] of the new store, which also say
/// whether to overwrite and where to report progress. By default two threads encode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MergeOptions {
    writer: WriterOptions,
    pub(super) lists: Option<ListMerge>,
    pub(super) dropped: Option<Vec<Vec<u64>>>,
    pub(super) memory: u64,
}

/// What [`merge`] does with sorted lists that have no description.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ListMerge {
    /// The lists of each input follow those of the one before, with the values that they have.
    Join,
    /// Lists of one id, or of one key, become one list, with the values that they have. All lists that
    /// are neither companions nor targets must then be sorted.
    Unite,
}

impl MergeOptions {
    /// Says how to merge sorted lists that have no description. They may be rows that follow each other, or
    /// a graph or an index, which a join would falsify. So without this they are refused.
    #[must_use]
    pub fn lists(mut self, lists: ListMerge) -> Self {
        self.lists = Some(lists);
        self
    }

    /// Leaves out rows, and closes the gaps. `ids` has those of each input, in any order.
    ///
    /// They are the documents of an index or the nodes of a graph, and the values that refer to them are
    /// left out of all lists. In stores with neither, they are the rows of the one entry that is no companion.
    #[must_use]
    pub fn drop(mut self, ids: impl IntoIterator<Item = impl Into<Vec<u64>>>) -> Self {
        self.dropped = Some(ids.into_iter().map(Into::into).collect());
        self
    }

    /// Limits the memory for keys, by default to 256 MiB. Values that follow keys, as in a graph, take 4 bytes
    /// for each key of each input. Keys that do not ascend take 16 bytes each, and 8 for each of their values.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = bytes;
        self
    }
}

impl Default for MergeOptions {
    fn default() -> Self {
        Self::from(&WriterOptions::new())
    }
}

impl From<&WriterOptions> for MergeOptions {
    fn from(writer: &WriterOptions) -> Self {
        let mut writer = writer.clone();
        if writer.threads == 0 {
            writer.threads = DEFAULT_THREADS;
        }
        Self {
            writer,
            lists: None,
            dropped: None,
            memory: DEFAULT_MEMORY,
        }
    }
}

/// Writes a new store at `output` with the entries of all `stores`.
///
/// Any two stores must have the same entries, or none in common. Those of one name merge as their
/// [descriptions](crate::Description) say, and companions go with their main entries.
///
/// - **Lists with a target are united:** those of one id, or of one key if they have keys, become one list.
///   In an index, each store's values move up by the target's rows in the stores before it. A graph's values
///   stay, or follow its keys. Keys come out in ascending order.
/// - Where graphs have the same edge or node, its companions are those of the last store that has it. Segments of an
///   index must agree in the companions of a list.
/// - **Other entries are joined** in the order given, so the positions and list ids of each store follow on
///   from those before it. Unless rows are [dropped](MergeOptions::drop), values change or lists have edits, blocks are copied as they
///   are, after a check of their checksums, and the `options` for encoding do not count.
///
/// It streams, so only [keys](MergeOptions::memory) and dropped ids take memory that grows with the stores. The new
/// store has the metadata, the descriptions and the lost ranges of all.
///
/// If `output` is one of the `stores`, the commits that it got after that snapshot was opened are
/// kept. That is not so for a copy of `output`: a store opened [from bytes](Store::from_bytes), or
/// from a source whose file has since been replaced.
///
/// # Errors
///
/// [`InvalidArgument`](Error::InvalidArgument) if `output` was replaced after it was opened as an input,
/// [`UnevenMerge`](Error::UnevenMerge), [`CannotMerge`](Error::CannotMerge), [`NeedsMemory`](Error::NeedsMemory),
/// [`NotSorted`](Error::NotSorted) for lists that are to be united, [`Lost`](Error::Lost) for an entry that cannot be copied,
/// [`CannotDrop`](Error::CannotDrop),
/// [`AmbiguousMerge`](Error::AmbiguousMerge), those of [`Writer::declare`](crate::Writer::declare) if entries of one name differ,
/// [`Mismatch`](Error::Mismatch) if a description would not be true or an id would not fit its type,
/// [`MetadataConflict`](Error::MetadataConflict) for a key that differs and that the `options` do not
/// [set](WriterOptions::metadata), [`Damaged`](Error::Damaged) if any block is, and those of
/// [`Writer::create`](crate::Writer::create). `output` is then as it was, unless the error
/// [says otherwise](Error::may_have_committed).
pub fn merge(
    stores: &[Store],
    output: impl Into<Location>,
    options: impl Into<MergeOptions>,
) -> Result<()> {
    let options = options.into();
    let mut output = options.writer.output(output.into())?;
    let stores = match output.draft() {
        Some(draft) => bring_up_to_date(stores, draft)?,
        None => stores.to_vec(),
    };
    merge_into(&stores, output, &options)
}

/// As [`merge`], but the new store goes to `stream` in one pass. That is flushed and returned.
pub fn merge_to_stream<W: Write + Send + 'static>(
    stores: &[Store],
    stream: W,
    options: impl Into<MergeOptions>,
) -> Result<W> {
    let (options, stream) = (options.into(), LentStream::new(stream));
    options.writer.check()?;
    merge_into(stores, Box::new(stream.device()), &options)?;
    Ok(stream.take_back())
}

/// `stores`, with the last commit of the file that `draft` replaces in place of its snapshots.
pub(super) fn bring_up_to_date(stores: &[Store], draft: &mut Draft) -> Result<Vec<Store>> {
    let mut stores = stores.to_vec();
    let (mut of_output, mut was_replaced) = (Vec::new(), false);
    for store in &mut stores {
        let relation = |file| store.snapshot.relation_to(&store.origin, file);
        let relation = draft.replaced().map_or(Ok(Relation::None), relation)?;
        was_replaced |= relation == Relation::SameName;
        of_output.extend((relation != Relation::None).then_some(store));
    }
    let Some(original) = (!of_output.is_empty())
        .then(|| draft.begin_rewrite())
        .flatten()
    else {
        return Ok(stores);
    };
    let last = Store::from_source(original)?;
    let is_last = |store: &&mut Store| store.commit_id() == last.commit_id();
    let differ = |pair: &[&mut Store]| pair[0].commit_id() != pair[1].commit_id();
    if of_output.iter().any(is_last) {
        // The last commit is among the inputs, so none is lost, and older ones stay as they are. It
        // is still swapped below, because on SMB only the locked file can be read.
        of_output.retain(is_last);
    } else if was_replaced || of_output.windows(2).any(differ) {
        // We cannot tell which input the last commit carries on, if any.
        return Err(Error::InvalidArgument(
            "the output has changed since it was opened as an input; open it again",
        ));
    }
    of_output
        .into_iter()
        .for_each(|store| *store = last.clone());
    Ok(stores)
}

pub(crate) fn merge_into(
    stores: &[Store],
    device: Box<dyn Device>,
    options: &MergeOptions,
) -> Result<()> {
    let stores = &with_one_cache(stores);
    let entries = plan(stores)?;
    let mut progress = options.writer.progress.clone();
    let axes = uniting::axes(&entries, stores.len(), options, &mut progress)?;
    let rewrite = Rewrite::plan(&axes, options.memory)?;
    let write = |writer: &mut Writer, progress: &mut Progress| rewrite.write(writer, progress);
    write_store(stores, &entries, device, &options.writer, progress, write)
}

/// A cache for each input would let memory grow with their number.
fn with_one_cache(stores: &[Store]) -> Vec<Store> {
    let cache = SharedCache::new(CACHE_BYTES);
    let with_cache = |store: &Store| Store {
        cache: FileCache::new(cache.clone()),
        ..store.clone()
    };
    stores.iter().map(with_cache).collect()
}

/// Commits a store with the entries that `write` makes. The other `entries` are joined by copying blocks.
pub(super) fn write_store(
    stores: &[Store],
    entries: &[Joined],
    device: Box<dyn Device>,
    options: &WriterOptions,
    mut progress: Progress,
    write: impl FnOnce(&mut Writer, &mut Progress) -> Result<()>,
) -> Result<()> {
    let (appender, mut catalog) = (Appender::create(device), Catalog::default());
    catalog.change_metadata(appender.source(), |joined| {
        join_metadata(stores, &options.metadata, joined).map(|()| true)
    })?;
    (stores.iter()).for_each(|store| catalog.add_lost(store.snapshot.lost_parts()));
    let (mut appender, mut catalog) =
        options.lend_writer((appender, catalog), |writer| write(writer, &mut progress))?;
    for joined in entries {
        if catalog.get(joined.info.name()).is_some() {
            continue;
        }
        let mut index = IndexBuilder::open(joined.info.clone(), &appender)?;
        let (mut before, mut shared) = (0, SharedCopies::default());
        for (input, (_, part)) in joined.parts.iter().enumerate() {
            for lost in part.info().lost_ranges() {
                index.entry.lost.add(before + lost.start..before + lost.end);
            }
            let shared = (&mut shared, input);
            copy_blocks(
                part,
                shared,
                &mut index,
                &mut catalog,
                &mut appender,
                &mut progress,
            )?;
            follow_order(&mut index.entry, part.info(), before);
            before += part.info().len();
        }
        index.entry.trend = joined.trend()?;
        catalog.put(index.finish_without_tail(&mut appender)?)?;
    }
    catalog.commit(&mut appender)
}

/// Fills `joined` with the `given` keys, and the others of all `stores`.
fn join_metadata(
    stores: &[Store],
    given: &BTreeMap<String, String>,
    joined: &mut Metadata,
) -> Result<()> {
    for (key, value) in given {
        joined.set(key, value)?;
    }
    for store in stores {
        for (key, value) in store.metadata()? {
            match joined.pairs().get(&key) {
                None => _ = joined.set(&key, &value)?,
                Some(known) if *known == value || given.contains_key(&key) => {}
                Some(known) => match wider(store, &key, [known, &value]) {
                    Some(width) => _ = joined.set(&key, &width.to_string())?,
                    None => return Err(Error::MetadataConflict { key }),
                },
            }
        }
    }
    Ok(())
}

/// The key `NAME.columns` has the width of the matrix `NAME`, which is that of its widest part.
fn wider(store: &Store, key: &str, widths: [&str; 2]) -> Option<u64> {
    let matrix = store.entry(key.strip_suffix(".columns")?).ok()?;
    let [a, b] = widths.map(|width| width.parse::<u64>().ok());
    matrix.is_lists().then_some(a?.max(b?))
}

/// `input` is the number of `part` among those that are joined. `catalog` has the entries that are joined already.
fn copy_blocks(
    part: &Entry,
    (shared, input): (&mut SharedCopies, usize),
    index: &mut IndexBuilder,
    catalog: &mut Catalog,
    appender: &mut Appender,
    progress: &mut Progress,
) -> Result<()> {
    let mut copies = ModelMap::new();
    for block in part.scan().filter_map(Step::into_block) {
        let block = block?;
        let (number, record) = (block.place.number, &block.record);
        let bytes = part.checked_copy(number, record.extent, Region::Block)?;
        // A block of format 1 cannot list a spare.
        let may_share = !is_format_1(&bytes);
        let copy_of = |&model: &Extent| {
            if let Some(copy) = copies.get(model) {
                return Ok(copy);
            }
            let bytes = part.checked_copy(number, model, Region::Model)?;
            let copy = match may_share {
                true => shared.place(&bytes, input, appender)?,
                false => IndexBuilder::append_model(appender, &bytes)?,
            };
            copies.insert(model, copy);
            Ok(copy)
        };
        let mut models = record.models.iter().map(copy_of).collect::<Result<_>>()?;
        if may_share {
            shared.add_spares(&mut models, appender)?;
        }
        let copy = NewBlock {
            models,
            bytes: &bytes,
            shape: record.shape,
            carried_key: record.carried_key,
            payload_offset: record.payload_offset,
        };
        index.append_block(appender, copy)?;
        catalog.checkpoint_all(appender, index)?;
        progress.advance(record.shape.values.into());
    }
    Ok(())
}

/// No list goes on from one input into the next, so the joined entry is sorted if each input's is.
fn follow_order(joined: &mut EntryInfo, part: &EntryInfo, lists_before: u64) {
    if joined.is_sorted() && part.list_count() > 0 {
        joined.order = match part.order {
            Order::Unsorted(first) => Order::Unsorted(first.map(|list| lists_before + list)),
            sorted => sorted,
        };
    }
}
