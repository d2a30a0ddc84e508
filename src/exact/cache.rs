//! Memoization for folds. Each result depends only on what it is stored under, so what is held changes no answer.

use std::hash::Hash;
use std::sync::Arc;

use super::diagram::Diagram;
use super::fold::Folded;
use crate::cache::{Cache, Fingerprint, fingerprint};
use crate::formula::{Custom, Expr};
use crate::{Error, Result};

/// A diagram counts as this share of its size, so that the largest can be held.
const DIAGRAM_SHARE: usize = 8;

#[derive(Default)]
pub(crate) struct FoldCache {
    pub(super) done: Cache<Folded>,
    pub(super) refused: Cache<Error>,
    diagrams: Arc<Cache<Result<Arc<Diagram>>>>,
}

fn key(of: &impl Hash, values: &[Vec<f64>]) -> Fingerprint {
    let bits: Vec<Vec<u64>> =
        values.iter().map(|own| own.iter().map(|value| value.to_bits()).collect()).collect();
    fingerprint(&(of, bits))
}

impl FoldCache {
    /// An empty cache but for the diagrams, which hold for any probabilities.
    pub(crate) fn with_same_diagrams(&self) -> Self {
        Self { diagrams: self.diagrams.clone(), ..Self::default() }
    }

    fn diagram(
        &self,
        key: Fingerprint,
        make: &dyn Fn() -> Result<Diagram>,
    ) -> Result<Arc<Diagram>> {
        let size = |made: &Result<Arc<Diagram>>| {
            made.as_ref().map_or(0, |diagram| diagram.size() / DIAGRAM_SHARE)
        };
        (*self.diagrams.get_or(key, size, || make().map(Arc::new))).clone()
    }

    pub(super) fn of_formula(
        &self,
        expr: &Expr,
        values: &[Vec<f64>],
        is_thorough: bool,
    ) -> Result<Arc<Diagram>> {
        // A thorough attempt begins as a brief one, so it would come to the same diagram.
        let brief = key(&(expr, false), values);
        if let Some(Ok(diagram)) = self.diagrams.get(brief).as_deref() {
            return Ok(diagram.clone());
        }
        self.diagram(key(&(expr, is_thorough), values), &|| {
            Diagram::of_any_formula(expr, values, is_thorough)
        })
    }

    pub(super) fn of_operator(&self, custom: &Custom, values: &[Vec<f64>]) -> Result<Arc<Diagram>> {
        self.diagram(key(custom, values), &|| match custom.operator.formula() {
            Some(expr) => Diagram::of_any_formula(expr, values, true),
            None => Ok(Diagram::of_layers(custom.operator.layers(values)?, values)),
        })
    }
}
