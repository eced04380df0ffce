//! Model size against decoding time, as an SVG image.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use super::measure::CodeFigures;
use crate::basics::terminal::grouped;

const WIDTH: f64 = 850.0;
const HEIGHT: f64 = 460.0;
const LEFT: f64 = 70.0;
/// The right edge of the plot. The labels are in the margin beyond it.
const RIGHT: f64 = 570.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 400.0;
const LINE_HEIGHT: f64 = 18.0;

/// Okabe and Ito's palette, which colour-blind readers can tell apart, with grey for its yellow.
const COLOURS: [&str; 8] = [
    "#000000", "#0072b2", "#56b4e9", "#d55e00", "#777777", "#e69f00", "#009e73", "#cc79a7",
];

/// A logarithmic scale over whole powers of ten, from 1 at the least.
struct Axis {
    decades: RangeInclusive<u32>,
    from: f64,
    to: f64,
}

impl Axis {
    fn new(values: impl Iterator<Item = f64> + Clone, from: f64, to: f64) -> Self {
        let least = values.clone().fold(f64::MAX, f64::min).log10() as u32;
        let greatest = values.fold(1.0, f64::max).log10() as u32 + 1;
        Self {
            decades: least..=greatest,
            from,
            to,
        }
    }

    fn place(&self, value: f64) -> f64 {
        let (first, last) = (
            f64::from(*self.decades.start()),
            f64::from(*self.decades.end()),
        );
        self.from + (self.to - self.from) * (value.log10() - first).max(0.0) / (last - first)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let values = self.decades.clone().map(|decade| 10u64.pow(decade));
        values.map(|value| (self.place(value as f64), grouped(value)))
    }
}

pub fn write(out: &mut impl Write, codes: &[CodeFigures]) -> io::Result<()> {
    let sizes = Axis::new(
        codes.iter().map(|code| code.model_bytes as f64),
        LEFT,
        RIGHT,
    );
    let times = Axis::new(codes.iter().map(|code| code.decode_ns), BOTTOM, TOP);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">"#
    )?;
    writeln!(out, "<title>Model size against decoding time</title>")?;
    writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    write_axes(out, &sizes, &times)?;

    let mut points: Vec<_> = codes.iter().zip(COLOURS.iter().cycle()).collect();
    points.sort_by(|(a, _), (b, _)| b.decode_ns.total_cmp(&a.decode_ns));
    let mut label_y = TOP - LINE_HEIGHT;
    for (above, (code, colour)) in points.iter().enumerate() {
        let (x, y) = (
            sizes.place(code.model_bytes as f64),
            times.place(code.decode_ns),
        );
        // Each label is level with its point, unless it would overlap the one above or leave no
        // room for those below.
        let lowest = BOTTOM - LINE_HEIGHT * (points.len() - above - 1) as f64;
        label_y = y.max(label_y + LINE_HEIGHT).min(lowest);
        let (label_x, baseline) = (RIGHT + 24.0, label_y + 4.0);
        writeln!(
            out,
            r#"<path d="M{x:.1} {y:.1}H{RIGHT}L{:.1} {label_y:.1}" fill="none" stroke="{colour}" stroke-dasharray="2 3"/>"#,
            label_x - 4.0,
        )?;
        writeln!(
            out,
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="{colour}"/>"#
        )?;
        writeln!(
            out,
            r#"<text x="{label_x}" y="{baseline:.1}" fill="{colour}">{}, {:.2} bits/value</text>"#,
            code.name, code.bits_per_value,
        )?;
    }
    writeln!(out, "</svg>")
}

fn write_axes(out: &mut impl Write, sizes: &Axis, times: &Axis) -> io::Result<()> {
    for (x, label) in sizes.ticks() {
        writeln!(
            out,
            r#"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="lightgray"/>"#
        )?;
        writeln!(
            out,
            r#"<text x="{x:.1}" y="{}" text-anchor="middle">{label}</text>"#,
            BOTTOM + 20.0
        )?;
    }
    for (y, label) in times.ticks() {
        writeln!(
            out,
            r#"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="lightgray"/>"#
        )?;
        writeln!(
            out,
            r#"<text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
            LEFT - 8.0,
            y + 4.0
        )?;
    }
    let (middle_x, middle_y) = (LEFT.midpoint(RIGHT), TOP.midpoint(BOTTOM));
    writeln!(
        out,
        r#"<text x="{middle_x}" y="{}" text-anchor="middle">model size (bytes)</text>"#,
        HEIGHT - 14.0
    )?;
    writeln!(
        out,
        r#"<text transform="translate(20 {middle_y}) rotate(-90)" text-anchor="middle">decoding time (ns a value)</text>"#
    )
}
