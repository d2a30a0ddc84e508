//! Repeated loads on a part that ages.

use rand::SeedableRng;
use rand_distr::{Distribution, Exp, Gumbel, Normal};
use rand_pcg::Pcg64Mcg;
use ugf::inference::Histogram;
use ugf::study::DistributionOptions;
use ugf::{Dependence, Loads, Method, Model, ModelBuilder, Options, Ugf};

use crate::support::{assert_close, model, normal_mean, phi, with_threads, with_variables};
use crate::varying::check;

/// A strength x that lasts, and the loads s and u.
fn loaded(margin: &str, loads: Loads) -> ModelBuilder {
    with_variables(&["x s u: normal(0, 1)"]).margin(margin).loads(loads)
}

/// The failure probability over a time of 10 at this rate, given the chance p(x, t) of one event. By Simpson's rule.
fn by_quadrature(rate: f64, p: impl Fn(f64, f64) -> f64) -> f64 {
    let weight = |i: i32| if i % 200 == 0 { 1.0 } else { f64::from(2 + 2 * (i % 2)) };
    normal_mean(|x| {
        let sum: f64 = (0..=200).map(|i| weight(i) * p(x, f64::from(i) / 20.0)).sum();
        -(-rate * sum / 60.0).exp_m1()
    })
}

#[test]
fn poisson_events_give_the_integral_however_the_margin_is_solved_for_its_loads() {
    type Chance = fn(f64, f64) -> f64;
    let cases: [(&str, Chance); 8] = [
        ("6 + x/2 - t/10 - s", |x, t| phi(t / 10.0 - 6.0 - x / 2.0)),
        ("exp(6 + x/2) - exp(t/10) * exp(s)", |x, t| phi(t / 10.0 - 6.0 - x / 2.0)),
        ("(6 - t/10)^2 * exp(x/5) - s^2", |x, t| 2.0 * phi((t / 10.0 - 6.0) * (x / 10.0).exp())),
        ("5 + sin(t) + x/2 - 0.6*s + 0.8*u", |x, t| phi(-5.0 - t.sin() - x / 2.0)),
        ("min(6 + x/2 - t/10 - s, 5 - s)", |x, t| phi(t / 10.0 - 6.0 - x / 2.0).max(phi(-5.0))),
        ("max(3 + x/2 - t/10 - s, 3 + u)", |x, t| phi(t / 10.0 - 3.0 - x / 2.0) * phi(-3.0)),
        ("12 - (x + t/10) * s", |x, t| phi(-12.0 / (x + t / 10.0).abs())),
        ("(6 - t/10) * exp(x/20) - hypot(s, u)", |x, t| {
            (-((6.0 - t / 10.0) * (x / 20.0).exp()).powi(2) / 2.0).exp()
        }),
    ];
    for (margin, p) in cases {
        check(
            &loaded(margin, Loads::poisson(["s", "u"], 3, 10)).build().unwrap(),
            by_quadrature(3.0, p),
        );
    }
}

#[test]
fn the_hazard_is_that_of_the_survivors_and_threads_change_nothing() {
    let p = |x: f64, t: f64| phi(t / 10.0 - 4.0 - x);
    let ageing = loaded("4 + x - t/10 - s", Loads::poisson(["s"], 3, 10)).build().unwrap();
    let solution = check(&ageing, by_quadrature(3.0, p));
    // The failure probability's slope by the length of service, which a longer one at a higher rate stands for.
    let longer = |share: f64| by_quadrature(3.0 * share, |x, t| p(x, t * share));
    let slope = (longer(1.001) - longer(0.999)) / 0.02;
    assert_close(solution.hazard().unwrap(), slope / solution.reliability(), 1e-3);
    assert!(with_threads(3, || ageing.solve().unwrap()) == solution);
}

#[test]
fn periodic_events_give_the_product_whether_few_or_many() {
    for (every, events) in [(0.1, 3), (1.0, 10), (0.01, 1000)] {
        let failure = |events: i32| {
            let hazard = |x: f64, event: i32| {
                -(-phi(f64::from(event) * every / 10.0 - 5.5 - x / 2.0)).ln_1p()
            };
            normal_mean(|x| -(-(1..=events).map(|event| hazard(x, event)).sum::<f64>()).exp_m1())
        };
        let over = format!("{events} * {every}");
        let periodic =
            loaded("5.5 + x/2 - t/10 - s", Loads::periodic(["s"], every, over)).build().unwrap();
        let (hazard, before) =
            (check(&periodic, failure(events)).hazard().unwrap(), failure(events - 1));
        assert_close(hazard, (failure(events) - before) / (1.0 - before), 1e-2);
    }
}

#[test]
fn without_ageing_any_number_of_events_is_their_extreme() {
    let many = loaded("9 + x/4 - s", Loads::periodic(["s"], 1, 1e7)).build().unwrap();
    let extreme = model("9 + x/4 - s", &["x: normal(0, 1)", "s: normal(0, 1, largest_of = 1e7)"]);
    check(&many, extreme.solve().unwrap().failure_probability());
    let none = loaded("x - s", Loads::poisson(["s"], 2, 0)).build().unwrap().solve().unwrap();
    assert_eq!(none.guarantee().unwrap().upper(), 0.0);
}

