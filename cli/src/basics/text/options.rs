//! The flags for text inputs.

use encoding_rs::Encoding;

use super::number::DecimalMark;
use super::separator::{Characters, Separator};

/// Settles what a text leaves open.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Text input")]
pub struct TextOptions {
    /// What parts the cells of a line: one character, tab, space, none, or any run of several
    /// characters, such as ': ', where a space stands for a tab too [default: detected]
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    pub separator: Option<Separator>,

    /// The decimal mark, which settles what 1,234 and 1.234 mean [default: the one that a column shows]
    #[arg(long, value_name = "MARK", ignore_case = true)]
    pub decimal: Option<DecimalMark>,

    /// The encoding of a text without a byte-order mark, such as windows-1252 or utf-16le [default: utf-8]
    #[arg(long, value_name = "LABEL", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,

    /// The characters that start a comment, or none [default: #%, and none in csv]
    #[arg(long, value_name = "MARKS")]
    pub comments: Option<Characters>,

    /// What becomes of the quotes around a cell
    #[arg(long, value_name = "HOW", ignore_case = true)]
    pub quotes: Option<Quotes>,

    /// Ignore the first N lines
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip_lines: u64,

    /// Take no row for a title, a header or a total
    #[arg(long)]
    pub all_rows: bool,

    /// What becomes of a table's last row, if it is labelled as a total
    #[arg(long, value_name = "HOW", ignore_case = true)]
    pub total: Option<Total>,

    /// Take no empty row in a table of one column for a missing value
    #[arg(long)]
    pub skip_empty_rows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Quotes {
    Strip,
    Keep,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Total {
    Skip,
    Keep,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("not a label of the WHATWG Encoding Standard")
}
