//! Case 1 of An, Huang and Liu (2008): two distributions cut into cells, beside the exact integral.

use ugf::interference::Interference;
use ugf::{Discretizer, Distribution, Tails, Ugf};

fn main() -> ugf::Result<()> {
    let (strength, stress) =
        (Distribution::normal(100.0, 10.0)?, Distribution::exponential(1.0 / 50.0)?);
    let exact = Interference::new(&strength, &stress)?.reliability();
    println!("exact: {exact:.5}");
    for cells in [6, 12] {
        for tails in [Tails::Drop, Tails::Normalize, Tails::Fold] {
            let strength = Ugf::discretize(
                &strength,
                Discretizer::Midpoint.points(6).range(70.0, 130.0).tails(tails),
            )?;
            let stress = Ugf::discretize(
                &stress,
                Discretizer::Midpoint.points(cells).range(0.0, 300.0).tails(tails),
            )?;
            let reliability = (&strength - &stress).reliability();
            println!("{cells:>2} stress cells, {tails:?}: {reliability:.5}");
            assert!((reliability - exact).abs() < 0.006);
        }
    }
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
