//! A condition in a query of Diesel.

use diesel::backend::Backend;
use diesel::expression::{ValidGrouping, is_aggregate};
use diesel::query_builder::{AstPass, QueryFragment, QueryId};
use diesel::serialize::ToSql;
use diesel::sql_types::{BigInt, Binary, Bool, Double, HasSqlType, Text};
use diesel::{AppearsOnTable, Expression, QueryResult, SelectableExpression};

use super::snippet::Part;
use super::{Condition, Param};

/// For `filter`, as it is or boxed. A database of another [`Dialect`](super::Dialect) refuses the
/// query.
impl Expression for Condition {
    type SqlType = Bool;
}

impl<Source> AppearsOnTable<Source> for Condition {}

impl<Source> SelectableExpression<Source> for Condition {}

impl<Group> ValidGrouping<Group> for Condition {
    type IsAggregate = is_aggregate::Never;
}

impl QueryId for Condition {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Db: Backend + HasSqlType<Bool>> QueryFragment<Db> for Condition
where
    bool: ToSql<Bool, Db>,
    i64: ToSql<BigInt, Db>,
    f64: ToSql<Double, Db>,
    str: ToSql<Text, Db>,
    [u8]: ToSql<Binary, Db>,
{
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, Db>) -> QueryResult<()> {
        // The text varies with the caller's lists, and Diesel's cache has no limit.
        pass.unsafe_to_cache_prepared();
        pass.push_sql(&self.opening());
        for part in &self.parts {
            match part {
                Part::Text(text) => pass.push_sql(text),
                Part::Param(Param::Boolean(it)) => pass.push_bind_param::<Bool, _>(it)?,
                Part::Param(Param::Integer(it)) => pass.push_bind_param::<BigInt, _>(it)?,
                Part::Param(Param::Float(it)) => pass.push_bind_param::<Double, _>(it)?,
                Part::Param(Param::Text(it)) => pass.push_bind_param::<Text, str>(it)?,
                Part::Param(Param::Blob(it)) => pass.push_bind_param::<Binary, [u8]>(it)?,
            }
        }
        pass.push_sql(")");
        Ok(())
    }
}
