//! Writes what a format reads into a store: the work that `pack` and `append` share.

mod args;
mod consumers;
mod edits;
mod links;
mod table;

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use huffstore::os::as_url;
use huffstore::{Description, EntryInfo, EntryKind, IntegerType, Store, ValueType, Writer};

use self::consumers::{Added, EntryConsumer, SpoolConsumer, Spooled, Target};
use super::import::{Imported, import};
use crate::basics::graph::IDS;
use crate::basics::input;
use crate::basics::stores::{bits_per_value, counts, entry_names, implied_name, listing, locate};
use crate::basics::terminal::{self, counted, grouped};
use crate::basics::values::{
    Collector, Destination, EdgeBatch, EntrySpec, Role, Spool, SpoolFile, Typing, types,
};

pub use self::args::ImportArgs;

/// The summary describes no more entries than this.
const ENTRIES_SHOWN: usize = 20;

pub struct Importer<'a> {
    args: &'a ImportArgs,
    path: Option<&'a Path>,
    target: Target<'a>,
    spool_file: SpoolFile,
    /// The names of the entries that the store had before.
    old_names: Vec<String>,
    /// What companions are named after, if a format has chosen that. `None` gives their own names.
    companion_prefix: OnceCell<Option<String>>,
    /// The entries that the current input has opened, and those of the first input to open any.
    opened_names: RefCell<BTreeSet<String>>,
    first_names: OnceCell<Vec<String>>,
    /// The entries that are the columns of a table, in the first input's order.
    columns: OnceCell<Vec<String>>,
    /// The entry whose lists were edited, and how many values it had.
    edited: OnceCell<(String, u64)>,
}

impl<'a> Importer<'a> {
    /// Reads the inputs into `writer`, commits and reports. `path` is that of the store, unless it goes to a stream.
    pub fn run(args: &'a ImportArgs, writer: &'a mut Writer, path: Option<&'a Path>) -> Result<()> {
        let beside_store = path
            .filter(|path| as_url(path).is_none())
            .map(|path| path.with_file_name("."));
        let temp_dir = args
            .options
            .read
            .temp_dir
            .as_deref()
            .or(beside_store.as_deref());
        let temp_dir = temp_dir.map_or_else(std::env::temp_dir, Path::to_owned);
        let (old_bytes, old_names) = (writer.file_bytes(), entry_names(writer.entries()));
        let importer = Self {
            args,
            path,
            edited: OnceCell::new(),
            target: Target {
                label: path.map_or("the store".to_owned(), |path| path.display().to_string()),
                writer: RefCell::new(writer),
                spooled: RefCell::default(),
                added: RefCell::default(),
            },
            spool_file: SpoolFile::new(&temp_dir),
            old_names,
            companion_prefix: OnceCell::new(),
            first_names: OnceCell::new(),
            columns: OnceCell::new(),
            opened_names: RefCell::default(),
        };
        let imported = import(&args.inputs, &args.options, &importer, &temp_dir)?;
        for spooled in importer.target.spooled.take() {
            spooled.store(&importer.target)?;
        }
        let mut writer = importer.target.writer.borrow_mut();
        if let Some(columns) = importer.columns.get() {
            table::tie_columns(&mut writer, columns)?;
        }
        links::commit(&mut writer, &importer.old_names).context(importer.target.label.clone())?;
        terminal::say(importer.summary(&imported, &writer, writer.file_bytes() - old_bytes)?);
        Ok(())
    }

    fn name_of(&self, role: Role) -> Result<String> {
        match (role, self.args.name.as_deref(), self.companion_prefix.get()) {
            (Role::DATA, None, _) => implied_name(&self.old_names, Role::DEFAULT_NAME),
            (Role::Companion(own), ..) if let Some(name) = self.old_companion(own) => Ok(name),
            (Role::Companion(_), _, Some(prefix)) => Ok(role.name(prefix.as_deref())),
            (_, name, _) => Ok(role.name(name)),
        }
    }

    fn old_companion(&self, own: &str) -> Option<String> {
        let (main, writer) = (self.name_of(Role::DATA).ok()?, self.target.writer.borrow());
        let old = writer.entries().filter(|entry| self.is_old(entry.name()));
        edits::companion_for(own, &main, old)
    }

    /// The entry that has the keys of the main one.
    fn key_entry(&self) -> Result<Option<String>> {
        let main = self.name_of(Role::DATA)?;
        if self.is_old(&main) {
            links::link_released_companions(&mut self.target.writer.borrow_mut(), &main)?;
        }
        Ok(self.old_companion(IDS))
    }

