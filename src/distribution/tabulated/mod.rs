//! A distribution made from its density alone, in a few calls on many points each.
//!
//! The density becomes a series on each `panel`, with a power law as the `tail` beyond the outermost. Each side's mass
//! is summed from its own end, so both keep their digits even where the source's own `sf` is 1 − cdf. A panel is halved
//! until its error is a small share of the lesser mass outside it.

mod panel;
mod stated;
mod tail;

use panel::Panel;
use stated::StatedTails;
use tail::{LEAST_DENSITY, Tail};

use super::Distribution;
use super::family::{Family, invert};
use crate::numeric::{Chance, remaining, running};
use crate::{Error, Result, text};

/// The error allowed in a panel, as a share of the mass outside it.
const PANEL_ERROR: f64 = 1e-11;
/// The error that is claimed for either side. It leaves room for the total to differ from 1, and for many panels'
/// errors.
const ACCURACY: f64 = 1e-8;
/// Mass under this is not followed.
const LEAST_MASS: f64 = 1e-280;
/// A density that is smooth to its last digits needs a tenth of these at most.
const MOST_PANELS: usize = 40_000;

/// Writes a result for each of many values.
type OfValues<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

struct Density<'a> {
    function: OfValues<'a>,
    tails: Option<StatedTails<'a>>,
}

impl Density<'_> {
    /// What is not finite counts as 0, as where a formula overflows far out. The check of the total finds any that
    /// mattered.
    fn at(&mut self, values: &[f64]) -> Result<Vec<f64>> {
        let mut densities = vec![f64::NAN; values.len()];
        if !values.is_empty() {
            (self.function)(values, &mut densities);
        }
        if let Some(place) = densities.iter().position(|&own| own < -f64::EPSILON) {
            return Err(Error::invalid(format!(
                "the density is negative at {}",
                text::exact(values[place])
            )));
        }
        Ok(densities
            .into_iter()
            .map(|own| if own.is_finite() && own >= LEAST_DENSITY { own } else { 0.0 })
            .collect())
    }

    fn panels(&mut self, spans: &[(f64, f64)]) -> Result<Vec<Panel>> {
        let densities = self
            .at(&spans.iter().flat_map(|&(from, to)| Panel::nodes(from, to)).collect::<Vec<_>>())?;
        let mut panels: Vec<Panel> = spans
            .iter()
            .zip(densities.chunks(Panel::NODES))
            .map(|(&(from, to), own)| Panel::new(from, to, own))
            .collect();
        if let Some(tails) = &mut self.tails {
            let stated =
                tails.below(&spans.iter().flat_map(|&(from, to)| [from, to]).collect::<Vec<_>>());
            for (panel, ends) in panels.iter_mut().zip(stated.chunks(2)) {
                panel.lacks_mass = stated::has_more(ends[0], ends[1], panel.mass + panel.noise);
            }
        }
        Ok(panels)
    }
}

struct Tabulated {
    support: (f64, f64),
    tails: [Tail; 2],
    panels: Vec<Panel>,
    /// The mass before each panel, and from each panel on.
    before: Vec<f64>,
    onward: Vec<f64>,
}

