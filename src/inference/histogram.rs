//! Histograms, from samples or from a table of classes.

use std::str::FromStr;

use super::Sample;
use crate::algebra::like;
use crate::error::{count_within, require};
use crate::interference::Quantity;
use crate::model::Evidence;
use crate::numeric::{grid, sort_by_number, sum};
use crate::{Error, Result, Ugf, Variable, text};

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
        text::choose("rule for bins", typed, &rules).cloned()
    }
}

/// Classes and their counts. As a [`Variable`], each class is its midpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    edges: Vec<f64>,
    counts: Vec<f64>,
    ugf: Ugf,
}

impl Histogram {
    /// A histogram from its edges and counts. Whole counts are taken as numbers of specimens, and give
    /// confidence bounds. Fractional ones do not. For whole percentages, use [`Ugf::from_histogram`].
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
}

impl From<Histogram> for Variable {
    fn from(histogram: Histogram) -> Self {
        let (total, whole) = (
            sum(histogram.counts.iter().copied()),
            histogram.counts.iter().all(|count| count.fract() == 0.0),
        );
        let variable = Self::from(histogram.ugf);
        if whole && total > 1.0 && total < 1e12 {
            variable.with_evidence(Evidence::Specimens(total as usize))
        } else {
            variable.with_evidence(Evidence::Frequencies)
        }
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
        let quartile = |share: f64| {
            let at = share * (n - 1.0);
            values[at as usize] + at.fract() * (values[at.ceil() as usize] - values[at as usize])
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
            Bins::Scott => even(by_width(3.49 * Ugf::from_samples(values.iter().copied())?.sd()))?,
            Bins::FreedmanDiaconis => even(by_width(2.0 * (quartile(0.75) - quartile(0.25))))?,
        };
        Ugf::check_edges(&edges)?;
        let mut counts =
            vec![0.0; count_within("the number of edges", edges.len(), 2, MAX_BINS + 1)? - 1];
        for value in values {
            let passed = edges.partition_point(|&edge| edge <= value || like::alike(edge, value));
            if passed == 0 || passed == edges.len() && !like::alike(value, edges[passed - 1]) {
                return Err(Error::invalid(format!("the value {value} lies outside the edges")));
            }
            counts[passed.min(edges.len() - 1) - 1] += 1.0;
        }
        Histogram::new(&edges, &counts)
    }
}
