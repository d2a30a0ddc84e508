//! The stored form of a UGF.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Ugf, Value};

const VERSION: u32 = 1;
/// A mass this close to 1 is whole, and is not rescaled on loading, so that the bits survive.
const ROUNDING: f64 = 1e-12;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Ugf", deny_unknown_fields)]
struct Stored<V> {
    #[serde(default = "first_version")]
    version: u32,
    values: Vec<V>,
    probabilities: Vec<f64>,
    #[serde(default)]
    partial: bool,
}

fn first_version() -> u32 {
    1
}

/// Writes `{ version, values, probabilities, partial }`.
impl<V: Value + Serialize> Serialize for Ugf<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (values, probabilities): (Vec<&V>, _) =
            self.terms.iter().map(|(value, p)| (value, *p)).unzip();
        let partial = self.mass() < 1.0 - ROUNDING;
        Stored { version: VERSION, values, probabilities, partial }.serialize(serializer)
    }
}

/// Validates as [`Ugf::new`] does, or as [`Ugf::partial`] if `partial` is true. `version` and `partial`
/// may be left out.
impl<'de, V: Value + Deserialize<'de>> Deserialize<'de> for Ugf<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { version, values, probabilities, partial } =
            Stored::<V>::deserialize(deserializer)?;
        if version != VERSION {
            return Err(D::Error::custom(format!(
                "this UGF has format version {version}; only {VERSION} is known"
            )));
        }
        if values.len() != probabilities.len() {
            let (values, probabilities) = (values.len(), probabilities.len());
            return Err(D::Error::custom(format!(
                "there are {values} values but {probabilities} probabilities"
            )));
        }
        let terms: Vec<(V, f64)> = values.into_iter().zip(probabilities).collect();
        let valid = if partial { Self::partial(terms.clone()) } else { Self::new(terms.clone()) };
        let (valid, as_stored) = (valid.map_err(D::Error::custom)?, Self::from_terms(terms));
        Ok(if (as_stored.mass() - 1.0).abs() <= ROUNDING { as_stored } else { valid })
    }
}
