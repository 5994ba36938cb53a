//! Reaching other tables: a parent by its key, and the rows of a child table or of an array.

use std::collections::HashMap;
use std::rc::Rc;

use super::collections::Collection;
use super::paths::RowPath;
use super::predicate::ParentRow;
use super::relations::{Element, Join};
use super::snippet::Source;
use super::{
    ByPath, Cases, Field, Leaf, Parent, Predicate, Sql, Translator, misfit, untranslatable,
};
use crate::error::Result;
use crate::language::Value;

/// The tables that one translation has opened.
#[derive(Default)]
pub(super) struct Opened<'a> {
    count: usize,
    /// The number of each parent, by the alias and the path that lead to it.
    parents: HashMap<(Option<String>, String), usize>,
    /// The collections whose elements are being tested, innermost last.
    open: Vec<Rc<Collection<'a>>>,
}

impl<'a> Opened<'a> {
    pub fn has_parents(&self) -> bool {
        !self.parents.is_empty()
    }

    /// `#this`
    pub fn element(&self) -> Option<Cases<'a>> {
        self.open.last().map(|it| it.element.clone())
    }

    pub fn next_number(&mut self) -> usize {
        self.count += 1;
        self.count
    }
}

/// Unusual, so that it differs from the application's own.
fn alias(kind: &str, number: usize) -> String {
    format!("spelguard_{kind}{number}")
}

impl<'a> Translator<'a> {
    /// The table under `alias`, and which of its rows belong to `owner`.
    fn join(&self, owner: &RowPath<'a>, join: &Join, alias: &str) -> Result<(Source, Predicate)> {
        let (Some(owners), [_, ..]) = (&owner.table.alias, join.keys.as_slice()) else {
            let needs = "so it needs its join columns, and the mapping an alias";
            return Err(misfit(format!("`{}` is in another table, {needs}", owner.label())));
        };
        let quote = |name: &str| self.syntax.quote(name);
        let key = |(own, others): &(String, String)| {
            let [alias, own, table, other] = [alias, own, owners, others].map(quote);
            let text = format!("{}.{} = {}.{}", alias?, own?, table?, other?);
            let text_of = owner.table.columns.has_text_named(others).then(|| quote(owners));
            let text_of = text_of.transpose()?.map(Into::into);
            Ok(Sql::raw(text).reading_text_of(text_of.as_ref()).into())
        };
        let from = format!("{} AS {}", self.syntax.quote_path(&join.table)?, quote(alias)?);
        let source =
            Source { alias: quote(alias)?.into(), from: Sql::raw(from), syntax: self.syntax };
        Ok((source, Predicate::all(join.keys.iter().map(key).collect::<Result<Vec<_>>>()?)))
    }

    pub fn parent(&mut self, place: &RowPath<'a>, parent: &'a Parent) -> Result<Cases<'a>> {
        let (key, next) =
            ((place.table.alias.clone(), place.path.clone()), self.opened.next_number());
        let number = *self.opened.parents.entry(key).or_insert(next);
        let alias = alias("parent", number);
        let (source, join) = self.join(place, &parent.join, &alias)?;
        let row = ParentRow { number, source };
        let exists = Predicate::has_parent(row, &join);
        let row = Leaf::Row(RowPath::row_of(parent.columns.get(), Some(alias), place.label()));
        let each = vec![(exists.no, Leaf::Constant(Value::NULL)), (exists.yes, row)];
        Ok(Cases { each, is_total: true })
    }

    /// `None` if it is no collection in the database.
    pub fn collection(&mut self, leaf: &Leaf<'a>) -> Result<Option<Rc<Collection<'a>>>> {
        let place = match leaf {
            Leaf::Elements(collection) => return Ok(Some(Rc::clone(collection))),
            Leaf::Row(place) => place,
            _ => return Ok(None),
        };
        let Some((path, children)) = place.table.columns.children.at(&place.path) else {
            return Ok(None);
        };
        let (alias, label) = (alias("child", self.opened.next_number()), place.label() + "[]");
        let (source, rows) = self.join(place, &children.join, &alias)?;
        let element = match &children.element {
            Element::Value(column) => {
                let names = [Some(&*alias), Some(column.name.as_deref().unwrap_or(path))];
                self.value_of(self.field(names, &label, column)?)?
            }
            Element::Object(columns) => {
                Cases::of(Leaf::Row(RowPath::row_of(columns.get(), Some(alias.clone()), label)))
            }
        };
        let mut all = Collection::new(source, rows, element);
        all.is_set = children.is_set;
        Ok(Some(Rc::new(all)))
    }

    /// The cases of a column, which may be an array.
    pub fn value_of(&mut self, field: Field<'a>) -> Result<Cases<'a>> {
        let Some(element) = &field.column.element else { return field.cases() };
        let (property, database) = (&field.property, self.syntax.name);
        if !self.syntax.has_postgres_types {
            let error = misfit(format!("`{property}` is an array, which {database} lacks"));
            return Err(error.advise("map it as a child table"));
        }
        if element.element.is_some() {
            return Err(untranslatable("an array of arrays"));
        }
        let alias = alias("array", self.opened.next_number());
        let own = self.field([Some(&alias); 2], &format!("{property}[]"), element)?.cases()?;
        let alias = self.syntax.quote(&alias)?;
        let from = Sql::of("unnest(#0) AS #1 (#1)", &[&field.sql(), &Sql::raw(&alias)]);
        let source = Source { alias: alias.into(), from, syntax: self.syntax };
        let mut all = Collection::new(source, Predicate::Constant(true), own);
        all.array = Some(field.clone());
        // A null array has no elements, and must not pass for an empty one.
        Ok(field.split_null(Cases::of(Leaf::Elements(Rc::new(all)))))
    }

    /// Runs `translate` with an element of the collection as `#this`.
    pub fn within<T>(
        &mut self,
        collection: &Rc<Collection<'a>>,
        translate: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // A subquery inside one of the same alias would hide the outer element.
        if self.opened.open.iter().any(|it| it.source.alias == collection.source.alias) {
            return Err(untranslatable("searching a definition's list inside its own search"));
        }
        self.opened.open.push(Rc::clone(collection));
        let outcome = translate(self);
        self.opened.open.pop();
        outcome
    }
}
