//! The numbers of a model: parameters and their arithmetic, laws and deviates, as one list of terms in order of evaluation.

use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;

use super::definitions::{Definitions, not_read};
use super::laws;
use super::xml::{Place, Xml};
use crate::error::finite;
use crate::formula::topological_order;
use crate::{Error, Result, text};

const ANY: usize = usize::MAX;

#[derive(Clone, Copy)]
enum Operation {
    Number(f64),
    Time,
    Arithmetic(fn(&[f64]) -> f64),
    Law(fn(&[f64]) -> Result<f64>),
    /// With its place among the deviates.
    Deviate(usize),
    /// The value of its one argument: a parameter, or a reference to one.
    Same,
}

struct Term {
    operation: Operation,
    args: Vec<usize>,
    element: Place,
    depends_on_time: bool,
}

/// Arguments come first.
pub(super) struct Expressions {
    terms: Vec<Term>,
    by_element: HashMap<Place, usize>,
    pub(super) deviates: usize,
}

fn fold(args: &[f64], operation: fn(f64, f64) -> f64) -> f64 {
    args[1..].iter().copied().fold(args[0], operation)
}

/// The value of the first case that holds, or else the last argument.
fn switch(args: &[f64]) -> f64 {
    match args.chunks_exact(2).find(|case| case[0] != 0.0) {
        Some(case) if case[0].is_nan() => f64::NAN,
        Some(case) => case[1],
        None => args[args.len() - 1],
    }
}

/// An operation on numbers, and how many it takes.
fn arithmetic(tag: &str) -> Option<(Operation, RangeInclusive<usize>)> {
    let (function, counts): (fn(&[f64]) -> f64, _) = match tag {
        "pi" => (|_| std::f64::consts::PI, 0..=0),
        "neg" => (|x| -x[0], 1..=1),
        "abs" => (|x| x[0].abs(), 1..=1),
        "acos" => (|x| x[0].acos(), 1..=1),
        "asin" => (|x| x[0].asin(), 1..=1),
        "atan" => (|x| x[0].atan(), 1..=1),
        "cos" => (|x| x[0].cos(), 1..=1),
        "sin" => (|x| x[0].sin(), 1..=1),
        "tan" => (|x| x[0].tan(), 1..=1),
        "cosh" => (|x| x[0].cosh(), 1..=1),
        "sinh" => (|x| x[0].sinh(), 1..=1),
        "tanh" => (|x| x[0].tanh(), 1..=1),
        "exp" => (|x| x[0].exp(), 1..=1),
        "log" => (|x| x[0].ln(), 1..=1),
        "log10" => (|x| x[0].log10(), 1..=1),
        "sqrt" => (|x| x[0].sqrt(), 1..=1),
        "ceil" => (|x| x[0].ceil(), 1..=1),
        "floor" => (|x| x[0].floor(), 1..=1),
        "not" => (|x| f64::from(x[0] == 0.0), 1..=1),
        "mod" => (|x| x[0].trunc() % x[1].trunc(), 2..=2),
        "pow" => (|x| x[0].powf(x[1]), 2..=2),
        "eq" => (|x| f64::from(x[0] == x[1]), 2..=2),
        "df" => (|x| f64::from(x[0] != x[1]), 2..=2),
        "lt" => (|x| f64::from(x[0] < x[1]), 2..=2),
        "gt" => (|x| f64::from(x[0] > x[1]), 2..=2),
        "leq" => (|x| f64::from(x[0] <= x[1]), 2..=2),
        "geq" => (|x| f64::from(x[0] >= x[1]), 2..=2),
        "add" => (|x| fold(x, |a, b| a + b), 1..=ANY),
        "sub" => (|x| fold(x, |a, b| a - b), 1..=ANY),
        "mul" => (|x| fold(x, |a, b| a * b), 1..=ANY),
        "div" => (|x| fold(x, |a, b| a / b), 1..=ANY),
        "min" => (|x| fold(x, f64::min), 1..=ANY),
        "max" => (|x| fold(x, f64::max), 1..=ANY),
        "mean" => (|x| fold(x, |a, b| a + b) / x.len() as f64, 1..=ANY),
        "and" => (|x| f64::from(x.iter().all(|&own| own != 0.0)), 1..=ANY),
        "or" => (|x| f64::from(x.iter().any(|&own| own != 0.0)), 1..=ANY),
        "ite" => (switch, 3..=3),
        _ => return None,
    };
    Some((Operation::Arithmetic(function), counts))
}

