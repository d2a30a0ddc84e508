//! The gates of a model, as the nodes of a fault tree.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::definitions::{Definitions, Kind, not_read};
use super::events::{Event, Group};
use super::xml::{Place, Xml};
use crate::error::count_within;
use crate::formula::Connective;
use crate::system::{Logic, TreeKind, TreeNode};
use crate::{Error, Result, text};

const ANY: usize = usize::MAX;

/// The first nodes are those of the definitions, in their order.
pub(super) struct Gates<'a> {
    xml: &'a Xml,
    definitions: &'a Definitions,
    nodes: Vec<TreeNode>,
    pub(super) events: Vec<Event>,
    /// The formulas whose nodes are still to be filled in.
    waiting: Vec<(usize, Place)>,
}

impl<'a> Gates<'a> {
    pub(super) fn new(xml: &'a Xml, definitions: &'a Definitions) -> Result<Self> {
        let named = |(&place, definition): (&Place, &super::definitions::Definition)| TreeNode {
            name: Some(definition.name.clone()),
            label: xml[place]
                .label
                .as_ref()
                .map(|label| label.split_whitespace().collect::<Vec<_>>().join(" ")),
            ..TreeNode::new(TreeKind::Gate(Connective::Or), Vec::new())
        };
        let nodes = definitions.all.iter().map(named).collect();
        let mut gates = Self { xml, definitions, nodes, events: Vec::new(), waiting: Vec::new() };
        for (node, (&place, definition)) in definitions.all.iter().enumerate() {
            match definition.kind {
                Kind::Gate => gates.waiting.push((node, xml.children(place, 1..=1)?[0])),
                Kind::HouseEvent => {
                    gates.nodes[node].kind =
                        TreeKind::Gate(Connective::Constant(gates.house_event(place)?))
                }
                Kind::BasicEvent if xml[place].tag == "define-basic-event" => {
                    gates.nodes[node].kind =
                        gates.add_event(Event::basic(xml, definitions, place)?);
                }
                Kind::BasicEvent | Kind::Parameter => {}
            }
        }
        definitions.groups.iter().try_for_each(|&group| gates.add_group(group))?;
        let mut done = 0;
        while let Some(&(node, formula)) = gates.waiting.get(done) {
            let (connective, inputs) = gates.formula(formula)?;
            (gates.nodes[node].kind, gates.nodes[node].inputs) =
                (TreeKind::Gate(connective), inputs);
            done += 1;
        }
        Ok(gates)
    }

    /// One that has no value is false.
    fn house_event(&self, place: Place) -> Result<bool> {
        match *self.xml.children(place, 0..=1)? {
            [value] if self.xml[value].tag == "constant" => self.xml.flag(value),
            [other] => Err(not_read(self.xml, other)),
            _ => Ok(false),
        }
    }

    fn add_event(&mut self, event: Event) -> TreeKind {
        self.events.push(event);
        TreeKind::Event(self.events.len() - 1)
    }

    fn add_gate(&mut self, connective: Connective, inputs: Vec<usize>) -> usize {
        self.nodes.push(TreeNode::new(TreeKind::Gate(connective), inputs));
        self.nodes.len() - 1
    }

    fn node_of(&self, definition: Place) -> usize {
        self.definitions.all.get_index_of(&definition).unwrap_or_default()
    }

    /// Each member becomes an OR gate of the events of its sets.
    fn add_group(&mut self, place: Place) -> Result<()> {
        let group = Arc::new(Group::new(self.xml, place)?);
        for set in group.sets(self.xml)? {
            let event = Event::common(self.definitions, &group, &set);
            let (name, node) = (Some(event.name.clone()), self.nodes.len());
            let kind = self.add_event(event);
            self.nodes.push(TreeNode { name, ..TreeNode::new(kind, Vec::new()) });
            for member in set {
                let member = self.node_of(group.members[member]);
                self.nodes[member].inputs.push(node);
            }
        }
        Ok(())
    }

    fn input(&mut self, place: Place) -> Result<usize> {
        if ["event", "gate", "basic-event", "house-event"].contains(&self.xml[place].tag.as_str()) {
            return Ok(self.node_of(self.definitions.resolve(self.xml, place)?));
        }
        let node = self.add_gate(Connective::Or, Vec::new());
        self.waiting.push((node, place));
        Ok(node)
    }

    fn at_least(&mut self, k: usize, inputs: &[usize]) -> usize {
        match k {
            _ if k == 0 || k > inputs.len() => {
                self.add_gate(Connective::Constant(k == 0), Vec::new())
            }
            _ => self.add_gate(Connective::AtLeast(k), inputs.to_vec()),
        }
    }

