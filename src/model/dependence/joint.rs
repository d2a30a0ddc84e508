//! Checks a model's dependences, and finds their copulas' own parameters. Nothing is ever repaired.

use std::f64::consts::PI;

use foldhash::{HashMap, HashMapExt};
use indexmap::IndexSet;

use super::archimedean;
use super::coupling::{Coupling, Parameter};
use super::entry::{Copula, Dependence, Given, Measure, Number};
use super::factor::{Matrix, pairs};
use super::pearson::{self, Standardised};
use crate::error::require;
use crate::model::Model;
use crate::{Error, Result, text};

/// A matrix of this size is factored within a second.
const MOST_VARIABLES: usize = 1000;
/// A matrix that a program wrote may be off its symmetry or its unit diagonal by this much rounding.
const ROUNDING: f64 = 1e-14;

/// All the dependence of a model.
#[derive(Debug, Default)]
pub(crate) struct Joint {
    pub(crate) couplings: Vec<Coupling>,
    /// The variables of the Gaussian entries, and the correlations of their scores.
    pub(super) members: IndexSet<usize>,
    pub(super) matrix: Matrix,
}

/// Gives the value of a formula of constants.
type Evaluate<'a> = &'a mut dyn FnMut(&str) -> Result<f64>;

impl Joint {
    pub(in crate::model) fn new(
        entries: &[Dependence],
        model: &Model,
        evaluate: Evaluate<'_>,
    ) -> Result<Self> {
        let key = |entry: usize, key: &str| format!("dependence.{entry}.{key}");
        let (mut joint, mut claims) = (Self::default(), Claims::default());
        let places: HashMap<&str, usize> = model
            .names
            .iter()
            .filter(|_| !entries.is_empty())
            .map(String::as_str)
            .zip(0..)
            .collect();
        for (number, entry) in entries.iter().enumerate() {
            let indices = claims
                .take(entry, &places, model)
                .map_err(|error| error.under(&key(number, "variables")))?;
            let measure = entry.coefficients.last().map_or("", |given| given.0.key());
            joint.couplings.push(
                couple(entry, indices, model, evaluate)
                    .map_err(|error| error.under(&key(number, measure)))?,
            );
        }
        let gaussian =
            || joint.couplings.iter().filter(|coupling| coupling.copula == Copula::Gaussian);
        joint.members = gaussian().flat_map(|coupling| coupling.indices.iter().copied()).collect();
        joint.matrix = joint.assembled(|coupling| match &coupling.parameter {
            Parameter::Normal(matrix) => Some(matrix),
            Parameter::Theta(_) => None,
        });
        for group in joint.matrix.groups((0..joint.members.len()).collect()) {
            if let Err(blamed) = joint.matrix.part(&group).factor() {
                let blamed: Vec<usize> = blamed.into_iter().map(|i| group[i]).collect();
                let is_involved = |coupling: &Coupling| {
                    blamed.iter().filter(|&&i| coupling.indices.contains(&joint.members[i])).count()
                        > 1
                };
                let entry = joint.couplings.iter().rposition(is_involved).unwrap_or(0);
                return Err(joint
                    .contradiction(&blamed, model, &claims)
                    .under(&key(entry, joint.couplings[entry].measure.key())));
            }
        }
        Ok(joint)
    }

    /// One matrix of all the members, from a `part` of each entry.
    fn assembled(&self, part: impl Fn(&Coupling) -> Option<&Matrix>) -> Matrix {
        let mut whole = Matrix::identity(self.members.len());
        for coupling in self.couplings.iter().filter(|coupling| coupling.copula == Copula::Gaussian)
        {
            let places: Vec<usize> = coupling
                .indices
                .iter()
                .filter_map(|index| self.members.get_index_of(index))
                .collect();
            for (matrix, (i, j)) in part(coupling)
                .into_iter()
                .flat_map(|matrix| std::iter::repeat(matrix).zip(pairs(places.len())))
            {
                whole.set(places[i], places[j], matrix.rows[i][j]);
            }
        }
        whole
    }

