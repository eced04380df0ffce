//! Draws size against read time: for each set, a panel of random reads above a panel of scans.

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use plotters::coord::Shift;
use plotters::coord::combinators::WithKeyPoints;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::measure::Measure;
use crate::results::{Results, stem};
use crate::roster::{self, Method};

const PANEL: (u32, u32) = (330, 260);
const LEGEND_HEIGHT: u32 = 30;
const SETS_ACROSS: usize = 3;

const OURS: RGBColor = RGBColor(0xc2, 0x41, 0x0c);
const THEIRS: RGBColor = RGBColor(0x33, 0x41, 0x55);
const GRID: RGBColor = RGBColor(0xe5, 0xe7, 0xeb);

const FONT: &str = "sans-serif";
/// plotters sizes text by its line height; this is about the room that one letter takes.
const LABEL_SIZE: i32 = 14;
const LETTER: (i32, i32) = (7, 11);
const DOT_RADIUS: i32 = 4;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

struct Point {
    label: &'static str,
    is_ours: bool,
    bits: f64,
    nanos: f64,
}

pub fn draw(results: &Results, path: &Path) -> Result<()> {
    let sets = results.sets(Measure::Size);
    ensure!(!sets.is_empty(), "the chart needs sizes");
    let columns = sets.len().min(SETS_ACROSS);
    let rows = 2 * sets.len().div_ceil(columns);
    let size = (
        columns as u32 * PANEL.0,
        rows as u32 * PANEL.1 + LEGEND_HEIGHT,
    );
    let root = SVGBackend::new(path, size).into_drawing_area();
    root.fill(&WHITE)?;

    let (legend, body) = root.split_vertically(LEGEND_HEIGHT);
    legend.draw(&dot((14, 16), OURS, "huffstore's presets", (8, 0)))?;
    legend.draw(&dot(
        (150, 16),
        THEIRS,
        "others. Lower left is better.",
        (8, 0),
    ))?;

    let panels = body.split_evenly((rows, columns));
    for (index, set) in sets.into_iter().enumerate() {
        let upper = index / columns * 2 * columns + index % columns;
        let random = match results.sets(Measure::List).contains(&set) {
            true => Measure::List,
            false => Measure::Point,
        };
        draw_panel(&panels[upper], results, set, random)?;
        draw_panel(&panels[upper + columns], results, set, Measure::Scan)?;
    }
    Ok(root.present()?)
}

fn points(results: &Results, set: &str, time: Measure) -> Vec<Point> {
    let points = roster::all().filter_map(|contender| {
        Some(Point {
            label: contender.name,
            is_ours: matches!(contender.method, Method::Huffstore(_)),
            bits: results.get(Measure::Size, set, contender.name)?,
            nanos: results.get(time, set, contender.name)?,
        })
    });
    points.collect()
}

fn draw_panel(area: &Area, results: &Results, set: &str, time: Measure) -> Result<()> {
    let points = points(results, set, time);
    if points.is_empty() {
        return Ok(());
    }
    let mut chart = ChartBuilder::on(area)
        .caption(stem(set), (FONT, 18))
        .margin(8)
        .x_label_area_size(36)
        .y_label_area_size(50)
        .build_cartesian_2d(
            log_axis(points.iter().map(|point| point.bits), 1.35),
            log_axis(points.iter().map(|point| point.nanos), 1.6),
        )?;
    chart
        .configure_mesh()
        .bold_line_style(GRID)
        .light_line_style(TRANSPARENT)
        .axis_style(THEIRS)
        .label_style((FONT, LABEL_SIZE))
        .x_label_formatter(&f64::to_string)
        .y_label_formatter(&tick_label)
        .x_desc(Measure::Size.title())
        .y_desc(time.title())
        .draw()?;

    let presets = points.iter().filter(|point| point.is_ours);
    let line: Vec<_> = presets.map(|point| (point.bits, point.nanos)).collect();
    chart.plotting_area().draw(&PathElement::new(line, OURS))?;

    let pixel = |point: &Point| chart.backend_coord(&(point.bits, point.nanos));
    let mut labels = LabelPlacer::new(chart.plotting_area().get_pixel_range());
    points
        .iter()
        .for_each(|point| labels.avoid_dot(pixel(point)));
    for point in &points {
        let color = if point.is_ours { OURS } else { THEIRS };
        let offset = labels.place(pixel(point), point.label);
        let dot = dot((point.bits, point.nanos), color, point.label, offset);
        chart.plotting_area().draw(&dot)?;
    }
    Ok(())
}

