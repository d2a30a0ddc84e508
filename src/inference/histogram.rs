//! Histograms, from samples or from a table of classes.

use std::str::FromStr;

use super::Sample;
use crate::algebra::like;
use crate::distribution::Counts;
use crate::error::{count_within, require};
use crate::interference::Quantity;
use crate::model::{Classes, Provenance};
use crate::numeric::extent;
use crate::numeric::{grid, sort_by_number, sum};
use crate::{Distribution, Error, Result, Ugf, Variable};

const MAX_BINS: usize = 1_000_000;

/// How to choose a histogram's classes. A count or a list of edges converts into it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bins {
    /// This many equal classes over the sample's range.
    Count(usize),
    /// These edges, which must cover the sample.
    Edges(Vec<f64>),
    /// 1 + log₂ n classes.
    Sturges,
    /// √n classes.
    Sqrt,
    /// A width of 3.49 sd / ∛n.
    Scott,
    /// A width of 2 IQR / ∛n.
    FreedmanDiaconis,
}

impl From<usize> for Bins {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<Vec<f64>> for Bins {
    fn from(edges: Vec<f64>) -> Self {
        Self::Edges(edges)
    }
}

/// Reads a count, edges separated by commas, or `sturges`, `sqrt`, `scott` or `freedman-diaconis`.
impl FromStr for Bins {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        if let Ok(count) = typed.trim().parse::<f64>() {
            require(
                count >= 0.0 && count.fract() == 0.0,
                "the number of bins",
                count,
                "a positive whole number",
            )?;
            return Ok(Self::Count(count as usize));
        }
        if let Ok(edges) = typed.split(',').map(|edge| edge.trim().parse()).collect() {
            return Ok(Self::Edges(edges));
        }
        let rules = [
            ("sturges", &Self::Sturges),
            ("sqrt", &Self::Sqrt),
            ("scott", &Self::Scott),
            ("freedman-diaconis", &Self::FreedmanDiaconis),
        ];
        crate::error::choose("rule for bins", typed, &rules).cloned()
    }
}

/// Where a histogram's values are taken to lie within their classes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Within {
    /// At the midpoint. A solution then has [bounds](crate::Solution::class_bounds) for any other places.
    #[default]
    Midpoint,
    /// Evenly over the class, which makes the variable continuous.
    Uniform,
}

impl FromStr for Within {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::error::choose(
            "place within a class",
            name,
            &[("midpoint", Self::Midpoint), ("uniform", Self::Uniform)],
        )
    }
}

/// Classes and their counts. As a [`Variable`], each class is its midpoint, unless it is [spread](Self::variable).
///
/// ```
/// use ugf::Model;
/// use ugf::inference::{Histogram, Within};
///
/// let strength = Histogram::new(&[0.0, 10.0, 20.0], &[1.0, 3.0])?;
/// let at_midpoints = Model::pair(&strength, 4.0)?.solve()?;
/// assert_eq!(at_midpoints.failure_probability(), 0.0);
/// assert!((at_midpoints.class_bounds().unwrap().upper() - 0.25).abs() < 1e-8);
/// let spread = Model::pair(strength.variable(Within::Uniform)?, 4.0)?.solve()?;
/// assert!((spread.failure_probability() - 0.1).abs() < 1e-8);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    edges: Vec<f64>,
    counts: Vec<f64>,
    ugf: Ugf,
}

impl Histogram {
    /// A histogram from its edges and counts. Whole counts are taken as numbers of specimens, and give
    /// confidence bounds. Fractional ones do not. Give whole percentages as fractions.
    ///
    /// # Errors
    /// As for [`Ugf::from_histogram`].
    pub fn new(edges: &[f64], counts: &[f64]) -> Result<Self> {
        Ok(Self {
            ugf: Ugf::from_histogram(edges, counts)?,
            edges: edges.to_vec(),
            counts: counts.to_vec(),
        })
    }

    /// A histogram from `(from, to, count)` classes, in any order. They may differ in width and leave gaps.
    ///
    /// # Errors
    /// If classes overlap or are empty, or the counts are negative or all zero.
    pub fn from_classes(classes: impl IntoIterator<Item = (f64, f64, f64)>) -> Result<Self> {
        let mut classes: Vec<_> = classes.into_iter().collect();
        sort_by_number(&mut classes, |class| class.0);
        let (mut edges, mut counts) =
            (vec![classes.first().map_or(0.0, |class| class.0)], Vec::new());
        for (from, to, count) in classes {
            let last = edges[edges.len() - 1];
            if !like::alike(from, last) {
                if from < last {
                    return Err(Error::invalid(format!(
                        "the class from {from} to {to} overlaps the one that ends at {last}"
                    )));
                }
                edges.push(from);
                counts.push(0.0);
            }
            edges.push(to);
            counts.push(count);
        }
        Self::new(&edges, &counts)
    }

    /// The edges: one more than there are classes.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// The count in each class.
    pub fn counts(&self) -> &[f64] {
        &self.counts
    }

    /// The classes' midpoints, each with its share of the counts.
    pub fn ugf(&self) -> &Ugf {
        &self.ugf
    }

