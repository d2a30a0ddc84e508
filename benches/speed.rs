//! Criterion benchmarks. `benches/peers/compare.py` runs them beside other tools on the same work.

#[expect(dead_code, reason = "only its models are used")]
#[path = "../examples/closeness_study.rs"]
mod closeness_study;

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use ugf::inference::{Family, Sample};
use ugf::interference::Interference;
use ugf::study::Score;
use ugf::system::{Block, Network, System};
use ugf::{Discretizer, Distribution, Method, Model, Options, Ugf};

fn time<T>(criterion: &mut Criterion, name: &str, work: impl Fn() -> ugf::Result<T>) {
    let (group, name) = name.split_once('/').unwrap_or((name, name));
    let mut group = criterion.benchmark_group(group);
    group
        .sampling_mode(SamplingMode::Flat)
        .bench_function(name, |bencher| bencher.iter(|| work().expect("the work succeeds")));
}

/// The same terms as `terms` in the Python script.
fn terms(count: u32, value: impl Fn(f64) -> f64) -> Ugf {
    Ugf::from_weights((0..count).map(|i| (value(f64::from(i)), f64::from(1 + i % 7))))
        .expect("the terms are valid")
}

fn whole(count: u32) -> Ugf {
    terms(count, |i| i)
}

/// A weight from a term's number, and its place from −1 to 1.
type Weight = fn(u32, f64) -> f64;

/// The same operands as `sums` in the Python script.
const SUMS: [(&str, u32, Weight); 3] = [
    ("flat", 20_000, |i, _| f64::from(1 + i % 7)),
    ("bells", 200_000, |_, place| (-32.0 * place * place).exp()),
    ("peaks", 20_000, |_, place| (-200.0 * (9.0 * place).sin().powi(2)).exp()),
];

fn algebra(c: &mut Criterion) {
    let (x, y) = (terms(2000, |i| 2.0 + (i + 1.0).sin()), terms(2000, |i| 2.0 + (1.7 * i).cos()));
    time(c, "algebra/distinct", || x.compose(&y, |x, y| x * y));
    let small = whole(2000);
    time(c, "algebra/colliding", || small.compose(&small, |x, y| (x - y).abs()));
    for (name, count, weight) in SUMS {
        let large =
            Ugf::from_weights((0..count).map(|i| {
                (f64::from(i), weight(i, 2.0 * f64::from(i) / f64::from(count - 1) - 1.0))
            }));
        let large = large.expect("the terms are valid");
        time(c, &format!("algebra/sum-{name}"), || large.checked_add(&large));
    }
    time(c, "algebra/and-then-distinct", || x.and_then(|x| y.map(|y| x * y)));
    time(c, "algebra/and-then-colliding", || small.and_then(|x| small.map(|y| (x - y).abs())));
    time(c, "algebra/parts-alone", || {
        small.values().try_for_each(|x| small.map(|y| (x - y).abs()).map(drop))
    });
    time(c, "algebra/random-sum", || small.sum_of(&Ugf::poisson(1000.0)?));
    let (twenty, hundred) = (whole(20), whole(100));
    time(c, "algebra/small-and-then", || hundred.and_then(|x| hundred.map(|y| (x - y).abs())));
    time(c, "algebra/small-random-sum", || twenty.sum_of(&twenty));
    time(c, "algebra/small-copies", || twenty.sum_of_copies(30));
    time(c, "algebra/small-largest", || hundred.largest_of(100));
    for count in [100_000, 1_000_000] {
        let (strength, stress) = (terms(count, f64::sqrt), terms(count, |i| (i + 0.5).sqrt()));
        time(c, &format!("algebra/interference-{count}"), || Interference::new(&strength, &stress));
    }
}

