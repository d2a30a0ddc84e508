//! A model's constants and parameters as one numbered list, and the log odds of failure as a function of them.
//!
//! The log odds keep the digits of whichever outcome is the rarer, and are nearly straight in most inputs.

use super::Influence;
use crate::formula::Rounding;
use crate::model::Parameter;
use crate::numeric::random::{gaussian, generator};
use crate::numeric::{Chance, extent};
use crate::solver::{SolverCache, Translator};
use crate::{Model, Options, Result, Solution, Variable, parallel};

/// A slope is good enough within this share of itself …
const RELATIVE_ERROR: f64 = 0.01;
/// … or if the error of its elasticity is within this share of the largest elasticity.
const SHARE_OF_LARGEST: f64 = 0.002;
/// No estimate is taken to be closer than this, which covers the rounding of an exact one.
const LEAST_NOISE: f64 = 1e-11;
/// An input is as good as 0 under this share of the shift that matters.
const NEAR_ZERO: f64 = 1e-2;
/// The parameters for which that shift is their variable's standard deviation.
const LOCATIONS: [&str; 7] = ["mean", "location", "min", "mode", "max", "lower", "upper"];
/// For a constant, it is found at so many points, which are drawn this wide so as to meet each failure mode.
const PROBED_POINTS: usize = 16;
const PROBED_SD: f64 = 2.0;
/// So many shifts are tried, from the least and each this many times the last, until the margin changes by this share of its spread.
const PROBED_SHIFTS: i32 = 9;
const LEAST_SHIFT: f64 = 1e-24;
const PROBE_GROWTH: f64 = 1e6;
const NOTICEABLE: f64 = 1e-7;

/// The derivative of the log odds by one input.
#[derive(Clone, Copy, Debug)]
pub(super) enum Slope {
    Unknown,
    /// With its absolute error.
    Found {
        value: f64,
        error: f64,
    },
    /// The probability is a step function of the input.
    Step,
}

impl Slope {
    pub(super) const ZERO: Self = Self::Found { value: 0.0, error: 0.0 };

    /// Whichever has the smaller error. A step stands.
    pub(super) fn or_better(self, other: Self) -> Self {
        let error = |slope: Self| match slope {
            Self::Unknown => f64::INFINITY,
            Self::Found { error, .. } => error,
            Self::Step => -1.0,
        };
        if error(other) < error(self) { other } else { self }
    }
}

/// An estimate of the log odds of failure, and its absolute error.
#[derive(Clone, Copy)]
pub(super) struct LogOdds {
    pub(super) value: f64,
    pub(super) noise: f64,
}

impl LogOdds {
    fn of(solution: &Solution) -> Self {
        let Chance { yes, no } = solution.failure;
        let error = solution.estimate_error.or(solution.relative_error).unwrap_or(1.0);
        Self { value: yes.ln() - no.ln(), noise: error.max(LEAST_NOISE) / yes.max(no) }
    }
}

pub(super) struct Inputs<'a> {
    pub(super) model: &'a Model,
    parameters: Vec<Parameter>,
    scales: Vec<f64>,
    pub(super) failure: Chance,
    pub(super) centre: LogOdds,
    /// For the estimates of neighbouring models.
    pub(super) options: Options,
    pub(super) translator: Translator<'a>,
    cache: &'a SolverCache,
}

impl<'a> Inputs<'a> {
    pub(super) fn new(
        model: &'a Model,
        solution: &Solution,
        options: &Options,
        cache: &'a SolverCache,
    ) -> Result<Self> {
        let unscaled = Self {
            model,
            scales: Vec::new(),
            parameters: model.parameters()?,
            failure: solution.failure,
            centre: LogOdds::of(solution),
            // Where the guarantee overturned the estimate, a neighbour's would be as wrong without one.
            options: if solution.was_overturned { options.unreported() } else { options.quiet() },
            translator: Translator::new(model, &options.quiet(), cache)?,
            cache,
        };
        Ok(Self {
            scales: parallel::tabulate(unscaled.count(), |input| unscaled.natural_scale(input)),
            ..unscaled
        })
    }

    pub(super) fn count(&self) -> usize {
        self.model.constants.len() + self.parameters.len()
    }

    /// `None` for a constant. Those come first.
    fn parameter(&self, input: usize) -> Option<&Parameter> {
        self.parameters.get(input.checked_sub(self.model.constants.len())?)
    }

    fn value(&self, input: usize) -> f64 {
        self.parameter(input).map_or_else(|| self.model.constants[input], |own| own.value)
    }

    /// The size that steps and errors are measured by.
    pub(super) fn scale(&self, input: usize) -> f64 {
        self.scales[input]
    }

