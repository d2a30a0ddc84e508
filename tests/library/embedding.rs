//! What a binding to another language needs: functions of many points, and interruption.

use std::f64::consts::{FRAC_2_PI, PI};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::RngExt;
use ugf::{Distribution, ErrorKind, Method, Model, Options, Ugf};

use crate::support::{assert_close, assert_solves, phi, seeds, with_variables};

#[test]
fn composing_in_blocks_equals_composing_point_by_point() {
    let f = |x: &[f64]| x.iter().fold(0.1, |so_far, x| (so_far - x).abs() * 1.5);
    for (seed, mut rng) in seeds(12) {
        // The first has several batches.
        let lengths = if seed == 0 {
            vec![1500, 1500]
        } else {
            (0..rng.random_range(1..4)).map(|_| rng.random_range(1..60)).collect()
        };
        let mut operand = |&length: &u32| {
            Ugf::from_weights(
                (0..length).map(|i| (f64::from(i) / 10.0, rng.random_range(0.1..1.0))),
            )
            .unwrap()
        };
        let operands: Vec<Ugf> = lengths.iter().map(&mut operand).collect();
        let in_blocks = Ugf::compose_in_blocks(&operands, |columns, results| {
            for (point, result) in results.iter_mut().enumerate() {
                *result = f(&columns.iter().map(|column| column[point]).collect::<Vec<_>>());
            }
        });
        let (in_blocks, plain) = (in_blocks.unwrap(), Ugf::compose_all(&operands, f).unwrap());
        assert!(in_blocks.values().eq(plain.values()));
        in_blocks
            .probabilities()
            .zip(plain.probabilities())
            .for_each(|(a, b)| assert_close(a, b, 1e-12));
    }
    let left_alone = Ugf::compose_in_blocks([Ugf::constant(7.0).unwrap()], |_, _| ()).unwrap_err();
    assert!(left_alone.kind() == ErrorKind::Undefined && left_alone.message().contains("7.0"));
}

fn from_density(
    density: fn(f64) -> f64,
    support: (f64, f64),
    quartiles: [f64; 3],
) -> ugf::Result<Distribution> {
    let in_blocks = |values: &[f64], densities: &mut [f64]| {
        densities.iter_mut().zip(values).for_each(|(own, &x)| *own = density(x))
    };
    Distribution::from_density(in_blocks, support, quartiles)
}

const LINE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

#[test]
fn a_density_gives_both_tails() {
    let normal =
        from_density(|x| (-x * x / 2.0).exp() / (2.0 * PI).sqrt(), LINE, [-0.7, 0.0, 0.7]).unwrap();
    for z in (0..340).map(|step| f64::from(step) / 10.0) {
        [normal.sf(z), normal.cdf(-z)]
            .into_iter()
            .for_each(|tail| assert_close(tail, phi(-z), 1e-9));
        assert!((normal.quantile(phi(-z)).unwrap() + z).abs() < 1e-9);
    }
    assert_close(normal.sd().unwrap(), 1.0, 1e-9);
    assert_solves(
        &with_variables(&["y: normal(10, 0.75)"])
            .variable("x", normal)
            .margin("y - x")
            .build()
            .unwrap(),
        phi(-8.0),
    );

    // Its formula overflows long before its tail ends.
    let cauchy = from_density(|x| 1.0 / (PI * (1.0 + x * x)), LINE, [-1.0, 0.0, 1.0]).unwrap();
    [3.0, 1e20, 1e250_f64]
        .into_iter()
        .for_each(|x| assert_close(cauchy.sf(x), x.recip().atan() / PI, 1e-9));
    assert_eq!(cauchy.mean(), None);

    let arcsine =
        from_density(|x| 1.0 / (PI * (x * (1.0 - x)).sqrt()), (0.0, 1.0), [0.15, 0.5, 0.85])
            .unwrap();
    [1e-305, 1e-40, 0.3_f64]
        .into_iter()
        .for_each(|x| assert_close(arcsine.cdf(x), FRAC_2_PI * x.sqrt().asin(), 1e-8));
    assert_close(arcsine.sf(0.999), FRAC_2_PI * 0.001_f64.sqrt().asin(), 1e-8);

    let steps = from_density(
        |x| {
            if x < 0.3 {
                1.0
            } else if x < 2.0 {
                0.0
            } else {
                0.7
            }
        },
        (0.0, 3.0),
        [0.25, 2.3, 2.6],
    )
    .unwrap();
    assert_close(steps.cdf(1.0), 0.3, 1e-9);
}

#[test]
fn what_is_no_density_is_refused() {
    let refusal = |density, quartiles| {
        from_density(density, (0.0, 1.0), quartiles).unwrap_err().message().to_owned()
    };
    assert!(refusal(|_| 0.9, [0.25, 0.5, 0.75]).contains("adds up to 0.9"));
    assert!(refusal(|_| f64::NAN, [0.25, 0.5, 0.75]).contains("adds up to 0"));
    assert!(refusal(|x| 4.0 * x - 1.0, [0.25, 0.5, 0.75]).contains("negative"));
    assert!(refusal(|x| 1.0 + (1e12 * x).sin(), [0.25, 0.5, 0.75]).contains("too rough"));
    assert!(refusal(|_| 1.0, [0.25, f64::NAN, 0.75]).contains("quartiles"));
}

#[test]
fn interrupted_work_ends_and_leaves_its_model_usable() {
    let (model, stop) = (
        Model::pair("normal(5, 0.6)", "normal(2, 0.8)").unwrap(),
        Arc::new(AtomicBool::new(false)),
    );
    let set = stop.clone();
    let endless = Options::from(Method::MonteCarlo)
        .samples(1_000_000_000_000)
        .progress(move |_, _| set.store(true, Ordering::Relaxed));
    assert!(ugf::interruptible(&stop, || model.solve_with(endless)).is_none());
    assert_solves(&model, phi(-3.0));
    let solved = ugf::interruptible(&Arc::default(), || model.solve_with(Method::MonteCarlo));
    assert_close(solved.unwrap().unwrap().failure_probability(), phi(-3.0), 0.1);
}
