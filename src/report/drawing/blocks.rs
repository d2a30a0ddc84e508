//! A structure as a block diagram: a minimum in series, and anything else in parallel, under a caption.
//!
//! A part that has a name, or is large and used twice, is a rounded box, and is drawn once below.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::{CENTRED, Figure, MARGIN, Shading, WIDTH, WIRE, label, text_width};
use crate::formula::{Id, Op};
use crate::numeric::Function;
use crate::system::System;
use crate::text;

const BOX_HEIGHT: f64 = 22.0;
const CAPTION_HEIGHT: f64 = 16.0;
/// The length of wire between two blocks, and the space between two branches.
const LEAD: f64 = 12.0;
const GAP: f64 = 6.0;
/// More branches than this are packed in a frame, without wires.
const MOST_BRANCHES: usize = 8;
/// More boxes than this are too many to read, and the rest are left out.
const MOST_BOXES: usize = 320;
/// A shared part with no more boxes than this is drawn wherever it is used.
const SMALL_PART: usize = 4;
/// Parts nested deeper than this are drawn apart.
const MOST_DEPTH: usize = 6;

/// A figure with the heights at which the flow enters on its left and leaves on its right.
struct Wired {
    figure: Figure,
    enters: f64,
    leaves: f64,
}

struct Diagram<'a> {
    system: &'a System,
    shading: &'a Shading<'a>,
    names: HashMap<Id, &'a str>,
    uses: Vec<u32>,
    /// Each node's boxes if it were written out, and the greatest importance among them.
    contents: Vec<(usize, Option<f64>)>,
    /// The parts that are drawn apart, the whole first.
    parts: IndexSet<Id>,
    boxes: usize,
}

pub(super) fn draw(system: &System, shading: &Shading<'_>) -> Option<Figure> {
    let (structure, mut contents) = (&system.structure, Vec::<(usize, Option<f64>)>::new());
    structure.variables().next()?;
    for node in &structure.nodes {
        let own = if let Op::Variable(index) = node.op {
            shading.sizes.get(&*system.components[index].name).copied()
        } else {
            None
        };
        let below = node.args.iter().map(|&arg| contents[arg]);
        let boxes = below.clone().fold(0, |boxes: usize, arg| boxes.saturating_add(arg.0));
        contents.push((boxes.max(1), below.filter_map(|arg| arg.1).chain(own).reduce(f64::max)));
    }
    let names = system.outline.names.iter().map(|(id, name)| (*id, name.as_str())).collect();
    let parts = IndexSet::from([structure.root()]);
    let mut diagram =
        Diagram { system, shading, names, uses: structure.uses(), contents, parts, boxes: 0 };

    let mut figures: Vec<Figure> = Vec::new();
    while let Some(&id) =
        diagram.parts.get_index(figures.len()).filter(|_| diagram.boxes < MOST_BOXES)
    {
        let (body, mut figure) = (
            series(vec![diagram.written_out(id, WIDTH - 2.0 * MARGIN - 2.0 * LEAD, 0)], WIDTH)
                .figure,
            Figure::default(),
        );
        if !figures.is_empty() {
            let name = diagram.name(id);
            figure.text((0.0, GAP + CAPTION_HEIGHT / 2.0), &name, "font-weight=\"bold\"");
            (figure.width, figure.height) = (text_width(&name), GAP + CAPTION_HEIGHT + 2.0);
        }
        figure.place(&body, 0.0, figure.height);
        figures.push(figure);
    }
    let (mut page, undrawn) = (Figure::default(), diagram.parts.len() - figures.len());
    figures.extend(
        (undrawn > 0)
            .then(|| note(&format!("… and {undrawn} more parts, which are not drawn")).figure),
    );
    let rest = packed(figures.split_off(1).iter(), WIDTH - 2.0 * MARGIN, 2.0 * LEAD);
    page.place(&figures[0], (rest.width - figures[0].width).max(0.0) / 2.0, 0.0);
    page.place(&rest, 0.0, page.height + if rest.height > 0.0 { LEAD } else { 0.0 });
    Some(page)
}

