//! `huffstore reorder`

use std::path::PathBuf;

use anyhow::{Context, Result};
use huffstore::{EntryKind, ReorderOptions, Store};

use super::merge::advised;
use crate::basics::failure::usage;
use crate::basics::import::memory_bytes;
use crate::basics::stores::{self, EncodeOptions, NewStore};
use crate::basics::terminal::{self, Progress, counted, grouped};

#[derive(clap::Args)]
#[command(
    mut_arg("threads", |arg| arg.help("The number of threads [default: one a core]")),
    after_help = "Examples:
  huffstore reorder graph.hst -o smaller.hst
  huffstore reorder index.hst --name docs -o smaller.hst --memory 16G"
)]
pub struct ReorderArgs {
    /// The store with the graph or the index
    store: PathBuf,

    /// The lists whose nodes or documents get new ids [default: the only lists with a target]
    #[arg(long, value_name = "N")]
    name: Option<String>,

    /// The most memory for finding the order, such as 512M or 16G; a bare number is MiB
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = memory_bytes)]
    memory: usize,

    #[command(flatten)]
    target: NewStore,

    #[command(flatten)]
    encode: EncodeOptions,
}

pub fn run(args: ReorderArgs) -> Result<()> {
    let store = stores::open(args.target.path_of_input(&args.store))?;
    let name = args.name.map_or_else(|| only_links(&store), Ok)?;
    let progress = Progress::new("reordering", Some(stores::value_count(&store)));
    let options = args.encode.writer_options().progress(progress.setter());
    let found = args.target.create(options, |path, options| {
        let options = ReorderOptions::from(options).memory(args.memory as u64);
        huffstore::reorder(&store, stores::locate(path), &name, options)
            .map_err(advised)
            .with_context(|| format!("reordering into {}", args.target.output.display()))
    })?;
    progress.finish();
    let (given, bisected) = (found.given_bytes, found.bisected_bytes);
    terminal::say(match found.is_reordered() {
        true => format!(
            "reordered {name:?} from {} to {}, besides the old ids",
            grouped(given),
            counted(bisected, "byte")
        ),
        false => format!(
            "kept the order of {name:?}: it takes {}, and the new one would take {}",
            counted(given, "byte"),
            grouped(bisected)
        ),
    });
    Ok(())
}

fn only_links(store: &Store) -> Result<String> {
    let links = (store.entries())
        .filter(|entry| entry.kind() == EntryKind::Lists && entry.description().target.is_some());
    match &stores::entry_names(links)[..] {
        [only] => Ok(only.clone()),
        [] => Err(usage(
            "no lists refer to a target; `huffstore describe --refers-to` says that they are a graph or an index",
        )),
        names => Err(usage(format!(
            "choose an entry with --name: {}",
            stores::listing(names)
        ))),
    }
}
