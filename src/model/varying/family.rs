//! Each family, in any of its forms, as a location and a scale on a standard variable.

use std::sync::Arc;

use super::shape::Shape;
use super::{Translation, monotone};
use crate::formula::{Builder, Id, Map, Op};
use crate::model::Marginal;
use crate::numeric::Function;
use crate::{Distribution, Error, Result};

/// The variable `location + scale × W`, or with a spread `location + scale × exp(spread × W)`. It rises with W.
pub(super) struct Scaled {
    pub(super) standard: Standard,
    location: Id,
    scale: Id,
    spread: Option<Id>,
}

/// The distribution of W.
pub(super) enum Standard {
    Fixed(Distribution),
    /// With a node for each of the shape's parameters.
    Shaped(Shape, Vec<Id>),
}

impl Scaled {
    pub(super) fn value(&self, builder: &mut Builder, standard: Id) -> Id {
        let unscaled = self.spread.map_or(standard, |spread| {
            let logarithm = builder.times(spread, standard);
            builder.apply(Function::Exp, logarithm)
        });
        let scaled = builder.times(self.scale, unscaled);
        builder.plus(self.location, scaled)
    }

    /// The inverse of [`Self::value`]. Below the least value it may be −∞.
    pub(super) fn standardised(&self, builder: &mut Builder, value: Id) -> Id {
        let excess = builder.difference(value, self.location);
        let unscaled = builder.over(excess, self.scale);
        self.spread.map_or(unscaled, |spread| {
            let positive = builder.at_least(0.0, unscaled);
            let logarithm = builder.apply(Function::Ln, positive);
            builder.over(logarithm, spread)
        })
    }
}

impl Standard {
    pub(super) fn at_score(&self, builder: &mut Builder, score: Id) -> Id {
        match self {
            Self::Fixed(own) => Arc::new(Marginal::from(own.clone())).at_score_in(builder, score),
            Self::Shaped(shape, parameters) => {
                let args = [score].into_iter().chain(parameters.iter().copied());
                let quantile = builder.node(monotone::quantile(*shape), args);
                // This tells the solver that the value has steps, and can tie.
                if shape.is_discrete() {
                    builder.apply(Function::Floor, quantile)
                } else {
                    quantile
                }
            }
        }
    }

    /// The normal score at which a truncation cuts. A value on the cut is kept.
    pub(super) fn score_of_cut(&self, builder: &mut Builder, cut: Id, is_upper: bool) -> Id {
        match self {
            Self::Fixed(own) if own.as_pair("normal") == Some((0.0, 1.0)) => cut,
            Self::Fixed(own) => builder.node(Op::Map(Map::score(own.clone())), [cut]),
            Self::Shaped(shape, parameters) => {
                let last = match (shape.is_discrete(), is_upper) {
                    (false, _) => cut,
                    (true, true) => builder.apply(Function::Floor, cut),
                    (true, false) => {
                        let first_kept = builder.apply(Function::Ceil, cut);
                        builder.shifted(-1.0, first_kept)
                    }
                };
                let args = [last].into_iter().chain(parameters.iter().copied());
                builder.node(monotone::score(*shape), args)
            }
        }
    }
}