    /// The type to store, or `None` if it must be inferred from the values. `stored` is the entry's
    /// type if the entry exists.
    fn type_of(
        &self,
        spec: EntrySpec,
        name: &str,
        stored: Option<ValueType>,
    ) -> Result<Option<ValueType>> {
        let (declared, suggested) = match spec.typing {
            Typing::Declared(declared) => (Some(declared), None),
            Typing::Suggested(suggested) => (None, Some(suggested)),
            Typing::Unknown => (None, None),
        };
        let asked = self.asked_type(spec.role);
        let are_numbers = |a, b| types::is_number(a) && types::is_number(b);
        match (stored, asked, declared) {
            // A `--type` that equals the input's type only describes the input, whose values are
            // then converted to the entry's type.
            (Some(stored), Some(asked), _) => ensure!(
                asked == stored || Some(asked) == declared && are_numbers(asked, stored),
                "entry {name:?} holds {stored} values, not {asked}; leave out --type, or pass another --name"
            ),
            (Some(stored), None, Some(declared)) if !joins_unasked(spec.role, declared, stored) => {
                let can_convert = declared.time_unit().and(stored.time_unit()).is_none()
                    || types::joined(declared, stored).is_some();
                match (self.is_old(name), can_convert) {
                    (_, false) => bail!(
                        "entry {name:?} holds {stored} values, and {declared} is another kind of time"
                    ),
                    (true, _) => bail!(
                        "entry {name:?} holds {stored} values, not {declared}; \
                         pass --type {} to convert, or another --name",
                        as_argument(stored)
                    ),
                    (false, _) => bail!(
                        "it holds {declared} values, and the inputs before it {stored}; \
                         pass --type with one that holds them all"
                    ),
                }
            }
            _ => {}
        }
        Ok(stored.or(asked).or(declared).or(suggested))
    }

    /// The writer counts only what is committed, so what earlier inputs have added is counted here.
    fn count(&self, name: &str, committed: fn(&EntryInfo) -> u64, added: fn(&Added) -> u64) -> u64 {
        let all_added = self.target.added.borrow();
        let own = all_added.iter().find(|added| added.name == name);
        (self.target.writer.borrow().entry(name)).map_or(0, committed) + own.map_or(0, added)
    }

    fn is_old(&self, name: &str) -> bool {
        self.old_names.iter().any(|old| old == name)
    }

    fn take_spooled(&self, name: &str) -> Option<Spooled> {
        let mut spooled = self.target.spooled.borrow_mut();
        let index = spooled.iter().position(|spooled| spooled.name == name)?;
        Some(spooled.remove(index))
    }

    fn asked_type(&self, role: Role) -> Option<ValueType> {
        let asked = self.args.options.read.value_type;
        asked.filter(|_| !matches!(role, Role::Companion(_)))
    }

    fn summary(&self, imported: &Imported, writer: &Writer, bytes: u64) -> Result<String> {
        let added = self.target.added.borrow();
        let describe = |added: &Added| {
            let lists = (added.kind == EntryKind::Lists).then_some(added.lists);
            format!(
                "{:?} ({}, {})",
                added.name,
                added.value_type,
                counts(lists, added.values)
            )
        };
        let mut entries: Vec<_> = added.iter().take(ENTRIES_SHOWN).map(describe).collect();
        let others = added.len() - entries.len();
        entries.extend((others > 0).then(|| format!("and {others} more")));
        if let Some((name, before)) = self.edited.get() {
            let after = writer.entry(name)?;
            let after = counts(Some(after.list_count()), after.value_count());
            entries = vec![format!("{name:?} (now {after}, from {})", grouped(*before))];
        }
        let mut line = format!(
            "read {} as {} into {}: {}",
            match &self.args.inputs[..] {
                [only] => input::label(only),
                inputs => counted(inputs.len() as u64, "input"),
            },
            Vec::from_iter(imported.formats.iter().map(|format| format.name)).join(" and "),
            entries.join(", "),
            counted(bytes, "byte")
        );
        let values = added.iter().map(|added| added.values).sum();
        if let Some(bits) = bits_per_value(bytes, values).filter(|_| self.edited.get().is_none()) {
            let ratio = imported.bytes as f64 / bytes as f64;
            line += &format!(", {bits:.2} bits per value, ratio {ratio:.2}");
        }
        Ok(line)
    }
}

