//! A histogram whose classes are each spread evenly.

use super::Distribution;
use super::family::Family;
use crate::Result;
use crate::numeric::{Chance, remaining, running, sum};

struct Histogram {
    /// The classes that hold mass, in order: their ends and their share.
    classes: Vec<(f64, f64, f64)>,
    /// The mass before each class, and from each class on.
    before: Vec<f64>,
    onward: Vec<f64>,
}

impl Distribution {
    /// From ascending edges and counts that have been checked.
    pub(crate) fn histogram(edges: &[f64], counts: &[f64]) -> Result<Self> {
        let largest = counts.iter().copied().fold(0.0, f64::max);
        let total = sum(counts.iter().map(|count| count / largest));
        let classes: Vec<(f64, f64, f64)> = (edges.windows(2).zip(counts))
            .map(|(ends, count)| (ends[0], ends[1], count / largest / total))
            .filter(|class| class.2 > 0.0)
            .collect();
        let shares = || classes.iter().map(|class| class.2);
        let family = Histogram { before: running(shares()), onward: remaining(shares()), classes };
        let (min, max) = family.support();
        let parameters = [("classes", counts.len() as f64), ("min", min), ("max", max)];
        Self::with_serial("histogram", &parameters, family, Self::next_serial())
    }
}

impl Histogram {
    /// The first class that reaches `x`, and how much of it lies below that.
    fn place(&self, x: f64) -> (usize, Chance) {
        let index = self.classes.partition_point(|class| class.1 < x).min(self.classes.len() - 1);
        let (from, to, _) = self.classes[index];
        let x = x.clamp(from, to);
        (index, Chance { yes: (x - from) / (to - from), no: (to - x) / (to - from) })
    }
}

impl Family for Histogram {
    fn support(&self) -> (f64, f64) {
        (self.classes[0].0, self.classes[self.classes.len() - 1].1)
    }

    fn turning_point(&self) -> Option<f64> {
        None
    }

    fn corners(&self) -> Vec<f64> {
        let mut corners: Vec<f64> =
            self.classes.iter().flat_map(|class| [class.0, class.1]).collect();
        corners.dedup();
        corners
    }

    fn pdf(&self, x: f64) -> f64 {
        let (from, to, share) = self.classes[self.place(x).0];
        if x < from { 0.0 } else { share / (to - from) }
    }

    fn below(&self, x: f64) -> Chance {
        let (index, part) = self.place(x);
        let share = self.classes[index].2;
        Chance {
            yes: (self.before[index] + share * part.yes).min(1.0),
            no: (self.onward[index + 1] + share * part.no).min(1.0),
        }
    }

    fn locate(&self, chance: Chance) -> f64 {
        let last = self.classes.len() - 1;
        if chance.yes <= chance.no {
            let index = self.before[1..].partition_point(|&mass| mass < chance.yes).min(last);
            let (from, to, share) = self.classes[index];
            (from + (to - from) * ((chance.yes - self.before[index]) / share)).min(to)
        } else {
            let index = self.onward[1..].partition_point(|&mass| mass > chance.no).min(last);
            let (from, to, share) = self.classes[index];
            (to - (to - from) * ((chance.no - self.onward[index + 1]) / share)).max(from)
        }
    }

    fn moments(&self) -> (f64, f64) {
        let mean = sum(self.classes.iter().map(|&(from, to, share)| share * from.midpoint(to)));
        let square = |&(from, to, share): &(f64, f64, f64)| {
            share * ((from.midpoint(to) - mean).powi(2) + (to - from).powi(2) / 12.0)
        };
        (mean, sum(self.classes.iter().map(square)).sqrt())
    }

    fn accuracy(&self) -> f64 {
        // Each side is a running sum of positive shares, with one rounding for each.
        1e-12 + self.classes.len() as f64 * f64::EPSILON
    }
}
