//! What folds share. Each result depends only on what it is stored under, so what is held changes no answer.

use std::sync::Arc;

use super::diagram::Diagram;
use super::fold::{Folded, too_entangled};
use crate::cache::{Cache, Print, fingerprint};
use crate::formula::{Custom, Expr};
use crate::{Error, Result};

/// A diagram counts as this share of its size, so that the largest can be held.
const DIAGRAM_SHARE: usize = 8;

#[derive(Default)]
pub(crate) struct Folds {
    pub(super) done: Cache<Folded>,
    pub(super) refused: Cache<Error>,
    diagrams: Arc<Cache<Result<Arc<Diagram>>>>,
}

impl Folds {
    /// An empty memory but for the diagrams, which hold for any probabilities.
    pub(crate) fn with_same_diagrams(&self) -> Self {
        Self { diagrams: self.diagrams.clone(), ..Self::default() }
    }

    fn diagram(
        &self,
        of: Print,
        values: &[Vec<f64>],
        make: &dyn Fn() -> Result<Diagram>,
    ) -> Result<Arc<Diagram>> {
        let bits: Vec<Vec<u64>> =
            values.iter().map(|own| own.iter().map(|value| value.to_bits()).collect()).collect();
        let size = |made: &Result<Arc<Diagram>>| {
            made.as_ref().map_or(0, |diagram| diagram.size() / DIAGRAM_SHARE)
        };
        (*self.diagrams.get_or(fingerprint(&(of, bits)), size, || make().map(Arc::new))).clone()
    }

    pub(super) fn of_formula(&self, expr: &Expr, values: &[Vec<f64>]) -> Result<Arc<Diagram>> {
        self.diagram(fingerprint(expr), values, &|| {
            Diagram::of_formula(expr, values).ok_or_else(too_entangled)
        })
    }

    pub(super) fn of_operator(&self, custom: &Custom, values: &[Vec<f64>]) -> Result<Arc<Diagram>> {
        self.diagram(fingerprint(custom), values, &|| {
            Ok(Diagram::of_layers(custom.operator.layers(values)?, values))
        })
    }
}
