//! The closeness study of Barbiero and Hitaj (2021): FORM and five discretizers on the hollow cylinder,
//! over 441 mean strengths.

use ugf::study::{Comparison, steps};
use ugf::{Discretizer, Method, Model, Options};

/// The hollow cylinder, with every variable from `family`.
pub(crate) fn cylinder(family: &str) -> ugf::Result<Model> {
    let variables = [("a", "2.4", 0.02), ("b", "2", 0.02), ("M", "1200", 60.0), ("X", "mu", 55.0)];
    let builder = Model::builder()
        .strength("X")
        .stress("16 * M * a / (pi * (a^4 - b^4))")
        .constant("mu", 1000.0);
    variables
        .iter()
        .fold(builder, |builder, (name, mean, sd)| {
            builder.variable(*name, format!("{family}(mean = {mean}, sd = {sd})"))
        })
        .build()
}

pub(crate) fn study(family: &str) -> ugf::Result<Comparison> {
    use Discretizer::{BarbieroCdf, DreznerZerom, Gauss, Kennan, RoyDasgupta};
    let discretizers = [Gauss, RoyDasgupta, BarbieroCdf, Kennan, DreznerZerom]
        .into_iter()
        .flat_map(|method| (5..=11).map(move |k| method.points(k).into()));
    let methods: Vec<Method> = [Method::Form].into_iter().chain(discretizers).collect();
    cylinder(family)?.compare_over("mu", &steps(660.0, 1100.0, 1.0)?, &methods, Options::new())
}

pub(crate) fn main() -> ugf::Result<()> {
    for family in ["normal", "weibull"] {
        println!("{family}: mean and mean absolute deviation, x 1000");
        for score in study(family)?.scores() {
            let name = if let Method::Discretize(how) = score.method() {
                how.to_string()
            } else {
                score.method().to_string()
            };
            println!(
                "  {name:<26} {:>7.3} {:>7.3}",
                1e3 * score.mean_deviation(),
                1e3 * score.mean_absolute_deviation()
            );
        }
    }
    Ok(())
}
