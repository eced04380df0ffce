//! `huffstore describe`

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ArgGroup;
use huffstore::{Companion, ValueType, Writer};

use crate::basics::stores::{ensure_named, locate};
use crate::basics::terminal;

#[derive(clap::Args)]
#[command(
    group(ArgGroup::new("companion")),
    group(ArgGroup::new("change").required(true).multiple(true)),
    after_help = "Examples:
  huffstore describe graph.hst --name data --refers-to data
  huffstore describe graph.hst --name ids --key-of data
  huffstore describe log.hst --name time --type 'datetime64[ms]'"
)]
pub struct DescribeArgs {
    /// The store to change
    store: PathBuf,

    /// The entry to describe. What no option names stays as it is
    #[arg(long, value_name = "N")]
    name: String,

    /// It has a value for each value of this entry, as weights do
    #[arg(long, value_name = "ENTRY", groups = ["companion", "change"])]
    per_value_of: Option<String>,

    /// It has a value or a list for each list of this entry, as labels do
    #[arg(long, value_name = "ENTRY", groups = ["companion", "change"])]
    per_list_of: Option<String>,

    /// It names the lists of this entry, as terms and original node ids do
    #[arg(long, value_name = "ENTRY", groups = ["companion", "change"])]
    key_of: Option<String>,

    /// Its values are positions or list ids of this entry. A graph refers to itself
    #[arg(long, value_name = "ENTRY", group = "change")]
    refers_to: Option<String>,

    /// Its signed integers count this time, such as datetime64[ms], datetime64[s,UTC] or timedelta64[ns]
    #[arg(long = "type", value_name = "TIME", group = "change")]
    value_type: Option<ValueType>,

    /// Forget which entries it goes with and refers to, but for those given here
    #[arg(long, group = "change")]
    unlink: bool,
}

pub fn run(args: DescribeArgs) -> Result<()> {
    ensure_named(&args.store)?;
    let label = args.store.display().to_string();
    let done = format!("described {:?} in {label}", args.name);
    describe(args).context(label)?;
    terminal::say(done);
    Ok(())
}

fn describe(args: DescribeArgs) -> huffstore::Result<()> {
    let mut writer = Writer::open(locate(&args.store))?;
    let mut description = writer.entry(&args.name)?.description().clone();
    if args.unlink {
        (description.companion, description.target) = (None, None);
    }
    description.companion = (args.per_value_of.map(Companion::PerValueOf))
        .or(args.per_list_of.map(Companion::PerListOf))
        .or(args.key_of.map(Companion::KeyOf))
        .or(description.companion);
    description.target = args.refers_to.or(description.target);
    description.value_type = args.value_type.unwrap_or(description.value_type);
    writer.describe(&args.name, &description)?;
    writer.commit()
}
