//! The flags that say how a store is written.

use std::num::NonZeroUsize;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use huffstore::{Preset, WriterOptions};

const PRESETS: [(&str, Preset, &str); 3] = [
    ("fast", Preset::Fast, "The quickest reads and packing"),
    ("default", Preset::Default, "Small, and quick to read"),
    ("small", Preset::Small, "The smallest file"),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Encoding")]
pub struct EncodeOptions {
    /// How to weigh size against speed [default: the entry's own, or `default`]
    #[arg(long, value_name = "P", ignore_case = true, value_parser = preset_parser())]
    preset: Option<Preset>,

    /// Put exactly N values in a block [default: the entry's own, or chosen for each block]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    block_len: Option<u32>,

    /// The number of threads that encode [default: one a core, up to 4]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl EncodeOptions {
    pub fn writer_options(&self) -> WriterOptions {
        let mut options = WriterOptions::new();
        if let Some(preset) = self.preset {
            options = options.preset(preset);
        }
        if let Some(block_len) = self.block_len {
            options = options.block_len(block_len);
        }
        if let Some(threads) = self.threads {
            options = options.threads(threads.get());
        }
        options
    }
}

#[derive(clap::Args)]
pub struct MetadataArgs {
    /// Set a key of the store's metadata, in the same commit; may be repeated
    #[arg(long = "meta", value_name = "KEY=VALUE", value_parser = parse_pair)]
    pairs: Vec<(String, String)>,
}

impl MetadataArgs {
    pub fn added_to(&self, options: WriterOptions) -> WriterOptions {
        (self.pairs.iter()).fold(options, |options, (key, value)| {
            options.metadata(key, value)
        })
    }
}

fn parse_pair(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

fn preset_parser() -> impl TypedValueParser<Value = Preset> {
    let values = PRESETS.map(|(name, _, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(values).try_map(|given| {
        let known = PRESETS
            .iter()
            .find(|(name, ..)| name.eq_ignore_ascii_case(&given));
        known.map(|&(_, preset, _)| preset).ok_or("not a preset")
    })
}
