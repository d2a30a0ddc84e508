//! The levels of a test, and what they show against the fitted relation.

use std::sync::Arc;

use indexmap::IndexMap;

use super::design::Design;
use super::likelihood::{Row, Surface};
use super::relation::Relation;
use super::summit::Summit;
use crate::numeric::{gamma, sort_by_number};
use crate::{parallel, text};

/// With more different conditions than this, the specimens are grouped by their location instead, into so many bands.
const MOST_LEVELS: usize = 11;
const BANDS: usize = 4;
/// A level needs this many failures for its own shape to mean much.
const FEWEST_FAILURES: f64 = 5.0;
/// The levels plainly differ in shape if chance would make them differ so much this seldom.
const SIGNIFICANCE: f64 = 0.005;
/// Bartlett's correction: with n failures, a level's deviance has about the mean 1 + this / n.
const BARTLETT: f64 = 2.5;

/// Specimens that were tested alike.
pub(crate) struct Level {
    pub(crate) name: String,
    /// Their mean location, and their rows as they would be there.
    pub(crate) location: f64,
    pub(crate) rows: Vec<Row>,
}

impl Level {
    fn failures(&self) -> f64 {
        self.rows
            .iter()
            .filter(|row| !row.observed.is_suspension())
            .map(|row| row.observed.count)
            .sum()
    }
}

/// The levels, from the lowest location up.
pub(crate) fn of(relation: &Relation) -> Vec<Level> {
    let (data, rows, locations) =
        (&relation.data, &relation.summit.surface.rows, relation.locations());
    let mut order: Vec<usize> =
        (0..rows.len()).filter(|&row| rows[row].observed.count > 0.0).collect();
    let mut groups = IndexMap::<Vec<u64>, Vec<usize>>::new();
    for &row in &order {
        groups
            .entry(data.conditions(row).iter().map(|x| x.to_bits()).collect())
            .or_default()
            .push(row);
        if groups.len() > MOST_LEVELS {
            break;
        }
    }
    let level = |members: &[usize]| {
        let location =
            members.iter().map(|&row| locations[row]).sum::<f64>() / members.len() as f64;
        let range = |(column, name): (usize, &String)| {
            let (least, most) =
                crate::numeric::extent(members.iter().map(|&row| data.columns[column][row]));
            let [name, from, to] =
                [text::shorten(name), text::rounded(least, 4), text::rounded(most, 4)];
            if from == to { format!("{name} = {from}") } else { format!("{name} = {from} to {to}") }
        };
        let name = data.terms.columns.iter().enumerate().map(range).collect::<Vec<_>>().join(", ");
        Level {
            name,
            location,
            rows: members.iter().map(|&row| rows[row].shifted(location - locations[row])).collect(),
        }
    };
    let mut levels: Vec<Level> = if groups.len() <= MOST_LEVELS {
        groups.values().map(|members| level(members)).collect()
    } else {
        sort_by_number(&mut order, |&row| locations[row]);
        order.chunks(order.len().div_ceil(BANDS)).map(level).collect()
    };
    sort_by_number(&mut levels, |level| level.location);
    levels
}

pub(super) fn warnings(relation: &Relation) -> Vec<String> {
    if relation.data.terms.terms.is_empty() {
        return Vec::new();
    }
    let levels = of(relation);
    let unfailed: Vec<String> = levels
        .iter()
        .filter(|level| level.failures() == 0.0)
        .map(|level| format!("({})", level.name))
        .collect();
    let unfailed = (!unfailed.is_empty()).then(|| {
        format!(
            "nothing failed at {}, so the specimens there decide little",
            text::list_in_full(unfailed.into_iter())
        )
    });
    unfailed.into_iter().chain(unlike_shapes(relation, &levels)).collect()
}

/// A likelihood-ratio test of a shape for each level against the common one. Each level has its own location in both.
fn unlike_shapes(relation: &Relation, levels: &[Level]) -> Option<String> {
    let (family, spread) = (relation.family(), relation.summit.spread());
    let deviance = |level: &Level| {
        (level.failures() >= FEWEST_FAILURES).then_some(())?;
        let design = Arc::new(Design::constant(level.rows.len()));
        let fit = |fixed| {
            Summit::find(
                Surface { family, rows: level.rows.clone(), design: design.clone() },
                fixed,
            )
        };
        Some(
            2.0 * (fit(None)?.height - fit(Some(spread))?.height)
                / (1.0 + BARTLETT / level.failures()),
        )
    };
    let tested: Vec<(f64, &Level)> = parallel::map(levels, |level| Some((deviance(level)?, level)))
        .into_iter()
        .flatten()
        .collect();
    let (total, worst) = (
        tested.iter().map(|own| own.0).sum::<f64>(),
        tested.iter().max_by(|a, b| a.0.total_cmp(&b.0))?,
    );
    let chance = gamma::below(tested.len() as f64 / 2.0, total.max(0.0) / 2.0).no;
    (tested.len() > 1 && chance < SIGNIFICANCE).then(|| {
        format!(
            "the levels plainly do not share the fitted shape or scatter (p = {}), least of all {}; another way of failing may \
             set in there, and the bounds do not allow for that",
            text::rounded(chance, 1),
            worst.1.name
        )
    })
}
