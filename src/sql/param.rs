//! The values that a condition binds.

/// A value to bind. UUIDs, decimals and times travel as text, which the condition casts.
///
/// Conditions for the present dialects have only these kinds. Treat any other as an error.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Param {
    /// `boolean`, or 0 or 1 where there is none.
    Boolean(bool),
    /// `bigint` or `INTEGER`.
    Integer(i64),
    /// `float8` or `REAL`.
    Float(f64),
    /// `text`.
    Text(String),
    /// `BLOB`, only for SQLite.
    Blob(Vec<u8>),
}

impl Param {
    pub(super) fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

macro_rules! params_from {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Param {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

params_from!(bool => Boolean, i64 => Integer, f64 => Float, &str => Text, String => Text);
