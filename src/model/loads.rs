//! Loads that come again and again during a part's service, each time with new values.

use std::fmt::Display;

use super::Model;
use super::names::Names;
use crate::error::{non_negative, positive};
use crate::formula::{self, Builder, Expr, Op};
use crate::{Error, Result, text};

/// The most events of a service. Whole numbers are exact well past this.
const MOST_EVENTS: f64 = 1e15;
/// An event that is this share of the service late is at its end, and late only by rounding, as the third of 0.1 is in 0.3.
const LATENESS: f64 = 4.0 * f64::EPSILON;

/// Repeated loads, for [`ModelBuilder::loads`](crate::ModelBuilder::loads).
///
/// The named variables are drawn anew and independently at each event. The others keep one value for the part's life.
/// The part fails if its margin does at any event, and formulas may use `t`, the time of the event.
///
/// Each number may be given as a formula of the model's constants, so that a sweep or a design can vary it.
///
/// ```
/// use ugf::{Loads, Model};
///
/// let pipe = Model::builder()
///     .margin("R * (1 - 0.004 * t) - S")
///     .variable("R", "lognormal(mean = 300, cv = 0.1)")
///     .variable("S", "gumbel_max(mean = 100, cv = 0.2)")
///     .constant("years", 50.0)
///     .loads(Loads::poisson(["S"], 0.5, "years"))
///     .build()?;
/// assert!((pipe.solve()?.failure_probability() / 1.428e-3 - 1.0).abs() < 1e-3);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Loads {
    variables: Vec<String>,
    pace: Pace<String>,
    over: String,
    time: Option<String>,
}

/// When the events come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pace<T = f64> {
    /// As a Poisson process with this rate.
    Rate(T),
    /// At each multiple of this interval, from one on.
    Every(T),
}

impl Loads {
    /// Events that come as a Poisson process at a `rate`, `over` a length of service.
    pub fn poisson(
        variables: impl IntoIterator<Item: Into<String>>,
        rate: impl Display,
        over: impl Display,
    ) -> Self {
        Self::new(variables, Pace::Rate(rate.to_string()), over.to_string())
    }

    /// Events at the times `every`, twice that and so on, up to and including `over`.
    pub fn periodic(
        variables: impl IntoIterator<Item: Into<String>>,
        every: impl Display,
        over: impl Display,
    ) -> Self {
        Self::new(variables, Pace::Every(every.to_string()), over.to_string())
    }

    fn new(
        variables: impl IntoIterator<Item: Into<String>>,
        pace: Pace<String>,
        over: String,
    ) -> Self {
        Self { variables: variables.into_iter().map(Into::into).collect(), pace, over, time: None }
    }

    /// Another name for the time than `t`.
    pub fn time(self, name: impl Into<String>) -> Self {
        Self { time: Some(name.into()), ..self }
    }

    pub(crate) fn time_name(&self) -> &str {
        self.time.as_deref().unwrap_or("t")
    }

    /// Fails unless the time has a name of its own.
    pub(super) fn check_time(&self, is_taken: impl Fn(&str) -> bool) -> Result<()> {
        let name = self.time_name();
        formula::check_name(name).map_err(|error| error.under("loads.time"))?;
        if !is_taken(name) {
            return Ok(());
        }
        let message = format!(
            "`{}` is the time of an event, but the model uses that name for something else; give the time another name, as in time = \"age\"",
            text::shorten(name)
        );
        Err(Error::invalid(message).under(if self.time.is_some() { "loads.time" } else { "loads" }))
    }
}

/// A model's loads, as they were understood.
#[derive(Clone)]
pub(crate) struct Events {
    /// For each of the model's variables, whether it is a load.
    pub(crate) is_load: Vec<bool>,
    pub(crate) pace: Pace,
    pub(crate) over: f64,
    /// The margin at one event. The time is the variable after the model's last.
    pub(crate) margin: Expr,
}

