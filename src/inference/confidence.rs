//! Confidence bounds on a reliability, from the data behind the variables.
//!
//! **Raw samples** get a distribution-free bound. Each sample's weights are Dirichlet, as in the Bayesian
//! bootstrap, and the smallest sample gains one specimen of the worst (or best) kind for what has not been
//! seen. A beta distribution with the resulting mean and variance gives the quantile. Where each specimen
//! simply passes or fails, that is exactly Clopper and Pearson's interval.
//!
//! **Fits** get the likelihood-ratio bound: the extremes of the reliability over all parameters whose
//! deviance is below a limit. The limit is exact for a normal mean, and is corrected as it is for each fit's quantiles.

use super::estimates::deviance_limit;
use crate::model::{Likelihood, Provenance};
use crate::numeric::{Chance, beta, dot, norm, roots, sort_by_number};
use crate::solver::SolverCache;
use crate::{
    Compression, Confidence, ConfidenceLevel, Error, Model, Options, Result, Solution, parallel,
    text,
};

impl Model {
    /// Two-sided bounds on the reliability that allow for the limited data behind the variables: the raw
    /// samples, histograms of counts and fits. `None` if no variable comes from data.
    ///
    /// This is statistical uncertainty, apart from the numerical [`Guarantee`](crate::Guarantee). Bounds
    /// from a fit assume that its family is right.
    ///
    /// # Errors
    /// Unless `0 < level < 1`, if the model cannot be solved, or if raw values are repeated or dependent.
    pub fn confidence(&self, level: f64) -> Result<Option<Confidence>> {
        self.confidence_at(ConfidenceLevel::two_sided(level))
    }

    /// The same at any level, which may be one-sided.
    ///
    /// # Errors
    /// As for [`confidence`](Self::confidence), or unless a one-sided level is above a half.
    pub fn confidence_at(&self, level: ConfidenceLevel) -> Result<Option<Confidence>> {
        Ok(intervals(self, level, &[1.0])?.pop())
    }
}

/// Why the model's data give no bounds, if they cannot. Bounds that left such data out would be too narrow.
pub(super) fn obstacle(model: &Model) -> Option<String> {
    let dependent = model.dependent(&model.margin);
    model.used().find_map(|index| {
        let (variable, name) = (&model.variables[index], text::shorten(&model.names[index]));
        if variable.varying.is_some() && variable.specimens().is_some() && variable.conditions().is_none() {
            return Some(format!("there are no confidence bounds: they cannot allow for a number of repeats of {name} that varies"));
        }
        let cause = match variable.provenance {
            Some(Provenance::Repeated(_)) => "repeats",
            Some(Provenance::Specimens(_)) if dependent.iter().any(|entry| entry.0 == index) => "its dependence",
            Some(Provenance::Specimens(_)) if model.events.as_ref().is_some_and(|events| events.is_load[index]) => "its being one of the `loads`",
            Some(Provenance::Specimens(_)) if model.evidence.variables().any(|own| own == index) => "the evidence on it",
            Some(Provenance::Specimens(_)) if !model.evidence.is_empty() && model.dependence().iter().any(|own| own.indices.contains(&index)) => "its dependence",
            _ => return None,
        };
        Some(format!("there are no confidence bounds: those from the raw values of {name} cannot allow for {cause}; fit a distribution to them"))
    })
}

