//! Looks for two values of a constant that lie on either side of a target.

use crate::Result;
use crate::numeric::roots::Peak;
use crate::numeric::{extent, sort_by_number};

/// The ratios to the starting value at which the search steps outwards.
const RATIOS: [f64; 16] =
    [1.02, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 1e3, 1e4, 1e6, 1e9, 1e12, 1e15];
/// The halvings that close in on the edge of the values at which the model is valid.
const EDGE_STEPS: usize = 30;
/// Golden sections on a peak of the reliability, and on one of the guide, which costs next to nothing.
const PEAK_STEPS: usize = 30;
const GUIDE_STEPS: usize = 100;

/// A value of the constant, and how far its reliability index is above the target's.
pub(super) type Trial = (f64, f64);

/// What a search that found no bracket did find.
pub(super) struct Missed {
    pub(super) nearest: Trial,
    /// The number of values tried, and the least and the greatest.
    pub(super) count: usize,
    pub(super) range: (f64, f64),
}

pub(super) struct Search<'a> {
    pub(super) excess: &'a dyn Fn(f64) -> Result<f64>,
    /// The margin at the medians. It still has a slope where failure is certain, or impossible, to every digit.
    pub(super) guide: &'a dyn Fn(f64) -> Option<f64>,
}

fn straddle(a: Trial, b: Trial) -> bool {
    (a.1 > 0.0) != (b.1 > 0.0)
}

impl Search<'_> {
    /// Two trials on either side of the target. An error is from the model at `start`.
    pub(super) fn bracket(&self, start: f64) -> Result<Result<[Trial; 2], Missed>> {
        let first = (start, (self.excess)(start)?);
        let mut trials = vec![first];
        let found = self.step_outwards(&mut trials).or_else(|| self.climb(first, &mut trials));
        Ok(found.ok_or_else(|| Missed {
            nearest: trials
                .iter()
                .fold(first, |best, &own| if own.1.abs() < best.1.abs() { own } else { best }),
            count: trials.len(),
            range: extent(trials.iter().map(|trial| trial.0)),
        }))
    }

    /// Goes in growing ratios up and down from the one trial so far. It first keeps the constant's sign, since most
    /// are sizes.
    fn step_outwards(&self, trials: &mut Vec<Trial>) -> Option<[Trial; 2]> {
        let first = trials[0];
        let paths: [fn(f64, f64) -> f64; 3] = if first.0 == 0.0 {
            [|_, ratio| ratio - 1.0, |_, ratio| 1.0 - ratio, |_, _| 0.0]
        } else {
            [
                |start, ratio| start * ratio,
                |start, ratio| start / ratio,
                |start, ratio| start * (1.0 - ratio),
            ]
        };
        for group in [&paths[..2], &paths[2..]] {
            let mut fronts = vec![Some(first); group.len()];
            for ratio in RATIOS {
                for (path, front) in group.iter().zip(&mut fronts) {
                    let Some(mut last) = *front else { continue };
                    let mut next = path(first.0, ratio);
                    // Where the model stops being valid, close in on that edge and go no further.
                    let mut invalid = None;
                    for _ in 0..EDGE_STEPS {
                        match (self.excess)(next) {
                            Ok(excess) if straddle(last, (next, excess)) => {
                                return Some([last, (next, excess)]);
                            }
                            Ok(excess) => last = (next, excess),
                            Err(_) => invalid = Some(next),
                        }
                        let Some(invalid) = invalid else { break };
                        next = last.0.midpoint(invalid);
                    }
                    trials.push(last);
                    *front = invalid.is_none().then_some(last);
                }
            }
        }
        None
    }

    /// The steps may have passed over a narrow peak, as that of a setting between two limits. Tries the guide's own
    /// peak, and then climbs the best trial by golden sections.
    fn climb(&self, first: Trial, trials: &mut Vec<Trial>) -> Option<[Trial; 2]> {
        let side = if first.1 > 0.0 { -1.0 } else { 1.0 };
        let height =
            |value: f64| (self.guide)(value).map_or(f64::NEG_INFINITY, |margin| side * margin);
        let mut peak = highest(trials.iter().map(|trial| (trial.0, height(trial.0))).collect());
        (0..GUIDE_STEPS).for_each(|_| peak.update((peak.next(), height(peak.next()))));

        let mut next = peak.best.0;
        for _ in 0..=PEAK_STEPS {
            let trial = (next, (self.excess)(next).ok()?);
            if straddle(first, trial) {
                // Of the two crossings, the one towards the start.
                let before = trials.iter().filter(|own| (own.0 < next) == (first.0 < next));
                let nearest =
                    before.min_by(|a, b| (a.0 - next).abs().total_cmp(&(b.0 - next).abs()));
                return Some([*nearest.unwrap_or(&first), trial]);
            }
            trials.push(trial);
            next = highest(trials.iter().map(|trial| (trial.0, side * trial.1)).collect()).next();
        }
        None
    }
}

/// The highest of some points, between its neighbours.
fn highest(mut points: Vec<(f64, f64)>) -> Peak {
    sort_by_number(&mut points, |point| point.0);
    points.dedup_by_key(|point| point.0);
    let at = (0..points.len()).max_by(|&i, &j| points[i].1.total_cmp(&points[j].1)).unwrap_or(0);
    let [lo, hi] = [at.saturating_sub(1), (at + 1).min(points.len() - 1)].map(|i| points[i].0);
    Peak { lo, best: points[at], hi }
}
