//! Distributions by the names of their family and parameters.

use super::{
    Counts, Distribution, Repeats, beta, gamma, gumbel, lognormal, power_tail, uniform, weibull,
};
use crate::error::{finite, positive, require};
use crate::{Error, Result, text};

type Build = fn(&[f64]) -> Result<Distribution>;

/// One way to give a family's parameters: the names, the defaults of the last few, and the constructor.
struct Form(&'static str, &'static [&'static str], &'static [f64], Build);

const MOMENTS: &[&str] = &["mean", "sd"];

const FORMS: &[Form] = &[
    Form("normal", MOMENTS, &[], |p| Distribution::normal(p[0], p[1])),
    Form("lognormal", MOMENTS, &[], |p| lognormal::from_moments(p[0], p[1])),
    Form("lognormal", &["log_mean", "log_sd"], &[], |p| Distribution::lognormal(p[0], p[1])),
    Form("lognormal", &["median", "log_sd"], &[], |p| {
        Distribution::lognormal(positive("median", p[0])?.ln(), p[1])
    }),
    Form("lognormal", &["median", "error_factor"], &[], |p| {
        Distribution::lognormal(
            positive("median", p[0])?.ln(),
            lognormal::log_sd_of_error_factor(p[1])?,
        )
    }),
    Form("lognormal", &["mean", "error_factor"], &[], |p| {
        let log_sd = lognormal::log_sd_of_error_factor(p[1])?;
        Distribution::lognormal(positive("mean", p[0])?.ln() - log_sd * log_sd / 2.0, log_sd)
    }),
    Form("weibull", &["shape", "scale"], &[], |p| Distribution::weibull(p[0], p[1])),
    Form("weibull", MOMENTS, &[], |p| weibull::from_moments(p[0], p[1])),
    Form("gamma", &["shape", "rate"], &[], |p| Distribution::gamma(p[0], p[1])),
    Form("gamma", &["shape", "scale"], &[], |p| {
        Distribution::gamma(p[0], positive("scale", p[1])?.recip())
    }),
    Form("gamma", MOMENTS, &[], |p| gamma::from_moments(p[0], p[1])),
    Form("exponential", &["mean"], &[], |p| {
        Distribution::exponential(positive("mean", p[0])?.recip())
    }),
    Form("exponential", &["rate"], &[], |p| Distribution::exponential(p[0])),
    Form("gumbel_max", &["location", "scale"], &[], |p| Distribution::gumbel_max(p[0], p[1])),
    Form("gumbel_max", MOMENTS, &[], |p| gumbel::from_moments(true, p[0], p[1])),
    Form("gumbel_min", &["location", "scale"], &[], |p| Distribution::gumbel_min(p[0], p[1])),
    Form("gumbel_min", MOMENTS, &[], |p| gumbel::from_moments(false, p[0], p[1])),
    Form("uniform", &["min", "max"], &[], |p| Distribution::uniform(p[0], p[1])),
    Form("uniform", MOMENTS, &[], |p| uniform::from_moments(p[0], p[1])),
    Form("beta", &["alpha", "beta", "min", "max"], &[0.0, 1.0], |p| {
        Distribution::beta(p[0], p[1], p[2], p[3])
    }),
    Form("beta", &["mean", "sd", "min", "max"], &[0.0, 1.0], |p| {
        beta::from_moments(p[0], p[1], p[2], p[3])
    }),
    Form("triangular", &["min", "mode", "max"], &[], |p| {
        Distribution::triangular(p[0], p[1], p[2])
    }),
    Form("rayleigh", &["scale"], &[], |p| Distribution::rayleigh(p[0])),
    Form("student_t", &["dof", "location", "scale"], &[0.0, 1.0], |p| {
        Distribution::student_t(p[0], p[1], p[2])
    }),
    Form("gev", &["location", "scale", "shape"], &[], |p| Distribution::gev(p[0], p[1], p[2])),
    Form("generalized_pareto", &["location", "scale", "shape"], &[], |p| {
        Distribution::generalized_pareto(p[0], p[1], p[2])
    }),
    Form("frechet", &["shape", "scale"], &[], |p| Distribution::frechet(p[0], p[1])),
    Form("frechet", MOMENTS, &[], |p| power_tail::frechet_from_moments(p[0], p[1])),
    Form("loguniform", &["min", "max"], &[], |p| Distribution::loguniform(p[0], p[1])),
    Form("logistic", &["location", "scale"], &[], |p| Distribution::logistic(p[0], p[1])),
    Form("loglogistic", &["shape", "scale"], &[], |p| Distribution::loglogistic(p[0], p[1])),
    Form("poisson", &["mean"], &[], |_| Err(is_discrete("poisson"))),
    Form("binomial", &["trials", "probability"], &[], |_| Err(is_discrete("binomial"))),
];

/// The families that start at 0, and take a `location` to start elsewhere.
const SHIFTED: [&str; 7] =
    ["lognormal", "weibull", "gamma", "exponential", "rayleigh", "frechet", "loglogistic"];

pub(crate) fn is_family(name: &str) -> bool {
    FORMS.iter().any(|form| form.0 == name)
}

fn is_discrete(family: &str) -> Error {
    Error::not_applicable(format!(
        "{family} is discrete, so it can be a model's variable but not a continuous distribution"
    ))
}

impl Form {
    fn required(&self) -> &'static [&'static str] {
        &self.1[..self.1.len() - self.2.len()]
    }

    /// The parameters in order, if `given` is this form.
    fn arrange(&self, given: &[(&str, f64)]) -> Option<Vec<f64>> {
        let value = |(i, name): (usize, &&str)| {
            let default = || Some(self.2[i.checked_sub(self.required().len())?]);
            given
                .iter()
                .find(|parameter| parameter.0 == *name)
                .map(|parameter| parameter.1)
                .or_else(default)
        };
        given.iter().all(|parameter| self.1.contains(&parameter.0)).then_some(())?;
        self.1.iter().enumerate().map(value).collect()
    }
}

