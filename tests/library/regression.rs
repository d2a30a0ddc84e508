//! Life against stress, and late entry.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use ugf::inference::{
    Estimate, Family, FitOptions, Observation, RegressionOptions, Sample, TestData,
};
use ugf::{ConfidenceLevel, Distribution, Model, Options};

use crate::support::{assert_close, distribution, seeds, with_threads};

/// Each family, with the text of its distribution at a location.
const FAMILIES: [(Family, &str); 7] = [
    (Family::Normal, "normal(mean = 20 + @, sd = 0.7)"),
    (Family::Lognormal, "lognormal(log_mean = @, log_sd = 0.5)"),
    (Family::Weibull, "weibull(shape = 2, scale = exp(@))"),
    (Family::Gamma, "gamma(shape = 4, scale = exp(@) / 4)"),
    (Family::Exponential, "exponential(mean = exp(@))"),
    (Family::GumbelMax, "gumbel_max(location = 20 + @, scale = 0.5)"),
    (Family::GumbelMin, "gumbel_min(location = 20 + @, scale = 0.5)"),
];

fn of(family: impl Into<FitOptions>, terms: &[&str]) -> RegressionOptions {
    terms
        .iter()
        .fold(RegressionOptions::new().family(family), |options, &term| options.against(term))
}

fn draw(from: &Distribution, rng: &mut Pcg64Mcg) -> f64 {
    from.quantile(rng.random_range(1e-12..1.0)).unwrap()
}

/// A specimen of any kind, with its age at entry.
fn specimen(truth: &Distribution, is_late: bool, rng: &mut Pcg64Mcg) -> (Observation, f64) {
    let at = |share: f64| truth.quantile(share).unwrap();
    let first: f64 = if is_late && rng.random() { rng.random_range(0.01..0.4) } else { 0.0 };
    let (entry, share) =
        (if first > 0.0 { at(first) } else { 0.0 }, rng.random_range(first.max(1e-9)..1.0));
    let observation = match (share, rng.random_range(0..3)) {
        (0.85.., _) => Observation::above(at(0.85)),
        (..0.5, 0) => Observation::below(at(0.5)),
        (_, 0) => Observation::between(at(0.5), at(0.85)),
        _ => Observation::exact(at(share)),
    };
    (observation.times(rng.random_range(1..3)), entry)
}

#[test]
fn every_family_is_at_the_maximum_of_its_likelihood() {
    for ((_, mut rng), (family, text)) in seeds(7).zip(FAMILIES) {
        let xs: Vec<f64> = (0..60).map(|i| 300.0 + f64::from(i % 5)).collect();
        let at = |x: f64| distribution(&text.replace('@', &format!("{}", 30_000.0 / x - 98.0)));
        let rows: Vec<_> = xs.iter().map(|&x| specimen(&at(x), true, &mut rng)).collect();
        let data = TestData::new(rows.iter().map(|row| row.0)).column("T (K)", xs.clone());
        let data = data.column("since", rows.iter().map(|row| row.1));
        let fit = data.regress(&of(family, &["1 / `T (K)`"]).entry("since")).unwrap();

        // The plain likelihood, of the location at the middle, the slope, and a factor on the shape or the scatter.
        let slope = fit.coefficients()[0].estimate().value().unwrap();
        let spread = fit.parameters().first().map_or(1.0, |own| own.1.value().unwrap());
        let height = |[level, tilt, factor]: [f64; 3]| -> f64 {
            let term = |(&x, (seen, entry)): (&f64, &(Observation, f64))| {
                let location =
                    fit.intercept() + slope / x + level + tilt * 302.0 * (302.0 / x - 1.0);
                let (own, (from, to)) = (spread * factor.exp(), seen.limits());
                let fitted = distribution(&match family {
                    Family::Normal => format!("normal({location}, {own})"),
                    Family::Lognormal => {
                        format!("lognormal(log_mean = {location}, log_sd = {own})")
                    }
                    Family::Weibull => format!("weibull(shape = {own}, scale = exp({location}))"),
                    Family::Gamma => {
                        format!("gamma(shape = {own}, scale = exp({location}) / {own})")
                    }
                    Family::Exponential => format!("exponential(mean = exp({location}))"),
                    _ => format!("{family}(location = {location}, scale = {own})"),
                });
                let chance = if from == to {
                    fitted.pdf(to)
                } else {
                    fitted.sf(from.max(*entry)) - fitted.sf(to)
                };
                seen.count() as f64 * (chance / fitted.sf(*entry)).ln()
            };
            xs.iter().zip(&rows).map(term).sum()
        };
        assert_close(fit.log_likelihood(), height([0.0; 3]), 1e-8);
        for axis in 0..3 {
            let [down, up] = [-1e-4, 1e-4]
                .map(|step| height(std::array::from_fn(|i| if i == axis { step } else { 0.0 })));
            assert!((up - down).abs() < 2e-7, "{family}, {axis}: {}", up - down);
        }
    }
}

