//! A shaft's fatigue strength as a product of measured factors, folded, and bracketed against its stress.

use ugf::{Compression, Distribution, Ugf};

fn main() -> ugf::Result<()> {
    // These stand in for 100 measurements each: of the material in MPa, of five factors, and of the stress.
    let measured = |mean: f64, cv: f64, seed: u64| {
        Ugf::from_samples(
            Distribution::from_moments("lognormal", mean, cv * mean)?.samples(seed).take(100),
        )
    };
    let factors =
        [(400.0, 0.06), (0.85, 0.05), (0.9, 0.02), (0.95, 0.03), (1.0, 0.04), (0.8, 0.05)];
    let factors = factors.iter().zip(1..).map(|(&(mean, cv), seed)| measured(mean, cv, seed));
    let factors = factors.collect::<ugf::Result<Vec<Ugf>>>()?;
    let stress = measured(150.0, 0.08, 0)?;

    // The product has 10¹² terms. Rounding it down and up at each step gives bounds.
    let failure = |rounding: Compression| -> ugf::Result<f64> {
        let strength = Ugf::fold_compressed(&factors, |a, b| a * b, 5000, rounding)?;
        Ok(strength
            .compose(&stress, |strength, stress| strength > stress)?
            .probability(|holds| !holds))
    };
    let (least, most) = (failure(Compression::RoundUp)?, failure(Compression::RoundDown)?);
    println!("the failure probability is from {least:.2e} to {most:.2e}");
    assert!(least < most && most < 1.1 * least);
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
