//! The ways to solve a system, and what one solve leaves for the indices to reuse.
//!
//! The first way gives the whole distribution, exactly. If the structure is too entangled for that, it is capped at the
//! demand. If it has too many distinct performances, the capacities are rounded to a lattice.

use std::sync::Arc;

use super::System;
use super::cap::capped;
use super::lattice::{Lattice, Side};
use super::rows::with_windows;
use super::time::Moment;
use crate::cache::{Fingerprint, fingerprint};
use crate::exact::{Circuit, Fold, FoldCache, sum_of_copies};
use crate::formula::{Builder, Custom, Expr, Id, Kind, Op, Plan, Unplanned};
use crate::{Error, ErrorKind, Result, Ugf};

/// The most pairs of terms in one step that has no lattice.
pub(super) const MOST_PAIRS: f64 = 3e7;

/// A structure, planned, with the diagrams that have been built for it.
pub(super) struct Form {
    pub(super) plan: Plan,
    /// The performance is right as far as it is up to this.
    pub(super) cap: f64,
    names: Vec<String>,
    diagrams: FoldCache,
}

impl Form {
    pub(super) fn new(structure: &Expr, cap: f64, system: &System) -> Self {
        // A component that is left out gives 0.
        let limits: Vec<(f64, f64)> =
            system.limits().into_iter().map(|(lo, hi)| (lo.min(0.0), hi.max(0.0))).collect();
        let is_shared = structure.uses().iter().any(|&uses| uses > 1);
        let levels = is_shared.then(|| system.two_levels()).flatten();
        let form = match levels.and_then(|own| Circuit::new(structure, &own)) {
            Some(circuit) => Self::plain(&circuit.rewritten().formula(), system),
            None => {
                let whole = Self::plain(structure, system);
                let windowed = with_windows(&whole.plan);
                let structure = windowed.as_ref().unwrap_or(structure);
                match cap.is_finite() || structure.is_opaque() {
                    true => Self::plain(&capped(structure, &limits, cap), system),
                    false => whole,
                }
            }
        };
        let names = system.components.iter().map(|component| component.name.clone()).collect();
        Self { cap, names, ..form }
    }

    /// Any formula of the system's components, as it stands.
    pub(super) fn plain(expr: &Expr, system: &System) -> Self {
        let whole = system.outline.tree.as_ref().and_then(|_| unplanned(expr));
        Self {
            plan: Plan::new(whole.as_ref().unwrap_or(expr), |_| Kind::Discrete),
            cap: f64::INFINITY,
            names: Vec::new(),
            diagrams: FoldCache::default(),
        }
    }
}

/// A fault tree that is past what the planner can take, as one operation on its variables.
fn unplanned(expr: &Expr) -> Option<Expr> {
    // The planner and the passes over its plan recurse, on threads with small stacks.
    const MOST_DEPTH: usize = 100;
    // Its search for modules can take time as the square of the size.
    const MOST_NODES: usize = 20_000;
    (expr.depth() > MOST_DEPTH || expr.nodes.len() > MOST_NODES).then_some(())?;
    let mut builder = Builder::default();
    let args: Vec<Id> = expr.variables().map(|index| builder.variable(index)).collect();
    let root = builder.node(Op::Custom(Custom::new(Unplanned(expr.numbered_by_use()))), args);
    Some(builder.finish(root))
}

/// About how many steps of a fold a solve takes, in its independent parts and in the others.
#[derive(Clone, Copy)]
pub(super) struct Work {
    pub(super) plain: f64,
    pub(super) entangled: f64,
}

impl Work {
    /// That of another solve, which has the diagrams at hand.
    pub(super) fn again(self) -> f64 {
        // What evaluating a diagram costs, as a share of building it.
        const REUSED: f64 = 0.02;
        self.plain + REUSED * self.entangled
    }
}

/// A form with a distribution for each of its variables.
pub(super) struct Folding {
    pub(super) form: Arc<Form>,
    pub(super) totals: Vec<Arc<Ugf>>,
    fingerprints: Vec<Fingerprint>,
    folds: FoldCache,
}

impl Folding {
    pub(super) fn new(form: &Arc<Form>, totals: Vec<Arc<Ugf>>) -> Self {
        let print_of = |ugf: &Ugf| {
            fingerprint(
                &ugf.terms().iter().map(|(x, p)| (x.to_bits(), p.to_bits())).collect::<Vec<_>>(),
            )
        };
        let fingerprints = form.plan.fingerprints(|index| print_of(&totals[index]));
        Self { form: form.clone(), totals, fingerprints, folds: form.diagrams.with_same_diagrams() }
    }

