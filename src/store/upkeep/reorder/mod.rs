//! Renumbering the nodes of a graph or the documents of an index, so that its lists take less room.

mod bisection;
mod crew;
mod documents;

use std::{io, slice};

use super::joining::plan;
use super::merge::{bring_up_to_date, write_store};
use super::renumber::{Axes, Axis, Rewrite, RowOrder, Rule, check_memory};
use crate::error::check_argument;
use crate::file::{Appender, Catalog, Device, LentStream};
use crate::store::progress::Progress;
use crate::{
    Description, EntryInfo, EntryKind, Error, IntegerType, Location, Result, Store, Writer,
    WriterOptions,
};
use documents::Links;

const OLD_IDS: &str = "old-ids";
const DEFAULT_MEMORY: u64 = 4 << 30;

/// How to [`reorder`]. It is made from the [`WriterOptions`] of the new store, which also say whether to
/// overwrite, how many threads to use and where to report progress. By default it uses all cores.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReorderOptions {
    writer: WriterOptions,
    memory: u64,
}

impl ReorderOptions {
    /// Limits the memory for finding the order, by default to 4 GiB. A graph needs 24 bytes for each edge and 108
    /// for each node. An index needs 12 for each posting, 24 for each term and 48 for each document.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = bytes;
        self
    }
}

impl From<&WriterOptions> for ReorderOptions {
    fn from(writer: &WriterOptions) -> Self {
        Self {
            writer: writer.clone(),
            memory: DEFAULT_MEMORY,
        }
    }
}

/// What [`reorder`] found. The sizes are those of the entries that depend on the order, without keys and old ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reordering {
    /// Their bytes in the order that the store had.
    pub given_bytes: u64,
    /// Their bytes in the order that bisection found.
    pub bisected_bytes: u64,
}

impl Reordering {
    /// Whether the new store has the new order. If not, the given one was at least as small.
    pub fn is_reordered(&self) -> bool {
        self.bisected_bytes < self.given_bytes
    }
}

/// Writes a copy of `store` in which the target of the sorted lists `name` has new ids, found by recursive graph bisection.
///
/// That target is the nodes of a graph, or the documents of an index. Its companions move with it, and all values that
/// refer to it follow. Sorted lists are sorted again, with their companions. If the given order is smaller, it is kept.
///
/// The old ids stay in the target's keys. Without keys, the new sequence `old-ids` has the old id of each row, even
/// if the order is kept. It becomes the keys of a graph, and a plain companion of documents.
///
/// The result does not depend on the number of threads. `output` may be the store itself, as in [`merge`](crate::merge).
///
/// # Errors
///
/// [`NoSuchEntry`](Error::NoSuchEntry), [`NotSorted`](Error::NotSorted), and [`InvalidArgument`](Error::InvalidArgument) if `name`
/// is not lists with a target or `old-ids` is taken. [`NeedsMemory`](Error::NeedsMemory) and [`Lost`](Error::Lost) come before any work
/// is done. The others are those of [`merge`](crate::merge).
pub fn reorder(
    store: &Store,
    output: impl Into<Location>,
    name: &str,
    options: impl Into<ReorderOptions>,
) -> Result<Reordering> {
    let options = options.into();
    let mut output = options.writer.output(output.into())?;
    let store = match output.draft() {
        Some(draft) => bring_up_to_date(slice::from_ref(store), draft)?.remove(0),
        None => store.clone(),
    };
    reorder_into(&store, output, name, &options)
}

