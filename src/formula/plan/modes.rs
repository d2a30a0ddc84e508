//! Takes a margin apart into its failure modes: a series system of parallel ones, which is the disjunctive normal form
//! of failure.
//!
//! Where a margin g never falls as its part `min(a, b)` rises, g(min(a, b)) is min(g(a), g(b)): it fails if either
//! of those does. The same goes for a maximum or an absolute value that g falls with, and for the branches of an
//! `if`. With the opposite trend, it fails only if both do. A product fails where an odd number of its factors are
//! negative.
//!
//! Invariant: with probability 1, while every variable is within its range, the margin fails exactly where all the
//! tests of some mode fail.

use crate::formula::graph::{Builder, Expr, Id, Kind, Op, Trend};
use crate::numeric::Function;
use crate::rigorous::Interval;

/// The most modes: enough for the highest less the lowest of 30 points.
const MOST_MODES: usize = 1000;
/// The most nodes in all of them, which bounds the memory and the time.
const MOST_NODES: usize = 400_000;
/// The parts of one margin that are tried, from the root down. Each try evaluates the whole margin.
const MOST_TRIES: usize = 8;
/// A product is taken apart if up to this many factors can change sign, which gives 16 modes.
const MOST_SIGNED_FACTORS: usize = 5;

/// One way to fail: every test is at most zero, or undefined.
#[derive(Clone, Debug)]
pub(crate) struct Mode {
    /// Never empty.
    pub(crate) tests: Vec<Expr>,
}

impl Mode {
    /// A margin that fails where this mode does.
    pub(crate) fn margin(&self) -> Expr {
        let mut builder = Builder::default();
        let tests: Vec<Id> = self.tests.iter().map(|test| test.copy_into(&mut builder)).collect();
        let root = builder.node(Op::Largest(1), tests);
        builder.finish(root)
    }

    /// The same mode, with a test for each part of a parallel system.
    pub(crate) fn in_parts(&self, variable: Facts<'_>) -> Self {
        let splitter = Splitter { variable };
        Self { tests: self.tests.iter().flat_map(|test| splitter.joint_tests(test)).collect() }
    }
}

/// What is known of each variable.
type Facts<'a> = &'a dyn Fn(usize) -> (Interval, Kind);

impl Expr {
    /// The failure modes of this margin, given each variable's range and kind. Modes that cannot fail within
    /// those ranges are left out.
    pub(crate) fn modes(&self, variable: Facts<'_>) -> Vec<Mode> {
        let splitter = Splitter { variable };
        let mut modes = vec![Mode { tests: vec![self.clone()] }];
        while let Some(finer) = splitter.finer(&modes) {
            modes = finer;
        }
        modes.into_iter().map(|mode| splitter.without_certain_tests(mode)).collect()
    }

    /// This expression with its own node `part`, times `sign`, in place of the node `id`.
    fn with_part(&self, id: Id, (sign, part): (f64, Id)) -> Self {
        self.replaced(id, |builder| {
            let copy = builder.import(self, &[part], |_, _| None)[0];
            builder.scaled(sign, copy)
        })
    }
}

struct Splitter<'a> {
    variable: Facts<'a>,
}

