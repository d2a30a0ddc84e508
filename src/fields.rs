//! Serialises results as maps of named fields, one at a time, so that none is copied first.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// A result's fields, which a larger result can take in among its own.
pub(crate) trait Fields {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error>;
}

/// Writes `"name" => value` pairs to a map.
macro_rules! entries {
    ($map:expr; $($name:literal => $value:expr),+ $(,)?) => {{
        $($map.serialize_entry($name, &$value)?;)+
        Ok(())
    }};
}
pub(crate) use entries;

/// Implements `Serialize` by [`Fields`], adding a field `warnings` from the method named in brackets.
macro_rules! serialize_by_fields {
    ($($(#[$doc:meta])* $result:ty $([$warnings:ident])?;)+) => {$(
        $(#[$doc])*
        impl serde::Serialize for $result {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                let mut map = serializer.serialize_map(None)?;
                $crate::fields::Fields::fields(self, &mut map)?;
                $(map.serialize_entry("warnings", &self.$warnings())?;)?
                map.end()
            }
        }
    )+};
}
pub(crate) use serialize_by_fields;

/// The items of an iterator, as a list.
pub(crate) struct List<I>(pub(crate) I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// The pairs of an iterator, as a map.
pub(crate) struct Named<I>(pub(crate) I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Named<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

#[derive(Serialize)]
pub(crate) struct Ends {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}
