//! Each piece of the enclosure against a plain computation, on random input.

use std::sync::Arc;

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::arithmetic::Arithmetic;
use super::at_least::at_least;
use super::cells::{Cell, Cells};
use super::effort::trial;
use super::lookup::Lookup;
use super::offset::{BoxChance, OffsetCdf};
use super::quantile_grid::QuantileGrid;
use super::scaled::ScaledVariable;
use super::*;
use crate::Distribution;
use crate::numeric::{grid, normal};
use crate::rigorous::{Affine, UniformSum};
use crate::solver::Problem;
use crate::solver::SolverCache;
use crate::solver::auto::prove::prove;
use crate::solver::auto::testing::{formula, pick, point, problem, seeded, solved, value};

#[test]
fn absurd_settings_cost_width_and_never_truth() {
    let mut informative = 0;
    for mut rng in seeded(150) {
        let ((margin, truth), share) = (solved(&mut rng), pick(&mut rng, &[0.1, 0.3, 1.0]));

        let guess = pick(&mut rng, &[truth, truth, 0.0, 1e-30, 1.0]);
        let aim = Aim { guess, tolerance: pick(&mut rng, &[0.02, 1.0]), floor: 0.0 };
        let (problem, cache) = (problem(&margin), SolverCache::default());
        let proof = || prove(&Context::new(&problem, &cache), aim, Bounds::UNKNOWN);
        let bounds = trial(rng.random(), share, proof).unwrap().bounds;
        let holds = bounds.lo <= truth * (1.0 + 1e-7) && truth * (1.0 - 1e-7) <= bounds.hi;
        assert!(holds, "{margin} is {truth}, not {bounds:?}");
        informative += usize::from(bounds.hi < 2.0 * bounds.lo);
    }
    assert!(informative > 40, "{informative}");
}

/// Up to 40 equally likely values, as sorted cells.
fn some_cells(rng: &mut Pcg64Mcg) -> Cells {
    let (count, shift, power) =
        (rng.random_range(2..40), pick(rng, &[-1.0, 0.1]), pick(rng, &[1, 1, 5]));
    let mut values: Vec<f64> =
        (0..count).map(|_| (rng.random_range(0.0..2.0_f64) + shift).powi(power)).collect();
    values.sort_by(f64::total_cmp);
    let cells =
        values.iter().map(|&x| Cell::new(Interval::point(x), 1.0 / f64::from(count))).collect();
    Cells { cells, error: 1e-15, ..Cells::default() }
}

/// Checks that `cells` bound the cdf of equally likely `values`, and returns the mean gap between the bounds.
fn gap_around(cells: &Cells, mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    let mass = |test: &dyn Fn(&Cell) -> bool| {
        cells.cells.iter().filter(|cell| test(cell)).map(|cell| cell.mass).sum::<f64>()
    };
    let gap = |&x: &f64| {
        let truth = values.partition_point(|&value| value <= x) as f64 / values.len() as f64;
        let (least, most) = (mass(&|cell| cell.hi <= x), mass(&|cell| cell.lo <= x));
        assert!(
            least <= truth + 1e-7 && truth <= most + 1e-7,
            "at {x}: {truth} is not from {least} to {most}"
        );
        most - least
    };
    let probes: Vec<f64> = values.iter().copied().step_by(values.len().div_ceil(50)).collect();
    probes.iter().map(gap).sum::<f64>() / probes.len() as f64
}

#[test]
fn sums_products_and_order_statistics_bound_every_combination() {
    let mut gaps = 0.0;
    for mut rng in seeded(40) {
        let arithmetic = Arithmetic::new(QuantileGrid::new(6.0, 1024), 1.0);
        let [a, b] = [(); 2].map(|()| some_cells(&mut rng));
        let all = |f: fn(f64, f64, f64) -> f64| {
            let rest = |x: f64| {
                b.cells
                    .iter()
                    .flat_map(|y| b.cells.iter().map(move |z| f(x, y.lo, z.lo)))
                    .collect::<Vec<_>>()
            };
            a.cells.iter().flat_map(|x| rest(x.lo)).collect::<Vec<f64>>()
        };
        let (terms, args) = ([(&a, 1), (&b, 2)], [&a, &b, &b].map(|cells| Arc::new(cells.clone())));
        let on_lattice = arithmetic.on_lattice(&terms, &[], f64::INFINITY);
        gaps += on_lattice.map_or(1.0, |sum| gap_around(&sum, all(|x, y, z| x + y + z)))
            + gap_around(&arithmetic.sum_in_pairs(&terms), all(|x, y, z| x + y + z))
            + gap_around(
                &arithmetic.product(&terms, false, f64::INFINITY),
                all(|x, y, z| x * y * z),
            )
            + gap_around(
                &arithmetic.largest(2, &args),
                all(|x, y, z| x.max(y).min(z).max(x.min(y))),
            );
    }
    assert!(gaps / 160.0 < 0.08, "{gaps}");
}

