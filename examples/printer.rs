//! The printer study of Baro-Tijerina et al.: from two columns of measurements to a reliability.

use ugf::Model;
use ugf::inference::{Estimator, Family};
use ugf::input::Column;
use ugf::interference::common_weibull_shape;

fn main() -> ugf::Result<()> {
    let column = |name| {
        Column::new(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/printer.csv"))
            .named(name)
            .read()
    };
    let (life, usage) = (column("failed_at")?, column("used")?);

    let mut models = vec![("raw samples".to_owned(), Model::pair(life.raw()?, usage.raw()?)?)];
    for estimator in [Estimator::Mle, Estimator::RankX, Estimator::LogMoments] {
        let [life, usage] =
            [&life, &usage].map(|values| values.sample().fit_with(Family::Weibull, estimator));
        let (life, usage) = (life?, usage?);
        let shape = common_weibull_shape(life.distribution(), usage.distribution())?;
        println!(
            "{estimator}: {:.7} against {:.7}; common shape {shape:.4}",
            life.distribution(),
            usage.distribution()
        );
        models.push((estimator.to_string(), Model::pair(life, usage)?));
    }
    for (name, model) in models {
        let (reliability, bounds) = (
            model.solve()?.reliability(),
            model.confidence(0.9)?.expect("both variables come from data"),
        );
        println!(
            "{name}: reliability {reliability:.4}, 90% confidence {:.3} to {:.3}",
            bounds.lower(),
            bounds.upper()
        );
        assert!(bounds.lower() < reliability && reliability < bounds.upper());
    }
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
