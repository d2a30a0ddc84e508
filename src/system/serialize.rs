//! The fields of a system's results, as the program's JSON has them.

use serde::Serialize;
use serde::ser::SerializeMap;

use super::{Importance, Performance};
use crate::fields::{Fields, List, entries, serialize_by_fields};

#[derive(Serialize)]
struct Terms<V, P> {
    values: V,
    probabilities: P,
}

impl Fields for Performance {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let ugf = self.distribution();
        entries!(map;
            "availability" => self.availability(),
            "unavailability" => self.unavailability(),
            "expected_performance" => self.expected_performance(),
            "expected_deficit" => self.expected_deficit(),
            "loss_duration" => self.loss_duration(),
            "unserved" => self.unserved(),
            "time" => self.time,
            "distribution" => Terms { values: List(ugf.values()), probabilities: List(ugf.probabilities()) },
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

serialize_by_fields! {
    /// Writes the fields of `ugf system --json`, but for `importance` and those about the file.
    Performance;
    /// Writes one component's entry in that `importance`.
    Importance;
}