/// The elements of each `wrapper`, which has two, in place of it.
fn unwrapped(xml: &Xml, places: &[Place], wrapper: &str) -> Result<Vec<Place>> {
    let pair = |&place: &Place| {
        if xml[place].tag == wrapper {
            xml.children(place, 2..=2)
        } else {
            Err(not_read(xml, place))
        }
    };
    Ok(places.iter().map(pair).collect::<Result<Vec<_>>>()?.concat())
}

/// An element's operation, and the elements of its arguments. A deviate has no place yet.
fn read(xml: &Xml, definitions: &Definitions, place: Place) -> Result<(Operation, Vec<Place>)> {
    let number = |value: f64| {
        Ok::<_, Error>((
            Operation::Number(finite("it", value).map_err(|error| xml.blame(place, error))?),
            0..=0,
        ))
    };
    let (operation, counts) = match xml[place].tag.as_str() {
        "float" => number(xml.parsed(place, "value", "a number")?)?,
        "int" => number(xml.parsed::<i64>(place, "value", "a whole number")? as f64)?,
        "bool" => number(xml.flag(place)?.into())?,
        "system-mission-time" => (Operation::Time, 0..=0),
        "parameter" => return Ok((Operation::Same, vec![definitions.resolve(xml, place)?])),
        "define-parameter" if definitions.all.contains_key(&place) => (Operation::Same, 1..=1),
        "exponential" => (Operation::Law(laws::exponential), 2..=2),
        "GLM" => (Operation::Law(laws::repairable), 4..=4),
        "Weibull" => (Operation::Law(laws::weibull), 4..=4),
        "periodic-test" => match xml[place].children.len() {
            4 | 5 | 11 => (Operation::Law(laws::periodic_test), 4..=11),
            count => {
                return Err(
                    xml.error(place, format!("it takes 4, 5 or 11 arguments, but has {count}"))
                );
            }
        },
        "uniform-deviate" | "normal-deviate" | "gamma-deviate" | "beta-deviate" => {
            (Operation::Deviate(0), 2..=2)
        }
        "lognormal-deviate" => (Operation::Deviate(0), 2..=3),
        "histogram" => {
            let (lower, bins) = xml.children(place, 2..=ANY)?.split_at(1);
            return Ok((Operation::Deviate(0), [lower, &unwrapped(xml, bins, "bin")?].concat()));
        }
        "switch" => {
            let children = xml.children(place, 1..=ANY)?;
            let (cases, otherwise) = children.split_at(children.len() - 1);
            return Ok((
                Operation::Arithmetic(switch),
                [&unwrapped(xml, cases, "case")?, otherwise].concat(),
            ));
        }
        tag => arithmetic(tag).ok_or_else(|| not_read(xml, place))?,
    };
    Ok((operation, xml.children(place, counts)?.to_vec()))
}

impl Expressions {
    /// The expressions at `roots`, and all that they use. The parameters that are `set` have those values.
    pub(super) fn new(
        xml: &Xml,
        definitions: &Definitions,
        roots: Vec<Place>,
        set: &HashMap<Place, f64>,
    ) -> Result<Self> {
        let (mut places, mut read_terms) =
            (indexmap::IndexSet::<Place>::from_iter(roots), Vec::new());
        while let Some(&place) = places.get_index(read_terms.len()) {
            let (operation, args) = set.get(&place).map_or_else(
                || read(xml, definitions, place),
                |&own| Ok((Operation::Number(own), Vec::new())),
            )?;
            read_terms.push((
                operation,
                args.into_iter().map(|arg| places.insert_full(arg).0).collect::<Vec<_>>(),
            ));
        }
        let args: Vec<&[usize]> = read_terms.iter().map(|own| &own.1[..]).collect();
        let order = topological_order(&args).map_err(|circle| {
            let names = circle
                .iter()
                .filter_map(|&own| definitions.all.get(&places[own]))
                .map(|own| &own.name);
            xml.error(
                places[circle[0]],
                format!("these parameters run in a circle: {}", text::list(names)),
            )
        })?;

        let mut all = Self { terms: Vec::new(), by_element: HashMap::new(), deviates: 0 };
        for own in order {
            let args: Vec<usize> =
                args[own].iter().map(|&arg| all.by_element[&places[arg]]).collect();
            let operation = match read_terms[own].0 {
                Operation::Same => {
                    all.by_element.insert(places[own], args[0]);
                    continue;
                }
                Operation::Deviate(_) => Operation::Deviate(all.deviates),
                other => other,
            };
            all.deviates += usize::from(matches!(operation, Operation::Deviate(_)));
            let depends_on_time = matches!(operation, Operation::Time)
                || args.iter().any(|&arg| all.terms[arg].depends_on_time);
            all.by_element.insert(places[own], all.terms.len());
            all.terms.push(Term { operation, args, element: places[own], depends_on_time });
        }
        Ok(all)
    }

