//! Case 2 of An, Huang and Liu (2008): a reliability from two experimental histograms, without fitting.

use ugf::Ugf;

fn main() -> ugf::Result<()> {
    let edges = [710.0, 740.0, 770.0, 800.0, 830.0, 860.0, 890.0, 920.0];
    let stress = Ugf::from_histogram(&edges, &[1.0, 4.0, 24.0, 38.0, 25.0, 6.0, 2.0])?;
    let edges = [825.0, 875.0, 925.0, 975.0, 1025.0, 1075.0, 1125.0, 1175.0];
    let strength = Ugf::from_histogram(&edges, &[2.0, 6.0, 25.0, 39.0, 22.0, 5.0, 1.0])?;
    let margin = strength.compose(&stress, |strength, stress| strength - stress)?;

    println!("stress:      {stress}");
    println!("strength:    {strength}");
    println!("reliability: {:.4}", margin.reliability());
    assert!((margin.reliability() - 0.9972).abs() < 1e-14);
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
