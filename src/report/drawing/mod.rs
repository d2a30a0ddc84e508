//! Draws a system, as `blocks`, a `network` or a fault `tree`, shaded by the importance of its components.
//!
//! The SVG is written here, since plotters has no groups to move and no titles to hover over.

mod blocks;
mod network;
mod tree;

use std::collections::HashMap;

use unicode_width::UnicodeWidthStr;

use super::Plot;
use super::chart::clipped;
use super::digits::short;
use super::html::escape;
use crate::system::{Importance, System};

const WIDTH: f64 = 760.0;
const MARGIN: f64 = 12.0;
/// The room for the title above a drawing, and for the legend below it.
const HEADING: f64 = 36.0;
const FOOTING: f64 = 34.0;
const WIRE: &str = "#444";
/// ColorBrewer's oranges, by equal factors below the greatest importance. Black text can be read on each.
const SHADES: [&str; 5] = ["#f16913", "#fd8d3c", "#fdae6b", "#fdd0a2", "#feedde"];
const UNSHADED: &str = "#e9eef4";

/// Part of a drawing, with its top left corner at the origin.
#[derive(Default)]
struct Figure {
    svg: String,
    width: f64,
    height: f64,
}

impl Figure {
    fn place(&mut self, other: &Self, x: f64, y: f64) {
        self.svg += &format!("<g transform=\"translate({x:.1} {y:.1})\">{}</g>", other.svg);
        (self.width, self.height) =
            (self.width.max(x + other.width), self.height.max(y + other.height));
    }

    fn wire(&mut self, points: &[(f64, f64)]) {
        let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.svg +=
            &format!("<polyline points=\"{}\" fill=\"none\" stroke=\"{WIRE}\"/>", points.join(" "));
    }

    /// A rectangle. `style` is SVG of our own, and `hint` is shown under the pointer.
    fn frame(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), style: &str, hint: &str) {
        let hint = if hint.is_empty() {
            String::new()
        } else {
            format!("<title>{}</title>", escape(hint))
        };
        self.svg += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" {style}>{hint}</rect>"
        );
    }

    /// Text whose middle is at the height `y`. `style` is SVG of our own.
    fn text(&mut self, (x, y): (f64, f64), text: &str, style: &str) {
        self.svg +=
            &format!("<text x=\"{x:.1}\" y=\"{:.1}\" {style}>{}</text>", y + 4.0, escape(text));
    }
}

const CENTRED: &str = "text-anchor=\"middle\" pointer-events=\"none\"";

/// The room that a label takes. Labels are set in a typeface of fixed width, so that this is known.
fn text_width(text: &str) -> f64 {
    7.3 * text.width() as f64
}

/// A name as it is drawn.
fn label(name: &str) -> String {
    clipped(name, 20)
}

/// The size of each component's Birnbaum importance.
struct Shading<'a> {
    sizes: HashMap<&'a str, f64>,
    greatest: f64,
    /// The factor from one shade to the next.
    step: f64,
}

impl<'a> Shading<'a> {
    fn new(importance: &'a [Importance]) -> Self {
        // Smaller differences are not worth showing, and past five decades nothing matters.
        const STEPS: (f64, f64) = (1.2, 10.0);
        let sizes: HashMap<&str, f64> =
            importance.iter().map(|entry| (entry.name(), entry.birnbaum().abs())).collect();
        let (least, greatest) =
            crate::numeric::extent(sizes.values().copied().filter(|&size| size > 0.0));
        let step = (greatest / least).powf(1.0 / SHADES.len() as f64).clamp(STEPS.0, STEPS.1);
        Self { sizes, greatest, step }
    }

    fn colour(&self, size: Option<f64>) -> &'static str {
        let steps =
            size.filter(|_| self.greatest > 0.0).map(|size| (self.greatest / size).log(self.step));
        steps.map_or(UNSHADED, |steps| SHADES[(steps as usize).min(SHADES.len() - 1)])
    }

    fn hint(&self, name: &str) -> String {
        self.sizes.get(name).map_or(name.to_owned(), |&size| format!("{name}: {}", short(size, 3)))
    }

    fn legend(&self) -> Figure {
        let mut legend = Figure::default();
        legend.text((0.0, 8.0), "Birnbaum importance", "");
        for (place, shade) in (1..).zip(SHADES) {
            let (x, is_last) = (35.0 + 116.0 * f64::from(place), place as usize == SHADES.len());
            legend.frame(
                (x, 1.0),
                (14.0, 14.0),
                &format!("fill=\"{shade}\" stroke=\"{WIRE}\""),
                "",
            );
            legend.text(
                (x + 19.0, 8.0),
                &if is_last {
                    "less".to_owned()
                } else {
                    format!("over {}", short(self.greatest / self.step.powi(place), 2))
                },
                "",
            );
        }
        legend
    }
}

/// `None` if there is nothing to draw.
pub(super) fn of_system(system: &System, importance: &[Importance]) -> Option<Plot> {
    let shading = Shading::new(importance);
    let (title, figure) = match (&system.outline.network, &system.outline.tree) {
        (Some(topology), _) => ("The network", network::draw(topology, &shading)),
        (_, Some(logic)) => ("The fault tree", tree::draw(logic, &shading)),
        _ => ("The structure", blocks::draw(system, &shading)?),
    };
    // What is wider than the page is scaled down.
    let width = WIDTH.max(figure.width + 2.0 * MARGIN);
    let mut page = Figure::default();
    page.text(
        (width / 2.0, 16.0),
        title,
        &format!("{CENTRED} font-family=\"sans-serif\" font-size=\"15\""),
    );
    page.place(&figure, (width - figure.width) / 2.0, HEADING);
    let mut height = page.height + MARGIN;
    if shading.greatest > 0.0 {
        page.place(&shading.legend(), (width - WIDTH) / 2.0 + 3.0 * MARGIN, height);
        height += FOOTING;
    }
    let svg = format!(
        "<svg width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" xmlns=\"http://www.w3.org/2000/svg\" \
         font-family=\"monospace\" font-size=\"12\"><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{}</svg>\n",
        page.svg
    );
    Some(Plot { title: title.to_owned(), svg })
}
