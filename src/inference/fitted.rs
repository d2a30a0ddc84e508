//! A sample's likelihood under one family, whether or not that has a threshold to find.

use super::family::Quantity;
use super::options::Known;
use super::peak::Peak;
use super::threshold::Ridge;
use super::{Family, Observation, Sample};
use crate::model::Likelihood;
use crate::numeric::dot;
use crate::{Error, Result, Variable, parallel, text};

/// With more failures than this the likelihood is as good as normal, and slow to evaluate.
pub(super) const MANY_FAILURES: usize = 5000;

/// With fewer rows than this, a bound takes less time than handing it to a thread.
const ROWS_FOR_THREADS: usize = 500;

pub(super) struct Fitted {
    pub(super) sample: Sample,
    form: Form,
}

enum Form {
    Plain(Peak),
    Threshold(Ridge),
}

impl Family {
    /// Whether a family that starts at `origin` cannot have produced an observation. A suspension or the start of an
    /// interval may be at the origin, and an exponential may fail there.
    pub(crate) fn excludes(self, observation: &Observation, origin: f64) -> bool {
        let fails_too_soon = observation.to < origin
            || observation.to == origin && !(self == Self::Exponential && observation.is_exact());
        self.is_positive() && observation.first_seen() < origin
            || (self.is_positive() || self == Self::Weibull3) && fails_too_soon
    }
}

impl Sample {
    /// Fails if some observation is outside the family's support.
    pub(super) fn check_support(&self, family: Family, known: Known) -> Result<()> {
        let origin =
            if family.is_positive() { 0.0 } else { known.location.unwrap_or(f64::NEG_INFINITY) };
        match self.groups().iter().find(|group| family.excludes(group, origin)) {
            Some(group) if family.is_positive() => {
                let value = text::exact(group.first_seen());
                let error = Error::not_applicable(format!(
                    "it needs positive values, but there is {value}"
                ));
                Err(error.under(OUTSIDE_SUPPORT))
            }
            Some(group) => Err(Error::not_applicable(format!(
                "the location must be below every failure, but there is one at {}",
                text::exact(group.to)
            ))),
            None => Ok(()),
        }
    }

    /// Fails if the data cannot determine the free parameters.
    fn check_determined(&self, family: Family, known: Known) -> Result<()> {
        // If one value lies within every observation, the likelihood only grows as the spread shrinks.
        let latest_start =
            self.groups().iter().map(|group| group.from).fold(f64::NEG_INFINITY, f64::max);
        let share_a_value = self.groups().iter().all(|group| group.to >= latest_start);
        let is_free = known.pin(family).is_none();
        let reason = match () {
            () if self.failures() == 0 => {
                "every value is censored, so no failure was seen; fix a weibull's shape to get a lower bound on its scale"
            }
            () if family.is_positive() && self.range().1 == 0.0 => {
                "it needs positive values, but all are 0"
            }
            () if known.parameter.is_none() && self.specimens() == 1 => "there is only one value",
            () if known.parameter.is_none() && self.is_complete() && share_a_value => {
                "all the values are equal"
            }
            () if is_free && share_a_value && self.has_intervals() => {
                "every failure may be at one and the same value, which leaves the spread unknown; fix it, if you know it"
            }
            () if is_free && share_a_value => {
                "every failure is at the same, largest value, which leaves the spread unknown; fix it, if you know it"
            }
            () => return Ok(()),
        };
        Err(Error::not_applicable(reason))
    }
}

/// The key of an error about a value that a positive family excludes. A reader can then say where it stands.
pub(crate) const OUTSIDE_SUPPORT: &str = "outside the support";

impl Fitted {
    pub(super) fn new(sample: &Sample, family: Family, known: Known) -> Result<Self> {
        sample.check_support(family, known)?;
        sample.check_determined(family, known)?;
        let form = if family == Family::Weibull3 && known.location.is_none() {
            Form::Threshold(Ridge::find(sample, known)?)
        } else {
            let peak = Peak::find(sample, family, known, known.location.unwrap_or(0.0));
            Form::Plain(peak.ok_or_else(|| {
                Error::no_solution("the likelihood has no maximum that could be found")
            })?)
        };
        Ok(Self { sample: sample.clone(), form })
    }

    /// The peak at the best threshold.
    pub(super) fn peak(&self) -> &Peak {
        match &self.form {
            Form::Plain(peak) => peak,
            Form::Threshold(ridge) => &ridge.best,
        }
    }

    /// All the family's parameters, at a shift from the maximum.
    pub(super) fn values(&self, shift: &[f64]) -> Option<Vec<f64>> {
        match &self.form {
            Form::Plain(peak) => Some(peak.values(&peak.moved(shift))),
            Form::Threshold(ridge) => {
                ridge.moved(shift[0]).map(|(slice, _)| slice.values(&slice.moved(&shift[1..])))
            }
        }
    }

    /// Bounds on all the family's parameters, and on the `others`, where the deviance is at most `limit`.
    pub(super) fn bounds(&self, others: &[Quantity], limit: f64) -> [Vec<(f64, f64)>; 2] {
        let surface = &self.peak().surface;
        let parameters = surface.family.parameters().iter().map(|entry| entry.1);
        let quantities: Vec<Quantity> = parameters.chain(others.iter().copied()).collect();
        let (threshold, mut bounds) = match &self.form {
            Form::Threshold(ridge) => ridge.bounds(&quantities, limit),
            Form::Plain(peak) => {
                let bound = |&quantity: &Quantity| peak.centred_bounds(quantity, limit);
                let bounds = if surface.rows.len() < ROWS_FOR_THREADS {
                    quantities.iter().map(bound).collect()
                } else {
                    parallel::map(&quantities, bound)
                };
                ((surface.origin, surface.origin), bounds)
            }
        };
        let rest = bounds.split_off(bounds.len() - others.len());
        bounds.extend((surface.family == Family::Weibull3).then_some(threshold));
        [bounds, rest]
    }
}

impl Likelihood for Fitted {
    fn parameters(&self) -> usize {
        self.peak().size() + usize::from(matches!(self.form, Form::Threshold(_)))
    }

    fn failures(&self) -> usize {
        self.sample.failures()
    }

    fn specimens(&self) -> usize {
        self.sample.specimens()
    }

    fn deviance(&self, shift: &[f64]) -> f64 {
        match &self.form {
            _ if self.failures() > MANY_FAILURES => dot(shift, shift),
            Form::Plain(peak) => peak.deviance(shift),
            Form::Threshold(ridge) => ridge
                .moved(shift[0])
                .map_or(f64::INFINITY, |(slice, fall)| fall + slice.deviance(&shift[1..])),
        }
    }

    fn root_correction(&self, shift: &[f64], direction: &[f64], limit: f64, _: f64) -> Option<f64> {
        match &self.form {
            Form::Plain(peak) if self.failures() <= MANY_FAILURES => {
                peak.root_correction(shift, direction, limit)
            }
            _ => None,
        }
    }

    fn variable(&self, shift: &[f64]) -> Result<Variable> {
        let values =
            self.values(shift).ok_or_else(|| Error::no_solution("no fit has that location"))?;
        self.peak().surface.family.distribution(&values).map(Variable::from)
    }

    fn warnings(&self) -> Vec<String> {
        match &self.form {
            Form::Plain(_) => Vec::new(),
            Form::Threshold(ridge) => ridge.warnings(),
        }
    }
}
