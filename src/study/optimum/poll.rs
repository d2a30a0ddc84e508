//! A pattern search, for where the reliability has no useful slopes.
//!
//! It polls moves of one length, takes any that is better and meets the target, and else shortens them. A move changes one
//! constant, or trades one for another at nearly the same cost, which lets it slide along a target.

use std::rc::Rc;

use super::descent::{Aim, Descent};
use super::trials::{Trial, Trials};

/// The first and the last length of a move, as shares of the ranges.
const LONGEST_MOVE: f64 = 0.2;
const SHORTEST_MOVE: f64 = 2e-6;
/// What it is divided by when no move is better. After one that is, it is doubled.
const SHORTENING: f64 = 4.0;
/// The shares by which a trade saves more than it spends. The least sets how near a smooth target's optimum the search comes.
const SAVINGS: [f64; 2] = [0.1, 0.01];
/// The most designs that it tries.
const MOST_TRIALS: usize = 1000;

/// The best design that it found, and whether it converged there.
pub(super) fn search(trials: &Trials<'_>, mut best: Rc<Trial>) -> (Rc<Trial>, bool) {
    let (limit, mut length) = (trials.count() + MOST_TRIALS, LONGEST_MOVE);
    while length >= SHORTEST_MOVE {
        let slopes = Descent::new(trials).linearized(Aim::Objective, &best).swap_remove(0).1;
        let moved = |direction: Vec<f64>| -> Vec<f64> {
            best.point
                .iter()
                .zip(direction)
                .map(|(place, own)| (place + length * own).clamp(0.0, 1.0))
                .collect()
        };
        let polled = directions(&slopes).into_iter().take_while(|_| trials.count() < limit);
        let mut tried = polled.filter_map(|direction| trials.at(&moved(direction)));
        match tried.find(|own| own.meets_target() && own.objective < best.objective) {
            Some(better) => (best, length) = (better, (2.0 * length).min(LONGEST_MOVE)),
            None if trials.count() >= limit => return (best, false),
            None => length /= SHORTENING,
        }
    }
    (best, true)
}

/// Given the objective's slopes. The largest part of each direction is 1 in size.
fn directions(slopes: &[f64]) -> Vec<Vec<f64>> {
    let along = |parts: &[(usize, f64)]| {
        let largest = parts.iter().map(|part| part.1.abs()).fold(0.0, f64::max);
        let mut direction = vec![0.0; slopes.len()];
        parts.iter().for_each(|&(axis, part)| direction[axis] = part / largest);
        direction
    };
    let axes = || 0..slopes.len();
    let mut directions: Vec<Vec<f64>> =
        axes().map(|axis| along(&[(axis, -slopes[axis].signum())])).collect();
    for (spent, saved) in axes().flat_map(|one| axes().map(move |other| (one, other))) {
        for saving in SAVINGS.into_iter().filter(|_| spent != saved && slopes[saved] != 0.0) {
            directions.push(match slopes[spent] {
                // It costs nothing here.
                0.0 => along(&[(spent, 1.0), (saved, -saving * slopes[saved].signum())]),
                cost => along(&[(spent, cost.recip()), (saved, -(1.0 + saving) / slopes[saved])]),
            });
        }
    }
    directions
}
