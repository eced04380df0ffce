//! The project's goals, each as a measured ratio: the rival's figure over ours.

use crate::measure::Measure::{self, *};
use crate::report::print_table;
use crate::results::{Results, geometric_mean, stem};
use crate::roster::PEERS;

struct Goal {
    work: &'static str,
    measure: Measure,
    ours: &'static str,
    rival: Rival,
    /// Only the sets whose name contains this.
    sets: &'static str,
    bar: Bar,
}

enum Rival {
    One(&'static str),
    /// The best of our table-based codes on each set.
    Tables,
    /// The best peer on each set.
    AnyPeer,
    /// A figure that is calculated, not measured.
    Stated(&'static str, f64),
}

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
const GOALS: &[Goal] = {
    use Rival::*;
    const fn goal(
        work: &'static str, measure: Measure, ours: &'static str, rival: Rival,
        sets: &'static str, bar: Bar,
    ) -> Goal {
        Goal { work, measure, ours, rival, sets, bar }
    }
    &[
        goal("Size",                 Size,       "small",   AnyPeer,           "",      each(1.0)),
        goal("Scan",                 Scan,       "default", One("pco"),        "",      mean(2.0, Some(1.0))),
        goal("One random value",     Point,      "default", One("pco-paged"),  "",      mean(6.0, Some(4.0))),
        goal("Encode",               Encode,     "default", One("pco"),        "",      mean(2.0, None)),
        goal("Encode a graph",       Encode,     "default", One("webgraph"),   "",      each(1.0)),
        goal("Scan a web graph",     Scan,       "default", One("webgraph"),   "cnr",   each(2.0)),
        goal("Its random list",      List,       "default", One("webgraph"),   "cnr",   each(1.0 / 1.5)),
        goal("Its random list",      List,       "fast",    One("webgraph"),   "cnr",   each(1.0)),
        goal("Short with long list", Uneven,     "default", One("bp128-skip"), "",      mean(1.0 / 4.0, None)),
        goal("Short with long list", Uneven,     "fast",    One("bp128-skip"), "",      mean(1.0 / 2.0, None)),
        goal("Prefix code: decode",  CodeDecode, "compact", Tables,            "words", each(1.0 / 2.5)),
        goal("Prefix code: encode",  CodeEncode, "compact", Tables,            "words", each(1.0 / 4.0)),
        goal("Prefix code: model",   CodeModel,  "compact", PACKED_TABLES,     "words", each(10.0)),
    ]
};

pub fn print(results: &Results) {
    let rows: Vec<_> = GOALS.iter().filter_map(|goal| goal.row(results)).collect();
    let header = ["Work", "Ours", "Rival", "Goal", "Mean", "Worst set", "Met"];
    let title = "Goals: the rival's figure over ours, so above 1 is a win";
    print_table(title, &header, 4, &rows);
}

impl Goal {
    fn row(&self, results: &Results) -> Option<Vec<String>> {
        let (rival, names): (_, Vec<&str>) = match self.rival {
            Rival::One(name) => (name, vec![name]),
            Rival::Stated(name, _) => (name, Vec::new()),
            Rival::Tables => ("best table", vec!["table", "table-s", "table-e"]),
            Rival::AnyPeer => ("best peer", PEERS.iter().map(|peer| peer.name).collect()),
        };
        let ratio = |set| {
            let figure = |contender| results.get(self.measure, set, contender);
            let theirs = match self.rival {
                Rival::Stated(_, figure) => figure,
                _ => names.iter().copied().filter_map(figure).reduce(f64::min)?,
            };
            Some((theirs / figure(self.ours)?, set))
        };
        let sets = results.sets(self.measure).into_iter();
        let ratios: Vec<(f64, &str)> = sets
            .filter(|set| set.contains(self.sets))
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
            rival.to_owned(),
            bars.into_iter().flatten().collect::<Vec<_>>().join(", "),
            format!("{mean:.2}"),
            format!("{} {worst:.2}", stem(worst_set)),
            if met { "yes" } else { "no" }.to_owned(),
        ])
    }
}