#[test]
fn without_terms_it_is_the_plain_fit() {
    for ((_, mut rng), (family, text)) in seeds(7).zip(FAMILIES) {
        let truth = distribution(&text.replace('@', "1"));
        let rows: Vec<Observation> = (0..80).map(|_| specimen(&truth, false, &mut rng).0).collect();
        let plain = Sample::from_observations(rows.clone())
            .unwrap()
            .estimates(family, &[0.1], 0.9)
            .unwrap();
        let fit =
            TestData::new(rows).regress(&of(family, &[]).quantile(0.1).confidence(0.9)).unwrap();
        let parameters =
            fit.parameters().iter().zip(plain.parameters()).map(|pair| (pair.0.1, pair.1.1));
        for (own, other) in parameters.chain([(fit.quantiles()[0].1, plain.quantiles()[0].1)]) {
            assert_close(own.value().unwrap(), other.value().unwrap(), 1e-5);
            let width = other.upper() - other.lower();
            assert!(
                (own.lower() - other.lower()).abs() + (own.upper() - other.upper()).abs()
                    < 0.12 * width,
                "{family}: {own:?}, {other:?}"
            );
        }
    }
}

#[test]
fn a_normal_line_has_students_bounds() {
    let (xs, ys) =
        ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0], [2.1, 3.9, 6.4, 7.6, 10.3, 11.8, 14.5, 15.7]);
    let data = TestData::new(ys.map(Observation::exact)).column("x", xs);
    let fit = data.regress(&of(Family::Normal, &["x"]).confidence(0.9)).unwrap();
    let slope = xs.iter().zip(ys).map(|(x, y)| (x - 4.5) * y).sum::<f64>() / 42.0;
    let mean = ys.iter().sum::<f64>() / 8.0;
    let squares: f64 = xs.iter().zip(ys).map(|(x, y)| (y - mean - slope * (x - 4.5)).powi(2)).sum();
    let (found, student) = (fit.coefficients()[0].estimate(), 1.943_180);
    assert_close(found.value().unwrap(), slope, 1e-9);
    assert_close(fit.intercept(), mean - 4.5 * slope, 1e-6);
    assert_close(fit.coefficients()[0].standard_error(), (squares / 8.0 / 42.0).sqrt(), 1e-4);
    assert_close(found.upper() - slope, student * (squares / 6.0 / 42.0).sqrt(), 0.04);
    assert_close(slope - found.lower(), found.upper() - slope, 1e-3);
}