/// A dot with a label, whose nearest edge or corner is `offset` pixels away.
fn dot<'a, At: Clone + 'a>(
    at: At,
    color: RGBColor,
    label: &'static str,
    offset: (i32, i32),
) -> DynElement<'a, SVGBackend<'a>, At> {
    let anchor = Pos::new(
        [HPos::Right, HPos::Center, HPos::Left][side(offset.0)],
        [VPos::Bottom, VPos::Center, VPos::Top][side(offset.1)],
    );
    let style = (FONT, LABEL_SIZE).into_font().color(&color).pos(anchor);
    let circle = Circle::new((0, 0), DOT_RADIUS, color.filled());
    (EmptyElement::at(at) + circle + Text::new(label, offset, style)).into_dyn()
}

/// 0, 1 or 2 for a label that is before its dot, level with it or after it.
fn side(offset: i32) -> usize {
    (offset.signum() + 1) as usize
}

fn tick_label(tick: &f64) -> String {
    match tick {
        1000.0.. => format!("{}k", tick / 1000.0),
        _ => tick.to_string(),
    }
}

/// A logarithmic axis that reaches `margin` times beyond the values, with round ticks.
fn log_axis(
    values: impl Iterator<Item = f64> + Clone,
    margin: f64,
) -> WithKeyPoints<LogCoord<f64>> {
    let low = values.clone().fold(f64::MAX, f64::min) / margin;
    let high = values.fold(0.0, f64::max) * margin;
    let steps: &[f64] = match high / low {
        ..8.0 => &[10.0, 15.0, 20.0, 30.0, 50.0, 70.0],
        ..300.0 => &[10.0, 20.0, 50.0],
        _ => &[10.0],
    };
    // Dividing last keeps ticks such as 0.3 short when they are printed.
    let decade = |power| steps.iter().map(move |step| step * 10f64.powi(power) / 1e4);
    let ticks = (0..12).flat_map(decade);
    (low..high)
        .log_scale()
        .with_key_points(ticks.filter(|tick| (low..high).contains(tick)).collect())
}

/// Pixels across and down.
type Rectangle = (Range<i32>, Range<i32>);

/// Puts each label on the side of its dot where it covers least.
struct LabelPlacer {
    frame: Rectangle,
    taken: Vec<Rectangle>,
}

impl LabelPlacer {
    fn new(frame: Rectangle) -> Self {
        let taken = Vec::new();
        Self { frame, taken }
    }

    fn avoid_dot(&mut self, (x, y): (i32, i32)) {
        let around = |center| center - DOT_RADIUS..center + DOT_RADIUS;
        self.taken.push((around(x), around(y)));
    }

    /// Returns the offset from the dot to the label.
    fn place(&mut self, (x, y): (i32, i32), label: &str) -> (i32, i32) {
        let (width, height) = (LETTER.0 * label.len() as i32, LETTER.1);
        let gap = DOT_RADIUS + 2;
        let row = |dy| [(gap, dy), (-gap, dy), (0, dy)];
        let offsets = [0, -gap, gap].into_iter().flat_map(row);

        let span = |center: i32, offset: i32, len: i32| {
            let start = center + offset - [len, len / 2, 0][side(offset)];
            start..start + len
        };
        let rectangle = |(dx, dy)| (span(x, dx, width), span(y, dy, height));
        let hidden = |offset: &(i32, i32)| {
            let label = rectangle(*offset);
            let covered: usize = self.taken.iter().map(|other| overlap(&label, other)).sum();
            covered + overlap(&label, &label) - overlap(&label, &self.frame)
        };
        let offset = offsets.min_by_key(hidden).unwrap_or_default();
        self.taken.push(rectangle(offset));
        offset
    }
}

fn overlap(a: &Rectangle, b: &Rectangle) -> usize {
    let shared = |a: &Range<i32>, b: &Range<i32>| (a.start.max(b.start)..a.end.min(b.end)).len();
    shared(&a.0, &b.0) * shared(&a.1, &b.1)
}
