//! The extreme of repeats of any variable, with the record of its data carried along.

use std::sync::Arc;

use super::{Classes, Condition, Likelihood, MarginalLaw, Provenance, Variable};
use crate::distribution::{Counts, Repeats};
use crate::{Result, Ugf, text};

impl Variable {
    /// The largest of `count` independent repeats. See [`Distribution::largest_of`](crate::Distribution::largest_of).
    ///
    /// A fit keeps its [confidence bounds](crate::Model::confidence). Raw values have none once they are repeated.
    ///
    /// # Errors
    /// Unless `count` is positive.
    ///
    /// ```
    /// let die = ugf::Variable::from(ugf::Ugf::from_samples([1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?);
    /// assert!((die.largest_of(2.0)?.mean().unwrap() - 161.0 / 36.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn largest_of(&self, count: f64) -> Result<Self> {
        self.repeated(Repeats::new(true, count)?)
    }

    /// The smallest of `count` independent repeats.
    ///
    /// # Errors
    /// Unless `count` is positive.
    pub fn smallest_of(&self, count: f64) -> Result<Self> {
        self.repeated(Repeats::new(false, count)?)
    }

    /// Repeats whose count is a formula of the model's names.
    pub(crate) fn repeated_when_built(mut self, is_largest: bool, count: &str) -> Self {
        self.pending_repeats.push((is_largest, count.into()));
        self
    }

    pub(crate) fn repeated(&self, repeats: Repeats) -> Result<Self> {
        let Some(value) = self.value.as_ref().filter(|_| self.varying.is_none()) else {
            return Ok(self
                .as_given()
                .clone()
                .repeated_when_built(repeats.is_largest, &text::exact(repeats.count)));
        };
        if repeats.count == 1.0 {
            return Ok(self.clone());
        }
        let mut repeated = self.resolved(match &value.law {
            MarginalLaw::Continuous(distribution) => distribution.repeated(repeats)?.into(),
            MarginalLaw::Discrete(ugf) => {
                ugf.check_whole()?;
                let (support, omits_terms) =
                    ((value.support.lo, value.support.hi), value.omits_terms);
                Self::new(Counts { ugf: Ugf::clone(ugf), support, omits_terms }.repeated(repeats)?)
            }
        });
        repeated.provenance = self.provenance.clone().map(|provenance| match provenance {
            Provenance::Fitted(fit) => Provenance::Fitted(Arc::new(RepeatedFit { fit, repeats })),
            Provenance::Specimens(count) => Provenance::Repeated(count),
            other => other,
        });
        if let Some(classes) = &self.classes {
            let midpoints = Counts::of(&classes.midpoints).repeated(repeats)?.ugf;
            let weights = repeats.of_masses(&classes.weights);
            repeated =
                repeated.with_classes(Classes { edges: classes.edges.clone(), weights, midpoints });
        }
        let what = format!("{} = {}", repeats.key(), text::exact(repeats.count));
        Ok(match self.note() {
            Some(note) => repeated.with_note(format!("{note}; then {what}")),
            None => repeated,
        })
    }
}

/// The likelihood is that of the fit, and each of its distributions is repeated.
struct RepeatedFit {
    fit: Arc<dyn Likelihood>,
    repeats: Repeats,
}

impl Likelihood for RepeatedFit {
    fn parameters(&self) -> usize {
        self.fit.parameters()
    }

    fn failures(&self) -> usize {
        self.fit.failures()
    }

    fn specimens(&self) -> usize {
        self.fit.specimens()
    }

    fn deviance(&self, shift: &[f64]) -> f64 {
        self.fit.deviance(shift)
    }

    fn terms(&self) -> usize {
        self.fit.terms()
    }

    /// A text takes the place of the one that the model was given, whose repeats are applied again.
    fn root_correction(
        &self,
        shift: &[f64],
        direction: &[f64],
        limit: f64,
        tail: f64,
    ) -> Option<f64> {
        self.fit.root_correction(shift, direction, limit, tail)
    }

    fn variable(&self, shift: &[f64]) -> Result<Variable> {
        let one = self.fit.variable(shift)?;
        if one.value.is_some() { one.repeated(self.repeats) } else { Ok(one) }
    }

    fn conditions(&self) -> Option<Vec<Condition<'_>>> {
        self.fit.conditions()
    }

    fn warnings(&self) -> Vec<String> {
        self.fit.warnings()
    }
}
