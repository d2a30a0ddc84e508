//! A variable that depends on another, a random number of terms, many copies, and draws.

use std::collections::BTreeMap;

use rand::RngExt;
use statrs::function::factorial::ln_binomial;
use statrs::function::gamma::ln_gamma;
use ugf::{ErrorKind, Ugf};

use crate::support::{assert_close, seeds, with_threads};

fn poisson_mass(mean: f64, k: f64) -> f64 {
    (k * mean.ln() - mean - ln_gamma(k + 1.0)).exp()
}

/// Compares every mass over 1e-290 with a closed form, and checks that the ends reach that far.
#[track_caller]
fn assert_masses(found: &Ugf, step: f64, expected: impl Fn(f64) -> f64) {
    for (value, p) in found.into_iter().filter(|term| term.1.max(expected(term.0)) > 1e-290) {
        assert_close(p, expected(value), 1e-9);
    }
    let (least, greatest) = (found.terms()[0].0, found.terms()[found.len() - 1].0);
    assert!(least == 0.0 || expected(least - step) < 1e-290);
    assert!(expected(greatest + step) < 1e-290);
    assert_eq!(found.len(), ((greatest - least) / step).round() as usize + 1);
}

#[test]
fn counts_have_their_masses_and_refuse_bad_parameters() {
    assert_masses(&Ugf::poisson(2000.0).unwrap(), 1.0, |k| poisson_mass(2000.0, k));
    assert_masses(&Ugf::binomial(3000, 0.25).unwrap(), 1.0, |k| {
        (ln_binomial(3000, k as u64) + k * 0.25_f64.ln() + (3000.0 - k) * 0.75_f64.ln()).exp()
    });
    assert_eq!(Ugf::poisson(0.0).unwrap().terms(), [(0.0, 1.0)]);
    assert_eq!(Ugf::binomial(5, 1.0).unwrap().terms(), [(5.0, 1.0)]);
    assert!([-1.0, f64::NAN, 1e9].iter().all(|&mean| Ugf::poisson(mean).is_err()));
    assert!([-0.1, 1.1, f64::NAN].iter().all(|&p| Ugf::binomial(3, p).is_err()));
}

#[test]
fn a_thinned_poisson_count_is_poisson() {
    for mean in [3.0, 2000.0, 1e5] {
        let shock = Ugf::new([(0.0, 0.75), (0.1, 0.25)]).unwrap();
        let sum = shock.sum_of(&Ugf::poisson(mean).unwrap()).unwrap();
        assert_masses(&sum, 0.1, |x| poisson_mass(mean / 4.0, (10.0 * x).round()));
    }
}

#[test]
fn a_long_random_sum_keeps_both_tails_on_any_threads() {
    // A Poisson number of logarithmic terms is negative binomial (Quenouille, 1949).
    let (mean, ratio) = (1000.0, 0.95_f64);
    let terms = (1..14_000).map(|k| (f64::from(k), ratio.powi(k) / f64::from(k)));
    let (shock, count) = (Ugf::from_weights(terms).unwrap(), Ugf::poisson(mean).unwrap());
    let sum = shock.sum_of(&count).unwrap();
    let shape = -mean / (-ratio).ln_1p();
    assert_masses(&sum, 1.0, |k| {
        let ways = ln_gamma(k + shape) - ln_gamma(shape) - ln_gamma(k + 1.0);
        (ways - mean + k * ratio.ln()).exp()
    });
    assert!(with_threads(3, || shock.sum_of(&count).unwrap()) == sum);
}

#[test]
fn a_random_sum_is_the_mixture_of_its_sums_on_a_lattice_and_off_it() {
    for (seed, mut rng) in seeds(60) {
        let spacing = [1, 7, 100_000][seed as usize % 3];
        let mut term = |spacing: i64| {
            let value = rng.random_range(-2..5) * spacing + rng.random_range(0..2);
            (value, rng.random_range(-30.0..0.0_f64).exp())
        };
        let shock = Ugf::from_weights((0..=seed % 5).map(|_| term(spacing))).unwrap();
        let count = Ugf::from_weights((0..4).map(|_| term(3)).map(|(n, p)| (n.abs(), p))).unwrap();

        let (mut power, mut expected) = (BTreeMap::from([(0, 1.0)]), BTreeMap::new());
        for copies in 0..=count.quantile(1.0).unwrap() {
            let (weight, mut next) = (count.probability(|n| n == copies), BTreeMap::new());
            for (&sum, &p) in &power {
                *expected.entry(sum).or_insert(0.0) += weight * p;
                shock
                    .terms()
                    .iter()
                    .for_each(|(x, q)| *next.entry(sum + x).or_insert(0.0) += p * q);
            }
            power = next;
        }
        expected.retain(|_, p| *p > 0.0);

        let whole = shock.sum_of(&count).unwrap();
        assert!(whole.values().eq(expected.keys().copied()), "seed {seed}");
        whole.probabilities().zip(expected.values()).for_each(|(p, &q)| assert_close(p, q, 1e-12));
        let scale = std::f64::consts::PI;
        let irrational = shock.map(|x| x as f64 * scale).unwrap().sum_of(&count).unwrap();
        for &sum in expected.keys() {
            assert_close(irrational.cdf((sum as f64 + 0.5) * scale), whole.cdf(sum), 1e-12);
        }
    }
}