impl Distribution {
    /// A distribution from a density that takes many values at once, as vectorised or interpreted code should. It is
    /// called some dozens of times now, and never again. The `quartiles` need only be near the true ones.
    ///
    /// Both tails are integrated from the density, to 1e-8 of their own size. That takes it to have no narrow peak that
    /// lies unseen between the values that it is asked for, beyond what a check of its total would show.
    ///
    /// # Errors
    /// If the quartiles do not rise within the support, or the density is negative, too rough, or does not add up to 1.
    ///
    /// ```
    /// let laplace = |values: &[f64], densities: &mut [f64]| {
    ///     densities.iter_mut().zip(values).for_each(|(density, x)| *density = (-x.abs()).exp() / 2.0);
    /// };
    /// let made = ugf::Distribution::from_density(laplace, (f64::NEG_INFINITY, f64::INFINITY), [-0.7, 0.0, 0.7])?;
    /// assert!((made.sf(200.0) / (-200.0_f64).exp() - 0.5).abs() < 1e-9);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn from_density(
        mut density: impl FnMut(&[f64], &mut [f64]),
        support: (f64, f64),
        quartiles: [f64; 3],
    ) -> Result<Self> {
        let table = Tabulated::new(
            &mut Density { function: &mut density, tails: None },
            support,
            quartiles,
        )?;
        Self::with_serial("custom", &[], table, Self::next_serial())
    }

    /// [`from_density`](Self::from_density) for a source that has a `cdf` and an `sf` too. They lead to any narrow or
    /// distant peak, as a mixture may have, and the result is checked against them.
    ///
    /// # Errors
    /// As for `from_density`, or if the density does not add up to those tails.
    pub fn from_density_and_tails(
        mut density: impl FnMut(&[f64], &mut [f64]),
        mut cdf: impl FnMut(&[f64], &mut [f64]),
        mut sf: impl FnMut(&[f64], &mut [f64]),
        support: (f64, f64),
        quartiles: [f64; 3],
    ) -> Result<Self> {
        let tails = Some(StatedTails([&mut cdf, &mut sf]));
        let table =
            Tabulated::new(&mut Density { function: &mut density, tails }, support, quartiles)?;
        Self::with_serial("custom", &[], table, Self::next_serial())
    }
}

impl Tabulated {
    fn new(
        density: &mut Density<'_>,
        support: (f64, f64),
        [low, median, high]: [f64; 3],
    ) -> Result<Self> {
        if ![support.0, low, median, high, support.1].is_sorted_by(|a, b| a < b) {
            return Err(Error::invalid(format!(
                "the quartiles {low}, {median} and {high} must rise within the support"
            )));
        }
        let (mut edges, lower) = Tail::walk(density, median, low, support.0)?;
        let (upper_edges, upper) = Tail::walk(density, median, high, support.1)?;
        edges.reverse();
        edges.extend([median].into_iter().chain(upper_edges));
        let panels =
            density.panels(&edges.windows(2).map(|ends| (ends[0], ends[1])).collect::<Vec<_>>())?;
        let mut table =
            Self { support, tails: [lower, upper], panels, before: Vec::new(), onward: Vec::new() };
        while table.refine(density)? {}
        density.tails.iter_mut().try_for_each(|tails| table.check_against(tails))?;
        match table.total() {
            total if (total - 1.0).abs() <= ACCURACY / 2.0 => Ok(table),
            total => Err(Error::invalid(format!(
                "the density adds up to {}, and not to 1",
                text::rounded(total, 10)
            ))),
        }
    }

    /// Fails if a stated tail has more mass than the table's. One with less has only lost its digits.
    fn check_against(&self, tails: &mut StatedTails<'_>) -> Result<()> {
        let edges: Vec<f64> = self
            .panels
            .iter()
            .map(|panel| panel.from)
            .chain(self.panels.last().map(|panel| panel.to))
            .collect();
        for (place, (&edge, given)) in edges.iter().zip(tails.below(&edges)).enumerate() {
            let (own, given) = if self.before[place] < self.onward[place] {
                (self.before[place], given.yes)
            } else {
                (self.onward[place], given.no)
            };
            let rounding = self.panels[place.saturating_sub(1)..]
                .iter()
                .take(2)
                .map(|panel| panel.noise)
                .sum::<f64>();
            if given - own
                > stated::AGREEMENT * given
                    + stated::noise(given)
                    + rounding
                    + self.absolute_accuracy()
            {
                let [edge, own, given] = [edge, own, given].map(|x| text::rounded(x, 8));
                return Err(Error::invalid(format!(
                    "beyond {edge} the density adds up to {own}, but the distribution's own tail is {given}"
                )));
            }
        }
        Ok(())
    }

    fn total(&self) -> f64 {
        self.tails[0].mass + self.onward[0]
    }

