//! The fields of each study, as the program's JSON has them.

use serde::Serialize;
use serde::ser::SerializeMap;

use super::{Binding, Comparison, Design, Influence, Optimum, Score, Sensitivity, Sweep};
use crate::fields::{Fields, List, Named, entries, serialize_by_fields};
use crate::{Confidence, Guarantee, Method, Solution};

#[derive(Serialize)]
struct Point<'a> {
    value: f64,
    #[serde(flatten)]
    solution: &'a Solution,
}

impl Fields for Sweep {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let points =
            self.points().iter().map(|(value, solution)| Point { value: *value, solution });
        entries!(map; "constant" => self.constant(), "points" => List(points))
    }
}

impl Design {
    /// With bounds from `data`, unless it was assured.
    pub(crate) fn fields_beside<M: SerializeMap>(
        &self,
        data: Option<Confidence>,
        map: &mut M,
    ) -> Result<(), M::Error> {
        self.solution().fields_beside(self.assurance().or(data), map)?;
        entries!(map; "constant" => self.constant(), "value" => self.value())
    }

    fn warnings(&self) -> &[String] {
        self.solution().warnings()
    }
}

impl Fields for Design {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        self.fields_beside(None, map)
    }
}

impl Fields for Influence {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map; "value" => self.value(), "derivative" => self.derivative(), "elasticity" => self.elasticity())
    }
}

#[derive(Serialize)]
struct Mode {
    failure_probability: f64,
    reliability_index: f64,
    guarantee: Option<Guarantee>,
}

fn modes(modes: &[(String, Solution)]) -> impl Serialize {
    Named(modes.iter().map(|(name, solution)| {
        let (failure_probability, reliability_index) =
            (solution.failure_probability(), solution.reliability_index());
        (name, Mode { failure_probability, reliability_index, guarantee: solution.guarantee() })
    }))
}

fn by_name(influences: &[Influence]) -> impl Serialize {
    Named(influences.iter().map(|own| (own.name(), own)))
}

impl Fields for Sensitivity {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        self.solution().fields(map)?;
        let all = self.influences();
        let (constants, parameters) =
            all.split_at(all.partition_point(|own| own.variable().is_none()));
        let variables: Vec<_> = parameters.chunk_by(|a, b| a.variable() == b.variable()).collect();
        entries!(map;
            "constants" => by_name(constants),
            "parameters" => Named(variables.iter().map(|own| (own[0].variable().unwrap_or_default(), by_name(own)))),
            "modes" => modes(self.modes()),
        )
    }
}

#[derive(Serialize)]
struct Limit<'a> {
    name: &'a str,
    limit: &'static str,
}

impl Fields for Optimum {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        self.solution().fields_beside(self.confidence(), map)?;
        let binding = self.binding().iter().map(|binding| match binding {
            Binding::Target => Limit { name: "failure_probability", limit: "target" },
            Binding::Mode(name) => Limit { name, limit: "target" },
            Binding::Lower(name) => Limit { name, limit: "lower" },
            Binding::Upper(name) => Limit { name, limit: "upper" },
        });
        entries!(map;
            "values" => Named(self.values().collect::<Vec<_>>().into_iter()),
            "objective" => self.objective(),
            "binding" => List(binding),
            "modes" => modes(self.modes()),
            "note" => Self::NOTE,
        )
    }
}

fn points(method: Method) -> Option<usize> {
    if let Method::Discretize(how) = method { Some(how.points()) } else { None }
}

impl Fields for Score {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map;
            "method" => self.method().to_string(),
            "points" => points(self.method()),
            "mean_deviation" => self.mean_deviation(),
            "mean_absolute_deviation" => self.mean_absolute_deviation(),
            "largest_deviation" => self.largest_deviation(),
            "correlation" => self.correlation(),
            "seconds" => self.time().as_secs_f64(),
        )
    }
}

#[derive(Serialize)]
struct Skipped<'a> {
    method: String,
    points: Option<usize>,
    reason: &'a str,
}

impl Fields for Comparison {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let skipped = self.skipped().iter().map(|(method, error)| Skipped {
            method: method.to_string(),
            points: points(*method),
            reason: error.message(),
        });
        entries!(map; "reference" => self.reference(), "scores" => self.scores(), "skipped" => List(skipped))
    }
}

#[derive(serde::Serialize)]
struct Quantile {
    probability: f64,
    value: f64,
}

impl Fields for super::ResultDistribution {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        entries!(map;
            "mean" => self.mean(),
            "sd" => self.sd(),
            "quantiles" => List(self.quantiles().iter().map(|&(probability, value)| Quantile { probability, value })),
            "below" => self.below(),
            "above" => self.above(),
            "cpk" => self.cpk(),
            "undefined_probability" => self.undefined_probability(),
        )
    }
}

serialize_by_fields! {
    /// Writes the fields of `ugf distribution --json`.
    super::ResultDistribution [warnings];
    /// Writes the fields of `ugf sweep --json`.
    Sweep [warnings];
    /// Writes the fields of `ugf design --json`. Its `confidence` is the [assurance](Self::assurance), or else a
    /// sampling method's interval.
    Design [warnings];
    /// Writes the fields of `ugf design --minimize --json`.
    Optimum [warnings];
    /// Writes the fields of `ugf sensitivity --json`.
    Sensitivity [warnings];
    /// Writes `{ value, derivative, elasticity }`.
    Influence;
    /// Writes the fields of `ugf compare --json`.
    Comparison [warnings];
    /// Writes one of that command's `scores`.
    Score;
}
