//! Likely mistakes that still give a number must give a warning too, or else no number.

use ugf::inference::Histogram;
use ugf::system::{Block, System};
use ugf::{Method, Model, Variable};

#[track_caller]
fn assert_warns(warnings: &[String], words: &str) {
    assert!(warnings.iter().any(|warning| warning.contains(words)), "{warnings:?}");
}

#[test]
fn a_histogram_without_counts_is_named_beside_the_bounds() {
    let stress = Histogram::new(&[1.0, 2.0, 3.0], &[30.0, 70.0]).unwrap();
    let assess = |counts: &[f64]| {
        let strength = Histogram::new(&[2.0, 2.5, 4.0], counts).unwrap();
        Model::pair(strength, &stress).unwrap().assess(Method::Auto).unwrap()
    };
    assert_warns(assess(&[0.1, 0.9]).warnings(), "no counts of specimens: strength");
    assert!(assess(&[1.0, 9.0]).warnings().is_empty());
}

#[test]
fn samples_that_do_not_overlap_prove_nothing() {
    let [strength, stress] =
        [[5.0, 6.0], [1.0, 2.0]].map(|values| Variable::from_samples(values).unwrap());
    assert_warns(
        Model::pair(strength, stress).unwrap().solve().unwrap().warnings(),
        "do not overlap",
    );
}

#[test]
fn studies_question_an_idle_constant_and_a_low_target() {
    let builder = Model::builder().margin("mu - L").constant("mu", 1.0).constant("idle", 1.0);
    let model = builder.variable("L", "normal(0, 1)").build().unwrap();
    assert_warns(
        model.sweep("idle", &[1.0, 2.0], Method::Auto).unwrap().warnings(),
        "no difference",
    );
    assert!(model.sweep("mu", &[1.0, 2.0], Method::Auto).unwrap().warnings().is_empty());
    assert_warns(
        model.design("mu", 1e-6, Method::Auto).unwrap().solution().warnings(),
        "below a half",
    );
}

#[test]
fn a_threshold_that_is_no_number_gives_no_probability() {
    let system = System::new(Block::two_state("pump", 30.0, 0.9).unwrap(), 30.0).unwrap();
    let performance = system.solve().unwrap();
    let ugf = performance.distribution();
    assert!(
        [performance.availability_at(f64::NAN), ugf.cdf(f64::NAN), ugf.sf(f64::NAN)]
            .iter()
            .all(|p| p.is_nan())
    );
}

#[test]
fn clones_in_one_structure_are_not_copies() {
    let pump = Block::two_state("pump", 30.0, 0.9).unwrap();
    let warnings =
        |parts: Vec<Block>| System::new(Block::parallel(parts), 60.0).unwrap().warnings();
    assert_warns(&warnings(vec![pump.clone(); 3]), "twice in one structure: pump");
    assert!(warnings(pump.copies(3).unwrap()).is_empty());
}

#[test]
fn a_sweep_leaves_out_an_invalid_value_and_proves_the_ends_of_the_rest() {
    let builder = Model::builder().margin("3 - L").constant("sd", 1.0);
    let model = builder.variable("L", "normal(0, sd)").build().unwrap();
    let options = ugf::Options::new().proved_points(2);
    let sweep = model.sweep("sd", &[-1.0, 0.5, 1.0, 1.5], &options).unwrap();
    assert_warns(sweep.warnings(), "no point for sd = -1: ");
    let points =
        sweep.points().iter().map(|(value, solution)| (*value, solution.guarantee().is_some()));
    assert_eq!(points.collect::<Vec<_>>(), [(0.5, true), (1.0, false), (1.5, true)]);
    assert_eq!(model.sweep("sd", &[-1.0], options).unwrap_err().parameter(), Some(("sd", -1.0)));
}

#[test]
fn totals_at_a_time_are_said_not_to_be_those_of_a_mission() {
    let life: ugf::Distribution = "exponential(mean = 5000)".parse().unwrap();
    let demand = ugf::system::Demand::from_durations([(50.0, 1000.0)]).unwrap();
    let system = System::new(Block::non_repairable("unit", 100.0, life).unwrap(), demand).unwrap();
    assert_warns(&system.at_time(1000.0).unwrap().warnings(), "not the totals of a mission");
}

#[test]
fn a_margin_that_is_zero_at_the_medians_is_not_taken_for_rounding() {
    let builder = crate::support::with_variables(&["z: normal(3, 0.5)"]).margin("z - a - m");
    let steps = ugf::Ugf::from_samples([1.0, 2.0, 3.0]).unwrap();
    let solution = builder
        .variable("a", &steps)
        .variable("m", "normal(0, 1)")
        .build()
        .unwrap()
        .solve()
        .unwrap();
    let truth: f64 =
        [2.0, 1.0, 0.0].map(|gap| crate::support::phi(-gap / 1.25_f64.sqrt()) / 3.0).iter().sum();
    crate::support::assert_close(solution.failure_probability(), truth, 1e-4);
    assert_eq!(solution.warnings(), [""; 0]);
}
