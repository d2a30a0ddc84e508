//! A number, a UGF or a distribution.

use std::borrow::Cow;

use crate::error::finite;
use crate::{Distribution, Result, Ugf};

/// A number, a [`Ugf`] or a [`Distribution`], owned or borrowed. Each converts into it.
#[derive(Clone, Debug)]
pub struct Quantity<'a>(Result<Kind<'a>, f64>);

#[derive(Clone, Debug)]
pub(crate) enum Kind<'a> {
    Discrete(Cow<'a, Ugf>),
    Continuous(Distribution),
}

impl<'a> Quantity<'a> {
    /// A number is checked only here, where it has a name.
    pub(crate) fn checked(self, name: &str) -> Result<Kind<'a>> {
        self.0.or_else(|number| Ok(Kind::Discrete(Cow::Owned(Ugf::certain(finite(name, number)?)))))
    }
}

impl Kind<'_> {
    pub(crate) fn mean(&self) -> Option<f64> {
        match self {
            Self::Discrete(ugf) => Some(ugf.mean()),
            Self::Continuous(distribution) => distribution.mean(),
        }
    }
}

impl From<f64> for Quantity<'_> {
    fn from(number: f64) -> Self {
        Self(Err(number))
    }
}

impl From<Ugf> for Quantity<'_> {
    fn from(ugf: Ugf) -> Self {
        Self(Ok(Kind::Discrete(Cow::Owned(ugf))))
    }
}

impl<'a> From<&'a Ugf> for Quantity<'a> {
    fn from(ugf: &'a Ugf) -> Self {
        Self(Ok(Kind::Discrete(Cow::Borrowed(ugf))))
    }
}

impl From<Distribution> for Quantity<'_> {
    fn from(distribution: Distribution) -> Self {
        Self(Ok(Kind::Continuous(distribution)))
    }
}

impl From<&Distribution> for Quantity<'_> {
    fn from(distribution: &Distribution) -> Self {
        distribution.clone().into()
    }
}
