//! A system whose parameters are uncertain, and the distribution of its unavailability.
//!
//! The parameters are drawn by scrambled Sobol points, in independent replicates whose scatter gives the error. The mean of an
//! unavailability lies far out in its upper tail. So half of the draws are shifted: to where a pilot run found the mean's weight, or
//! to where a probe along one variable's tail found more. All are weighted by the balance heuristic.

use std::sync::Arc;

use super::System;
use super::demand::Load;
use super::findings::Wanted;
use super::lattice::Side;
use super::route::Solved;
use super::time::Time;
use crate::error::count_within;
use crate::exact::BUDGET;
use crate::interference::Kind;
use crate::numeric::{dot, normal, sort_by_number};
use crate::{Distribution, Error, Result, parallel, text};

pub(crate) const MOST_UNCERTAIN_VARIABLES: usize = 2000;
const SHARES: [f64; 3] = [0.05, 0.5, 0.95];
/// The relative error that is aimed for, in so many standard errors of the replicates' mean.
const AIM: f64 = 0.01;
const STANDARD_ERRORS: f64 = 3.0;
const REPLICATES: usize = 8;
/// The draws of each replicate, in each half: at first, at the least for a claim of accuracy, and at most.
const FIRST_DRAWS: usize = 16;
const FEWEST_DRAWS: usize = 256;
const MOST_DRAWS: usize = 1 << 15;
const PILOT_DRAWS: usize = 256;
/// The normal scores at which each variable's tails are probed, with the others at their medians.
const PROBES: [f64; 5] = [3.0, 4.0, 5.0, 6.0, 7.0];
/// A probe draws the sample to it if its unavailability is so many times the pilot's mean, and its weight this share of that.
const STRIKING: f64 = 3.0;
const WEIGHTY: f64 = 1e-3;
/// The work of all draws: about ten seconds on two cores.
const MOST_WORK: f64 = 12.0 * BUDGET as f64;
/// What it costs to make the system again, for each of its components and in all.
const MAKING: (f64, f64) = (1500.0, 4000.0);
/// Up to this share of the parameters' probability may be out of range, such as a probability over 1, and is left out.
const MOST_INVALID: f64 = 0.02;

/// Makes the system for some values of the variables.
pub(crate) type Make<'a> = dyn Fn(&[f64]) -> Result<System> + Sync + 'a;
/// Lends that to its argument, so that a file need be parsed only once.
pub(crate) type Lender = dyn Fn(&mut dyn FnMut(&Make<'_>)) -> Result<()> + Send + Sync;

#[derive(Clone)]
pub(super) struct Uncertain {
    variables: Arc<[Kind<'static>]>,
    lend: Arc<Lender>,
    /// One that has been put in the place of the system's own.
    pub(super) demand: Option<Load>,
}

/// The distribution of the unavailability, over the [uncertain](System::uncertain) parameters. Each figure is good to 1%, unless
/// a warning says otherwise.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty {
    mean: f64,
    quantiles: [(f64, f64); 3],
}

impl Uncertainty {
    /// The mean. With redundant units that share a parameter, it is above the unavailability at the parameters' means.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The probabilities 5%, 50% and 95%, each with the unavailability that is not exceeded so often.
    pub fn quantiles(&self) -> &[(f64, f64)] {
        &self.quantiles
    }
}

/// An unavailability, and its weight.
type Draw = (Result<f64>, f64);

/// The mean and then the quantiles.
fn figures<'a>(draws: impl Iterator<Item = &'a Draw>) -> [f64; 4] {
    let mut valid: Vec<(f64, f64)> =
        draws.filter_map(|(value, weight)| Some((*value.as_ref().ok()?, *weight))).collect();
    sort_by_number(&mut valid, |own| own.0);
    let below = crate::numeric::running(valid.iter().map(|own| own.1));
    let total = below[valid.len()];
    let quantile = |share: f64| {
        valid
            .get(below[1..].partition_point(|&own| own < share * total))
            .map_or(f64::NAN, |own| own.0)
    };
    let [low, middle, high] = SHARES.map(quantile);
    [valid.iter().map(|own| own.0 * own.1).sum::<f64>() / total, low, middle, high]
}

/// The normal scores of one point of a scrambled Sobol sequence.
fn scores(point: usize, sequence: usize, dimensions: usize) -> Vec<f64> {
    // A coordinate has 23 bits, and stands for the middle of its cell.
    const HALF_CELL: f64 = 0.5 / (1 << 23) as f64;
    let most = sobol_burley::NUM_DIMENSIONS as usize;
    let coordinate = |axis: usize| {
        sobol_burley::sample(
            point as u32,
            (axis % most) as u32,
            (sequence * MOST_UNCERTAIN_VARIABLES + axis / most) as u32,
        )
    };
    (0..dimensions).map(|axis| normal::quantile(f64::from(coordinate(axis)) + HALF_CELL)).collect()
}

/// The centre of one of the normal densities that the shifted draws come from, and its share of them.
struct Centre {
    scores: Vec<f64>,
    share: f64,
}

struct Sampler<'a> {
    system: &'a System,
    uncertain: &'a Uncertain,
    make: &'a Make<'a>,
    like: &'a Solved,
}

