//! The enclosure: bounds on the failure probability that hold whatever the estimate says.
//!
//! Each continuous variable is held to a range so wide that leaving it is negligible, and the chance of
//! leaving it is added to the bounds. Factors are folded as cells, and the core is cut into boxes. The
//! estimate only sets how much detail to try first.

mod axis;
mod blocks;
mod boxes;
mod cells;
mod combinations;
mod envelope;
mod fold;
mod largest;
mod lattice;
mod levels;
mod product;
mod scaled;
mod search;
mod slant;
mod threshold;

use super::context::Context;
use super::reduce::Reduced;
use crate::solver::Enclosure;
use crate::text;
use boxes::Stop;
use cells::Bounds;
use search::Search;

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
    let work = BOX_WORK
        * match reduced.inputs.len() {
            _ if estimate == 0.0 => 0.1,
            _ if floor > 0.0 => 0.3,
            ..FEW => 1.0,
            FEW => 0.8,
            5..=6 => 0.6,
            7..=8 => 0.15,
            _ => 0.05,
        };
    let (outside, best) = (mass_outside(context, reach), Bounds { lo: 0.0, hi: 1.0 });
    let mut search = Search { context, estimate, tolerance, floor, reach, outside, best, work };
    // Cells are too coarse for a narrow band or the side of a pole. The variables themselves have no such
    // limit, so they go first where they are few, and are the last resort where they are a few more.
    let unfolded = (estimate > 0.0
        && (count < FEW || count <= FEW + 1 && reduced.inputs.len() <= 2))
        .then(|| Reduced::new(context, &root, reach, 0))
        .filter(|unfolded| unfolded.inputs.len() <= FEW && unfolded.core != reduced.core);
    let mut forms: Vec<&Reduced> = [&reduced].into_iter().chain(&unfolded).collect();
    if count < FEW {
        forms.reverse();
    }
    let mut stop = Stop::Work;
    for form in &forms {
        search.work = work / forms.len() as f64;
        stop = search.run(form);
        if stop == Stop::Narrow {
            break;
        }
    }

    let best = search.best;
    let shortfall = (!search.is_narrow(best) && estimate > 0.0).then(|| {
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