fn methods(c: &mut Criterion) -> ugf::Result<()> {
    let narrow = Distribution::from_moments("weibull", 2.4, 0.02)?;
    for points in [11, 200] {
        time(c, &format!("methods/drezner-zerom-{points}"), || {
            Ugf::discretize(&narrow, Discretizer::DreznerZerom.points(points))
        });
    }
    let methods_alone = |family| {
        closeness_study::study(family)
            .expect("the study runs")
            .scores()
            .iter()
            .map(Score::time)
            .sum::<Duration>()
    };
    let both =
        |rounds: u64| (0..rounds).flat_map(|_| ["normal", "weibull"]).map(methods_alone).sum();
    c.benchmark_group("methods")
        .sampling_mode(SamplingMode::Flat)
        .bench_function("closeness", |bencher| bencher.iter_custom(both));
    let cylinder = closeness_study::cylinder("normal")?;
    time(c, "methods/monte-carlo", || {
        cylinder.solve_with(Options::from(Method::MonteCarlo).samples(10_000_000))
    });
    for mean in [1000.0, 1400.0] {
        let model = cylinder.with_constant("mu", mean)?;
        time(c, &format!("solver/estimate-{mean}"), || {
            model.solve_with(Options::new().enclosure(false))
        });
        time(c, &format!("solver/enclosure-{mean}"), || model.solve());
    }
    for count in [10, 100, 1000] {
        // No two alike, so that nothing is reused.
        let loads = (0..count).map(|i| {
            (
                format!("x{i}"),
                format!("lognormal(mean = 10, sd = {})", 1.0 + f64::from(i) / f64::from(count)),
            )
        });
        let margin = format!(
            "{} - {}",
            10.0 * f64::from(count) + 6.0 * f64::from(count).sqrt(),
            loads.clone().map(|load| load.0).collect::<Vec<_>>().join(" - ")
        );
        let model = loads
            .fold(Model::builder().margin(margin), |builder, (name, spec)| {
                builder.variable(name, spec)
            })
            .build()?;
        time(c, &format!("scaling/estimate-{count}"), || {
            model.solve_with(Options::new().enclosure(false))
        });
        time(c, &format!("scaling/enclosure-{count}"), || model.solve());
    }
    Ok(())
}

/// The same units as `unit` in the Python script.
fn unit(i: u32, least: u32, spread: u32) -> ugf::Result<Block> {
    Block::two_state(
        format!("u{i}"),
        f64::from(least + i * 37 % spread),
        0.9 + f64::from(i * 13 % 90) / 1000.0,
    )
}

fn systems(c: &mut Criterion) {
    let row = |range: std::ops::Range<u32>, least, spread| {
        range.map(|i| unit(i, least, spread)).collect::<ugf::Result<Vec<_>>>()
    };
    let fleet = || System::new(Block::parallel(row(0..2000, 20, 881)?), 850_000.0);
    time(c, "systems/parallel-2000", || fleet()?.solve());
    time(c, "systems/parallel-2000-importance", || fleet()?.importance());
    time(c, "systems/450-of-500", || {
        System::new(Block::k_out_of_n(450, row(0..500, 1, 1)?), 1.0)?.solve()
    });
    time(c, "systems/grid", || {
        let across = (0..16).filter(|node| node % 4 < 3).map(|node| (node, node + 1));
        let links = across.chain((0..12).map(|node| (node, node + 4))).zip(row(0..24, 1, 5)?);
        let grid = links.fold(Network::new("0", "15"), |grid, ((a, b), link)| {
            grid.link_both_ways(a.to_string(), b.to_string(), link)
        });
        System::new(grid, 1.0)?.solve()
    });
    for (stages, width) in [(5, 8), (10, 20), (20, 40)] {
        time(c, &format!("systems/stages-{stages}x{width}"), || {
            let stages = (0..stages)
                .map(|stage| row(stage * width..(stage + 1) * width, 1, 20).map(Block::parallel));
            System::new(
                Block::series(stages.collect::<ugf::Result<Vec<_>>>()?),
                f64::from(7 * width),
            )?
            .solve()
        });
    }
}

/// A censored Weibull fit with bounds on both parameters, from unsorted rows. `peers/fits.py` makes the same rows.
fn fits(c: &mut Criterion) {
    for count in [100, 100_000] {
        let life = |i: u32| 1000.0 * (-(f64::from(i) * 0.618_033_988_749_895).fract().ln()).sqrt();
        let end = |i: u32| 500.0 + 1000.0 * (f64::from(i) * 0.754_877_666_246_693).fract();
        let rows: Vec<(f64, bool)> =
            (1..=count).map(|i| (life(i).min(end(i)), life(i) > end(i))).collect();
        time(c, &format!("fits/weibull-{count}"), || {
            Sample::from_censored(rows.iter().copied())?.estimates(Family::Weibull, &[], 0.95)
        });
    }
}

fn main() -> ugf::Result<()> {
    // Peak memory needs a process of its own.
    if std::env::args().any(|argument| argument == "--memory") {
        let large = whole(20_000);
        let distance = if std::env::args().any(|argument| argument == "and_then") {
            large.and_then(|x| large.map(|y| (x - y).abs()))
        } else {
            large.compose(&large, |x, y| (x - y).abs())
        };
        println!("{} terms", distance?.len());
        print!("{}", std::fs::read_to_string("/proc/self/status").unwrap_or_default());
        return Ok(());
    }
    let (warm_up, measurement) = (Duration::from_millis(200), Duration::from_millis(600));
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(warm_up)
        .measurement_time(measurement)
        .configure_from_args();
    algebra(&mut criterion);
    methods(&mut criterion)?;
    systems(&mut criterion);
    fits(&mut criterion);
    Ok(())
}
