//! Circular convolution by FFT.

use std::sync::{LazyLock, Mutex, PoisonError};

use realfft::RealFftPlanner;

use crate::parallel;

/// Plans up to this size are kept, since making one costs more than using it. Together they hold under 50 MB.
const LARGEST_KEPT: usize = 1 << 19;
/// Below this size a second thread costs more than it saves.
const PARALLEL: usize = 1 << 14;

/// A size of at least `least` that transforms quickly: 4, 5, 6 or 8 times a power of two.
pub(super) fn size(least: usize) -> usize {
    let eighth = least.max(16).next_power_of_two() / 8;
    [5, 6].map(|count| count * eighth).into_iter().find(|&size| size >= least).unwrap_or(8 * eighth)
}

/// The convolution of two arrays, wrapped round to `size`. Neither is longer than that.
pub(super) fn circular(mut operands: [Vec<f64>; 2], size: usize) -> Vec<f64> {
    static PLANNER: LazyLock<Mutex<RealFftPlanner<f64>>> =
        LazyLock::new(|| Mutex::new(RealFftPlanner::new()));
    let plan = |planner: &mut RealFftPlanner<f64>| {
        (planner.plan_fft_forward(size), planner.plan_fft_inverse(size))
    };
    let (forward, inverse) = if size <= LARGEST_KEPT {
        plan(&mut PLANNER.lock().unwrap_or_else(PoisonError::into_inner))
    } else {
        plan(&mut RealFftPlanner::new())
    };

    operands.iter_mut().for_each(|operand| operand.resize(size, 0.0));
    // The transforms refuse only a wrong length, or a spectrum whose ends are not real. Those of real arrays are.
    let spectrum = |_, operand: &mut [f64]| {
        let mut spectrum = forward.make_output_vec();
        let outcome = forward.process(operand, &mut spectrum);
        debug_assert!(outcome.is_ok());
        spectrum
    };
    let both = operands.iter_mut().map(Vec::as_mut_slice);
    let mut spectra = if size < PARALLEL {
        both.map(|own| spectrum(0, own)).collect()
    } else {
        parallel::map_mut(both, spectrum)
    };
    let (mut product, scale) = (spectra.swap_remove(0), (size as f64).recip());
    product.iter_mut().zip(&spectra[0]).for_each(|(own, other)| *own *= other * scale);
    let [mut result, _] = operands;
    let outcome = inverse.process(&mut product, &mut result);
    debug_assert!(outcome.is_ok());
    result
}
