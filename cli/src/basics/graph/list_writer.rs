//! The last step of building a graph: from sorted edges to entries.

use anyhow::{Context, Result, ensure};
use huffstore::IntegerType::{U32, U64};

use super::edge_sorter::{Edge, SortedEdges};
use super::relabel::NodeIds;
use super::repeats::joined;
use super::values::{MAX_VALUES, ValueColumn, entry_names};
use crate::basics::import::{Import, Repeats};
use crate::basics::terminal::{Progress, counted, grouped};
use crate::basics::values::{Collector, EdgeBatch, EntrySpec, Role, Shown, Typing};

const PROGRESS_STEP: u64 = 1 << 16;
const BATCH_EDGES: usize = 1 << 16;

/// The context of an error in the values of an edge: its ends, and what the input calls them, which the
/// caller fills in.
#[derive(Debug, thiserror::Error)]
#[error("{1}")]
pub struct AtEdge(pub [u64; 2], pub String);

/// Writes sorted edges as a list of targets for each node, and beside it a list of each value.
pub struct ListWriter<'a> {
    import: &'a Import<'a>,
    targets: Collector<'a>,
    columns: &'a [ValueColumn],
    values: Vec<(&'a ValueColumn, Collector<'a>)>,
    repeats: Option<Repeats>,
    /// If any edge is for a list that exists, all go in as edits. These have not gone yet.
    edits: Option<EdgeBatch>,
    /// How many lists the entry has after the edits that have gone.
    edited_lists: u64,
    written: u64,
    /// The current edge's values: first as the input gives them, and second as `--undirected` copies
    /// them from its reverse. Only `--repeats` joins the two, since a format's own rule would double
    /// the weights of an input that lists both directions.
    held: [Option<[u64; MAX_VALUES]>; 2],
    /// How many records repeated an earlier edge.
    duplicates: u64,
    /// How many of the duplicates had their values joined by a rule.
    joined: u64,
}

impl<'a> ListWriter<'a> {
    /// `repeats` is the format's own rule, if it has one.
    pub fn open(
        import: &'a Import<'a>,
        targets: EntrySpec,
        columns: &'a [ValueColumn],
        repeats: Option<Repeats>,
    ) -> Result<Self> {
        let open = |(column, name): (&'a ValueColumn, String)| {
            let typing = Typing::Suggested(column.value_type());
            let spec = EntrySpec::lists(Role::Companion(&name), typing).per_value_of(Role::DATA);
            Ok((column, import.destination.open(spec)?))
        };
        Ok(Self {
            import,
            columns,
            targets: import.destination.open(targets)?,
            values: (columns.iter().zip(entry_names(columns)).map(open)).collect::<Result<_>>()?,
            repeats: import.options.graph.repeats.or(repeats),
            edits: None,
            edited_lists: 0,
            written: 0,
            held: [None; 2],
            duplicates: 0,
            joined: 0,
        })
    }

    /// `may_edit` says whether the edges may be for lists that exist.
    pub fn write_all(
        &mut self,
        mut next_edge: SortedEdges,
        mut ids: Option<&mut NodeIds>,
        may_edit: bool,
        progress: &Progress,
    ) -> Result<()> {
        let written_lists = self.targets.next_list();
        let (mut edge, mut current) = (Edge::default(), None);
        // The numbers of known ids may be in any order.
        let is_renumbered = ids.as_ref().is_some_and(|ids| ids.numbers.is_some());
        if self.import.options.graph.remove {
            self.start_editing(may_edit)?;
        }
        while next_edge(&mut edge)? {
            let mut ends = *edge.ends();
            if let Some(ids) = &mut ids {
                ends[0] = ids.number_of(ends[0])?;
            }
            if self.edits.is_none() && (ends[0] < written_lists || is_renumbered) {
                self.start_editing(may_edit)?;
            }
            match current.replace(ends) {
                Some(done) if done != ends => self.write(done)?,
                Some(_) => self.duplicates += 1,
                None => {}
            }
            if !self.values.is_empty() {
                (self.hold(&edge)).context(AtEdge(ends, String::new()))?;
            }
            if (self.written + self.duplicates).is_multiple_of(PROGRESS_STEP) {
                progress.advance(PROGRESS_STEP);
            }
        }
        current.map_or(Ok(()), |last| self.write(last))?;
        self.write_edits()
    }

