//! Finds the independent parts of a formula: the modularization of fault tree analysis.
//!
//! A *module* is a node whose variables reach the root only through it. Its distribution can be found on
//! its own, and then replaces it. Sums, products, minima and maxima are regrouped so that there are as
//! many modules as possible. That only reorders their arguments, so every value stays as it was.

mod companions;
mod flatten;
mod modes;

use foldhash::{HashMap, HashMapExt};

use crate::cache::{Fingerprint, fingerprint};
use crate::formula::graph::{Builder, Expr, Id, Kind, Op};
pub(crate) use flatten::flatten;
pub(crate) use modes::Mode;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) expr: Expr,
    uses: Vec<u32>,
    modules: Vec<bool>,
}

/// Arguments of one node that share variables, and whether those occur nowhere else.
struct ArgumentSet {
    args: Vec<Id>,
    closed: bool,
}

/// Whether several variables are entangled somewhere below a node.
#[derive(Clone, Copy)]
struct Entanglement {
    /// The least and the greatest index of its variables.
    variables: Option<(usize, usize)>,
    is_entangled: bool,
}

impl Entanglement {
    fn of(args: &[Id], dependent: bool, entanglements: &[Self]) -> Self {
        let variables = args
            .iter()
            .filter_map(|&arg| entanglements[arg].variables)
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let several = variables.is_some_and(|(first, last)| first < last);
        Self {
            variables,
            is_entangled: dependent && several
                || args.iter().any(|&arg| entanglements[arg].is_entangled),
        }
    }
}

impl Plan {
    /// Plans `expr`, given the `kind` of each variable.
    pub(crate) fn new(expr: &Expr, kind: impl Fn(usize) -> Kind) -> Self {
        let (flat, sets) =
            Self::analyze(companions::with_companions_gathered(flatten(expr, &kind), &kind));
        Self::analyze(flat.regroup(sets)).0
    }

    fn analyze(expr: Expr) -> (Self, Vec<Vec<ArgumentSet>>) {
        let mut plan = Self { uses: expr.uses(), modules: Vec::new(), expr };
        let mut all = Vec::new();
        for id in 0..plan.expr.nodes.len() {
            let sets = plan.sets(id);
            plan.modules
                .push(plan.expr.constant(id).is_none() && sets.iter().all(|set| set.closed));
            all.push(sets);
        }
        (plan, all)
    }

    fn sets(&self, id: Id) -> Vec<ArgumentSet> {
        let args: Vec<Id> = self.random_args(id).collect();
        if args.iter().all(|&arg| self.is_private(arg)) {
            return args
                .into_iter()
                .map(|arg| ArgumentSet { args: vec![arg], closed: true })
                .collect();
        }
        // Walk down from each argument, joining those that meet and counting the edges seen into each node.
        let mut leaders: Vec<usize> = (0..args.len()).collect();
        let leader = |leaders: &mut [usize], mut i: usize| {
            while leaders[i] != i {
                leaders[i] = leaders[leaders[i]];
                i = leaders[i];
            }
            i
        };
        let mut seen: HashMap<Id, (usize, u32)> = HashMap::new();
        for (i, &arg) in args.iter().enumerate() {
            let mut stack = vec![arg];
            while let Some(node) = stack.pop() {
                let (owner, edges) = seen.entry(node).or_insert((i, 0));
                *edges += 1;
                if *edges == 1 && !self.modules[node] {
                    stack.extend(self.random_args(node));
                }
                let (a, b) = (leader(&mut leaders, *owner), leader(&mut leaders, i));
                leaders[a.max(b)] = a.min(b);
            }
        }
        let mut sets: Vec<ArgumentSet> =
            args.iter().map(|_| ArgumentSet { args: Vec::new(), closed: true }).collect();
        for (i, &arg) in args.iter().enumerate() {
            sets[leader(&mut leaders, i)].args.push(arg);
        }
        for (node, (owner, edges)) in seen {
            sets[leader(&mut leaders, owner)].closed &= edges == self.uses[node];
        }
        sets.retain(|set| !set.args.is_empty());
        sets
    }