impl Diagram<'_> {
    fn name(&self, id: Id) -> String {
        self.names.get(&id).map_or_else(
            || format!("part {}", self.parts.get_index_of(&id).unwrap_or(0)),
            |name| label(name),
        )
    }

    fn block(&mut self, text: &str, hint: &str, id: Id, rounding: u8) -> Wired {
        self.boxes += 1;
        let mut figure =
            Figure { width: text_width(text) + LEAD, height: BOX_HEIGHT, ..Figure::default() };
        let style = format!(
            "rx=\"{rounding}\" fill=\"{}\" stroke=\"{WIRE}\"",
            self.shading.colour(self.contents[id].1)
        );
        figure.frame((0.0, 0.0), (figure.width, BOX_HEIGHT), &style, hint);
        figure.text((figure.width / 2.0, BOX_HEIGHT / 2.0), text, CENTRED);
        level(figure)
    }

    /// A node as its user draws it.
    fn part(&mut self, id: Id, room: f64, depth: usize) -> Wired {
        let is_apart = self.names.contains_key(&id)
            || depth > MOST_DEPTH
            || self.uses[id] > 1 && self.contents[id].0 > SMALL_PART;
        if is_apart && !self.system.structure.nodes[id].args.is_empty() {
            self.parts.insert(id);
            return self.block(&self.name(id), self.names.get(&id).copied().unwrap_or(""), id, 10);
        }
        self.written_out(id, room, depth)
    }

    fn written_out(&mut self, id: Id, room: f64, depth: usize) -> Wired {
        let node = &self.system.structure.nodes[id];
        let count = node.args.len();
        let caption = match node.op {
            Op::Variable(index) => {
                let component = &self.system.components[index];
                let times = if component.count > 1 {
                    format!("{} × ", component.count)
                } else {
                    String::new()
                };
                return self.block(
                    &(times + &label(&component.name)),
                    &self.shading.hint(&component.name),
                    id,
                    0,
                );
            }
            Op::Constant(ref constant) => {
                return self.block(&text::rounded(constant.value(), 6), "", id, 0);
            }
            Op::Largest(k) if k == count => None,
            Op::Largest(1) => Some("max".to_owned()),
            Op::Largest(k) => Some(format!("{k} of {count}")),
            Op::Sum => Some("sum".to_owned()),
            Op::Product => Some("product".to_owned()),
            Op::Apply(Function::Reciprocal) => Some("1 / x".to_owned()),
            Op::If { .. } => Some("if".to_owned()),
            _ => Some("function".to_owned()),
        };
        let mut parts = Vec::new();
        for &arg in &node.args {
            if self.boxes >= MOST_BOXES {
                parts.push(note(&format!("… {} more", count - parts.len())));
                break;
            }
            parts.push(self.part(arg, room - 3.0 * LEAD, depth + 1));
        }
        match caption {
            None => series(parts, room),
            Some(caption) if parts.len() <= MOST_BRANCHES => parallel(&parts, &caption),
            Some(caption) => framed(&parts, &caption, room),
        }
    }
}

/// A figure that the flow passes at half its height.
fn level(figure: Figure) -> Wired {
    Wired { enters: figure.height / 2.0, leaves: figure.height / 2.0, figure }
}

fn note(text: &str) -> Wired {
    let mut figure =
        Figure { width: text_width(text) + GAP, height: BOX_HEIGHT, ..Figure::default() };
    figure.text((figure.width / 2.0, BOX_HEIGHT / 2.0), text, CENTRED);
    level(figure)
}