pub(crate) fn reorder_into(
    store: &Store,
    device: Box<dyn Device>,
    name: &str,
    options: &ReorderOptions,
) -> Result<Reordering> {
    let (stores, info) = (slice::from_ref(store), store.entry(name)?);
    let entries = plan(stores)?;
    let mut axes = Axes::of(&entries);
    let target = info.description().target.as_deref();
    let number = target
        .filter(|_| info.is_lists())
        .and_then(|it| axes.number_of(it));
    let number = number.ok_or(Error::InvalidArgument(
        "only lists that refer to a target can be reordered; describe them as a graph or an index first",
    ))?;
    info.require_sorted()?;
    let links = Links {
        entry: store.raw(name)?,
        documents: axes.all[number].new_ids[0].len,
        is_graph: axes.number_of(name) == Some(number),
    };
    check_memory(links.memory(), options.memory)?;
    let has_old_ids =
        axes.all[number].keys().count() > 0 || axes.number_of(OLD_IDS) == Some(number);
    let reason = "the name \"old-ids\" is taken by an entry that does not go with the target";
    check_argument(has_old_ids || store.entry(OLD_IDS).is_err(), reason)?;
    // What a rewrite would refuse is refused before the long search.
    set_order(&mut axes.all[number], Vec::new());
    Rewrite::plan(&axes, options.memory)?;

    // The stages take about these sixteenths of the time.
    let values = (store.entries().map(EntryInfo::value_count)).fold(0, u64::saturating_add);
    let stage = |from: u64, to: u64, steps| {
        let at = |sixteenths| (u128::from(values) * u128::from(sixteenths) / 16) as u64;
        options.writer.progress.stage(at(from)..at(to), steps)
    };
    let documents = links.read(&mut stage(0, 1, 2 * info.value_count()))?;
    let mut progress = stage(1, 13, bisection::steps(links.documents));
    let bisected = bisection::order(documents, options.writer.threads, &mut progress);
    let given = Vec::from_iter(0..links.documents as u32);

    let mut size_with = |order: &[u32], progress| {
        set_order(&mut axes.all[number], order.to_vec());
        size_of_rewrite(&axes, options, progress)
    };
    let found = Reordering {
        given_bytes: size_with(&given, stage(13, 14, values))?,
        bisected_bytes: size_with(&bisected, stage(14, 15, values))?,
    };
    let order = if found.is_reordered() {
        bisected
    } else {
        given
    };
    set_order(&mut axes.all[number], order.clone());
    let rewrite = Rewrite::plan(&axes, options.memory)?;
    let write = |writer: &mut Writer, progress: &mut Progress| {
        rewrite.write(writer, progress)?;
        if !has_old_ids {
            let description = describe_old_ids(&axes.all[number].root().info, links.is_graph);
            writer.declare(OLD_IDS, EntryKind::Sequence, &description)?;
            writer.sequence(OLD_IDS)?.extend_from_slice(&order)?;
        }
        Ok(())
    };
    write_store(
        stores,
        &entries,
        device,
        &options.writer,
        stage(15, 16, values),
        write,
    )?;
    Ok(found)
}

/// `order` has the old id of each row.
fn set_order(axis: &mut Axis, order: Vec<u32>) {
    let mut table = vec![0; order.len()];
    (0..)
        .zip(&order)
        .for_each(|(new, &old)| table[old as usize] = new);
    axis.new_ids[0].rule = Rule::Table(table, order.is_sorted());
    axis.order = RowOrder::Permuted(order);
}

/// Only encoding tells which order is smaller, since scripts and contexts gain what no estimate of gaps sees.
fn size_of_rewrite(axes: &Axes, options: &ReorderOptions, mut progress: Progress) -> Result<u64> {
    let mut rewrite = Rewrite::plan(axes, options.memory)?;
    rewrite.retain(|entry| !entry.description().is_keys() && entry.name() != OLD_IDS);
    let nowhere = Appender::create(Box::new(LentStream::new(io::sink()).device()));
    let write = |writer: &mut Writer| rewrite.write(writer, &mut progress);
    let (appender, _) = (options.writer).lend_writer((nowhere, Catalog::default()), write)?;
    Ok(appender.end())
}

/// As keys, the old ids let a graph be exported and united under them. The documents of two segments
/// have the same old ids, and so could not be merged if those were keys.
fn describe_old_ids(root: &EntryInfo, is_graph: bool) -> Description {
    let description = Description::of(IntegerType::U32);
    match (root.is_lists(), is_graph) {
        (true, true) => description.key_of(root.name()),
        (true, false) => description.per_list_of(root.name()),
        (false, _) => description.per_value_of(root.name()),
    }
}
