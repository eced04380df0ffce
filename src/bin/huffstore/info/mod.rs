//! `huffstore info`

mod json;
mod plain;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use huffstore::{EntryInfo, EntryKind, Space, Store};

use crate::output::Output;
use crate::terminal::Progress;
use crate::{entries, input};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore info index.hst
  huffstore info index.hst --json --blocks")]
pub struct Args {
    /// The store to describe
    store: PathBuf,

    /// Describe only this entry
    #[arg(long, value_name = "N")]
    name: Option<String>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// List every block as well
    #[arg(long)]
    blocks: bool,
}

pub fn run(args: Args) -> Result<()> {
    let store = entries::open(&args.store)?;
    let mut output = Output::stdout();
    let write = if args.json { json::write } else { plain::write };
    Report::new(&store, args.name.as_deref())
        .and_then(|report| write(&report, args.blocks, &mut output))
        .with_context(|| input::label(&args.store))?;
    output.finish()
}

struct Report<'a> {
    store: &'a Store,
    /// Bytes of the file that the entries do not account for.
    space: Space,
    entries: Vec<EntryReport<'a>>,
}

struct EntryReport<'a> {
    info: &'a EntryInfo,
    /// Where the entry's bits go.
    parts: [(&'static str, u64); 5],
    /// How much each choice of encoding was used.
    encodings: BTreeMap<String, Usage>,
}

#[derive(Default)]
struct Usage {
    blocks: u64,
    values: u64,
    bytes: u64,
}

impl<'a> Report<'a> {
    fn new(store: &'a Store, name: Option<&str>) -> Result<Self> {
        let chosen = match name {
            Some(name) => vec![store.entry(name)?],
            None => store.entries().collect(),
        };
        let block_count = chosen
            .iter()
            .map(|info| info.block_count())
            .fold(0, u64::saturating_add);
        let progress = Progress::new("reading", Some(block_count));
        let entries = chosen
            .into_iter()
            .map(|info| EntryReport::new(store, info, &progress));
        Ok(Self {
            store,
            entries: entries.collect::<Result<_>>()?,
            space: store.space()?,
        })
    }

    fn bits_per_value(&self) -> Option<f64> {
        entries::bits_per_value(self.store.file_bytes(), entries::value_count(self.store))
    }
}

impl<'a> EntryReport<'a> {
    fn new(store: &Store, info: &'a EntryInfo, progress: &Progress) -> Result<Self> {
        let mut encodings = BTreeMap::<_, Usage>::new();
        let (mut own_model_bits, mut payload_bits) = (0, 0);
        for block in store.blocks(info.name())? {
            let block = block?;
            own_model_bits += block.model_bits;
            payload_bits += block.payload_bits;
            let usage = encodings.entry(block.encoding).or_default();
            usage.blocks += 1;
            usage.values += block.values.end - block.values.start;
            usage.bytes += block.bytes;
            progress.advance(1);
        }
        let space = store.entry_space(info.name())?;
        let directory_bits = (space.blocks * 8).saturating_sub(own_model_bits + payload_bits);
        let parts = [
            ("payload", payload_bits),
            ("models", own_model_bits + space.models * 8),
            ("directories", directory_bits),
            ("index", space.index * 8),
            ("checksums", space.checksums * 8),
        ];
        Ok(Self {
            info,
            parts,
            encodings,
        })
    }

    fn bytes(&self) -> u64 {
        self.parts.iter().map(|&(_, bits)| bits).sum::<u64>() / 8
    }

    fn bits_per_value(&self) -> Option<f64> {
        entries::bits_per_value(self.bytes(), self.info.value_count())
    }

    /// `None` for a sequence.
    fn list_count(&self) -> Option<u64> {
        (self.info.kind() == EntryKind::Lists).then(|| self.info.list_count())
    }

    fn preset(&self) -> String {
        format!("{:?}", self.info.preset()).to_lowercase()
    }
}
