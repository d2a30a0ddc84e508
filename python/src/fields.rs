//! A result's JSON with only some of its fields, so that a long one is written only when it is asked for.

use serde::ser::{Error as _, Impossible, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::Error;

pub(crate) fn json_of(
    result: &impl Serialize,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<String, Error> {
    result.serialize(Picker { is_wanted, key: None, written: Vec::new() })
}

struct Picker<'a> {
    is_wanted: &'a dyn Fn(&str) -> bool,
    /// The last key as JSON, if it is wanted.
    key: Option<String>,
    written: Vec<String>,
}

impl SerializeMap for Picker<'_> {
    type Ok = String;
    type Error = Error;

    fn serialize_key<T: ?Sized + Serialize>(&mut self, key: &T) -> Result<(), Error> {
        self.key =
            Some(serde_json::to_string(key)?).filter(|key| (self.is_wanted)(key.trim_matches('"')));
        Ok(())
    }

    fn serialize_value<T: ?Sized + Serialize>(&mut self, value: &T) -> Result<(), Error> {
        if let Some(key) = self.key.take() {
            self.written.push(key + ":" + &serde_json::to_string(value)?);
        }
        Ok(())
    }

    fn end(self) -> Result<String, Error> {
        Ok(format!("{{{}}}", self.written.join(",")))
    }
}

/// The methods for all that is not a map.
macro_rules! refuse {
    ($($method:ident $(<$value:ident>)? ($($argument:ty),*) -> $made:ty;)*) => {$(
        fn $method $(<$value: ?Sized + Serialize>)? (self, $(_: $argument),*) -> Result<$made, Error> {
            Err(Error::custom("a result is a map of fields"))
        }
    )*};
}

type Never = Impossible<String, Error>;

impl Serializer for Picker<'_> {
    type Ok = String;
    type Error = Error;
    type SerializeMap = Self;
    type SerializeSeq = Never;
    type SerializeTuple = Never;
    type SerializeTupleStruct = Never;
    type SerializeTupleVariant = Never;
    type SerializeStruct = Never;
    type SerializeStructVariant = Never;

    fn serialize_map(self, _: Option<usize>) -> Result<Self, Error> {
        Ok(self)
    }

    refuse! {
        serialize_bool(bool) -> String;
        serialize_i8(i8) -> String;
        serialize_i16(i16) -> String;
        serialize_i32(i32) -> String;
        serialize_i64(i64) -> String;
        serialize_u8(u8) -> String;
        serialize_u16(u16) -> String;
        serialize_u32(u32) -> String;
        serialize_u64(u64) -> String;
        serialize_f32(f32) -> String;
        serialize_f64(f64) -> String;
        serialize_char(char) -> String;
        serialize_str(&str) -> String;
        serialize_bytes(&[u8]) -> String;
        serialize_none() -> String;
        serialize_some<T>(&T) -> String;
        serialize_unit() -> String;
        serialize_unit_struct(&'static str) -> String;
        serialize_unit_variant(&'static str, u32, &'static str) -> String;
        serialize_newtype_struct<T>(&'static str, &T) -> String;
        serialize_newtype_variant<T>(&'static str, u32, &'static str, &T) -> String;
        serialize_seq(Option<usize>) -> Never;
        serialize_tuple(usize) -> Never;
        serialize_tuple_struct(&'static str, usize) -> Never;
        serialize_tuple_variant(&'static str, u32, &'static str, usize) -> Never;
        serialize_struct(&'static str, usize) -> Never;
        serialize_struct_variant(&'static str, u32, &'static str, usize) -> Never;
    }
}