#[test]
fn a_variable_and_its_images_bound_their_quantiles() {
    for mut rng in seeded(20) {
        let spec = pick(
            &mut rng,
            &[
                "normal(1, 2)",
                "gamma(shape = 0.4, rate = 1)",
                "uniform(-1, 2)",
                "student_t(dof = 2)",
            ],
        );
        let (distribution, quantiles): (Distribution, _) =
            (spec.parse().unwrap(), QuantileGrid::new(7.0, 1024));
        let range = Interval::new(distribution.at_score(-7.0), distribution.at_score(7.0));
        let centre = Interval::point(rng.random_range(-1.0..1.0));
        let cells = quantiles.of_variable(&distribution, range, 1e-3);
        let image =
            quantiles.sorted(cells.map(|x| x.plus(centre).apply(crate::numeric::Function::Abs)));
        for x in grid(0.1, 3.0, 10) {
            let truth = distribution.cdf(x - centre.lo) - distribution.cdf(-x - centre.lo);
            let mass = |end: fn(&Cell) -> f64| {
                image.cells.iter().filter(|cell| end(cell) <= x).map(|cell| cell.mass).sum::<f64>()
            };
            let (least, most) = (mass(|cell| cell.hi), mass(|cell| cell.lo));
            assert!(
                least <= truth + 1e-9 && truth <= most + 1e-9 && most - least < 0.05,
                "{spec} at {x}"
            );
        }
    }
}

/// The mean of `f` at a sum of uniform variables, each on ± its slope, by the midpoint rule.
fn plain_mean(slopes: &[f64], f: &dyn Fn(f64) -> f64) -> f64 {
    const STEPS: usize = 40;
    let Some((slope, rest)) = slopes.split_first() else { return f(0.0) };
    let at =
        |i: usize| plain_mean(rest, &|x| f(x + slope * ((2 * i + 1) as f64 / STEPS as f64 - 1.0)));
    (0..STEPS).map(at).sum::<f64>() / STEPS as f64
}

#[test]
fn a_sum_of_uniforms_has_the_cdf_of_a_grid() {
    for mut rng in seeded(20) {
        let slopes = [(); 3].map(|()| rng.random_range(0.05..1.0) * pick(&mut rng, &[-1.0, 1.0]));
        let t = rng.random_range(-1.0..1.0);
        // The first variable is integrated exactly.
        let truth =
            plain_mean(&slopes[1..], &|x| ((t - x) / slopes[0].abs() / 2.0 + 0.5).clamp(0.0, 1.0));
        assert!((UniformSum::new(slopes).cdf(t) - truth).abs() < 1e-3, "{slopes:?} at {t}");
    }
}

#[test]
fn each_kind_of_offset_bounds_its_mean_over_a_box() {
    let (problem, cache) = (problem("0.5 - 2 * x"), SolverCache::default());
    let context = Context::new(&problem, &cache);
    let scaled = || ScaledVariable::new(&context, &context.plan(&problem.margin, 8.0)).unwrap();
    let quantiles = QuantileGrid::new(8.0, 8192);
    let cells = quantiles
        .of_variable(&scaled().distribution, scaled().range, 1e-3)
        .map(|x| scaled().image(x));
    let cells = Arc::new(quantiles.sorted(cells));
    let offsets = [
        OffsetCdf::Exact(scaled()),
        OffsetCdf::table(cells.clone(), true),
        OffsetCdf::table(cells, false),
    ];
    for mut rng in seeded(30) {
        let slopes = [(); 2].map(|()| rng.random_range(-0.3..0.3_f64));
        let (centre, sign) = (rng.random_range(-6.0..6.0), pick(&mut rng, &[-1.0, 1.0]));
        let reach = slopes[0].abs() + slopes[1].abs();
        let form = Affine {
            range: Interval::new(centre - reach, centre + reach),
            centre,
            slopes,
            remainder: 0.0,
            attribution: [0.0; 2],
        };
        let truth = plain_mean(&slopes, &|x| normal::cdf(-(sign * (centre + x) + 0.5) / 2.0));
        for offset in &offsets {
            let BoxChance { mean, .. } = offset.bound(sign, &form).0;
            assert!(
                mean.lo <= truth && truth <= mean.hi && mean.hi < 1.2 * mean.lo,
                "{truth} {mean:?}"
            );
        }
    }
}