    /// Halves the panels that are too rough, and says whether there were any.
    fn refine(&mut self, density: &mut Density<'_>) -> Result<bool> {
        let masses = || self.panels.iter().map(|panel| panel.mass);
        self.before = running(masses()).into_iter().map(|mass| self.tails[0].mass + mass).collect();
        self.onward =
            remaining(masses()).into_iter().map(|mass| self.tails[1].mass + mass).collect();
        let is_rough = |(place, panel): (usize, &Panel)| {
            let allowed = PANEL_ERROR * self.before[place].min(self.onward[place + 1])
                + panel.noise
                + LEAST_MASS;
            (panel.error() > allowed || panel.lacks_mass)
                && (panel.from.next_up()..panel.to).contains(&panel.from.midpoint(panel.to))
        };
        let rough: Vec<bool> = self.panels.iter().enumerate().map(is_rough).collect();
        let halves = |(panel, _): (&Panel, _)| {
            [(panel.from, panel.from.midpoint(panel.to)), (panel.from.midpoint(panel.to), panel.to)]
        };
        let spans: Vec<(f64, f64)> =
            self.panels.iter().zip(&rough).filter(|own| *own.1).flat_map(halves).collect();
        if self.panels.len() + spans.len() > MOST_PANELS {
            let near = text::rounded(spans.get(spans.len() / 2).map_or(0.0, |span| span.0), 6);
            return Err(Error::no_solution(format!(
                "the density is too rough to integrate, as near {near}; it may have lost digits there"
            )));
        }
        let mut halves = density.panels(&spans)?.into_iter();
        for (panel, is_rough) in std::mem::take(&mut self.panels).into_iter().zip(rough) {
            if is_rough {
                self.panels.extend(halves.by_ref().take(2))
            } else {
                self.panels.push(panel)
            }
        }
        Ok(!spans.is_empty())
    }

    /// The panel that holds `x`, or else the side of the tail that does.
    fn place(&self, x: f64) -> Result<usize, usize> {
        match self.panels.partition_point(|panel| panel.to < x) {
            0 if x < self.panels[0].from => Err(0),
            place if place == self.panels.len() => Err(1),
            place => Ok(place),
        }
    }
}

impl Family for Tabulated {
    fn support(&self) -> (f64, f64) {
        self.support
    }

    fn turning_point(&self) -> Option<f64> {
        None
    }

    fn pdf(&self, x: f64) -> f64 {
        self.place(x).map_or_else(|side| self.tails[side].pdf(x), |place| self.panels[place].pdf(x))
            / self.total()
    }

    fn below(&self, x: f64) -> Chance {
        let (mass, is_upper) = match self.place(x) {
            Err(side) => (self.tails[side].mass_beyond(x), side == 1),
            Ok(place) => {
                let (panel, part) = (&self.panels[place], self.panels[place].mass_up_to(x));
                let (below, above) =
                    (self.before[place] + part, self.onward[place + 1] + (panel.mass - part));
                (below.min(above), above < below)
            }
        };
        Chance::small(mass / self.total()).not_if(is_upper)
    }

    fn locate(&self, chance: Chance) -> f64 {
        let is_upper = chance.yes > chance.no;
        let (mass, tail) =
            (chance.not_if(is_upper).yes * self.total(), &self.tails[usize::from(is_upper)]);
        if mass < tail.mass {
            return tail.locate(mass).clamp(f64::MIN, f64::MAX);
        }
        let place = match is_upper {
            true => self.onward[1..].partition_point(|&beyond| beyond > mass),
            false => self.before[1..].partition_point(|&beyond| beyond < mass),
        };
        let panel = &self.panels[place.min(self.panels.len() - 1)];
        invert(self, chance, panel.from.midpoint(panel.to))
    }

    fn accuracy(&self) -> f64 {
        ACCURACY
    }

    fn absolute_accuracy(&self) -> f64 {
        MOST_PANELS as f64 * LEAST_MASS
    }
}
