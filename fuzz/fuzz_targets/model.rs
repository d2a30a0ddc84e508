//! Any text as a formula, a distribution, a model file and a system file.

#![no_main]

use ugf::input::{parse_model, parse_system};
use ugf::{Distribution, Method, Model, Options};

fn check<T>(result: ugf::Result<T>) -> Option<T> {
    let shown = |error: &ugf::Error| {
        assert!(!error.to_string().is_empty());
        assert!(
            error.location().is_none_or(|location| location.text().get(location.span()).is_some())
        );
    };
    result.inspect_err(shown).ok()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let formula = Model::builder()
        .margin(text)
        .constant("k", 2.0)
        .variable("x", "uniform(-1, 2)")
        .variable("y", 3.0);
    let mut models = vec![formula.build()];
    // The keys `file` and `model`, plain or escaped, would send the fuzzer reading any path.
    if !text.contains("file") && !text.contains("model") && !text.contains('\\') {
        models.push(parse_model(text, "model.toml"));
        check(parse_system(text, "system.toml"));
    }
    for model in models.into_iter().filter_map(check) {
        // A margin may overflow at the medians.
        let options = Options::from(Method::MonteCarlo).samples(4);
        let Some(solution) = check(model.solve_with(options)) else { continue };
        assert_eq!(solution.reliability() + solution.failure_probability(), 1.0);
    }
    if let Some(distribution) = check(text.parse::<Distribution>()) {
        assert!((0.0..=1.0).contains(&distribution.cdf(distribution.quantile(0.3).unwrap())));
    }
});