#[test]
fn a_random_sum_refuses_what_is_no_count_and_what_is_too_large() {
    let (shock, count) = (Ugf::from_samples([1.0, 2.0]).unwrap(), Ugf::poisson(2.0).unwrap());
    for bad in [-1.0, 2.5, 1e300] {
        let error = shock.sum_of(&Ugf::from_samples([1.0, bad]).unwrap()).unwrap_err();
        assert_eq!(error.parameter().map(|own| own.1), Some(bad));
    }
    let partial = Ugf::partial([(1.0, 0.5)]).unwrap();
    assert!(shock.sum_of(&partial).is_err() && partial.sum_of(&count).is_err());
    assert!(Ugf::from_samples([1_i8, 2]).unwrap().sum_of(&count).is_err());

    let irrational = Ugf::from_samples((2..2000).map(|i| f64::from(i).sqrt())).unwrap();
    let error = irrational.sum_of(&count).unwrap_err();
    assert!(error.kind() == ErrorKind::TooLarge && error.message().contains("round the values"));
}

#[test]
fn a_random_sum_of_thirds_keeps_its_ties() {
    let (whole, count) = (Ugf::from_samples([-1.0, 1.0, 2.0]).unwrap(), Ugf::poisson(5.0).unwrap());
    let (thirds, whole) = ((&whole / 3.0).sum_of(&count).unwrap(), whole.sum_of(&count).unwrap());
    assert_eq!((thirds.len(), thirds.at_least(1.0 / 3.0)), (whole.len(), whole.at_least(1.0)));
}

#[test]
fn decimals_of_one_coordinate_are_exact_whatever_the_others() {
    let pairs = Ugf::from_samples([(100.1, 1.0 / 3.0), (100.2, 2e11)]).unwrap();
    let less = pairs
        .compose(&Ugf::constant((100.0, 0.0)).unwrap(), |a, b| (a.0 - b.0, a.1 - b.1))
        .unwrap();
    assert!(less.values().map(|pair| pair.0).eq([0.1, 0.2]));
}

#[test]
fn a_huge_count_of_rare_shocks_does_not_multiply_the_rounding() {
    let shock = Ugf::new([(0.0, 1.0 - 3e-12), (1.0, 3e-12)]).unwrap();
    let count = Ugf::new([(0.0, 0.5), (1e12, 0.5)]).unwrap();
    assert_close(shock.sum_of(&count).unwrap().sf(0.0), 0.5 * -(-3.0_f64).exp_m1(), 1e-10);
    assert_close(shock.sum_of_copies(1_000_000_000_000).unwrap().cdf(0.0), (-3.0_f64).exp(), 1e-10);
}

#[test]
fn and_then_equals_a_map_of_all_pairs_on_any_threads() {
    // Parts of unequal sizes that collide, that are distinct, and that overlap in part, over several batches.
    for (spread, modulus) in [(1, 500), (1_000_003, i64::MAX), (17, 300_000)] {
        let first = Ugf::from_weights((0..700_i64).map(|i| (i, 0.7_f64.powi(i as i32)))).unwrap();
        let terms = |x: i64| {
            let term = move |y: i64| ((x * spread + y * y) % modulus, 1.0 + (x + y) as f64 % 7.0);
            (0..1 + x * 37 % 1500).map(term)
        };
        let mut expected = BTreeMap::new();
        for (x, p) in &first {
            let total: f64 = terms(x).map(|term| term.1).sum();
            terms(x).for_each(|(y, w)| *expected.entry(y).or_insert(0.0) += p * w / total);
        }
        let work = || first.and_then(|x| Ugf::from_weights(terms(x))).unwrap();
        let found = work();
        assert!(found.values().eq(expected.keys().copied()));
        found.probabilities().zip(expected.values()).for_each(|(p, &q)| assert_close(p, q, 1e-12));
        assert!(with_threads(3, work) == found);
    }
}

