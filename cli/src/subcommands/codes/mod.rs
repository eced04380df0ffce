//! `huffstore codes`: the paper's experiments on the user's data.

mod measure;
mod plot;
mod report;
mod symbols;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use huffstore::code::CompactOptions;

use self::measure::Parameters;
use self::report::CodesReport;
use self::symbols::SymbolText;
use crate::basics::failure::is_closed_pipe;
use crate::basics::output::Output;
use crate::convert::options::InputOptions;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  huffstore codes words.u32 --limiters --plot codes.svg")]
pub struct CodesArgs {
    /// Any file that `pack` reads, or - for standard input; lists are run together
    input: PathBuf,
    /// Use only the first N values
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    first: Option<u64>,
    /// The most bits a value that the additive codes may lose
    #[arg(long, default_value_t = 0.5, value_parser = |text: &str| number_above(0.0, text))]
    epsilon: f64,
    /// The most that the multiplicative code may multiply the payload by
    #[arg(long, default_value_t = 1.75, value_parser = |text: &str| number_above(1.0, text))]
    factor: f64,
    /// Bits of the compact codes' wavelet tree for each select sample [default: 512]
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u32).range(16..=16_384))]
    sampling: Option<u32>,
    /// Symbols in the compact codes' caches [default: one in 40, up to 16384]
    #[arg(long, value_name = "SYMBOLS")]
    cached: Option<usize>,
    /// Also compare the five length limiters at each limit
    #[arg(long)]
    limiters: bool,
    /// Draw model size against decoding time
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: InputOptions,
}

pub fn run(args: CodesArgs) -> Result<()> {
    // A plot that cannot be written should fail before the measurements, not after.
    let plot_file = args.plot.as_deref().map(Output::create).transpose()?;
    let text = SymbolText::read(&args.input, &args.options, args.first)?;

    let mut compact = CompactOptions::new();
    if let Some(period) = args.sampling {
        compact = compact.select_sampling(period);
    }
    if let Some(count) = args.cached {
        compact = compact.cached_symbols(count);
    }
    let parameters = Parameters {
        epsilon: args.epsilon,
        factor: args.factor,
        compact,
    };
    let report = CodesReport {
        statistics: text.statistics(),
        codes: measure::codes(&text, &parameters)?,
        limiters: (args.limiters.then(|| measure::limiters(&text))).transpose()?,
    };

    let mut out = Output::stdout();
    if args.json {
        writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?;
    } else {
        report.write_tables(&mut out)?;
    }
    // The plot comes last, so that a failure leaves no file. A closed pipe is no failure.
    let printed = out.finish();
    if let Some(mut file) = plot_file
        && printed.as_ref().err().is_none_or(is_closed_pipe)
    {
        plot::write(&mut file, &report.codes)?;
        file.finish()?;
    }
    printed
}

fn number_above(least: f64, text: &str) -> Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|&number: &f64| number > least && number.is_finite());
    number.ok_or_else(|| format!("expected a number above {least}"))
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    match path.extension() {
        _ if huffstore::os::as_url(&path).is_some() => Err("only a store can be written to a URL"),
        Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(path),
        _ => Err("the plot is an SVG image, so its name must end in .svg"),
    }
}
