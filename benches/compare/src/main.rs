//! Measures huffstore beside other codecs, checks every value that is read back, and prints the
//! figures as Markdown. docs/benchmarks.md describes the method.

mod chart;
mod codes;
mod gather;
mod generate;
mod goals;
mod intersections;
mod large;
mod measure;
mod ours;
mod queries;
mod report;
mod results;
mod roster;
mod sets;
mod timing;
mod trial;
mod windows;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::{Parser, ValueEnum, value_parser};
use contenders::Data;

use measure::Measure;
use results::Results;
use roster::Contender;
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
    /// Tile each set until its default store has this many megabytes, and measure that instead
    #[arg(long, value_name = "MB", value_delimiter = ',', value_parser = value_parser!(u32).range(1..))]
    large: Vec<u32>,
    /// Keep the large encodings here, and use those that are here already
    #[arg(long, value_name = "FOLDER", requires = "large")]
    keep: Option<PathBuf>,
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
    /// Where files are written. On a disk, encode times include huffstore's syncs, and
    /// --large also measures cold reads
    #[arg(long, value_name = "FOLDER", default_value_os_t = default_scratch())]
    scratch: PathBuf,
}

impl Options {
    fn wants_set(&self, name: &str) -> bool {
        self.sets.is_empty() || self.sets.iter().any(|part| name.contains(part))
    }

    fn contenders(&self) -> Vec<&'static Contender> {
        let is_named = |name| self.contenders.iter().any(|wanted| wanted == name);
        roster::all()
            .filter(|contender| self.contenders.is_empty() || is_named(contender.name))
            .collect()
    }

    fn wants_measure(&self, measure: Measure) -> bool {
        self.measures.is_empty() || self.measures.contains(&measure)
    }

    /// The measurements to take. One that cannot be taken is an error only if it was named.
    fn chosen_measures(&self) -> Result<Vec<Measure>> {
        let is_large = !self.large.is_empty();
        let belongs = |measure: &Measure| measure.is_large() == is_large;
        if let Some(stray) = self.measures.iter().find(|measure| !belongs(measure)) {
            let way = if is_large { "without" } else { "with" };
            bail!("{} is measured only {way} --large", stray.name());
        }
        let mut measures = Measure::value_variants().to_vec();
        measures.retain(|measure| belongs(measure) && self.wants_measure(*measure));
        if measures.iter().any(|measure| measure.is_cold())
            && let Err(reason) = large::disk::check(&self.scratch)
        {
            let reason = reason.context("cold reads need Linux and a --scratch on a disk");
            if !self.measures.is_empty() {
                return Err(reason);
            }
            eprintln!("left out: {reason:#}");
            measures.retain(|measure| !measure.is_cold());
        }
        Ok(measures)
    }

    fn effort(&self) -> Effort {
        if self.quick {
            Effort::QUICK
        } else {
            Effort::FULL
        }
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

    let measures = options.chosen_measures()?;
    let measure_set = match options.large[..] {
        [] => measure_as_it_is,
        _ => measure_large,
    };
    let mut results = Results::default();
    for set in sets {
        eprintln!("{}", set.name);
        results.merge(measure_set(options, &measures, &set.name, &set.load()?)?);
    }
    Ok(results)
}

fn measure_as_it_is(
    options: &Options,
    chosen: &[Measure],
    name: &str,
    data: &Data,
) -> Result<Results> {
    let mut results = Results::default();
    for contender in options.contenders() {
        let scratch = tempfile::tempdir_in(&options.scratch)?;
        let mut measures = contender.measures.concat();
        measures.retain(|measure| chosen.contains(measure));
        let trial = Trial {
            data,
            measures: &measures,
            effort: options.effort(),
            scratch: scratch.path(),
        };
        let figures = trial
            .run(contender.method)
            .with_context(|| format!("{} on {name}", contender.name))?;
        for (measure, figure) in figures {
            results.insert(measure, name, contender.name, figure);
        }
    }
    Ok(results)
}

fn measure_large(
    options: &Options,
    chosen: &[Measure],
    name: &str,
    data: &Data,
) -> Result<Results> {
    let plan = large::Plan {
        contenders: &options.contenders(),
        measures: chosen,
        effort: options.effort(),
        keep: options.keep.as_deref(),
        scratch: &options.scratch,
    };
    let mut results = Results::default();
    for &megabytes in &options.large {
        results.merge(plan.run(name, data, megabytes as usize)?);
    }
    Ok(results)
}
