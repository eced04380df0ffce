//! Reads an entry of any type as words, a bounded part at a time.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use huffstore::{Companion, EntryInfo, EntryKind, Lists, Sequence, Store, StoreOptions, ValueType};

use super::names::{entry_names, implied_name, listing};
use super::open::open_with;
use crate::basics::failure::usage;
use crate::basics::input;
use crate::basics::terminal::{Progress, counted};
use crate::basics::values::Role;
use crate::basics::values::types::Word;

/// How many values are read at once. This spans several blocks, so that few blocks are decoded
/// twice.
const VALUES_A_READ: u64 = 1 << 18;

#[derive(clap::Args)]
pub struct EntryArgs {
    /// The store to read
    pub store: PathBuf,

    /// The entry to read [default: the only one, or else data]
    #[arg(long, value_name = "N")]
    name: Option<String>,

    /// Read 0 for a value that `recover` could not save, and nothing for such a list
    #[arg(long)]
    placeholders: bool,
}

/// Whether an entry is named after lists that it goes with or is the target of, as `web.values` and
/// `web.sizes` are after `web`.
fn is_part(entry: &EntryInfo, store: &Store) -> bool {
    let whole = (entry.name().rsplit_once('.')).and_then(|(name, _)| store.entry(name).ok());
    whole.is_some_and(|whole| {
        let main = entry.description().companion.as_ref().map(Companion::main);
        let is_target = whole.description().target.as_deref() == Some(entry.name());
        whole.kind() == EntryKind::Lists && (main == Some(whole.name()) || is_target)
    })
}

impl EntryArgs {
    /// Runs `read` on the chosen entry. `default` is the name to take in a store of several.
    pub fn read(&self, default: &str, read: impl FnOnce(EntryReader) -> Result<()>) -> Result<()> {
        self.with_store(|store| {
            let name = match &self.name {
                Some(name) => name.clone(),
                None => implied_name(
                    &entry_names(store.entries().filter(|it| !is_part(it, store))),
                    default,
                )?,
            };
            read(EntryReader::open(store, &name)?)
        })
    }

    /// Runs `read` on entries of one length: the `columns`, or else the chosen entry and its companions,
    /// or else all. There is at least one.
    pub fn read_table(
        &self,
        columns: &[String],
        read: impl FnOnce(&[EntryReader]) -> Result<()>,
    ) -> Result<()> {
        self.with_store(|store| {
            let open = |name: &String| EntryReader::open(store, name);
            let mut table: Vec<_> = columns.iter().map(open).collect::<Result<_>>()?;
            if let Some(name) = &self.name {
                table.push(open(name)?);
                table.extend(table[0].companions().map(|(_, companion)| companion));
            } else if table.is_empty() {
                let names = entry_names(store.entries());
                table = names.iter().map(open).collect::<Result<_>>()?;
                table.sort_by_key(|entry| entry.info.description().companion.is_some());
            }
            let first = table.first().context("the store is empty")?;
            if let Some(other) = table.iter().find(|entry| entry.len() != first.len()) {
                let [first, other] = [first, other].map(|it| (it.info.name(), it.len()));
                return Err(usage(format!(
                    "entry {:?} has {}, and entry {:?} has {}; choose entries of one length with \
                     --column, or one and its companions with --name",
                    first.0,
                    counted(first.1, "row"),
                    other.0,
                    counted(other.1, "row")
                )));
            }
            read(&table)
        })
    }

    fn with_store(&self, read: impl FnOnce(&Store) -> Result<()>) -> Result<()> {
        let options = StoreOptions::new().placeholders(self.placeholders);
        read(&open_with(&self.store, options)?).with_context(|| input::label(&self.store))
    }
}

#[derive(Clone, Copy)]
pub struct EntryReader<'a> {
    store: &'a Store,
    info: &'a EntryInfo,
    progress: Option<&'a Progress>,
}

/// A list, or a part of a long one.
pub struct ListPart<'a> {
    pub id: u64,
    /// The length of the whole list.
    pub list_len: u64,
    /// The position in the list of the first word.
    pub start: u64,
    pub words: &'a [u64],
}

impl ListPart<'_> {
    pub fn is_first(&self) -> bool {
        self.start == 0
    }
}

/// Replaces its argument by the next words of a list, and returns the id of that list.
pub(super) type NextPart = Box<dyn FnMut(&mut Vec<u64>) -> Result<Option<u64>>>;
type TakeWords<'a> = &'a mut dyn FnMut(&[u64]) -> Result<()>;
type TakePart<'a> = &'a mut dyn FnMut(ListPart) -> Result<()>;

