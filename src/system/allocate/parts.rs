//! Takes a structure apart into its independent parts in series, with whatever has no stage in it folded beforehand.

use std::sync::Arc;

use foldhash::HashMap;

use crate::algebra::Summing;
use crate::exact::{Fold, combine};
use crate::formula::{Builder, Expr, Id, Op, Plan};
use crate::system::System;
use crate::system::route::{Folding, Form, MOST_PAIRS};
use crate::{Result, Ugf};

pub(super) enum Input {
    /// By its place among the stages.
    Stage(usize),
    Fixed(Arc<Ugf>),
}

pub(super) struct Part {
    /// Its variables are the inputs.
    pub(super) expr: Expr,
    pub(super) inputs: Vec<Input>,
}

impl Part {
    pub(super) fn stages(&self) -> impl Iterator<Item = usize> {
        self.inputs
            .iter()
            .filter_map(|input| if let Input::Stage(place) = *input { Some(place) } else { None })
    }
}

/// The parts whose least is the performance, as far as the demand can tell. `stages` are their components' places.
pub(super) fn in_series(system: &System, stages: &[usize]) -> Result<Vec<Part>> {
    let form = Arc::new(Form::new(&system.structure, system.demand.greatest(), system));
    // A stage's own distribution is never read.
    let units = system.components.iter().map(|component| match component.stage() {
        Some(_) => Ok(Ugf::certain(0.0)),
        None => component.unit(system.time.moment()),
    });
    let folding = Folding::new(&form, system.totals(&units.collect::<Result<Vec<_>>>()?)?);
    let has_stage =
        form.plan.expr.reaches(|op| matches!(op, Op::Variable(index) if stages.contains(index)));
    folding.read(|fold| {
        let part = |id: Id| {
            let (builder, inputs, copies) = Default::default();
            let mut copier =
                Copier { fold, stages, has_stage: &has_stage, builder, inputs, copies };
            let root = copier.copy(id)?;
            Ok(Part { expr: copier.builder.finish(root), inputs: copier.inputs })
        };
        let mut links = links(fold.plan, fold.plan.root());
        // The bounds let a stage be chosen in the light of the parts before it, so those that are fixed go last.
        links.sort_by_key(|&id| !has_stage[id]);
        links.into_iter().map(part).collect()
    })
}

fn links(plan: &Plan, id: Id) -> Vec<Id> {
    if *plan.op(id) == Op::Largest(plan.args(id).len()) && plan.has_independent_args(id) {
        plan.args(id).iter().flat_map(|&arg| links(plan, arg)).collect()
    } else {
        vec![id]
    }
}

struct Copier<'a> {
    fold: Fold<'a>,
    stages: &'a [usize],
    has_stage: &'a [bool],
    builder: Builder,
    inputs: Vec<Input>,
    copies: HashMap<Id, Id>,
}

impl Copier<'_> {
    fn input(&mut self, input: Input) -> Id {
        self.inputs.push(input);
        self.builder.variable(self.inputs.len() - 1)
    }

    fn copy(&mut self, id: Id) -> Result<Id> {
        if let Some(&copy) = self.copies.get(&id) {
            return Ok(copy);
        }
        let (plan, node) = (self.fold.plan, &self.fold.plan.expr.nodes[id]);
        let copy = match node.op {
            _ if !self.has_stage[id] && plan.is_module(id) => {
                self.input(Input::Fixed(self.fold.ugf(id)?))
            }
            Op::Variable(index) => {
                self.input(Input::Stage(self.stages.partition_point(|&stage| stage < index)))
            }
            _ if node.is_associative() => {
                let (fixed, rest): (Vec<Id>, Vec<Id>) = node
                    .args
                    .iter()
                    .partition(|&&arg| !self.has_stage[arg] && plan.is_private(arg));
                let mut args = self.copies_of(&rest)?;
                if !fixed.is_empty() {
                    let op = if matches!(node.op, Op::Largest(2..)) {
                        Op::Largest(fixed.len())
                    } else {
                        node.op.clone()
                    };
                    let together =
                        combine(&op, &self.fold.all(&fixed)?, Summing::Fast, MOST_PAIRS)?;
                    args.push(self.input(Input::Fixed(Arc::new(together))));
                }
                self.builder.regrouped(node, args)
            }
            _ => {
                let args = self.copies_of(&node.args)?;
                self.builder.node(node.op.clone(), args)
            }
        };
        self.copies.insert(id, copy);
        Ok(copy)
    }

    fn copies_of(&mut self, ids: &[Id]) -> Result<Vec<Id>> {
        ids.iter().map(|&id| self.copy(id)).collect()
    }
}
