//! A density between two values, as a Chebyshev series.

use std::f64::consts::PI;

/// The degree. An exponential tail then needs a panel for about every factor of 50.
const DEGREE: usize = 16;

pub(super) struct Panel {
    pub(super) from: f64,
    pub(super) to: f64,
    /// Of the density times half the width, and of its integral, in t from −1 to 1.
    density: [f64; DEGREE + 1],
    integral: [f64; DEGREE + 2],
    pub(super) mass: f64,
    /// What rounding the values to doubles can do to the mass.
    pub(super) noise: f64,
    /// Whether the source's own tails have more mass here, as in a peak between the nodes.
    pub(super) lacks_mass: bool,
}

/// By Clenshaw's recurrence.
fn series(coefficients: &[f64], t: f64) -> f64 {
    let (next, after) = coefficients[1..]
        .iter()
        .rev()
        .fold((0.0, 0.0), |(next, after), c| (c + 2.0 * t * next - after, next));
    coefficients[0] + t * next - after
}

impl Panel {
    pub(super) const NODES: usize = DEGREE + 1;

    /// Where the density is needed, from `to` down to `from`.
    pub(super) fn nodes(from: f64, to: f64) -> impl Iterator<Item = f64> {
        (0..=DEGREE).map(move |node| {
            (from.midpoint(to) + (to - from) / 2.0 * (PI * node as f64 / DEGREE as f64).cos())
                .clamp(from, to)
        })
    }

    pub(super) fn new(from: f64, to: f64, densities: &[f64]) -> Self {
        // A density may be computed at a value a few ulps from its node.
        const ULPS: f64 = 8.0;
        let halved_at_ends = |place: usize| if place.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
        let density: [f64; DEGREE + 1] = std::array::from_fn(|k| {
            let terms = densities.iter().enumerate().map(|(node, own)| {
                halved_at_ends(node)
                    * own
                    * (PI * (k * node % (2 * DEGREE)) as f64 / DEGREE as f64).cos()
            });
            halved_at_ends(k) * terms.sum::<f64>() * (to - from) / DEGREE as f64
        });
        let of_density =
            |k: usize| density.get(k).map_or(0.0, |&c| if k == 0 { 2.0 * c } else { c });
        let mut integral: [f64; DEGREE + 2] = std::array::from_fn(|k| {
            if k == 0 { 0.0 } else { (of_density(k - 1) - of_density(k + 1)) / (2 * k) as f64 }
        });
        integral[0] = -series(&integral, -1.0);
        let variation: f64 = densities.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        let noise = ULPS * f64::EPSILON * from.abs().max(to.abs()) * variation;
        Self {
            from,
            to,
            density,
            integral,
            mass: series(&integral, 1.0).max(0.0),
            noise,
            lacks_mass: false,
        }
    }

    /// An estimate of the error in the mass of any part of it: what the series leaves out, and its own rounding.
    pub(super) fn error(&self) -> f64 {
        self.density[DEGREE - 3..].iter().map(|c| c.abs()).sum::<f64>()
            + 4.0 * f64::EPSILON * self.mass
    }

    fn place(&self, x: f64) -> f64 {
        (((x - self.from) - (self.to - x)) / (self.to - self.from)).clamp(-1.0, 1.0)
    }

    pub(super) fn pdf(&self, x: f64) -> f64 {
        series(&self.density, self.place(x)).max(0.0) / ((self.to - self.from) / 2.0)
    }

    pub(super) fn mass_up_to(&self, x: f64) -> f64 {
        series(&self.integral, self.place(x)).clamp(0.0, self.mass)
    }
}