    /// The distribution that spreads each class evenly.
    ///
    /// # Errors
    /// If the classes are too narrow or too wide for double precision.
    pub fn distribution(&self) -> Result<Distribution> {
        Distribution::histogram(&self.edges, &self.counts)
    }

    /// The histogram as a variable, with its values at these places within their classes.
    ///
    /// # Errors
    /// As for [`distribution`](Self::distribution).
    pub fn variable(&self, within: Within) -> Result<Variable> {
        Ok(match within {
            Within::Midpoint => self.describing(self.ugf.clone().into()),
            Within::Uniform => self.describing(self.distribution()?.into()),
        })
    }

    /// A variable, with the record that it comes from this histogram.
    fn describing(&self, variable: Variable) -> Variable {
        let total = sum(self.counts.iter().copied());
        let is_counted =
            self.counts.iter().all(|count| count.fract() == 0.0) && total > 1.0 && total < 1e12;
        let classes = Classes {
            edges: self.edges.clone(),
            weights: self.counts.clone(),
            midpoints: self.ugf.clone(),
        };
        let provenance = if is_counted {
            Provenance::Specimens(total as usize)
        } else {
            Provenance::Frequencies
        };
        variable.with_classes(classes).with_provenance(provenance)
    }
}

impl From<Histogram> for Variable {
    fn from(histogram: Histogram) -> Self {
        // A class whose share underflows can still occur.
        let midpoints = histogram.edges.windows(2).map(|ends| ends[0].midpoint(ends[1]));
        let possible = midpoints.zip(&histogram.counts).filter(|class| *class.1 > 0.0);
        let possible: Vec<f64> = possible.map(|class| class.0).collect();
        let counts = Counts {
            ugf: histogram.ugf.clone(),
            support: extent(possible.iter().copied()),
            omits_terms: true,
        };
        let is_whole = possible.len() == histogram.ugf.len();
        histogram.describing(if is_whole {
            histogram.ugf.clone().into()
        } else {
            Variable::new(counts)
        })
    }
}

impl From<&Histogram> for Variable {
    fn from(histogram: &Histogram) -> Self {
        histogram.clone().into()
    }
}

impl<'a> From<&'a Histogram> for Quantity<'a> {
    fn from(histogram: &'a Histogram) -> Self {
        histogram.ugf().into()
    }
}

impl Sample {
    /// Counts the values in classes. A value on an edge belongs to the class above, except at the last edge.
    ///
    /// # Errors
    /// If the sample is censored or all one value, there would be more than a million classes, or a value
    /// lies outside the given edges.
    ///
    /// ```
    /// let histogram = ugf::inference::Sample::new([0.1, 0.2, 0.3, 0.5])?.histogram(2)?;
    /// assert_eq!((histogram.edges(), histogram.counts()), (&[0.1, 0.3, 0.5][..], &[2.0, 2.0][..]));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn histogram(&self, bins: impl Into<Bins>) -> Result<Histogram> {
        let (values, (least, greatest), n) =
            (self.complete("a histogram")?, self.range(), self.specimens() as f64);
        let nth = |place: f64| {
            let mut passed = 0.0;
            let reaches = |&(_, count): &(f64, f64)| {
                passed += count;
                passed > place
            };
            values.clone().find(reaches).map_or(greatest, |entry| entry.0)
        };
        let quartile = |share: f64| {
            let at = share * (n - 1.0);
            nth(at.floor()) + at.fract() * (nth(at.ceil()) - nth(at.floor()))
        };
        let sturges = 1.0 + n.log2();
        let by_width =
            |width: f64| if width > 0.0 { (greatest - least) * n.cbrt() / width } else { sturges };
        let even = |count: f64| {
            if least == greatest {
                return Err(Error::invalid(
                    "all the values are equal, so there is no range to divide; give edges",
                ));
            }
            let count = count_within("the number of bins", count.ceil() as usize, 1, MAX_BINS)?;
            Ok(grid(least, greatest, count).map(like::snap).collect())
        };
        let edges: Vec<f64> = match bins.into() {
            Bins::Edges(edges) => edges,
            Bins::Count(count) => even(count as f64)?,
            Bins::Sturges => even(sturges)?,
            Bins::Sqrt => even(n.sqrt())?,
            Bins::Scott => even(by_width(3.49 * Ugf::from_weights(values.clone())?.sd()))?,
            Bins::FreedmanDiaconis => even(by_width(2.0 * (quartile(0.75) - quartile(0.25))))?,
        };
        Ugf::check_edges(&edges)?;
        let mut counts =
            vec![0.0; count_within("the number of edges", edges.len(), 2, MAX_BINS + 1)? - 1];
        for (value, count) in values {
            let passed = edges.partition_point(|&edge| edge <= value || like::alike(edge, value));
            if passed == 0 || passed == edges.len() && !like::alike(value, edges[passed - 1]) {
                return Err(Error::invalid(format!("the value {value} lies outside the edges")));
            }
            counts[passed.min(edges.len() - 1) - 1] += count;
        }
        Histogram::new(&edges, &counts)
    }
}
