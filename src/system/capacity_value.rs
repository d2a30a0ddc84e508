//! The effective load-carrying capability of a component.

use std::sync::Arc;

use super::System;
use super::component::{Component, States};
use super::findings::Wanted;
use super::lattice::Side;
use super::route::Solved;
use crate::algebra::like;
use crate::interference::Kind;
use crate::numeric::{Chance, roots};
use crate::{Error, Result, Ugf, text};

/// Two unavailabilities that are equal, as a firm unit makes them, differ by less than this after rounding.
const TIE: f64 = 1e-10;
/// The like-term rule blurs the rise by a few ulps of the performance, so it is rounded at this share of that.
const RESOLUTION: f64 = 1e-12;

impl System {
    pub(super) fn index_of(&self, name: &str) -> Result<usize> {
        let names = || self.components.iter().map(|component| component.name.as_str());
        let is_several = self.outline.names.iter().any(|own| own.1 == name);
        names().position(|other| other == name).ok_or_else(|| match is_several {
            true => Error::not_applicable(format!(
                "`{}` is made of several components, and a capacity value is of one: {}",
                text::shorten(name),
                text::list(names())
            )),
            false => Error::invalid(text::unknown("component", name, names())),
        })
    }

    /// The most that the demand can rise, with the component, while the unavailability stays at or under its value
    /// with all that component's units at 0.
    pub(super) fn capacity_value(&self, solved: &Solved, whole: &Ugf, index: usize) -> Result<f64> {
        let name = &self.components[index].name;
        if solved.route.form.cap.is_finite() {
            return Err(Error::too_large(
                "a capacity value needs the whole distribution, and this system can be solved only at its demand",
            ));
        }
        let mut components = self.components.to_vec();
        components[index] = Arc::new(Component {
            states: States::Fixed(Ugf::certain(0.0)),
            ..(*components[index]).clone()
        });
        let reduced = self.with_components(components.into());
        let first = solved.route.solve(&reduced, solved.moment, Side::Neither)?;
        let without = self
            .demand
            .unmet(&reduced.findings(&first, Side::Neither, Wanted::default())?.performance);
        let table = whole.cumulative();
        let is_no_worse = |rise: f64| {
            let with = match &self.demand.level {
                Kind::Discrete(demand) => Chance::mixed(
                    demand
                        .terms()
                        .iter()
                        .map(|&(level, p)| (table[whole.count_below(level + rise)], p)),
                ),
                Kind::Continuous(demand) => Chance::mixed(
                    whole.terms().iter().map(|&(x, p)| (demand.below(x - rise).not(), p)),
                ),
            };
            if without.yes <= 0.5 {
                with.yes <= without.yes * (1.0 + TIE)
            } else {
                with.no >= without.no * (1.0 - TIE)
            }
        };
        if without.no == 0.0 {
            return Err(Error::no_solution(format!(
                "{name} has no capacity value, since without it the demand is never met"
            )));
        }
        let far = f64::MAX / 4.0;
        let rise = roots::last_float(is_no_worse, -far, far).0;
        let size = whole
            .values()
            .map(f64::abs)
            .fold(rise.abs(), f64::max)
            .max(f64::MIN_POSITIVE / RESOLUTION);
        let unit = 10_f64.powf((RESOLUTION * size).log10().ceil());
        Ok(like::snap((rise / unit).round() * unit))
    }
}