/// A family's parameters as they were given. Their names have been checked.
#[derive(Clone, Copy)]
struct Given<'a>(&'a [(&'a str, Id)]);

impl Given<'_> {
    fn get(self, name: &str) -> Option<Id> {
        self.0.iter().find(|own| own.0 == name).map(|own| own.1)
    }

    fn needed(self, name: &str) -> Result<Id> {
        self.get(name).ok_or_else(|| Error::syntax(format!("`{name}` is missing")))
    }
}

impl Translation<'_> {
    pub(super) fn scaled(&mut self, family: &str, given: &[(&str, Id)]) -> Result<Scaled> {
        let given = Given(given);
        match family {
            "lognormal" | "weibull" | "frechet" | "loglogistic" => {
                self.on_a_log_scale(family, given)
            }
            "exponential" | "rayleigh" | "gamma" => self.starting_at_zero(family, given),
            "beta" | "triangular" | "loguniform" => self.bounded(family, given),
            "uniform" if given.get("min").is_some() => self.bounded(family, given),
            "poisson" | "binomial" => self.count(family, given),
            _ => self.located(family, given),
        }
    }

    fn given_positive(&mut self, given: Given<'_>, name: &str) -> Result<Id> {
        self.positive(name, given.needed(name)?)
    }

    fn or_constant(&mut self, given: Given<'_>, name: &str, default: f64) -> Id {
        given.get(name).unwrap_or_else(|| self.builder.constant(default))
    }

    fn sd(&mut self, given: Given<'_>) -> Result<Id> {
        if given.get("cv").is_none() {
            return self.given_positive(given, "sd");
        }
        let (cv, mean) = (self.given_positive(given, "cv")?, given.needed("mean")?);
        let size = if self.range(mean).0.lo >= 0.0 {
            mean
        } else {
            self.builder.apply(Function::Abs, mean)
        };
        let sd = self.builder.times(cv, size);
        // A mean that can be exactly 0 leaves no spread.
        if self.range(mean).1 { self.positive("cv times the mean", sd) } else { Ok(sd) }
    }

    /// How far the `mean` or the `median` is above the location.
    fn above_location(&mut self, given: Given<'_>, name: &str) -> Result<Id> {
        let Some(location) = given.get("location") else { return self.given_positive(given, name) };
        let excess = self.builder.difference(given.needed(name)?, location);
        self.positive(&format!("{name} less location"), excess)
    }

    /// The mean and the coefficient of variation, before any shift.
    fn moments_from_zero(&mut self, given: Given<'_>) -> Result<(Id, Id)> {
        let mean = self.above_location(given, "mean")?;
        if given.get("cv").is_some() && given.get("location").is_none() {
            return Ok((mean, self.given_positive(given, "cv")?));
        }
        let sd = self.sd(given)?;
        Ok((mean, self.builder.over(sd, mean)))
    }

    fn shaped(&mut self, shape: Shape, parameters: &[Id]) -> Result<Standard> {
        let checked =
            |(&id, &(name, ends)): (&Id, &(&str, (f64, f64)))| self.within(name, id, ends);
        let parameters: Vec<Id> =
            parameters.iter().zip(shape.parameters()).map(checked).collect::<Result<_>>()?;
        let values: Option<Vec<f64>> =
            parameters.iter().map(|&id| self.builder.value(id)).collect();
        match values.filter(|_| !shape.is_discrete()) {
            Some(values) => shape.distribution(&values).map(Standard::Fixed),
            None => Ok(Standard::Shaped(shape, parameters)),
        }
    }

    /// The families with a location and a scale of their own, or a mean and a standard deviation that act as those.
    fn located(&mut self, family: &str, given: Given<'_>) -> Result<Scaled> {
        if let Some(location) = given.get("mean") {
            let standard = Standard::Fixed(Distribution::from_moments(family, 0.0, 1.0)?);
            return Ok(Scaled { standard, location, scale: self.sd(given)?, spread: None });
        }
        let standard = match family {
            "student_t" => self.shaped(Shape::StudentT, &[given.needed("dof")?])?,
            "gev" => self.shaped(Shape::Gev, &[given.needed("shape")?])?,
            "generalized_pareto" => self.shaped(Shape::Pareto, &[given.needed("shape")?])?,
            _ => Standard::Fixed(Distribution::from_parameters(
                family,
                &[("location", 0.0), ("scale", 1.0)],
            )?),
        };
        let (location, scale) =
            (self.or_constant(given, "location", 0.0), self.or_constant(given, "scale", 1.0));
        Ok(Scaled { standard, location, scale: self.positive("scale", scale)?, spread: None })
    }

    /// The families whose logarithm has a location and a scale.
    fn on_a_log_scale(&mut self, family: &str, given: Given<'_>) -> Result<Scaled> {
        let (scale, spread) = if let Some(factor) = given.get("error_factor") {
            self.log_scale_by_error_factor(factor, given)?
        } else if given.get("mean").is_some() {
            self.log_scale_by_moments(family, given)?
        } else if let Some(log_mean) = given.get("log_mean") {
            (self.builder.apply(Function::Exp, log_mean), self.given_positive(given, "log_sd")?)
        } else if given.get("median").is_some() {
            (self.above_location(given, "median")?, self.given_positive(given, "log_sd")?)
        } else {
            let shape = self.given_positive(given, "shape")?;
            (self.given_positive(given, "scale")?, self.builder.apply(Function::Reciprocal, shape))
        };
        let standard = Standard::Fixed(match family {
            "weibull" => Distribution::gumbel_min(0.0, 1.0)?,
            "frechet" => Distribution::gumbel_max(0.0, 1.0)?,
            "loglogistic" => Distribution::logistic(0.0, 1.0)?,
            _ => Distribution::standard_normal(),
        });
        let location = self.or_constant(given, "location", 0.0);
        Ok(Scaled { standard, location, scale, spread: Some(spread) })
    }

    /// A lognormal's median and its `log_sd`.
    fn log_scale_by_error_factor(&mut self, factor: Id, given: Given<'_>) -> Result<(Id, Id)> {
        let logarithm = self.builder.apply(Function::Ln, factor);
        let spread =
            self.builder.scaled(crate::distribution::ERROR_FACTOR_SCORE.recip(), logarithm);
        let spread = self.positive("the logarithm of error_factor", spread)?;
        if given.get("median").is_some() {
            return Ok((self.above_location(given, "median")?, spread));
        }
        let square = self.builder.squared(spread);
        let exponent = self.builder.scaled(-0.5, square);
        let factors =
            [self.above_location(given, "mean")?, self.builder.apply(Function::Exp, exponent)];
        Ok((self.builder.node(Op::Product, factors), spread))
    }

    /// The scale and the spread. The scale is the mean over that of exp(spread × W).
    fn log_scale_by_moments(&mut self, family: &str, given: Given<'_>) -> Result<(Id, Id)> {
        let (mean, cv) = self.moments_from_zero(given)?;
        let (spread, unscaled_mean) = if family == "lognormal" {
            let square = self.builder.squared(cv);
            let ratio = self.builder.shifted(1.0, square);
            let log_variance = self.builder.apply(Function::Ln, ratio);
            (
                self.builder.apply(Function::Sqrt, log_variance),
                self.builder.apply(Function::Sqrt, ratio),
            )
        } else {
            let (is_weibull, cv) =
                (family == "weibull", self.within("cv", cv, monotone::CV_RANGE)?);
            let spread = self.builder.node(monotone::spread(is_weibull), [cv]);
            let signed = self.builder.scaled(if is_weibull { 1.0 } else { -1.0 }, spread);
            let argument = self.builder.shifted(1.0, signed);
            (spread, self.builder.apply(Function::Gamma, argument))
        };
        Ok((self.builder.over(mean, unscaled_mean), spread))
    }

    fn starting_at_zero(&mut self, family: &str, given: Given<'_>) -> Result<Scaled> {
        let location = self.or_constant(given, "location", 0.0);
        if family == "gamma" && given.get("mean").is_some() {
            let (mean, cv) = self.moments_from_zero(given)?;
            let square = self.builder.squared(cv);
            let shape = self.builder.apply(Function::Reciprocal, square);
            let (standard, scale) =
                (self.shaped(Shape::Gamma, &[shape])?, self.builder.times(mean, square));
            return Ok(Scaled { standard, location, scale, spread: None });
        }
        let scale = if given.get("rate").is_some() {
            let rate = self.given_positive(given, "rate")?;
            self.builder.apply(Function::Reciprocal, rate)
        } else if given.get("mean").is_some() {
            self.above_location(given, "mean")?
        } else {
            self.given_positive(given, "scale")?
        };
        let standard = match family {
            "gamma" => self.shaped(Shape::Gamma, &[given.needed("shape")?])?,
            "rayleigh" => Standard::Fixed(Distribution::rayleigh(1.0)?),
            _ => Standard::Fixed(Distribution::exponential(1.0)?),
        };
        Ok(Scaled { standard, location, scale, spread: None })
    }

    /// The families from `min` to `max`.
    fn bounded(&mut self, family: &str, given: Given<'_>) -> Result<Scaled> {
        let (min, max) = (self.or_constant(given, "min", 0.0), self.or_constant(given, "max", 1.0));
        let uniform = Standard::Fixed(Distribution::uniform(0.0, 1.0)?);
        if family == "loguniform" {
            let scale = self.positive("min", min)?;
            let ratio = self.builder.over(max, scale);
            let spread = self.builder.apply(Function::Ln, ratio);
            let (location, spread) =
                (self.builder.constant(0.0), self.positive("ln(max / min)", spread)?);
            return Ok(Scaled { standard: uniform, location, scale, spread: Some(spread) });
        }
        let width = self.builder.difference(max, min);
        let scale = self.positive("max less min", width)?;
        let share = |builder: &mut Builder, value: Id| {
            let excess = builder.difference(value, min);
            builder.over(excess, scale)
        };
        let standard = match (family, given.get("mean")) {
            ("uniform", _) => uniform,
            ("triangular", _) => {
                let mode = share(self.builder, given.needed("mode")?);
                self.shaped(Shape::Triangular, &[mode])?
            }
            (_, None) => {
                self.shaped(Shape::Beta, &[given.needed("alpha")?, given.needed("beta")?])?
            }
            (_, Some(mean)) => {
                let (mean, sd) = (share(self.builder, mean), self.sd(given)?);
                let sd = self.builder.over(sd, scale);
                let shapes = beta_shapes(self.builder, mean, sd);
                self.shaped(Shape::Beta, &shapes)?
            }
        };
        Ok(Scaled { standard, location: min, scale, spread: None })
    }

    fn count(&mut self, family: &str, given: Given<'_>) -> Result<Scaled> {
        let standard = if family == "poisson" {
            self.shaped(Shape::Poisson, &[given.needed("mean")?])?
        } else {
            let trials = self.whole("trials", given.needed("trials")?)?;
            self.shaped(Shape::Binomial, &[trials, given.needed("probability")?])?
        };
        let [location, scale] = [0.0, 1.0].map(|value| self.builder.constant(value));
        Ok(Scaled { standard, location, scale, spread: None })
    }

    /// A parameter that is undefined unless it is a whole number.
    fn whole(&mut self, name: &str, id: Id) -> Result<Id> {
        let floor = self.builder.apply(Function::Floor, id);
        let may_be_whole =
            self.builder.value(id).map_or_else(|| self.range(id).1, |own| own.fract() == 0.0);
        if !may_be_whole {
            return Err(self.never_valid(name, id, "a whole number"));
        }
        // Only a whole number has a floor that is not below its ceiling.
        let ceiling = self.builder.apply(Function::Ceil, id);
        let test = self.builder.difference(floor, ceiling);
        Ok(self.undefined_with(Function::Sqrt, test, floor))
    }
}

/// α and β for a mean m and a standard deviation s on 0 to 1: they share out m (1 − m) / s² − 1 as m to 1 − m.
fn beta_shapes(builder: &mut Builder, mean: Id, sd: Id) -> [Id; 2] {
    let one = builder.constant(1.0);
    let (rest, variance) = (builder.difference(one, mean), builder.squared(sd));
    let widest = builder.times(mean, rest);
    let ratio = builder.over(widest, variance);
    let total = builder.shifted(-1.0, ratio);
    [mean, rest].map(|share| builder.times(share, total))
}
