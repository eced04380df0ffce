//! Measures huffstore beside other codecs, checks every value that is read back, and prints the
//! figures as Markdown. docs/benchmarks.md describes the method.

mod chart;
mod codes;
mod generate;
mod goals;
mod measure;
mod ours;
mod queries;
mod report;
mod results;
mod roster;
mod sets;
mod timing;
mod trial;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;

use measure::Measure;
use results::Results;
use timing::Effort;
use trial::Trial;

/// Measures huffstore beside other codecs and prints Markdown tables.
#[derive(Parser)]
#[command(after_help = "Example: compare DATA --quick -s words,cnr -c default,pco -m size,scan")]
struct Options {
    /// A folder of .u32, .i64 and .lists files [default: generated sets]
    folder: Option<PathBuf>,
    /// Only the sets whose name contains one of these
    #[arg(short, long, value_delimiter = ',')]
    sets: Vec<String>,
    /// Only these contenders
    #[arg(short, long, value_delimiter = ',', value_parser = contender_names())]
    contenders: Vec<String>,
    /// Only these measurements
    #[arg(short, long, value_delimiter = ',')]
    measures: Vec<Measure>,
    /// Fewer and shorter repeats
    #[arg(short, long)]
    quick: bool,
    /// Go through everything this many times, which evens out a machine whose speed drifts
    #[arg(short, long, default_value_t = 1)]
    passes: usize,
    /// Start from saved figures, and replace those that are measured again
    #[arg(long, value_name = "FILE")]
    load: Vec<PathBuf>,
    /// Measure nothing: report the loaded figures
    #[arg(long, requires = "load")]
    report_only: bool,
    /// Save the figures as tab-separated text
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Show how each figure differs from the one saved by another build
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Draw size against read time as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Where files are written. On a disk, encode times include huffstore's syncs
    #[arg(long, value_name = "FOLDER", default_value_os_t = default_scratch())]
    scratch: PathBuf,
}

impl Options {
    fn wants_set(&self, name: &str) -> bool {
        self.sets.is_empty() || self.sets.iter().any(|part| name.contains(part))
    }

    fn wants_contender(&self, name: &str) -> bool {
        self.contenders.is_empty() || self.contenders.iter().any(|wanted| wanted == name)
    }

    fn wants_measure(&self, measure: Measure) -> bool {
        self.measures.is_empty() || self.measures.contains(&measure)
    }
}

fn contender_names() -> Vec<&'static str> {
    roster::all().map(|contender| contender.name).collect()
}

/// A folder in memory if the system has one, because a sync costs nothing there.
fn default_scratch() -> PathBuf {
    match Path::new("/dev/shm") {
        memory if memory.is_dir() => memory.to_owned(),
        _ => std::env::temp_dir(),
    }
}

fn main() -> Result<()> {
    let options = Options::parse();
    let baseline = options.baseline.as_ref().map(Results::load).transpose()?;
    let mut results = Results::default();
    for path in &options.load {
        results.merge(Results::load(path)?);
    }
    if !options.report_only {
        let passes = (0..options.passes).map(|_| measure(&options));
        results.merge(Results::best_of(passes.collect::<Result<_>>()?));
    }
    if let Some(path) = &options.save {
        results.save(path)?;
    }

    results.retain(|measure, set| options.wants_measure(measure) && options.wants_set(set));
    report::print_figures(&results, baseline.as_ref());
    goals::print(&results);
    if let Some(baseline) = &baseline {
        report::print_changes(&results, baseline);
    }
    if let Some(path) = &options.chart {
        chart::draw(&results, path)?;
    }
    Ok(())
}

fn measure(options: &Options) -> Result<Results> {
    let mut sets = match &options.folder {
        Some(folder) => sets::in_folder(folder)?,
        None => sets::generated(),
    };
    sets.retain(|set| options.wants_set(&set.name));
    ensure!(!sets.is_empty(), "there is no data set to measure");

    let mut results = Results::default();
    for set in sets {
        eprintln!("{}", set.name);
        let data = set.load()?;
        for contender in roster::all().filter(|each| options.wants_contender(each.name)) {
            let scratch = tempfile::tempdir_in(&options.scratch)?;
            let mut measures = contender.measures.concat();
            measures.retain(|&measure| options.wants_measure(measure));
            let trial = Trial {
                data: &data,
                measures: &measures,
                effort: if options.quick {
                    Effort::QUICK
                } else {
                    Effort::FULL
                },
                scratch: scratch.path(),
            };
            let figures = trial
                .run(contender.method)
                .with_context(|| format!("{} on {}", contender.name, set.name))?;
            for (measure, figure) in figures {
                results.insert(measure, &set.name, contender.name, figure);
            }
        }
    }
    Ok(results)
}
