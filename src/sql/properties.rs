//! The properties of a row, as its mapping has them.

use spelguard_grammar::Code;
use spelguard_grammar::names::{camel_case, did_you_mean};

use super::paths::{RowPath, join};
use super::postgres_type::PostgresType;
use super::{ByPath, Cases, Column, Field, Kind, Leaf, Translator, misfit, untranslatable};
use crate::error::{Error, Result};
use crate::language::{Member, Step};

impl<'a> RowPath<'a> {
    fn unmapped(&self, name: &str) -> Error {
        let columns = self.table.columns;
        let advice = columns.left_out.at(&join(&self.path, name)).map(|it| it.1.clone());
        let advice = advice.or_else(|| did_you_mean("", name, columns.names_in(&self.path)));
        let message = format!("no column is mapped for `{}`", join(&self.label(), name));
        Error::mistake(Code::Untranslatable, message).maybe_advise(advice)
    }

    /// A rule can ask whether the object is null only if the mapping can tell.
    fn require_nulls_mapped(&self) -> Result<()> {
        let (columns, path) = (self.table.columns, &self.path);
        if path.is_empty() || columns.columns.has(path) || columns.children.has(path) {
            return Ok(());
        }
        let error = self.at(String::new()).unmapped(path);
        Err(error.advise("map it to a column that is null just when it is"))
    }

    /// Checks the `cases` of a step from the object. A rule that writes `?.` expects that
    /// the object can be null. If the step never gives null, as with a child table or a fragment,
    /// the object needs a column of its own to tell.
    pub fn stepped_from(&self, step: &Step<'a>, cases: Cases<'a>) -> Result<Cases<'a>> {
        if step.null_safe && !cases.each.iter().any(|(_, leaf)| leaf.is_null()) {
            self.require_nulls_mapped()?;
        }
        Ok(cases)
    }
}

impl Leaf<'_> {
    pub fn require_nulls_mapped(&self) -> Result<()> {
        if let Self::Row(place) = self { place.require_nulls_mapped() } else { Ok(()) }
    }
}

impl<'a> Translator<'a> {
    /// The column `name` of the table with that alias.
    pub fn field(
        &self,
        [alias, name]: [Option<&str>; 2],
        property: &str,
        column: &'a Column,
    ) -> Result<Field<'a>> {
        let parts = alias.into_iter().chain(name).map(|part| self.syntax.quote(part));
        let text_of = alias.filter(|_| column.kind.is_text());
        Ok(Field {
            text_of: text_of.map(|it| self.syntax.quote(it)).transpose()?.map(Into::into),
            property: property.into(),
            postgres_type: self.postgres_type(property, column)?,
            is_variant: matches!(column.kind, Kind::Enum(_)),
            ..Field::plain(&parts.collect::<Result<Vec<_>>>()?.join("."), column, self.syntax)
        })
    }

    fn postgres_type(&self, property: &str, column: &Column) -> Result<Option<PostgresType>> {
        let Some(name) = column.sql_type.as_ref().filter(|_| self.syntax.has_postgres_types) else {
            return Ok(None);
        };
        let known = PostgresType::named(name);
        if known.stores(&column.kind) {
            return Ok(Some(known));
        }
        let advice = match column.kind {
            Kind::Timestamp(None) => {
                "write `timestamptz`, or `timestamp` for UTC without a time zone"
            }
            _ => "check its spelling, and the column's `type`",
        };
        Err(misfit(format!("`{property}` cannot have the `postgres_type` `{name}`")).advise(advice))
    }

    /// `None` if nothing of that name is mapped.
    pub fn property(&mut self, owner: &RowPath<'a>, name: &str) -> Result<Option<Cases<'a>>> {
        let columns = owner.table.columns;
        if !columns.names_in(&owner.path).any(|own| own == name || camel_case(own) == name) {
            return Ok(None);
        }
        let path = join(&owner.path, name);
        if let Some((path, parent)) = columns.parents.at(&path) {
            return self.parent(&owner.at(path.clone()), parent).map(Some);
        }
        let Some((path, column)) = columns.columns.at(&path) else {
            return Ok(Some(Cases::of(Leaf::Row(owner.at(path)))));
        };
        let place = owner.at(path.clone());
        let names = [owner.table.alias.as_deref(), Some(column.name.as_deref().unwrap_or(path))];
        let field = self.field(names, &place.label(), column)?;
        let has_parts = columns.children.has(path) || columns.names_in(path).next().is_some();
        if has_parts {
            return Ok(Some(field.split_null(Cases::of(Leaf::Row(place)))));
        }
        self.value_of(field).map(Some)
    }

    pub fn fragment_name(&self, path: &str, member: &Member) -> Option<String> {
        let names = [&*member.name].into_iter().chain(member.method.map(|method| method.name()));
        names
            .map(|name| join(path, name))
            .find(|name| !path.is_empty() && self.columns.fragments.has(name))
    }

    /// A property or method of a row, or of an object or a collection in it.
    pub fn of_row(
        &mut self,
        place: &RowPath<'a>,
        member: &Member,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        let (label, whole) = (place.label(), Leaf::Row(place.clone()));
        if let Some(name) = self.fragment_name(&label, member) {
            return self.fragment(&name, None, args);
        }
        let call = || join(&label, &member.name);
        if let Some(cases) = self.of_list(&whole, member, args)? {
            return Ok(cases);
        }
        let columns = place.table.columns;
        if !args.is_empty() || columns.children.has(&place.path) {
            let advice = match (args, member.method) {
                ([], None) => {
                    "to test the elements, write `.?[…].isEmpty()`; or give it a fragment"
                }
                _ => "give it a fragment",
            };
            let advice = member.root_advice(!args.is_empty()).unwrap_or(advice.into());
            return Err(untranslatable(format_args!("`{}`", call())).advise(advice));
        }
        let getter = member.getter.as_deref();
        let has_column = |name: &str| columns.columns.has(&join(&place.path, name));
        if let Some(property) = getter.map(|it| &it.property).filter(|it| has_column(it))
            && !has_column(&member.name)
            && self.property(place, &member.name)?.is_some()
        {
            let message = format!("`{}` is mapped both as a getter and as `{property}`", call());
            return Err(misfit(message).advise("use the property's name throughout"));
        }
        for (name, must_be_boolean) in [(&*member.name, false)]
            .into_iter()
            .chain(getter.map(|it| (it.property.as_str(), it.boolean)))
        {
            let is_boolean = |(_, it): &(_, Leaf<'_>)| it.is_null() || it.as_bool().is_some();
            if let Some(cases) = self.property(place, name)?
                && (!must_be_boolean || cases.each.iter().all(is_boolean))
            {
                return Ok(cases);
            }
        }
        let advice = member.root_advice(false).or(member.root_advice(true));
        Err(place.unmapped(&member.name).maybe_advise(advice))
    }
}