impl Destination for Importer<'_> {
    fn end_input(&self) -> Result<()> {
        let names = Vec::from_iter(self.opened_names.take());
        // A shard of edges opens no entry, unless it is the last.
        if names.is_empty() {
            return Ok(());
        }
        let first_names = self.first_names.get_or_init(|| names.clone());
        ensure!(
            names == *first_names,
            "it gives the entries {}, and the inputs before it {}; \
             if that is meant, add it with `huffstore append`",
            listing(&names),
            listing(first_names)
        );
        Ok(())
    }

    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>> {
        let name = self.name_of(spec.role)?;
        ensure!(
            self.opened_names.borrow_mut().insert(name.clone()),
            "two parts of the input would go to the entry {name:?}; pass --name"
        );
        let (list_count, is_old) = (self.list_count(spec.role)?, self.is_old(&name));
        if is_old && spec.kind == EntryKind::Lists {
            links::link_released_companions(&mut self.target.writer.borrow_mut(), &name)?;
        }
        let stored_type =
            (self.target.writer.borrow().entry(&name).ok()).map(EntryInfo::value_type);
        let value_type = self.type_of(spec, &name, stored_type)?;
        let description = Description::of(value_type.unwrap_or(IntegerType::U64.into()));
        let description = spec.describe(description, |role| self.name_of(role))?;
        let collector = match (self.take_spooled(&name), value_type) {
            (None, Some(_)) => Collector::new(
                EntryConsumer::open(&self.target, name, spec.kind, &description)?,
                value_type,
            ),
            (spooled, _) => {
                let spooled = spooled.unwrap_or_else(|| Spooled {
                    name,
                    kind: spec.kind,
                    description,
                    list_count: 0,
                    spool: Spool::new(&self.spool_file),
                });
                ensure!(
                    spooled.kind == spec.kind,
                    "it cannot follow the inputs before it, since lists and a sequence do not join"
                );
                let target = &self.target;
                Collector::new(SpoolConsumer { target, spooled }, None)
            }
        };
        let advice = match self.asked_type(spec.role) {
            _ if is_old => "; pass another --name to start a new entry",
            Some(_) => "; leave out --type",
            None if stored_type.is_some() => "; pass --type with one that holds all inputs",
            None => "",
        };
        let collector = collector.with_asked_type(self.args.options.read.value_type);
        Ok(collector.after_lists(list_count).with_misfit_advice(advice))
    }

    fn has(&self, role: Role) -> Result<bool> {
        let name = self.name_of(role)?;
        Ok(self.is_old(&name)
            || self
                .first_names
                .get()
                .is_some_and(|all| all.contains(&name)))
    }

    fn end_table(&self, columns: &[Role]) -> Result<()> {
        let names = columns.iter().map(|&role| self.name_of(role));
        let names: Vec<_> = names.collect::<Result<_>>()?;
        self.opened_names.replace(names.iter().cloned().collect());
        self.columns.get_or_init(|| names);
        Ok(())
    }

    fn list_count(&self, role: Role) -> Result<u64> {
        let name = self.name_of(role)?;
        let spooled = self.target.spooled.borrow();
        Ok(match spooled.iter().find(|spooled| spooled.name == name) {
            Some(spooled) => spooled.list_count,
            None => self.count(&name, EntryInfo::list_count, |added| added.lists),
        })
    }

    fn value_count(&self, role: Role) -> Result<u64> {
        let name = self.name_of(role)?;
        Ok(self.count(&name, EntryInfo::value_count, |added| added.values))
    }

    fn is_graph(&self) -> Result<Option<bool>> {
        let (name, mut writer) = (self.name_of(Role::DATA)?, self.target.writer.borrow_mut());
        let is_matrix = writer.metadata()?.contains_key(&format!("{name}.columns"));
        let target = writer.entry(&name)?.description().target.as_ref();
        Ok((target.map(|target| *target == name)).or(is_matrix.then_some(false)))
    }

    fn has_keys(&self) -> Result<bool> {
        Ok(self.key_entry()?.is_some())
    }

    fn each_key(&self, are_names: bool, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        let (name, path) = (self.key_entry()?.zip(self.path)).context(
            "--relabel numbers the nodes from 0, and the entry has nodes already, without ids; \
             leave it out, or pass another --name",
        )?;
        edits::each_key(&Store::open(locate(path))?, &name, are_names, visit)
    }

    fn edit(&self, batch: &mut EdgeBatch) -> Result<u64> {
        let name = self.name_of(Role::DATA)?;
        let companions = (batch.values.iter()).map(|(own, _)| self.name_of(Role::Companion(own)));
        let companions = companions.collect::<Result<Vec<_>>>()?;
        let mut writer = self.target.writer.borrow_mut();
        let before = writer.entry(&name)?.value_count();
        self.edited.get_or_init(|| (name.clone(), before));
        let (options, names) = (&self.args.options.read.graph, (&*name, &companions[..]));
        if let Some((rule, path)) = options.repeats.zip(self.path) {
            edits::join_with_stored(&Store::open(locate(path))?, names, batch, rule)?;
        }
        edits::apply(&mut writer, names, batch, options.remove)
    }

    /// Python's `to_scipy` looks for this key.
    fn keep_width(&self, width: u64) -> Result<()> {
        let key = format!("{}.columns", self.name_of(Role::DATA)?);
        let mut writer = self.target.writer.borrow_mut();
        let earlier = writer
            .metadata()?
            .get(&key)
            .and_then(|text| text.parse().ok());
        Ok(writer.set_metadata(&key, &width.max(earlier.unwrap_or(0)).to_string())?)
    }

    fn name_companions_after_main(&self) -> Result<()> {
        let name = self.name_of(Role::DATA)?;
        (self.companion_prefix)
            .get_or_init(|| Some(name).filter(|name| name != Role::DEFAULT_NAME));
        Ok(())
    }
}

/// Whether values of the type `declared` are converted, each exactly, without `--type`. That flag cannot
/// give the type of a companion, or of one column among several.
fn joins_unasked(role: Role, declared: ValueType, stored: ValueType) -> bool {
    match role {
        _ if declared == stored => true,
        Role::Main(_) => false,
        Role::Companion(_) => types::is_number(declared) && types::is_number(stored),
        Role::Column(_) => types::joined(declared, stored).is_some(),
    }
}

/// The name of a type as it is typed in a shell.
fn as_argument(of: ValueType) -> String {
    (of.time_unit()).map_or(of.to_string(), |_| format!("'{of}'"))
}
