//! The value of a constant that meets a target reliability.

use std::str::FromStr;

use crate::error::fraction;
use crate::model::Model;
use crate::numeric::{Chance, roots, sort_by_number};
use crate::solver::{Confidence, Memory, Options, Solution};
use crate::{Error, Result, text};

/// A reliability to design for. A plain `f64` converts into it.
///
/// It is read as a decimal, so 0.999999999999 leaves exactly 10⁻¹². A target can also be given by its
/// [failure probability](Self::from_failure_probability), or parsed from text: `0.999`, `1-1e-20`, `99.9%`,
/// `pf=1e-6` or `beta=3.8`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target(pub(crate) Chance);

impl Target {
    /// The target that leaves this failure probability.
    pub fn from_failure_probability(p: f64) -> Self {
        Self(Chance::small(p))
    }

    /// The reliability to reach.
    pub fn reliability(&self) -> f64 {
        self.0.no
    }

    /// What that leaves for failure.
    pub fn failure_probability(&self) -> f64 {
        self.0.yes
    }
}

impl From<f64> for Target {
    /// Reads `reliability` as the shortest decimal that gives it.
    fn from(reliability: f64) -> Self {
        Self(Chance::from_decimal(reliability).not())
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let typed = typed.replace(' ', "");
        let unreadable = |_| {
            Error::syntax(format!(
                "`{}` is not a reliability such as 0.999, 1-1e-9, 99.9%, pf=1e-6 or beta=3.8",
                text::shorten(&typed)
            ))
        };
        let lower = typed.to_lowercase();
        let after =
            |prefixes: [&str; 2]| prefixes.iter().find_map(|prefix| lower.strip_prefix(prefix));
        if let Some(gap) = after(["1-", "pf="]) {
            return as_share(gap).parse().map(Self::from_failure_probability).map_err(unreadable);
        }
        if let Some(index) = after(["beta=", "β="]) {
            return index
                .parse()
                .map(|index: f64| Self(Chance::from_score(-index)))
                .map_err(unreadable);
        }
        let share = as_share(&lower);
        Ok(Self(Chance::from_digits(&share, share.parse().map_err(unreadable)?).not()))
    }
}

/// A percentage with its point moved, which keeps every digit. Other text stays as it is.
fn as_share(typed: &str) -> String {
    let Some(percent) = typed.strip_suffix('%') else { return typed.to_owned() };
    let (whole, fraction) = percent.split_once('.').unwrap_or((percent, ""));
    if (1..=2).contains(&whole.len()) && !percent.contains(['e', '-', '+']) {
        format!("0.{whole:0>2}{fraction}")
    } else {
        percent
            .parse()
            .map_or_else(|_| typed.to_owned(), |percent: f64| (percent / 100.0).to_string())
    }
}

/// A constant's value that meets a target.
#[derive(Clone, Debug)]
pub struct Design {
    constant: String,
    value: f64,
    target: Chance,
    model: Model,
    solution: Solution,
    pub(crate) assurance: Option<Confidence>,
}

impl Design {
    /// The constant's name.
    pub fn constant(&self) -> &str {
        &self.constant
    }

    /// The value found.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// What was asked for.
    pub fn target(&self) -> Target {
        Target(self.target)
    }

    /// The model with that value.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The solution with that value.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// From [`Model::assure`], the one-sided bounds of which the lower meets the target.
    pub fn assurance(&self) -> Option<Confidence> {
        self.assurance
    }
}

/// A value of the constant, and how far its reliability index is above the target's.
type Trial = (f64, f64);

