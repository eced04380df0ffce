//! Writes what a format reads into a store: the work that `pack` and `append` share.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::import::{Imported, import};
use super::options::InputOptions;
use crate::command::basics::input;
use crate::command::basics::stores::{
    EncodeOptions, MetadataArgs, bits_per_value, counts, entry_names, implied_name,
};
use crate::command::basics::terminal::{self, counted};
use crate::command::basics::values::types::with_type;
use crate::command::basics::values::{
    Chunk, Collector, Consumer, Destination, EntrySpec, Role, Spool, Typing,
};
use crate::os::{as_url, folder_of};
use crate::{EntryKind, Integer, IntegerType, Writer, WriterOptions};

#[derive(clap::Args)]
pub struct ImportArgs {
    /// The file to read, or - for standard input
    pub input: PathBuf,

    /// The entry's name [default: data]
    #[arg(long, value_name = "N")]
    name: Option<String>,

    #[command(flatten)]
    metadata: MetadataArgs,

    #[command(flatten)]
    options: InputOptions,

    #[command(flatten)]
    encode: EncodeOptions,
}

impl ImportArgs {
    pub fn writer_options(&self) -> WriterOptions {
        self.metadata.added_to(self.encode.writer_options())
    }
}

pub struct Importer<'a> {
    args: &'a ImportArgs,
    /// What messages call the store.
    label: String,
    temp_dir: PathBuf,
    writer: RefCell<&'a mut Writer>,
    /// The names of the entries that the store had before.
    old_names: Vec<String>,
    opened_names: RefCell<HashSet<String>>,
    added: RefCell<Vec<Added>>,
}

/// What one entry has gained.
struct Added {
    name: String,
    kind: EntryKind,
    integer_type: IntegerType,
    lists: u64,
    values: u64,
}

impl<'a> Importer<'a> {
    /// Reads the input into `writer`, commits and reports. `path` is that of the store, unless it goes to a stream.
    pub fn run(args: &'a ImportArgs, writer: &'a mut Writer, path: Option<&Path>) -> Result<()> {
        let beside_store = path.filter(|path| as_url(path).is_none()).map(folder_of);
        let temp_dir = args.options.read.temp_dir.as_deref().or(beside_store);
        let old_bytes = writer.file_bytes();
        let importer = Self {
            args,
            label: path.map_or("the store".to_owned(), |path| path.display().to_string()),
            temp_dir: temp_dir.map_or_else(std::env::temp_dir, Path::to_owned),
            old_names: entry_names(writer.entries()),
            opened_names: RefCell::default(),
            writer: RefCell::new(writer),
            added: RefCell::default(),
        };
        let imported = import(&args.input, &args.options, &importer, &importer.temp_dir)?;
        let mut writer = importer.writer.borrow_mut();
        writer.commit().context(importer.label.clone())?;
        terminal::say(importer.summary(&imported, writer.file_bytes() - old_bytes));
        Ok(())
    }

    fn name_of(&self, role: Role) -> Result<String> {
        match self.args.name.as_deref() {
            None if role == Role::DATA => implied_name(&self.old_names, Role::DEFAULT_NAME),
            name => Ok(role.name(name)),
        }
    }

    /// The type to store, or `None` if it must be inferred from the values. `stored` is the entry's
    /// type if the entry exists.
    fn type_of(
        &self,
        spec: EntrySpec,
        name: &str,
        stored: Option<IntegerType>,
    ) -> Result<Option<IntegerType>> {
        let (declared, suggested) = match spec.typing {
            Typing::Declared(declared) => (Some(declared), None),
            Typing::Suggested(suggested) => (None, Some(suggested)),
            Typing::Unknown => (None, None),
        };
        let asked = self.asked_type(spec.role);
        match (stored, asked, declared) {
            // A `--type` that equals the input's type only describes the input, whose values are
            // then converted to the entry's type.
            (Some(stored), Some(asked), _) => ensure!(
                asked == stored || Some(asked) == declared,
                "entry {name:?} holds {stored} values, not {asked}; leave out --type, or pass another --name"
            ),
            (Some(stored), None, Some(declared)) if matches!(spec.role, Role::Main(_)) => ensure!(
                declared == stored,
                "entry {name:?} holds {stored} values, not {declared}; pass --type {stored} to convert, or another --name"
            ),
            _ => {}
        }
        Ok(stored.or(asked).or(declared).or(suggested))
    }

    fn asked_type(&self, role: Role) -> Option<IntegerType> {
        let asked = self.args.options.read.integer_type;
        asked.filter(|_| matches!(role, Role::Main(_)))
    }

