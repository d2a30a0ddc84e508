//! Each kernel against enumeration in integers, and the like-term rule.

use std::collections::BTreeMap;

use proptest::prelude::*;
use ugf::interference::Interference;
use ugf::{Compression, ErrorKind, Ugf};

use crate::support::{assert_close, seeded, with_threads};

type Terms = Vec<(i64, f64)>;

/// Dense, sparse and scattered values, in sizes on both sides of every kernel's threshold.
fn terms() -> impl Strategy<Value = Terms> {
    let shape = (
        prop::sample::select(vec![3_i64, 40, 400, 5000, 10_000_000]),
        prop::sample::select(vec![1_i64, 7]),
        prop::sample::select(vec![4, 40, 420]),
    );
    shape.prop_flat_map(|(span, step, most)| {
        let term = (-span..=span, 0.0..60.0_f64)
            .prop_map(move |(value, depth)| (value * step, (-depth).exp()));
        prop::collection::vec(term, most / 2..=most)
            .prop_map(|terms| Ugf::from_weights(terms).unwrap().terms().to_vec())
    })
}

fn enumerated(a: &Terms, b: &Terms, f: impl Fn(i64, i64) -> i64) -> Terms {
    let mut masses = BTreeMap::new();
    a.iter().for_each(|&(x, p)| {
        b.iter().for_each(|&(y, q)| *masses.entry(f(x, y)).or_insert(0.0) += p * q)
    });
    masses.into_iter().collect()
}

fn decimals(terms: &Terms, scale: f64) -> Ugf {
    Ugf::new(terms.iter().map(|&(value, p)| (value as f64 / scale, p))).unwrap()
}