/// The shares of trials in which 90% bounds hold the first coefficient, the shape and the B10 life outside the test, and in
/// which the B10's lower bound holds. The location is 1 less the first term, and a test stops at `end`.
fn coverage(
    (family, text): (Family, &str),
    specimens: usize,
    terms: usize,
    end: f64,
    trials: u64,
) -> [f64; 4] {
    let at = |x: f64| distribution(&text.replace('@', &format!("{}", 1.0 - x)));
    let (names, levels) = (&["a", "b", "c"][..terms], [0.0, 0.5, 1.0].map(at));
    let (b10, shape) =
        (at(-0.5).quantile(0.1).unwrap(), if family == Family::Weibull { 2.0 } else { 0.5 });
    let trial = |(_, mut rng): (u64, Pcg64Mcg)| {
        let observe =
            |life: f64| if life > end { Observation::above(end) } else { Observation::exact(life) };
        let mut data =
            TestData::new((0..specimens).map(|i| observe(draw(&levels[i % 3], &mut rng))));
        let mut options = of(family, names).quantile(0.1).confidence(0.9);
        for (place, &name) in (0..).zip(names) {
            data = data.column(
                name,
                (0..specimens).map(|i| (i / [1, 3, 6][place] % [3, 2, 2][place]) as f64 / 2.0),
            );
            options = options.at(name, if place == 0 { -0.5 } else { 0.0 });
        }
        let fit = data.regress(&options).ok()?;
        let holds = |own: Estimate, value: f64| (own.lower()..=own.upper()).contains(&value);
        let (spread, life) =
            (fit.parameters()[usize::from(family != Family::Weibull)].1, fit.quantiles()[0].1);
        Some([
            holds(fit.coefficients()[0].estimate(), -1.0),
            holds(spread, shape),
            holds(life, b10),
            life.lower() <= b10,
        ])
    };
    let fitted: Vec<[bool; 4]> =
        seeds(trials).collect::<Vec<_>>().into_par_iter().filter_map(trial).collect();
    assert!(fitted.len() as f64 > 0.97 * trials as f64);
    std::array::from_fn(|i| {
        fitted.iter().filter(|holds| holds[i]).count() as f64 / fitted.len() as f64
    })
}

#[test]
fn bounds_allow_for_every_coefficient_of_a_small_test() {
    let covered = coverage(FAMILIES[2], 12, 3, f64::INFINITY, 800);
    assert!(
        covered[..3].iter().all(|share| (0.85..0.94).contains(share)) && covered[3] > 0.92,
        "{covered:?}"
    );
}

#[test]
#[ignore = "a simulation of some seconds"]
fn ninety_percent_bounds_cover_coefficients_and_quantiles() {
    for family in [FAMILIES[2], FAMILIES[1]] {
        for (specimens, terms, end) in
            [(12, 1, f64::INFINITY), (12, 3, f64::INFINITY), (30, 1, 1.5), (60, 3, 1.2)]
        {
            let covered = coverage(family, specimens, terms, end, 4000);
            println!(
                "{}, {specimens} specimens, {terms} terms, to {end}: {:.1?}",
                family.0,
                covered.map(|own| 100.0 * own)
            );
            assert!(covered.iter().all(|&share| share > 0.85));
        }
    }
}

fn basquin() -> TestData {
    let (_, mut rng) = seeds(1).next().unwrap();
    let stresses: Vec<f64> = (0..24).map(|i| 250.0 + 40.0 * f64::from(i % 4)).collect();
    let scatter = distribution("lognormal(log_mean = 0, log_sd = 0.3)");
    let life = |stress: &f64| {
        Observation::exact(1e6 * (stress / 250.0).powi(-6) * draw(&scatter, &mut rng))
    };
    TestData::new(stresses.iter().map(life)).column("stress", stresses.clone())
}

