//! Compression to a given number of terms.

use std::str::FromStr;

use super::Ugf;
use crate::error::count_within;
use crate::numeric::{Chance, sum};
use crate::{Error, Result};

/// What [`Ugf::compress`] keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// The mean, the variance and the third moment (the mean alone for one term).
    Moments,
    /// Mass only moves down, so the cdf is nowhere below the original's.
    RoundDown,
    /// Mass only moves up, so the cdf is nowhere above the original's.
    RoundUp,
}

impl Compression {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("moments", Self::Moments), ("round-down", Self::RoundDown), ("round-up", Self::RoundUp)];
}

impl FromStr for Compression {
    type Err = Error;

    /// Reads `moments`, `round-down` or `round-up`.
    fn from_str(name: &str) -> Result<Self> {
        crate::error::choose("kind of compression", name, &Self::NAMES)
    }
}

impl Ugf {
    /// A UGF of at most `terms` terms, with the same mass.
    ///
    /// Neighbouring terms are grouped evenly in the normal score of their cumulative mass, so the tails
    /// keep as much detail as the centre.
    ///
    /// # Errors
    /// If `terms` is 0.
    ///
    /// ```
    /// use ugf::{Compression, Ugf};
    ///
    /// let x = Ugf::from_samples((0..1000).map(f64::from))?;
    /// let (down, up) = (x.compress(20, Compression::RoundDown)?, x.compress(20, Compression::RoundUp)?);
    /// assert!(down.sf(990.0) <= x.sf(990.0) && x.sf(990.0) <= up.sf(990.0));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn compress(&self, terms: usize, kind: Compression) -> Result<Self> {
        if self.len() <= count_within("the number of terms", terms, 1, usize::MAX)? {
            return Ok(self.clone());
        }
        let mass = |group: &[(f64, f64)]| sum(group.iter().map(|term| term.1));
        let kept = match kind {
            Compression::Moments if terms == 1 => vec![(self.mean(), self.mass())],
            Compression::Moments => {
                self.groups(terms / 2).into_iter().flat_map(two_points).collect()
            }
            Compression::RoundDown => {
                self.groups(terms).into_iter().map(|g| (g[0].0, mass(g))).collect()
            }
            Compression::RoundUp => {
                self.groups(terms).into_iter().map(|g| (g[g.len() - 1].0, mass(g))).collect()
            }
        };
        Ok(Self::from_terms(kept))
    }

    /// At most `count` runs of terms. Each takes an equal share of the scores that are left.
    fn groups(&self, count: usize) -> Vec<&[(f64, f64)]> {
        let (table, mass) = (self.cumulative(), self.mass());
        let score = |i: usize| {
            let half = self.terms[i].1 / 2.0;
            Chance { yes: (table[i].yes + half) / mass, no: (table[i + 1].no + half) / mass }
                .score()
                .clamp(-40.0, 40.0)
        };
        let scores: Vec<f64> = (0..self.len()).map(score).collect();
        let (mut groups, mut start) = (Vec::new(), 0);
        for left in (1..=count).rev() {
            let Some(&first) = scores.get(start) else { break };
            let reach = first + (scores[self.len() - 1] - first) / left as f64;
            let size = if left == 1 {
                self.len() - start
            } else {
                scores[start..].partition_point(|&z| z <= reach).max(1)
            };
            groups.push(&self.terms[start..start + size]);
            start += size;
        }
        groups
    }
}

/// The two-point Gauss rule of a group, which keeps its first three moments.
fn two_points(group: &[(f64, f64)]) -> Vec<(f64, f64)> {
    if group.len() <= 2 {
        return group.to_vec();
    }
    let (first, last) = (group[0].0, group[group.len() - 1].0);
    let mass = sum(group.iter().map(|term| term.1));
    let mean = sum(group.iter().map(|(x, p)| p / mass * x));
    // Deviations are scaled to at most 2, so that their cubes stay in range.
    let unit = last / 2.0 - first / 2.0;
    let moment =
        |power| sum(group.iter().map(|(x, p)| p / mass * (x / unit - mean / unit).powi(power)));
    let (variance, lean) = (moment(2), moment(3) / moment(2) / 2.0);
    if variance <= 0.0 {
        return vec![(mean, mass)];
    }
    let far = lean + (lean * lean + variance).sqrt().copysign(lean);
    let near = -variance / far;
    let point =
        |at: f64, other: f64| ((mean + unit * at).clamp(first, last), mass * other / (other - at));
    vec![point(near, far), point(far, near)]
}
