//! The sum of a random number of independent copies: a compound distribution.

use super::kernel::{WeightedSum, compound};
use super::{Scalar, Ugf};
use crate::{Error, Result, interrupt};

/// The most pairs of terms that adding one copy after another may visit: ten or twenty seconds.
const MOST_PAIRS: f64 = 1e9;
/// Values are tried as fractions with up to this denominator, which takes in the seconds of an hour.
const LARGEST_DENOMINATOR: i64 = 3600;

impl<V: Scalar> Ugf<V> {
    /// The sum of a random number of independent copies, such as the damage from a year's shocks. `count` is
    /// independent of them, and no copies sum to zero.
    ///
    /// This is quick where the values are multiples of one step, as whole numbers, decimals and thirds are, and the sum spans
    /// no more than some millions of steps. A long sum is made by FFT, and each probability over 10⁻²⁹⁰ is then within 10⁻⁹
    /// of itself. Other values have so many distinct sums that they need a count whose greatest value is small. That of a
    /// Poisson count is in the hundreds, even for a mean of 1.
    ///
    /// # Errors
    /// If `count` has a value that is negative or not whole, or either UGF is [partial](Self::partial). On overflow,
    /// past the [limits](Self#limits), or if values that fill no lattice would need over 10⁹ pairs of terms.
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// // One shock in a hundred does a unit of damage, so the total is a Poisson variable of mean 20.
    /// let shock = Ugf::new([(0.0, 0.99), (1.0, 0.01)])?;
    /// let damage = shock.sum_of(&Ugf::poisson(2000.0)?)?;
    /// assert!((damage.sf(200.0) / Ugf::poisson(20.0)?.sf(200.0) - 1.0).abs() < 1e-9);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn sum_of<C: Scalar>(&self, count: &Ugf<C>) -> Result<Self> {
        self.check_whole()?;
        let counts = count.as_counts()?;
        if let Some((denominator, numerators)) = self.as_fractions() {
            let sum = numerators.sum_of(count)?;
            return Ok(sum.relabel(|x| x.over(denominator).unwrap_or(x)));
        }
        let sum = match compound::sum(&self.terms, &counts) {
            Some(terms) => Self { terms },
            None => self.sum_copy_by_copy(&counts)?,
        };
        // The rounding of this variable's total mass has been multiplied by the count.
        Ok(sum.normalized())
    }

    /// For values such as thirds, which no decimal holds: their least common denominator, and their numerators.
    fn as_fractions(&self) -> Option<(V, Self)> {
        V::places(self.values()).is_none().then_some(())?;
        (2..=LARGEST_DENOMINATOR).filter_map(V::from_whole).find_map(|denominator| {
            let numerator = |&(x, p): &(V, f64)| {
                let mut numerator = x.times(denominator)?;
                numerator.snap(None);
                numerator.whole().map(|_| (numerator, p))
            };
            let numerators =
                Self::from_terms(self.terms.iter().map(numerator).collect::<Option<_>>()?);
            V::places(numerators.values()).map(|_| (denominator, numerators))
        })
    }

    /// The terms of a count, as whole numbers.
    fn as_counts(&self) -> Result<Vec<(usize, f64)>> {
        self.check_whole().map_err(|error| error.about("the count"))?;
        let whole = |&(value, p): &(V, f64)| {
            let count = value.whole().and_then(|whole| usize::try_from(whole).ok());
            count.map(|count| (count, p)).ok_or_else(|| {
                Error::parameter_must(
                    "each count",
                    value.real(),
                    "a whole number, at least 0 and under 1e15",
                )
            })
        };
        self.terms.iter().map(whole).collect()
    }

    /// The definition: Σ P(n) u(z)ⁿ, with each power made from the one before.
    fn sum_copy_by_copy(&self, counts: &[(usize, f64)]) -> Result<Self> {
        let (mut power, mut copies) = (Self::certain(V::zero()), 0);
        let (mut sum, mut pairs) = (WeightedSum::default(), 0.0);
        for (done, &(count, p)) in counts.iter().enumerate() {
            interrupt::check();
            // Powers seldom shrink, so the rest will take at least this many pairs each.
            let least_pairs = power.len() as f64 * self.len() as f64;
            if pairs + least_pairs * (counts.len() - done) as f64 > MOST_PAIRS {
                return Err(Error::too_large(format!(
                    "the sums of up to {} copies are too many: they take over {MOST_PAIRS:e} pairs of terms, the limit; \
                     round the values to a coarser step first",
                    counts[counts.len() - 1].0
                )));
            }
            power = power.checked_add(&self.sum_of_copies(count - copies)?)?.normalized();
            (copies, pairs) = (count, pairs + least_pairs);
            sum.add(power.terms.clone(), p)?;
        }
        Ok(Self { terms: sum.finish()? })
    }
}
