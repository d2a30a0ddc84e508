//! Many UGFs at once, values that are no numbers, and the fast paths for large operands against a plain map.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use statrs::function::factorial::ln_binomial;
use ugf::{Compression, ErrorKind, Label, Ugf};

use crate::support::{assert_close, combinations, seeds};

/// ⊗ by its definition, for a function with whole results.
fn by_map(a: &Ugf<i64>, b: &Ugf<i64>, f: impl Fn(i64, i64) -> i64) -> Vec<(i64, f64)> {
    let mut map = BTreeMap::new();
    for ((x, p), (y, q)) in
        a.into_iter().flat_map(|own| b.into_iter().map(move |other| (own, other)))
    {
        *map.entry(f(x, y)).or_insert(0.0) += p * q;
    }
    map.into_iter().collect()
}

/// Compares the terms of 1e-300 or more, and checks that no other has a value that cannot be.
#[track_caller]
fn assert_same(found: &Ugf<i64>, expected: &[(i64, f64)], relative: f64) {
    let held: Vec<_> = found.into_iter().filter(|term| term.1 > 1e-300).collect();
    let wanted: Vec<_> = expected.iter().filter(|term| term.1 > 1e-300).collect();
    assert!(held.iter().map(|term| term.0).eq(wanted.iter().map(|term| term.0)));
    held.iter()
        .zip(wanted)
        .for_each(|(found, expected)| assert_close(found.1, expected.1, relative));
    assert!(
        found.values().all(|value| expected.binary_search_by_key(&value, |term| term.0).is_ok())
    );
}

fn small(rng: &mut Pcg64Mcg) -> Ugf<i64> {
    Ugf::from_weights(
        (0..rng.random_range(1..5))
            .map(|_| (rng.random_range(-4..6), rng.random_range(-99.0..0.0_f64).exp())),
    )
    .unwrap()
}

#[test]
fn folds_sums_products_and_order_statistics_equal_enumeration() {
    for (_, mut rng) in seeds(100) {
        let parts: Vec<Ugf<i64>> = (0..rng.random_range(1..6)).map(|_| small(&mut rng)).collect();
        let real =
            |part: &Ugf<i64>| part.into_iter().map(|(x, p)| (x as f64, p)).collect::<Vec<_>>();
        let points = combinations(&parts.iter().map(real).collect::<Vec<_>>());
        let check = |found: Ugf<i64>, f: &dyn Fn(Vec<i64>) -> i64| {
            let mut map = BTreeMap::new();
            for (point, p) in &points {
                *map.entry(f(point.iter().map(|&x| x as i64).collect())).or_insert(0.0) += p;
            }
            assert_same(&found, &map.into_iter().collect::<Vec<_>>(), 1e-12);
        };
        check(parts.iter().sum(), &|x| x.iter().sum());
        check(parts.clone().into_iter().product(), &|x| x.iter().product());
        check(-&parts[0], &|x| -x[0]);
        check(Ugf::fold(&parts, |a, b| 2 * a - b).unwrap(), &|x| {
            x.into_iter().reduce(|a, b| 2 * a - b).unwrap()
        });
        check(Ugf::compose_all(parts.iter().rev(), |x| x[0]).unwrap(), &|x| x[x.len() - 1]);
        check(Ugf::minimum(&parts).unwrap(), &|x| x.into_iter().min().unwrap());
        check(Ugf::maximum(parts.clone()).unwrap(), &|x| x.into_iter().max().unwrap());
        let k = rng.random_range(1..=parts.len());
        check(Ugf::kth_largest(k, &parts).unwrap(), &|mut x| {
            *x.select_nth_unstable_by(k - 1, |a, b| b.cmp(a)).1
        });
    }
}

