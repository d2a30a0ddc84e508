//! The law of a function of one factor, by the change of variables on each of its monotone runs.
//!
//! The function is sampled along the input's scores, and cut where it turns. Its cdf at a value is then the mass up to
//! one root in each run. A turn that lies between two samples is missed, unless it is a point of an interpolation.

use std::cell::RefCell;
use std::sync::Arc;

use super::accuracy::Accuracy;
use super::cdf_table::{CdfTable, HUGE, LARGEST};
use super::law::{Law, first_points};
use crate::Ugf;
use crate::formula::{Expr, Kind, Op, Rounding};
use crate::numeric::normal::mass;
use crate::numeric::{Chance, grid, normal, roots, sort_by_number, sum};

/// The samples that look for turns, in a single function that has one at most.
const SIMPLE_SAMPLES: usize = 1 << 8;
/// The same for any other formula: some 250 to a unit of score.
const SAMPLES: usize = 1 << 12;
/// The same in a thorough pass, which takes about ten milliseconds.
const THOROUGH_SAMPLES: usize = 1 << 17;
/// More turns than this leave under ten samples to each, so a rough table is all that can be had.
const MOST_TURNS: usize = 400;
/// The roots that one table may find in all: a few tenths of a second.
const MOST_ROOTS: usize = 300_000;
/// The table gets this many points however many roots each takes, which is enough for a smooth cdf.
const LEAST_POINTS: usize = 60;
/// Golden sections that place a turn, which shrink its bracket by 1e-14.
const TURN_STEPS: usize = 70;

/// A normal score of the input, and the function's value there.
type Sample = (f64, f64);

pub(super) fn function_law(expr: &Expr, input: &Law, accuracy: Accuracy) -> Law {
    thread_local!(static VALUES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });
    let on = |x: f64, rounding| VALUES.with_borrow_mut(|values| expr.eval(&[x], rounding, values));
    if let Some(ugf) = input.atoms() {
        return Law::discrete(&Arc::new(ugf.relabel(|x| on(x, Rounding::Decimal))))
            .function_of([input]);
    }
    let restored = |x: f64| if x.abs() < LARGEST { x } else { x * f64::INFINITY };
    let may_have_atom =
        expr.may_have_atom(|_| if input.may_have_atom { Kind::Discrete } else { Kind::Continuous });
    let rounding = Rounding::for_ties(expr.may_tie(&may_have_atom));
    let f = |z: f64| on(input.snapped(restored(input.at_score(z))), rounding).clamp(-HUGE, HUGE);
    let turns_often = expr.nodes.iter().any(|node| match node.op {
        Op::Apply(function) => function.is_periodic() || function.has_other_poles(),
        ref op => matches!(op, Op::Map(map) if map.has_levels()),
    });
    let steps = if accuracy.is_thorough {
        THOROUGH_SAMPLES
    } else if expr.nodes.len() == 2 && !turns_often {
        SIMPLE_SAMPLES
    } else {
        SAMPLES
    };
    let mut scores: Vec<f64> = grid(-accuracy.reach, accuracy.reach, steps).collect();
    scores.extend(known_turns(expr, input, &scores));
    crate::numeric::sort(&mut scores);
    let samples: Vec<Sample> = scores.into_iter().map(|z| (z, f(z))).collect();
    let (runs, gaps) = monotone_runs(&f, &samples);

    let defined = sum(runs.iter().map(|run| mass(run[0].0, run[run.len() - 1].0)));
    let undefined = Chance {
        yes: sum(gaps.iter().map(|gap| mass(gap.0, gap.1))),
        no: if gaps.is_empty() { 1.0 } else { defined },
    };
    if defined == 0.0 {
        return Law::discrete(&Arc::new(Ugf::certain(f64::NAN)));
    }
    let oscillates = runs.len() > MOST_TURNS;
    let score = |t: f64| {
        let split = |run: &Vec<Sample>| {
            let (first, last) = (run[0], run[run.len() - 1]);
            let starts_low = first.1 <= t;
            let cut = match run.partition_point(|sample| (sample.1 <= t) == starts_low) {
                after if after == run.len() => last.0,
                after => {
                    let [a, b] =
                        [run[after.max(1) - 1], run[after]].map(|(z, value)| (z, value - t));
                    if oscillates {
                        a.0 + (b.0 - a.0) * a.1 / (a.1 - b.1)
                    } else {
                        roots::between(|z| f(z) - t, a, b, 0.0)
                    }
                }
            };
            (
                Chance { yes: mass(first.0, cut), no: mass(cut, last.0) }.not_if(!starts_low),
                defined.recip(),
            )
        };
        Chance::mixed(runs.iter().map(split)).score()
    };
    let rough =
        Ugf::from_terms(runs.iter().flatten().map(|&(z, value)| (value, normal::pdf(z))).collect());
    let table = CdfTable::within(
        score,
        first_points(rough.normalized(), accuracy.reach),
        accuracy,
        (MOST_ROOTS / runs.len()).max(LEAST_POINTS),
    );
    let mut law = Law::table(table).rough_if(oscillates);
    law.undefined = undefined;
    law.function_of([input])
}

