//! A network, in columns by the number of links from the source.

use std::collections::{HashMap, VecDeque};

use super::{CENTRED, Figure, MARGIN, Shading, UNSHADED, WIDTH, WIRE, label, text_width};
use crate::numeric::sort_by_number;
use crate::report::html::escape;
use crate::system::Topology;

/// With more links than this, names are shown only under the pointer.
const MOST_LABELLED: usize = 30;
/// The room for names at the sides, and the most between two nodes of a column.
const SIDE: f64 = 70.0;
const ROW: f64 = 110.0;
const MOST_HEIGHT: f64 = 480.0;
/// How far a link bends for each earlier one between the same nodes, or each node that it passes.
const BEND: f64 = 26.0;

type Point = (f64, f64);

/// Each column's nodes, from the top. The sink has the last to itself.
fn columns(topology: &Topology) -> Vec<Vec<usize>> {
    const SINK: usize = 1;
    let mut neighbours = vec![Vec::new(); topology.nodes.len()];
    for (ends, _) in &topology.links {
        neighbours[ends.from].push(ends.to);
        neighbours[ends.to].push(ends.from);
    }
    let (mut depths, mut columns) = (vec![None; neighbours.len()], Vec::<Vec<usize>>::new());
    // Parts that the source does not reach start in its column.
    for start in (0..neighbours.len()).filter(|&node| node != SINK) {
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((node, depth)) = queue.pop_front() {
            if node != SINK && depths[node].is_none() {
                depths[node] = Some(depth);
                columns.resize(columns.len().max(depth + 1), Vec::new());
                columns[depth].push(node);
                queue.extend(neighbours[node].iter().map(|&next| (next, depth + 1)));
            }
        }
    }
    columns.push(vec![SINK]);
    // Each node goes level with its neighbours in the column before, which spares most crossings.
    let mut rows = vec![0.0; neighbours.len()];
    for (depth, column) in columns.iter_mut().enumerate() {
        sort_by_number(column, |&node| {
            let before = neighbours[node]
                .iter()
                .filter(|&&other| depths[other].is_some_and(|own| own + 1 == depth));
            before.clone().map(|&other| rows[other]).sum::<f64>() / before.count().max(1) as f64
        });
        column.iter().enumerate().for_each(|(row, &node)| rows[node] = row as f64);
    }
    columns
}

/// Labels, of which none covers another.
#[derive(Default)]
struct Labels {
    figure: Figure,
    taken: Vec<(Point, f64)>,
}

impl Labels {
    /// Writes the name at the first of `places` that is free, if one is.
    fn add(&mut self, name: &str, places: impl IntoIterator<Item = Point>, style: &str) {
        const LINE: f64 = 15.0;
        let (text, half) = (label(name), text_width(&label(name)) / 2.0);
        let is_free = |at: &Point| {
            self.taken.iter().all(|(other, own)| {
                (at.0 - other.0).abs() > half + own || (at.1 - other.1).abs() > LINE
            })
        };
        if let Some(at) = places.into_iter().find(is_free) {
            self.figure.text(
                at,
                &text,
                &format!(
                    "{CENTRED} stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\" {style}"
                ),
            );
            self.taken.push((at, half));
        }
    }
}

