//! A program's affine forms over a block of boxes: the operations of [`Affine`], with one lane for each box.
//!
//! Only plain cases are done here: values that are bounded and defined, without regard to atoms. Each form also knows
//! which coordinates it depends on, and skips the others.
//!
//! Invariant: in a lane whose remainder and range are finite, the node is defined, and is within both its form and its
//! range. Anything else leaves one of them infinite or NaN, for the caller to find by
//! [`Expr::linearize`](crate::formula::Expr::linearize).

use multiversion::multiversion;
use smallvec::SmallVec;

use super::{Coefficient, Instruction, Program, Step};
use crate::formula::graph::Op;
use crate::numeric::columns::{exp_or_nan, greatest, least, ln_or_nan, only_if};
use crate::numeric::{Function, power};
use crate::rigorous::allowance::{
    AFFINE, DECIMAL, ELEMENTARY, OPERATION, SERIES_POWER, TANGENT_WEIGHT,
};
use crate::rigorous::{Affine, Interval};

/// Four vector registers, which is enough to hide the cost of choosing an operation.
pub(crate) const BOXES_PER_BLOCK: usize = 16;

type Lanes = [f64; BOXES_PER_BLOCK];

const ZEROS: Lanes = [0.0; BOXES_PER_BLOCK];

#[inline(always)]
fn lanes(f: impl Fn(usize) -> f64) -> Lanes {
    let mut all = ZEROS;
    for (i, own) in all.iter_mut().enumerate() {
        *own = f(i);
    }
    all
}

/// One node's forms. The fields are those of [`Affine`].
#[derive(Clone)]
pub(crate) struct Forms<const D: usize> {
    lo: Lanes,
    hi: Lanes,
    centre: Lanes,
    remainder: Lanes,
    /// The sum of the slopes' sizes.
    radius: Lanes,
    /// A bit for each coordinate that it depends on. The others' slopes and attributions hold anything.
    coordinates: u64,
    slopes: [Lanes; D],
    attribution: [Lanes; D],
}

impl Program {
    /// Runs the program over a block of boxes. `variable` gives a variable's form along its own coordinate, in one
    /// lane. The program must be for binary rounding.
    pub(crate) fn linearize<const D: usize>(
        &self,
        variable: impl Fn(usize, usize) -> Affine<1>,
        registers: &mut Vec<Forms<D>>,
    ) {
        registers.resize(self.registers + 1, Forms::EMPTY);
        let Some((spare, registers)) = registers.split_last_mut() else { return };
        for step in &self.steps {
            let (before, rest) = registers.split_at_mut(step.result);
            let Some((out, after)) = rest.split_first_mut() else { continue };
            let register =
                |&arg: &usize| before.get(arg).unwrap_or_else(|| &after[arg - before.len() - 1]);
            match step.instruction {
                Instruction::Plain(Op::Variable(index)) => {
                    out.set_variable(index, |lane| variable(index, lane))
                }
                _ => execute(
                    step,
                    &step.args.iter().map(register).collect::<SmallVec<[_; 8]>>(),
                    spare,
                    out,
                ),
            }
        }
    }

    /// An output's form in one lane, after [`Self::linearize`], if that case was plain.
    #[inline]
    pub(crate) fn form<const D: usize>(
        &self,
        output: usize,
        lane: usize,
        registers: &[Forms<D>],
    ) -> Option<Affine<D>> {
        registers[self.outputs[output]].get(lane)
    }
}

/// The places of the bits that are set.
#[inline(always)]
fn each(coordinates: u64, count: usize) -> impl Iterator<Item = usize> {
    (0..count).filter(move |axis| coordinates >> axis & 1 == 1)
}

impl<const D: usize> Forms<D> {
    const EMPTY: Self = Self {
        lo: ZEROS,
        hi: ZEROS,
        centre: ZEROS,
        remainder: ZEROS,
        radius: ZEROS,
        coordinates: 0,
        slopes: [ZEROS; D],
        attribution: [ZEROS; D],
    };

    #[inline]
    fn is_plain(&self, lane: usize) -> bool {
        (self.remainder[lane] + self.radius[lane] + (self.hi[lane] - self.lo[lane])).is_finite()
    }

    #[inline]
    fn get(&self, lane: usize) -> Option<Affine<D>> {
        let gathered = |all: &[Lanes; D]| {
            std::array::from_fn(|axis| {
                if self.coordinates >> axis & 1 == 1 { all[axis][lane] } else { 0.0 }
            })
        };
        self.is_plain(lane).then(|| Affine {
            range: Interval::new(self.lo[lane], self.hi[lane]),
            centre: self.centre[lane],
            slopes: gathered(&self.slopes),
            remainder: self.remainder[lane],
            attribution: gathered(&self.attribution),
        })
    }