    fn contradiction(&self, blamed: &[usize], model: &Model, claims: &Claims) -> Error {
        let names = text::list(blamed.iter().map(|&i| &model.names[self.members[i]]));
        let has_gaps = pairs(blamed.len())
            .any(|(i, j)| !claims.has_pair(self.members[blamed[i]], self.members[blamed[j]]));
        let gaps = if has_gaps { "; a pair that is not named has 0" } else { "" };
        let as_given = self.assembled(|coupling| Some(&coupling.given)).part(blamed);
        Error::invalid(if as_given.factor().is_ok() {
            format!(
                "no Gaussian copula has these coefficients: the normal correlations that they imply for {names} are not positive semidefinite{gaps}"
            )
        } else {
            format!(
                "the coefficients of {names} contradict each other: their matrix is not positive semidefinite{gaps}"
            )
        })
    }

    /// A common factor is of use only to three variables or more.
    pub(crate) fn may_have_common_factor(&self) -> bool {
        self.members.len() > 2
    }

    /// Pearson's coefficient of each pair of the margin's variables that a Gaussian copula joins.
    pub(crate) fn correlations(&self, model: &Model) -> Result<Vec<(usize, usize, f64)>> {
        let mut all = Vec::new();
        for group in self.groups(model, &model.margin) {
            let standardised = |&place: &usize| {
                Standardised::new(
                    &model.names[self.members[place]],
                    &model.variables[self.members[place]],
                )
            };
            let variables: Vec<Standardised<'_>> =
                group.iter().map(standardised).collect::<Result<_>>()?;
            all.extend(pairs(group.len()).map(|(i, j)| {
                let coefficient = pearson::from_normal(
                    [&variables[i], &variables[j]],
                    self.matrix.rows[group[i]][group[j]],
                );
                (self.members[group[i]], self.members[group[j]], coefficient)
            }));
        }
        Ok(all)
    }
}

/// The pairs and the variables that earlier entries have named.
#[derive(Default)]
struct Claims {
    pairs: foldhash::HashSet<(usize, usize)>,
    copulas: HashMap<usize, Copula>,
    gaussian: usize,
}

impl Claims {
    fn has_pair(&self, one: usize, other: usize) -> bool {
        self.pairs.contains(&(one.min(other), one.max(other)))
    }

    /// The places of an entry's variables in the model.
    fn take(
        &mut self,
        entry: &Dependence,
        places: &HashMap<&str, usize>,
        model: &Model,
    ) -> Result<Vec<usize>> {
        let (copula, count) = (entry.copula, entry.variables.len());
        if count < 2 || count > 2 && copula != Copula::Gaussian {
            let needed = if copula == Copula::Gaussian {
                "two variables or more"
            } else {
                "exactly two variables"
            };
            return Err(Error::invalid(format!(
                "a {copula} copula joins {needed}, but has {count}"
            )));
        }
        let mut indices = IndexSet::new();
        for name in &entry.variables {
            let unknown = || {
                Error::invalid(text::unknown(
                    "variable",
                    name,
                    model.names.iter().map(String::as_str),
                ))
            };
            let (index, name) =
                (*places.get(name.as_str()).ok_or_else(unknown)?, text::shorten(name));
            if !indices.insert(index) {
                return Err(Error::invalid(format!("{name} is listed twice")));
            }
            if model.variables[index].varying.is_some() {
                return Err(Error::invalid(format!(
                    "the parameters of {name} vary, so it cannot be in a dependence; the variables that they name can"
                )));
            }
            match self.copulas.insert(index, copula) {
                Some(earlier) if [earlier, copula] != [Copula::Gaussian; 2] => {
                    return Err(Error::invalid(format!(
                        "{name} is in a {earlier} copula already; only Gaussian entries may share variables"
                    )));
                }
                earlier => {
                    self.gaussian += usize::from(earlier.is_none() && copula == Copula::Gaussian)
                }
            }
            if self.gaussian > MOST_VARIABLES {
                return Err(Error::too_large(format!(
                    "there are more correlated variables than the limit of {MOST_VARIABLES}"
                )));
            }
        }
        for (one, other) in pairs(count).map(|(i, j)| (indices[i], indices[j])) {
            if !self.pairs.insert((one.min(other), one.max(other))) {
                let [one, other] = [one, other].map(|index| text::shorten(&model.names[index]));
                return Err(Error::invalid(format!(
                    "the dependence of {one} and {other} is given twice"
                )));
            }
        }
        Ok(indices.into_iter().collect())
    }
}