pub(super) fn draw(topology: &Topology, shading: &Shading<'_>) -> Figure {
    let columns = columns(topology);
    let (width, is_labelled) = (WIDTH - 2.0 * MARGIN, topology.links.len() <= MOST_LABELLED);
    let tallest = columns.iter().map(Vec::len).max().unwrap_or(1) as f64;
    let across = (width - 2.0 * SIDE) / (columns.len() - 1) as f64;
    let down = ROW.min(MOST_HEIGHT / tallest).min(4.0 * across);
    let mut places = vec![(0.0, 0.0); topology.nodes.len()];
    for (depth, column) in columns.iter().enumerate() {
        for (row, &node) in column.iter().enumerate() {
            places[node] = (
                SIDE + across * depth as f64,
                BEND + down * (row as f64 + (tallest - column.len() as f64) / 2.0),
            );
        }
    }
    let (mut figure, mut labels) = (
        Figure { width, height: 2.0 * BEND + down * (tallest - 1.0), ..Figure::default() },
        Labels::default(),
    );
    for (name, &(x, y)) in
        topology.nodes.iter().zip(&places).take(if is_labelled { usize::MAX } else { 2 })
    {
        labels.add(name, [(x, y - 14.0), (x, y + 14.0)], "font-weight=\"bold\"");
    }

    let (thickness, mut earlier, mut above) =
        (if is_labelled { 4.0 } else { 2.5 }, HashMap::new(), 0.0_f64);
    for (ends, name) in &topology.links {
        let (first, last) = (ends.from.min(ends.to), ends.from.max(ends.to));
        let ((a, b), twins) = (
            (places[first], places[last]),
            earlier.entry((first, last)).and_modify(|count| *count += 1).or_insert(0_u32),
        );
        let (length, name) = ((b.0 - a.0).hypot(b.1 - a.1).max(1.0), name.as_deref().unwrap_or(""));
        let passed =
            if a.0 == b.0 { length / down } else { (b.0 - a.0).abs() / across }.round() - 1.0;
        let bend = BEND
            * (passed.clamp(0.0, 6.0) + f64::from(twins.div_ceil(2)).min(4.0))
            * if *twins % 2 == 0 { 1.0 } else { -1.0 };
        let control = (
            a.0.midpoint(b.0) + 2.0 * bend * (b.1 - a.1) / length,
            a.1.midpoint(b.1) - 2.0 * bend * (b.0 - a.0) / length,
        );
        let along = |share: f64| {
            let t = if ends.from == first { share } else { 1.0 - share };
            let mix = |a: f64, control: f64, b: f64| {
                (1.0 - t).powi(2) * a + 2.0 * t * (1.0 - t) * control + t * t * b
            };
            (mix(a.0, control.0, b.0), mix(a.1, control.1, b.1))
        };
        let path = format!(
            "d=\"M{:.1} {:.1}Q{:.1} {:.1} {:.1} {:.1}\" fill=\"none\"",
            a.0, a.1, control.0, control.1, b.0, b.1
        );
        let colour = shading.colour(shading.sizes.get(name).copied());
        figure.svg += &format!(
            "<path {path} stroke=\"{WIRE}\" stroke-width=\"{}\"/><path {path} stroke=\"{colour}\" stroke-width=\"{thickness}\"><title>{}</title></path>",
            thickness + 0.8,
            escape(&shading.hint(name))
        );
        if !ends.both_ways {
            let (at, ahead) = (along(0.75), along(0.76));
            let (turn, size) =
                ((ahead.1 - at.1).atan2(ahead.0 - at.0).to_degrees(), thickness / 4.0);
            figure.svg += &format!(
                "<path d=\"M6 0L-6 6V-6Z\" fill=\"{WIRE}\" transform=\"translate({:.1} {:.1}) rotate({turn:.0}) scale({size})\"/>",
                at.0, at.1
            );
        }
        if is_labelled {
            labels.add(name, [0.5, 0.35, 0.62, 0.22].map(along).map(|(x, y)| (x, y - 11.0)), "");
        }
        // The room that the bend takes above and below.
        let middle = along(0.5).1;
        (figure.height, above) =
            (figure.height.max(middle + MARGIN), above.max(2.0 * MARGIN - middle));
    }
    for (name, (x, y)) in topology.nodes.iter().zip(places) {
        figure.svg += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{}\" fill=\"{UNSHADED}\" stroke=\"{WIRE}\"><title>{}</title></circle>",
            1.3 * thickness,
            escape(name)
        );
    }
    let mut page = Figure::default();
    figure.place(&labels.figure, 0.0, 0.0);
    page.place(&figure, 0.0, above);
    page
}
