//! A plot of some series. Its frame, labels and legend are drawn by plotters.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub(super) use super::marks::Style;
use super::marks::marks;
use super::printable;
use crate::numeric::extent;
use crate::text;

/// Okabe and Ito's colours, which stay apart for colour-blind readers, and a few more.
const COLOURS: [RGBColor; 11] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
    RGBColor(130, 60, 170),
    RGBColor(140, 140, 140),
    RGBColor(140, 86, 30),
    RGBColor(170, 170, 0),
];
pub(super) const INK: usize = 6;
const WIDTH: u32 = 760;
const FONT: &str = "sans-serif";

pub(super) type Points = Vec<(f64, f64)>;

#[derive(Clone)]
pub(super) struct Series {
    label: String,
    style: Style,
    colour: usize,
    points: Points,
}

#[derive(Clone)]
pub(super) enum Scale {
    Linear,
    /// A linear axis that includes 0.
    FromZero,
    /// Values below the floor are not drawn.
    Log {
        floor: f64,
    },
    /// Whole positions are rows with these names, from the top.
    Names(Vec<String>),
    /// Ticks at these positions, with these labels.
    Ticks(Vec<(f64, String)>),
}

#[derive(Clone)]
pub(super) struct Chart {
    pub(super) title: String,
    labels: [String; 2],
    pub(super) scales: [Scale; 2],
    series: Vec<Series>,
}

impl Scale {
    fn place(&self, value: f64) -> f64 {
        match self {
            Self::Log { floor } if value >= *floor => value.log10(),
            Self::Log { .. } => f64::NAN,
            Self::Names(_) => -value,
            _ => value,
        }
    }

    /// The range for places from `lo` to `hi`, and its ticks.
    fn layout(&self, (lo, hi): (f64, f64)) -> ((f64, f64), Vec<(f64, String)>) {
        let even = |(lo, hi): (f64, f64)| {
            RangedCoordf64::from(lo..hi)
                .key_points(9)
                .into_iter()
                .map(move |at| if at.abs() < 1e-9 * (hi - lo) { 0.0 } else { at })
        };
        let pad =
            if hi - lo > 1e-9 * hi.abs() { 0.03 * (hi - lo) } else { 0.1 * hi.abs().max(1e-3) };
        let padded = (lo - pad, hi + pad);
        let plain = |range: (f64, f64)| {
            (
                range,
                even(range)
                    .map(|at| (at, tick_label(at, 10, range.0.abs().max(range.1.abs()))))
                    .collect(),
            )
        };
        match self {
            Self::Linear => plain(padded),
            Self::FromZero => {
                plain((lo.min(0.0), hi.max(0.0) + 0.04 * (hi - lo.min(0.0)).max(1e-300)))
            }
            Self::Log { .. } if hi - lo < 1.0 => {
                let values = even((10_f64.powf(padded.0), 10_f64.powf(padded.1)));
                (
                    padded,
                    values
                        .map(|value| (value.log10(), tick_label(value, 6, 10_f64.powf(hi))))
                        .collect(),
                )
            }
            Self::Log { .. } => {
                let (first, last) = (padded.0.ceil() as i32, padded.1.floor() as i32);
                let multiples: &[f64] = if hi - lo < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
                let decades = (first - 1..=last).rev().step_by(1 + (last - first) as usize / 9);
                let values = decades.flat_map(|decade| {
                    multiples.iter().map(move |multiple| multiple * 10_f64.powi(decade))
                });
                (
                    padded,
                    values
                        .map(|value| (value.log10(), tick_label(value, 1, 10_f64.powf(hi))))
                        .collect(),
                )
            }
            Self::Names(names) => (
                (0.4 - names.len() as f64, 0.6),
                (0..).zip(names).map(|(row, name)| (-f64::from(row), clipped(name, 22))).collect(),
            ),
            Self::Ticks(ticks) => (padded, ticks.clone()),
        }
    }
}

/// A tick's number. On an axis whose `largest` is a million or more, it has an exponent wherever that is shorter: 2.5e8.
fn tick_label(value: f64, digits: usize, largest: f64) -> String {
    const LARGE: f64 = 1e6;
    let plain = text::rounded(value, digits);
    let with_exponent = format!("{:e}", plain.parse().unwrap_or(value));
    if largest >= LARGE && with_exponent.len() < plain.len() { with_exponent } else { plain }
}

