//! Linear systems of a chain, by Grassmann, Taksar and Heyman's elimination. Nothing is ever subtracted, so tiny
//! probabilities keep their digits. A matrix of rates has a row for each origin.

use nalgebra::DMatrix;

/// Takes out the state `last`, which is left at the rate `exit`: the rates into it are shared among the earlier states that it
/// leads to. Returns the work.
fn bypass(rates: &mut DMatrix<f64>, last: usize, exit: f64) -> usize {
    let mut work = last;
    for to in 0..last {
        let share = rates[(last, to)] / exit;
        if share > 0.0 {
            let (mut onward, into) = rates.columns_range_pair_mut(to, last);
            onward.rows_mut(0, last).axpy(share, &into.rows(0, last), 1.0);
            work += last;
        }
    }
    work
}

/// The steady state of a chain whose every state leads to every other.
pub(super) fn balance(mut rates: DMatrix<f64>) -> Vec<f64> {
    let size = rates.nrows();
    let mut exits = vec![1.0; size];
    for last in (1..size).rev() {
        exits[last] = (0..last).map(|to| rates[(last, to)]).sum();
        bypass(&mut rates, last, exits[last]);
    }
    let mut weights = vec![1.0];
    for state in 1..size {
        let inflow: f64 = (0..state).map(|from| weights[from] * rates[(from, state)]).sum();
        // Rescaling at each step keeps a long chain of unequal rates within range.
        let total = inflow + exits[state];
        weights.iter_mut().for_each(|weight| *weight *= exits[state] / total);
        weights.push(inflow / total);
    }
    weights
}

/// The mean time that is spent in each state, from the probabilities at the `start`, until the chain is left by one of the
/// `leaks`. With it comes the work.
pub(in crate::system) fn sojourns(
    mut rates: DMatrix<f64>,
    mut leaks: Vec<f64>,
    mut start: Vec<f64>,
) -> (Vec<f64>, usize) {
    let (size, mut work) = (rates.nrows(), 0);
    let mut exits = vec![0.0; size];
    for last in (0..size).rev() {
        exits[last] = leaks[last] + (0..last).map(|to| rates[(last, to)]).sum::<f64>();
        work += bypass(&mut rates, last, exits[last]);
        for earlier in 0..last {
            leaks[earlier] += rates[(earlier, last)] * (leaks[last] / exits[last]);
            start[earlier] += start[last] * (rates[(last, earlier)] / exits[last]);
        }
    }
    for state in 0..size {
        let inflow: f64 = (0..state).map(|from| start[from] * rates[(from, state)]).sum();
        start[state] = (start[state] + inflow) / exits[state];
    }
    (start, work + 2 * size * size)
}