    fn regroup(&self, sets: Vec<Vec<ArgumentSet>>) -> Expr {
        let (mut builder, mut copies) = (Builder::default(), Vec::<Id>::new());
        let entanglements = self.entanglements();
        for (node, sets) in self.expr.nodes.iter().zip(sets) {
            let copied = |args: &[Id]| args.iter().map(|&arg| copies[arg]).collect::<Vec<Id>>();
            let copy = if node.is_associative() {
                let (closed, open): (Vec<_>, Vec<_>) = sets.into_iter().partition(|set| set.closed);
                let (entangled, plain): (Vec<_>, Vec<_>) = closed.iter().partition(|set| {
                    Entanglement::of(&set.args, set.args.len() > 1, &entanglements).is_entangled
                });
                let mut gather = |sets: Vec<&ArgumentSet>| -> Vec<Id> {
                    sets.iter().map(|set| builder.regrouped(node, copied(&set.args))).collect()
                };
                let (entangled, mut args) = (gather(entangled), gather(plain));
                // Beside a part that will not fold, those that will are one factor.
                if !entangled.is_empty() && !args.is_empty() {
                    args = vec![builder.regrouped(node, args)];
                }
                args.extend(entangled);
                if !open.is_empty() && !args.is_empty() {
                    args = vec![builder.regrouped(node, args)];
                }
                args.extend(open.iter().flat_map(|set| copied(&set.args)));
                args.extend(
                    node.args
                        .iter()
                        .filter(|&&arg| self.expr.constant(arg).is_some())
                        .map(|&arg| copies[arg]),
                );
                builder.regrouped(node, args)
            } else {
                builder.node(node.op.clone(), copied(&node.args))
            };
            copies.push(copy);
        }
        builder.finish(copies[self.expr.root()])
    }

    fn entanglements(&self) -> Vec<Entanglement> {
        let mut entanglements: Vec<Entanglement> = Vec::with_capacity(self.expr.nodes.len());
        for (id, node) in self.expr.nodes.iter().enumerate() {
            entanglements.push(match node.op {
                Op::Variable(index) => {
                    Entanglement { variables: Some((index, index)), is_entangled: false }
                }
                _ => Entanglement::of(
                    &node.args,
                    !self.has_independent_args(id) && !node.is_associative() || !self.modules[id],
                    &entanglements,
                ),
            });
        }
        entanglements
    }

    pub(crate) fn root(&self) -> Id {
        self.expr.root()
    }

    pub(crate) fn op(&self, id: Id) -> &Op {
        &self.expr.nodes[id].op
    }

    pub(crate) fn args(&self, id: Id) -> &[Id] {
        &self.expr.nodes[id].args
    }

    /// The arguments that are not constants.
    pub(crate) fn random_args(&self, id: Id) -> impl Iterator<Item = Id> + Clone {
        self.args(id).iter().copied().filter(|&arg| self.expr.constant(arg).is_none())
    }

    pub(crate) fn is_module(&self, id: Id) -> bool {
        self.modules[id]
    }

    pub(crate) fn is_shared(&self, id: Id) -> bool {
        self.uses[id] > 1
    }

    /// A module that has one user.
    pub(crate) fn is_private(&self, id: Id) -> bool {
        self.modules[id] && !self.is_shared(id)
    }

    /// Whether the arguments of `id` are independent of each other and of everything else.
    pub(crate) fn has_independent_args(&self, id: Id) -> bool {
        self.random_args(id).all(|arg| self.is_private(arg))
    }

    /// The module `id` as a function of the highest modules below it, which are independent.
    pub(crate) fn group(&self, id: Id) -> (Expr, Vec<Id>) {
        let (expr, _, inputs) = self.expr.extract(&[id], |node| node != id && self.modules[node]);
        (expr, inputs)
    }

    /// The variables of those `inputs` that are used more than once.
    pub(crate) fn recurring(&self, inputs: &[Id]) -> Vec<usize> {
        inputs
            .iter()
            .filter(|&&input| self.is_shared(input))
            .flat_map(|&input| self.variables_under(input))
            .collect()
    }

    /// The variables that `id` depends on.
    pub(crate) fn variables_under(&self, id: Id) -> Vec<usize> {
        let leaves = self.expr.extract(&[id], |node| matches!(self.op(node), Op::Variable(_))).2;
        leaves
            .into_iter()
            .filter_map(
                |leaf| if let Op::Variable(index) = *self.op(leaf) { Some(index) } else { None },
            )
            .collect()
    }

    /// For each module, a fingerprint that is equal wherever the distribution is, given the variables' own.
    pub(crate) fn fingerprints(&self, variable: impl Fn(usize) -> Fingerprint) -> Vec<Fingerprint> {
        let mut fingerprints: Vec<Fingerprint> = Vec::with_capacity(self.expr.nodes.len());
        for (id, node) in self.expr.nodes.iter().enumerate() {
            let of = |ids: &[Id]| ids.iter().map(|&id| fingerprints[id]).collect::<Vec<_>>();
            fingerprints.push(match node.op {
                Op::Variable(index) => variable(index),
                _ if self.has_independent_args(id) => fingerprint(&(&node.op, of(&node.args))),
                _ if self.modules[id] => {
                    let (expr, inputs) = self.group(id);
                    fingerprint(&(expr, of(&inputs)))
                }
                _ => 0,
            });
        }
        fingerprints
    }
}