#[test]
fn a_relation_brings_its_uncertainty_to_a_model_and_to_a_design() {
    let options = of(Family::Lognormal, &["ln(stress)"]).at("stress", 280.0).quantile(0.01);
    let fit = basquin().regress(&options.confidence(ConfidenceLevel::one_sided(0.9))).unwrap();
    let model = |stress: &str| {
        let builder =
            Model::builder().margin("N - needed").constant("needed", 1e5).constant("s", 280.0);
        builder
            .variable("S", "lognormal(median = s, log_sd = 0.05)")
            .variable("N", fit.variable(&[("stress", stress)]).unwrap())
            .build()
            .unwrap()
    };
    let [log_mean, log_sd] = [0, 1].map(|i| fit.parameters()[i].1.value().unwrap());
    let sd = log_sd.hypot(0.05 * fit.coefficients()[0].estimate().value().unwrap());
    let (random, index) = (model("S"), (log_mean - 1e5_f64.ln()) / sd);
    assert_close(random.solve().unwrap().reliability_index(), index, 1e-4);
    let (least, most) = random.confidence(0.9).unwrap().unwrap().failure_probability();
    assert!(most > 5.0 * least && (least..most).contains(&crate::support::phi(-index)));
    // The life that is assured for 99% is the lower bound on the 1% quantile.
    let assured = model("s").assure("needed", 0.99, Options::new().confidence(0.9)).unwrap();
    assert_close(assured.value(), fit.quantiles()[0].1.lower(), 3e-3);
    assert!(
        model("2 * S").solve().unwrap().warnings().iter().any(|own| own.contains("250 to 370"))
    );
}

#[test]
fn a_random_stress_that_fails_outside_the_tests_is_warned_of() {
    let fit = basquin().regress(&of(Family::Lognormal, &["ln(stress)"])).unwrap();
    let warnings = |stress: &str, needed: &str| {
        let builder = Model::builder().margin(format!("N - {needed}")).variable("S", stress);
        builder
            .variable("N", fit.variable(&[("stress", "S")]).unwrap())
            .build()
            .unwrap()
            .solve()
            .unwrap()
            .warnings()
            .join("\n")
    };
    assert!(
        warnings("lognormal(mean = 300, cv = 0.2)", "1e4")
            .contains("at the likeliest failure, stress = 5")
    );
    assert_eq!(warnings("lognormal(mean = 300, cv = 0.03)", "1e5"), "");
    assert!(fit.variable(&[("stress", "300) + (5")]).unwrap_err().message().contains("brackets"));
}

#[test]
fn three_specimens_have_students_bounds_on_their_slope() {
    let data = TestData::new([1.0, 3.0, 3.5].map(Observation::exact)).column("x", [0.0, 1.0, 2.0]);
    let slope = data.regress(&of(Family::Normal, &["x"])).unwrap().coefficients()[0].estimate();
    assert_close(slope.upper() - 1.25, 12.7062 * (0.375_f64 / 2.0).sqrt(), 1e-3);
}

#[cfg(feature = "input")]
#[test]
fn a_bound_that_late_entry_leaves_level_is_open() {
    let fleet = ugf::input::Column::from_spec("examples/data/fleet.csv#age");
    let options = of(Family::GumbelMin, &[]).entry("entry").quantile(0.1);
    let fit = ugf::input::Files::new().regress(&fleet, &options).unwrap().0;
    assert_eq!(fit.quantiles()[0].1.lower(), f64::NEG_INFINITY);
    assert!(fit.warnings().iter().any(|own| own.contains("open")));
}

#[test]
fn families_are_ranked_with_the_same_bits_on_any_threads() {
    let options = RegressionOptions::new().against("ln(stress)");
    let [one, three] =
        [1, 3].map(|threads| with_threads(threads, || basquin().regress(&options).unwrap()));
    assert_eq!(one.coefficients(), three.coefficients());
    assert!(
        matches!(one.family(), Family::Lognormal | Family::Gamma | Family::Weibull)
            && one.distribution().is_none()
    );
}

#[test]
fn levels_that_differ_in_shape_or_have_no_failure_are_warned_of() {
    let (_, mut rng) = seeds(1).next().unwrap();
    let lives =
        ["weibull(shape = 1, scale = 10)", "weibull(shape = 6, scale = 5)"].map(distribution);
    let rows = (0..60).map(|i| Observation::exact(draw(&lives[i % 2], &mut rng)));
    let data = TestData::new(rows.chain([Observation::above(3.0)]))
        .column("x", (0..60).map(|i| f64::from(i % 2)).chain([-1.0]));
    let warnings = data.regress(&of(Family::Weibull, &["x"])).unwrap().warnings().join("\n");
    assert!(
        warnings.contains("nothing failed at (x = -1)") && warnings.contains("do not share"),
        "{warnings}"
    );
    assert!(
        basquin().regress(&of(Family::Lognormal, &["ln(stress)"])).unwrap().warnings().is_empty()
    );
}