fn forms(family: &str) -> Result<Vec<&'static Form>> {
    let forms: Vec<_> = FORMS.iter().filter(|form| form.0 == family).collect();
    if family.eq_ignore_ascii_case("gumbel") {
        Err(Error::syntax(
            "`gumbel` is two families: write gumbel_max (of maxima) or gumbel_min (of minima)",
        ))
    } else if forms.is_empty() {
        let mut families: Vec<_> = FORMS.iter().map(|form| form.0).collect();
        families.dedup();
        Err(Error::syntax(text::unknown("distribution", family, families)))
    } else {
        Ok(forms)
    }
}

fn usage(forms: &[&Form]) -> String {
    let call = |form: &&Form| format!("{}({} = …)", form.0, form.required().join(" = …, "));
    forms.iter().map(call).collect::<Vec<_>>().join(" or ")
}

/// The name of the parameter at `position`, for the two families whose order every tool agrees on.
pub(crate) fn positional(family: &str, position: usize) -> Result<&'static str> {
    let forms = forms(family)?;
    let name = forms[0].1.get(position).filter(|_| matches!(family, "normal" | "uniform"));
    name.copied().ok_or_else(|| {
        Error::syntax(format!("this parameter needs a name: write {}", usage(&forms)))
    })
}

/// What a family's name and parameters stand for.
pub(crate) enum Named {
    Continuous(Distribution),
    Discrete(Counts),
}

fn value_of(parameters: &[(&str, f64)], name: &str) -> Option<f64> {
    parameters.iter().find(|parameter| parameter.0 == name).map(|parameter| parameter.1)
}

