//! A system with two performance measures: a plant that must supply both power and heat.

mod brute_force;

use ugf::Ugf;

fn main() -> ugf::Result<()> {
    // Each state is (power, heat) in MW. One fault can take away both, so they are not two independent variables.
    let turbine = Ugf::new([((0, 0), 0.03), ((20, 0), 0.07), ((20, 30), 0.9)])?;
    let engine = Ugf::new([((0, 0), 0.05), ((5, 4), 0.15), ((10, 8), 0.8)])?;
    let boiler = Ugf::new([((0, 0), 0.02), ((0, 25), 0.98)])?;
    let units = [turbine.clone(), turbine, engine.clone(), engine, boiler];
    let is_enough = |(power, heat): (i32, i32)| power >= 40 && heat >= 60;

    let output = Ugf::fold(&units, |a, b| (a.0 + b.0, a.1 + b.1))?;
    let availability = output.probability(is_enough);
    println!("both demands are met with a chance of {availability:.5}");

    let meets = |states: &[(i32, i32)]| {
        is_enough((states.iter().map(|unit| unit.0).sum(), states.iter().map(|unit| unit.1).sum()))
    };
    brute_force::assert_agree(availability, brute_force::probability(&units, meets));
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
