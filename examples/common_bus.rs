//! Performance sharing over a common bus: each site meets its own demand first, and a bus of limited capacity takes its
//! surplus to the sites that are short.

mod brute_force;

use ugf::Ugf;

fn main() -> ugf::Result<()> {
    let output = Ugf::new([(0, 0.02), (60, 0.08), (100, 0.9)])?;
    let demand = Ugf::new([(40, 0.5), (70, 0.3), (90, 0.2)])?;
    let bus = Ugf::new([(0, 0.01), (50, 0.09), (100, 0.9)])?;

    // A state is (surplus, shortage), and those of three sites add up.
    let site = (&output - &demand).map(|spare: i32| (spare.max(0), (-spare).max(0)))?;
    let sites = site.fold_copies(3, |a, b| (a.0 + b.0, a.1 + b.1))?;
    let unmet =
        sites.compose(&bus, |(surplus, shortage), bus| (shortage - surplus.min(bus)).max(0))?;
    println!(
        "some demand is unmet with a chance of {:.5}, by {:.3} on average",
        unmet.sf(0),
        unmet.mean()
    );

    let units = [vec![output; 3], vec![demand; 3], vec![bus]].concat();
    let is_short = |states: &[i32]| {
        let (outputs, demands, bus) = (&states[..3], &states[3..6], states[6]);
        let needed: i32 =
            outputs.iter().zip(demands).map(|(own, asked)| (asked - own).max(0)).sum();
        needed > bus || outputs.iter().sum::<i32>() < demands.iter().sum()
    };
    brute_force::assert_agree(unmet.sf(0), brute_force::probability(&units, is_short));
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
