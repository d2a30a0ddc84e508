//! A fault tree from its top event down, in the symbols of IEC 61025.
//!
//! Gates are opened level by level for as long as the drawing fits the page. One that stays closed, or is drawn elsewhere, has a
//! transfer triangle.

use std::collections::{HashSet, VecDeque};

use super::{CENTRED, Figure, Shading, WIRE};
use crate::formula::Connective;
use crate::report::chart::clipped;
use crate::report::html::escape;
use crate::system::{Logic, TreeKind, TreeNode};

/// So many columns are scaled to the page with their text still readable.
const MOST_COLUMNS: usize = 9;
const MOST_LEVELS: usize = 7;
/// A gate with more inputs shows one fewer, and the number of the rest.
const MOST_INPUTS: usize = 5;
const COLUMN: f64 = 98.0;
/// The box of an event has two lines of so many characters.
const BOX: (f64, f64) = (92.0, 32.0);
const CHARACTERS: usize = 12;
/// A symbol is drawn in a square of this side, so far below its box. The wires to the next level take the same room twice.
const SYMBOL: f64 = 30.0;
const GAP: f64 = 8.0;

/// Outlines about the middle of a symbol's top.
const AND: &str = "M-14 30V14a14 14 0 0 1 28 0V30z";
const OR: &str = "M-14 30Q-15 9 0 0Q15 9 14 30Q0 20-14 30z";
const XOR: &str = "M-14 30Q-15 9 0 0Q15 9 14 30Q0 20-14 30zM-14 30L0 0L14 30";
const NOT: &str = "M-13 30L0 8L13 30zM0 0a4 4 0 1 0 0 8a4 4 0 1 0 0-8";
const BASIC_EVENT: &str = "M0 0a14 14 0 1 0 0 28a14 14 0 1 0 0-28";
const HOUSE_EVENT: &str = "M0 0L14 11V28H-14V11z";
const TRANSFER: &str = "M0 0L15 26H-15z";

/// One place in the drawing.
struct Shown {
    node: usize,
    level: usize,
    /// Empty unless it is an open gate.
    inputs: Vec<usize>,
}

fn opened(nodes: &[TreeNode]) -> Vec<Shown> {
    let mut shown = vec![Shown { node: nodes.len() - 1, level: 1, inputs: Vec::new() }];
    let (mut waiting, mut is_open, mut columns) = (VecDeque::from([0]), HashSet::new(), 1);
    while let Some(place) = waiting.pop_front() {
        let (node, level) = (shown[place].node, shown[place].level);
        let inputs = &nodes[node].inputs;
        let added = inputs.len().min(MOST_INPUTS).saturating_sub(1);
        if level < MOST_LEVELS && columns + added <= MOST_COLUMNS && is_open.insert(node) {
            columns += added;
            let count = if inputs.len() > MOST_INPUTS { MOST_INPUTS - 1 } else { inputs.len() };
            shown[place].inputs = (shown.len()..shown.len() + count).collect();
            waiting.extend(&shown[place].inputs);
            shown.extend(inputs[..count].iter().map(|&node| Shown {
                node,
                level: level + 1,
                inputs: Vec::new(),
            }));
        }
    }
    shown
}

/// A name in a box, on up to two lines, about `x`.
fn describe(figure: &mut Figure, x: f64, name: &str, hint: &str) {
    figure.frame((x - BOX.0 / 2.0, 0.0), BOX, &format!("fill=\"#fff\" stroke=\"{WIRE}\""), hint);
    let fitting = clipped(name, CHARACTERS);
    if fitting == name {
        return figure.text((x, BOX.1 / 2.0), name, CENTRED);
    }
    let first = fitting.trim_end_matches('…');
    let first = first
        .rfind([' ', '_', '-', '.', '+'])
        .filter(|&end| 2 * end >= first.len())
        .map_or(first, |end| &first[..=end]);
    figure.text((x, BOX.1 / 4.0 + 1.0), first, CENTRED);
    figure.text(
        (x, 0.75 * BOX.1 - 1.0),
        &clipped(name.strip_prefix(first).unwrap_or_default(), CHARACTERS),
        CENTRED,
    );
}

/// The part of the drawing from one place down, and where its top wire is.
fn branch(
    nodes: &[TreeNode],
    shown: &[Shown],
    place: usize,
    shading: &Shading<'_>,
) -> (Figure, f64) {
    let (node, inputs) = (&nodes[shown[place].node], &shown[place].inputs);
    let mut parts: Vec<(Figure, f64)> =
        inputs.iter().map(|&input| branch(nodes, shown, input, shading)).collect();
    if !inputs.is_empty() && inputs.len() < node.inputs.len() {
        let mut rest = Figure { width: COLUMN, height: BOX.1, ..Figure::default() };
        rest.text(
            (COLUMN / 2.0, BOX.1 / 3.0),
            &format!("{} more", node.inputs.len() - inputs.len()),
            CENTRED,
        );
        parts.push((rest, COLUMN / 2.0));
    }
    let (bottom, mut figure, mut ends) = (BOX.1 + GAP + SYMBOL, Figure::default(), Vec::new());
    for (part, top) in &parts {
        let left = figure.width;
        figure.place(part, left, bottom + 2.0 * GAP);
        figure.wire(&[(left + top, bottom + GAP), (left + top, bottom + 2.0 * GAP)]);
        ends.push(left + top);
    }
    let (x, mut stem) = (COLUMN / 2.0, BOX.1 + GAP);
    let x = ends.first().zip(ends.last()).map_or(x, |(&first, &last)| {
        figure.wire(&[(first, bottom + GAP), (last, bottom + GAP)]);
        stem = bottom + GAP;
        first.midpoint(last)
    });
    figure.wire(&[(x, 0.0), (x, stem)]);

    let name = node.name.as_deref().unwrap_or_default();
    let hint =
        [shading.hint(name)].into_iter().chain(node.label.clone()).collect::<Vec<_>>().join("\n");
    if node.name.is_some() {
        describe(&mut figure, x, name, &hint);
    }
    let (outline, mark) = match node.kind {
        TreeKind::Event(_) => (BASIC_EVENT, String::new()),
        TreeKind::Gate(Connective::Constant(happens)) => {
            (HOUSE_EVENT, u8::from(happens).to_string())
        }
        TreeKind::Gate(_) if inputs.is_empty() => (TRANSFER, String::new()),
        TreeKind::Gate(Connective::And) => (AND, String::new()),
        TreeKind::Gate(Connective::Or) => (OR, String::new()),
        TreeKind::Gate(Connective::Xor) => (XOR, String::new()),
        TreeKind::Gate(Connective::Not) => (NOT, String::new()),
        TreeKind::Gate(Connective::AtLeast(k)) => (OR, format!("≥{k}")),
    };
    let fill = if outline == BASIC_EVENT {
        shading.colour(shading.sizes.get(name).copied())
    } else {
        "#fff"
    };
    figure.svg += &format!(
        "<path transform=\"translate({x:.1} {})\" d=\"{outline}\" fill=\"{fill}\" stroke=\"{WIRE}\"><title>{}</title></path>",
        BOX.1 + GAP,
        escape(&hint)
    );
    figure.text((x, BOX.1 + GAP + SYMBOL / 2.0 + 1.0), &mark, CENTRED);
    (figure.width, figure.height) = (figure.width.max(COLUMN), figure.height.max(bottom));
    (figure, x)
}

pub(super) fn draw(logic: &Logic, shading: &Shading<'_>) -> Figure {
    branch(&logic.0, &opened(&logic.0), 0, shading).0
}
