//! `list.contains(column)`.

use indexmap::IndexSet;

use super::{Field, Kind, Param, Predicate, Sql, Truth};
use crate::language::value::{Value, View, uuid};

/// A longer list travels as one JSON parameter, since databases limit their number.
pub(super) const MOST_PLACEHOLDERS: usize = 500;

impl<'a> Field<'a> {
    /// Whether the column is one of the items that `IN` can take, and the other items.
    pub fn among(&self, items: impl IntoIterator<Item = Value<'a>>) -> (Truth, Vec<Value<'a>>) {
        let (mut integers, mut texts, mut ids) =
            (IndexSet::new(), IndexSet::new(), IndexSet::new());
        let (mut tests, mut others) = (Vec::new(), Vec::new());
        for item in items {
            match (&self.column.kind, item.view()) {
                (_, view) if view.anonymous_literal().is_some() => others.push(item),
                (_, view) if view.enumeration().is_some() && !self.is_variant => others.push(item),
                (Kind::Integer, View::Int(integer)) => integers.extend([integer]),
                (Kind::Uuid | Kind::Text | Kind::Enum(_), View::Uuid(id)) => ids.extend([id]),
                (Kind::Uuid, View::Text(_, text)) => ids.extend(uuid::parse(text)),
                // Text with a NUL is compared apart: SQLite's JSON would cut it short.
                (_, View::Text(_, text)) if self.is_text() && text.contains('\0') => {
                    tests.push(self.equals_text(text))
                }
                (_, View::Text(_, text)) if self.is_text() => texts.extend([text.to_owned()]),
                _ => others.push(item),
            }
        }
        let integers = Vec::from_iter(integers.into_iter().map(Param::Integer));
        let texts = Vec::from_iter(texts.into_iter().map(Param::Text));
        tests.extend([
            self.within(&self.sql(), &integers, (self.syntax.cast)(&Param::Integer(0))),
            self.exactly(|column, cast| self.within(column, &texts, cast)),
            self.among_uuids(&ids.into_iter().collect::<Vec<_>>()),
        ]);
        (Truth::any(tests), others)
    }

    /// Whether this array of PostgreSQL's has one of these, in the form that a GIN index serves.
    /// `None` unless they are few, and all of the elements' own kind.
    pub fn overlaps(&self, items: &[Value<'_>]) -> Option<Predicate> {
        let kind = &self.column.element.as_ref()?.kind;
        let param = |item: &Value<'_>| match (kind, item.view()) {
            (Kind::Text, View::Text(_, text)) if self.syntax.can_hold(text) => {
                Some(Param::from(text))
            }
            (Kind::Integer, View::Int(integer)) => Some(Param::Integer(integer)),
            (Kind::Uuid, View::Uuid(id)) => Some(Param::Text(uuid::format(id))),
            _ => None,
        };
        let params = items.iter().map(|it| Some(self.syntax.typed(param(it)?)));
        let params = params.collect::<Option<Vec<_>>>()?;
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
        let one = |item: &Param| Sql::param(item.clone()).followed_by(cast);
        let [left, right] = match items.len() {
            0 => return Truth::constant(false),
            1..=MOST_PLACEHOLDERS => [column.clone(), Sql::joined(items.iter().map(one))],
            _ => {
                let json = self.syntax.typed(serde_json::json!(items).to_string());
                (self.syntax.long_list)(column, items, &json, cast)
            }
        };
        let templates = match items {
            [_] => ["#0 = #1", "#0 <> #1"],
            _ => ["#0 IN (#1)", "#0 NOT IN (#1)"],
        };
        Truth::of(templates, &[&left, &right], &[self])
    }
}