    fn summary(&self, imported: &Imported, bytes: u64) -> String {
        let added = self.added.borrow();
        let describe = |added: &Added| {
            let lists = (added.kind == EntryKind::Lists).then_some(added.lists);
            format!(
                "{:?} ({}, {})",
                added.name,
                added.integer_type,
                counts(lists, added.values)
            )
        };
        let entries: Vec<_> = added.iter().map(describe).collect();
        let mut line = format!(
            "read {} as {} into {}: {}",
            input::label(&self.args.input),
            imported.format,
            entries.join(", "),
            counted(bytes, "byte")
        );
        if let Some(bits) = bits_per_value(bytes, added.iter().map(|added| added.values).sum()) {
            let ratio = imported.bytes as f64 / bytes as f64;
            line += &format!(", {bits:.2} bits per value, ratio {ratio:.2}");
        }
        line
    }
}

impl Destination for Importer<'_> {
    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>> {
        let name = self.name_of(spec.role)?;
        ensure!(
            self.opened_names.borrow_mut().insert(name.clone()),
            "two parts of the input would go to the entry {name:?}; pass --name"
        );
        let (stored_type, list_count) = match self.writer.borrow().entry(&name) {
            Ok(entry) => (Some(entry.integer_type()), entry.list_count()),
            Err(_) => (None, 0),
        };
        let integer_type = self.type_of(spec, &name, stored_type)?;
        let collector = match integer_type {
            Some(integer_type) => Collector::new(
                EntryConsumer::open(self, name, spec.kind, integer_type)?,
                Some(integer_type),
            ),
            None => {
                let spool = Spool::new(&self.temp_dir);
                Collector::new(
                    SpoolConsumer {
                        importer: self,
                        name,
                        kind: spec.kind,
                        spool,
                    },
                    None,
                )
            }
        };
        let advice = match (stored_type, self.asked_type(spec.role)) {
            (Some(_), _) => "; pass another --name to start a new entry",
            (None, Some(_)) => "; leave out --type",
            (None, None) => "",
        };
        Ok(collector.after_lists(list_count).with_misfit_advice(advice))
    }

    fn list_count(&self, role: Role) -> Result<u64> {
        let writer = self.writer.borrow();
        let entry = writer.entry(&self.name_of(role)?);
        Ok(entry.map_or(0, |entry| entry.list_count()))
    }
}

/// Writes chunks straight to an entry.
struct EntryConsumer<'a, 'w> {
    importer: &'a Importer<'w>,
    added: Added,
}

impl<'a, 'w> EntryConsumer<'a, 'w> {
    fn open(
        importer: &'a Importer<'w>,
        name: String,
        kind: EntryKind,
        integer_type: IntegerType,
    ) -> Result<Self> {
        let added = Added {
            name,
            kind,
            integer_type,
            lists: 0,
            values: 0,
        };
        let mut consumer = Self { importer, added };
        // An empty write reports a bad name or a wrong kind of entry before the input is read.
        consumer.write(&Chunk::default())?;
        Ok(consumer)
    }
}

impl Consumer for EntryConsumer<'_, '_> {
    fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let added = &mut self.added;
        added.lists += chunk.starts.len() as u64;
        added.values += chunk.words.len() as u64;
        let writer = &mut self.importer.writer.borrow_mut();
        let written = with_type!(added.integer_type, T => {
            let values: Vec<T> = chunk.words.iter().map(|&word| word as T).collect();
            write_values(writer, added, chunk, &values)
        });
        written.with_context(|| format!("writing {}", self.importer.label))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.importer.added.borrow_mut().push(self.added);
        Ok(())
    }
}

fn write_values<T: Integer>(
    writer: &mut Writer,
    entry: &Added,
    chunk: &Chunk,
    values: &[T],
) -> crate::Result<()> {
    if entry.kind == EntryKind::Sequence {
        return writer.sequence::<T>(&entry.name)?.extend_from_slice(values);
    }
    let mut writer = writer.lists::<T>(&entry.name)?;
    let (continued, _) = chunk.split(values);
    if !continued.is_empty() {
        writer.extend_last(continued)?;
    }
    let offsets = chunk.starts.iter().copied().chain([values.len()]);
    writer.push_many(&Vec::from_iter(offsets.map(|offset| offset as u64)), values)
}

/// Spools the chunks until all values are seen and their type can be chosen, and then writes them.
struct SpoolConsumer<'a, 'w> {
    importer: &'a Importer<'w>,
    name: String,
    kind: EntryKind,
    spool: Spool,
}

impl Consumer for SpoolConsumer<'_, '_> {
    fn write(&mut self, chunk: &Chunk) -> Result<()> {
        self.spool.write(chunk)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let mut consumer = EntryConsumer::open(
            self.importer,
            self.name,
            self.kind,
            self.spool.integer_type()?,
        )?;
        self.spool.replay(|chunk| consumer.write(chunk))?;
        Box::new(consumer).finish()
    }
}