fn couple(
    entry: &Dependence,
    indices: Vec<usize>,
    model: &Model,
    evaluate: Evaluate<'_>,
) -> Result<Coupling> {
    let copula = entry.copula;
    let fits = |measure: Measure| match measure {
        Measure::Kendall => true,
        _ => (measure == Measure::Theta) != (copula == Copula::Gaussian),
    };
    let (measure, coefficient) = match &entry.coefficients[..] {
        [(measure, coefficient)] if fits(*measure) => (*measure, coefficient),
        _ => {
            let keys = text::list(Measure::KEYS.iter().filter(|key| fits(key.1)).map(|key| key.0));
            return Err(Error::invalid(format!("a {copula} copula needs exactly one of: {keys}")));
        }
    };
    let given = read(&coefficient.0, measure, &entry.variables, evaluate)?;
    let parameter = match copula {
        Copula::Gaussian => {
            Parameter::Normal(normal_correlations(&given, measure, &indices, model)?)
        }
        _ => Parameter::Theta(archimedean::theta(copula, measure, given.rows[0][1])?),
    };
    Ok(Coupling { variables: entry.variables.clone(), indices, copula, measure, given, parameter })
}

/// The coefficients as numbers.
fn read(
    given: &Given,
    measure: Measure,
    names: &[String],
    evaluate: Evaluate<'_>,
) -> Result<Matrix> {
    let (key, size) = (measure.key(), names.len());
    let mut value = |number: &Number| {
        let value = match number {
            Number::Plain(value) => *value,
            Number::Formula(formula) => evaluate(formula)?,
        };
        require(
            measure == Measure::Theta || value.abs() <= 1.0 + ROUNDING,
            key,
            value,
            "from -1 to 1",
        )?;
        Ok::<f64, Error>(if measure == Measure::Theta { value } else { value.clamp(-1.0, 1.0) })
    };
    let rows = match given {
        Given::Common(number) => {
            let common = value(number)?;
            return Matrix::try_new(size, |_, _| Ok(common));
        }
        Given::Matrix(_) if measure == Measure::Theta => {
            return Err(Error::invalid("theta is one number, and not a matrix"));
        }
        Given::Matrix(rows) => rows,
    };
    if rows.len() != size || rows.iter().any(|row| row.len() != size) {
        return Err(Error::invalid(format!(
            "{key} must be one number, or a full matrix: {size} rows of {size}"
        )));
    }
    for (i, name) in names.iter().enumerate() {
        let own = value(&rows[i][i])?;
        require(
            own >= 1.0 - ROUNDING,
            key,
            own,
            &format!("1 on its diagonal, for {} with itself", text::shorten(name)),
        )?;
    }
    Matrix::try_new(size, |i, j| match (value(&rows[i][j])?, value(&rows[j][i])?) {
        (upper, lower) if (upper - lower).abs() <= ROUNDING => Ok(upper),
        (upper, lower) => {
            let [one, other] = [i, j].map(|place| text::shorten(&names[place]));
            Err(Error::invalid(format!(
                "the matrix must be symmetric, but has {upper} and {lower} for {one} and {other}"
            )))
        }
    })
}

fn normal_correlations(
    given: &Matrix,
    measure: Measure,
    indices: &[usize],
    model: &Model,
) -> Result<Matrix> {
    // Pairs of like variables get the very same number, which shows that they have a common factor.
    let mut known = HashMap::new();
    Matrix::try_new(indices.len(), |i, j| match (given.rows[i][j], measure) {
        (coefficient @ 0.0, _) | (coefficient, Measure::Normal | Measure::Theta) => Ok(coefficient),
        (coefficient @ (-1.0 | 1.0), Measure::Spearman | Measure::Kendall) => Ok(coefficient),
        (coefficient, Measure::Spearman) => Ok(2.0 * (PI / 6.0 * coefficient).sin()),
        (coefficient, Measure::Kendall) => Ok((PI / 2.0 * coefficient).sin()),
        (coefficient, Measure::Pearson) => {
            let pair = [indices[i], indices[j]];
            let key = (
                pair.map(|index| model.variables[index].marginal().fingerprint()),
                coefficient.to_bits(),
            );
            if let Some(&normal) = known.get(&key) {
                return Ok(normal);
            }
            let [one, other] =
                pair.map(|index| Standardised::new(&model.names[index], &model.variables[index]));
            pearson::to_normal([&one?, &other?], coefficient).inspect(|&normal| {
                known.insert(key, normal);
            })
        }
    })
}
