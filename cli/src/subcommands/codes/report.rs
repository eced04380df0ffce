//! The figures as tables or as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::measure::{CodeFigures, LIMITERS, LimiterFigures};
use super::symbols::Statistics;
use crate::basics::terminal::grouped;

#[derive(Serialize)]
pub struct CodesReport {
    #[serde(flatten)]
    pub statistics: Statistics,
    pub codes: Vec<CodeFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limiters: Option<Vec<LimiterFigures>>,
}

impl CodesReport {
    pub fn write_tables(&self, out: &mut impl Write) -> io::Result<()> {
        let statistics = &self.statistics;
        writeln!(out, "values          {}", grouped(statistics.values))?;
        writeln!(out, "alphabet        {}", grouped(statistics.alphabet))?;
        writeln!(
            out,
            "entropy         {:.3} bits a value",
            statistics.entropy
        )?;
        writeln!(out, "max length      {}", statistics.max_length)?;
        writeln!(
            out,
            "length entropy  {:.3} bits a symbol\n",
            statistics.length_entropy
        )?;

        let header = [
            "code",
            "model bytes",
            "bits/symbol",
            "bits/value",
            "redundancy",
            "encode ns",
            "decode ns",
        ];
        let rows = self.codes.iter().map(|code| {
            vec![
                code.name.to_owned(),
                grouped(code.model_bytes as u64),
                format!(
                    "{:.2}",
                    8.0 * code.model_bytes as f64 / statistics.alphabet as f64
                ),
                format!("{:.3}", code.bits_per_value),
                code.redundancy
                    .map_or("-".to_owned(), |share| format!("{:.1}%", 100.0 * share)),
                format!("{:.1}", code.encode_ns),
                format!("{:.1}", code.decode_ns),
            ]
        });
        write_table(out, header, rows)?;

        if let Some(limits) = &self.limiters {
            writeln!(
                out,
                "\nBits a value over the entropy, and the time to find the lengths:"
            )?;
            let header = ["limit"].into_iter().chain(LIMITERS.map(|(name, _)| name));
            let rows = limits.chunks(LIMITERS.len()).map(|row| {
                let cells = row.iter().map(|limiter| {
                    format!(
                        "{:.4} {:4.0} ms",
                        statistics.excess(limiter.bits_per_value),
                        limiter.build_ms
                    )
                });
                [row[0].limit.to_string()]
                    .into_iter()
                    .chain(cells)
                    .collect()
            });
            write_table(out, header, rows)?;
        }
        Ok(())
    }
}

/// Aligns the first column to the left and the others to the right.
fn write_table(
    out: &mut impl Write,
    header: impl IntoIterator<Item = &'static str>,
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut lines = vec![Vec::from_iter(header.into_iter().map(str::to_owned))];
    lines.extend(rows);
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].len())
            .max()
            .unwrap_or(0)
    };
    for line in &lines {
        write!(out, "{:<1$}", line[0], width(0))?;
        for (column, cell) in line.iter().enumerate().skip(1) {
            write!(out, "  {cell:>0$}", width(column))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
