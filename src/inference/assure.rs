//! Design to a confidence bound.

use super::confidence::intervals;
use crate::model::Provenance;
use crate::study::{Design, Index, Target};
use crate::{ConfidenceLevel, Error, Model, Options, Result, text};

/// The value is found to this share of its size. The bound itself is searched for, and has few more digits.
const PRECISION: f64 = 1e-6;

impl Model {
    /// Like [`design`](Self::design), but it is the one-sided lower confidence bound from the data that meets the
    /// target, at the options' [confidence](Options::confidence).
    ///
    /// # Errors
    /// As for `design`, or if no variable comes from data.
    ///
    /// ```
    /// use ugf::inference::{Family, Sample};
    /// use ugf::{Model, Options};
    ///
    /// let strength = Sample::new([412.0, 398.0, 405.0, 431.0, 377.0, 420.0])?.fit(Family::Normal)?;
    /// let model = Model::builder().margin("area * R - 5e4").constant("area", 150.0).variable("R", strength).build()?;
    /// let options = Options::new().confidence(0.9);
    /// let (likely, assured) = (model.design("area", 0.99, &options)?, model.assure("area", 0.99, &options)?);
    /// assert!(assured.value() > likely.value());
    /// assert!((assured.assurance().unwrap().lower() - 0.99).abs() < 1e-4);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn assure(
        &self,
        constant: &str,
        target: impl Into<Target>,
        options: impl Into<Options>,
    ) -> Result<Design> {
        let options = options.into().one_sided(true);
        options.check()?;
        let level: ConfidenceLevel = options.level();
        let bounds = |model: &Self| {
            intervals(model, level, &[1.0])?.pop().ok_or_else(|| {
                Error::not_applicable("no variable comes from counted data, so there is no confidence bound to assure")
            })
        };
        let index = |model: &Self| Ok(Index { value: -bounds(model)?.worst.score(), noise: 0.0 });
        let counted = self.used().filter_map(|index| match self.variables[index].provenance {
            Some(Provenance::Specimens(count)) => Some(count),
            _ => None,
        });
        let (target, fewest) = (target.into(), counted.min());
        // Even if every one of n specimens passes, the bound is only the n-th root of the tail.
        if let Some(count) = fewest {
            let best = -(level.small_tail()?.ln() / count as f64).exp_m1();
            if best >= target.failure_probability() && target.failure_probability() > 0.0 {
                return Err(Error::no_solution(format!(
                    "{count} specimens can assure no failure probability under {} by themselves; test more, or fit a distribution to them",
                    text::rounded(best, 3)
                )));
            }
        }
        let mut design = self.design_by(constant, target, &options, &index, PRECISION)?;
        design.assurance = Some(bounds(design.model())?);
        Ok(design)
    }
}