#[track_caller]
fn assert_same<V: ugf::Scalar + std::fmt::Debug>(found: &Ugf<V>, expected: &Ugf<V>) {
    assert_eq!(found.len(), expected.len());
    assert_close(found.mass(), 1.0, 1e-12);
    for (found, expected) in found.terms().iter().zip(expected.terms()) {
        assert_eq!(found.0, expected.0);
        assert_close(found.1, expected.1, 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn integer_kernels_match_enumeration(a in terms(), b in terms()) {
        let (x, y) = (Ugf::new(a.clone()).unwrap(), Ugf::new(b.clone()).unwrap());
        let expected = |f: fn(i64, i64) -> i64| Ugf::new(enumerated(&a, &b, f)).unwrap();
        assert_same(&(&x + &y), &expected(|x, y| x + y));
        assert_same(&(&x - &y), &expected(|x, y| x - y));
        assert_same(&(&x * &y), &expected(|x, y| x * y));
        assert_same(&x.min(&y), &expected(i64::min));
        assert_same(&x.max(&y), &expected(i64::max));
        for f in [|x: i64, y: i64| (x - y).abs(), |x: i64, y: i64| (x * y).max(0), |x: i64, y: i64| 1_000_003 * ((x ^ y) % 50)] {
            assert_same(&x.compose(&y, f).unwrap(), &expected(f));
            assert_same(&Ugf::compose_all(&[&x, &y], |v| f(v[0], v[1])).unwrap(), &expected(f));
        }
    }

    #[test]
    fn decimal_kernels_match_enumeration(a in terms(), b in terms(), places in 0..4) {
        let scale = 10_f64.powi(places);
        let (x, y) = (decimals(&a, scale), decimals(&b, scale));
        let difference = decimals(&enumerated(&a, &b, |x, y| x - y), scale);
        assert_same(&(&x + &y), &decimals(&enumerated(&a, &b, |x, y| x + y), scale));
        assert_same(&(&x - &y), &difference);
        assert_same(&x.compose(&y, |x, y| x - y).unwrap(), &difference);
        let merged = Interference::new(&x, &y).unwrap();
        assert_close(merged.reliability(), difference.reliability(), 1e-12);
        assert_close(merged.failure_probability(), difference.failure_probability(), 1e-12);
    }

    #[test]
    fn operators_commute_and_associate(a in terms(), b in terms(), c in terms()) {
        let [x, y, z] = [a, b, c].map(|terms| decimals(&terms, 100.0).compress(30, Compression::RoundDown).unwrap());
        assert_same(&(&x + &y), &(&y + &x));
        assert_same(&(&x * &y), &(&y * &x));
        assert_same(&(&x + &y + &z), &(&x + (&y + &z)));
        assert_same(&x.min(&y).min(&z), &z.min(&y).min(&x));
        assert_same(&x.sum_of_copies(3).unwrap(), &(&x + &x + &x));
    }

    #[test]
    fn compression_keeps_its_promises(a in terms(), count in 1_usize..40) {
        let x = decimals(&a, 10.0);
        let [moments, down, up] = [Compression::Moments, Compression::RoundDown, Compression::RoundUp].map(|kind| x.compress(count, kind).unwrap());
        for small in [&moments, &down, &up] {
            assert!(small.len() <= count);
            assert_close(small.mass(), 1.0, 1e-12);
        }
        for &(value, _) in x.terms() {
            assert!(down.sf(value) <= x.sf(value) * (1.0 + 1e-12) && x.sf(value) <= up.sf(value) * (1.0 + 1e-12));
            assert!(up.cdf(value) <= x.cdf(value) * (1.0 + 1e-12) && x.cdf(value) <= down.cdf(value) * (1.0 + 1e-12));
        }
        for power in 1..=if count > 1 { 3 } else { 1 } {
            let miss = moments.expectation(|x| x.powi(power)) - x.expectation(|x| x.powi(power));
            assert!(miss.abs() <= 1e-10 * x.expectation(|x| x.abs().powi(power)));
        }
    }
}

fn equally(values: &[f64]) -> Ugf {
    Ugf::from_samples(values.iter().copied()).unwrap()
}

#[test]
fn values_that_differ_by_rounding_are_one_term() {
    let (a, b) = (equally(&[0.1, 0.3]), equally(&[0.0, 0.2]));
    assert_eq!((&a + &b).len(), 3);
    assert_eq!(a.compose(&b, |a, b| a + b).unwrap().len(), 3);
    assert_eq!(a.compose(&b, |a, b| (a + b, 1)).unwrap().len(), 3);
    assert_eq!(equally(&[0.1]).sum_of_copies(10).unwrap(), equally(&[1.0]));
    assert_eq!(Interference::new(0.1 + 0.2, 0.3).unwrap().failure_probability(), 1.0);
    let parts = [0.1, 0.2, 0.3].map(|value| equally(&[value]));
    assert_eq!(
        Ugf::compose_all(&parts.each_ref(), |x| x[0] + x[1] - x[2]).unwrap(),
        equally(&[0.0])
    );
    assert!(equally(&[-0.0, 0.0]).terms()[0].0.is_sign_positive());
    assert_eq!(
        (&Ugf::from_samples([0.1_f32, 0.3]).unwrap() + &Ugf::from_samples([0.0_f32, 0.2]).unwrap())
            .len(),
        3
    );
    assert_eq!(
        Ugf::from_samples([[1e-30, 2.0], [1e-30, 3.0], [1e-30_f64.next_up(), 2.0]]).unwrap().len(),
        2
    );
}

#[test]
fn values_that_really_differ_stay_apart() {
    assert_eq!(equally(&[1e15, 1e15 + 1.0, 8e15, 8e15 + 1.0, 1e-300, 2e-300]).len(), 6);
    let tiny = equally(&[4.6]).compose(&equally(&[10.1]), |x, y| (-x * y).exp()).unwrap();
    assert_close(tiny.mean(), (-46.46_f64).exp(), 1e-13);
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let x = Ugf::from_weights((1..1500).map(|i| (f64::from(i), 1.0 / f64::from(i)))).unwrap();
    let work = || {
        [
            &x + &x,
            &x * &x,
            x.compose(&x, |a, b| (a - b).abs()).unwrap(),
            x.compose(&x, |a, b| (a + b).sqrt()).unwrap(),
        ]
    };
    assert_eq!(with_threads(1, work), with_threads(5, work));
}

#[test]
fn bad_input_is_an_error_that_names_it() {
    let message = |result: ugf::Result<Ugf>| result.unwrap_err().to_string();
    assert!(message(Ugf::new([(1.0, 0.5), (2.0, 0.4)])).contains("0.9"));
    assert!(message(Ugf::new([(f64::NAN, 1.0)])).contains("NaN"));
    assert!(message(Ugf::partial([(1.0, -0.5)])).contains("-0.5"));
    assert!(message(Ugf::from_histogram(&[1.0, 1.0], &[3.0])).contains("ascend"));
    assert!(
        message(equally(&[1.0, -4.0]).compose(&equally(&[2.0]), |x, y| (x * y).sqrt()))
            .contains("-4.0 and 2.0")
    );
    assert!(message(equally(&[1.0, -4.0]).map(f64::ln)).contains("-4.0"));
    assert!(message(equally(&[3.0]).checked_div(&equally(&[0.0]))).contains("3.0 and 0.0"));
    let large = Ugf::from_samples([200_u8, 1]).unwrap();
    assert_eq!(large.checked_add(&large).unwrap_err().kind(), ErrorKind::Undefined);
    let wide = Ugf::from_samples(0..5000).unwrap();
    let error = Ugf::compose_all(&[&wide; 4], |x| x[0]).unwrap_err();
    assert!(error.kind() == ErrorKind::TooLarge && error.message().contains("compress"));
}

#[test]
fn queries_mixtures_and_conditions() {
    let x = Ugf::new([(1.0, 0.1), (2.0, 0.7), (5.0, 0.2)]).unwrap();
    assert_eq!(
        [0.0, 0.1, 0.11, 0.8, 0.81, 1.0].map(|p| x.quantile(p).unwrap()),
        [1.0, 1.0, 2.0, 2.0, 5.0, 5.0]
    );
    assert_close(x.mean(), 2.5, 1e-15);
    assert_close(x.variance(), 1.65, 1e-15);
    assert_close(x.condition(|x| x > 1.0).unwrap().sf(2.0), 2.0 / 9.0, 1e-15);
    assert_close(Ugf::mixture([(&x, 0.25), (&(10.0 - &x), 0.75)]).unwrap().cdf(5.0), 0.4, 1e-15);
    assert_eq!(
        x.map(|x| (x, x as i32 - 2)).unwrap().to_string(),
        "0.1 z^(1, -1) + 0.7 z^(2, 0) + 0.2 z^(5, 3)"
    );
}

#[test]
fn partial_masses_that_underflow_are_an_error() {
    let half = Ugf::partial([(1.0, 0.25), (2.0, 0.25)]).unwrap();
    assert_eq!(half.sum_of_copies(2000).unwrap_err().kind(), ugf::ErrorKind::Undefined);
    let faint = Ugf::partial([(2.0_f64.sqrt(), 1e-200)]).unwrap();
    assert!(faint.checked_mul(&faint).is_err() && faint.compose(&faint, f64::hypot).is_err());
    assert_eq!(faint.min(&faint).quantile(0.5).unwrap(), 2.0_f64.sqrt());
}
