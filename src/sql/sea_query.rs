//! A condition in a query of sea-query or SeaORM.

use sea_query::{Expr, Value};

use super::snippet::Part;
use super::{Condition, Param};

fn value(param: Param) -> Value {
    match param {
        Param::Boolean(value) => value.into(),
        Param::Integer(value) => value.into(),
        Param::Float(value) => value.into(),
        Param::Text(value) => value.into(),
        Param::Blob(value) => value.into(),
    }
}

/// For `and_where`, and to be joined with other expressions. A database of another
/// [`Dialect`](super::Dialect) refuses the query.
impl From<Condition> for Expr {
    fn from(condition: Condition) -> Self {
        let (opening, syntax) = (Part::Text(condition.opening()), condition.dialect.syntax());
        let parts = [vec![opening], condition.parts, vec![Part::Text(")".into())]].concat();
        // sea-query looks for placeholders in a template, so no name or fragment stands in it.
        let places = Vec::from_iter((1..=parts.len()).map(|it| (syntax.placeholder)(it, false)));
        let parts = parts.into_iter().map(|part| match part {
            Part::Text(text) => Self::cust(text),
            Part::Param(param) => Self::val(value(param)),
        });
        Self::cust_with_exprs(places.join(" "), parts)
    }
}

/// For SeaORM's `filter`, and for `cond_where`.
impl From<Condition> for sea_query::Condition {
    fn from(condition: Condition) -> Self {
        Self::all().add(Expr::from(condition))
    }
}