impl Sampler<'_> {
    fn system_at(&self, scores: &[f64]) -> Result<System> {
        let value = |(kind, &score): (&Kind<'_>, &f64)| match kind {
            Kind::Continuous(distribution) => Ok(distribution.at_score(score)),
            Kind::Discrete(ugf) => ugf.quantile(normal::cdf(score)),
        };
        let mut drawn = (self.make)(
            &self.uncertain.variables.iter().zip(scores).map(value).collect::<Result<Vec<_>>>()?,
        )?;
        drawn.demand = self.uncertain.demand.clone().unwrap_or(drawn.demand);
        Ok(drawn.at(self.system.time))
    }

    fn unavailability(&self, scores: &[f64]) -> Result<f64> {
        let (drawn, base) = (self.system_at(scores)?, self.system);
        let is_alike = drawn.structure == base.structure
            && drawn.limits() == base.limits()
            && drawn.two_levels() == base.two_levels()
            && drawn.demand.greatest() <= base.demand.greatest();
        // A route holds the diagrams, which are the same for any probabilities.
        let route = if is_alike { self.like.route.clone() } else { drawn.route() };
        let solved = route.solve_or_go_on(&drawn, drawn.time.moment())?;
        Ok(drawn
            .demand
            .unmet(&drawn.findings(&solved, Side::Neither, Wanted::default())?.performance)
            .yes
            .min(1.0))
    }

    fn work_of_a_draw(&self) -> Result<f64> {
        // About the solves of a stretch between two tests.
        const SOLVES: f64 = 20.0;
        let (system, moment) = (self.system, self.system.time.moment());
        let solves = if system.is_periodic() {
            SOLVES * system.period_of_tests()?.len() as f64
        } else {
            1.0
        };
        let drawn = self.system_at(&vec![0.0; self.uncertain.variables.len()])?;
        let new = drawn
            .components
            .iter()
            .zip(system.components.iter())
            .filter(|(own, other)| !Arc::ptr_eq(own, other));
        let laws: f64 = new.map(|(own, _)| own.work_to_solve(moment)).sum();
        Ok(solves * self.like.work.again()
            + laws
            + MAKING.0 * system.components.len() as f64
            + MAKING.1)
    }

    /// The mean of the scores, weighted by the unavailability. That is the best shift of a normal density, by cross-entropy.
    /// With it comes the mean unavailability.
    fn pilot(&self) -> (Vec<f64>, f64) {
        let dimensions = self.uncertain.variables.len();
        let points: Vec<Vec<f64>> =
            (0..PILOT_DRAWS).map(|point| scores(point, 2 * REPLICATES, dimensions)).collect();
        let weights = parallel::map(&points, |own| self.unavailability(own).unwrap_or(0.0));
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        // A part of the shift that is within two standard errors of 0 would add only noise.
        let noise = 2.0 * weights.iter().map(|own| (own / total).powi(2)).sum::<f64>().sqrt();
        let mean = |axis: usize| {
            points.iter().zip(&weights).map(|(own, weight)| own[axis] * weight / total).sum::<f64>()
        };
        let shift =
            (0..dimensions).map(mean).map(|own| if own.abs() > noise.min(1.0) { own } else { 0.0 });
        (shift.collect(), total / PILOT_DRAWS as f64)
    }

    /// The pilot's shift, and the weightiest probe of each tail that the pilot may have missed.
    fn centres(&self, is_probed: bool) -> Vec<Centre> {
        let (shift, mean) = self.pilot();
        let tails = parallel::tabulate(if is_probed { 2 * shift.len() } else { 0 }, |tail| {
            let probes = PROBES.iter().filter_map(|score| {
                let mut scores = vec![0.0; shift.len()];
                scores[tail / 2] = if tail % 2 == 0 { *score } else { -score };
                let found =
                    self.unavailability(&scores).ok().filter(|&own| own > STRIKING * mean)?;
                Some(Centre { scores, share: found * (-score * score / 2.0).exp() })
            });
            probes
                .max_by(|a, b| a.share.total_cmp(&b.share))
                .filter(|own| own.share > WEIGHTY * mean)
        });
        let pilot = Centre { scores: shift.clone(), share: mean };
        let mut centres: Vec<Centre> = tails.into_iter().flatten().chain([pilot]).collect();
        // The weights are rough, so their square roots keep any centre from being starved.
        let total: f64 = centres.iter().map(|own| own.share.sqrt()).sum();
        centres.iter_mut().for_each(|own| own.share = own.share.sqrt() / total);
        centres
    }

    /// One point of a replicate. Its last coordinate picks the centre, if it is shifted.
    fn draw(&self, centres: &[Centre], replicate: usize, point: usize, is_shifted: bool) -> Draw {
        let mut point = scores(
            point,
            2 * replicate + usize::from(is_shifted),
            self.uncertain.variables.len() + 1,
        );
        let picked = point.pop().map_or(0.0, normal::cdf);
        let below = crate::numeric::running(centres.iter().map(|own| own.share));
        let centre = &centres[below[1..centres.len()].partition_point(|&own| own < picked)];
        crate::numeric::columns::add_scaled(&mut point, f64::from(is_shifted), &centre.scores);
        let ratio = |own: &Centre| {
            own.share * (dot(&point, &own.scores) - dot(&own.scores, &own.scores) / 2.0).exp()
        };
        (self.unavailability(&point), (1.0 + centres.iter().map(ratio).sum::<f64>()).recip())
    }

    fn run(&self) -> Result<(Uncertainty, Vec<String>)> {
        let affordable = (MOST_WORK / self.work_of_a_draw()?) as usize;
        if affordable < PILOT_DRAWS + 2 * REPLICATES * FIRST_DRAWS {
            return Err(Error::too_large(
                "it takes some hundreds of solves at least, which is past the limit on work",
            ));
        }
        // The probes may take a quarter of the work.
        let is_probed = 2 * PROBES.len() * self.uncertain.variables.len() <= affordable / 4;
        let (centres, mut replicates, mut count) =
            (self.centres(is_probed), vec![Vec::<Draw>::new(); REPLICATES], 0);
        let (found, error) = loop {
            let wanted = (2 * count).max(FIRST_DRAWS);
            for (replicate, draws) in replicates.iter_mut().enumerate() {
                draws.extend(parallel::tabulate(2 * (wanted - count), |place| {
                    self.draw(&centres, replicate, count + place / 2, place % 2 == 1)
                }));
            }
            count = wanted;
            let (all, each) = (
                figures(replicates.iter().flatten()),
                replicates.iter().map(|own| figures(own.iter())).collect::<Vec<_>>(),
            );
            let error = |place: usize| {
                let squares: f64 = each.iter().map(|own| (own[place] - all[place]).powi(2)).sum();
                STANDARD_ERRORS * (squares / (REPLICATES * (REPLICATES - 1)) as f64).sqrt()
                    / all[place].max(f64::MIN_POSITIVE)
            };
            let error = (0..all.len()).map(error).fold(0.0, f64::max);
            if error <= AIM && count >= FEWEST_DRAWS
                || count >= MOST_DRAWS
                || 4 * REPLICATES * count > affordable
            {
                break (all, error);
            }
        };

        let mut warnings = Vec::new();
        let all = || replicates.iter().flatten();
        if let Some(error) = all().find_map(|own| own.0.as_ref().err()) {
            let share = all().filter(|own| own.0.is_err()).map(|own| own.1).sum::<f64>()
                / all().map(|own| own.1).sum::<f64>();
            let fault = format!(
                "{}% of the parameters' values give no result ({})",
                text::rounded(100.0 * share, 2),
                error.message()
            );
            if share > MOST_INVALID {
                return Err(Error::invalid(format!(
                    "{fault}; if they are out of range, use distributions that stay within it, as a system file's `lower` and `upper` make them"
                )));
            }
            warnings.push(format!("{fault}, and the uncertainty leaves them out"));
        }
        warnings.extend((!is_probed).then(|| {
            "the variables are too many to probe their tails, so the uncertainty's mean may lack rare large values".to_owned()
        }));
        warnings.extend(matches!(self.system.time, Time::Mission(_)).then(|| {
            "the uncertainty is that of the unavailability at the mission's end, and not of its mean over the mission".to_owned()
        }));
        warnings.extend((error > AIM).then(|| {
            format!(
                "within the limit on work, the uncertainty's figures are good only to about {}%",
                text::rounded(100.0 * error, 2)
            )
        }));
        Ok((
            Uncertainty {
                mean: found[0],
                quantiles: std::array::from_fn(|place| (SHARES[place], found[1 + place])),
            },
            warnings,
        ))
    }
}