#[test]
fn and_then_joins_like_terms_and_returns_the_first_error_unchanged() {
    let x = Ugf::from_samples([1.0, 2.0]).unwrap();
    let third = 1.0_f64 / 3.0;
    let alike = x.and_then(|x| Ugf::constant(if x == 1.0 { third } else { third.next_up() }));
    assert_eq!(alike.unwrap().terms(), [(third, 1.0)]);

    let many = Ugf::from_samples((0..3000).map(f64::from)).unwrap();
    let part = |x: f64| Ugf::poisson(if x < 2000.0 { 100.0 } else { -x });
    let (error, own) = (many.and_then(part).unwrap_err(), part(2000.0).unwrap_err());
    assert_eq!((error.to_string(), error.kind()), (own.to_string(), own.kind()));
}

#[test]
fn extremes_of_copies_keep_both_tails() {
    let x = Ugf::new([(0, 1e-30), (1, 0.25), (2, 0.75), (3, 1e-13), (4, 1e-200)]).unwrap();
    let beyond = x.sf(2);
    for count in [1, 2, 7, 1000, 1 << 45] {
        let (largest, smallest) = (x.largest_of(count).unwrap(), x.smallest_of(count).unwrap());
        let n = count as f64;
        assert_close(largest.sf(3), n * x.sf(3), 1e-12);
        assert_close(largest.cdf(2), (n * (-beyond).ln_1p()).exp(), 1e-12);
        assert_close(smallest.cdf(0), n * x.cdf(0), 1e-12);
        assert!(count > 1000 || (smallest.sf(1) / x.sf(1).powf(n) - 1.0).abs() < 1e-12);
    }
    assert!(x.largest_of(0).is_err() && Ugf::partial([(1, 0.5)]).unwrap().smallest_of(2).is_err());
}

#[test]
fn copies_fold_as_they_would_one_by_one() {
    // Maps x → ax + b modulo 5, whose composition is associative but not commutative.
    let after = |(a, b): (u8, u8), (c, d): (u8, u8)| (a * c % 5, (b * c + d) % 5);
    let map = Ugf::new([((2, 1), 0.6), ((1, 3), 0.4), ((0, 2), 1e-40)]).unwrap();
    for count in 1..20 {
        let plain = Ugf::fold(vec![&map; count], after).unwrap();
        let doubled = map.fold_copies(count, after).unwrap();
        assert!(doubled.values().eq(plain.values()));
        doubled.into_iter().zip(plain).for_each(|(a, b)| assert_close(a.1, b.1, 1e-13));
    }
    let flip = Ugf::new([(0, 0.9), (1, 0.1)]).unwrap();
    assert_close(flip.fold_copies(usize::MAX, |a, b| a ^ b).unwrap().cdf(0), 0.5, 1e-14);
}

#[test]
fn folding_copies_refuses_an_operator_that_is_not_associative() {
    let x = Ugf::from_samples([0.1, 0.7, 1e3_f64.sqrt()]).unwrap();
    let error = x.fold_copies(4, |a, b| (a + b) / 2.0).unwrap_err();
    assert!(error.message().contains("not associative"), "{error}");
    assert!(Ugf::from_samples([1e6, 1e6 + 1.0]).unwrap().fold_copies(4, f64::midpoint).is_err());
    assert!(x.fold_copies(4, f64::hypot).is_ok() && x.fold_copies(0, f64::hypot).is_err());
    assert_eq!(x.fold_copies(3, |a, b| a - b).unwrap(), Ugf::fold([&x; 3], |a, b| a - b).unwrap());
}

#[test]
fn draws_follow_the_probabilities_and_repeat() {
    let x = Ugf::partial([("rare", 1e-30), ("seldom", 0.05), ("usual", 0.45)]).unwrap();
    let draws: Vec<_> = x.samples(1).take(100_000).collect();
    let count = |name| draws.iter().filter(|&&draw| draw == name).count();
    // Four standard deviations.
    assert!(count("rare") == 0 && count("seldom").abs_diff(10_000) < 380);
    assert!(x.samples(1).take(1000).eq(draws[..1000].iter().copied()));
    assert!(x.samples(2).take(1000).ne(draws[..1000].iter().copied()));
}