#[test]
fn what_cannot_be_fitted_is_refused_with_its_cause() {
    let rows =
        [3.0, 5.0, 4.0].map(Observation::exact).into_iter().chain([Observation::above(9.0); 2]);
    let data = TestData::new(rows)
        .column("x", [2.0, 2.0, 2.0, 1.0, 1.0])
        .column("y", [1.0, 2.0, 0.0, 4.0, 5.0]);
    let data = data
        .column("one", [1.0; 5])
        .column("late", [0.0, 6.0, 0.0, 0.0, 0.0])
        .column("short", [1.0]);
    let weibull = |terms: &[&str]| of(Family::Weibull, terms);
    let cases = [
        (weibull(&["x"]), "no maximum"),
        (weibull(&["x", "y"]), "at least as many failures"),
        (weibull(&["one"]), "for every specimen"),
        (weibull(&["ln(y)"]), "row 3: the term `ln(y)` is undefined"),
        (weibull(&["y", "2 * y + 1"]), "`2 * y + 1` cannot be told apart"),
        (weibull(&["z"]), "column"),
        (weibull(&["`y"]), "backquote"),
        (weibull(&["short"]), "5 observations"),
        (weibull(&["y"; 21]), "20"),
        (weibull(&[]).entry("late"), "row 2: the entry at 6"),
        (weibull(&["y"]).quantile(0.1), "needs a value for `y`"),
        (weibull(&["y"]).at("x", 1.0), "`at`"),
        (weibull(&["y"]).at("y", -1e9), "so far outside"),
        (weibull(&["1 / (y + 1)"]).at("y", -1.0), "undefined"),
        (of(Family::Weibull3, &["y"]), "threshold"),
        (of(FitOptions::new(Family::Weibull).fix("scale", 2.0), &["y"]), "only the shape"),
    ];
    for (options, cause) in cases {
        let error = data.regress(&options).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
    let exact = TestData::new([1.0, 2.0, 3.0, 4.0].map(Observation::exact))
        .column("x", [1.0, 2.0, 3.0, 4.0]);
    assert!(
        exact.regress(&of(Family::Normal, &["x"])).unwrap_err().message().contains("no maximum")
    );
}

#[cfg(feature = "input")]
#[test]
fn a_file_is_read_with_its_conditions_and_its_faults_are_placed() {
    let regress = |text: &str, options: RegressionOptions| {
        let mut files = ugf::input::Files::new();
        files.insert("t.csv", text);
        files.regress(&ugf::input::Column::new("t.csv").named("hours"), &options)
    };
    let exponential = || of(FitOptions::new(Family::Weibull).fix("shape", 1.0), &["ln(Load)"]);
    let table = "load;hours;failures;suspensions\n0,5;10;1;2\n0,5;30;1;0\n2;5;2;1\n";
    let (fit, note, _) = regress(table, exponential()).unwrap();
    assert_close(
        fit.coefficients()[0].estimate().value().unwrap(),
        (7.5_f64 / 30.0).ln() / 4_f64.ln(),
        1e-6,
    );
    assert!(note.starts_with("7 values"));
    for (row, cause) in [("0,7", "undefined"), (",7", "needs a number"), ("2,-7", "positive")] {
        let error = regress(&format!("load,hours\n1,10\n1,13\n{row}\n2,5\n2,6\n"), exponential())
            .unwrap_err();
        assert!(
            error.message().contains(cause) && error.location().unwrap().line() == 4,
            "{error}"
        );
    }
}