#[test]
fn a_count_of_events_is_bounded_however_they_overlap() {
    for mut rng in seeded(300) {
        // The chances of three events at each of four equally likely points of a box.
        let mut chance = || if rng.random() { rng.random() } else { pick(&mut rng, &[0.0, 1.0]) };
        let events = [(); 3].map(|()| [(); 4].map(|()| chance()));
        let k = rng.random_range(1..=3);
        let at = |point: usize| {
            let mass =
                |hits: u32| {
                    (0..3)
                        .map(|i| {
                            if hits >> i & 1 == 1 {
                                events[i][point]
                            } else {
                                1.0 - events[i][point]
                            }
                        })
                        .product::<f64>()
                };
            (0..8_u32).filter(|hits| hits.count_ones() >= k).map(mass).sum::<f64>()
        };
        let truth = (0..4).map(at).sum::<f64>() / 4.0;
        let mut chances = events.map(|event| {
            let ((lo, hi), mean) = (crate::numeric::extent(event), event.iter().sum::<f64>() / 4.0);
            BoxChance { mean: Bounds { lo: mean, hi: mean }, point: Bounds { lo, hi } }
        });
        let mean = at_least(k as usize, &mut chances).mean;
        assert!(mean.lo <= truth + 1e-14 && truth <= mean.hi + 1e-14, "{events:?}");
    }
}

#[test]
fn a_lookup_counts_as_a_scan_does() {
    for mut rng in seeded(100) {
        let mut draw = || {
            pick(&mut rng, &[0.0, 1.0, 1e300, f64::INFINITY])
                * rng.random_range(-1.0..1.0_f64).powi(5)
        };
        let mut values: Vec<f64> = (0..50).map(|_| draw() + 0.0).collect();
        values.sort_by(f64::total_cmp);
        let lookup = Lookup::new(values.clone());
        for x in values.iter().copied().chain([draw(), draw()]) {
            assert_eq!(lookup.count_up_to(x), values.iter().filter(|&&value| value <= x).count());
        }
    }
}

#[test]
fn a_margin_solved_for_a_part_fails_where_it_did() {
    let mut changed = 0;
    for mut rng in seeded(500) {
        let [factor, rest] = [1, 2].map(|depth| formula(&mut rng, depth).replace('w', "z"));
        let shape = pick(
            &mut rng,
            &["@ * w - #", "(w - #) / @ + a", "# - a * (1 + @ * w)", "min(a * w - #, @ - a * c)"],
        );
        let (problem, cache) =
            (problem(&shape.replace('@', &factor).replace('#', &rest)), SolverCache::default());
        let context = Context::new(&problem, &cache);
        let Some(solved) = isolate::solved_for_parts(&context, &context.plan(&problem.margin, 3.5))
        else {
            continue;
        };
        changed += 1;
        for _ in 0..10 {
            let point = point(&mut rng, &problem);
            let [old, new] = [&problem.margin, &solved].map(|margin| value(margin, &point));
            assert!((old > 0.0) == (new > 0.0) || old.abs() < 1e-9, "{problem:?} at {point:?}");
        }
    }
    assert!(changed > 200, "{changed}");
}

#[test]
fn averaged_roundings_hold_on_a_coarse_lattice() {
    for mut rng in seeded(12) {
        let (count, index) = (rng.random_range(100..600), rng.random_range(-2.0..6.0));
        // A sum of exponentials has a gamma distribution, and each one's density falls across every cell.
        let level = f64::from(count) + index * f64::from(count).sqrt();
        let truth = Distribution::gamma(f64::from(count), 1.0).unwrap().sf(level);
        let margin: String = (0..count).map(|i| format!(" - v{i}")).collect();
        let builder = crate::Model::builder().margin(format!("{level}{margin}"));
        let model = (0..count)
            .fold(builder, |builder, i| builder.variable(format!("v{i}"), "exponential(mean = 1)"));
        let model = model.build().unwrap();
        let (problem, cache) =
            (Problem::of_marginals(&model, &model.margin), SolverCache::default());
        let aim = Aim { guess: truth, tolerance: 0.02, floor: 0.0 };
        let proof = || prove(&Context::new(&problem, &cache), aim, Bounds::UNKNOWN);
        let Bounds { lo, hi } = trial(0, 0.0, proof).unwrap().bounds;
        assert!(
            lo <= truth && truth <= hi && hi < 2.0 * lo,
            "{count} terms: {truth} in {lo} to {hi}"
        );
    }
}
