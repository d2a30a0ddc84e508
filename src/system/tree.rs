//! Fault trees: gates over two-state components, as a structure that gives 1 unless the top event happens.

use std::borrow::Borrow;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::block::Shape;
use super::{Block, System};
use crate::formula::{self, Builder, Connective, Id, Op, Term};
use crate::{Error, Result, text};

/// The most gates and events under one top event. Each becomes an operation or a few.
const MAX_NODES: usize = 200_000;

/// A fault tree. A name in a gate is another gate, or a component, and then means that it has failed.
///
/// A gate is a formula of `and`, `or`, `xor`, `not` and `at_least(k, …)`; `true` or `false` makes it a house event. Gates may be
/// given in any order, and to any depth. The [`system`](Self::system)'s unavailability is the probability of the top event.
///
/// ```
/// use ugf::system::{AnalysisOptions, Block, FaultTree};
///
/// let tree = FaultTree::new("no_flow")
///     .gate("no_flow", "no_pump or valve")
///     .gate("no_pump", "pump_1 and pump_2")
///     .events(Block::two_state("pump", 1.0, 0.9)?.copies(2)?)
///     .events([Block::two_state("valve", 1.0, 0.999)?]);
/// let analysis = tree.system()?.analyze(AnalysisOptions::new().cut_sets(5))?;
/// assert!((analysis.unavailability() - 0.01099).abs() < 1e-15);
/// assert_eq!(analysis.cut_sets().unwrap().likeliest()[0].components(), ["pump_1", "pump_2"]);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct FaultTree {
    top: String,
    gates: Vec<(String, String)>,
    events: Vec<Block>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum TreeKind {
    Gate(Connective),
    /// The failure of one of the tree's blocks, by its place.
    Event(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct TreeNode {
    pub(crate) kind: TreeKind,
    pub(crate) inputs: Vec<usize>,
    /// A part of a gate's formula has none.
    pub(crate) name: Option<String>,
    #[cfg_attr(not(feature = "report"), allow(dead_code))]
    pub(crate) label: Option<String>,
}

impl TreeNode {
    pub(crate) fn new(kind: TreeKind, inputs: Vec<usize>) -> Self {
        Self { kind, inputs, name: None, label: None }
    }
}

/// The nodes under a top event, each after its inputs. The top is the last.
#[derive(Debug)]
pub(crate) struct Logic(pub(crate) Vec<TreeNode>);

impl Logic {
    /// From nodes in any order. If some run in a circle, `blame` gets the error and the place of a named one.
    pub(crate) fn new(
        nodes: &[TreeNode],
        top: usize,
        blame: impl Fn(Error, usize) -> Error,
    ) -> Result<Self> {
        let inputs: Vec<&[usize]> = nodes.iter().map(|node| &node.inputs[..]).collect();
        let order = formula::topological_order(&inputs).map_err(|mut circle| {
            circle.retain(|&place| nodes[place].name.is_some());
            let names = text::list(circle.iter().filter_map(|&place| nodes[place].name.as_ref()));
            blame(Error::invalid(format!("these gates run in a circle: {names}")), circle[0])
        })?;
        let mut is_used = vec![false; nodes.len()];
        is_used[top] = true;
        for &place in order.iter().rev() {
            if is_used[place] {
                inputs[place].iter().for_each(|&input| is_used[input] = true);
            }
        }
        let (mut places, mut kept) = (vec![0; nodes.len()], Vec::new());
        for place in order.into_iter().filter(|&place| is_used[place]) {
            places[place] = kept.len();
            let inputs = inputs[place].iter().map(|&input| places[input]).collect();
            kept.push(TreeNode { inputs, ..nodes[place].clone() });
        }
        if kept.len() > MAX_NODES {
            let message = format!("a fault tree is limited to {MAX_NODES} gates and events");
            return Err(blame(Error::too_large(message), top));
        }
        Ok(Self(kept))
    }

    /// The system whose demand is that the top event does not happen.
    pub(crate) fn system(self, events: Vec<Block>) -> Result<System> {
        System::new(Block::new(Shape::Tree(Arc::new(self)), events), 1.0)
    }

    /// The dual (success) tree, in which a node is 1 unless its event happens. `works` gives that for a block.
    pub(super) fn lower(
        &self,
        builder: &mut Builder,
        works: impl Fn(&mut Builder, usize) -> Result<Id>,
    ) -> Result<Id> {
        let [zero, one] = [0.0, 1.0].map(|value| builder.constant(value));
        let not =
            |builder: &mut Builder, id: Id| builder.node(Op::If { strict: false }, [id, one, zero]);
        let are_equal = |builder: &mut Builder, a: Id, b: Id| {
            let (both, either) =
                (builder.node(Op::Largest(2), [a, b]), builder.node(Op::Largest(1), [a, b]));
            let neither = not(builder, either);
            builder.node(Op::Largest(1), [both, neither])
        };
        let mut ids: Vec<Id> = Vec::with_capacity(self.0.len());
        for node in &self.0 {
            let (inputs, count) = (node.inputs.iter().map(|&input| ids[input]), node.inputs.len());
            ids.push(match node.kind {
                TreeKind::Event(block) => works(builder, block)?,
                TreeKind::Gate(Connective::Constant(happens)) => {
                    if happens {
                        zero
                    } else {
                        one
                    }
                }
                TreeKind::Gate(Connective::Not) => not(builder, ids[node.inputs[0]]),
                TreeKind::Gate(Connective::And) => builder.node(Op::Largest(1), inputs),
                TreeKind::Gate(Connective::Or) => builder.node(Op::Largest(count), inputs),
                TreeKind::Gate(Connective::AtLeast(k)) => {
                    builder.node(Op::Largest(count + 1 - k), inputs)
                }
                TreeKind::Gate(Connective::Xor) => {
                    inputs.reduce(|a, b| are_equal(builder, a, b)).unwrap_or(one)
                }
            });
        }
        Ok(ids[ids.len() - 1])
    }
}

impl FaultTree {
    /// A tree with no gates yet, whose top event will have this name.
    pub fn new(top: impl Into<String>) -> Self {
        Self { top: top.into(), gates: Vec::new(), events: Vec::new() }
    }

    /// Adds a gate, such as `"(pump or bus) and at_least(2, fan_1, fan_2, fan_3)"`.
    pub fn gate(mut self, name: impl Into<String>, formula: impl Into<String>) -> Self {
        self.gates.push((name.into(), formula.into()));
        self
    }

    /// Adds basic events. Each is a component with two states, which has failed in the lower, or a member of a
    /// [common-cause group](super::CommonCause::among).
    pub fn events(mut self, events: impl IntoIterator<Item: Borrow<Block>>) -> Self {
        self.events.extend(events.into_iter().map(|event| event.borrow().clone()));
        self
    }

    /// The system whose unavailability is the probability of the top event.
    ///
    /// # Errors
    /// On a syntax error, a name that is unknown or defined twice, gates that run in a circle, or an event that has more than two
    /// states. Also past 200,000 gates and events.
    pub fn system(&self) -> Result<System> {
        let (names, mut nodes) = self.named_nodes()?;
        let find = |name: &str| {
            let unknown =
                || Error::syntax(text::unknown("gate or component", name, names.iter().copied()));
            names.get_index_of(name).ok_or_else(unknown)
        };
        let key = |place: usize| format!("gates.{}", names[place]);
        for (place, (_, source)) in (self.events.len()..).zip(&self.gates) {
            let mut values = Vec::new();
            for term in formula::parse_gate(source).map_err(|error| error.under(&key(place)))? {
                let value = match term {
                    Term::Name(name, span) => {
                        find(name).map_err(|error| error.at(source, span).under(&key(place)))?
                    }
                    Term::Gate(connective, count) => {
                        let inputs = values.split_off(values.len() - count);
                        nodes.push(TreeNode::new(TreeKind::Gate(connective), inputs));
                        nodes.len() - 1
                    }
                };
                values.push(value);
            }
            // The outermost connective is the gate itself.
            let own = nodes.pop_if(|_| values[0] >= names.len());
            (nodes[place].kind, nodes[place].inputs) =
                own.map_or((TreeKind::Gate(Connective::Or), values), |own| (own.kind, own.inputs));
        }
        let top = find(&self.top).map_err(|error| error.under("top"))?;
        Logic::new(&nodes, top, |error, place| error.under(&key(place)))?
            .system(self.events.clone())
    }

    /// The events and then the gates, which have no inputs yet.
    fn named_nodes(&self) -> Result<(IndexSet<&str, FixedState>, Vec<TreeNode>)> {
        let mut names = IndexSet::default();
        let twice = |name: &str| {
            Error::invalid(format!("the name `{}` is defined twice", text::shorten(name)))
        };
        for (place, event) in self.events.iter().enumerate() {
            let name = event.name().ok_or_else(|| match &event.0.shape {
                Shape::Invalid(error) => error.clone(),
                _ => Error::invalid(format!("event {} of the tree is not a component", place + 1)),
            })?;
            names.insert(name).then_some(()).ok_or_else(|| twice(name))?;
        }
        for (name, _) in &self.gates {
            let is_new = names.insert(name).then_some(()).ok_or_else(|| twice(name));
            is_new
                .and_then(|()| formula::check_name(name))
                .map_err(|error| error.under(&format!("gates.{name}")))?;
        }
        if let Some(word) = ["not", "true", "false"].into_iter().find(|word| names.contains(word)) {
            return Err(Error::syntax(format!(
                "`{word}` is a word of the gates; choose another name"
            )));
        }
        let node = |(place, name): (usize, &&str)| TreeNode {
            name: Some((*name).to_owned()),
            ..TreeNode::new(TreeKind::Event(place), Vec::new())
        };
        let nodes = names.iter().enumerate().map(node).collect();
        Ok((names, nodes))
    }
}

impl System {
    /// The name of the top event, if the system is a [fault tree](FaultTree).
    pub fn top_event(&self) -> Option<&str> {
        self.outline.tree.as_ref()?.0.last()?.name.as_deref()
    }
}