    fn start_editing(&mut self, may_edit: bool) -> Result<()> {
        ensure!(
            may_edit,
            "it numbers its own nodes or rows from 0, and the entry has some already; \
             give its edges as a list of edges, or to store it apart pass another --name"
        );
        for name in entry_names(self.columns) {
            ensure!(
                self.import.destination.has(Role::Companion(&name))?,
                "its edges have values for {name:?}, and the store has no such companion; \
                 name them in a header as the store does, or leave them out with --columns"
            );
        }
        self.edits = Some(EdgeBatch {
            values: entry_names(self.columns)
                .map(|name| (name, Vec::new()))
                .collect(),
            ..EdgeBatch::default()
        });
        Ok(())
    }

    fn write_edits(&mut self) -> Result<()> {
        if let Some(batch) = &mut self.edits {
            self.edited_lists = self.import.destination.edit(batch)?;
            let values = batch.values.iter_mut().map(|(_, words)| words);
            (values.chain([&mut batch.sources, &mut batch.targets])).for_each(Vec::clear);
        }
        Ok(())
    }

    fn hold(&mut self, edge: &Edge) -> Result<()> {
        let is_apart = edge.is_mirror() && self.import.options.graph.repeats.is_none();
        let held = &mut self.held[usize::from(is_apart)];
        let is_repeat = held.is_some();
        self.joined += u64::from(is_repeat && self.repeats.is_some());
        let words = held.get_or_insert_default();
        for (index, (column, _)) in self.values.iter().enumerate() {
            let word = column.word_of(edge.value(index))?;
            words[index] = match is_repeat {
                true => joined(words[index], word, column.value_type(), self.repeats)?,
                false => word,
            };
        }
        Ok(())
    }

    #[inline]
    fn write(&mut self, ends: [u64; 2]) -> Result<()> {
        if self.edits.is_none() {
            self.start_lists_below(ends[0] + 1)?;
        }
        if !self.values.is_empty() {
            self.write_held().context(AtEdge(ends, String::new()))?;
        }
        self.written += 1;
        let Some(batch) = &mut self.edits else {
            return self.targets.push(ends[1].into());
        };
        match self.targets.converted(ends[1], U64.into()) {
            // No list has a target that does not fit the type.
            Err(_) if self.import.options.graph.remove => return Ok(()),
            target => batch.targets.push(target?),
        }
        batch.sources.push(ends[0]);
        match batch.sources.len() {
            BATCH_EDGES => self.write_edits(),
            _ => Ok(()),
        }
    }

    fn write_held(&mut self) -> Result<()> {
        let [given, mirrored] = std::mem::take(&mut self.held);
        let words = given.or(mirrored).unwrap_or_default();
        for (index, (column, entry)) in self.values.iter_mut().enumerate() {
            let (word, of) = (words[index], column.value_type());
            let reverse = mirrored.map_or(word, |mirrored| mirrored[index]);
            ensure!(
                word == reverse,
                "it and its reverse have different values, {} and {}; \
                 leave out --undirected, or pass --repeats with sum, min, max, first or last",
                Shown(word, of),
                Shown(reverse, of)
            );
            match &mut self.edits {
                Some(batch) => batch.values[index].1.push(entry.converted(word, of)?),
                None => entry.push_word(word, of)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn start_lists_below(&mut self, end: u64) -> Result<()> {
        while self.targets.next_list() < end {
            self.targets.start_list()?;
            (self.values.iter_mut()).try_for_each(|(_, entry)| entry.start_list())?;
        }
        Ok(())
    }

    pub fn finish(mut self, list_count: u64) -> Result<()> {
        if self.edits.is_some() {
            self.targets = self.targets.after_lists(self.edited_lists);
        }
        self.start_lists_below(list_count)?;
        if let Some(rule) = self.repeats.filter(|_| self.joined > 0) {
            self.import.note(format!(
                "joined {} to an earlier one, as --repeats {} does",
                counted(self.joined, "repeated value"),
                format!("{rule:?}").to_lowercase()
            ));
        }
        if self.duplicates > self.joined {
            self.import.note(format!(
                "dropped {} and kept {}",
                counted(self.duplicates - self.joined, "duplicate edge"),
                grouped(self.written)
            ));
        }
        self.targets.finish()?;
        (self.values.into_iter()).try_for_each(|(_, entry)| entry.finish())
    }
}

/// The type for the lists of a graph whose nodes go up to `largest`.
pub fn node_typing(largest: u64) -> Typing {
    Typing::Suggested(u32::try_from(largest).map_or(U64, |_| U32).into())
}