/// Evaluates `$body` with `$entry` as the `$reader`'s entry, which the store's method `$open` opens
/// as `i64` or `u64`, whichever holds its type.
macro_rules! with_integers {
    ($reader:ident . $open:ident, $entry:ident => $body:expr) => {
        if $reader.is_signed() {
            let $entry = $reader.store.$open::<i64>($reader.info.name())?;
            $body
        } else {
            let $entry = $reader.store.$open::<u64>($reader.info.name())?;
            $body
        }
    };
}

/// As `with_integers`, but floats are opened too, with the method `$open`.
macro_rules! with_entry {
    ($reader:ident . $open:ident | $open_wide:ident, $entry:ident => $body:expr) => {
        match $reader.value_type() {
            ValueType::F32 => {
                let $entry = $reader.store.$open::<f32>($reader.info.name())?;
                $body
            }
            ValueType::F64 => {
                let $entry = $reader.store.$open::<f64>($reader.info.name())?;
                $body
            }
            _ => with_integers!($reader.$open_wide, $entry => $body),
        }
    };
}

impl<'a> EntryReader<'a> {
    fn open(store: &'a Store, name: &str) -> Result<Self> {
        let info = store.entry(name).map_err(|error| {
            let names = entry_names(store.entries());
            match names[..] {
                [] => anyhow!("{error}: the store is empty"),
                _ => anyhow!("{error}; there is {}", listing(&names)),
            }
        })?;
        Ok(Self {
            store,
            info,
            progress: None,
        })
    }

    /// Advances `progress` by each value that is read.
    pub fn with_progress(self, progress: Option<&'a Progress>) -> Self {
        Self { progress, ..self }
    }

    /// Another entry of the same store.
    pub fn sibling(&self, name: &str) -> Result<Self> {
        Self::open(self.store, name)
    }

    /// The entry that an import stored beside this one: `NAME.companion`, or just `companion` if
    /// this entry has the default name `main`.
    pub fn companion(&self, main: &str, companion: &'static str) -> Option<Self> {
        let (name, role) = (self.info.name(), Role::Companion(companion));
        let named = self.sibling(&role.name(Some(name))).ok();
        named.or_else(|| self.sibling(&role.name(None)).ok().filter(|_| name == main))
    }

    /// The entries whose descriptions name this one as their main entry, and how each goes with it.
    pub fn companions(&self) -> impl Iterator<Item = (&'a Companion, Self)> + use<'a> {
        let name = self.info.name();
        self.all().filter_map(move |entry| {
            let companion = entry.info.description().companion.as_ref()?;
            (companion.main() == name).then_some((companion, entry))
        })
    }

    /// The entry that an import stored under the name `companion`, or else the only one whose description
    /// `fits`.
    pub fn only_companion(
        &self,
        main: &str,
        companion: &'static str,
        fits: impl Fn(&Companion, &Self) -> bool,
    ) -> Result<Option<Self>> {
        let named = self.companion(main, companion).filter(|named| {
            let relation = named.info.description().companion.as_ref();
            relation.is_none_or(|relation| relation.main() == self.info.name())
        });
        let fitting = self
            .companions()
            .filter(|(relation, entry)| fits(relation, entry));
        let described = Vec::from_iter(fitting.map(|(_, entry)| entry));
        ensure!(
            named.is_some() || described.len() <= 1,
            "each of {} may be its {companion}; `huffstore describe --unlink` sets one aside",
            listing(&entry_names(described.iter().map(Self::info)))
        );
        Ok(named.or(described.first().copied()))
    }

    /// The entry that its values refer to.
    pub fn target(&self) -> Option<Self> {
        self.sibling(self.info.description().target.as_ref()?).ok()
    }

    /// Every entry of the store.
    fn all(&self) -> impl Iterator<Item = Self> + use<'a> {
        let store = self.store;
        store.entries().map(move |info| Self {
            store,
            info,
            progress: None,
        })
    }

    pub fn value_type(&self) -> ValueType {
        self.info.value_type()
    }