    pub(super) fn term_of(&self, element: Place) -> usize {
        self.by_element[&element]
    }

    pub(super) fn elements(&self) -> impl Iterator<Item = Place> {
        self.by_element.keys().copied()
    }

    pub(super) fn element_of(&self, term: usize) -> Place {
        self.terms[term].element
    }

    pub(super) fn depends_on_time(&self, term: usize) -> bool {
        self.terms[term].depends_on_time
    }

    /// A law's element and its other arguments, if its last is the mission time and none of them depends on that.
    pub(super) fn as_law(&self, term: usize) -> Option<(Place, &[usize])> {
        let Term { operation: Operation::Law(_), args, element, .. } = &self.terms[term] else {
            return None;
        };
        let (&time, others) = args.split_last()?;
        (matches!(self.terms[time].operation, Operation::Time)
            && others.iter().all(|&arg| !self.depends_on_time(arg)))
        .then_some((*element, others))
    }

    fn value(
        &self,
        xml: &Xml,
        term: usize,
        args: &[f64],
        time: f64,
        scores: Option<&[f64]>,
    ) -> Result<f64> {
        let Term { operation, element, .. } = self.terms[term];
        let value = match operation {
            Operation::Number(value) => Ok(value),
            Operation::Time => Ok(time),
            Operation::Same => Ok(args[0]),
            // What is undefined stays so, but for a branch that is not taken.
            Operation::Arithmetic(_)
                if args.iter().any(|arg| arg.is_nan())
                    && !["ite", "switch"].contains(&&*xml[element].tag) =>
            {
                Ok(f64::NAN)
            }
            Operation::Arithmetic(function) => Ok(function(args)),
            Operation::Law(law) => law(args),
            Operation::Deviate(place) => {
                laws::deviate(&xml[element].tag, args, scores.map(|own| own[place]))
            }
        };
        value.map_err(|error| xml.blame(element, error))
    }

    /// Every term's value, with the deviates at these normal `scores`, or else at their means. One that depends on the time has NaN.
    pub(super) fn values(&self, xml: &Xml, scores: Option<&[f64]>) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.terms.len());
        for (place, term) in self.terms.iter().enumerate() {
            let args: smallvec::SmallVec<[f64; 4]> =
                term.args.iter().map(|&arg| values[arg]).collect();
            values.push(if term.depends_on_time {
                f64::NAN
            } else {
                self.value(xml, place, &args, f64::NAN, scores)?
            });
        }
        Ok(values)
    }

    /// The terms under `roots` that depend on the time, in order.
    pub(super) fn timed_terms(&self, roots: &[usize]) -> Vec<usize> {
        let (mut waiting, mut found) = (roots.to_vec(), BTreeSet::new());
        while let Some(term) = waiting.pop() {
            if self.depends_on_time(term) && found.insert(term) {
                waiting.extend(&self.terms[term].args);
            }
        }
        found.into_iter().collect()
    }

    /// The values of `roots` at a time, given their `timed` terms, and the `values` of the others with the same `scores`.
    pub(super) fn at_time(
        &self,
        xml: &Xml,
        (roots, timed): (&[usize], &[usize]),
        values: &[f64],
        scores: Option<&[f64]>,
        time: f64,
    ) -> Result<Vec<f64>> {
        let mut own = Vec::with_capacity(timed.len());
        let get = |own: &[f64], term: &usize| {
            timed.binary_search(term).map_or(values[*term], |place| own[place])
        };
        for &term in timed {
            let args: Vec<f64> = self.terms[term].args.iter().map(|arg| get(&own, arg)).collect();
            own.push(self.value(xml, term, &args, time, scores)?);
        }
        Ok(roots.iter().map(|root| get(&own, root)).collect())
    }
}