    /// All of a form but its slopes and attributions.
    #[inline]
    fn set_scalars<const N: usize>(&mut self, lane: usize, form: &Affine<N>) {
        (self.lo[lane], self.hi[lane], self.centre[lane]) =
            (form.range.lo, form.range.hi, form.centre);
        self.remainder[lane] = only_if(form.range.is_bounded(), form.remainder);
        self.radius[lane] = form.linear_radius();
    }

    fn set(&mut self, lane: usize, form: &Affine<D>) {
        self.set_scalars(lane, form);
        for axis in 0..D {
            (self.slopes[axis][lane], self.attribution[axis][lane]) =
                (form.slopes[axis], form.attribution[axis]);
        }
    }

    /// Past the last coordinate, a variable's slope joins its remainder.
    #[inline]
    fn set_variable(&mut self, axis: usize, form: impl Fn(usize) -> Affine<1>) {
        self.coordinates = if axis < D { 1 << axis } else { 0 };
        for lane in 0..BOXES_PER_BLOCK {
            let own = form(lane);
            if axis < D {
                self.set_scalars(lane, &own);
                (self.slopes[axis][lane], self.attribution[axis][lane]) =
                    (own.slopes[0], own.remainder);
            } else {
                self.set_scalars(lane, &Affine::flat(own.range, []));
            }
        }
    }

    /// Holds every value of the form, and of the range.
    #[inline(always)]
    fn size(&self) -> Lanes {
        lanes(|i| {
            let of_form = self.centre[i].abs() + self.radius[i] + self.remainder[i];
            // The form's NaN is the one that is kept.
            greatest(greatest(-self.lo[i], self.hi[i]), of_form)
        })
    }

    /// Starts a sum of multiples of forms that depend on these coordinates.
    #[inline(always)]
    fn clear(&mut self, coordinates: u64) {
        (self.coordinates, self.centre, self.remainder) = (coordinates, ZEROS, ZEROS);
        for axis in each(coordinates, D) {
            (self.slopes[axis], self.attribution[axis]) = (ZEROS, ZEROS);
        }
    }

    /// Adds `factor` times the slopes and the remainder of `arg`, and an `extra` remainder that is attributed in
    /// proportion to its coordinates' shares of its width.
    #[inline(always)]
    fn add_multiple(&mut self, factor: &Lanes, arg: &Self, extra: &Lanes) {
        self.remainder =
            lanes(|i| self.remainder[i] + factor[i].abs() * arg.remainder[i] + extra[i]);
        let mut width = lanes(|i| arg.radius[i] + f64::MIN_POSITIVE);
        for axis in each(arg.coordinates, D) {
            width = lanes(|i| width[i] + arg.attribution[axis][i]);
        }
        let per_width = lanes(|i| least(extra[i] / width[i], f64::MAX));
        for axis in each(arg.coordinates, D) {
            let (slope, attribution) = (&arg.slopes[axis], &arg.attribution[axis]);
            self.slopes[axis] = lanes(|i| self.slopes[axis][i] + factor[i] * slope[i]);
            self.attribution[axis] = lanes(|i| {
                let own = factor[i].abs() * attribution[i]
                    + per_width[i] * (slope[i].abs() + attribution[i]);
                self.attribution[axis][i] + own
            });
        }
    }

    /// Adds the `rounding` to the remainder, and sets the range to what both the form and the given ends allow.
    #[inline(always)]
    fn finish(&mut self, rounding: &Lanes, lo: &Lanes, hi: &Lanes) {
        self.radius = ZEROS;
        for axis in each(self.coordinates, D) {
            self.radius = lanes(|i| self.radius[i] + self.slopes[axis][i].abs());
        }
        self.remainder =
            lanes(|i| self.remainder[i] * (1.0 + AFFINE) + rounding[i] + f64::MIN_POSITIVE);
        let reach = lanes(|i| {
            (self.radius[i] + self.remainder[i]) * (1.0 + AFFINE) + AFFINE * self.centre[i].abs()
        });
        self.lo = lanes(|i| least(greatest(self.centre[i] - reach[i], lo[i]), hi[i]));
        self.hi = lanes(|i| greatest(least(self.centre[i] + reach[i], hi[i]), lo[i]));
        self.remainder = lanes(|i| self.remainder[i] + 0.0 * (hi[i] - lo[i]));
    }

