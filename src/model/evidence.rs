//! What is known of a model's variables beyond their distributions: conditions that hold, and measurements.

use super::names::Names;
use super::{Model, Variable};
use crate::distribution::Named;
use crate::formula::{self, Expr, Op, Spec};
use crate::numeric::Function;
use crate::{Distribution, Error, Result, text};

/// The most conditions and measurements together.
const MOST_ENTRIES: usize = 1000;

#[derive(Default)]
pub(crate) struct Evidence {
    pub(crate) conditions: Vec<Condition>,
    pub(crate) measurements: Vec<Measurement>,
}

/// Holds where `test` is below 0, or at 0 unless it is strict. It does not hold where that is undefined.
#[derive(Clone)]
pub(crate) struct Condition {
    pub(crate) text: String,
    pub(crate) test: Expr,
    pub(crate) is_strict: bool,
}

/// The formula `of`, plus an independent `error`, was read as `value`.
#[derive(Clone)]
pub(crate) struct Measurement {
    pub(crate) text: String,
    pub(crate) of: Expr,
    pub(crate) value: f64,
    pub(crate) error: Distribution,
}

/// A measurement as it was given. Its value is a formula of the constants.
#[derive(Clone, Debug)]
pub(super) struct GivenMeasurement {
    pub(super) of: String,
    pub(super) value: String,
    pub(super) error: Variable,
}

impl Evidence {
    /// Reads the evidence of a `model` that has none yet.
    pub(super) fn read(model: &Model, names: &mut Names) -> Result<Self> {
        let (given, measurements) = (&model.source.given, &model.source.measurements);
        if given.len() + measurements.len() > MOST_ENTRIES {
            let message = format!(
                "there are more conditions and measurements than the limit of {MOST_ENTRIES}"
            );
            return Err(Error::too_large(message).under(if given.is_empty() {
                "measurements"
            } else {
                "given"
            }));
        }
        let mut evidence = Self::default();
        for (place, text) in given.iter().enumerate() {
            let condition = Condition::read(text, model, names);
            evidence
                .conditions
                .push(condition.map_err(|error| error.under(&format!("given.{place}")))?);
        }
        for (place, given) in measurements.iter().enumerate() {
            evidence.measurements.push(Measurement::read(given, place, model, names)?);
        }
        Ok(evidence)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.conditions.is_empty() && self.measurements.is_empty()
    }

    pub(crate) fn without_measurements(&self) -> Self {
        Self { conditions: self.conditions.clone(), measurements: Vec::new() }
    }

    /// The places of the marginals that it is about. One may come several times.
    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        let tests = self.conditions.iter().map(|own| &own.test);
        tests.chain(self.measurements.iter().map(|own| &own.of)).flat_map(Expr::variables)
    }

    /// The keys that it was given under, for a message.
    pub(crate) fn keys(&self) -> &'static str {
        match (self.conditions.is_empty(), self.measurements.is_empty()) {
            (false, false) => "`given` and `measurements`",
            (false, true) => "`given`",
            (true, _) => "`measurements`",
        }
    }

    /// Each condition and measurement in a few words.
    pub(crate) fn listed(&self) -> String {
        let conditions =
            self.conditions.iter().map(|own| format!("`{}`", text::shorten(&own.text)));
        text::list(conditions.chain(self.measurements.iter().map(Measurement::in_words)))
    }
}

impl Condition {
    fn read(text: &str, model: &Model, names: &mut Names) -> Result<Self> {
        let (test, is_strict) = formula::parse_condition(text, &names.scope, &mut names.builder)?;
        let test = names.builder.finish(test);
        model.check_lasting(&test, "evidence")?;
        let (root, shown) = (&test.nodes[test.root()], text::shorten(text));
        let is_equality = root.op == Op::Apply(Function::Abs) && !is_strict;
        if is_equality
            && test.almost_surely(|index| model.marginal(index).kind())[test.root()].nonzero
        {
            return Err(Error::invalid(format!(
                "`{shown}` has a probability of 0, as any exact value of a continuous variable has; for a reading with \
                 its error, use [[measurements]]"
            )));
        }
        let range = test.enclose(|index| model.variables[index].possible_values(), &mut Vec::new());
        if range.is_undefined() || range.below_zero(is_strict) == Some(false) {
            return Err(Error::invalid(format!(
                "`{shown}` cannot hold, so the evidence has a probability of 0"
            )));
        }
        Ok(Self { text: text.to_owned(), test, is_strict })
    }
}

impl Measurement {
    fn read(
        given: &GivenMeasurement,
        place: usize,
        model: &Model,
        names: &mut Names,
    ) -> Result<Self> {
        let under = |key: &'static str| {
            move |error: Error| error.under(&format!("measurements.{place}.{key}"))
        };
        let Names { builder, scope } = names;
        let of = formula::parse(&given.of, scope, builder).map_err(under("of"))?;
        let of = builder.finish(of);
        model.check_lasting(&of, "a measurement").map_err(under("of"))?;
        let value = formula::parse_number(&given.value, scope, builder).map_err(under("value"))?;
        let error = match (given.error.distribution(), given.error.text.as_deref()) {
            (Some(distribution), _) => Some(distribution.clone()),
            (None, Some(text)) => {
                match formula::parse_spec(text, scope, builder).map_err(under("error"))? {
                    Spec::Family(Named::Continuous(distribution)) => Some(distribution),
                    _ => None,
                }
            }
            (None, None) => None,
        };
        let error = error.ok_or_else(|| {
            under("error")(Error::invalid(
                "the error must be a continuous distribution with constant parameters, such as normal(0, 0.1); for \
                 one in proportion to the value, measure the logarithm",
            ))
        })?;
        Ok(Self { text: given.of.clone(), of, value, error })
    }

    pub(crate) fn in_words(&self) -> String {
        format!("`{}` read as {}", text::shorten(&self.text), text::rounded(self.value, 10))
    }
}
