//! A dependence as it was understood.

use serde::Serialize;
use serde::ser::SerializeMap;

use super::entry::{Copula, Measure};
use super::factor::Matrix;
use crate::fields::{Fields, entries, serialize_by_fields};

/// One [`Dependence`](crate::Dependence) of a built model, with its copula's own parameters.
#[derive(Clone, Debug)]
pub struct Coupling {
    pub(super) variables: Vec<String>,
    /// Their places in the model.
    pub(crate) indices: Vec<usize>,
    pub(super) copula: Copula,
    pub(super) measure: Measure,
    pub(super) given: Matrix,
    pub(super) parameter: Parameter,
}

#[derive(Clone, Debug)]
pub(super) enum Parameter {
    Normal(Matrix),
    /// It is infinite where one variable settles the other.
    Theta(f64),
}

impl Coupling {
    /// The variables, in the order they were given.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The copula.
    pub fn copula(&self) -> Copula {
        self.copula
    }

    /// For a Gaussian copula, the correlation of the normal scores of two [variables](Self::variables), by their places.
    pub fn normal_correlation(&self, one: usize, other: usize) -> Option<f64> {
        let Parameter::Normal(matrix) = &self.parameter else { return None };
        matrix.rows.get(one)?.get(other).copied()
    }

    /// For another copula, its θ.
    pub fn theta(&self) -> Option<f64> {
        if let Parameter::Theta(theta) = self.parameter { Some(theta) } else { None }
    }

    /// The key of the coefficient that was given, and its value for a pair.
    #[cfg(feature = "report")]
    pub(crate) fn given(&self, one: usize, other: usize) -> (&'static str, f64) {
        (self.measure.key(), self.given.rows[one][other])
    }

    /// Whether every pair has the same coefficients.
    #[cfg(feature = "report")]
    pub(crate) fn is_uniform(&self) -> bool {
        self.given.common().is_some()
            && !matches!(&self.parameter, Parameter::Normal(matrix) if matrix.common().is_none())
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Shown<'a> {
    Common(f64),
    Matrix(&'a [Vec<f64>]),
}

fn shown(matrix: &Matrix) -> Shown<'_> {
    matrix.common().map_or(Shown::Matrix(&matrix.rows), Shown::Common)
}

impl Fields for Coupling {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        let normal = if let Parameter::Normal(matrix) = &self.parameter {
            Some(shown(matrix))
        } else {
            None
        };
        entries!(map;
            "variables" => self.variables,
            "copula" => self.copula.to_string(),
            "measure" => self.measure.key(),
            "coefficient" => shown(&self.given),
            "normal_correlation" => normal,
            "theta" => self.theta(),
        )
    }
}

serialize_by_fields! {
    /// Writes one entry of the JSON field `dependence`.
    Coupling;
}
