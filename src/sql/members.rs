//! Properties and methods: of the row, of its columns, and of constants with a column as argument.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::names::{camel_case, did_you_mean};
use spelguard_grammar::tree::CompareOp;

use super::cases::{Cases, Field, Leaf};
use super::columns::Kind;
use super::compare::{Relation, untranslatable};
use super::paths::join;
use super::postgres_type::PostgresType;
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use super::translate::Translator;
use super::{Children, Column, Dialect, text};
use crate::compile::Step;
use crate::error::{Error, Result};
use crate::ops::member::Member;
use crate::value::time::Time;
use crate::value::{Value, View};

/// The alias of a child table in a subquery. It is unusual, so that it differs from the parent's.
const CHILD: &str = "spelguard_child";

impl<'a> Translator<'a> {
    fn field(
        &mut self,
        table: Option<&str>,
        property: &str,
        column: &'a Column,
    ) -> Result<Field<'a>> {
        let parts = table.into_iter().chain([column.name.as_deref().unwrap_or(property)]);
        let name =
            parts.map(|part| self.dialect.quote(part)).collect::<Result<Vec<_>>>()?.join(".");
        let is_variant = matches!(column.kind, Kind::Enum(_));
        let postgres_type = self.postgres_type(property, column)?;
        let (property, name) = (property.into(), name.into());
        Ok(Field { property, name, column, postgres_type, is_variant, dialect: self.dialect })
    }

    fn postgres_type(&mut self, property: &str, column: &Column) -> Result<Option<PostgresType>> {
        let (Dialect::Postgres, Some(name)) = (self.dialect, &column.sql_type) else {
            return Ok(None);
        };
        let known = PostgresType::named(name);
        if known.stores(&column.kind) {
            return Ok(Some(known));
        }
        let error = Error::input(format!("`{property}` cannot have the `postgres_type` `{name}`"));
        // A wrong guess would shift instants by the session's zone. Other columns may well work.
        if column.kind == Kind::Timestamp(None) {
            return Err(
                error.advise("write `timestamptz`, or `timestamp` for UTC without a time zone")
            );
        }
        let error = error.advise("check its spelling, and the column's `type`");
        if matches!(column.kind, Kind::Date | Kind::DateTime | Kind::Duration(_) | Kind::Decimal(_))
        {
            return Err(error);
        }
        self.doubt(error);
        Ok(None)
    }

    /// `None` if nothing of that name is mapped.
    pub fn property(&mut self, path: &str, name: &str) -> Result<Option<Cases<'a>>> {
        let columns = self.columns;
        if !columns.names_in(path).any(|own| own == name || camel_case(own) == name) {
            return Ok(None);
        }
        let path = join(path, name);
        let Some((path, column)) = columns.column_at(&path) else {
            return Ok(Some(Cases::of(Leaf::Row(path))));
        };
        let field = self.field(columns.alias.as_deref(), path, column)?;
        let is_parent =
            columns.children_at(path).is_some() || columns.names_in(path).next().is_some();
        if is_parent {
            Ok(Some(field.split_null(Cases::of(Leaf::Row(path.clone())))))
        } else {
            field.cases().map(Some)
        }
    }

    pub fn unmapped(&self, path: &str, name: &str) -> Error {
        let advice = did_you_mean("", name, self.columns.names_in(path));
        Error::compile(format!("no column is mapped for `{}`", join(path, name)))
            .maybe_advise(advice)
    }

    /// A rule can ask whether the object at `path` is null only if the mapping can tell.
    pub fn require_nulls_mapped(&self, path: &str) -> Result<()> {
        let columns = self.columns;
        if path.is_empty()
            || columns.column_at(path).is_some()
            || columns.children_at(path).is_some()
        {
            return Ok(());
        }
        Err(self.unmapped("", path).advise("map it to a column that is null just when it is"))
    }

    /// Checks the `cases` of a step from the object at `path`. A rule that writes `?.` expects that
    /// the object can be null. If the step never gives null, as with a child table or a fragment,
    /// the object needs a column of its own to tell.
    pub fn stepped_from(&self, path: &str, step: &Step<'a>, cases: Cases<'a>) -> Result<Cases<'a>> {
        let is_null = |leaf: &Leaf<'_>| leaf.as_constant().is_some_and(Value::is_null);
        if step.null_safe && !cases.each.iter().any(|(_, leaf)| is_null(leaf)) {
            self.require_nulls_mapped(path)?;
        }
        Ok(cases)
    }

    fn fragment_name(&self, path: &str, member: &Member) -> Option<String> {
        let names = [&*member.name].into_iter().chain(member.method.map(|method| method.name()));
        names
            .map(|name| join(path, name))
            .find(|name| !path.is_empty() && self.columns.fragment_for(name).is_some())
    }

    /// A property or method of the row, or of the object or collection at `path` in it.
    pub fn of_row(&mut self, path: &str, member: &Member, args: &[Leaf<'a>]) -> Result<Cases<'a>> {
        let (call, children) = (join(path, &member.name), self.columns.children_at(path));
        if let Some(name) = self.fragment_name(path, member) {
            return self.fragment(&name, None, args);
        }
        match (children, member.method, args) {
            (Some((_, children)), Some(Method::IsEmpty), []) => {
                return Ok(Cases::of_truth(
                    self.has_child(children, None)?.inverted_if(true),
                    true,
                ));
            }
            (Some((path, children)), Some(Method::Contains), [needle]) => {
                return self.contains_child(path, children, needle);
            }
            (None, _, []) => {}
            _ => return Err(untranslatable(format_args!("`{call}`")).advise("give it a fragment")),
        }
        let getter = member.getter.as_deref();
        let has_column = |name: &str| self.columns.column_at(&join(path, name)).is_some();
        if let Some(property) = getter.map(|it| &it.property).filter(|it| has_column(it))
            && !has_column(&member.name)
            && self.property(path, &member.name)?.is_some()
        {
            let message = format!("`{call}` is mapped both as a getter and as `{property}`");
            return Err(Error::compile(message).advise("use the property's name throughout"));
        }
        for (name, must_be_boolean) in [(&*member.name, false)]
            .into_iter()
            .chain(getter.map(|it| (it.property.as_str(), it.boolean)))
        {
            let is_boolean = |(_, leaf): &(_, Leaf<'_>)| {
                leaf.as_constant().is_some_and(|it| it.is_null() || it.as_bool().is_some())
            };
            if let Some(cases) = self
                .property(path, name)?
                .filter(|it| !must_be_boolean || it.each.iter().all(is_boolean))
            {
                return Ok(cases);
            }
        }
        Err(self.unmapped(path, &member.name))
    }

    fn contains_child(
        &mut self,
        path: &str,
        children: &'a Children,
        needle: &Leaf<'a>,
    ) -> Result<Cases<'a>> {
        if needle.as_constant().is_some_and(|it| it.view().usable().is_err()) {
            return Ok(Cases::FAILS);
        }
        self.doubt_text_with_numbers(&children.element.kind.sample(), needle.sample().into_iter());
        let elements = self.field(Some(CHILD), path, &children.element)?.cases()?;
        let equal = self.each_case(&[elements], &mut |this, element| match element {
            [element] => this.relate(Relation::Equals, element, needle),
            _ => Ok(Cases::FAILS),
        })?;
        match equal.truth() {
            (truth, true) => Ok(Cases::of_truth(self.has_child(children, Some(truth.yes))?, true)),
            // In memory, `contains` fails if it meets NaN before a match. Rows have no order that
            // could say which comes first.
            _ => Err(untranslatable("`contains` on a collection of floats or decimals")
                .advise("give it a fragment")),
        }
    }

    fn has_child(&self, children: &Children, such_that: Option<Predicate>) -> Result<Truth> {
        let (Some(parent), [_, ..]) = (&self.columns.alias, children.keys.as_slice()) else {
            return Err(Error::input(
                "a child table needs its join columns, and the parent an alias",
            ));
        };
        let quote = |name: &str| self.dialect.quote(name);
        let key = |(own, parents): &(String, String)| {
            let text = format!(
                "{}.{} = {}.{}",
                quote(CHILD)?,
                quote(own)?,
                quote(parent)?,
                quote(parents)?
            );
            Ok(Predicate::test(Sql::raw(text), &[]))
        };
        let keys = children.keys.iter().map(key).collect::<Result<Vec<_>>>()?;
        let rows = Predicate::all(keys.into_iter().chain(such_that));
        if rows.is_never() {
            return Ok(Truth::constant(false));
        }
        let select = Sql::of(
            "SELECT 1 FROM #0 AS #1 WHERE #2",
            &[
                &Sql::raw(self.dialect.quote_path(&children.table)?),
                &Sql::raw(quote(CHILD)?),
                &self.render(&rows)?,
            ],
        );
        let [yes, no] = ["EXISTS (#0)", "NOT EXISTS (#0)"]
            .map(|it| Predicate::test(Sql::of(it, &[&select]), &[]));
        Ok(Truth { yes, no })
    }

    /// A built-in method, with or without parentheses, whose receiver or argument is a column.
    pub fn method(
        &mut self,
        step: &Step<'a>,
        member: &Member,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        if let Leaf::Field(field) = receiver
            && let Some(name) = self.fragment_name(&field.property, member)
        {
            return self.fragment(&name, None, args);
        }
        let is_text = |leaf: &Leaf<'_>| leaf.sample().is_some_and(|it| it.as_str().is_some());
        let time = receiver.sample().and_then(|it| it.view().time());
        let is_instant = time.is_some_and(|(kind, _)| kind != Time::Duration);
        let is_decimal = receiver.sample().is_some_and(|it| matches!(it.view(), View::Decimal(_)));
        let truth = match (member.method, receiver, args) {
            (_, Leaf::Constant(value), _) if value.is_null() => {
                return self.by_samples(step, receiver, args);
            }
            (Some(Method::Equals), _, [other]) => {
                return self.relate(Relation::Equals, receiver, other);
            }
            (Some(Method::IsBefore), _, [other]) if is_instant => {
                return self.relate(Relation::Operator(CompareOp::Lt), receiver, other);
            }
            (Some(Method::IsAfter), _, [other]) if is_instant => {
                return self.relate(Relation::Operator(CompareOp::Gt), receiver, other);
            }
            // Unlike `==`, it fails on null.
            (None, _, [other]) if is_instant && &*member.name == "isEqual" => {
                let [from, until] = [CompareOp::Ge, CompareOp::Le]
                    .map(|op| self.relate(Relation::Operator(op), receiver, other));
                return Ok(Self::logic(false, &[from?, until?]));
            }
            (Some(Method::CompareTo), _, [other]) if is_decimal || time.is_some() => {
                return self.order(receiver, other);
            }
            (None, _, []) if is_decimal && &*member.name == "signum" => {
                return self.order(receiver, &Leaf::Constant(0.into()));
            }
            (Some(Method::Name | Method::ToString), Leaf::Field(field), []) if field.is_variant => {
                return Ok(Cases::of(Leaf::Field(Field { is_variant: false, ..field.clone() })));
            }
            (Some(Method::ToString), _, []) if is_text(receiver) => {
                return Ok(Cases::of(receiver.clone()));
            }
            (Some(Method::IsEmpty), Leaf::Field(field), []) if field.is_text() => {
                field.equals_text("")
            }
            (Some(Method::Contains), Leaf::List(items), [needle]) => {
                return self.contained(items, needle);
            }
            (Some(Method::Contains), Leaf::Constant(value), [Leaf::Field(field)])
                if value.list().is_some() =>
            {
                field.among(value.items().into_iter().flatten(), !self.columns.has_no_blobs)?
            }
            (
                Some(method @ (Method::Contains | Method::StartsWith | Method::EndsWith)),
                _,
                [part],
            ) if is_text(receiver) && is_text(part) => {
                text::has_part(method, receiver, part, self.dialect)?
            }
            // With any other types, these fail whatever the values are.
            (
                Some(
                    Method::Contains
                    | Method::StartsWith
                    | Method::EndsWith
                    | Method::IsBefore
                    | Method::IsAfter,
                ),
                _,
                [_],
            )
            | (Some(Method::IsEmpty), Leaf::Field(_), [])
                if receiver.sample().is_some_and(|it| {
                    it.list().is_none() && !matches!(it.view(), View::Object(_))
                }) =>
            {
                return self.by_samples(step, receiver, args);
            }
            _ => return Err(untranslatable(format_args!("`{}` on a column", member.name))),
        };
        self.paid_for(truth)
    }

    /// `left.compareTo(right)`: a case each for -1, 0 and 1.
    fn order(&mut self, left: &Leaf<'a>, right: &Leaf<'a>) -> Result<Cases<'a>> {
        let (below, is_total) =
            self.relate(Relation::Operator(CompareOp::Lt), left, right)?.truth();
        let (above, _) = self.relate(Relation::Operator(CompareOp::Gt), left, right)?.truth();
        let each = [(below.yes, -1), (below.no.and(&above.no), 0), (above.yes, 1)];
        let each = each.map(|(rows, order)| (rows, Leaf::Constant(order.into())));
        Ok(Cases { each: each.into(), is_total }.merged())
    }

    /// `{a, b}.contains(c)`: each element is compared in turn.
    fn contained(&mut self, items: &[Leaf<'a>], needle: &Leaf<'a>) -> Result<Cases<'a>> {
        let tests = items.iter().map(|item| self.relate(Relation::Equals, item, needle));
        Ok(Self::logic(true, &tests.collect::<Result<Vec<_>>>()?))
    }
}
