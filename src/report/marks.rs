//! The marks of a series, as SVG. They are written here, since plotters puts every point on a whole pixel, and a curve then
//! looks stepped when it is enlarged or printed.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Line,
    Dashed,
    Dots,
    /// A ring around each point.
    Rings,
    /// A line with a dot at each point.
    Marked,
    /// Filled down to the axis.
    Area,
    /// A line up from the axis to each point.
    Stems,
    /// Points in pairs, each pair two corners of a box.
    Boxes,
    /// Points in pairs, each pair a short line.
    Strokes,
}

/// A run of points in pixels. `floor` is the height of the axis, and `colour` an SVG colour.
pub(super) fn marks(style: Style, colour: &str, points: &[(f64, f64)], floor: f64) -> String {
    // More stems than this have no dots.
    const FEW_STEMS: usize = 60;
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return String::new() };
    let path = |points: &[(f64, f64)]| {
        let steps: Vec<String> = points.iter().map(|(x, y)| format!("{x:.2} {y:.2}")).collect();
        format!("M{}", steps.join(" "))
    };
    let pen =
        format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\" stroke-linejoin=\"round\"");
    let stroked = |path: String| format!("<path d=\"{path}\" {pen}/>\n");
    let filled = |path: String, opacity: f64| {
        format!("<path d=\"{path}\" fill=\"{colour}\" opacity=\"{opacity}\"/>\n")
    };
    let circles = |radius: u8, paint: &str| {
        let each: String = points
            .iter()
            .map(|(x, y)| format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius}\"/>"))
            .collect();
        format!("<g {paint}>{each}</g>\n")
    };
    let dots = || circles(3, &format!("fill=\"{colour}\""));
    match style {
        Style::Line => stroked(path(points)),
        Style::Dashed => format!("<path d=\"{}\" {pen} stroke-dasharray=\"7 5\"/>\n", path(points)),
        Style::Dots => dots(),
        Style::Rings => circles(7, &pen),
        Style::Marked => stroked(path(points)) + &dots(),
        Style::Area => {
            filled(path(&[&[(first.0, floor)], points, &[(last.0, floor)]].concat()), 0.4)
        }
        Style::Stems => {
            let stems = stroked(points.iter().map(|&(x, y)| path(&[(x, floor), (x, y)])).collect());
            if points.len() > FEW_STEMS { stems } else { stems + &dots() }
        }
        Style::Boxes => {
            let outline = |corners: &[(f64, f64)]| {
                path(&[
                    corners[0],
                    (corners[1].0, corners[0].1),
                    corners[1],
                    (corners[0].0, corners[1].1),
                ])
            };
            filled(points.chunks_exact(2).map(outline).collect(), 0.6)
        }
        Style::Strokes => stroked(points.chunks_exact(2).map(path).collect()),
    }
}
