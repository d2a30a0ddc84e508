//! A strength that depends on the stress: the load that stresses a bolt also heats and weakens it.

mod brute_force;

use ugf::Ugf;

fn main() -> ugf::Result<()> {
    let stress = Ugf::new([(300.0, 0.7), (400.0, 0.25), (500.0, 0.05)])?;
    let cold_strength = Ugf::new([(520.0, 0.01), (600.0, 0.49), (680.0, 0.5)])?;
    let retained = |stress: f64| 1.0 - (stress - 300.0) / 800.0;
    let strength_at = |stress: f64| &cold_strength * retained(stress);

    // The stress is used twice, so the subtraction goes inside.
    let failure = stress.and_then(|stress| Ok(strength_at(stress) - stress))?.failure_probability();
    // Outside, it would be an independent copy.
    let mistaken =
        (stress.and_then(|stress| Ok(strength_at(stress)))? - &stress).failure_probability();
    println!("the bolt fails with a chance of {failure:.4}; independence would give {mistaken:.4}");

    let fails = |states: &[f64]| states[1] * retained(states[0]) <= states[0];
    brute_force::assert_agree(failure, brute_force::probability(&[stress, cold_strength], fails));
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
