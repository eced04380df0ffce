//! The figures as tables or as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::measure::{CodeFigures, LIMITERS, LimiterFigures};
use super::symbols::Statistics;
use crate::basics::terminal::grouped;

pub struct CodesReport {
    pub statistics: Statistics,
    pub codes: Vec<CodeFigures>,
    pub limits: Option<Vec<LimiterFigures>>,
}

impl CodesReport {
    pub fn to_json(&self) -> Value {
        let codes = self.codes.iter().map(|code| {
            json!({
                "name": code.name,
                "model_bytes": code.model_bytes,
                "stored_bytes": code.stored_bytes,
                "bits_per_value": code.bits_per_value,
                "redundancy": self.redundancy(code),
                "encode_ns": code.encode_ns,
                "decode_ns": code.decode_ns,
            })
        });
        let mut report = json!({
            "values": self.statistics.values,
            "alphabet": self.statistics.alphabet,
            "entropy": self.statistics.entropy,
            "max_length": self.statistics.max_length,
            "length_entropy": self.statistics.length_entropy,
            "codes": Value::from_iter(codes),
        });
        if let Some(limits) = &self.limits {
            report["limiters"] = Value::from_iter(limits.iter().map(|limiter| {
                json!({
                    "name": limiter.name,
                    "limit": limiter.limit,
                    "bits_per_value": limiter.bits_per_value,
                    "build_ms": limiter.build_ms,
                })
            }));
        }
        report
    }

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
                self.redundancy(code)
                    .map_or("-".to_owned(), |share| format!("{:.1}%", 100.0 * share)),
                format!("{:.1}", code.encode_ns),
                format!("{:.1}", code.decode_ns),
            ]
        });
        write_table(out, header, rows)?;

        if let Some(limits) = &self.limits {
            writeln!(
                out,
                "\nBits a value over the entropy, and the time to find the lengths:"
            )?;
            let header = ["limit"].into_iter().chain(LIMITERS.map(|(name, _)| name));
            let rows = limits.chunks(LIMITERS.len()).map(|row| {
                let cells = row.iter().map(|limiter| {
                    format!(
                        "{:.4} {:4.0} ms",
                        self.excess(limiter.bits_per_value),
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

    /// Bits a value over the entropy. No code goes below it, but rounding can.
    fn excess(&self, bits_per_value: f64) -> f64 {
        (bits_per_value - self.statistics.entropy).max(0.0)
    }

    /// The excess as a share of the entropy, unless that is zero.
    fn redundancy(&self, code: &CodeFigures) -> Option<f64> {
        let entropy = self.statistics.entropy;
        (entropy > 0.0).then(|| self.excess(code.bits_per_value) / entropy)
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