    fn formula(&mut self, place: Place) -> Result<(Connective, Vec<usize>)> {
        let (xml, tag) = (self.xml, self.xml[place].tag.as_str());
        let counts = match tag {
            "event" | "gate" | "basic-event" | "house-event" => {
                return Ok((Connective::Or, vec![self.input(place)?]));
            }
            "constant" => 0..=0,
            "not" => 1..=1,
            "iff" | "imply" => 2..=2,
            "and" | "or" | "xor" | "nand" | "nor" | "atleast" | "cardinality" => 1..=ANY,
            _ => return Err(not_read(xml, place)),
        };
        let inputs: Vec<usize> = xml
            .children(place, counts)?
            .iter()
            .map(|&child| self.input(child))
            .collect::<Result<_>>()?;
        let counts_inputs = ["xor", "atleast", "cardinality"].contains(&tag);
        if counts_inputs && inputs.iter().collect::<HashSet<_>>().len() < inputs.len() {
            return Err(xml.error(place, "it names one input twice, which would count twice"));
        }
        let number = |name: &str, least: usize| {
            let number = xml.parsed(place, name, "a whole number")?;
            count_within(&format!("`{name}`"), number, least, inputs.len())
                .map_err(|error| xml.blame(place, error))
        };
        Ok(match tag {
            "constant" => (Connective::Constant(xml.flag(place)?), inputs),
            "not" => (Connective::Not, inputs),
            "and" => (Connective::And, inputs),
            "or" => (Connective::Or, inputs),
            "xor" => (Connective::Xor, inputs),
            "nand" => (Connective::Not, vec![self.add_gate(Connective::And, inputs)]),
            "nor" => (Connective::Not, vec![self.add_gate(Connective::Or, inputs)]),
            "iff" => (Connective::Not, vec![self.add_gate(Connective::Xor, inputs)]),
            "imply" => {
                (Connective::Or, vec![self.add_gate(Connective::Not, vec![inputs[0]]), inputs[1]])
            }
            "atleast" => match number("min", 0)? {
                0 => (Connective::Constant(true), Vec::new()),
                least => (Connective::AtLeast(least), inputs),
            },
            _ => {
                let least = number("min", 0)?;
                let too_many = self.at_least(number("max", least)? + 1, &inputs);
                (
                    Connective::And,
                    vec![
                        self.at_least(least, &inputs),
                        self.add_gate(Connective::Not, vec![too_many]),
                    ],
                )
            }
        })
    }

    /// The gate with this name, or else the only one that no other uses. If gates run in a circle, there may be none.
    fn top(&self, name: Option<&str>) -> Result<usize> {
        let gates = || self.definitions.of_kind(Kind::Gate);
        if let Some(name) = name {
            let found = self
                .definitions
                .global(name, false)
                .filter(|place| self.definitions.all[place].kind == Kind::Gate);
            let unknown =
                || Error::invalid(text::unknown("top gate", name, gates().map(|own| own.1)));
            return found.map(|place| self.node_of(place)).ok_or_else(unknown);
        }
        let mut is_used = vec![false; self.nodes.len()];
        self.nodes.iter().flat_map(|node| &node.inputs).for_each(|&input| is_used[input] = true);
        let tops: Vec<(Place, &str)> =
            gates().filter(|own| !is_used[self.node_of(own.0)]).collect();
        match tops[..] {
            [_, (second, _), ..] => {
                let names = text::list(tops.iter().map(|own| own.1));
                Err(self.xml.error(
                    second,
                    format!("there are {} top gates, {names}; choose one with --top", tops.len()),
                ))
            }
            _ => match tops.first().copied().or_else(|| gates().next()) {
                Some((place, _)) => Ok(self.node_of(place)),
                None => Err(self
                    .xml
                    .error(self.xml.roots[0], "no gate is defined; give every file of the model")),
            },
        }
    }

    /// The tree under a top gate, and the events that it uses.
    pub(super) fn under(self, top: Option<&str>) -> Result<(Logic, Vec<Event>)> {
        let blame = |error: Error, node: usize| match self.definitions.all.get_index(node) {
            Some((&place, _)) => self.xml.blame(place, error),
            None => error,
        };
        let mut logic = Logic::new(&self.nodes, self.top(top)?, blame)?;
        let (mut unused, mut events) =
            (self.events.into_iter().enumerate().collect::<HashMap<_, _>>(), Vec::new());
        for node in &mut logic.0 {
            if let TreeKind::Event(place) = &mut node.kind {
                events.extend(unused.remove(place));
                *place = events.len() - 1;
            }
        }
        events.iter().try_for_each(|event| event.check_defined(self.xml))?;
        Ok((logic, events))
    }
}
