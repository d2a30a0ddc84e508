//! The fields of assessments and fits, as the program's JSON has them.

use serde::Serialize;
use serde::ser::SerializeMap;

use super::{Assessment, Estimate, Estimates, Estimator, Fit, Ranking};
use crate::Reading;
use crate::fields::{Ends, Fields, List, Named, entries, serialize_by_fields};
use crate::solver::Sourced;

#[derive(Serialize)]
struct Described<'a> {
    mean: Option<f64>,
    sd: Option<f64>,
    importance_factor: Option<f64>,
    design_point: Option<f64>,
    specimens: Option<usize>,
    note: Option<&'a str>,
    reading: Option<&'a Reading>,
}

#[derive(Serialize)]
struct Outlook {
    multiple: u32,
    confidence: Sourced,
}

impl Fields for Assessment {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let (model, solution) = (self.model(), self.solution());
        let variables = model.variables.iter().enumerate().map(|(index, variable)| Described {
            mean: variable.mean(),
            sd: variable.sd(),
            importance_factor: self.importance_factors().map(|shares| shares[index]),
            design_point: solution.design_point().map(|point| point[index]),
            specimens: variable.specimens(),
            note: variable.note(),
            reading: variable.reading(),
        });
        let outlook = self
            .outlook()
            .map(|(multiple, bounds)| Outlook { multiple, confidence: Sourced::data(bounds) });
        solution.fields_beside(self.confidence(), map)?;
        entries!(map; "outlook" => outlook.collect::<Vec<_>>(), "variables" => Named(model.names.iter().zip(variables)), "dependence" => model.dependence())
    }
}

impl Fields for Fit {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let names = self.parameters().iter().map(|parameter| parameter.0);
        entries!(map;
            "family" => self.family().to_string(),
            "parameters" => Named(self.parameters().iter().copied()),
            "standard_errors" => self.standard_errors().map(|errors| Named(names.zip(errors))),
            "log_likelihood" => self.log_likelihood(),
            "aicc" => self.aicc(),
            "anderson_darling" => self.anderson_darling(),
            "estimator" => self.estimator().to_string(),
        )
    }
}

impl Fields for Estimate {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map; "value" => self.value(), "lower" => self.lower(), "upper" => self.upper())
    }
}

#[derive(Serialize)]
struct Quantile<'a> {
    probability: f64,
    #[serde(flatten)]
    estimate: &'a Estimate,
}

#[derive(Serialize)]
struct Level {
    level: f64,
    one_sided: bool,
}

impl Estimates {
    /// What stands for a fit's fields where nothing failed.
    fn fields_without_a_fit<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map;
            "family" => self.family().to_string(),
            "parameters" => Named(self.parameters().iter().map(|(name, estimate)| (name, estimate.value()))),
            "standard_errors" => (),
            "log_likelihood" => (),
            "aicc" => (),
            "anderson_darling" => (),
            "estimator" => Estimator::Mle.to_string(),
        )
    }
}

/// The bounds on some parameters, some quantiles, and the level of them all.
pub(super) fn bounded_fields<M: SerializeMap>(
    parameters: &[(&str, Estimate)],
    quantiles: &[(f64, Estimate)],
    level: crate::ConfidenceLevel,
    map: &mut M,
) -> Result<(), M::Error> {
    let bounds = parameters
        .iter()
        .map(|(name, own)| (name, Ends { lower: own.lower(), upper: own.upper() }));
    let quantiles = quantiles
        .iter()
        .map(|(probability, estimate)| Quantile { probability: *probability, estimate });
    entries!(map;
        "parameter_bounds" => Named(bounds),
        "quantiles" => List(quantiles),
        "confidence" => Level { level: level.value(), one_sided: level.is_one_sided() },
    )
}

impl Fields for Estimates {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        match self.fit() {
            Some(fit) => fit.fields(map)?,
            None => self.fields_without_a_fit(map)?,
        }
        bounded_fields(self.parameters(), self.quantiles(), self.level(), map)?;
        entries!(map;
            "specimens" => self.specimens,
            "failures" => self.fit().map_or(0, |fit| fit.sample().failures()),
        )
    }
}

impl Fields for Ranking {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        self.fits()[0].fields(map)?;
        entries!(map; "fits" => self.fits())
    }
}

serialize_by_fields! {
    /// Writes the fields of `ugf solve --json`.
    Assessment [warnings];
    /// Writes one of the `fits` of `ugf fit --json`.
    Fit [warnings];
    /// Writes `{ value, lower, upper }`.
    Estimate;
    /// Writes the fields of `ugf fit --json`, but for those about the file and the other families.
    Estimates [warnings];
    /// Writes the best fit's fields, and `fits`.
    Ranking;
}