    /// An input's value, unless that is as good as 0 beside the shift that would move the margin by its own spread.
    fn natural_scale(&self, input: usize) -> f64 {
        let size = self.value(input).abs();
        let shift = match self.parameter(input) {
            Some(own) if LOCATIONS.contains(&own.name.as_str()) => {
                self.model.variables[own.variable].sd()
            }
            Some(own) if own.name == "log_mean" => Some(1.0),
            Some(own) if self.model.marginal(own.variable).is_random() => None,
            _ => self.shift_of_one_spread(input),
        };
        let shift = shift.filter(|&shift| size < NEAR_ZERO * shift);
        shift.unwrap_or(if size > 0.0 { size } else { 1.0 })
    }

    /// That shift, from the margin at a few points. `None` unless the margin is about straight in the input so far.
    fn shift_of_one_spread(&self, input: usize) -> Option<f64> {
        let margins = |model: &Model| -> Vec<f64> {
            let mut rng = generator(0, 0);
            let margin = |_| {
                let value =
                    |own: &Variable| own.marginal().at_score(PROBED_SD * gaussian(&mut rng));
                let point: Vec<f64> = model.variables.iter().map(value).collect();
                model.margin.eval(&point, Rounding::Binary, &mut Vec::new())
            };
            (0..PROBED_POINTS).map(margin).collect()
        };
        let own = margins(self.model);
        let (least, most) = extent(own.iter().copied().filter(|margin| margin.is_finite()));
        let spread = (most - least) / (4.0 * PROBED_SD);
        // The largest change, in spreads.
        let change = |shift: f64| {
            let moved = margins(&self.shifted(&[(input, shift)])?);
            Some(moved.iter().zip(&own).map(|(a, b)| (a - b).abs() / spread).fold(0.0, f64::max))
        };
        let size = self.value(input).abs();
        let mut shifts =
            (0..PROBED_SHIFTS).map(|power| size.max(LEAST_SHIFT) * PROBE_GROWTH.powi(power));
        let (shift, moved) = shifts
            .find_map(|shift| Some((shift, change(shift)?)).filter(|own| own.1 > NOTICEABLE))?;
        let natural = Some(shift / moved)
            .filter(|&natural| natural.is_finite() && size < NEAR_ZERO * natural)?;
        [-natural, natural]
            .into_iter()
            .all(|shift| change(shift).is_some_and(|own| (0.5..2.0).contains(&own)))
            .then_some(natural)
    }

    /// Whether it is a parameter of a continuous variable, of which no probability is a step function.
    pub(super) fn is_of_continuous(&self, input: usize) -> bool {
        self.parameter(input).is_some_and(|own| self.model.marginal(own.variable).ugf().is_none())
    }

    /// Each input, without its derivative.
    pub(super) fn described(&self) -> Vec<Influence> {
        let constants = self.model.constants().map(|(name, value)| (None, name.to_owned(), value));
        let parameters = self
            .parameters
            .iter()
            .map(|own| (Some(self.model.names[own.variable].clone()), own.name.clone(), own.value));
        let influence = |(variable, name, value)| Influence {
            variable,
            name,
            value,
            derivative: None,
            elasticity: None,
        };
        constants.chain(parameters).map(influence).collect()
    }

    /// The model with something added to some inputs, which are in order. `None` where that is not valid.
    pub(super) fn shifted(&self, shifts: &[(usize, f64)]) -> Option<Model> {
        let (mut constants, mut parameters) = (Vec::new(), Vec::new());
        for &(input, shift) in shifts {
            match self.parameter(input) {
                Some(parameter) => parameters.push((parameter, shift)),
                None => constants.push((input, shift)),
            }
        }
        self.model.shifted(&constants, &parameters).ok()
    }

    /// The estimate for that model.
    pub(super) fn estimate(&self, shifts: &[(usize, f64)]) -> Option<LogOdds> {
        let model = self.shifted(shifts)?;
        Some(LogOdds::of(&model.solve_reusing(&self.options, self.cache).ok()?))
    }

    /// The largest elasticity of the odds that is known for certain.
    pub(super) fn largest(&self, slopes: &[Slope]) -> f64 {
        let least = |(input, slope): (usize, &Slope)| match *slope {
            Slope::Found { value, error } => (value.abs() - error) * self.value(input).abs(),
            _ => 0.0,
        };
        slopes.iter().enumerate().map(least).fold(0.0, f64::max)
    }

    /// The error that an input's slope may have.
    pub(super) fn allowed_error(&self, input: usize, slope: f64, largest: f64) -> f64 {
        (RELATIVE_ERROR * slope.abs()).max(SHARE_OF_LARGEST * largest / self.scale(input))
    }

    /// Whether nothing more need be done for an input.
    pub(super) fn is_settled(&self, input: usize, slope: Slope, largest: f64) -> bool {
        match slope {
            Slope::Unknown => false,
            Slope::Found { value, error } => error <= self.allowed_error(input, value, largest),
            Slope::Step => true,
        }
    }
}