    pub fn info(&self) -> &'a EntryInfo {
        self.info
    }

    pub fn is_lists(&self) -> bool {
        self.info.kind() == EntryKind::Lists
    }

    /// The number of lists, or of a sequence's values.
    pub fn len(&self) -> u64 {
        if self.is_lists() {
            self.info.list_count()
        } else {
            self.info.value_count()
        }
    }

    pub fn read_values(&self, positions: Range<u64>, take: TakeWords) -> Result<()> {
        let take: TakeWords = &mut |words| {
            self.advance(words.len());
            take(words)
        };
        with_entry!(self.sequence | wide_sequence, sequence => read_values(&sequence, positions, take))
    }

    pub fn read_lists(&self, ids: Range<u64>, take: TakePart) -> Result<()> {
        // Progress is reported in bulk, since an update for each short list would cost more than
        // reading it.
        let mut unreported = 0;
        let take: TakePart = &mut |part| {
            unreported += part.words.len();
            if unreported >= VALUES_A_READ as usize {
                self.advance(std::mem::take(&mut unreported));
            }
            take(part)
        };
        with_entry!(self.lists | wide_lists, lists => read_lists(&lists, ids, take))
    }

    /// Reads the lists a part at a time, when the caller asks for it.
    pub(super) fn parts(&self) -> Result<NextPart> {
        with_entry!(self.lists | wide_lists, lists => {
            let mut scan = lists.scan();
            Ok(Box::new(move |words| {
                let piece = scan.next_piece()?;
                set_words(words, piece.as_ref().map_or(&[], |piece| piece.values));
                Ok(piece.map(|piece| piece.id))
            }))
        })
    }

    /// Gives `take` the length of each list, without decoding any values.
    pub fn read_lengths(&self, take: &mut dyn FnMut(u64) -> Result<()>) -> Result<()> {
        let mut lengths = Vec::new();
        with_entry!(self.lists | wide_lists, lists => {
            for start in (0..lists.len()).step_by(VALUES_A_READ as usize) {
                lengths.resize((lists.len() - start).min(VALUES_A_READ) as usize, 0);
                lists.read_lens_into(start, &mut lengths)?;
                lengths.iter().try_for_each(|&length| take(length))?;
            }
        });
        Ok(())
    }

    /// Gives `take` each value that is in all of the lists `ids`.
    pub fn intersect(&self, ids: &[u64], take: &mut dyn FnMut(u64) -> Result<()>) -> Result<()> {
        let of = self.value_type();
        ensure!(!of.is_float(), "lists of {of} cannot be intersected");
        with_integers!(self.wide_lists, lists => {
            (lists.intersection(ids)?).try_for_each(|value| take(value?.to_word()))
        })
    }

    /// A function from a position in this sequence to the word there.
    pub fn lookup(&self) -> Result<Box<dyn Fn(u64) -> Result<u64> + 'a>> {
        let name = self.info.name();
        with_entry!(self.sequence | wide_sequence, sequence => Ok(Box::new(move |position| {
            let word = sequence.get(position)?.map(Word::to_word);
            word.with_context(|| format!("entry {name:?} has no position {position}"))
        })))
    }

    /// This entry, which must be lists of `u8`.
    pub fn byte_lists(&self) -> Result<Lists<u8>> {
        Ok(self.store.lists(self.info.name())?)
    }

    pub fn is_signed(&self) -> bool {
        self.info.integer_type().is_signed()
    }

    fn advance(&self, values: usize) {
        self.progress
            .inspect(|progress| progress.advance(values as u64));
    }
}

fn set_words<T: Word>(words: &mut Vec<u64>, values: &[T]) {
    words.clear();
    words.extend(values.iter().map(|&value| value.to_word()));
}

fn read_values<T: Word>(
    sequence: &Sequence<T>,
    positions: Range<u64>,
    take: TakeWords,
) -> Result<()> {
    let (mut values, mut words) = (Vec::new(), Vec::new());
    for start in positions.clone().step_by(VALUES_A_READ as usize) {
        values.resize(
            (positions.end - start).min(VALUES_A_READ) as usize,
            T::default(),
        );
        sequence.read_into(start, &mut values)?;
        // Converting a few thousand values at a time keeps them in the processor's cache.
        for stretch in values.chunks(1 << 13) {
            set_words(&mut words, stretch);
            take(&words)?;
        }
    }
    Ok(())
}

fn read_lists<T: Word>(lists: &Lists<T>, ids: Range<u64>, take: TakePart) -> Result<()> {
    let mut scan = lists.scan_range(ids)?;
    let mut words = Vec::new();
    let (mut start, mut list_len) = (0, 0);
    while let Some(piece) = scan.next_piece()? {
        if piece.values.is_empty() && !piece.is_last {
            continue;
        }
        if start == 0 {
            list_len = if piece.is_last {
                piece.values.len() as u64
            } else {
                lists.list_len(piece.id)?
            };
        }
        set_words(&mut words, piece.values);
        take(ListPart {
            id: piece.id,
            list_len,
            start,
            words: &words,
        })?;
        start = if piece.is_last {
            0
        } else {
            start + words.len() as u64
        };
    }
    Ok(())
}
