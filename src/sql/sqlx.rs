//! A condition in an sqlx query.

use sqlx::{Database, Encode, QueryBuilder, Type};

use super::snippet::Part;
use super::{Condition, Param};
use crate::error::{Error, Result};

/// An sqlx database that can bind every [`Param`], as `Postgres`, `MySql` and `Sqlite` can. Code that is
/// generic over the database names this bound; it is not for implementing.
pub trait SqlxDatabase: Database {
    #[doc(hidden)]
    fn push_param(query: &mut QueryBuilder<Self>, param: &Param);
}

impl<Db: Database> SqlxDatabase for Db
where
    bool: for<'q> Encode<'q, Db> + Type<Db>,
    i64: for<'q> Encode<'q, Db> + Type<Db>,
    f64: for<'q> Encode<'q, Db> + Type<Db>,
    String: for<'q> Encode<'q, Db> + Type<Db>,
    Vec<u8>: for<'q> Encode<'q, Db> + Type<Db>,
{
    fn push_param(query: &mut QueryBuilder<Self>, param: &Param) {
        match param.clone() {
            Param::Boolean(value) => query.push_bind(value),
            Param::Integer(value) => query.push_bind(value),
            Param::Float(value) => query.push_bind(value),
            Param::Text(value) => query.push_bind(value),
            Param::Blob(value) => query.push_bind(value),
        };
    }
}

impl Condition {
    /// Appends it to a query, and binds its parameters.
    ///
    /// # Errors
    ///
    /// The query is for another database.
    pub fn push_to<Db: SqlxDatabase>(&self, query: &mut QueryBuilder<Db>) -> Result<()> {
        let (own, other) = (self.dialect.syntax().name, Db::NAME);
        if own != other {
            let message = format!("the condition is for {own}, and the query for {other}");
            return Err(Error::input(message));
        }
        push(query, &self.parts);
        Ok(())
    }
}

pub(super) fn push<Db: SqlxDatabase>(query: &mut QueryBuilder<Db>, parts: &[Part]) {
    for part in parts {
        match part {
            Part::Text(text) => _ = query.push(text),
            Part::Param(param) => Db::push_param(query, param),
        }
    }
}

// A row can be read into a hidden field. To store one, bind its `unredacted()`.
impl<Db: sqlx::Database, T: sqlx::Type<Db>> sqlx::Type<Db> for crate::Hidden<T> {
    fn type_info() -> Db::TypeInfo {
        T::type_info()
    }

    fn compatible(stored: &Db::TypeInfo) -> bool {
        T::compatible(stored)
    }
}

impl<'r, Db: sqlx::Database, T: sqlx::Decode<'r, Db>> sqlx::Decode<'r, Db> for crate::Hidden<T> {
    fn decode(stored: Db::ValueRef<'r>) -> std::result::Result<Self, crate::BoxError> {
        T::decode(stored).map(Self::from)
    }
}