impl Model {
    /// Finds the value of a constant at which the reliability meets `target`, searching outwards from its
    /// present value. If the reliability jumps over the target, the value is just on the side that meets it.
    ///
    /// # Errors
    /// If there is no such constant, the target is not between 0 and 1, or no value is found that gives it.
    ///
    /// ```
    /// use ugf::{Method, Model};
    ///
    /// let model = Model::builder().margin("S - L").constant("S", 1.0).variable("L", "exponential(mean = 1)").build()?;
    /// let design = model.design("S", 1.0 - 1e-12, Method::Auto)?;
    /// assert!((design.value() - 12.0 * 10_f64.ln()).abs() < 1e-7);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn design(
        &self,
        constant: &str,
        target: impl Into<Target>,
        options: impl Into<Options>,
    ) -> Result<Design> {
        // The value is found to this share of its size, which is past the digits of any estimate.
        const PRECISION: f64 = 1e-10;
        let (options, memory) = (options.into(), Memory::default());
        let index =
            |model: &Self| Ok(model.solve_reusing(&options.quiet(), &memory)?.reliability_index());
        self.design_by(constant, target.into(), &options, &index, PRECISION)
    }

    /// Finds the value at which some reliability `index` of the model meets the target.
    pub(crate) fn design_by(
        &self,
        constant: &str,
        Target(target): Target,
        options: &Options,
        index: &dyn Fn(&Self) -> Result<f64>,
        precision: f64,
    ) -> Result<Design> {
        let start = self.constant(constant)?;
        if !(target.yes > 0.0 && target.no > 0.0) {
            fraction("the target", target.no)?;
        }
        let excess = |value: f64| {
            Ok(index(&self.with_constant(constant, value)?)?.clamp(-50.0, 50.0) + target.score())
        };
        let [one, other] = bracket(excess, start)?.map_err(|(value, closest)| {
            let nearest = Chance::from_score(target.score() - closest);
            let state = if closest < 0.0 { "reaches the target" } else { "lowers the reliability to the target" };
            Error::no_solution(format!(
                "no value of {constant} {state}: the nearest is a failure probability of {} at {constant} = {}",
                text::rounded(nearest.yes, 4),
                text::rounded(value, 6)
            ))
        })?;

        // The answer is the last trial that met the target, not the root finder's own, which may fall short.
        let ([mut met, mut missed], mut failure) =
            (if one.1 > 0.0 { [one, other] } else { [other, one] }, None);
        // A root that is tiny beside its bracket takes several rounds to get digits of its own.
        for _ in 0..8 {
            let (size, ends) = (met.0.abs().max(missed.0.abs()), (met, missed));
            if (met.0 - missed.0).abs() <= precision * size {
                break;
            }
            let watched = |value: f64| {
                let excess = excess(value).unwrap_or_else(|error: Error| {
                    failure = Some(error);
                    -1.0
                });
                *(if excess > 0.0 { &mut met } else { &mut missed }) = (value, excess);
                excess
            };
            roots::between(watched, ends.0, ends.1, precision / 10.0 * size);
        }
        failure.map_or(Ok(()), Err)?;
        let model = self.with_constant(constant, met.0)?;
        let mut solution = model.solve_with(options)?;
        if target.no < 0.5 {
            solution.warnings.push("the target is a reliability, and below a half; for a failure probability p, give pf=p".into());
        }
        if met.1 > 0.01 {
            solution.warnings.push("the reliability jumps over the target at this value, which is just on the safe side".into());
        }
        Ok(Design {
            constant: constant.to_owned(),
            value: met.0,
            target,
            model,
            solution,
            assurance: None,
        })
    }
}

/// Two trials on either side of the target, or else the nearest one.
///
/// The search first keeps the constant's sign, since most are sizes, going in growing ratios up and down.
fn bracket(excess: impl Fn(f64) -> Result<f64>, start: f64) -> Result<Result<[Trial; 2], Trial>> {
    let first = (start, excess(start)?);
    let straddle = |a: Trial, b: Trial| (a.1 > 0.0) != (b.1 > 0.0);
    const RATIOS: [f64; 16] =
        [1.02, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 1e3, 1e4, 1e6, 1e9, 1e12, 1e15];
    let paths: [fn(f64, f64) -> f64; 3] = if start == 0.0 {
        [|_, ratio| ratio - 1.0, |_, ratio| 1.0 - ratio, |_, _| 0.0]
    } else {
        [
            |start, ratio| start * ratio,
            |start, ratio| start / ratio,
            |start, ratio| start * (1.0 - ratio),
        ]
    };
    let mut trials = vec![first];
    for group in [&paths[..2], &paths[2..]] {
        let mut fronts = vec![Some(first); group.len()];
        for ratio in RATIOS {
            for (path, front) in group.iter().zip(&mut fronts) {
                let Some(mut last) = *front else { continue };
                let mut next = path(start, ratio);
                // Where the model stops being valid, close in on that edge and go no further.
                let mut invalid = None;
                for _ in 0..30 {
                    match excess(next) {
                        Ok(excess) if straddle(last, (next, excess)) => {
                            return Ok(Ok([last, (next, excess)]));
                        }
                        Ok(excess) => last = (next, excess),
                        Err(_) => invalid = Some(next),
                    }
                    let Some(invalid) = invalid else { break };
                    next = last.0.midpoint(invalid);
                }
                trials.push(last);
                *front = invalid.is_none().then_some(last);
            }
        }
    }
    // The steps may have passed over a narrow peak: climb the best trial by golden sections.
    sort_by_number(&mut trials, |trial| trial.0);
    trials.dedup_by_key(|trial| trial.0);
    let at = (0..trials.len())
        .min_by(|&i, &j| trials[i].1.abs().total_cmp(&trials[j].1.abs()))
        .unwrap_or(0);
    let side = if first.1 > 0.0 { -1.0 } else { 1.0 };
    let (lo, hi) = (trials[at.saturating_sub(1)].0, trials[(at + 1).min(trials.len() - 1)].0);
    let mut search = roots::Peak { lo, best: (trials[at].0, side * trials[at].1), hi };
    for _ in 0..20 {
        let Ok(trial) = excess(search.next()).map(|excess| (search.next(), excess)) else { break };
        if straddle(first, trial) {
            return Ok(Ok([(search.best.0, side * search.best.1), trial]));
        }
        search.update((trial.0, side * trial.1));
    }
    Ok(Err((search.best.0, side * search.best.1)))
}
