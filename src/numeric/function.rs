//! Functions of one argument: their names, values and slopes.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

use ordered_float::OrderedFloat;

use super::normal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Reciprocal,
    /// A constant exponent, finite and not 0.
    Power(OrderedFloat<f64>),
    Sqrt,
    Abs,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Floor,
    Ceil,
    Erf,
    Erfc,
    NormalCdf,
    NormalQuantile,
    Gamma,
    /// 1 wherever the argument is defined. As a margin, it fails exactly where the argument is undefined.
    Defined,
}

impl Function {
    pub(crate) const NAMED: [(&str, Self); 21] = [
        ("sqrt", Self::Sqrt),
        ("abs", Self::Abs),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("erf", Self::Erf),
        ("erfc", Self::Erfc),
        ("normal_cdf", Self::NormalCdf),
        ("normal_quantile", Self::NormalQuantile),
        ("gamma_function", Self::Gamma),
    ];

    /// The value, within 4 ulps unless it [is special](Self::is_special). Zero has no sign, so `1 / -0` is +∞.
    #[inline]
    pub(crate) fn value(self, x: f64) -> f64 {
        match self {
            Self::Reciprocal => 1.0 / (x + 0.0),
            Self::Power(exponent) => power(x, exponent.0),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Erf => libm::erf(x),
            Self::Erfc => libm::erfc(x),
            Self::NormalCdf => normal::cdf(x),
            Self::NormalQuantile if (0.0..=1.0).contains(&x) => normal::quantile(x),
            Self::NormalQuantile => f64::NAN,
            Self::Gamma => libm::tgamma(x + 0.0),
            Self::Defined if x.is_nan() => x,
            Self::Defined => 1.0,
        }
    }

    /// Whether its value and its slope have fewer digits than those of an elementary function.
    pub(crate) fn is_special(self) -> bool {
        matches!(
            self,
            Self::Erf | Self::Erfc | Self::NormalCdf | Self::NormalQuantile | Self::Gamma
        )
    }

    /// Whether it is infinite at some finite argument other than 0.
    pub(crate) fn has_other_poles(self) -> bool {
        matches!(self, Self::Tan | Self::NormalQuantile | Self::Gamma)
    }

    pub(crate) fn has_pole_at_zero(self) -> bool {
        matches!(self, Self::Reciprocal | Self::Ln | Self::Log10)
            || matches!(self, Self::Power(p) if p.0 < 0.0)
    }

    /// The power that it is, if it is one.
    pub(crate) fn exponent(self) -> Option<f64> {
        match self {
            Self::Reciprocal => Some(-1.0),
            Self::Sqrt => Some(0.5),
            Self::Power(exponent) => Some(exponent.0),
            _ => None,
        }
    }

    pub(crate) fn is_polynomial(self) -> bool {
        matches!(self, Self::Power(p) if p.0 > 0.0 && p.fract() == 0.0)
    }

    /// Whether it is analytic on the whole line: without a pole, a kink, a step or an edge to its domain.
    pub(crate) fn is_analytic(self) -> bool {
        self.is_polynomial()
            || matches!(
                self,
                Self::Exp
                    | Self::Sin
                    | Self::Cos
                    | Self::Atan
                    | Self::Sinh
                    | Self::Cosh
                    | Self::Tanh
                    | Self::Erf
                    | Self::Erfc
                    | Self::NormalCdf
            )
    }

    pub(crate) fn is_periodic(self) -> bool {
        matches!(self, Self::Sin | Self::Cos | Self::Tan)
    }

    pub(crate) fn slope(self, x: f64) -> f64 {
        match self {
            Self::Reciprocal => -1.0 / (x * x),
            Self::Power(exponent) => exponent.0 * power(x, exponent.0 - 1.0),
            Self::Sqrt => 0.5 / x.sqrt(),
            Self::Abs => x.signum(),
            Self::Exp => x.exp(),
            Self::Ln => 1.0 / x,
            Self::Log10 => 1.0 / (x * LN_10),
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
            Self::Tan => x.cos().powi(-2),
            Self::Asin => 1.0 / ((1.0 - x) * (1.0 + x)).sqrt(),
            Self::Acos => -Self::Asin.slope(x),
            Self::Atan => 1.0 / (1.0 + x * x),
            Self::Sinh => x.cosh(),
            Self::Cosh => x.sinh(),
            Self::Tanh => x.cosh().powi(-2),
            Self::Floor | Self::Ceil | Self::Defined => 0.0,
            Self::Erf => FRAC_2_SQRT_PI * (-x * x).exp(),
            Self::Erfc => -Self::Erf.slope(x),
            Self::NormalCdf => normal::pdf(x),
            Self::NormalQuantile => normal::pdf(self.value(x)).recip(),
            Self::Gamma => self.value(x) * statrs::function::gamma::digamma(x),
        }
    }
}

/// `base^exponent`. Unlike `powf`, it never turns NaN into a number.
#[inline]
pub(crate) fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        2.0 => base * base,
        3.0 => base * base * base,
        4.0 => (base * base) * (base * base),
        _ if base.is_nan() || exponent.is_nan() => f64::NAN,
        _ => (base + 0.0).powf(exponent),
    }
}
