//! A report's results, with the fields of its command's JSON.

use std::sync::Arc;

use serde::ser::SerializeMap;

use super::Report;
use crate::fields::{Fields, List, entries, serialize_by_fields};
use crate::inference::{Assessment, Estimates, Fit, Regression};
use crate::study::{Comparison, Design, Optimum, ResultDistribution, Sensitivity, Sweep};
use crate::system::{Allocation, Analysis};
use crate::{Confidence, Ugf};

/// What a report is of.
pub(super) enum Subject<'a> {
    Assessment(&'a Assessment),
    Sweep(&'a Sweep),
    Distribution(&'a ResultDistribution),
    Design(&'a Design, Option<Confidence>),
    Optimum(&'a Optimum),
    Sensitivity(&'a Sensitivity),
    Comparison(&'a Comparison),
    /// The bounds, if they could be found, and every family that was fitted.
    Fits(Option<Box<Estimates>>, Vec<Fit>),
    Regression(&'a Regression),
    /// With the name of the method that made it.
    Terms(&'a Ugf, String),
    System(Arc<Analysis>),
    Allocation(&'a Allocation),
}

impl Fields for Report<'_> {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let (note, reading) = (&self.note, &self.reading);
        match &self.subject {
            Subject::Assessment(assessment) => assessment.fields(map),
            Subject::Distribution(distribution) => distribution.fields(map),
            Subject::Sweep(sweep) => sweep.fields(map),
            Subject::Design(design, confidence) => design.fields_beside(*confidence, map),
            Subject::Sensitivity(sensitivity) => sensitivity.fields(map),
            Subject::Optimum(optimum) => optimum.fields(map),
            Subject::Comparison(comparison) => comparison.fields(map),
            Subject::Fits(estimates, fits) => {
                match estimates {
                    Some(estimates) => estimates.fields(map)?,
                    None => fits.iter().take(1).try_for_each(|best| best.fields(map))?,
                }
                entries!(map; "note" => note, "reading" => reading, "fits" => fits)
            }
            Subject::Regression(regression) => {
                regression.fields(map)?;
                entries!(map; "note" => note, "reading" => reading)
            }
            Subject::Terms(ugf, method) => entries!(map;
                "values" => List(ugf.values()),
                "probabilities" => List(ugf.probabilities()),
                "mean" => ugf.mean(),
                "variance" => ugf.variance(),
                "method" => method,
                "note" => note,
                "reading" => reading,
            ),
            Subject::Allocation(allocation) => allocation.fields(map),
            Subject::System(analysis) => analysis.fields(map),
        }
    }
}

serialize_by_fields! {
    /// Writes all that the matching command prints with `--json`. Unlike the summary's wording, these fields stay.
    Report<'_> [warnings];
}
