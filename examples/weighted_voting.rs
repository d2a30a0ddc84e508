//! A weighted voting system: detectors vote for an alarm or against it, or give no vote. The alarm sounds if the weight
//! for it is at least 60% of all the weight that was cast.

mod brute_force;

use ugf::Ugf;

fn main() -> ugf::Result<()> {
    // Each detector's weight, and its chances in a fire of a wrong vote and of none. A state is (for, against).
    let detectors =
        [(5, 0.01, 0.02), (3, 0.03, 0.05), (3, 0.03, 0.05), (2, 0.08, 0.01), (1, 0.1, 0.1)];
    let vote = |(weight, wrong, silent): (u32, f64, f64)| {
        Ugf::new([((weight, 0), 1.0 - wrong - silent), ((0, weight), wrong), ((0, 0), silent)])
    };
    let votes = detectors.into_iter().map(vote).collect::<ugf::Result<Vec<_>>>()?;
    let sounds = |ayes: u32, noes: u32| ayes > 0 && 100 * ayes >= 60 * (ayes + noes);

    let tally = Ugf::fold(&votes, |a, b| (a.0 + b.0, a.1 + b.1))?;
    let missed = tally.probability(|(ayes, noes)| !sounds(ayes, noes));
    println!("a fire is missed with a chance of {missed:.3e}");

    let misses = |votes: &[(u32, u32)]| {
        !sounds(votes.iter().map(|vote| vote.0).sum(), votes.iter().map(|vote| vote.1).sum())
    };
    brute_force::assert_agree(missed, brute_force::probability(&votes, misses));
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
