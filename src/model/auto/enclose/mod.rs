//! The enclosure: bounds on the failure probability that hold whatever the estimate says.
//!
//! Each continuous variable is held to a range so wide that leaving it is negligible, and the chance of
//! leaving it is added to the bounds. Factors are folded as cells, and the core is cut into boxes. The
//! estimate only sets how much detail to try first.

mod axis;
mod boxes;
mod cells;
mod combinations;
mod fold;
mod lattice;
mod threshold;

use rayon::prelude::*;

use super::context::{Context, Factor};
use super::reduce::{Offset, Reduced};
use crate::formula::{Interval, Op};
use crate::model::Enclosure;
use crate::numeric::normal;
use crate::text;
use axis::Axis;
use boxes::{Problem, Stop};
use cells::{Bounds, Levels, compound};
use fold::Folder;
use threshold::Threshold;

/// The most cells that one factor may have, and that all together may.
const MAX_CELLS: f64 = (1 << 19) as f64;
const MAX_TOTAL_CELLS: f64 = 1e7;
/// The work allowed on boxes, in evaluations of one node.
const BOX_WORK: f64 = 1.8e7;
/// Beyond this many dimensions, boxes cannot reach a narrow enclosure.
const FEW: usize = 4;

pub(super) struct Found {
    pub(super) enclosure: Enclosure,
    /// Why the enclosure is wider than was asked for, if it is.
    pub(super) shortfall: Option<String>,
}

/// Aims for a width of `tolerance` times the probability, or times `floor` if that is larger.
pub(super) fn enclose(context: &Context<'_>, estimate: f64, tolerance: f64, floor: f64) -> Found {
    let (count, estimate) = (context.continuous_count(), estimate.max(floor));
    // With one continuous variable the bounds can be far narrower than asked, so the tails must be too.
    let share = if count == 1 { 1e-9 } else { 2e-4 };
    let reach = context.reach(share * tolerance * estimate);
    let root = context.plan(&context.model.margin, reach);
    let mut reduced = Reduced::new(context, &root, reach, 1);
    let entangled = reduced.entangled();
    if reduced.inputs.len() > FEW {
        reduced = Some(Reduced::new(context, &root, reach, 3))
            .filter(|other| other.inputs.len() <= FEW)
            .unwrap_or(reduced);
    }
    let offsets = reduced.tests.iter().filter_map(|test| {
        if let Offset::Random(factor) = &test.offset { Some(factor.clone()) } else { None }
    });
    let (factors, steps) =
        fold::census(&reduced.inputs.iter().cloned().chain(offsets).collect::<Vec<_>>());
    let most_cells = (MAX_TOTAL_CELLS / factors.max(1) as f64).min(MAX_CELLS);

    // A shift of one standard deviation changes the probability by about its index times itself.
    let index = (-normal::quantile(estimate.clamp(1e-300, 0.15))).max(1.0);
    let mut cells = index * 2.0 * reach * (2.0 + 2.0 * (count as f64).sqrt())
        / (tolerance * if reduced.inputs.len() > 1 { 0.6 } else { 0.85 });
    if reduced.inputs.len() > FEW || estimate == 0.0 {
        cells = cells.min(4096.0);
    }
    let mut work = BOX_WORK
        * match reduced.inputs.len() {
            _ if estimate == 0.0 => 0.1,
            _ if floor > 0.0 => 0.3,
            ..FEW => 1.1,
            FEW => 1.0,
            5..=8 => 0.5,
            _ => 0.05,
        };
    let (mut best, outside) = (Bounds { lo: 0.0, hi: 1.0 }, mass_outside(context, reach));
    let is_narrow = |bounds: Bounds| {
        bounds.hi <= ((1.0 + tolerance) * bounds.lo).max(bounds.lo + tolerance * floor)
    };
    let stop = loop {
        let levels =
            Levels::new(reach, (cells.min(most_cells).max(1024.0) as usize).next_multiple_of(256));
        let folder = Folder::new(context, levels, tolerance, steps);
        let (bounds, stop) = round(context, &reduced, &folder, outside, &is_narrow, &mut work);
        let earlier = best;
        best = Bounds { lo: bounds.lo.max(earlier.lo), hi: bounds.hi.min(earlier.hi) };
        if stop != Stop::Cells
            || cells >= 0.7 * most_cells
            || folder.is_at_limit()
            || best.gap() > 0.8 * earlier.gap()
            || estimate == 0.0
        {
            break stop;
        }
        cells *= (1.6 * (best.hi / best.lo).ln() / tolerance.ln_1p()).clamp(2.0, 16.0);
    };

    let shortfall = (!is_narrow(best) && estimate > 0.0).then(|| {
        let width = if best.hi < 1e6 * best.lo {
            format!(
                "a ratio of {}",
                text::rounded(best.hi / best.lo, 3 + (-tolerance.log10()) as usize)
            )
        } else {
            "wide".into()
        };
        let names = text::list(entangled.iter().map(|&index| &context.model.names[index]));
        let cause = match (stop, reduced.inputs.len()) {
            (Stop::Work, 2..) | (_, 3..) if reduced.is_entangled() => {
                format!("the variables {names} are entangled, and the limit on work ran out")
            }
            _ => "within the limit on work, the cells cannot be made fine enough for this model"
                .to_owned(),
        };
        format!(
            "the enclosure is true but {width}, short of the {} aimed for: {cause}",
            1.0 + tolerance
        )
    });
    Found { enclosure: Enclosure { lower: best.lo, upper: best.hi }, shortfall }
}

