//! Holds a mapping to the Rust type of its rows.

use spelguard_grammar::Code;
use spelguard_grammar::names::did_you_mean;

use super::paths::join;
use super::relations::{Element, Nested};
use super::{Column, Columns, Kind, misfit};
use crate::analysis::checker::property_of;
use crate::error::{Error, Result};
use crate::language::value::{Type, Types, short_name};

/// `label` and `outer` have the path and the types of the rows that lead here, since a folder may
/// lie in a folder.
pub(super) fn check_table(
    columns: &Columns,
    row: &Type,
    types: &Types,
    (label, outer): (&str, &[&Type]),
) -> Result<()> {
    if *row == Type::Any || outer.iter().filter(|it| **it == row).count() > 1 {
        return Ok(());
    }
    if let (Some(mapped), Type::Named(own)) = (&columns.type_name, row)
        && mapped != short_name(types.structs.get(own).map_or(own, |it| it.0))
    {
        return Err(misfit(format!("the mapping's type is `{mapped}`, but the row is a `{own}`")));
    }
    let in_mapping =
        |path: &str, it: Error| it.during(format!("the mapping of `{}`", join(label, path)));
    let nested = |columns: &Nested, own: Type, path: &str| {
        let outer = [outer, &[row]].concat();
        check_table(columns.get(), &own.without_null(), types, (&join(label, path), &outer))
    };
    for (path, column) in &columns.columns {
        let fits = type_at(row, path, types).and_then(|own| check_column(column, &own, types));
        fits.map_err(|it| in_mapping(path, it))?;
    }
    for (path, children) in &columns.children {
        let own = type_at(row, path, types).and_then(|own| element_of(&own, "a child table"));
        let own = own.map_err(|it| in_mapping(path, it))?;
        match &children.element {
            Element::Value(it) => {
                check_column(it, &own, types).map_err(|it| in_mapping(path, it))?
            }
            Element::Object(columns) => nested(columns, own, path)?,
        }
    }
    columns.parents.iter().try_for_each(|(path, parent)| {
        nested(&parent.columns, type_at(row, path, types).map_err(|it| in_mapping(path, it))?, path)
    })
}

fn element_of(own: &Type, stored: &str) -> Result<Type> {
    let element = own.without_null().element();
    element.ok_or_else(|| misfit(format!("it is {stored}, but the row has `{own}`")))
}

/// It may be null if any object on the way may be.
fn type_at(row: &Type, path: &str, types: &Types) -> Result<Type> {
    path.split('.').try_fold(row.clone(), |owner, name| {
        let read = |member: &Type| match member {
            Type::Any | Type::Null => Some(member.clone()),
            Type::Map(parts) => parts.last().cloned(),
            _ => property_of(member, name, types).map(|(_, found)| found),
        };
        let found = Type::union(owner.members().iter().filter_map(read));
        if !found.without_null().members().is_empty() {
            return Ok(found);
        }
        let owner = owner.without_null();
        let names = types.objects.get(&*owner.to_string()).into_iter().flat_map(|it| it.keys());
        Err(misfit(format!("`{owner}` has no property `{name}`"))
            .maybe_advise(did_you_mean("", name, names)))
    })
}

pub(super) fn check_column(column: &Column, own: &Type, types: &Types) -> Result<()> {
    if own.is_nullable() && !column.is_nullable {
        return Err(misfit(format!("the row has `{own}`, which may be null"))
            .advise("make the column nullable"));
    }
    if let Some(element) = &column.element {
        return check_column(element, &element_of(own, "an array")?, types);
    }
    let stored = column.kind.in_rules();
    own.without_null().members().iter().try_for_each(|member| {
        let name = if let Type::Named(name) = member { &**name } else { "" };
        match (&column.kind, types.enums.get(name)) {
            (Kind::Enum(mapped), Some(variants)) => {
                let mapped = Vec::from_iter(mapped.iter().map(|(name, _)| name));
                if let Some(unknown) = mapped.iter().find(|it| !variants.contains(it)) {
                    let error = misfit(format!("`{member}` has no variant `{unknown}`"));
                    return Err(error
                        .coded(Code::UnknownVariant)
                        .maybe_advise(did_you_mean("", unknown, variants)));
                }
                let missing = variants.iter().find(|it| !mapped.is_empty() && !mapped.contains(it));
                missing
                    .map_or(Ok(()), |it| Err(misfit(format!("the variant `{it}` is not mapped"))))
            }
            // Rules order variants by position, and text by the alphabet.
            (Kind::Text, Some(_)) => {
                Err(misfit(format!("the column holds `text`, but the row has the enum `{member}`"))
                    .advise("map it with `Column::enumeration()`"))
            }
            // Such a column only tells whether the object is null.
            _ if *member == stored || *member == Type::Any || types.objects.contains_key(name) => {
                Ok(())
            }
            _ => Err(misfit(format!("the column holds `{stored}`, but the row has `{member}`"))),
        }
    })
}
