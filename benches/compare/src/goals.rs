//! The project's goals, each as a measured ratio: the rival's figure over ours.

use std::collections::BTreeSet;

use crate::large::{self, DEFAULT_CACHE_BYTES, MB, MIB, SMALL_CACHE_SHARE};
use crate::measure::Measure::{self, *};
use crate::report::print_table;
use crate::results::{Results, geometric_mean, stem};
use crate::roster::PEERS;

struct Goal {
    work: &'static str,
    measure: Measure,
    ours: &'static str,
    rival: Rival,
    sets: Sets,
    bar: Bar,
}

/// The sets that a goal is judged by. They are told by name, since saved figures hold nothing else.
enum Sets {
    All,
    /// Those whose name contains this.
    Named(&'static str),
    /// The sequences that are not text.
    Columns,
    /// The sets of lists that are not text.
    Lists,
    NoTextOrGraphs,
    Text,
}

const WEB_GRAPH: Sets = Sets::Named("cnr");
const POSTINGS: Sets = Sets::Named("postings-docs");
const TIMES: Sets = Sets::Named("sched-time");
const WORDS: Sets = Sets::Named("words");

/// A set is text, or a graph, if its name contains one of these.
const TEXT_NAMES: &[&str] = &["prose", "words", "poems"];
const GRAPH_NAMES: &[&str] = &["cnr", "hepph", "graph"];

enum Rival {
    One(&'static str),
    /// The best of our table-based codes on each set.
    Tables,
    /// The best peer on each set.
    AnyPeer,
    /// A figure that is calculated, not measured.
    Stated(&'static str, f64),
    /// Our own figure in another measurement.
    Own(&'static str, Measure),
    /// The heap that a reader may take with the default cache.
    DefaultHeap,
    /// The same with the small cache, whose limit follows from the file's size.
    SmallHeap,
}

/// What a reader's heap may hold beyond the cache's limit.
const SPARE_HEAP_MIB: f64 = 16.0;

/// Tables with no spare bits for dict-words: a codeword of 24 bits and a symbol of 20.
const PACKED_TABLES: Rival = Rival::Stated("44-bit tables", 44.0);

/// The ratio to reach in the geometric mean, and on every set.
struct Bar {
    mean: Option<f64>,
    each: Option<f64>,
}

const fn each(ratio: f64) -> Bar {
    Bar {
        mean: None,
        each: Some(ratio),
    }
}

const fn mean(ratio: f64, each: Option<f64>) -> Bar {
    Bar {
        mean: Some(ratio),
        each,
    }
}

#[rustfmt::skip]
const fn goal(
    work: &'static str, measure: Measure, ours: &'static str, rival: Rival,
    sets: Sets, bar: Bar,
) -> Goal {
    Goal { work, measure, ours, rival, sets, bar }
}

#[rustfmt::skip]
const GOALS: &[Goal] = {
    use Rival::*;
    use Sets::*;
    &[
        goal("Size",                       Size,       "small",   AnyPeer,           All,            each(1.0)),
        goal("Scan a column",              Scan,       "default", One("pco"),        Columns,        mean(2.5, Some(1.5))),
        goal("Scan lists",                 Scan,       "default", One("pco"),        Lists,          mean(2.0, Some(1.0))),
        goal("A random value of a column", Point,      "default", One("pco-paged"),  Columns,        mean(10.0, Some(6.0))),
        goal("Encode, not text or graphs", Encode,     "default", One("pco"),        NoTextOrGraphs, mean(2.5, None)),
        goal("Encode a graph",             Encode,     "default", One("webgraph"),   All,            each(1.0)),
        goal("Scan a web graph",           Scan,       "default", One("webgraph"),   WEB_GRAPH,      each(2.0)),
        goal("Its random list",            List,       "default", One("webgraph"),   WEB_GRAPH,      each(1.0)),
        goal("Its random list",            List,       "fast",    One("webgraph"),   WEB_GRAPH,      each(1.0)),
        goal("A list of postings",         List,       "default", One("bp128-skip"), POSTINGS,       each(1.0 / 3.0)),
        goal("A list of postings",         List,       "fast",    One("bp128-skip"), POSTINGS,       each(1.0 / 2.0)),
        goal("Short with long list",       Uneven,     "default", One("bp128-skip"), All,            each(1.0 / 2.5)),
        goal("Short with long list",       Uneven,     "fast",    One("bp128-skip"), All,            each(1.0 / 1.5)),
        goal("Two long lists",             Even,       "default", One("bp128-skip"), All,            each(1.0)),
        goal("Scan text",                  Scan,       "default", One("pco"),        Text,           each(1.0)),
        goal("A window of text",           Window,     "default", One("zstd-8192"),  Text,           each(4.0)),
        goal("A random value of text",     Point,      "default", One("pco-paged"),  Text,           each(1.0 / 1.5)),
        goal("A random value of text",     Point,      "fast",    One("pco-paged"),  Text,           each(6.0)),
        goal("Encode text",                Encode,     "default", One("pco"),        Text,           each(1.0 / 5.0)),
        goal("Encode text",                Encode,     "fast",    One("pco"),        Text,           each(1.0)),
        goal("Prefix code: decode",        CodeDecode, "compact", Tables,            WORDS,          each(1.0 / 2.2)),
        goal("Prefix code: encode",        CodeEncode, "compact", Tables,            WORDS,          each(1.0 / 3.4)),
        goal("Prefix code: model",         CodeModel,  "compact", PACKED_TABLES,     WORDS,          each(10.0)),
    ]
};

/// These hold for each size of large set.
#[rustfmt::skip]
const GOALS_AT_SCALE: &[Goal] = {
    use Rival::*;
    use Sets::*;
    const SMALL_SET: Rival = Own("the small set", BaseRead);
    const FULL_CACHE: Rival = Own("default cache", LargeRead);
    const FULL_CACHE_TWO: Rival = Own("default cache", LargeReadTwo);
    &[
        goal("A random time",            LargeRead,           "default", One("pco-paged"), TIMES,     each(4.0)),
        goal("A list of a web graph",    LargeRead,           "default", One("webgraph"),  WEB_GRAPH, each(1.0 / 1.5)),
        goal("A list of postings",       LargeRead,           "default", One("webgraph"),  POSTINGS,  each(1.0 / 1.5)),
        goal("A window of text",         LargeWindow,         "default", One("zstd-8192"), Text,      each(4.0)),
        goal("Any random read",          LargeRead,           "default", SMALL_SET,        All,       each(1.0 / 4.0)),
        goal("Cache of 0.1%",            LargeSmallCache,     "default", FULL_CACHE,       All,       each(1.0 / 3.0)),
        goal("Cache of 0.1%, 2 threads", LargeSmallCacheTwo,  "default", FULL_CACHE_TWO,   All,       each(1.0 / 3.0)),
        goal("Heap",                     LargeHeap,           "default", DefaultHeap,      All,       each(1.0)),
        goal("Heap, cache of 0.1%",      LargeSmallCacheHeap, "default", SmallHeap,        All,       each(1.0)),
    ]
};

pub fn print(results: &Results) {
    print_goals("Goals", GOALS, None, results);
    let sets = GOALS_AT_SCALE
        .iter()
        .flat_map(|goal| results.sets(goal.measure));
    for megabytes in sets
        .filter_map(large::megabytes_of)
        .collect::<BTreeSet<_>>()
    {
        let title = format!("Goals at {megabytes} MB");
        print_goals(&title, GOALS_AT_SCALE, Some(megabytes), results);
    }
}

/// Judges by the large sets of `megabytes`, or without it by the sets as they are.
fn print_goals(title: &str, goals: &[Goal], megabytes: Option<usize>, results: &Results) {
    let rows = goals.iter().filter_map(|goal| goal.row(megabytes, results));
    let header = ["Work", "Ours", "Rival", "Goal", "Mean", "Worst set", "Met"];
    let title = format!("{title}: the rival's figure over ours, so above 1 is a win");
    print_table(&title, &header, 4, &rows.collect::<Vec<_>>());
}

impl Sets {
    fn include(&self, set: &str) -> bool {
        let is_among = |names: &[&str]| names.iter().any(|name| set.contains(name));
        let (is_text, is_lists) = (is_among(TEXT_NAMES), set.ends_with(".lists"));
        match self {
            Self::All => true,
            Self::Named(name) => set.contains(name),
            Self::Columns => !is_text && !is_lists,
            Self::Lists => !is_text && is_lists,
            Self::NoTextOrGraphs => !is_text && !is_among(GRAPH_NAMES),
            Self::Text => is_text,
        }
    }
}

impl Rival {
    fn name(&self) -> &'static str {
        match self {
            Self::One(name) | Self::Stated(name, _) | Self::Own(name, _) => name,
            Self::Tables => "best table",
            Self::AnyPeer => "best peer",
            Self::DefaultHeap | Self::SmallHeap => "limit + 16 MiB",
        }
    }
}

impl Goal {
    fn rivals_figure(&self, set: &str, results: &Results) -> Option<f64> {
        let figure = |contender| results.get(self.measure, set, contender);
        let best = |names: Vec<_>| names.into_iter().filter_map(figure).reduce(f64::min);
        let heap = |cache_bytes: f64| cache_bytes / MIB + SPARE_HEAP_MIB;
        match self.rival {
            Rival::One(name) => figure(name),
            Rival::Tables => best(vec!["table", "table-s", "table-e"]),
            Rival::AnyPeer => best(PEERS.iter().map(|peer| peer.name).collect()),
            Rival::Stated(_, figure) => Some(figure),
            Rival::Own(_, measure) => results.get(measure, set, self.ours),
            Rival::DefaultHeap => Some(heap(DEFAULT_CACHE_BYTES as f64)),
            Rival::SmallHeap => {
                let file_bytes = results.get(LargeBytes, set, self.ours)? * MB as f64;
                Some(heap(file_bytes / SMALL_CACHE_SHARE as f64))
            }
        }
    }

    fn row(&self, megabytes: Option<usize>, results: &Results) -> Option<Vec<String>> {
        let ratio = |set| {
            let ours = results.get(self.measure, set, self.ours)?;
            Some((self.rivals_figure(set, results)? / ours, set))
        };
        let sets = results.sets(self.measure).into_iter();
        let ratios: Vec<(f64, &str)> = sets
            .filter(|set| self.sets.include(set) && large::megabytes_of(set) == megabytes)
            .filter_map(ratio)
            .collect();

        let mean = geometric_mean(ratios.iter().map(|&(ratio, _)| ratio))?;
        let (worst, worst_set) = ratios.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let met = self.bar.mean.is_none_or(|bar| mean >= bar)
            && self.bar.each.is_none_or(|bar| worst >= bar);
        let bars = [
            self.bar.mean.map(|bar| format!("mean {bar:.2}")),
            self.bar.each.map(|bar| format!("each {bar:.2}")),
        ];
        Some(vec![
            self.work.to_owned(),
            self.ours.to_owned(),
            self.rival.name().to_owned(),
            bars.into_iter().flatten().collect::<Vec<_>>().join(", "),
            format!("{mean:.2}"),
            format!("{} {worst:.2}", stem(worst_set)),
            if met { "yes" } else { "no" }.to_owned(),
        ])
    }
}