#[test]
fn no_operands_and_bad_ones_are_errors_that_say_which() {
    let (none, coin): (Vec<Ugf>, _) = (Vec::new(), Ugf::from_samples([0.0, 1.0]).unwrap());
    assert_eq!((none.iter().sum::<Ugf>().mean(), none.iter().product::<Ugf>().mean()), (0.0, 1.0));
    let partial = Ugf::partial([(1.0, 0.5)]).unwrap();
    let errors = [
        (Ugf::fold(&none, f64::max), "at least one operand"),
        (Ugf::minimum(&none), "number of operands"),
        (Ugf::kth_largest(3, [&coin, &coin]), "k must be"),
        (Ugf::kth_largest(1, [&coin, &partial]), "partial"),
        (Ugf::fold([&coin, &partial, &coin], |a, b| a / b), "operand 3"),
        (Ugf::fold_compressed([&coin], f64::max, 0, Compression::RoundUp), "number of terms"),
    ];
    for (result, words) in errors {
        let error = result.unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    assert_eq!(
        Ugf::constant(1_u8).unwrap().checked_neg().unwrap_err().kind(),
        ErrorKind::Undefined
    );
}

#[test]
fn twelve_factors_kept_to_two_thousand_terms_bracket_their_mean_within_five_percent() {
    let (_, mut rng) = seeds(1).next().unwrap();
    let mut factor = |_| Ugf::from_samples((0..100).map(|_| rng.random_range(1.0..2.0))).unwrap();
    let factors: Vec<Ugf> = (0..12).map(&mut factor).collect();
    let [low, high] = [Compression::RoundDown, Compression::RoundUp]
        .map(|kind| Ugf::fold_compressed(&factors, |a, b| a * b, 2000, kind).unwrap());
    let mean: f64 = factors.iter().map(Ugf::mean).product();
    assert!(
        [low.mean(), mean, high.mean(), 1.05 * low.mean()].is_sorted(),
        "{} to {}",
        low.mean(),
        high.mean()
    );
    assert!(low.len().max(high.len()) <= 2000);

    let exact = Ugf::fold(&factors[..3], |a, b| a * b).unwrap();
    let [low, high] = [Compression::RoundDown, Compression::RoundUp]
        .map(|kind| Ugf::fold_compressed(&factors[..3], |a, b| a * b, 30, kind).unwrap());
    for level in exact.values().step_by(9973) {
        assert!(
            [low.at_least(level) - 1e-12, exact.at_least(level), high.at_least(level) + 1e-12]
                .is_sorted()
        );
    }
}

#[test]
fn labels_are_values_alone_and_beside_numbers() {
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    enum Mode {
        Off,
        On(u32),
    }
    impl Label for Mode {}

    // Enough pairs for the kernels that large operands take.
    let level = Ugf::from_samples((0..400).map(f64::from)).unwrap();
    let holds = level.compose(&level, |r, s| r > s).unwrap();
    assert_close(holds.probability(|holds| holds), 399.0 / 800.0, 1e-12);
    let modes = level
        .compose(&level, |r, s| if r < s { Mode::Off } else { Mode::On((r - s) as u32) })
        .unwrap();
    assert_eq!((modes.len(), modes.values().next()), (401, Some(Mode::Off)));
    let tagged = holds
        .compose(&Ugf::from_samples([0.1, 0.3]).unwrap(), |holds, x| (holds, x + 0.2))
        .unwrap();
    assert!(tagged.values().eq([(false, 0.3), (false, 0.5), (true, 0.3), (true, 0.5)]));
    assert_eq!(
        serde_json::from_str::<Ugf<bool>>(&serde_json::to_string(&holds).unwrap()).unwrap(),
        holds
    );
}

#[test]
fn products_that_are_monotone_or_only_seem_so_equal_the_map() {
    let functions: [fn(i64, i64) -> i64; 5] = [
        |x, y| x * y,
        |x, y| 7919 * x - 104_729 * y,
        |x, y| (x * y).max(-5_000_000),
        // Out of order in a few places that a probe is unlikely to meet, and then everywhere.
        |x, y| if (x + y) % 5003 == 0 { x - y } else { x * y },
        |x, y| (x * y) % 1_000_003,
    ];
    for (seed, mut rng) in seeds(15) {
        let sizes = [[300, 500], [9, 12_000], [20_000, 5]][seed as usize % 3];
        let [a, b] = sizes.map(|size| {
            let mut term = |_| {
                (rng.random_range(-100_000..1_000_000), rng.random_range(-340.0..0.0_f64).exp())
            };
            Ugf::from_weights((0..size).map(&mut term)).unwrap()
        });
        let f = functions[seed as usize % 5];
        assert_same(&a.compose(&b, f).unwrap(), &by_map(&a, &b, f), 1e-13);
    }
}

#[test]
fn long_sums_keep_every_mass_and_every_gap() {
    for (seed, mut rng) in seeds(4) {
        let [a, b] = [(); 2].map(|()| {
            let (count, depth) = (rng.random_range(3000..4000), [30.0, 690.0][seed as usize % 2]);
            let mass = |i: i64| (-depth * (2.0 * i as f64 / count as f64 - 1.0).powi(2)).exp();
            Ugf::from_weights(
                (0..count).filter(|i| seed % 4 < 2 || i % 7 < 3).map(|i| (i, mass(i))),
            )
            .unwrap()
        });
        let mut plain = vec![0.0; 8000];
        for ((x, p), (y, q)) in
            (&a).into_iter().flat_map(|own| (&b).into_iter().map(move |other| (own, other)))
        {
            plain[(x + y) as usize] += p * q;
        }
        let reached = |term: &(i64, f64)| seed % 4 < 2 || term.0 % 7 < 5;
        assert_same(
            &(&a + &b),
            &(0..).zip(plain.clone()).filter(reached).collect::<Vec<_>>(),
            1e-10,
        );
    }
}

#[test]
fn a_million_copies_are_binomial_into_the_far_tails() {
    const COUNT: u64 = 1_000_000;
    let sum = Ugf::new([(0_i64, 0.25), (1, 0.75)]).unwrap().sum_of_copies(COUNT as usize).unwrap();
    // Each mass over the one before has a closed form that loses no digits.
    for pair in sum.terms().windows(2).filter(|pair| pair[0].1.min(pair[1].1) > 1e-290) {
        assert_close(
            pair[1].1 / pair[0].1,
            3.0 * (COUNT as i64 - pair[0].0) as f64 / pair[1].0 as f64,
            1e-10,
        );
    }
    let (first, p) = sum.into_iter().find(|term| term.1 > 1e-290).unwrap();
    let exact =
        ln_binomial(COUNT, first as u64) + first as f64 * 3_f64.ln() - COUNT as f64 * 4_f64.ln();
    assert!(p < 1e-289 && (p.ln() - exact).abs() < 1e-7, "{first}: {p:e}");
}

#[test]
fn a_fleet_summed_by_halves_equals_one_summed_unit_by_unit() {
    for (_, mut rng) in seeds(2) {
        let mut unit = |_| {
            let (capacity, outage) = (rng.random_range(20..400), rng.random_range(0.02..0.4));
            Ugf::new([(0, outage), (capacity, 1.0 - outage)]).unwrap()
        };
        let units: Vec<Ugf<i64>> = (0..700).map(&mut unit).collect();
        let mut plain = vec![1.0];
        for unit in &units {
            let [(_, down), (capacity, up)] = unit.terms()[..] else { unreachable!() };
            let mut next = vec![0.0; plain.len() + capacity as usize];
            next.iter_mut().zip(&plain).for_each(|(next, p)| *next = down * p);
            next[capacity as usize..].iter_mut().zip(&plain).for_each(|(next, p)| *next += up * p);
            plain = next;
        }
        let sum: Ugf<i64> = units.iter().sum();
        let held = |term: &(i64, f64)| term.1 > 1e-290;
        assert!(
            sum.terms()
                .iter()
                .filter(|term| held(term))
                .map(|term| term.0)
                .eq((0..).zip(plain.iter().copied()).filter(held).map(|term| term.0))
        );
        sum.into_iter().filter(held).for_each(|(x, p)| assert_close(p, plain[x as usize], 1e-10));
    }
}
