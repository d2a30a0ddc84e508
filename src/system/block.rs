//! Structures: how components combine.

use std::borrow::Borrow;
use std::sync::Arc;

use foldhash::HashMap;

use super::component::Component;
use super::network::Topology;
use super::tree::Logic;
use super::window::{Join, Window};
use crate::error::{Cause, count_within, finite};
use crate::formula::{self, Builder, Closure, Custom, Expr, Id, Scope};
use crate::{Error, Result, text};

const MAX_DEPTH: usize = 150;

/// A component, or a structure of blocks, with a random performance. Cloning is cheap.
///
/// **A component that appears twice is one component**: clones share it. For independent units alike, use
/// [`copies`](Self::copies), or [`count`](Self::count) for their sum.
///
/// Structures take any blocks or references to them, and are checked when the
/// [`System`](super::System) is made. They may nest 150 deep.
#[derive(Clone, Debug)]
pub struct Block(pub(super) Arc<Node>);

#[derive(Debug)]
pub(super) struct Node {
    pub(super) shape: Shape,
    pub(super) parts: Vec<Block>,
    depth: usize,
}

#[derive(Debug)]
pub(super) enum Shape {
    Component(Arc<Component>),
    Sum,
    Minimum,
    Largest(usize),
    TaskSeries,
    Reaches(f64),
    /// Its variables are the parts. Its definitions' nodes follow, with their names.
    Formula(Expr, Vec<(Id, String)>),
    /// Its first part is the flow. The links follow, so that the system knows even of those that can carry nothing.
    Network(Arc<Topology>),
    /// Its parts are its basic events.
    Tree(Arc<Logic>),
    Custom(Custom),
    /// Its one part, under a name.
    Named(String),
    Invalid(Error),
}

fn owned(parts: impl IntoIterator<Item: Borrow<Block>>) -> Vec<Block> {
    parts.into_iter().map(|part| part.borrow().clone()).collect()
}

/// `kth_largest(2, c)` is a natural way to ask for two of the units of `c`, and means something else.
fn with_advice_on_counts(error: Error, parts: &[Block]) -> Error {
    let line = error.location().map_or("", |location| location.text());
    let mentioned = formula::names_in(line).unwrap_or_default();
    let counted = parts.iter().find_map(|part| match &part.0.shape {
        Shape::Component(component)
            if component.count > 1 && mentioned.contains(&&*component.name) =>
        {
            Some(component)
        }
        _ => None,
    });
    match counted.filter(|_| error.is_caused_by(Cause::RankOutOfRange)) {
        Some(component) => error.with_advice(&format!(
            "`{}` has a count of {}, so it is one value, the sum of its units: to vote among them, write each as a component",
            text::shorten(&component.name), component.count
        )),
        None => error,
    }
}

impl Block {
    pub(super) fn new(shape: Shape, parts: Vec<Self>) -> Self {
        // Flattening lets a long row be built up one part at a time.
        let is_same = |part: &Self| {
            matches!(
                (&shape, &part.0.shape),
                (Shape::Sum, Shape::Sum) | (Shape::Minimum, Shape::Minimum)
            ) && part.0.depth > 8
        };
        let is_merged = |part: &Self| is_same(part) && part.0.parts.len() < 100_000;
        let own_parts =
            |part: Self| if is_merged(&part) { part.0.parts.clone() } else { vec![part] };
        let parts = if parts.iter().any(is_merged) {
            parts.into_iter().flat_map(own_parts).collect()
        } else {
            parts
        };
        let depth = 1 + parts.iter().map(|part| part.0.depth).max().unwrap_or(0);
        match shape {
            _ if depth > MAX_DEPTH => Self::invalid(Error::too_large(format!(
                "blocks are nested deeper than the limit of {MAX_DEPTH}"
            ))),
            Shape::Sum | Shape::Minimum | Shape::TaskSeries if parts.is_empty() => {
                Self::invalid(Error::invalid("a structure needs at least one part"))
            }
            shape => Self(Arc::new(Node { shape, parts, depth })),
        }
    }

    pub(super) fn invalid(error: Error) -> Self {
        Self::new(Shape::Invalid(error), Vec::new())
    }

    /// Flow in series: the least of the parts' performances.
    pub fn series(parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        Self::new(Shape::Minimum, owned(parts))
    }

    /// In parallel, for flow and for task processing alike: the sum.
    pub fn parallel(parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        Self::new(Shape::Sum, owned(parts))
    }

    /// Task processing in series: the reciprocal of the sum of the speeds' reciprocals, and 0 if any is 0.
    pub fn task_series(parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        Self::new(Shape::TaskSeries, owned(parts))
    }

    /// The `k`-th largest performance: a demand is met if at least `k` parts meet it.
    pub fn k_out_of_n(k: usize, parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        Self::counted(k, owned(parts), Shape::Largest)
    }

    /// The sum of the parts' performances, which are their weights, if that is at least `k`, and else 0.
    pub fn weighted_k_out_of_n(k: f64, parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        finite("k", k).map_or_else(Self::invalid, |k| {
            Self::new(Shape::Reaches(k), vec![Self::parallel(parts)])
        })
    }

    /// A row that fails when `k` neighbours all do: the least, over all runs of `k`, of the run's best.
    pub fn consecutive_k_out_of_n_fail(
        k: usize,
        parts: impl IntoIterator<Item: Borrow<Self>>,
    ) -> Self {
        Self::row(k, owned(parts), Join::Greatest, Join::Least)
    }

