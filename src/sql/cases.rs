//! The value of a clause, row by row.
//!
//! It is a list of cases. Each has a predicate, and the value that the clause has on the rows where
//! that holds. A nullable `level` has two: null where `level IS NULL`, and the column elsewhere.
//! On a row that is in no case, the clause fails.
//!
//! Null, booleans and an enum's variants are cases with constant values, so the evaluator itself
//! says what any operator does with them.

use std::rc::Rc;
use std::sync::Arc;

use super::collections::Collection;
use super::joined::Joined;
use super::paths::RowPath;
use super::postgres_type::PostgresType;
use super::{Column, Kind, Param, Predicate, Sql, Syntax, Truth, misfit};
use crate::error::Result;
use crate::language::{Enumeration, Value};

/// The value in one case.
#[derive(Clone)]
pub(super) enum Leaf<'a> {
    Constant(Value<'a>),
    Field(Field<'a>),
    /// `filterObject`, or an object or a child table that is reached from it.
    Row(RowPath<'a>),
    /// An array, or what a selection or projection gives.
    Elements(Rc<Collection<'a>>),
    /// Text with a column in it.
    Joined(Rc<Joined<'a>>),
    /// `{a, b}`, with a column in it.
    List(Vec<Self>),
}

/// A column, on the rows where it has a usable value.
#[derive(Clone)]
pub(super) struct Field<'a> {
    pub property: Rc<str>,
    /// Quoted, and with its table.
    pub name: Rc<str>,
    /// The quoted alias of its table, if it has text.
    pub text_of: Option<Arc<str>>,
    pub column: &'a Column,
    /// `None` in other databases, and if the mapping does not say.
    pub postgres_type: Option<PostgresType>,
    /// False for an enum once `name()` has made text of it.
    pub is_variant: bool,
    pub syntax: &'static Syntax,
    /// If it is no column, but the size of a collection.
    pub count: Option<Rc<Count>>,
}

pub(super) struct Count {
    pub subquery: Sql,
    pub has_any: Truth,
}

#[derive(Clone)]
pub(super) struct Cases<'a> {
    pub each: Vec<(Predicate, Leaf<'a>)>,
    /// Whether every row is known to be in a case, so that the clause never fails.
    pub is_total: bool,
}

impl<'a> Cases<'a> {
    pub const FAILS: Self = Self { each: Vec::new(), is_total: false };

    pub fn of(leaf: Leaf<'a>) -> Self {
        Self { each: vec![(Predicate::Constant(true), leaf)], is_total: true }
    }

    pub fn constant(value: impl Into<Value<'a>>) -> Self {
        Self::of(Leaf::Constant(value.into()))
    }

    pub fn of_truth(Truth { yes, no }: Truth, is_total: bool) -> Self {
        let each =
            [(yes, true), (no, false)].map(|(rows, answer)| (rows, Leaf::Constant(answer.into())));
        Self { each: each.into(), is_total }.merged()
    }

    /// Drops the cases that no row is in. Joins those whose value is true into one, and likewise
    /// those whose value is false.
    pub fn merged(self) -> Self {
        let (mut answers, mut each) = ([Vec::new(), Vec::new()], Vec::new());
        for (rows, leaf) in self.each {
            match (leaf.as_bool(), &mut answers) {
                (Some(true), [same, _]) | (Some(false), [_, same]) => same.push(rows),
                (None, _) => each.push((rows, leaf)),
            }
        }
        for (rows, answer) in answers.into_iter().zip([true, false]) {
            each.push((Predicate::any(rows), Leaf::Constant(answer.into())));
        }
        each.retain(|(rows, _)| !rows.is_never());
        // `c IS NULL OR c IS NOT NULL` holds on every row. `c = 0 OR c = 1` for an enum's variants
        // is kept, so that a row with a variant that the mapping lacks is left out.
        if let ([(rows, _)], true) = (each.as_mut_slice(), self.is_total)
            && rows.is_null_or_not()
        {
            *rows = Predicate::Constant(true);
        }
        Self { each, is_total: self.is_total }
    }

    /// The rows on which the value is true and those on which it is false, and whether that is all
    /// of them. A row whose value is no boolean is in neither, as the rule fails on it.
    pub fn truth(&self) -> (Truth, bool) {
        let rows = |answer| {
            let cases = self.each.iter().filter(|(_, it)| it.as_bool() == Some(answer));
            Predicate::any(cases.map(|it| it.0.clone()))
        };
        let is_total = self.is_total && self.each.iter().all(|(_, leaf)| leaf.as_bool().is_some());
        (Truth { yes: rows(true), no: rows(false) }, is_total)
    }

    /// Adds the cases of `inner`, each narrowed to `rows`.
    pub fn add_within(&mut self, rows: &Predicate, inner: Self) {
        self.is_total &= inner.is_total;
        self.each.extend(inner.each.into_iter().map(|(own, leaf)| (rows.and(&own), leaf)));
    }
}

impl<'a> Leaf<'a> {
    pub fn as_constant(&self) -> Option<&Value<'a>> {
        if let Self::Constant(value) = self { Some(value) } else { None }
    }

    pub fn is_null(&self) -> bool {
        self.as_constant().is_some_and(Value::is_null)
    }

    pub fn as_bool(&self) -> Option<bool> {
        self.as_constant()?.as_bool()
    }

    /// Whether it is NaN or the like, on which any use fails.
    pub fn is_unusable(&self) -> bool {
        self.as_constant().is_some_and(|it| it.view().usable().is_err())
    }

    pub fn is_text(&self) -> bool {
        self.sample().is_some_and(|it| it.as_str().is_some())
    }

    /// The value, or for a column any value of its type.
    pub fn sample(&self) -> Option<Value<'a>> {
        let Self::Field(field) = self else { return self.as_constant().cloned() };
        Some(field.column.kind.sample())
    }
}

impl<'a> Field<'a> {
    /// One that has no mapping.
    pub fn plain(name: &str, column: &'a Column, syntax: &'static Syntax) -> Self {
        let (property, name) = (Rc::from(""), name.into());
        let (text_of, postgres_type, count) = (None, None, None);
        Self { property, name, text_of, column, postgres_type, is_variant: false, syntax, count }
    }

    pub fn sql(&self) -> Sql {
        match &self.count {
            Some(count) => count.subquery.clone(),
            None => Sql::raw(&*self.name).reading_text_of(self.text_of.as_ref()),
        }
    }

    pub fn null(&self, is_null: bool) -> Predicate {
        match self.count {
            Some(_) => Predicate::Constant(!is_null),
            None => Predicate::null(&self.name, is_null),
        }
    }

    /// For a test on the column that is never null where the column is not.
    pub fn whether(&self, test: &Sql) -> Truth {
        Truth::of(["(#0)", "NOT (#0)"], &[test], &[self])
    }

    pub fn is_text(&self) -> bool {
        self.column.kind.is_text()
    }

    /// A test that holds only where the column is not null. `#0` is the column.
    pub fn test(&self, template: &'static str, args: &[&Sql]) -> Predicate {
        let own = self.sql();
        let args: Vec<_> = [&own].into_iter().chain(args.iter().copied()).collect();
        Predicate::test(Sql::of(template, &args), &[self])
    }

    /// Splits off the rows on which the column is null.
    pub fn split_null(&self, inner: Cases<'a>) -> Cases<'a> {
        let mut cases =
            Cases { each: vec![(self.null(true), Leaf::Constant(Value::NULL))], is_total: true };
        cases.add_within(&self.null(false), inner);
        cases
    }

    pub fn cases(self) -> Result<Cases<'a>> {
        let (property, own) = (&self.property, Leaf::Field(self.clone()));
        let either = |Truth { yes, no }, one, other: Value<'a>| {
            vec![(yes, one), (no, Leaf::Constant(other))]
        };
        let each = match (&self.column.kind, self.syntax.finite_floats) {
            (Kind::Boolean, _) => {
                let is_true = Truth::of(self.syntax.boolean, &[&self.sql()], &[&self]);
                either(is_true, Leaf::Constant(true.into()), false.into())
            }
            // A rule fails on NaN and infinity, whereas SQL would compare them.
            (Kind::Float, Some(range)) => {
                let templates = ["#0 BETWEEN #1", "#0 NOT BETWEEN #1"];
                let is_finite = Truth::of(templates, &[&self.sql(), &Sql::raw(range)], &[&self]);
                either(is_finite, own, f64::NAN.into())
            }
            (Kind::Decimal(None), _) => {
                let is_decimal = self.whether(&(self.syntax.is_decimal)(&self.sql()));
                either(is_decimal, own, Value::unusable("a stored value that is no decimal"))
            }
            (Kind::Duration(None), _) if !self.syntax.has_postgres_types => {
                let message =
                    format!("`{property}` is an `interval`, which {} lacks", self.syntax.name);
                return Err(misfit(message).advise("store seconds or milliseconds"));
            }
            (Kind::Enum(variants), _) if !variants.is_empty() => self.variants(variants)?,
            _ => vec![(Predicate::Constant(true), own)],
        };
        let cases = Cases { each, is_total: true };
        Ok(if self.column.is_nullable { self.split_null(cases) } else { cases })
    }

    fn variants(&self, all: &'a [(String, Param)]) -> Result<Vec<(Predicate, Leaf<'a>)>> {
        let property = &self.property;
        let own = Enumeration::numbered(all.iter().map(|it| &it.0), self.column.is_in_order);
        let case = |(at, (name, stored)): (usize, &'a (String, Param))| {
            if all.iter().take(at).any(|it| it.1 == *stored) {
                return Err(misfit(format!("two variants of `{property}` are stored alike")));
            }
            Ok((self.holds_variant(stored)?, Leaf::Constant(own.variant(name))))
        };
        all.iter().enumerate().map(case).collect()
    }

    fn holds_variant(&self, stored: &Param) -> Result<Predicate> {
        let typed = self.syntax.typed(stored.clone());
        let enum_type = match self.postgres_type {
            None | Some(PostgresType::Usual(Kind::Text) | PostgresType::Citext(_)) => None,
            Some(_) => self.column.sql_type.as_deref(),
        };
        match (stored, enum_type) {
            (Param::Text(_), Some(name)) => {
                Ok(self.test("#0 = #1::#2", &[&typed, &Sql::raw(self.syntax.quote_path(name)?)]))
            }
            (Param::Text(text), None) => Ok(self.equals_text(text).yes),
            (Param::Integer(_), _) => Ok(self.test("#0 = #1", &[&typed])),
            _ => Err(misfit(format!(
                "a variant of `{}` is stored as neither text nor an integer",
                self.property
            ))),
        }
    }
}
