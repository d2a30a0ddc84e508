//! The coordinates in which a function is fitted: its arguments, each centred and scaled by its own spread.
//!
//! A physical model is smooth in its arguments, where it need not be in their normal scores. An argument that spans a wide
//! ratio is taken by its logarithm.

use crate::formula::{Builder, Custom, Expr, Id, Op, Rounding};
use crate::numeric::random::{gaussian, generator};
use crate::numeric::{extent, sum};
use crate::solver::Problem;

/// The draws from which the spreads are taken, which gives them to a few percent. They need no call.
const DRAWS: usize = 1000;
/// Their scores have this standard deviation, so that they reach the tails that matter and the rare values of a discrete
/// argument.
const DRAWN_SD: f64 = 2.0;
/// A positive argument is taken by its logarithm if that is less skewed, and its draws span this ratio.
const WIDE_RATIO: f64 = 3.0;

/// One argument that varies.
#[derive(Clone)]
struct Feature {
    argument: usize,
    is_logarithmic: bool,
    centre: f64,
    spread: f64,
}

#[derive(Clone)]
pub(super) struct Features(Vec<Feature>);

/// A problem whose margin is a function, as a map from normal scores to that function's arguments.
pub(super) struct Space<'a> {
    pub(super) problem: &'a Problem,
    function: &'a Custom,
    arguments: (Expr, Vec<Id>),
    pub(super) features: Features,
}

impl<'a> Space<'a> {
    pub(super) fn new(problem: &'a Problem, function: &'a Custom) -> Self {
        let (margin, mut builder) = (&problem.margin, Builder::default());
        let call = margin.nodes.iter().find(|node| node.op == Op::Custom(function.clone()));
        let roots = builder.import(margin, call.map_or(&[][..], |node| &node.args), |_, _| None);
        let arguments = builder.finish_all(&roots);
        let mut space = Self { problem, function, arguments, features: Features(Vec::new()) };
        let mut rng = generator(0, 0);
        let mut scores =
            || (0..space.dimensions()).map(|_| DRAWN_SD * gaussian(&mut rng)).collect();
        let draws: Vec<Vec<f64>> = (0..DRAWS).map(|_| scores()).collect();
        let draws: Vec<Vec<f64>> = draws.iter().map(|own| space.arguments_at(own)).collect();
        let feature = |argument: usize| {
            let values = draws.iter().map(|draw| draw[argument]).filter(|x| x.is_finite());
            Feature::new(argument, values.collect())
        };
        space.features = Features((0..roots.len()).filter_map(feature).collect());
        space
    }

    /// The scores are those of the variables that the margin uses, in that order.
    pub(super) fn dimensions(&self) -> usize {
        self.problem.used().count()
    }

    pub(super) fn arguments_at(&self, scores: &[f64]) -> Vec<f64> {
        let (mut point, mut values) = (vec![0.0; self.problem.variables.len()], Vec::new());
        for (index, &score) in self.problem.used().zip(scores) {
            point[index] = self.problem.variables[index].at_score(score);
        }
        self.arguments.0.eval(&point, Rounding::Binary, &mut values);
        self.arguments.1.iter().map(|&id| values[id]).collect()
    }

    pub(super) fn features_at(&self, scores: &[f64]) -> Vec<f64> {
        let arguments = self.arguments_at(scores);
        self.features.0.iter().map(|own| own.of(arguments[own.argument])).collect()
    }

    /// The problem with a surrogate in the place of the function.
    pub(super) fn with_operator(&self, surrogate: &Custom) -> Problem {
        self.problem.with_margin(self.problem.margin.with_operator(self.function, surrogate))
    }
}

impl Features {
    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    /// A column for each feature, given one for each argument.
    pub(super) fn of_columns(&self, arguments: &[&[f64]]) -> Vec<Vec<f64>> {
        let column = |own: &Feature| arguments[own.argument].iter().map(|&x| own.of(x)).collect();
        self.0.iter().map(column).collect()
    }
}

impl Feature {
    /// `None` if the values do not vary.
    fn new(argument: usize, values: Vec<f64>) -> Option<Self> {
        let (least, most) = extent(values.iter().copied());
        (least < most).then_some(())?;
        let fitted = |is_logarithmic: bool| {
            let own: Vec<f64> =
                values.iter().map(|&x| if is_logarithmic { x.ln() } else { x }).collect();
            let moment = |centre: f64, unit: f64, power: i32| {
                sum(own.iter().map(|x| ((x - centre) / unit).powi(power))) / own.len() as f64
            };
            let (centre, range) = (moment(0.0, 1.0, 1), extent(own.iter().copied()));
            let sd = (range.1 - range.0) * moment(centre, range.1 - range.0, 2).sqrt();
            let skewness = moment(centre, sd, 3).abs();
            (Self { argument, is_logarithmic, centre, spread: sd / DRAWN_SD }, skewness)
        };
        let plain = fitted(false);
        let logarithmic = (least > 0.0 && most > WIDE_RATIO * least).then(|| fitted(true));
        Some(logarithmic.filter(|own| own.1 < plain.1).unwrap_or(plain).0)
    }

    fn of(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.max(f64::MIN_POSITIVE).ln() } else { value };
        (value - self.centre) / self.spread
    }
}
