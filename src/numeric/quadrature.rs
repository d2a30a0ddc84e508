//! Adaptive integration.
//!
//! The rule is Clenshaw–Curtis, because it has nodes at the ends of a panel: a Gauss–Kronrod rule can
//! miss a jump that lies outside its outermost nodes, and report no error.

use std::collections::BinaryHeap;
use std::f64::consts::PI;
use std::sync::LazyLock;

use ordered_float::OrderedFloat;

const ORDER: usize = 16;

struct Rule {
    nodes: [f64; ORDER + 1],
    weights: [f64; ORDER + 1],
    /// Weights that give three of the highest Chebyshev coefficients, which measure the error.
    probes: [[f64; ORDER + 1]; 3],
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let n = ORDER as f64;
    let halved = |i: usize| if i == 0 || i == ORDER { 0.5 } else { 1.0 };
    let coefficient =
        |k: usize, i: usize| 2.0 / n * halved(i) * halved(k) * (PI * (k * i) as f64 / n).cos();
    let weight =
        |i| (0..=ORDER).step_by(2).map(|k| coefficient(k, i) / (1.0 - (k * k) as f64)).sum();
    Rule {
        nodes: std::array::from_fn(|i| 0.5 - 0.5 * (PI * i as f64 / n).cos()),
        weights: std::array::from_fn(weight),
        probes: [ORDER - 3, ORDER - 2, ORDER].map(|k| std::array::from_fn(|i| coefficient(k, i))),
    }
});

/// An integral and an estimate of its absolute error.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Integral {
    pub(crate) value: f64,
    pub(crate) error: f64,
}

/// When to stop refining.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub(crate) relative: f64,
    pub(crate) absolute: f64,
    pub(crate) splits: usize,
}

impl Goal {
    pub(crate) fn relative(relative: f64) -> Self {
        Self { relative, absolute: 0.0, splits: 400 }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Panel {
    error: OrderedFloat<f64>,
    value: OrderedFloat<f64>,
    /// The ends, each with the integrand there.
    ends: [(OrderedFloat<f64>, OrderedFloat<f64>); 2],
    centre: OrderedFloat<f64>,
}

impl Panel {
    fn new(f: &mut impl FnMut(f64) -> f64, from: (f64, f64), to: (f64, f64)) -> Self {
        let (rule, width) = (&*RULE, to.0 - from.0);
        let samples: [f64; ORDER + 1] = std::array::from_fn(|i| match i {
            0 => from.1,
            ORDER => to.1,
            _ => f(from.0 + width * rule.nodes[i]),
        });
        let Integral { value, error } = of_samples(&|node| samples[node], width);
        Self {
            error: error.into(),
            value: value.into(),
            ends: [from, to].map(|(x, y)| (x.into(), y.into())),
            centre: samples[ORDER / 2].into(),
        }
    }
}

/// The integral over one panel, from the integrand at each of its [`nodes`].
#[inline]
pub(crate) fn of_samples(sample: &impl Fn(usize) -> f64, width: f64) -> Integral {
    let (rule, samples) = (&*RULE, std::array::from_fn::<_, { ORDER + 1 }, _>(sample));
    let roughness =
        rule.probes.iter().map(|probe| super::dot(probe, &samples).abs()).fold(0.0, f64::max);
    Integral { value: width * super::dot(&rule.weights, &samples), error: 0.5 * width * roughness }
}

/// Integrates `f` from the first of the ascending `breaks` to the last.
pub(crate) fn integrate(mut f: impl FnMut(f64) -> f64, breaks: &[f64], goal: Goal) -> Integral {
    let ends: Vec<(f64, f64)> = breaks.iter().map(|&x| (x, f(x))).collect();
    let mut panels: BinaryHeap<Panel> =
        ends.windows(2).map(|end| Panel::new(&mut f, end[0], end[1])).collect();
    let total = |panels: &BinaryHeap<Panel>| Integral {
        value: panels.iter().map(|panel| panel.value.0).sum(),
        error: panels.iter().map(|panel| panel.error.0).sum(),
    };
    for _ in 0..goal.splits {
        let Integral { value, error } = total(&panels);
        if error <= goal.absolute.max(goal.relative * value.abs()) || error.is_nan() {
            break;
        }
        let Some(worst) = panels.pop() else { break };
        let [from, to] = worst.ends.map(|(x, y)| (x.0, y.0));
        let centre = (from.0.midpoint(to.0), worst.centre.0);
        panels.extend([Panel::new(&mut f, from, centre), Panel::new(&mut f, centre, to)]);
    }
    total(&panels)
}

/// The nodes and weights of the rule on one panel.
pub(crate) fn nodes(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let rule = &*RULE;
    rule.nodes
        .iter()
        .zip(&rule.weights)
        .map(move |(t, weight)| (from + (to - from) * t, (to - from) * weight))
}

/// Breaks from `from` to `to`, at most `width` apart, that include every one of `extra` inside.
pub(crate) fn breaks(
    from: f64,
    to: f64,
    width: f64,
    extra: impl IntoIterator<Item = f64>,
) -> Vec<f64> {
    let mut fixed: Vec<f64> =
        extra.into_iter().filter(|&x| from < x && x < to).chain([from, to]).collect();
    crate::numeric::sort(&mut fixed);
    fixed.dedup();
    let spans = fixed.windows(2).flat_map(|end| {
        super::grid(end[0], end[1], (((end[1] - end[0]) / width).ceil() as usize).max(1)).skip(1)
    });
    std::iter::once(from).chain(spans).collect()
}
