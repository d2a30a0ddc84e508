//! FFTs of real arrays, and circular convolution by them.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::parallel;

/// Plans up to this size are kept, since making one costs more than using it. Together they hold under 50 MB.
const LARGEST_KEPT: usize = 1 << 19;
/// Below this size a second thread costs more than it saves.
const PARALLEL: usize = 1 << 14;

/// A size of at least `least` that transforms quickly: 4, 5, 6 or 8 times a power of two.
pub(in crate::algebra::kernel) fn size(least: usize) -> usize {
    let eighth = least.max(16).next_power_of_two() / 8;
    [5, 6].map(|count| count * eighth).into_iter().find(|&size| size >= least).unwrap_or(8 * eighth)
}

/// The plans of one computation. The large ones go when it ends.
#[derive(Default)]
pub(in crate::algebra::kernel) struct Plans(Mutex<RealFftPlanner<f64>>);

impl Plans {
    pub(in crate::algebra::kernel) fn of_size(&self, size: usize) -> Plan {
        static KEPT: LazyLock<Plans> = LazyLock::new(Plans::default);
        let plans = if size <= LARGEST_KEPT { &*KEPT } else { self };
        let mut planner = plans.0.lock().unwrap_or_else(PoisonError::into_inner);
        Plan { forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size) }
    }
}

/// The transforms of one size. They refuse only a wrong length, or a spectrum whose ends are not real.
pub(in crate::algebra::kernel) struct Plan {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Plan {
    /// The first half of the spectrum. `values` are spoilt.
    pub(in crate::algebra::kernel) fn forward(&self, values: &mut [f64]) -> Vec<Complex64> {
        let mut spectrum = self.forward.make_output_vec();
        let outcome = self.forward.process(values, &mut spectrum);
        debug_assert!(outcome.is_ok());
        spectrum
    }

    /// Writes the values that have this spectrum, times their number. `spectrum` is spoilt.
    pub(in crate::algebra::kernel) fn inverse(
        &self,
        spectrum: &mut [Complex64],
        values: &mut [f64],
    ) {
        let outcome = self.inverse.process(spectrum, values);
        debug_assert!(outcome.is_ok());
    }
}

/// The convolution of two arrays, wrapped round to `size`. Neither is longer than that.
pub(super) fn circular(mut operands: [Vec<f64>; 2], size: usize, plans: &Plans) -> Vec<f64> {
    let plan = plans.of_size(size);
    operands.iter_mut().for_each(|operand| operand.resize(size, 0.0));
    let both = operands.iter_mut().map(Vec::as_mut_slice);
    let mut spectra = if size < PARALLEL {
        both.map(|own| plan.forward(own)).collect()
    } else {
        parallel::map_mut(both, |_, own| plan.forward(own))
    };
    let (mut product, scale) = (spectra.swap_remove(0), (size as f64).recip());
    product.iter_mut().zip(&spectra[0]).for_each(|(own, other)| *own *= other * scale);
    let [mut result, _] = operands;
    plan.inverse(&mut product, &mut result);
    result
}
