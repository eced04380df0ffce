//! The flags for text inputs.

use encoding_rs::Encoding;

use super::number::DecimalMark;
use super::separator::Separator;

/// Settles what cannot be detected in a text file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Text input")]
pub struct TextOptions {
    /// What parts the cells of a line: one character, tab, space or none [default: detected]
    #[arg(long, value_name = "S")]
    pub separator: Option<Separator>,

    /// The decimal mark, which settles what 1,234 and 1.234 mean [default: detected]
    #[arg(long, value_name = "MARK", ignore_case = true)]
    pub decimal: Option<DecimalMark>,

    /// The text's encoding, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "LABEL", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,

    /// Ignore the first N lines
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip_lines: u64,

    /// Take no row for a title, a header or a total
    #[arg(long)]
    pub all_rows: bool,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("not a label of the WHATWG Encoding Standard")
}
