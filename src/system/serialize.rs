//! The fields of a system's results, as the program's JSON has them.

use serde::Serialize;
use serde::ser::SerializeMap;

use super::{Allocation, Analysis, CutSets, Importance, Mission, Performance, Uncertainty};
use crate::fields::{Fields, List, Named, entries, serialize_by_fields};

#[derive(Serialize)]
struct Terms<V, P> {
    values: V,
    probabilities: P,
}

/// The indices of `found`, and those of its distribution if that is `whole`.
fn indices<M: SerializeMap>(
    found: &Performance,
    whole: Option<&Performance>,
    map: &mut M,
) -> Result<(), M::Error> {
    let terms = whole
        .map(Performance::distribution)
        .map(|ugf| Terms { values: List(ugf.values()), probabilities: List(ugf.probabilities()) });
    entries!(map;
        "availability" => found.availability(),
        "unavailability" => found.unavailability(),
        "expected_performance" => whole.map(Performance::expected_performance),
        "expected_deficit" => found.expected_deficit(),
        "loss_duration" => found.loss_duration(),
        "unserved" => found.unserved(),
        "time" => found.time,
        "distribution" => terms,
    )
}

impl Fields for Performance {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        indices(self, Some(self), map)
    }
}

impl Fields for Analysis {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        indices(&self.found, self.performance(), map)?;
        let named = Named(self.importance().iter().map(|entry| (entry.name(), entry)));
        entries!(map;
            "enclosure" => self.enclosure(),
            "guarantee" => self.guarantee(),
            "top" => self.system.top_event(),
            "cut_sets" => self.cut_sets(),
            "curve" => Some(self.curve()).filter(|curve| !curve.is_empty()),
            "mean_time_to_failure" => self.mean_time_to_failure(),
            "mean_time_to_first_failure" => self.mean_time_to_first_failure(),
            "mission" => self.mission(),
            "uncertainty" => self.uncertainty(),
            "failure_frequency" => self.failure_frequency(),
            "mean_up_time" => self.mean_up_time(),
            "mean_down_time" => self.mean_down_time(),
            "loss_events" => self.loss_events(),
            "capacity_value" => self.capacity_value(),
            "demand_reading" => self.system.demand_reading(),
            "importance" => (!self.importance().is_empty()).then_some(named),
        )
    }
}

impl Fields for Allocation {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let design = self.by_stage().map(|(stage, purchases)| {
            (stage, Named(purchases.into_iter().map(|own| (own.version(), own.count()))))
        });
        entries!(map;
            "cost" => self.cost(),
            "availability" => self.availability(),
            "unavailability" => self.unavailability(),
            "design" => Named(design),
            "optimal" => self.is_optimal(),
            "bound" => self.bound(),
            "time" => self.problem.time(),
            "demand_reading" => self.problem.demand_reading(),
        )
    }
}

impl Fields for Importance {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map;
            "name" => self.name(),
            "birnbaum" => self.birnbaum(),
            "fussell_vesely" => self.fussell_vesely(),
            "achievement_worth" => self.achievement_worth(),
            "reduction_worth" => self.reduction_worth(),
        )
    }
}

/// A whole number for as long as a double holds each.
#[derive(Serialize)]
#[serde(untagged)]
enum Count {
    Exact(u64),
    Rounded(f64),
}

impl Fields for CutSets {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let count = |own: f64| match own <= (1_u64 << f64::MANTISSA_DIGITS) as f64 {
            true => Count::Exact(own as u64),
            false => Count::Rounded(own),
        };
        entries!(map;
            "count" => self.count().map(count),
            "by_order" => self.by_order().map(|all| List(all.iter().copied().map(count))),
            "likeliest" => self.likeliest(),
        )
    }
}

impl Fields for Mission {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map;
            "duration" => self.duration(),
            "mean_availability" => self.mean_availability(),
            "mean_unavailability" => self.mean_unavailability(),
            "loss_duration" => self.loss_duration(),
            "unserved" => self.unserved(),
            "expected_failures" => self.expected_failures(),
            "reliability" => self.reliability(),
            "unreliability" => self.unreliability(),
        )
    }
}

#[derive(Serialize)]
struct Quantile {
    probability: f64,
    value: f64,
}

impl Fields for Uncertainty {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let quantiles =
            self.quantiles().iter().map(|&(probability, value)| Quantile { probability, value });
        entries!(map; "mean" => self.mean(), "quantiles" => List(quantiles))
    }
}

serialize_by_fields! {
    /// Writes the fields of `ugf system --json`.
    Analysis [warnings];
    /// Writes the fields of `ugf allocate --json`.
    Allocation [warnings];
    /// Writes the indices and the distribution among those.
    Performance;
    /// Writes one component's entry in that `importance`.
    Importance;
    /// Writes the fields of its `cut_sets`.
    CutSets;
    /// Writes the fields of that `mission`.
    Mission;
    /// Writes the fields of that `uncertainty`.
    Uncertainty;
}