/// One after another. Where they outgrow the `room`, the wire returns to the left below them.
fn series(parts: Vec<Wired>, room: f64) -> Wired {
    let mut rows: Vec<Vec<Wired>> = Vec::new();
    for part in parts {
        let width = |row: &[Wired]| {
            row.iter().chain([&part]).map(|part| part.figure.width + LEAD).sum::<f64>() + LEAD
        };
        match rows.last_mut().filter(|row| width(row) <= room) {
            Some(row) => row.push(part),
            None => rows.push(vec![part]),
        }
    }
    let (mut figure, mut enters, mut end) = (Figure::default(), None, (0.0, 0.0));
    for row in rows {
        // How far the highest part reaches above the wire where that enters the row.
        let (rise, _) = row.iter().fold((0.0_f64, 0.0), |(rise, wire), part| {
            (rise.max(part.enters - wire), wire + part.leaves - part.enters)
        });
        let top = if enters.is_some() { figure.height + 2.0 * GAP } else { 0.0 };
        let mut at = (if enters.is_some() { GAP } else { 0.0 }, top + rise);
        if enters.is_some() {
            figure.wire(&[end, (end.0, top - GAP), (at.0, top - GAP), at]);
        }
        enters.get_or_insert(at.1);
        for part in row {
            let left = at.0 + LEAD;
            figure.wire(&[at, (left, at.1)]);
            figure.place(&part.figure, left, at.1 - part.enters);
            at = (left + part.figure.width, at.1 + part.leaves - part.enters);
        }
        end = (at.0 + GAP, at.1);
        figure.wire(&[at, end]);
    }
    figure.width += LEAD;
    figure.wire(&[end, (figure.width, end.1)]);
    Wired { figure, enters: enters.unwrap_or(0.0), leaves: end.1 }
}

fn captioned(caption: &str, width: f64) -> Figure {
    let mut figure = Figure { width, height: CAPTION_HEIGHT, ..Figure::default() };
    figure.text(
        (width / 2.0, CAPTION_HEIGHT / 2.0 - 1.0),
        caption,
        &format!("{CENTRED} fill=\"#667\""),
    );
    figure
}

/// One above another, between two rails.
fn parallel(parts: &[Wired], caption: &str) -> Wired {
    let width =
        parts.iter().map(|part| part.figure.width).fold(text_width(caption), f64::max) + 2.0 * GAP;
    let (mut figure, mut top, mut rails) =
        (captioned(caption, width), CAPTION_HEIGHT, [Vec::new(), Vec::new()]);
    for part in parts {
        let (left, enters, leaves) =
            ((width - part.figure.width) / 2.0, top + part.enters, top + part.leaves);
        figure.wire(&[(0.0, enters), (left, enters)]);
        figure.wire(&[(width - left, leaves), (width, leaves)]);
        figure.place(&part.figure, left, top);
        rails[0].push((0.0, enters));
        rails[1].push((width, leaves));
        top = figure.height + GAP;
    }
    let [enters, leaves] = rails.map(|rail| {
        figure.wire(&rail);
        rail[0].1.midpoint(rail[rail.len() - 1].1)
    });
    Wired { figure, enters, leaves }
}

/// In rows, as words on a page.
fn packed<'a>(figures: impl Iterator<Item = &'a Figure>, room: f64, gap: f64) -> Figure {
    let (mut page, mut x, mut y) = (Figure::default(), 0.0, 0.0);
    for figure in figures {
        if x > 0.0 && x + figure.width > room {
            (x, y) = (0.0, page.height + GAP);
        }
        page.place(figure, x, y);
        x += figure.width + gap;
    }
    page
}

/// Many branches, packed in a dashed frame that stands for their rails.
fn framed(parts: &[Wired], caption: &str, room: f64) -> Wired {
    // Twice as wide as high, if there is the room.
    let area: f64 =
        parts.iter().map(|part| (part.figure.width + GAP) * (part.figure.height + GAP)).sum();
    let inside = packed(
        parts.iter().map(|part| &part.figure),
        (2.0 * area).sqrt().min(room - 2.0 * GAP),
        GAP,
    );
    let mut figure = captioned(caption, inside.width.max(text_width(caption)) + 2.0 * GAP);
    figure.place(&inside, GAP, CAPTION_HEIGHT + GAP);
    figure.height += GAP;
    let style = format!("fill=\"none\" stroke=\"{WIRE}\" stroke-dasharray=\"4 3\"");
    figure.frame((0.0, CAPTION_HEIGHT), (figure.width, figure.height - CAPTION_HEIGHT), &style, "");
    level(figure)
}