impl Splitter<'_> {
    fn ranges(&self, expr: &Expr) -> Vec<Interval> {
        let mut ranges = Vec::new();
        expr.enclose(|index| (self.variable)(index).0, &mut ranges);
        ranges
    }

    fn outcome(&self, test: &Expr) -> Option<bool> {
        self.ranges(test)[test.root()].fails()
    }

    /// The modes with each one's last test split once. `None` if none can be, or there would be too many.
    fn finer(&self, modes: &[Mode]) -> Option<Vec<Mode>> {
        let (mut finer, mut has_split, mut room) = (Vec::new(), false, MOST_NODES);
        for mode in modes {
            let (last, guards) = mode.tests.split_last()?;
            let alternatives = self.alternatives(last);
            has_split |= alternatives.is_some();
            for tests_of_one in alternatives.unwrap_or_else(|| vec![vec![last.clone()]]) {
                let tests = [guards, &tests_of_one[..]].concat();
                room = room.checked_sub(tests.iter().map(|test| test.nodes.len()).sum())?;
                if tests_of_one.iter().all(|test| self.outcome(test) != Some(false)) {
                    finer.push(Mode { tests });
                }
            }
            (finer.len() <= MOST_MODES).then_some(())?;
        }
        has_split.then_some(finer)
    }

    /// Lists of tests, such that `margin` fails where all the tests of any one list do.
    fn alternatives(&self, margin: &Expr) -> Option<Vec<Vec<Expr>>> {
        let ranges = self.ranges(margin);
        let split = |id: Id| match margin.nodes[id].op {
            Op::If { .. } => self.branches(margin, id, &ranges),
            _ => {
                let parts = self.parts(margin, id, &ranges, false)?;
                Some(parts.into_iter().map(|part| vec![part]).collect())
            }
        };
        choices(margin).find_map(split).or_else(|| self.sign_patterns(margin, &ranges))
    }

    /// For a margin that is a product, the tests of each way in which its factors' signs make it negative. A factor of 0
    /// passes for either sign.
    fn sign_patterns(&self, margin: &Expr, ranges: &[Interval]) -> Option<Vec<Vec<Expr>>> {
        let root = Some(&margin.nodes[margin.root()]).filter(|root| root.op == Op::Product)?;
        root.args.iter().all(|&factor| ranges[factor].is_bounded()).then_some(())?;
        let (signed, fixed): (Vec<Id>, Vec<Id>) =
            root.args.iter().partition(|&&factor| ranges[factor].contains(0.0));
        (2..=MOST_SIGNED_FACTORS).contains(&signed.len()).then_some(())?;
        let negatives = fixed.iter().filter(|&&factor| ranges[factor].hi < 0.0).count() as u32;
        let tests_of_one = |pattern: u32| {
            let sign = |place: usize| if pattern >> place & 1 == 1 { 1.0 } else { -1.0 };
            signed
                .iter()
                .enumerate()
                .map(|(place, &factor)| margin.with_part(margin.root(), (sign(place), factor)))
                .collect()
        };
        let patterns = (0..1_u32 << signed.len())
            .filter(|pattern| (pattern.count_ones() + negatives) % 2 == 1);
        Some(patterns.map(tests_of_one).collect())
    }

    /// Tests that all fail where `test` does, and only there.
    fn joint_tests(&self, test: &Expr) -> Vec<Expr> {
        let ranges = self.ranges(test);
        let joint = choices(test).find_map(|id| self.parts(test, id, &ranges, true));
        joint.unwrap_or_else(|| vec![test.clone()])
    }

    fn without_certain_tests(&self, mode: Mode) -> Mode {
        let open = mode.tests.iter().filter(|test| self.outcome(test) != Some(true));
        let open: Vec<Expr> = open.cloned().collect();
        if open.is_empty() { mode } else { Mode { tests: open } }
    }

    /// The margin with each candidate of the extreme `id` in its place, if it is the least of those margins, or
    /// with `greatest` the greatest.
    fn parts(
        &self,
        margin: &Expr,
        id: Id,
        ranges: &[Interval],
        greatest: bool,
    ) -> Option<Vec<Expr>> {
        let node = &margin.nodes[id];
        let (candidates, is_maximum): (Vec<(f64, Id)>, bool) = match node.op {
            Op::Largest(k) => (node.args.iter().map(|&arg| (1.0, arg)).collect(), k == 1),
            Op::Apply(Function::Abs) => (vec![(1.0, node.args[0]), (-1.0, node.args[0])], true),
            _ => return None,
        };
        (candidates.len() <= MOST_MODES).then_some(())?;
        // An undefined argument fails a minimum at the root, and its own mode too.
        let is_plain_series = id == margin.root() && !is_maximum && !greatest;
        if !is_plain_series {
            (candidates.len() * margin.nodes.len() <= MOST_NODES).then_some(())?;
            let values = candidates
                .iter()
                .map(|&(sign, arg)| Interval::point(sign).times(ranges[arg]))
                .reduce(Interval::hull)?;
            let rises = self.trend(margin, id, values)? == Trend::Rising;
            ((rises == is_maximum) == greatest).then_some(())?;
        }
        Some(candidates.into_iter().map(|part| margin.with_part(id, part)).collect())
    }

    /// The margin's trend in its node `id`, were that free to take any of these values.
    fn trend(&self, margin: &Expr, id: Id, values: Interval) -> Option<Trend> {
        const FREE: usize = usize::MAX;
        let (freed, mut ranges) =
            (margin.replaced(id, |builder| builder.variable(FREE)), Vec::new());
        let range = |index: usize| if index == FREE { values } else { (self.variable)(index).0 };
        freed.enclose(range, &mut ranges);
        freed.trend(FREE, &ranges)
    }

    /// For each branch of the `if` at `id`, a test that fails where it is taken, and the margin there.
    fn branches(&self, margin: &Expr, id: Id, ranges: &[Interval]) -> Option<Vec<Vec<Expr>>> {
        let [condition, then, otherwise] = margin.nodes[id].args[..] else { return None };
        // At a tie both guards would fail.
        let is_never_tied =
            margin.almost_surely(|index| (self.variable)(index).1)[condition].nonzero;
        (is_never_tied && !ranges[condition].may_be_undefined).then_some(())?;
        let tests_of_one = |(sign, branch): (f64, Id)| {
            let guard = margin.with_part(margin.root(), (sign, condition));
            let test = margin.with_part(id, (1.0, branch));
            // Where the branch is not taken it may be undefined, which a mode's one margin could not tell apart.
            (!self.ranges(&test)[test.root()].may_be_undefined).then_some(vec![guard, test])
        };
        [(1.0, then), (-1.0, otherwise)].into_iter().map(tests_of_one).collect()
    }
}

/// The highest nodes that choose among their arguments.
fn choices(margin: &Expr) -> impl Iterator<Item = Id> {
    let chooses = |&id: &Id| match margin.nodes[id].op {
        Op::Largest(_) => margin.nodes[id].is_associative(),
        Op::If { .. } | Op::Apply(Function::Abs) => true,
        _ => false,
    };
    (0..margin.nodes.len()).rev().filter(chooses).take(MOST_TRIES)
}
