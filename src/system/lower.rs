//! Turns a tree of blocks into one formula, whose variables are its components.

use std::sync::Arc;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet, HashSetExt};
use indexmap::{IndexMap, IndexSet};

use super::block::{Block, Node, Shape};
use super::component::Component;
use super::network::Topology;
use super::tree::Logic;
use crate::formula::{Builder, Expr, Id, Op};
use crate::numeric::Function;
use crate::{Error, Result, text};

pub(super) struct Lowered {
    pub(super) expr: Expr,
    pub(super) components: Vec<Arc<Component>>,
    /// The names of any that are twice a part of one structure.
    pub(super) repeated: Vec<String>,
    pub(super) outline: Outline,
}

/// What a drawing needs beside the formula.
#[cfg_attr(not(feature = "report"), allow(dead_code))]
pub(crate) struct Outline {
    /// The nodes that the user has named.
    pub(crate) names: Vec<(Id, String)>,
    /// The whole structure, if it is a network.
    pub(crate) network: Option<Arc<Topology>>,
    /// Likewise if it is a fault tree.
    pub(crate) tree: Option<Arc<Logic>>,
}

impl Block {
    pub(super) fn lower(&self) -> Result<Lowered> {
        let mut lowering = Lowering::default();
        let root = lowering.block(self)?;
        let Lowering { builder, components, repeated, names, .. } = lowering;
        let (expr, places) = builder.finish_with_places(&[root]);
        let names = names.into_iter().filter_map(|(id, name)| Some((places[id]?, name))).collect();
        let network = if let Shape::Network(topology) = &self.0.shape {
            Some(topology.clone())
        } else {
            None
        };
        let tree = if let Shape::Tree(logic) = &self.0.shape { Some(logic.clone()) } else { None };
        Ok(Lowered {
            expr,
            components: components.into_values().collect(),
            repeated: repeated.into_iter().collect(),
            outline: Outline { names, network, tree },
        })
    }
}

#[derive(Default)]
struct Lowering {
    builder: Builder,
    components: IndexMap<String, Arc<Component>, FixedState>,
    done: HashMap<*const Node, Id>,
    repeated: IndexSet<String>,
    names: Vec<(Id, String)>,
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
            Shape::Formula(expr, names) => {
                let part = |_: &mut Builder, id: Id| {
                    if let Op::Variable(index) = expr.nodes[id].op {
                        Some(args[index])
                    } else {
                        None
                    }
                };
                let roots: Vec<Id> =
                    [expr.root()].into_iter().chain(names.iter().map(|named| named.0)).collect();
                let copies = builder.import(expr, &roots, part);
                self.names.extend(
                    copies[1..].iter().zip(names).map(|(&id, named)| (id, named.1.clone())),
                );
                copies[0]
            }
            Shape::Custom(custom) => builder.node(Op::Custom(custom.clone()), args),
            Shape::Named(name) => {
                self.names.push((args[0], name.clone()));
                args[0]
            }
            Shape::Network(_) => args[0],
            // It is the whole structure, and has its own limits.
            Shape::Tree(logic) => {
                return logic.lower(builder, |builder, event| {
                    works(&block.0.parts[event], &self.done, builder)
                });
            }
            Shape::Invalid(error) => return Err(error.clone()),
        };
        self.done.insert(Arc::as_ptr(&block.0), id);
        self.builder.check_limits(id)
    }
}

/// What is 0 if a basic event has happened, and else 1. Its block is among those that are `done`.
fn works(event: &Block, done: &HashMap<*const Node, Id>, builder: &mut Builder) -> Result<Id> {
    match &event.0.shape {
        Shape::Component(component) if let Some((worst, best)) = component.two_levels() => {
            let own = done[&Arc::as_ptr(&event.0)];
            let [zero, one, failed] = [0.0, 1.0, worst].map(|value| builder.constant(value));
            let excess = builder.gap(own, failed);
            Ok(if (worst, best) == (0.0, 1.0) {
                own
            } else {
                builder.node(Op::If { strict: false }, [excess, zero, one])
            })
        }
        // A member of a common-cause group is in series with its common events.
        Shape::Named(_) | Shape::Minimum => {
            let causes: Vec<Id> = event
                .0
                .parts
                .iter()
                .map(|part| works(part, done, builder))
                .collect::<Result<_>>()?;
            Ok(builder.node(Op::Largest(causes.len()), causes))
        }
        _ => Err(Error::invalid(format!(
            "{} cannot be a basic event, which has two performances: failed and working{}",
            text::shorten(event.name().unwrap_or("a sum of units")),
            if matches!(&event.0.shape, Shape::Component(own) if own.count == 1) {
                ""
            } else {
                "; write each unit of a `count` as a component, and join them by a gate"
            }
        ))
        .under(&format!("components.{}", event.name().unwrap_or_default()))),
    }
}
