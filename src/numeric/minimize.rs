//! Local minima of smooth functions under bounds and inequalities, by Kraft's sequential least-squares programming (SLSQP).

use std::cell::{Cell, RefCell};

/// A function's value and gradient at a point.
pub(crate) type Linearized = (f64, Vec<f64>);

type Functions<'a> = &'a mut dyn FnMut(&[f64], bool) -> Option<Vec<Linearized>>;

/// Steps from `start`, until it converges or has asked for `most_points`.
///
/// `at` gives the objective, and then the `constraints`, each of which holds where it is at most 0. It is told whether their
/// gradients are needed, and gives `None` to stop. It keeps the best point itself, since that need not be the last.
pub(crate) fn minimize(
    at: Functions<'_>,
    start: &[f64],
    bounds: &[(f64, f64)],
    constraints: usize,
    most_points: usize,
) {
    let (at, last, is_stopped) = (RefCell::new(at), RefCell::new(Vec::new()), Cell::new(false));
    let function = |number: usize| {
        let (at, last, is_stopped) = (&at, &last, &is_stopped);
        move |point: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
            // The objective is asked for first at each point.
            if number == 0 && !is_stopped.get() {
                let is_valid = point.iter().all(|x| x.is_finite());
                let found = is_valid.then(|| at.borrow_mut()(point, gradient.is_some())).flatten();
                is_stopped.set(found.is_none());
                last.replace(found.unwrap_or_default());
            }
            // A level function ends the search.
            let (value, slopes) = last.borrow().get(number).cloned().unwrap_or_default();
            for (i, slope) in gradient.into_iter().flatten().enumerate() {
                *slope = slopes.get(i).copied().unwrap_or(0.0);
            }
            value
        }
    };
    let limits: Vec<_> = (1..=constraints).map(function).collect();
    drop(slsqp::minimize(function(0), start, bounds, &limits, (), most_points, None));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_nearest_point_of_a_hyperbola() {
        let mut last = Vec::new();
        let mut at = |p: &[f64], _| {
            last = p.to_vec();
            Some(vec![
                (p[0] * p[0] + 4.0 * p[1] * p[1], vec![2.0 * p[0], 8.0 * p[1]]),
                (2.0 - p[0] * p[1], vec![-p[1], -p[0]]),
            ])
        };
        minimize(&mut at, &[4.0, 4.0], &[(0.1, 5.0); 2], 1, 60);
        assert!((last[0] - 2.0).abs() < 1e-5 && (last[1] - 1.0).abs() < 1e-5, "{last:?}");
    }
}