/// The interval if every sample were each of `multiples` times as large, and looked the same.
pub(super) fn intervals(
    model: &Model,
    level: ConfidenceLevel,
    multiples: &[f64],
) -> Result<Vec<Confidence>> {
    let tail = level.small_tail()?;
    obstacle(model).map_or(Ok(()), |reason| Err(Error::not_applicable(reason)))?;
    let variables: Vec<_> = model.variables().map(|entry| entry.1).collect();
    let (mut samples, mut fits) = (Vec::new(), Vec::new());
    for index in model.used() {
        match &variables[index].provenance {
            Some(Provenance::Specimens(count)) => {
                samples.extend(variables[index].observed().map(|ugf| (index, ugf, *count as f64)))
            }
            Some(Provenance::Fitted(fit)) => fits.push((index, &**fit)),
            Some(Provenance::Frequencies | Provenance::Repeated(_)) | None => {}
        }
    }
    if samples.is_empty() && fits.is_empty() {
        return Ok(Vec::new());
    }
    let (cache, options) = (SolverCache::default(), Options::new().enclosure(false));
    let solve = |model: &Model| model.solve_reusing(&options, &cache);
    let centre = solve(model)?;
    let (failure, slow) = (
        centre.failure,
        centre.relative_error().is_some_and(|error| error >= 1e-4) || model.used().count() > 30,
    );

    // For each sample, its size and the share of the outcome's variance that it explains.
    let mut shares = Vec::new();
    for &(index, ugf, count) in &samples {
        let points = ugf.compress(
            if slow { 6 } else { (400 / samples.len()).clamp(6, 48) },
            Compression::Moments,
        )?;
        let given = |&(value, p): &(f64, f64)| {
            Ok((solve(&model.with_variable_at(index, value.into()))?.failure, p))
        };
        let chances: Vec<(Chance, f64)> =
            parallel::map(points.terms(), given).into_iter().collect::<Result<_>>()?;
        let (mean, within) = (
            Chance::mixed(chances.iter().copied()),
            chances.iter().map(|(c, p)| p * c.yes * c.no).sum::<f64>(),
        );
        shares.push((
            count,
            if mean.yes * mean.no > 0.0 {
                (1.0 - within / (mean.yes * mean.no)).max(0.0)
            } else {
                1.0
            },
        ));
    }
    sort_by_number(&mut shares, |share| share.0);
    let region = Region { model, solve: &solve, fits, slow };
    let slope = region.slope(&vec![0.0; region.size()])?;

    let bound = |multiple: f64, worse: bool| {
        let fitted =
            region.extreme(&slope, tail, multiple, worse)?.map(|index| Chance::from_score(-index));
        let sampled = (!shares.is_empty()).then(|| {
            distribution_free(failure.not_if(!worse), &shares, tail, multiple).not_if(!worse)
        });
        // Both sources are carried to the index scale, where independent errors add in quadrature.
        let sign = if worse { 1.0 } else { -1.0 };
        let reach = |bound: Option<Chance>| {
            bound.map_or(0.0, |bound| (sign * (bound.score() - failure.score())).max(0.0))
        };
        Ok(match (sampled, fitted) {
            (Some(bound), None) => bound,
            (Some(bound), _) if !(failure.score() + bound.score()).is_finite() => bound,
            _ if !failure.score().is_finite() => fitted.unwrap_or(failure),
            _ => Chance::from_score(failure.score() + sign * reach(sampled).hypot(reach(fitted))),
        })
    };
    let interval = |&multiple: &f64| {
        Ok(Confidence { level, worst: bound(multiple, true)?, best: bound(multiple, false)? })
    };
    parallel::map(multiples, interval).into_iter().collect()
}

/// An upper bound on the chance of `event`. `shares` is sorted by sample size.
fn distribution_free(event: Chance, shares: &[(f64, f64)], tail: f64, multiple: f64) -> Chance {
    let (n, spread) = (multiple * shares[0].0, event.yes * event.no);
    let mean = Chance { yes: (n * event.yes + 1.0) / (n + 1.0), no: n * event.no / (n + 1.0) };
    if mean.no == 0.0 {
        return Chance::ALWAYS;
    }
    let smallest =
        n / (n + 1.0) * (shares[0].1 * spread + event.no * event.no / (n + 1.0)) / (n + 2.0);
    let others: f64 =
        shares[1..].iter().map(|&(count, share)| share * spread / (multiple * count + 1.0)).sum();
    let unexplained = (1.0 - shares.iter().map(|share| share.1).sum::<f64>()).max(0.0);
    let joint = shares
        .get(1)
        .map_or(0.0, |second| unexplained * spread / ((n + 1.0) * (multiple * second.0 + 1.0)));
    let size = (mean.yes * mean.no / (smallest + others + joint) - 1.0).clamp(0.5, 1e12);
    let bound = beta::quantile(size * mean.no, size * mean.yes, tail).not();
    if bound.yes < event.yes { event } else { bound }
}

/// The joint likelihood of all the fits, in standard errors from its maximum.
struct Region<'a> {
    model: &'a Model,
    solve: &'a (dyn Fn(&Model) -> Result<Solution> + Sync),
    fits: Vec<(usize, &'a dyn Likelihood)>,
    /// Whether a solve is too slow or too noisy to repeat often.
    slow: bool,
}

/// The reliability index at a point, and its gradient.
type Slope = (f64, Vec<f64>);

