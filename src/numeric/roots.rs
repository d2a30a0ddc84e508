//! Roots and maxima of functions of one variable.

use super::middle_float;

/// A root between two points whose values differ in sign, by Chandrupatla's method: inverse quadratic
/// interpolation where it is safe, and bisection elsewhere, so jumps and infinities do no harm.
pub(crate) fn between(
    mut f: impl FnMut(f64) -> f64,
    one: (f64, f64),
    other: (f64, f64),
    tolerance: f64,
) -> f64 {
    let ((mut a, mut fa), (mut b, mut fb)) = (one, other);
    let mut t = 0.5;
    for _ in 0..300 {
        let x = a + t * (b - a);
        let fx = f(x);
        let (c, fc) = if (fx > 0.0) == (fa > 0.0) { (a, fa) } else { (b, fb) };
        if (fx > 0.0) != (fa > 0.0) {
            (b, fb) = (a, fa);
        }
        (a, fa) = (x, fx);
        let least = (tolerance + 2.0 * f64::EPSILON * a.abs()) / (b - a).abs();
        if least > 0.5 {
            break;
        }
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        t = if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
        t = t.max(least).min(1.0 - least);
    }
    if fa.abs() <= fb.abs() { a } else { b }
}

/// The root of a rising function, bracketed by doubling steps from `start`.
pub(crate) fn rising(
    mut f: impl FnMut(f64) -> f64,
    start: f64,
    step: f64,
    tolerance: f64,
) -> Option<f64> {
    let mut near = (start, f(start));
    let mut step = if near.1 > 0.0 { -step } else { step };
    for _ in 0..64 {
        let far = (near.0 + step, f(near.0 + step));
        if far.1.is_nan() || near.1.is_nan() {
            return None;
        }
        if (far.1 > 0.0) != (near.1 > 0.0) {
            return Some(between(f, near, far, tolerance));
        }
        (near, step) = (far, 2.0 * step);
    }
    None
}

/// The neighbouring floats between which `holds` turns from true at `from` to false at `to`.
pub(crate) fn last_float(
    mut holds: impl FnMut(f64) -> bool,
    mut from: f64,
    mut to: f64,
) -> (f64, f64) {
    loop {
        let middle = middle_float(from, to);
        if middle.to_bits() == from.to_bits() || middle.to_bits() == to.to_bits() {
            return (from, to);
        }
        if holds(middle) { from = middle } else { to = middle }
    }
}

/// A golden-section search for a maximum, one step at a time.
pub(crate) struct Peak {
    pub(crate) lo: f64,
    /// The highest point so far, and its height.
    pub(crate) best: (f64, f64),
    pub(crate) hi: f64,
}

impl Peak {
    /// Where to look next.
    pub(crate) fn next(&self) -> f64 {
        let far = if self.hi - self.best.0 > self.best.0 - self.lo { self.hi } else { self.lo };
        self.best.0 + 0.382 * (far - self.best.0)
    }

    pub(crate) fn update(&mut self, trial: (f64, f64)) {
        let worse =
            if trial.1 > self.best.1 { std::mem::replace(&mut self.best, trial) } else { trial };
        if worse.0 < self.best.0 { self.lo = worse.0 } else { self.hi = worse.0 }
    }
}

/// The nearest maximum of a log-likelihood, and its height: uphill by doubling steps, then by golden sections until
/// a parabola fits. `None` if there is no finite height to start from, or no end to the rise.
pub(crate) fn summit(mut f: impl FnMut(f64) -> f64, start: f64, step: f64) -> Option<(f64, f64)> {
    // A fall this small is a tenth of a standard error, within which the parabola's height is good to 1e-4.
    const FLAT: f64 = 0.004;
    let [mut left, mut best, mut right] = [start - step, start, start + step].map(|x| (x, f(x)));
    for _ in 0..200 {
        let mut at = |x: f64| (x, f(x));
        let (to_left, to_right) = (best.0 - left.0, right.0 - best.0);
        let (left_fall, right_fall) = (best.1 - left.1, best.1 - right.1);
        if left.1 > best.1 && left.1 >= right.1 {
            (left, best, right) = (at(left.0 - 2.0 * to_left), left, best);
        } else if right.1 > best.1 {
            (left, best, right) = (best, right, at(right.0 + 2.0 * to_right));
        } else if !best.1.is_finite() {
            return None;
        } else if left_fall.max(right_fall) < FLAT.max(1e-12 * best.1.abs()) {
            let bend = (left_fall / to_left + right_fall / to_right) / (to_left + to_right);
            let slope = left_fall / to_left - bend * to_left;
            let shift = if bend > 0.0 { slope / (2.0 * bend) } else { 0.0 };
            return Some((best.0 + shift, best.1 + bend * shift * shift));
        } else {
            let trial = at(Peak { lo: left.0, best, hi: right.0 }.next());
            let worse = if trial.1 > best.1 { std::mem::replace(&mut best, trial) } else { trial };
            *(if worse.0 < best.0 { &mut left } else { &mut right }) = worse;
        }
    }
    None
}