/// The scores at which the argument of an interpolation passes one of its points, as far as the `scores` show that.
fn known_turns(expr: &Expr, input: &Law, scores: &[f64]) -> Vec<f64> {
    let (mut found, mut values) = (Vec::new(), Vec::new());
    for node in &expr.nodes {
        let Op::Map(map) = &node.op else { continue };
        let Some(turns) = Some(map.turns()).filter(|turns| !turns.is_empty()) else { continue };
        let mut argument = |z: f64| {
            expr.eval(&[input.at_score(z)], Rounding::Binary, &mut values);
            values[node.args[0]]
        };
        let samples: Vec<Sample> = scores.iter().map(|&z| (z, argument(z))).collect();
        for pair in samples.windows(2).filter(|pair| (pair[0].1 - pair[1].1).is_finite()) {
            let [first, last] = [pair[0].1.min(pair[1].1), pair[0].1.max(pair[1].1)]
                .map(|x| turns.partition_point(|&turn| turn < x));
            for &turn in
                turns[first..last].iter().take(THOROUGH_SAMPLES.saturating_sub(found.len()))
            {
                let [a, b] = [pair[0], pair[1]].map(|(z, x)| (z, x - turn));
                found.push(roots::between(|z| argument(z) - turn, a, b, 0.0));
            }
        }
    }
    found
}

/// Cuts the samples where the function turns or becomes undefined. Returns the runs, and the ranges of
/// scores where it is undefined.
fn monotone_runs(
    f: &impl Fn(f64) -> f64,
    samples: &[Sample],
) -> (Vec<Vec<Sample>>, Vec<(f64, f64)>) {
    let (mut runs, mut gaps) = (Vec::new(), Vec::new());
    let mut start = samples[0];
    let mut chunks = samples.chunk_by(|a, b| a.1.is_nan() == b.1.is_nan()).peekable();
    while let Some(chunk) = chunks.next() {
        let last = chunk[chunk.len() - 1];
        let (end, next) = chunks.peek().map_or((last.0, last.0), |next| {
            roots::last_float(|z| f(z).is_nan() == last.1.is_nan(), last.0, next[0].0)
        });
        if last.1.is_nan() {
            gaps.push((start.0, end));
        } else {
            let mut points: Vec<Sample> =
                [start].into_iter().chain(chunk.iter().copied()).chain([(end, f(end))]).collect();
            points.dedup_by_key(|point| point.0);
            let turns: Vec<Sample> =
                points.windows(3).filter_map(|three| turning_point(f, three)).collect();
            points.extend(turns);
            sort_by_number(&mut points, |point| point.0);
            runs.extend(split_at_turns(&points));
        }
        start = (next, f(next));
    }
    (runs, gaps)
}

/// The extreme between the outer two samples, if the middle one is beyond both. At a pole, a point beside it.
fn turning_point(f: &impl Fn(f64) -> f64, three: &[Sample]) -> Option<Sample> {
    let sign = (three[1].1 - three[0].1).signum();
    (three[1].1 != three[0].1 && sign * (three[1].1 - three[2].1) >= 0.0).then_some(())?;
    let mut search =
        roots::Peak { lo: three[0].0, best: (three[1].0, sign * three[1].1), hi: three[2].0 };
    for _ in 0..TURN_STEPS {
        let z = search.next();
        search.update((z, sign * f(z)));
    }
    Some((search.best.0, sign * search.best.1))
}

fn split_at_turns(points: &[Sample]) -> Vec<Vec<Sample>> {
    let (mut runs, mut start, mut direction) = (Vec::new(), 0, 0.0);
    for i in 1..points.len() {
        let step = points[i].1 - points[i - 1].1;
        if step * direction < 0.0 {
            runs.push(points[start..i].to_vec());
            start = i - 1;
        }
        direction = if step == 0.0 { direction } else { step.signum() };
    }
    runs.push(points[start..].to_vec());
    runs
}
