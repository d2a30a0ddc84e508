//! Shortens the rows of a long sample, without changing its likelihood.
//!
//! A run of like rows that is narrow beside the distribution is replaced by the two weighted rows with the same
//! first three moments: its Gauss rule. For a run w scales wide, a row's term then errs by at most w⁴ / 1536 times its
//! fourth derivative, which is about 2e-11 at the width used here.

use super::Observation;

/// With fewer rows than this, there is little to gain.
const LONG: usize = 20_000;

/// A run's width, as a share of the failures' interquartile range. A fitted scale is not much under that range.
const WIDTH: f64 = 0.01;

/// The sums of count × (value − first)^k, for k from 0 to 3.
#[derive(Default)]
struct Run {
    first: f64,
    sums: [f64; 4],
}

impl Run {
    fn add(&mut self, value: f64, count: f64) {
        let distance = value - self.first;
        let mut term = count;
        for sum in &mut self.sums {
            *sum += term;
            term *= distance;
        }
    }

    /// The rule's values and counts. The second count is 0 if the run has one value.
    fn rule(&self) -> [(f64, f64); 2] {
        let [count, mean, second, third] = [
            self.sums[0],
            self.sums[1] / self.sums[0],
            self.sums[2] / self.sums[0],
            self.sums[3] / self.sums[0],
        ];
        let variance = second - mean * mean;
        let half_skew = (third - mean * (3.0 * variance + mean * mean)) / (2.0 * variance);
        let reach = (variance + half_skew * half_skew).sqrt();
        if !(variance > 0.0 && reach.is_normal()) {
            return [(self.first + mean, count), (self.first, 0.0)];
        }
        [-1.0, 1.0].map(|side| {
            (
                self.first + mean + half_skew + side * reach,
                count * (1.0 - side * half_skew / reach) / 2.0,
            )
        })
    }
}

/// `None` if the rows, which ascend, are better left as they are.
pub(super) fn condensed(rows: &[Observation]) -> Option<Vec<Observation>> {
    (rows.len() >= LONG).then_some(())?;
    let exact = || rows.iter().filter(|row| row.is_exact());
    let failures: f64 = exact().map(|row| row.count).sum();
    let quartile = |share: f64| {
        let mut passed = 0.0;
        let reaches = |row: &&Observation| {
            passed += row.count;
            passed >= share * failures
        };
        exact().find(reaches).map(|row| row.to)
    };
    let width = WIDTH * (quartile(0.75)? - quartile(0.25)?);
    // The cubes of distances within a run must be ordinary numbers.
    (1e-90..1e90).contains(&width).then_some(())?;

    let kinds: [fn(f64) -> Observation; 2] = [Observation::exact, Observation::above];
    let (mut runs, mut short) = ([Run::default(), Run::default()], Vec::new());
    let close = |run: &Run, kind: usize, short: &mut Vec<Observation>| {
        let rule = run.rule().into_iter().filter(|point| point.1 > 0.0);
        short.extend(rule.map(|(value, count)| Observation { count, ..kinds[kind](value) }));
    };
    for row in rows {
        if row.is_interval() {
            short.push(*row);
        } else {
            let (kind, value) = (usize::from(row.is_suspension()), row.from);
            if runs[kind].sums[0] == 0.0 || value - runs[kind].first > width {
                close(&runs[kind], kind, &mut short);
                runs[kind] = Run { first: value, ..Run::default() };
            }
            runs[kind].add(value, row.count);
        }
        (short.len() < rows.len() / 4).then_some(())?;
    }
    (0..2).for_each(|kind| close(&runs[kind], kind, &mut short));
    Some(short)
}