/// Checks the names, and returns the parameters of the family itself: before any shift, and with `sd` for `cv`.
fn own_parameters<'a>(
    forms: &[&Form],
    parameters: &[(&'a str, f64)],
    shift: Option<f64>,
) -> Result<Vec<(&'a str, f64)>> {
    let (family, mut own) = (forms[0].0, Vec::new());
    let is_own = |name: &str| forms.iter().any(|form| form.1.contains(&name));
    for (i, &(name, number)) in parameters.iter().enumerate() {
        if parameters[..i].iter().any(|earlier| earlier.0 == name) {
            return Err(Error::syntax(format!("`{name}` is given twice")));
        }
        match (name, shift) {
            ("lower" | "upper", _) | ("location", Some(_)) => {}
            _ if Repeats::KEYS.contains(&name) => {}
            ("cv", _) if is_own("sd") => {
                if value_of(parameters, "sd").is_some() {
                    return Err(Error::syntax("give `sd` or `cv`, not both"));
                }
                own.push((
                    "sd",
                    positive("cv", number)? * value_of(parameters, "mean").map_or(1.0, f64::abs),
                ));
            }
            _ if !is_own(name) => {
                let (name, usage) = (text::shorten(name), usage(forms));
                return Err(Error::syntax(format!(
                    "{family} has no parameter `{name}`: write {usage}"
                )));
            }
            ("sd", _) => own.push((name, positive(name, number)?)),
            ("mean" | "median", Some(location)) => {
                let above = format!("above location ({})", text::exact(location));
                own.push((
                    name,
                    require(finite(name, number)? > location, name, number, &above)? - location,
                ));
            }
            _ => own.push((name, finite(name, number)?)),
        }
    }
    Ok(own)
}

/// The form that a family's own parameters are in, and their values in its order.
fn matching(forms: &[&'static Form], own: &[(&str, f64)]) -> Result<(&'static Form, Vec<f64>)> {
    forms.iter().find_map(|&form| Some((form, form.arrange(own)?))).ok_or_else(|| {
        Error::syntax(format!("these parameters do not define it: write {}", usage(forms)))
    })
}

impl Named {
    /// Fails as [`Self::new`] would, whatever the parameters' values.
    pub(crate) fn check_names(family: &str, names: &[&str]) -> Result<()> {
        let forms = forms(family)?;
        // These pass every check of a single value.
        let valid: Vec<_> =
            names.iter().map(|&name| (name, f64::from(name != "location"))).collect();
        let shift = value_of(&valid, "location").filter(|_| SHIFTED.contains(&family));
        matching(&forms, &own_parameters(&forms, &valid, shift)?)?;
        Repeats::among(&valid).map(drop)
    }

    /// The family is shifted, then truncated, and then repeated.
    pub(crate) fn new(family: &str, parameters: &[(&str, f64)]) -> Result<Self> {
        let forms = forms(family)?;
        let shift = value_of(parameters, "location").filter(|_| SHIFTED.contains(&family));
        let shift = shift.map(|location| finite("location", location)).transpose()?;
        let own = own_parameters(&forms, parameters, shift)?;
        let (form, values) = matching(&forms, &own)?;
        let repeats = Repeats::among(parameters)?;
        let kept = (
            value_of(parameters, "lower").unwrap_or(f64::NEG_INFINITY),
            value_of(parameters, "upper").unwrap_or(f64::INFINITY),
        );
        let counts = match family {
            "poisson" => Counts::poisson(values[0], kept)?,
            "binomial" => Counts::binomial(values[0], values[1], kept)?,
            _ => {
                let one =
                    shifted(form.3(&values)?, shift.unwrap_or(0.0))?.truncate(kept.0, kept.1)?;
                return repeats
                    .iter()
                    .try_fold(one, |one, &repeats| one.repeated(repeats))
                    .map(Self::Continuous);
            }
        };
        repeats.into_iter().try_fold(counts, Counts::repeated).map(Self::Discrete)
    }

    pub(crate) fn continuous(self, family: &str) -> Result<Distribution> {
        match self {
            Self::Continuous(distribution) => Ok(distribution),
            Self::Discrete(_) => Err(is_discrete(family)),
        }
    }
}

/// The Weibull family has a location of its own, which fits estimate too.
fn shifted(distribution: Distribution, location: f64) -> Result<Distribution> {
    match distribution.as_pair("weibull") {
        Some((shape, scale)) => weibull::shifted(shape, scale, location),
        None => distribution.shifted(location),
    }
}

impl Distribution {
    /// A distribution by any of the parameter forms of a model file.
    ///
    /// `cv` may replace `sd`, and `lower` and `upper` truncate. The other parameters describe the
    /// distribution before truncation. `largest_of` or `smallest_of` then repeats it.
    ///
    /// # Errors
    /// If the family or the set of names is unknown, or a value is out of range.
    ///
    /// ```
    /// let x = ugf::Distribution::from_parameters("gamma", &[("shape", 8.0), ("scale", 0.5)])?;
    /// assert_eq!(x.to_string(), "gamma(shape = 8, rate = 2)");
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn from_parameters(family: &str, parameters: &[(&str, f64)]) -> Result<Self> {
        Named::new(family, parameters)?.continuous(family)
    }

    /// A distribution by its mean and standard deviation: `normal`, `lognormal`, `weibull`, `gamma`,
    /// `gumbel_max`, `gumbel_min`, `uniform`, `frechet`, or `beta` on 0 to 1.
    ///
    /// # Errors
    /// For another family, or a mean or `sd` that the family cannot have.
    pub fn from_moments(family: &str, mean: f64, sd: f64) -> Result<Self> {
        Self::from_parameters(family, &[("mean", mean), ("sd", sd)])
    }
}
