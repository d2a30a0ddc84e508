//! Distributions by the names of their family and parameters.

use super::{Distribution, gamma, gumbel, lognormal, uniform, weibull};
use crate::error::{finite, positive};
use crate::{Error, Result, text};

type Build = fn(&[f64]) -> Result<Distribution>;

/// One way to give a family's parameters: the names, the defaults of the last few, and the constructor.
struct Form(&'static str, &'static [&'static str], &'static [f64], Build);

const MOMENTS: &[&str] = &["mean", "sd"];

const FORMS: &[Form] = &[
    Form("normal", MOMENTS, &[], |p| Distribution::normal(p[0], p[1])),
    Form("lognormal", MOMENTS, &[], |p| lognormal::from_moments(p[0], p[1])),
    Form("lognormal", &["log_mean", "log_sd"], &[], |p| Distribution::lognormal(p[0], p[1])),
    Form("weibull", &["shape", "scale", "location"], &[0.0], |p| {
        weibull::shifted(p[0], p[1], p[2])
    }),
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
    Form("triangular", &["min", "mode", "max"], &[], |p| {
        Distribution::triangular(p[0], p[1], p[2])
    }),
    Form("rayleigh", &["scale"], &[], |p| Distribution::rayleigh(p[0])),
    Form("student_t", &["dof", "location", "scale"], &[0.0, 1.0], |p| {
        Distribution::student_t(p[0], p[1], p[2])
    }),
];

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

impl Distribution {
    /// A distribution by any of the parameter forms of a model file.
    ///
    /// `cv` may replace `sd`, and `lower` and `upper` truncate. The other parameters describe the
    /// distribution before truncation.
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
        let forms = forms(family)?;
        let value = |name: &str| {
            parameters.iter().find(|parameter| parameter.0 == name).map(|parameter| parameter.1)
        };
        let mut known: Vec<&str> = forms.iter().flat_map(|form| form.1).copied().collect();
        known.extend(known.contains(&"sd").then_some("cv").into_iter().chain(["lower", "upper"]));
        let mut given = Vec::new();
        for (i, &(name, number)) in parameters.iter().enumerate() {
            if !known.contains(&name) {
                let (name, usage) = (text::shorten(name), usage(&forms));
                return Err(Error::syntax(format!(
                    "{family} has no parameter `{name}`: write {usage}"
                )));
            }
            if parameters[..i].iter().any(|earlier| earlier.0 == name) {
                return Err(Error::syntax(format!("`{name}` is given twice")));
            }
            match name {
                "lower" | "upper" => {}
                "cv" if value("sd").is_some() => {
                    return Err(Error::syntax("give `sd` or `cv`, not both"));
                }
                "cv" => given
                    .push(("sd", positive("cv", number)? * value("mean").map_or(1.0, f64::abs))),
                "sd" => given.push((name, positive(name, number)?)),
                _ => given.push((name, finite(name, number)?)),
            }
        }
        let whole =
            forms.iter().find_map(|form| form.arrange(&given).map(|values| form.3(&values)));
        let whole = whole.ok_or_else(|| {
            Error::syntax(format!("these parameters do not define it: write {}", usage(&forms)))
        })??;
        whole.truncate(
            value("lower").unwrap_or(f64::NEG_INFINITY),
            value("upper").unwrap_or(f64::INFINITY),
        )
    }

    /// A distribution by its mean and standard deviation: `normal`, `lognormal`, `weibull`, `gamma`,
    /// `gumbel_max`, `gumbel_min` or `uniform`.
    ///
    /// # Errors
    /// For another family, or a mean or `sd` that the family cannot have.
    pub fn from_moments(family: &str, mean: f64, sd: f64) -> Result<Self> {
        Self::from_parameters(family, &[("mean", mean), ("sd", sd)])
    }
}