    /// A row that works when `k` neighbours all do: the best, over all runs of `k`, of the run's least.
    pub fn consecutive_k_out_of_n_good(
        k: usize,
        parts: impl IntoIterator<Item: Borrow<Self>>,
    ) -> Self {
        Self::row(k, owned(parts), Join::Least, Join::Greatest)
    }

    /// A row in which every `k` neighbours together must meet the demand: the least sum of a run of `k`.
    pub fn sliding_window(k: usize, parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        Self::row(k, owned(parts), Join::Sum, Join::Least)
    }

    fn row(k: usize, parts: Vec<Self>, within: Join, across: Join) -> Self {
        Self::counted(k, parts, |width| {
            Shape::Custom(Custom::new(Window { width, within, across, cap: f64::INFINITY }))
        })
    }

    fn counted(k: usize, parts: Vec<Self>, shape: impl FnOnce(usize) -> Shape) -> Self {
        count_within("k", k, 1, parts.len())
            .map_or_else(Self::invalid, |k| Self::new(shape(k), parts))
    }

    /// Any formula of the parts' names, in the language of a [`Model`](crate::Model). A part is a component, or a
    /// structure that has been [`named`](Self::named).
    ///
    /// # Errors
    /// On a syntax error or an unknown name, if a part has no name, or if two different ones have the same.
    ///
    /// ```
    /// use ugf::system::{Block, System};
    ///
    /// let parts = [Block::two_state("a", 0.7, 0.9)?, Block::two_state("b", 0.1, 0.8)?];
    /// let system = System::new(Block::formula("a + b", &parts)?, 0.8)?;
    /// assert!((system.solve()?.availability() - 0.72).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn formula(formula: &str, parts: impl IntoIterator<Item: Borrow<Self>>) -> Result<Self> {
        Self::formula_with(formula, &[], owned(parts))
    }

    /// The same with `(name, formula)` definitions, whose names all differ.
    pub(crate) fn formula_with(
        formula: &str,
        definitions: &[(String, String)],
        parts: Vec<Self>,
    ) -> Result<Self> {
        let (mut builder, mut scope) = (Builder::default(), Scope::new());
        let mut owners: HashMap<&str, &Self> = HashMap::default();
        for (index, part) in parts.iter().enumerate() {
            let name = part.name().ok_or_else(|| match &part.0.shape {
                Shape::Invalid(error) => error.clone(),
                _ => Error::invalid(format!(
                    "part {} of the formula has no name; give it one with `named`",
                    index + 1
                )),
            })?;
            formula::check_name(name)
                .map_err(|error| error.under(&format!("components.{name}")))?;
            if !Arc::ptr_eq(&owners.entry(name).or_insert(part).0, &part.0) {
                return Err(Error::invalid(format!(
                    "two different parts are named `{name}`; to use one twice, clone it"
                )));
            }
            scope.insert(name.to_owned(), builder.variable(index));
        }
        for (name, _) in definitions {
            let place = |error: Error| error.under(&format!("definitions.{name}"));
            formula::check_name(name).map_err(place)?;
            if scope.contains_key(name) {
                return Err(place(Error::invalid(format!("the name `{name}` is defined twice"))));
            }
        }
        let root = formula::define(definitions, &mut scope, &mut builder)
            .and_then(|()| formula::parse(formula, &scope, &mut builder))
            .map_err(|error| with_advice_on_counts(error, &parts))?;
        let (expr, places) = builder.finish_with_places(&[root]);
        let names = definitions
            .iter()
            .filter_map(|(name, _)| Some((places[scope[name]]?, name.clone())))
            .collect();
        Ok(Self::new(Shape::Formula(expr, names), parts))
    }

    /// This block under a name, by which a [`formula`](Self::formula) can use it. Its components stay the same ones.
    ///
    /// ```
    /// use ugf::system::Block;
    ///
    /// let power = Block::two_state("power", 1.0, 0.9)?;
    /// let pumps = Block::parallel(Block::two_state("pump", 50.0, 0.8)?.copies(2)?).named("pumps");
    /// let flow = Block::formula("power * pumps", [power, pumps])?.ugf()?;
    /// assert!((flow.at_least(100.0) - 0.9 * 0.64).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    #[must_use]
    pub fn named(&self, name: impl Into<String>) -> Self {
        Self::new(Shape::Named(name.into()), vec![self.clone()])
    }

    /// The name of a component, or of a structure that has been [`named`](Self::named).
    pub fn name(&self) -> Option<&str> {
        match &self.0.shape {
            Shape::Component(component) => Some(&component.name),
            Shape::Named(name) => Some(name),
            _ => None,
        }
    }

    /// Any pure function of the parts' performances, in order. It is tried on every combination of them.
    pub fn from_fn(
        parts: impl IntoIterator<Item: Borrow<Self>>,
        f: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::new(Shape::Custom(Custom::new(Closure(f))), owned(parts))
    }

    /// This block's name, if it is a component that can be negative.
    pub(super) fn negative_component(&self) -> Option<&str> {
        match &self.0.shape {
            Shape::Component(component) => (component.limits.0 < 0.0).then_some(&component.name),
            Shape::Named(_) => self.0.parts[0].negative_component(),
            _ => None,
        }
    }
}