    pub(super) fn read<T>(&self, read: impl FnOnce(Fold<'_>) -> Result<T>) -> Result<T> {
        read(Fold {
            plan: &self.form.plan,
            fingerprints: &self.fingerprints,
            variable: &|index| Ok(self.totals[index].clone().into()),
            names: &self.form.names,
            folds: &self.folds,
            bounds_rounding: false,
            is_last_resort: self.form.cap.is_finite(),
            group: None,
            most_pairs: MOST_PAIRS,
        })
    }

    /// The root's distribution.
    pub(super) fn root(&self) -> Result<(Arc<Ugf>, Work)> {
        // What a node costs however few its terms, and the terms of a convolution that cost one step.
        const OVERHEAD: f64 = 100.0;
        const TERMS_IN_A_STEP: f64 = 8.0;
        let root = self.read(|fold| fold.folded(fold.plan.root()))?;
        let for_each_node = OVERHEAD + root.ugf.len() as f64 / TERMS_IN_A_STEP;
        Ok((
            root.ugf.clone(),
            Work {
                plain: self.form.plan.expr.nodes.len() as f64 * for_each_node,
                entangled: root.work as f64,
            },
        ))
    }

    /// The same, refused unless all its values are finite.
    pub(super) fn performance(&self) -> Result<(Arc<Ugf>, Work)> {
        let root = self.root()?;
        let wild = root.0.non_finite().map(not_finite);
        wild.map_or(Ok(root), Err)
    }
}

pub(super) fn not_finite(value: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Undefined,
        format!(
            "the structure is {value} in some state of the components, as 0 / 0 is; a task series is 1 / (1/a + 1/b)"
        ),
    )
}

#[derive(Clone)]
pub(super) struct Route {
    pub(super) form: Arc<Form>,
    pub(super) lattice: Option<Arc<Lattice>>,
}

pub(super) struct Solved {
    pub(super) route: Route,
    pub(super) moment: Moment,
    /// One unit of each component.
    pub(super) units: Vec<Ugf>,
    pub(super) folding: Folding,
    pub(super) whole: Arc<Ugf>,
    pub(super) work: Work,
}

impl System {
    /// The sum of each component's units.
    pub(super) fn totals(&self, units: &[Ugf]) -> Result<Vec<Arc<Ugf>>> {
        let totals = units.iter().zip(&*self.components).map(|(unit, component)| {
            let about = |error: Error| {
                error.about(format_args!("{} with a count of {}", component.name, component.count))
            };
            sum_of_copies(unit, component.count, MOST_PAIRS).map(Arc::new).map_err(about)
        });
        totals.collect()
    }

    /// The route that caps the structure at the demand, unless the demand has no greatest level.
    pub(super) fn route_at_demand(&self) -> Option<Route> {
        let cap = Some(self.demand.greatest()).filter(|cap| cap.is_finite())?;
        Some(Route { form: Arc::new(Form::new(&self.structure, cap, self)), lattice: None })
    }
}

impl Route {
    pub(super) fn solve(&self, system: &System, moment: Moment, side: Side) -> Result<Solved> {
        crate::interrupt::check();
        let unit = |index: usize| {
            let unit = system.components[index].unit(moment)?;
            Ok(match &self.lattice {
                Some(lattice) => lattice.unit(index, unit, side),
                None => unit,
            })
        };
        let units: Vec<Ugf> = (0..system.components.len()).map(unit).collect::<Result<_>>()?;
        let folding = Folding::new(&self.form, system.totals(&units)?);
        let (whole, work) = folding.performance()?;
        Ok(Solved { route: self.clone(), moment, units, folding, whole, work })
    }

    /// Solves by this route, or else by the next.
    pub(super) fn solve_or_go_on(&self, system: &System, moment: Moment) -> Result<Solved> {
        self.solve(system, moment, Side::Neither)
            .or_else(|refusal| self.go_on(system, moment, refusal))
    }

    /// Solves by the route that may get past this one's `refusal`.
    pub(super) fn go_on(&self, system: &System, moment: Moment, refusal: Error) -> Result<Solved> {
        // A fault tree gives only 0 or 1, so a cap changes nothing in it.
        let may_be_capped = self.form.cap.is_infinite() && system.outline.tree.is_none();
        let next = match refusal.kind() {
            ErrorKind::TooLarge if refusal.is_entangled() => may_be_capped
                .then(|| system.route_at_demand())
                .flatten()
                .filter(|next| next.form.plan.expr != self.form.plan.expr)
                .map(|next| Self { lattice: self.lattice.clone(), ..next }),
            ErrorKind::TooLarge if self.lattice.is_none() => Lattice::new(system)
                .map(|lattice| Self { lattice: Some(Arc::new(lattice)), ..self.clone() }),
            _ => None,
        };
        next.and_then(|next| next.solve(system, moment, Side::Neither).ok()).ok_or(refusal)
    }
}
