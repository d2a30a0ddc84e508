//! A regression's fields, as the program's JSON has them.

use serde::ser::SerializeMap;

use super::{Effect, Regression, Relation};
use crate::fields::{Fields, List, Named, entries, serialize_by_fields};
use crate::inference::Estimator;
use crate::inference::serialize::bounded_fields;

impl Fields for Effect {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map; "term" => self.term(), "standard_error" => self.standard_error())?;
        self.estimate().fields(map)
    }
}

/// One of the families that were fitted.
#[derive(serde::Serialize)]
struct Ranked {
    family: String,
    intercept: f64,
    log_likelihood: f64,
    aicc: Option<f64>,
}

impl Ranked {
    fn of(relation: &Relation) -> Self {
        let (intercept, log_likelihood) = (relation.intercept(), relation.log_likelihood());
        Self {
            family: relation.family().to_string(),
            intercept,
            log_likelihood,
            aicc: relation.aicc(),
        }
    }
}

impl Fields for Regression {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let (data, parameters) = (&self.relation().data, self.parameters().iter());
        entries!(map;
            "family" => self.family().to_string(),
            "intercept" => self.intercept(),
            "coefficients" => self.coefficients(),
            "at" => self.at.as_ref().map(|values| Named(data.terms.columns.iter().zip(values))),
            "parameters" => Named(parameters.clone().map(|(name, own)| (name, own.value()))),
            "standard_errors" => Named(parameters.map(|own| own.0).zip(&self.standard_errors)),
            "log_likelihood" => self.log_likelihood(),
            "aicc" => self.relation().aicc(),
            "anderson_darling" => (),
            "estimator" => Estimator::Mle.to_string(),
        )?;
        bounded_fields(self.parameters(), self.quantiles(), self.level, map)?;
        entries!(map;
            "specimens" => data.specimens,
            "failures" => data.failures,
            "fits" => List(self.ranked.iter().map(|own| Ranked::of(own))),
        )
    }
}

serialize_by_fields! {
    /// Writes `{ term, value, standard_error, lower, upper }`.
    Effect;
    /// Writes the fields of `ugf fit --against … --json`, but for those about the file.
    Regression [warnings];
}
