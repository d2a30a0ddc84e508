//! Whether a path is left, where each link carries nothing or all that counts.
//!
//! For links that run both ways a state is a partition of the frontier, with the source's and the sink's parts marked.

use super::frontier::{MAX_FRONTIER, Nodes, SINK, SOURCE, Step};
use crate::formula::{Automaton, Next};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Reach {
    /// The frontier nodes that the source leads to, and those that lead to the sink.
    fed: Nodes,
    drained: Nodes,
    /// For each other node, the other such nodes that it leads to. No other path can matter any more.
    onward: [Nodes; MAX_FRONTIER],
}

impl Reach {
    /// Opens the way from one node to another. `None` if that joins the source to the sink.
    fn opened(mut self, from: Nodes, to: Nodes, width: usize) -> Option<Self> {
        let (fed, drained) = (self.fed | SOURCE, self.drained | SINK);
        if to & fed != 0 || from & drained != 0 {
            return Some(self);
        }
        let ahead = to | self.onward.get(to.trailing_zeros() as usize).unwrap_or(&0);
        let behind = (0..width)
            .filter(|&place| self.onward[place] & from != 0)
            .fold(from, |nodes, place| nodes | 1 << place);
        match (from & fed != 0, to & drained != 0) {
            (true, true) => return None,
            (true, false) => self.fed |= ahead,
            (false, true) => self.drained |= behind,
            (false, false) => {}
        }
        let settled = self.fed | self.drained | SOURCE | SINK;
        for (place, onward) in self.onward[..width].iter_mut().enumerate() {
            let (own, gained) = (1 << place, if behind >> place & 1 == 1 { ahead } else { 0 });
            *onward = if own & settled == 0 { (*onward | gained) & !(settled | own) } else { 0 };
        }
        Some(self)
    }

    fn after(&self, step: &Step) -> Self {
        let mut onward = [0; MAX_FRONTIER];
        let kept = (0..step.width).filter(|place| !step.leaving.contains(place));
        onward
            .iter_mut()
            .zip(kept)
            .for_each(|(slot, place)| *slot = step.staying(self.onward[place]));
        Self { fed: step.staying(self.fed), drained: step.staying(self.drained), onward }
    }
}

pub(super) struct Paths<'a> {
    pub(super) steps: &'a [Step],
    /// The flow if there is a path.
    pub(super) most: f64,
}

impl Automaton for Paths<'_> {
    type State = Reach;

    const NAME: &'static str = "network";

    fn start(&self) -> Reach {
        Reach::default()
    }

    fn width(&self, _: usize) -> usize {
        size_of::<Reach>() / size_of::<f64>()
    }

    fn next(&self, step: usize, reach: &Reach, capacity: f64) -> Next<Reach> {
        let step = &self.steps[step];
        let ways = [(step.from, step.to), (step.to, step.from)];
        let open = if capacity > 0.0 { 1 + usize::from(step.both_ways) } else { 0 };
        let Some(reach) = ways[..open]
            .iter()
            .try_fold(*reach, |reach, &(from, to)| reach.opened(from, to, step.width))
        else {
            return Next::Settled(self.most);
        };
        let reach = if step.leaving.is_empty() { reach } else { reach.after(step) };
        let is_cut_off =
            step.is_source_done && reach.fed == 0 || step.is_sink_done && reach.drained == 0;
        if is_cut_off { Next::Settled(0.0) } else { Next::State(reach) }
    }
}
