//! The values of `params`.

use indexmap::IndexMap;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Param {
    Bool(bool),
    Whole(i64),
    Real(f64),
    Text(String),
    List(Vec<Param>),
    Named(IndexMap<String, Param>),
}

impl Default for Param {
    fn default() -> Self {
        Self::Named(IndexMap::new())
    }
}

impl<'de> Deserialize<'de> for Param {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ParamVisitor)
    }
}

impl Param {
    /// RON reads both `()` and a bare word as its unit value. Only the whole of `params` may be
    /// that.
    pub fn holds_bare_word(&self) -> bool {
        let bare = |inner: &Self| *inner == Self::default() || inner.holds_bare_word();
        match self {
            Self::List(all) => all.iter().any(bare),
            Self::Named(all) => all.values().any(bare),
            _ => false,
        }
    }
}

/// `ron::Value` would narrow numbers to f32 and lose the names in `(a: 1)`.
struct ParamVisitor;

impl<'de> Visitor<'de> for ParamVisitor {
    type Value = Param;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a number, a boolean, a string in double quotes or a list")
    }

    fn visit_bool<E>(self, value: bool) -> Result<Param, E> {
        Ok(Param::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Param, E> {
        Ok(Param::Whole(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Param, E> {
        Ok(i64::try_from(value).map_or(Param::Real(value as f64), Param::Whole))
    }

    fn visit_f32<E: Error>(self, value: f32) -> Result<Param, E> {
        self.visit_f64(value.into())
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Param, E> {
        if value.is_finite() {
            Ok(Param::Real(value))
        } else {
            Err(E::custom(format!(
                "a parameter must be finite, not {value}"
            )))
        }
    }

    fn visit_str<E>(self, value: &str) -> Result<Param, E> {
        Ok(Param::Text(value.to_owned()))
    }

    fn visit_unit<E>(self) -> Result<Param, E> {
        Ok(Param::default())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Param, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Param::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Param, A::Error> {
        let mut all = IndexMap::new();
        while let Some(key) = entries.next_key()? {
            let Param::Text(name) = key else {
                return Err(A::Error::custom(
                    "write parameters as `(a: 1, b: 2)` or `{\"a\": 1, \"b\": 2}`",
                ));
            };
            if all.insert(name.clone(), entries.next_value()?).is_some() {
                return Err(A::Error::custom(format!(
                    "the parameter `{name}` is given twice; keep one"
                )));
            }
        }
        Ok(Param::Named(all))
    }
}
