//! Combines many independent terms two at a time: by repeated squaring, and in a balanced tree.

use std::convert::Infallible;

use crate::algebra::repeat;
use crate::parallel;

/// Joins the leaves of independent `terms`, each taken a number of times: copies by repeated squaring, and
/// then all in a balanced tree.
pub(super) fn joined<T: Sync, U: Clone + Send>(
    terms: &[(T, usize)],
    leaf: &(dyn Fn(&T) -> U + Sync),
    join: &(dyn Fn(&U, &U) -> U + Sync),
) -> U {
    let power = |(term, copies): &(T, usize)| match copies {
        1 => leaf(term),
        _ => {
            let Ok(power) = repeat(&leaf(term), *copies, |a, b| Ok::<_, Infallible>(join(a, b)));
            power
        }
    };
    parallel::balanced(terms, &power, join)
}