#[test]
fn a_discrete_load_keeps_its_ties() {
    let (strength, load) = (
        Ugf::new([(0.3, 0.1), (0.4, 0.9)]).unwrap(),
        Ugf::new([(0.1, 0.99), (0.2, 0.01)]).unwrap(),
    );
    let builder =
        Model::builder().margin("R - 0.1 - S").variable("R", strength).variable("S", load);
    let solution = check(
        &builder.loads(Loads::periodic(["S"], 1, 20)).build().unwrap(),
        0.1 * (1.0 - 0.99_f64.powi(20)),
    );
    assert_close(solution.failure_probability(), 0.1 * (1.0 - 0.99_f64.powi(20)), 1e-10);
}

#[test]
fn loads_may_be_correlated_and_have_parameters_that_vary() {
    let p = |x: f64, t: f64| phi((t / 10.0 - 10.0 - x) / 3_f64.sqrt());
    let correlated = loaded("10 + x - t/10 - s - u", Loads::poisson(["s", "u"], 3, 10));
    check(
        &correlated.dependence(Dependence::between(["s", "u"]).correlation(0.5)).build().unwrap(),
        by_quadrature(3.0, p),
    );
    let growing =
        with_variables(&["x: normal(0, 1)", "s: normal(mean = age / 10 - x, sd = sqrt(3))"])
            .margin("10 - s");
    check(
        &growing.loads(Loads::poisson(["s"], 3, 10).time("age")).build().unwrap(),
        by_quadrature(3.0, p),
    );
}

#[test]
fn an_undefined_margin_fails_only_at_an_event() {
    let late = loaded("100 + sqrt(8 - t) - s", Loads::poisson(["s"], 0.1, 10))
        .build()
        .unwrap()
        .solve()
        .unwrap();
    assert_close(late.failure_probability(), -(-0.2_f64).exp_m1(), 1e-3);
    assert!(late.warnings().iter().any(|warning| warning.contains("undefined")));
    // Neither mode can fail where it is defined.
    let modes = loaded("min(1 + sqrt(max(s, 0)), 1 + sqrt(3 + x))", Loads::periodic(["s"], 1, 10));
    check(&modes.build().unwrap(), phi(-3.0));
    for rate in [0.1, 10.0] {
        let lasting =
            loaded("100 + sqrt(3 + x) - s", Loads::poisson(["s"], rate, 10)).build().unwrap();
        check(&lasting, phi(-3.0) * -(-10.0_f64 * rate).exp_m1());
    }
}

#[test]
fn a_closure_has_its_events_listed() {
    let closure = |loads: Loads| {
        let builder = with_variables(&["x s: normal(0, 1)"])
            .margin_of(["x", "s", "t"], |[x, s, t]| 3.0 + x / 2.0 - t / 10.0 - s);
        builder.loads(loads).build().unwrap().solve_with(Options::new().enclosure(false))
    };
    let solution = closure(Loads::poisson(["s"], 0.2, 10)).unwrap();
    let truth = by_quadrature(0.2, |x, t| phi(t / 10.0 - 3.0 - x / 2.0));
    assert_close(solution.failure_probability(), truth, 1e-2);
    assert!(
        closure(Loads::poisson(["s"], 1000, 10))
            .unwrap_err()
            .message()
            .contains("limit of 200 events")
    );
}

#[test]
fn a_corroding_part_of_an_uncertain_batch_that_was_inspected_agrees_with_simulation() {
    let variables = [
        "batch: normal(300, 15)",
        "R: normal(batch, 10)",
        "v: lognormal(median = 0.005, log_sd = 0.3)",
        "S: gumbel_max(location = 150, scale = 15)",
    ];
    let builder = with_variables(&variables).margin("R * (1 - v * t) - S").given("R > 290");
    let builder = builder.measurement("10 * v", 0.07, "normal(0, 0.01)").loads(Loads::poisson(
        ["S"],
        0.5,
        40,
    ));
    let solution = builder.build().unwrap().solve_with(Options::new().tolerance(0.1)).unwrap();

    let (mut rng, normal) = (Pcg64Mcg::seed_from_u64(1), Normal::new(0.0_f64, 1.0).unwrap());
    let (wait, load) = (Exp::new(0.5).unwrap(), Gumbel::new(150.0, 15.0).unwrap());
    let (mut failed, mut total) = (0.0, 0.0);
    for _ in 0..1_000_000 {
        let strength = 300.0 + 15.0 * normal.sample(&mut rng) + 10.0 * normal.sample(&mut rng);
        let rate = 0.005 * (0.3 * normal.sample(&mut rng)).exp();
        let weight =
            f64::from(strength > 290.0) * (-((0.07 - 10.0 * rate) / 0.01).powi(2) / 2.0).exp();
        let (mut time, mut fails) = (wait.sample(&mut rng), false);
        while time <= 40.0 {
            fails |= strength * (1.0 - rate * time) <= load.sample(&mut rng);
            time += wait.sample(&mut rng);
        }
        (failed, total) = (failed + weight * f64::from(fails), total + weight);
    }
    // Four standard errors, since no weight is over 1.
    assert_close(solution.failure_probability(), failed / total, 4.0 / failed.sqrt());
    let bounds = solution.guarantee().unwrap();
    assert!(
        [bounds.lower(), failed / total, bounds.upper()].is_sorted()
            && bounds.upper() < 1.25 * bounds.lower()
    );
}