impl System {
    /// A system with uncertain parameters. `make` is given a value of each of the independent `variables`, in order.
    ///
    /// Its results are those at the variables' means, and [`analyze`](Self::analyze) adds their
    /// [uncertainty](super::Analysis::uncertainty). Components that take the same value are alike in every draw.
    ///
    /// # Errors
    /// If a variable has no mean, there are more than 2,000, or `make` fails at the means.
    ///
    /// ```
    /// use ugf::system::{AnalysisOptions, Block, System};
    ///
    /// let chance = "lognormal(mean = 1e-3, error_factor = 3)".parse()?;
    /// let pair = System::uncertain([chance], |own| System::new(Block::two_state("pump", 1.0, 1.0 - own[0])?.count(2)?, 1.0))?;
    /// let analysis = pair.analyze(AnalysisOptions::new())?;
    /// assert!((analysis.unavailability() / 1e-6 - 1.0).abs() < 1e-9);
    /// assert!((analysis.uncertainty().unwrap().mean() / 1.562e-6 - 1.0).abs() < 0.01);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn uncertain(
        variables: impl IntoIterator<Item = Distribution>,
        make: impl Fn(&[f64]) -> Result<Self> + Send + Sync + 'static,
    ) -> Result<Self> {
        let variables: Vec<Kind<'static>> = variables.into_iter().map(Kind::Continuous).collect();
        let mean = |(place, own): (usize, &Kind<'_>)| {
            own.mean().ok_or_else(|| Error::invalid(format!("variable {} has no mean", place + 1)))
        };
        make(&variables.iter().enumerate().map(mean).collect::<Result<Vec<_>>>()?)?.with_variables(
            variables,
            Arc::new(move |borrower| {
                borrower(&make);
                Ok(())
            }),
        )
    }

    /// This system as the one that `lend` makes at the variables' means.
    pub(crate) fn with_variables(
        mut self,
        variables: Vec<Kind<'static>>,
        lend: Arc<Lender>,
    ) -> Result<Self> {
        count_within("the number of variables", variables.len(), 0, MOST_UNCERTAIN_VARIABLES)?;
        self.uncertain = (!variables.is_empty()).then(|| Uncertain {
            variables: variables.into(),
            lend,
            demand: None,
        });
        Ok(self)
    }

    /// With its warnings. `like` is the solve at the means.
    pub(super) fn uncertainty(
        &self,
        uncertain: &Uncertain,
        like: &Solved,
    ) -> Result<(Uncertainty, Vec<String>)> {
        let mut found = Err(Error::no_solution("the system could not be made again"));
        (uncertain.lend)(&mut |make| {
            found = Sampler { system: self, uncertain, make, like }.run()
        })?;
        found
    }
}
