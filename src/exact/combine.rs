//! One composition ⊗ of independent UGFs, which may hold ±∞, and NaN as the last term for undefined mass.

use std::sync::Arc;

use crate::algebra::{Summing, repeat};
use crate::formula::{Op, Rounding};
use crate::numeric::Chance;
use crate::{Error, Result, Ugf};

/// The distribution given that it is defined (any value, if it never is), and the chance that it is not.
pub(crate) fn split_undefined(ugf: &Arc<Ugf>) -> (Arc<Ugf>, Chance) {
    match ugf.terms() {
        [(value, _)] if value.is_nan() => (Arc::new(Ugf::certain(0.0)), Chance::ALWAYS),
        [.., (value, mass)] if value.is_nan() => {
            let defined = ugf.filter(|value| !value.is_nan());
            let undefined = Chance { yes: *mass, no: defined.mass() };
            (Arc::new(defined.normalized()), undefined)
        }
        _ => (ugf.clone(), Chance::NEVER),
    }
}

fn allow(pairs: f64, most_pairs: f64) -> Result<()> {
    if pairs <= most_pairs {
        return Ok(());
    }
    Err(Error::too_large(format!(
        "it would form {pairs:.1e} pairs of terms, past the limit of {most_pairs:e}; \
         use fewer values, or round them to fewer decimals"
    )))
}

/// The sum of `count` independent copies of `unit`. Squaring is quickest on a lattice, but off one it pairs
/// long sums whose terms mostly coincide. So if it is refused, the copies are added one at a time, which may
/// take [`STEPS_OF_PAIRS`] times `most_pairs` in all.
pub(crate) fn sum_of_copies(unit: &Ugf, count: usize, most_pairs: f64) -> Result<Ugf> {
    if count == 0 {
        return Ok(Ugf::certain(0.0));
    }
    let squared = repeat(unit, count, |a, b| {
        Ugf::sum_all(&[a, b], Summing::Fast, |pairs| allow(pairs, most_pairs))
    });
    squared.or_else(|_| {
        let (mut total, mut pairs) = (unit.clone(), 0.0);
        for added in 1..count {
            // No later step is smaller than this one.
            let step = total.len() as f64 * unit.len() as f64;
            allow(pairs + step * (count - added) as f64, STEPS_OF_PAIRS * most_pairs)?;
            (total, pairs) = (total.checked_add(unit)?, pairs + step);
        }
        Ok(total)
    })
}

/// Many small steps may take the work of this many large ones.
const STEPS_OF_PAIRS: f64 = 4.0;

/// The distribution of an operation on independent arguments.
pub(crate) fn combine(
    op: &Op,
    args: &[Arc<Ugf>],
    summing: Summing,
    most_pairs: f64,
) -> Result<Ugf> {
    let allow = |pairs: f64| allow(pairs, most_pairs);
    let on = |x: &[f64]| op.on_numbers(x.iter().copied(), Rounding::Decimal);
    let parts: Vec<(Arc<Ugf>, Chance)> = args.iter().map(split_undefined).collect();
    let defined: Vec<&Ugf> = parts.iter().map(|part| &*part.0).collect();
    let mut undefined = parts.iter().fold(Chance::NEVER, |any, part| any.or(part.1));
    let result = match *op {
        Op::Sum => Ugf::sum_all(&defined, summing, allow)?,
        Op::Product | Op::Power | Op::Gap => {
            defined[1..].iter().try_fold(defined[0].clone(), |so_far, arg| {
                allow(so_far.len() as f64 * arg.len() as f64)?;
                so_far.pairs(arg, |a, b| on(&[a, b]), None)
            })?
        }
        Op::Largest(k) => Ugf::of_rank(k, &defined),
        Op::If { strict } => {
            undefined = parts[0].1;
            let zero = Ugf::certain(0.0);
            let holds =
                if strict { zero.exceeds(defined[0]) } else { defined[0].exceeds(&zero).not() };
            Ugf::blend([(&*args[1], holds.yes), (&*args[2], holds.no)])
        }
        Op::Custom(ref custom) => custom.operator.fold(&defined)?,
        Op::Apply(_) | Op::Map(_) | Op::Constant(_) | Op::Variable(_) => {
            defined[0].relabel(|x| on(&[x]))
        }
    };
    Ok(if undefined.yes > 0.0 {
        Ugf::blend([(&result, undefined.no), (&Ugf::certain(f64::NAN), undefined.yes)])
    } else {
        result
    })
}