impl Events {
    pub(super) fn read(loads: &Loads, model: &Model, names: &mut Names) -> Result<Self> {
        let mut is_load = vec![false; model.names.len()];
        for name in &loads.variables {
            let known = || model.names.iter().map(String::as_str);
            let unknown = || {
                Error::invalid(text::unknown("variable", name, known())).under("loads.variables")
            };
            is_load[known().position(|own| own == name).ok_or_else(unknown)?] = true;
        }
        if loads.variables.is_empty() {
            return Err(
                Error::invalid("name at least one variable as a load").under("loads.variables")
            );
        }
        let mut number = |key: &str, text: &str, check: fn(&str, f64) -> Result<f64>| {
            let value = formula::parse_number(text, &names.scope, &mut names.builder);
            value
                .and_then(|value| check(key, value))
                .map_err(|error| error.under(&format!("loads.{key}")))
        };
        let pace = match &loads.pace {
            Pace::Rate(rate) => Pace::Rate(number("rate", rate, non_negative)?),
            Pace::Every(interval) => Pace::Every(number("every", interval, positive)?),
        };
        let events = Self {
            is_load,
            pace,
            over: number("over", &loads.over, non_negative)?,
            margin: model.margin.clone(),
        };
        if events.count() > MOST_EVENTS {
            let message = format!("the service has more events than the limit of {MOST_EVENTS:e}");
            return Err(Error::too_large(message).under("loads.over"));
        }
        Ok(events)
    }

    /// The place of the time among the variables.
    pub(crate) fn time(&self) -> usize {
        self.is_load.len()
    }

    /// The number of events, or its mean.
    pub(crate) fn count(&self) -> f64 {
        match self.pace {
            Pace::Rate(rate) => rate * self.over,
            Pace::Every(interval) => (self.over / interval * (1.0 + LATENESS)).floor(),
        }
    }

    /// A formula at one time.
    pub(crate) fn at(&self, time: f64, expr: &Expr) -> Expr {
        let mut builder = Builder::default();
        let is_time = |id: usize| expr.nodes[id].op == Op::Variable(self.time());
        let root = builder.import(expr, &[expr.root()], |builder, id| {
            is_time(id).then(|| builder.constant(time))
        })[0];
        builder.finish(root)
    }
}

impl Model {
    /// Fails if a formula names a load or the time, of which `subject` can say nothing.
    pub(crate) fn check_lasting(&self, expr: &Expr, subject: &str) -> Result<()> {
        let Some((events, loads)) = self.events.as_ref().zip(self.source.loads.as_ref()) else {
            return Ok(());
        };
        let changing = expr.variables().find(|&index| events.is_load.get(index) != Some(&false));
        let Some(index) = changing else { return Ok(()) };
        let name = self.names.get(index).map_or(loads.time_name(), String::as_str);
        Err(Error::invalid(format!(
            "{subject} cannot depend on `{}`, which is new at each event of the loads",
            text::shorten(name)
        )))
    }

    /// Fails if a variable that lasts depends on one that does not.
    pub(super) fn check_loads_are_apart(&self) -> Result<()> {
        let Some(events) = &self.events else { return Ok(()) };
        for ((name, variable), _) in self.variables().zip(&events.is_load).filter(|entry| !entry.1)
        {
            if let Some(varying) = &variable.varying {
                self.check_lasting(
                    &varying.value,
                    &format!("{name} lasts for the part's life, so it"),
                )
                .map_err(|error| error.under(&format!("variables.{name}")))?;
            }
        }
        for (place, coupling) in self.dependence().iter().enumerate() {
            let of_kind = |is_load: bool| {
                coupling.indices.iter().find(|&&index| events.is_load[index] == is_load)
            };
            if let Some((&load, &lasting)) = of_kind(true).zip(of_kind(false)) {
                let [load, lasting] =
                    [load, lasting].map(|index| text::shorten(&self.names[index]));
                return Err(Error::invalid(format!(
                    "a dependence cannot join the load {load} to {lasting}, which lasts; let the load's parameters \
                     name it instead"
                ))
                .under(&format!("dependence.{place}.variables")));
            }
        }
        Ok(())
    }
}