/// The ticks of a horizontal axis whose labels have room, each beside the last that had.
fn uncrowded(ticks: &[(f64, String)], range: (f64, f64)) -> Vec<&(f64, String)> {
    // The characters that fit along the axis.
    const CHARACTERS: f64 = 84.0;
    let mut kept: Vec<&(f64, String)> = ticks.iter().collect();
    kept.dedup_by(|next, last| {
        let needed = (next.1.len() + last.1.len()) as f64 / 2.0 + 2.0;
        (next.0 - last.0).abs() / (range.1 - range.0) * CHARACTERS < needed
    });
    kept
}

pub(super) fn clipped(text: &str, most: usize) -> String {
    let text = printable(text);
    if text.chars().count() > most {
        text.chars().take(most - 1).chain(['…']).collect()
    } else {
        text
    }
}

impl Chart {
    pub(super) fn new(title: impl Into<String>, x: (&str, Scale), y: (&str, Scale)) -> Self {
        Self {
            title: title.into(),
            labels: [clipped(x.0, 60), clipped(y.0, 40)],
            scales: [x.1, y.1],
            series: Vec::new(),
        }
    }

    /// Horizontal bars, the first at the top.
    pub(super) fn bars(
        title: &str,
        label: &str,
        bars: impl IntoIterator<Item = (String, f64)>,
    ) -> Self {
        let (names, lengths): (Vec<String>, Vec<f64>) = bars.into_iter().take(15).unzip();
        let corners = (0..).zip(lengths).flat_map(|(row, length)| Self::bar(row, length));
        Self::new(title, (label, Scale::FromZero), ("", Scale::Names(names))).with(
            "",
            Style::Boxes,
            0,
            corners.collect(),
        )
    }

    /// The corners of one of those.
    pub(super) fn bar(row: u8, length: f64) -> [(f64, f64); 2] {
        [(0.0, f64::from(row) - 0.35), (length, f64::from(row) + 0.35)]
    }

    /// Adds a series. One without a label stays out of the legend.
    pub(super) fn with(mut self, label: &str, style: Style, colour: usize, points: Points) -> Self {
        self.series.push(Series { label: clipped(label, 26), style, colour, points });
        self
    }