    /// Each term rounds the running sum once, which is at most the sum of the terms' sizes.
    #[inline(always)]
    fn set_linear(&mut self, constant: Coefficient, weights: &[Coefficient], args: &[&Self]) {
        self.clear(args.iter().fold(0, |all, arg| all | arg.coordinates));
        self.centre = [constant.value; BOXES_PER_BLOCK];
        let (mut lo, mut hi) = (self.centre, self.centre);
        let (mut total, mut error) = (lanes(|_| constant.value.abs()), lanes(|_| constant.error));
        for (&Coefficient { value: weight, error: weight_error }, arg) in weights.iter().zip(args) {
            let (size, (first, last)) =
                (arg.size(), if weight < 0.0 { (&arg.hi, &arg.lo) } else { (&arg.lo, &arg.hi) });
            (lo, hi) = (lanes(|i| lo[i] + weight * first[i]), lanes(|i| hi[i] + weight * last[i]));
            total = lanes(|i| total[i] + weight.abs() * size[i]);
            error = lanes(|i| {
                error[i] + weight_error * size[i] + AFFINE * total[i] + f64::MIN_POSITIVE
            });
            self.centre = lanes(|i| self.centre[i] + weight * arg.centre[i]);
            self.remainder = lanes(|i| self.remainder[i] + weight.abs() * arg.remainder[i]);
            for axis in each(arg.coordinates, D) {
                self.slopes[axis] = lanes(|i| self.slopes[axis][i] + weight * arg.slopes[axis][i]);
                self.attribution[axis] =
                    lanes(|i| self.attribution[axis][i] + weight.abs() * arg.attribution[axis][i]);
            }
        }
        self.finish(&error, &lanes(|i| lo[i] - error[i]), &lanes(|i| hi[i] + error[i]));
    }

    /// `factor` times `a` times `b`.
    #[inline(always)]
    fn set_product(&mut self, factor: Coefficient, a: &Self, b: &Self) {
        let scale = factor.value;
        let share = factor.error / scale.abs();
        let half_cross = lanes(|i| {
            (a.radius[i] + a.remainder[i]) * (b.radius[i] + b.remainder[i]) * (0.5 * scale.abs())
        });
        self.clear(a.coordinates | b.coordinates);
        self.centre = lanes(|i| scale * (a.centre[i] * b.centre[i]));
        self.add_multiple(&lanes(|i| scale * b.centre[i]), a, &half_cross);
        self.add_multiple(&lanes(|i| scale * a.centre[i]), b, &half_cross);

        // Whatever underflows on the way is less than the least normal double, times the factors that follow it.
        let (of_a, of_b) = (a.size(), b.size());
        let underflow = lanes(|i| f64::MIN_POSITIVE * (1.0 + scale.abs() + of_a[i] + of_b[i]));
        let rounding =
            lanes(|i| (share + 4.0 * AFFINE) * scale.abs() * (of_a[i] * of_b[i]) + underflow[i]);
        let corners = |i: usize| {
            [a.lo[i] * b.lo[i], a.lo[i] * b.hi[i], a.hi[i] * b.lo[i], a.hi[i] * b.hi[i]]
                .map(|own| scale * own)
        };
        let end = |pick: fn(f64, f64) -> f64, side: f64, i: usize| {
            let [p, q, r, s] = corners(i);
            let extreme = pick(pick(p, q), pick(r, s));
            extreme + side * ((share + 2.0 * OPERATION) * extreme.abs() + underflow[i])
        };
        self.finish(&rounding, &lanes(|i| end(least, -1.0, i)), &lanes(|i| end(greatest, 1.0, i)));
    }

