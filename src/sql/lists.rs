//! `list.contains(column)`.

use indexmap::IndexSet;

use super::Param;
use super::cases::{Field, Leaf};
use super::columns::Kind;
use super::compare::{Relation, compare, untranslatable};
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use crate::error::Result;
use crate::language::value::{Value, View, uuid};

/// A longer list travels as one JSON parameter, since databases limit their number.
pub(super) const MOST_PLACEHOLDERS: usize = 500;

impl<'a> Field<'a> {
    pub fn among(&self, items: impl Iterator<Item = Value<'a>>, has_blobs: bool) -> Result<Truth> {
        let (mut integers, mut texts, mut ids, mut others) =
            (IndexSet::new(), IndexSet::new(), IndexSet::new(), Vec::new());
        for item in items {
            match (&self.column.kind, item.view()) {
                // In memory the search fails when it gets this far, so the answer would depend on
                // the order of the list, which `IN` ignores.
                (_, View::Unusable(_, what)) => {
                    return Err(untranslatable(format_args!("a list with {what}")));
                }
                (Kind::Integer, View::Int(integer)) => integers.extend([integer]),
                (Kind::Uuid | Kind::Text | Kind::Enum(_), View::Uuid(id)) => ids.extend([id]),
                (Kind::Uuid, View::Text(_, text)) => ids.extend(uuid::parse(text)),
                // Text with a NUL is compared apart: SQLite's JSON would cut it short.
                (_, View::Text(_, text)) if self.is_text() && !text.contains('\0') => {
                    texts.extend([text.to_owned()])
                }
                _ => others.extend(compare(
                    Relation::Equals,
                    &Leaf::Field(self.clone()),
                    &Leaf::Constant(item),
                    has_blobs,
                )?),
            }
        }
        let (integers, texts): (Vec<_>, Vec<_>) = (
            integers.into_iter().map(Param::Integer).collect(),
            texts.into_iter().map(Param::Text).collect(),
        );
        others.extend([
            self.within(&self.sql(), &integers, self.syntax.cast(&Param::Integer(0))),
            self.exactly(|column, cast| self.within(column, &texts, cast)),
            self.among_uuids(&ids.into_iter().collect::<Vec<_>>(), has_blobs),
        ]);
        Ok(Truth::any(others))
    }

    /// Whether this array of PostgreSQL's has one of these, in the form that a GIN index serves.
    /// `None` unless they are few, and all of the elements' own kind.
    pub fn overlaps(&self, items: &[Value<'_>]) -> Option<Predicate> {
        let kind = &self.column.element.as_ref()?.kind;
        let param = |item: &Value<'_>| match (kind, item.view()) {
            (Kind::Text, View::Text(_, text)) if self.can_hold(text) => Some(Param::from(text)),
            (Kind::Integer, View::Int(integer)) => Some(Param::Integer(integer)),
            (Kind::Uuid, View::Uuid(id)) => Some(Param::Text(uuid::format(id))),
            _ => None,
        };
        let params = items
            .iter()
            .map(|it| Some(self.syntax.typed(param(it)?)))
            .collect::<Option<Vec<_>>>()?;
        let template = match kind {
            Kind::Text => "#0::text[] && ARRAY[#1]",
            Kind::Integer => "#0::bigint[] && ARRAY[#1]",
            _ => "#0 && ARRAY[#1]::uuid[]",
        };
        (1..=MOST_PLACEHOLDERS)
            .contains(&params.len())
            .then(|| self.test(template, &[&Sql::joined(params)]))
    }

    /// `column IN (items)`, with `cast` after each item.
    pub fn within(&self, column: &Sql, items: &[Param], cast: &str) -> Truth {
        let one = |item: &Param| Sql::of("#0#1", &[&item.clone().into(), &Sql::raw(cast)]);
        let [left, right] = match items.len() {
            0 => return Truth::constant(false),
            1..=MOST_PLACEHOLDERS => [column.clone(), Sql::joined(items.iter().map(one))],
            _ => {
                let json = self.syntax.typed(serde_json::json!(items).to_string());
                self.syntax.long_list(column, items, &json, cast)
            }
        };
        let templates = match items {
            [_] => ["#0 = #1", "#0 <> #1"],
            _ => ["#0 IN (#1)", "#0 NOT IN (#1)"],
        };
        let [yes, no] = templates
            .map(|template| Predicate::test(Sql::of(template, &[&left, &right]), &[&self.name]));
        Truth { yes, no }
    }
}