#[test]
fn the_service_life_and_class_bounds_follow() {
    let classes = Histogram::new(&[4.0, 5.0, 6.0], &[1.0, 1.0]).unwrap();
    let builder = with_variables(&["s: normal(0, 1)"])
        .variable("R", classes)
        .margin("R - s")
        .constant("life", 1.0);
    let worn = builder.loads(Loads::poisson(["s"], 2, "life")).build().unwrap();
    let failure = |life: f64, strengths: [f64; 2]| {
        strengths.map(|r| -(-2.0 * life * phi(-r)).exp_m1() / 2.0).iter().sum::<f64>()
    };
    assert_close(
        worn.design("life", 1.0 - failure(70.0, [4.5, 5.5]), Method::Auto).unwrap().value(),
        70.0,
        1e-4,
    );
    let bounds = worn.solve().unwrap().class_bounds().unwrap();
    assert_close(bounds.lower(), failure(1.0, [5.0, 6.0]), 1e-3);
    assert_close(bounds.upper(), failure(1.0, [4.0, 5.0]), 1e-3);
}

#[test]
fn what_mixes_loads_with_what_lasts_is_refused() {
    let poisson = || Loads::poisson(["s"], 1, 10);
    let joined =
        loaded("x - s", poisson()).dependence(Dependence::between(["x", "s"]).correlation(0.5));
    for (builder, cause) in [
        (loaded("x - s", Loads::poisson(["z"], 1, 10)), "unknown variable `z`"),
        (loaded("x - s", Loads::poisson(["s"], -1, 10)), "rate must be"),
        (loaded("x - s", Loads::periodic(["s"], 0, 10)), "every must be"),
        (loaded("x - s", Loads::poisson(["s"], 1, "t")), "formula of constants"),
        (loaded("x - s", poisson()).constant("t", 1.0), "another name"),
        (loaded("x - s", poisson()).given("s < 3"), "cannot depend on `s`"),
        (
            loaded("x - s", poisson()).measurement("x * t", 1, "normal(0, 1)"),
            "cannot depend on `t`",
        ),
        (loaded("x - s", poisson()).variable("y", "normal(t, 1)"), "y lasts"),
        (joined, "cannot join the load s to x"),
    ] {
        let error = builder.build().unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
    let ageing = loaded("x - t - s", poisson()).build().unwrap();
    assert!(ageing.solve_with(Method::Form).unwrap_err().message().contains("`loads`"));
    assert!(
        ageing.distribution(DistributionOptions::new()).unwrap_err().message().contains("time")
    );
}

#[test]
fn a_short_severe_period_is_not_passed_over() {
    let quick = Options::new().enclosure(false);
    let first =
        loaded("6 + x - s - if(t <= 1, 4, 0)", Loads::periodic(["s"], 1, 1000)).build().unwrap();
    let truth = normal_mean(|x| 1.0 - phi(2.0 + x) * phi(6.0 + x).powi(999));
    assert_close(first.solve_with(&quick).unwrap().failure_probability(), truth, 1e-3);
    check(&first, truth);
    // The failure is so rare that the period's own hazard is tiny too.
    let storm = loaded("9 - s - if(t > 10 and t < 10.02, 3, 0)", Loads::poisson(["s"], 10, 50));
    let found = storm.build().unwrap().solve_with(&quick).unwrap();
    assert_close(found.failure_probability(), 0.2 * phi(-6.0) + 499.8 * phi(-9.0), 1e-3);
}

#[test]
fn parts_whose_margin_is_undefined_are_not_among_the_survivors() {
    let model = loaded("4 + sqrt(3 + x) - s", Loads::periodic(["s"], 1, 50)).build().unwrap();
    let of_survivors = |power: i32, last: fn(f64) -> f64| {
        normal_mean(|x| {
            let index = 4.0 + (3.0 + x).sqrt();
            if index.is_nan() { 0.0 } else { phi(index).powi(power) * last(index) }
        })
    };
    let hazard = of_survivors(49, |index| phi(-index)) / of_survivors(49, |_| 1.0);
    assert_close(model.solve().unwrap().hazard().unwrap(), hazard, 0.02);
}

#[cfg(feature = "report")]
#[test]
fn a_service_life_that_ends_just_before_an_event_is_not_rounded_up_to_it() {
    let model =
        loaded("5 - s", Loads::periodic(["s"], 1, "life")).constant("life", 10.0).build().unwrap();
    let target = ugf::study::Target::from_failure_probability(47.5 * phi(-5.0));
    let design = model.design("life", target, Method::Auto).unwrap();
    assert!(ugf::report::Report::design(&design, None).to_string().contains("just under 48"));
}
