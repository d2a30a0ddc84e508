//! A linear consecutively connected system: relay masts in a row, each of which reaches a random number of those after
//! it. Does a signal from the first arrive at the receiver, which stands after the last?

mod brute_force;

use ugf::Ugf;

const MASTS: usize = 8;

fn main() -> ugf::Result<()> {
    let range = Ugf::new([(0, 0.02), (1, 0.18), (2, 0.5), (3, 0.3)])?;

    // The farthest place that the signal has reached. A mast sends it on only if it has come that far.
    let mut farthest = Ugf::constant(0)?;
    for mast in 0..MASTS {
        let relayed = |reached: usize, range| {
            if reached < mast { reached } else { reached.max(mast + range) }
        };
        farthest = farthest.compose(&range, relayed)?;
    }
    let lost = farthest.cdf(MASTS - 1);
    println!("the signal is lost with a chance of {lost:.5}");

    // It is lost if there is a place that no mast before it reaches.
    let has_gap = |ranges: &[usize]| {
        (1..=MASTS).any(|place| (0..place).all(|mast| mast + ranges[mast] < place))
    };
    brute_force::assert_agree(lost, brute_force::probability(&vec![range; MASTS], has_gap));
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