    /// `None` if there is nothing to draw.
    pub(super) fn render(&self) -> Option<String> {
        let placed = |series: &Series| {
            series
                .points
                .iter()
                .map(|&(x, y)| (self.scales[0].place(x), self.scales[1].place(y)))
                .collect::<Points>()
        };
        let visible = |point: &(f64, f64)| point.0.abs() < 1e300 && point.1.abs() < 1e300;
        let all: Points = self.series.iter().flat_map(placed).filter(visible).collect();
        all.first()?;
        let (x_range, x_ticks) = self.scales[0].layout(extent(all.iter().map(|point| point.0)));
        let (least, most) = extent(all.iter().map(|point| point.1));
        // An area on a log scale needs room below its lowest point to be seen.
        let filled = matches!(self.scales[1], Scale::Log { .. })
            && self.series.iter().any(|series| series.style == Style::Area);
        let (y_range, y_ticks) =
            self.scales[1].layout((if filled { least.min(most - 2.0) - 0.1 } else { least }, most));
        let [x_ticks, y_ticks] = [(x_ticks, x_range), (y_ticks, y_range)].map(|(ticks, range)| {
            ticks
                .into_iter()
                .filter(|tick| (range.0..=range.1).contains(&tick.0))
                .collect::<Vec<_>>()
        });
        let legend: Vec<&Series> =
            self.series.iter().filter(|series| !series.label.is_empty()).collect();
        let plot_height = if let Scale::Names(names) = &self.scales[1] {
            90 + 28 * names.len() as u32
        } else {
            360
        };

        let (mut svg, mut drawn) = (String::new(), String::new());
        {
            let root = SVGBackend::with_string(
                &mut svg,
                (WIDTH, plot_height + 20 * legend.len().div_ceil(4) as u32 + 6),
            )
            .into_drawing_area();
            root.fill(&WHITE).ok()?;
            let (upper, lower) = root.split_vertically(plot_height);
            let longest =
                y_ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(1) as u32;
            let mut builder = ChartBuilder::on(&upper);
            builder
                .caption(clipped(&self.title, 80), (FONT, 19))
                .margin(8)
                .margin_right(32)
                .x_label_area_size(42)
                .y_label_area_size(34 + 8 * longest);
            let mut chart =
                builder.build_cartesian_2d(x_range.0..x_range.1, y_range.0..y_range.1).ok()?;
            let mut mesh = chart.configure_mesh();
            mesh.disable_mesh()
                .x_labels(0)
                .y_labels(0)
                .x_desc(&self.labels[0])
                .y_desc(&self.labels[1])
                .axis_desc_style((FONT, 16))
                .draw()
                .ok()?;

            // Ticks are drawn here, since plotters cannot label arbitrary places on a float axis.
            use plotters::style::text_anchor::{HPos, Pos, VPos};
            let style = |h, v| TextStyle::from((FONT, 15)).pos(Pos::new(h, v));
            let x_marks = uncrowded(&x_ticks, x_range).into_iter().map(|(at, label)| {
                (
                    label,
                    [(*at, y_range.0), (*at, y_range.1)],
                    (0, 7),
                    style(HPos::Center, VPos::Top),
                )
            });
            let y_marks = y_ticks.iter().map(|(at, label)| {
                (
                    label,
                    [(x_range.0, *at), (x_range.1, *at)],
                    (-7, 0),
                    style(HPos::Right, VPos::Center),
                )
            });
            for (label, line, offset, style) in x_marks.chain(y_marks) {
                chart
                    .plotting_area()
                    .draw(&PathElement::new(line, RGBColor(226, 230, 235)))
                    .ok()?;
                let foot = chart.backend_coord(&line[0]);
                root.draw_text(label, &style, (foot.0 + offset.0, foot.1 + offset.1)).ok()?;
            }
            let [origin, far] = [(x_range.0, y_range.0), (x_range.1, y_range.1)]
                .map(|corner| chart.backend_coord(&corner));
            let along = |at: f64, range: (f64, f64), from: i32, to: i32| {
                f64::from(from)
                    + ((at - range.0) / (range.1 - range.0)).clamp(0.0, 1.0) * f64::from(to - from)
            };
            let in_pixels = |&(x, y): &(f64, f64)| {
                (along(x, x_range, origin.0, far.0), along(y, y_range, origin.1, far.1))
            };
            for series in &self.series {
                let RGBColor(red, green, blue) = COLOURS[series.colour % COLOURS.len()];
                let colour = format!("#{red:02x}{green:02x}{blue:02x}");
                for run in placed(series).split(|point| !visible(point)) {
                    drawn += &marks(
                        series.style,
                        &colour,
                        &run.iter().map(in_pixels).collect::<Points>(),
                        origin.1.into(),
                    );
                }
            }
            for (i, series) in (0..).zip(legend) {
                let (x, y, colour) =
                    (50 + 176 * (i % 4), 10 + 20 * (i / 4), COLOURS[series.colour % COLOURS.len()]);
                let half = if matches!(series.style, Style::Area | Style::Boxes) { 5 } else { 1 };
                match series.style {
                    Style::Rings => lower.draw(&Circle::new((x + 8, y), 6, colour.stroke_width(2))),
                    Style::Dots => lower.draw(&Circle::new((x + 8, y), 3, colour.filled())),
                    Style::Dashed => [0, 10].into_iter().try_for_each(|at| {
                        lower.draw(&Rectangle::new(
                            [(x + at, y - 1), (x + at + 6, y + 1)],
                            colour.filled(),
                        ))
                    }),
                    _ => lower.draw(&Rectangle::new(
                        [(x, y - half), (x + 16, y + half)],
                        colour.mix(if half > 1 { 0.5 } else { 1.0 }).filled(),
                    )),
                }
                .ok()?;
                lower
                    .draw_text(&series.label, &style(HPos::Left, VPos::Center), (x + 22, y))
                    .ok()?;
            }
            root.present().ok()?;
        }
        svg.insert_str(svg.rfind("</svg>")?, &drawn);
        Some(svg)
    }
}

/// At most about `most` of `items`, evenly spaced, with both ends kept whole.
pub(super) fn thinned<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    let (stride, edge) = (items.len().div_ceil(most).max(1), most / 20);
    let kept = |i: &usize| i.is_multiple_of(stride) || *i <= edge || i + edge + 1 >= items.len();
    (0..items.len()).filter(kept).map(|i| items[i].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_ticks_have_exponents() {
        let labels = |range| {
            Scale::FromZero.layout(range).1.into_iter().map(|tick| tick.1).collect::<Vec<_>>()
        };
        assert_eq!(labels((0.0, 2.5e8)), ["0", "5e7", "1e8", "1.5e8", "2e8", "2.5e8"]);
        assert_eq!(labels((0.0, 2500.0))[5], "2500");
    }
}