    /// The image of `arg` under a function that is convex or concave on its range, by the tangent at the middle. What
    /// is left of the function is then extreme at the middle and at the ends. `slope` is given an argument and its
    /// value, and both have a relative `error` at most. A function of `both_signs` has no pole or inflection at 0.
    #[inline(always)]
    fn set_image(
        &mut self,
        arg: &Self,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64, f64) -> f64,
        (error, both_signs): (f64, bool),
    ) {
        let lo = lanes(|i| arg.lo[i] - DECIMAL * arg.lo[i].abs());
        let hi = lanes(|i| arg.hi[i] + DECIMAL * arg.hi[i].abs());
        let middle =
            lanes(|i| only_if(both_signs | (lo[i] * hi[i] > 0.0), 0.5 * lo[i] + 0.5 * hi[i]));
        let (first, central, last) =
            (lanes(|i| value(lo[i])), lanes(|i| value(middle[i])), lanes(|i| value(hi[i])));
        // A subnormal slope has too few digits to place the extreme.
        let slope = lanes(|i| slope(middle[i], central[i]));
        let slope = lanes(|i| {
            only_if((slope[i].abs() >= f64::MIN_POSITIVE) | (middle[i] == 0.0), slope[i])
        });
        let left = |i: usize| {
            (first[i] - slope[i] * (lo[i] - middle[i]), last[i] - slope[i] * (hi[i] - middle[i]))
        };
        let bottom = lanes(|i| least(least(left(i).0, left(i).1), central[i]));
        let top = lanes(|i| greatest(greatest(left(i).0, left(i).1), central[i]));

        self.clear(arg.coordinates);
        self.centre =
            lanes(|i| 0.5 * (bottom[i] + top[i]) + slope[i] * (arg.centre[i] - middle[i]));
        self.add_multiple(&slope, arg, &lanes(|i| 0.5 * (top[i] - bottom[i])));
        let size = arg.size();
        let rounding = lanes(|i| {
            let of_values = first[i].abs() + last[i].abs() + bottom[i].abs() + top[i].abs();
            (error + AFFINE) * (of_values + TANGENT_WEIGHT * slope[i].abs() * size[i])
        });
        let outwards =
            |value: f64, side: f64| value + side * (error * value.abs() + f64::MIN_POSITIVE);
        // Only an even power has its least value within the range.
        let turns = |i: usize| both_signs & (lo[i] <= 0.0) & (hi[i] >= 0.0) & (value(0.0) == 0.0);
        let least_value =
            lanes(|i| if turns(i) { 0.0 } else { outwards(least(first[i], last[i]), -1.0) });
        self.finish(
            &rounding,
            &least_value,
            &lanes(|i| outwards(greatest(first[i], last[i]), 1.0)),
        );
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn execute<const D: usize>(
    step: &Step,
    args: &[&Forms<D>],
    spare: &mut Forms<D>,
    out: &mut Forms<D>,
) {
    let (zero, one) = (Coefficient::exact(0.0), Coefficient::exact(1.0));
    match (&step.instruction, args) {
        (Instruction::Linear { constant, weights }, _) => out.set_linear(*constant, weights, args),
        (&Instruction::Product { factor }, [_]) => out.set_linear(zero, &[factor], args),
        (&Instruction::Product { factor }, [first, others @ ..]) => {
            // The partial products take turns in two registers, so that the last is in `out`.
            let (mut next, mut last) =
                if others.len() % 2 == 1 { (out, spare) } else { (spare, out) };
            for (number, other) in others.iter().enumerate() {
                let (factor, so_far) = if number == 0 { (factor, *first) } else { (one, &*last) };
                next.set_product(factor, so_far, other);
                (next, last) = (last, next);
            }
        }
        (Instruction::Plain(Op::Gap), _) => {
            out.set_linear(zero, &[one, Coefficient::exact(-1.0)], args)
        }
        (Instruction::Plain(op), _) => {
            let is_done = matches!((op, args), (&Op::Apply(function), [arg]) if vectorised(function, arg, out));
            one_by_one(op, args, is_done, out);
        }
        (Instruction::Product { .. }, []) => out.remainder = lanes(|_| f64::NAN),
    }
}

/// Returns whether it has a way for this function.
#[inline(always)]
fn vectorised<const D: usize>(function: Function, arg: &Forms<D>, out: &mut Forms<D>) -> bool {
    let (one_sign, both_signs) = ((ELEMENTARY, false), (ELEMENTARY, true));
    match function {
        Function::Reciprocal => out.set_image(arg, f64::recip, |_, y| -y * y, one_sign),
        Function::Sqrt => out.set_image(arg, f64::sqrt, |_, y| 0.5 / y, one_sign),
        Function::Exp => out.set_image(arg, exp_or_nan, |_, y| y, both_signs),
        Function::Ln => out.set_image(arg, ln_or_nan, |x, _| x.recip(), one_sign),
        Function::Power(p) if p == 2.0 => out.set_image(arg, |x| x * x, |x, _| 2.0 * x, both_signs),
        Function::Power(p) if p == 3.0 => {
            out.set_image(arg, |x| power(x, 3.0), |x, _| 3.0 * x * x, one_sign)
        }
        Function::Power(p) if p == 4.0 => {
            out.set_image(arg, |x| power(x, 4.0), |x, _| 4.0 * x * x * x, both_signs)
        }
        Function::Power(p) => {
            out.set_image(
                arg,
                |x| exp_or_nan(p.0 * ln_or_nan(x)),
                |x, y| p.0 * y / x,
                (SERIES_POWER, false),
            );
        }
        _ => return false,
    }
    true
}

/// Finds each lane by itself, or if the operation `is_done` only those that it has left.
#[inline(never)]
fn one_by_one<const D: usize>(op: &Op, args: &[&Forms<D>], is_done: bool, out: &mut Forms<D>) {
    out.coordinates = args.iter().fold(0, |all, arg| all | arg.coordinates);
    for lane in 0..BOXES_PER_BLOCK {
        if is_done && (out.is_plain(lane) || !args[0].is_plain(lane)) {
            continue;
        }
        // An argument that is not plain may still be a branch that is not taken.
        let unknown = || Affine::flat(Interval::ANY.or_undefined_if(true), [0.0; D]);
        let forms: SmallVec<[Affine<D>; 3]> =
            args.iter().map(|arg| arg.get(lane).unwrap_or_else(unknown)).collect();
        out.set(lane, &Affine::of(op, forms.iter()));
    }
}
