//! Structures: how components combine.

use std::borrow::Borrow;
use std::sync::Arc;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet, HashSetExt};
use indexmap::{IndexMap, IndexSet};

use super::component::Component;
use super::window::Window;
use crate::error::{count_within, finite};
use crate::formula::{self, Builder, Closure, Custom, Expr, Id, Op, Scope};
use crate::numeric::Function;
use crate::{Error, Result};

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
    parts: Vec<Block>,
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
    /// Its variables are the parts.
    Formula(Expr),
    Custom(Custom),
    /// Its one part, under a name.
    Named(String),
    Invalid(Error),
}

fn owned(parts: impl IntoIterator<Item: Borrow<Block>>) -> Vec<Block> {
    parts.into_iter().map(|part| part.borrow().clone()).collect()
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
        Self::counted(k, owned(parts), |width| {
            Shape::Custom(Custom::new(Window { width, within: f64::max, across: f64::min }))
        })
    }

    /// A row that works when `k` neighbours all do: the best, over all runs of `k`, of the run's least.
    pub fn consecutive_k_out_of_n_good(
        k: usize,
        parts: impl IntoIterator<Item: Borrow<Self>>,
    ) -> Self {
        Self::counted(k, owned(parts), |width| {
            Shape::Custom(Custom::new(Window { width, within: f64::min, across: f64::max }))
        })
    }

    /// A row in which every `k` neighbours together must meet the demand: the least sum of a run of `k`.
    pub fn sliding_window(k: usize, parts: impl IntoIterator<Item: Borrow<Self>>) -> Self {
        let within = crate::algebra::like::add;
        Self::counted(k, owned(parts), |width| {
            Shape::Custom(Custom::new(Window { width, within, across: f64::min }))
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
        let (parts, mut builder, mut scope) = (owned(parts), Builder::default(), Scope::new());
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
        let root = formula::parse(formula, &scope, &mut builder)?;
        Ok(Self::new(Shape::Formula(builder.finish(root)), parts))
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

    /// The block as one formula, whose variables are its components, and the names of any that are twice a
    /// part of one structure.
    pub(super) fn lower(&self) -> Result<(Expr, Vec<Arc<Component>>, Vec<String>)> {
        let mut lowering = Lowering::default();
        let root = lowering.block(self)?;
        let Lowering { builder, components, repeated, .. } = lowering;
        Ok((
            builder.finish(root),
            components.into_values().collect(),
            repeated.into_iter().collect(),
        ))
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

#[derive(Default)]
struct Lowering {
    builder: Builder,
    components: IndexMap<String, Arc<Component>, FixedState>,
    done: HashMap<*const Node, Id>,
    repeated: IndexSet<String>,
}

impl Lowering {
    fn block(&mut self, block: &Block) -> Result<Id> {
        if let Some(&id) = self.done.get(&Arc::as_ptr(&block.0)) {
            return Ok(id);
        }
        let args: Vec<Id> =
            block.0.parts.iter().map(|part| self.block(part)).collect::<Result<_>>()?;
        if matches!(
            block.0.shape,
            Shape::Sum | Shape::Minimum | Shape::Largest(_) | Shape::TaskSeries
        ) {
            let mut seen = HashSet::with_capacity(args.len());
            for part in &block.0.parts {
                if let Shape::Component(component) = &part.0.shape
                    && !seen.insert(&component.name)
                {
                    self.repeated.insert(component.name.clone());
                }
            }
        }
        let builder = &mut self.builder;
        let id = match &block.0.shape {
            Shape::Component(component) => {
                let entry = self.components.entry(component.name.clone());
                let index = entry.index();
                if !Arc::ptr_eq(entry.or_insert_with(|| component.clone()), component) {
                    let name = &component.name;
                    return Err(Error::invalid(format!(
                        "two different components are named `{name}`; to use one twice, clone it"
                    )));
                }
                builder.variable(index)
            }
            Shape::Sum => builder.node(Op::Sum, args),
            Shape::Minimum => builder.node(Op::Largest(args.len()), args),
            Shape::Largest(k) => builder.node(Op::Largest(*k), args),
            Shape::TaskSeries => {
                let times: Vec<Id> = args
                    .into_iter()
                    .map(|speed| builder.apply(Function::Reciprocal, speed))
                    .collect();
                let total = builder.node(Op::Sum, times);
                builder.apply(Function::Reciprocal, total)
            }
            Shape::Reaches(level) => {
                let [level, none] = [*level, 0.0].map(|value| builder.constant(value));
                let excess = builder.difference(args[0], level);
                builder.node(Op::If { strict: true }, [excess, none, args[0]])
            }
            Shape::Formula(expr) => {
                let part = |_: &mut Builder, id: Id| {
                    if let Op::Variable(index) = expr.nodes[id].op {
                        Some(args[index])
                    } else {
                        None
                    }
                };
                builder.import(expr, &[expr.root()], part)[0]
            }
            Shape::Custom(custom) => builder.node(Op::Custom(custom.clone()), args),
            Shape::Named(_) => args[0],
            Shape::Invalid(error) => return Err(error.clone()),
        };
        self.done.insert(Arc::as_ptr(&block.0), id);
        self.builder.check_limits(id)
    }
}