/// The chance that some variable leaves the range that it is held to.
fn mass_outside(context: &Context<'_>, reach: f64) -> f64 {
    let tails = |index: usize| {
        let (variable, distribution) =
            (context.variable(index), context.variable(index).distribution()?);
        let ((least, greatest), range) = (distribution.support(), variable.range(reach));
        let inner = |end: f64, inwards: f64| end + inwards * cells::NEARBY * end.abs();
        let below = if range.lo > least { distribution.cdf(inner(range.lo, 1.0)) } else { 0.0 };
        Some(below + if range.hi < greatest { distribution.sf(inner(range.hi, -1.0)) } else { 0.0 })
    };
    1.01 * context.model.used().filter_map(tails).sum::<f64>() + 1e-300
}

/// The bounds at one level of detail.
fn round(
    context: &Context<'_>,
    reduced: &Reduced,
    folder: &Folder<'_>,
    outside: f64,
    is_narrow: &impl Fn(Bounds) -> bool,
    work: &mut f64,
) -> (Bounds, Stop) {
    let inputs: Vec<_> =
        reduced.inputs.par_iter().map(|input| folder.cells(input, f64::INFINITY)).collect();
    let mut ranges = Vec::new();
    if !inputs.is_empty() {
        reduced.core.enclose(|input| fold::span(&inputs[input]), &mut ranges);
    }
    let few_lookups = reduced.inputs.iter().filter(|input| input.is_smooth()).count() <= 1;
    let threshold = |test: &super::reduce::Test| match &test.offset {
        Offset::Fixed(shift) => Threshold::Fixed(*shift),
        Offset::Random(factor) => exact(context, factor, few_lookups).unwrap_or_else(|| {
            // An offset above this fails nowhere, whatever its exact value.
            let ceiling =
                test.node.map_or(0.0, |node| Interval::point(-test.sign).times(ranges[node]).hi);
            Threshold::table(
                folder.cells(factor, if ceiling.is_finite() { ceiling } else { f64::INFINITY }),
            )
        }),
    };
    let (thresholds, axes): (Vec<Threshold>, Vec<Axis>) = rayon::join(
        || reduced.tests.par_iter().map(threshold).collect(),
        || inputs.par_iter().map(|cells| Axis::new(cells)).collect(),
    );

    let tables = thresholds.iter().filter_map(|threshold| {
        if let Threshold::Table(table) = threshold { Some(&table.cells) } else { None }
    });
    let undefined =
        inputs.iter().chain(tables).fold(Bounds::default(), |any, cells| any.or(cells.undefined));
    let error = inputs.iter().fold(0.0, |error, cells| compound(error, cells.error));
    let finish = |core: Bounds| {
        let held = undefined.or(Bounds::around(core.lo, core.hi, error));
        Bounds {
            lo: (held.lo - outside).clamp(0.0, 1.0 - f64::EPSILON),
            hi: (held.hi + outside).min(1.0),
        }
    };
    // Discrete inputs are few enough to follow to the end.
    let exhaustive = reduced.inputs.iter().all(|input| !input.is_smooth())
        && inputs.iter().map(|cells| cells.cells.len() as f64).product::<f64>() <= 1e4;
    let (core, stop) = Problem { reduced, axes: &axes, thresholds: &thresholds }
        .subdivide(|core| !exhaustive && is_narrow(finish(core)), work);
    (finish(core), if is_narrow(finish(core)) { Stop::Narrow } else { stop })
}

/// An offset that is one scaled and shifted variable needs no cells.
fn exact(context: &Context<'_>, factor: &Factor, few_lookups: bool) -> Option<Threshold> {
    let (mut factor, mut constants) = (factor.clone(), [0.0, 1.0]);
    for (op, constant) in [Op::Sum, Op::Product].iter().zip(&mut constants) {
        if let (true, Some(c), [_, inner]) =
            (factor.op() == op, factor.constant(), &factor.args()[..])
        {
            (factor, *constant) = (inner.clone(), c);
        }
    }
    let Op::Variable(index) = *factor.op() else { return None };
    let distribution = context
        .variable(index)
        .distribution()
        .filter(|distribution| few_lookups || distribution.is_quick())?
        .clone();
    let [shift, scale] = constants;
    (shift.is_finite() && scale.is_normal()).then_some(Threshold::Exact {
        distribution,
        scale,
        shift,
    })
}
