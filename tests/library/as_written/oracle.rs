//! Evaluates a formula's tree as it stands, in [`Wide`] numbers. It shares no code with the library.

use std::cmp::Ordering;
use std::fmt;

use super::wide::Wide;

#[derive(Clone, Debug)]
pub(super) enum Tree {
    /// A decimal or `pi`, and its value.
    Number(String, Wide),
    Variable(usize),
    /// One of `+ - * / ^`. An exponent is a positive constant.
    Binary(Box<Tree>, char, Box<Tree>),
    Call(&'static str, Vec<Tree>),
    /// Two sides, whether `<` or else `<=` compares them, and two branches.
    If(Box<[Tree; 4]>, bool),
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(text, _) if text.starts_with('-') => write!(f, "({text})"),
            Self::Number(text, _) => f.write_str(text),
            Self::Variable(index) => write!(f, "v{index}"),
            Self::Binary(a, op, b) => {
                // A run of terms or of factors is written without brackets, as the parser takes those apart.
                let is_run = matches!(**a, Self::Binary(_, inner, _)
                    if ["+-", "*/"].iter().any(|ops| ops.contains(inner) && ops.contains(*op)));
                let left = a.to_string();
                write!(f, "({} {op} {b})", if is_run { &left[1..left.len() - 1] } else { &left })
            }
            Self::Call(name, args) => {
                write!(
                    f,
                    "{name}({})",
                    args.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
                )
            }
            Self::If(parts, strict) => {
                let [a, b, then, otherwise] = &**parts;
                write!(f, "if({a} {} {b}, {then}, {otherwise})", if *strict { "<" } else { "<=" })
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Real {
    value: Wide,
    /// How far doubles could move it. Wide numbers can move it by [`FINER`] of that.
    blur: Wide,
    /// Whether it has a probability of its own, so that the like-term rule may call it a tie.
    is_atom: bool,
    /// The smallest term that went into it, over its blur.
    finest: f64,
}

/// The extra digits of wide numbers, less five for safety.
const FINER: f64 = 1e-11;
/// A value under that is really 0, unless a term under this share of the blur went into it.
const LOST: f64 = 1e4 * FINER;
/// Below this size, or above its reciprocal, the later terms of a function's series are as good as lost.
const EXTREME: f64 = 1e-9;
/// How many times its blur an atom can be from 0, and still be a tie under the like-term rule.
const TIE: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Value {
    Real(Real),
    /// With whether it is positive.
    Infinite(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stop {
    Undefined,
    /// The oracle cannot tell.
    Doubtful,
}

type Found<T = Value> = Result<T, Stop>;

impl Value {
    pub(super) fn new(value: Wide, is_atom: bool) -> Self {
        Self::Real(Real {
            value,
            blur: value.abs() * f64::EPSILON.into(),
            is_atom,
            finest: 1.0 / f64::EPSILON,
        })
    }

    fn sign(self) -> Found<Ordering> {
        match self {
            Self::Infinite(positive) => {
                Ok(if positive { Ordering::Greater } else { Ordering::Less })
            }
            Self::Real(x) if x.value.is_zero() && x.blur.is_zero() => Ok(Ordering::Equal),
            Self::Real(x)
                if x.value.is_within(x.blur * if x.is_atom { TIE } else { FINER }.into()) =>
            {
                Err(Stop::Doubtful)
            }
            Self::Real(x) => {
                Ok(if x.value.is_negative() { Ordering::Less } else { Ordering::Greater })
            }
        }
    }

    fn negated(self) -> Self {
        match self {
            Self::Real(x) => Self::Real(Real { value: -x.value, ..x }),
            Self::Infinite(positive) => Self::Infinite(!positive),
        }
    }

    fn plus(self, other: Self) -> Found {
        let (a, b) = match (self, other) {
            (Self::Real(a), Self::Real(b)) => (a, b),
            (Self::Infinite(a), Self::Infinite(b)) if a != b => return Err(Stop::Undefined),
            (Self::Infinite(sign), _) | (_, Self::Infinite(sign)) => {
                return Ok(Self::Infinite(sign));
            }
        };
        let blur = a.blur + b.blur + (a.value.abs() + b.value.abs()) * f64::EPSILON.into();
        let share = |x: Real| {
            if x.blur.is_zero() {
                f64::INFINITY
            } else {
                x.finest.min((x.value / x.blur).double().abs()) * (x.blur / blur).double()
            }
        };
        let (sum, finest) = (a.value + b.value, share(a).min(share(b)));
        // Short decimals that agree to 26 digits, with nothing lost on the way, are equal.
        let is_zero = finest > LOST && sum.is_within(blur * FINER.into());
        let (value, blur) = if is_zero { (0.0.into(), 0.0.into()) } else { (sum, blur) };
        Ok(Self::Real(Real {
            value,
            blur,
            is_atom: a.is_atom && b.is_atom,
            finest: if is_zero { f64::INFINITY } else { finest },
        }))
    }

    fn times(self, other: Self) -> Found {
        let (Self::Real(a), Self::Real(b)) = (self, other) else {
            let (a, b) = (self.sign()?, other.sign()?);
            return if a.is_eq() || b.is_eq() {
                Err(Stop::Undefined)
            } else {
                Ok(Self::Infinite(a == b))
            };
        };
        let value = a.value * b.value;
        let blur = a.blur * (b.value.abs() + b.blur * FINER.into())
            + b.blur * a.value.abs()
            + value.abs() * f64::EPSILON.into();
        let may_tie = |x: Real| x.is_atom && x.value.is_within(x.blur * TIE.into());
        let is_atom = a.is_atom && b.is_atom || may_tie(a) || may_tie(b);
        Ok(Self::Real(Real { value, blur, is_atom, finest: a.finest.min(b.finest) }))
    }

    fn compare(self, other: Self) -> Found<Ordering> {
        match (self, other) {
            (Self::Infinite(a), Self::Infinite(b)) => Ok(a.cmp(&b)),
            _ => self.plus(other.negated())?.sign(),
        }
    }

    /// A smooth function, given its value and its slope, for an argument of at most `most`.
    fn smooth(self, most: f64, f: impl Fn(Wide) -> (Wide, Wide)) -> Found {
        let Self::Real(x) = self else { return Err(Stop::Doubtful) };
        if most.is_finite() && !(x.value.is_within(most.into()) && x.blur.is_within(most.into())) {
            return Err(Stop::Doubtful);
        }
        let (value, slope) = f(x.value);
        let blur = slope.abs() * x.blur + value.abs() * f64::EPSILON.into();
        Ok(Self::Real(Real { value, blur, ..x }))
    }

    /// Marks an argument whose higher powers are lost in a function's series.
    fn in_series(self) -> Self {
        let Self::Real(x) = self else { return self };
        let is_extreme =
            x.value.is_within(EXTREME.into()) || !x.value.is_within(EXTREME.recip().into());
        Self::Real(Real {
            finest: if is_extreme && !x.value.is_zero() { 0.0 } else { x.finest },
            ..x
        })
    }

    fn reciprocal(self) -> Found {
        match (self, self.sign()?) {
            (Self::Infinite(_), _) => Ok(Self::new(0.0.into(), true)),
            (_, Ordering::Equal) => Ok(Self::Infinite(true)),
            _ => self.smooth(f64::INFINITY, |x| (Wide::from(1.0) / x, Wide::from(1.0) / (x * x))),
        }
    }

    fn power(self, exponent: Self) -> Found {
        let Self::Real(Real { value: exponent, .. }) = exponent else { return Err(Stop::Doubtful) };
        if exponent.double().fract() == 0.0 {
            return (1..exponent.double() as u32).try_fold(self, |product, _| product.times(self));
        }
        match self.sign()? {
            Ordering::Less if matches!(self, Self::Real(_)) => Err(Stop::Undefined),
            Ordering::Equal => Ok(self),
            _ => self.smooth(f64::INFINITY, |x| {
                let value = (x.ln() * exponent).exp();
                (value, value / x * (exponent + x.ln().abs()))
            }),
        }
    }

    fn floor(self) -> Found {
        let Self::Real(x) = self else { return Ok(self) };
        x.value.is_within(1e15.into()).then_some(()).ok_or(Stop::Doubtful)?;
        let nearest = (x.value + 0.5.into()).floor();
        let is_below = self.compare(Self::new(nearest, true))?.is_lt();
        Ok(Self::new(if is_below { nearest - 1.0.into() } else { nearest }, true))
    }

    fn call(self, name: &str) -> Found {
        let one = Wide::from(1.0);
        match name {
            "abs" => Ok(match self {
                Self::Real(x) => Self::Real(Real { value: x.value.abs(), ..x }),
                Self::Infinite(_) => Self::Infinite(true),
            }),
            "floor" => self.floor(),
            "ceil" => self.negated().floor().map(Self::negated),
            "sqrt" => self.power(Self::new(0.5.into(), true)),
            "exp" => self.in_series().smooth(1e6, |x| (x.exp(), x.exp())),
            "ln" => match self.sign()? {
                Ordering::Less => Err(Stop::Undefined),
                Ordering::Equal => Ok(Self::Infinite(false)),
                // The series leaves a trace of ln(1).
                Ordering::Greater => self.smooth(f64::INFINITY, |x| {
                    (if (x - one).is_zero() { x - one } else { x.ln() }, one / x)
                }),
            },
            "sin" => self.in_series().smooth(1e6, |x| (x.sin_cos().0, one)),
            "cos" => self.in_series().smooth(1e6, |x| (x.sin_cos().1, one)),
            "tan" => self.call("sin")?.times(self.call("cos")?.reciprocal()?),
            "atan" => self.in_series().smooth(f64::INFINITY, |x| (x.atan(), one / (one + x * x))),
            // Half the angle has a tangent that is finite at ±1.
            "asin" => {
                let root = Self::new(one, true).plus(self.times(self)?.negated())?.call("sqrt")?;
                let half =
                    self.times(root.plus(Self::new(one, true))?.reciprocal()?)?.call("atan")?;
                half.plus(half)
            }
            "acos" => Self::new(Wide::pi() * 0.5.into(), true).plus(self.call("asin")?.negated()),
            _ => unreachable!("{name} is not generated"),
        }
    }
}

impl Tree {
    fn value(&self, point: &[Value]) -> Found {
        match self {
            Self::Number(_, value) => Ok(Value::new(*value, true)),
            Self::Variable(index) => Ok(point[*index]),
            Self::Binary(a, op, b) => {
                let (a, b) = (a.value(point)?, b.value(point)?);
                match op {
                    '+' => a.plus(b),
                    '-' => a.plus(b.negated()),
                    '*' => a.times(b),
                    '/' => a.times(b.reciprocal()?),
                    _ => a.power(b),
                }
            }
            Self::Call(name @ ("min" | "max"), args) => {
                let (a, b) = (args[0].value(point)?, args[1].value(point)?);
                Ok(if a.compare(b)?.is_lt() == (*name == "min") { a } else { b })
            }
            Self::Call(name, args) => args[0].value(point)?.call(name),
            Self::If(parts, strict) => {
                let order = parts[0].value(point)?.compare(parts[1].value(point)?)?;
                parts[if order.is_lt() || order.is_eq() && !strict { 2 } else { 3 }].value(point)
            }
        }
    }

    /// Whether this margin fails at a point, or `None` if that cannot be resolved.
    pub(super) fn fails(&self, point: &[Value]) -> Option<bool> {
        match self.value(point).and_then(Value::sign) {
            Ok(sign) => Some(sign.is_le()),
            Err(stop) => (stop == Stop::Undefined).then_some(true),
        }
    }
}