impl Region<'_> {
    fn size(&self) -> usize {
        self.fits.iter().map(|fit| fit.1.parameters()).sum()
    }

    fn parts<'s>(
        &self,
        mut shift: &'s [f64],
    ) -> impl Iterator<Item = (usize, &dyn Likelihood, &'s [f64])> {
        self.fits.iter().map(move |&(index, fit)| {
            (index, fit, shift.split_off(..fit.parameters()).unwrap_or_default())
        })
    }

    fn deviance(&self, shift: &[f64]) -> f64 {
        self.parts(shift).map(|(_, fit, shift)| fit.deviance(shift)).sum()
    }

    fn index(&self, shift: &[f64]) -> Result<f64> {
        let moved = self.parts(shift).map(|(index, fit, shift)| Ok((index, fit.variable(shift)?)));
        let (texts, distributions): (Vec<_>, Vec<_>) =
            moved.collect::<Result<Vec<_>>>()?.into_iter().partition(|own| own.1.value.is_none());
        let mut model = match texts.is_empty() {
            true => self.model.clone(),
            false => self.model.rewritten(texts, self.model.constants.clone())?,
        };
        for (index, variable) in distributions {
            model = model.with_variable_at(index, variable);
        }
        Ok((self.solve)(&model)?.reliability_index().clamp(-38.0, 38.0))
    }

    fn slope(&self, shift: &[f64]) -> Result<Slope> {
        if self.fits.is_empty() {
            return Ok((0.0, Vec::new()));
        }
        let (here, step) = (self.index(shift)?, if self.slow { 0.5 } else { 0.03 });
        let along = |axis: usize| Ok((self.index(&nudged(shift, axis, step))? - here) / step);
        Ok((here, parallel::tabulate(shift.len(), along).into_iter().collect::<Result<_>>()?))
    }

    /// The lowest (if `worse`) or highest reliability index in the region.
    fn extreme(
        &self,
        centre: &Slope,
        tail: f64,
        multiple: f64,
        worse: bool,
    ) -> Result<Option<f64>> {
        // Each round takes the index as linear about the last point. With many parameters its gradient is too costly for more than one.
        const MOST_ROUNDS: usize = 8;
        const MOST_PARAMETERS: usize = 8;
        // The rounds end once the index moves by less than this.
        const SETTLED: f64 = 2e-3;
        let fits = self.fits.iter().map(|fit| (fit.1.failures(), fit.1.terms()));
        let Some((failures, terms)) =
            fits.min_by_key(|(failures, terms)| failures.saturating_sub(*terms))
        else {
            return Ok(None);
        };
        let student = deviance_limit(multiple * failures as f64, terms, tail)?;
        let sign = if worse { -1.0 } else { 1.0 };
        let (mut best, mut gradient) = (sign * centre.0, centre.1.clone());
        let mut shift = vec![0.0; self.size()];
        let is_refined = self.size() <= MOST_PARAMETERS;
        for round in 0..if is_refined { MOST_ROUNDS } else { 1 } {
            let direction: Vec<f64> = gradient.iter().map(|slope| sign * slope).collect();
            // The correction falls as the root of the sample's size.
            let root = student.sqrt()
                + self.root_correction(&shift, &direction, student, tail) / multiple.sqrt();
            let Some(farthest) = self.farthest(&direction, root * root / multiple) else { break };
            shift = farthest;
            let next = match () {
                _ if self.slow => Ok((centre.0 + dot(&centre.1, &shift), gradient.clone())),
                _ if is_refined => self.slope(&shift),
                _ => self.index(&shift).map(|index| (index, Vec::new())),
            };
            // So little data that the region reaches parameters out of range bounds nothing.
            let Ok((index, next)) = next else { return Ok(Some(sign * 38.0)) };
            // The first round's limit was corrected at the estimate, and not yet at the bound.
            let so_far = if round == 1 { sign * centre.0 } else { best };
            let is_settled = round > 0 && (sign * index - best).abs() < SETTLED;
            (best, gradient) = (so_far.max(sign * index), next);
            if is_settled {
                break;
            }
        }
        Ok(Some(sign * best))
    }

    /// The joint signed root is the sum of the fits' own, each times its share of the `direction`. So is its correction.
    fn root_correction(&self, shift: &[f64], direction: &[f64], limit: f64, tail: f64) -> f64 {
        let parts = self.parts(shift).zip(self.parts(direction)).filter(|own| norm(own.1.2) > 0.0);
        let weighted = parts.filter_map(|((_, fit, shift), (.., own))| {
            Some(fit.root_correction(shift, own, limit, tail)? * norm(own) / norm(direction))
        });
        weighted.sum()
    }

    /// The point of the region that is farthest along `direction`: where the deviance's gradient is parallel to it.
    fn farthest(&self, direction: &[f64], limit: f64) -> Option<Vec<f64>> {
        (norm(direction) > 0.0).then_some(())?;
        let onto_edge = |ray: Vec<f64>| {
            let scaled = |log_length: f64| {
                ray.iter().map(|part| part * log_length.exp() / norm(&ray)).collect::<Vec<f64>>()
            };
            roots::rising(
                |log_length| self.deviance(&scaled(log_length)).min(1e300) - limit,
                limit.ln() / 2.0,
                0.2,
                1e-7,
            )
            .map(scaled)
        };
        let (mut shift, mut damping) = (onto_edge(direction.to_vec())?, 0.7);
        for _ in 0..12 {
            let across = |axis| {
                self.deviance(&nudged(&shift, axis, 1e-4))
                    - self.deviance(&nudged(&shift, axis, -1e-4))
            };
            let normal: Vec<f64> = (0..shift.len()).map(across).collect();
            let turn = |i: usize| {
                damping
                    * norm(&shift)
                    * (direction[i] / norm(direction) - normal[i] / norm(&normal))
            };
            match onto_edge((0..shift.len()).map(|i| shift[i] + turn(i)).collect()) {
                Some(next) if dot(&next, direction) > dot(&shift, direction) => shift = next,
                _ => damping /= 3.0,
            }
        }
        Some(shift)
    }
}

fn nudged(shift: &[f64], axis: usize, step: f64) -> Vec<f64> {
    let mut moved = shift.to_vec();
    moved[axis] += step;
    moved
}
