//! A solution's fields, as the program's JSON has them.

use serde::Serialize;
use serde::ser::SerializeMap;

use super::{Confidence, Solution};
use crate::fields::{Ends, Fields, entries, serialize_by_fields};

impl Fields for Confidence {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let (lower, upper) = self.failure_probability();
        entries!(map;
            "level" => self.level(),
            "one_sided" => self.is_one_sided(),
            "lower" => self.lower(),
            "upper" => self.upper(),
            "failure_probability" => Ends { lower, upper },
        )
    }
}

/// Confidence bounds, with what they allow for.
#[derive(Serialize)]
pub(crate) struct Sourced {
    #[serde(flatten)]
    bounds: Confidence,
    source: &'static str,
}

impl Sourced {
    pub(crate) fn data(bounds: Confidence) -> Self {
        Self { bounds, source: "data" }
    }
}

impl Solution {
    /// Bounds from `data` take the place of a sampling method's interval.
    pub(crate) fn fields_beside<M: SerializeMap>(
        &self,
        data: Option<Confidence>,
        map: &mut M,
    ) -> Result<(), M::Error> {
        let sampled = self.sampling_interval.map(|bounds| Sourced { bounds, source: "sampling" });
        entries!(map;
            "reliability" => self.reliability(),
            "failure_probability" => self.failure_probability(),
            "reliability_index" => self.reliability_index(),
            "method" => self.method.to_string(),
            "guarantee" => self.guarantee,
            "enclosure" => self.enclosure,
            "class_bounds" => self.class_bounds,
            "confidence" => data.map(Sourced::data).or(sampled),
            "relative_error" => self.relative_error,
            "undefined_probability" => self.undefined,
            "evidence_probability" => self.evidence_probability,
            "hazard" => self.hazard,
            "calls" => self.calls,
        )
    }
}

impl Fields for Solution {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        self.fields_beside(None, map)
    }
}

serialize_by_fields! {
    /// Writes `{ level, one_sided, lower, upper, failure_probability { lower, upper } }`.
    Confidence;
    /// Writes the fields that `ugf solve`, `design` and `sweep` share, and `warnings`.
    Solution [warnings];
}
