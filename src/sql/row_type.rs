//! Holds a mapping to the Rust type of its rows.

use spelguard_grammar::Code;
use spelguard_grammar::names::did_you_mean;

use super::columns::{Kind, misfit};
use super::paths::join;
use super::relations::{Element, Nested};
use super::{Column, Columns};
use crate::analysis::checker::property_of;
use crate::error::Result;
use crate::language::value::{Type, Types, short_name};

/// The mapping, as far as it can be trusted for rows of this type.
pub(super) fn fit(columns: &Columns, row: &Type, types: &Types) -> Result<Columns> {
    fit_table(columns, row, "", types, &[])
}

/// `outer` has the types of the rows that lead here, since a folder may lie in a folder.
fn fit_table(
    columns: &Columns,
    row: &Type,
    label: &str,
    types: &Types,
    outer: &[&Type],
) -> Result<Columns> {
    let mut columns = columns.clone();
    if *row == Type::Any || outer.iter().filter(|it| **it == row).count() > 1 {
        return Ok(columns);
    }
    if let (Some(mapped), Type::Named(own)) = (&columns.type_name, row)
        && mapped != short_name(own)
    {
        return Err(misfit(format!("the mapping's type is `{mapped}`, but the row is a `{own}`")));
    }
    let of = |path: &str| format!("the mapping of `{}`", join(label, path));
    let fit_nested = |nested: &mut Nested, own: Type, path: &str| {
        let (label, outer) = (join(label, path), [outer, &[row]].concat());
        let fitted = fit_table(nested.get(), &own.without_null(), &label, types, &outer);
        fitted.map(|fitted| *nested = Nested::new(|| fitted))
    };
    for (path, column) in &mut columns.columns {
        let fitted = type_at(row, path, types).and_then(|own| fit_column(column, &own, types));
        fitted.map_err(|it| it.during(of(path)))?;
    }
    for (path, children) in &mut columns.children {
        let own = type_at(row, path, types).and_then(|own| element_of(&own, "a child table"));
        let own = own.map_err(|it| it.during(of(path)))?;
        match &mut children.element {
            Element::Value(column) => {
                fit_column(column, &own, types).map_err(|it| it.during(of(path)))?;
            }
            Element::Object(nested) => fit_nested(nested, own, path)?,
        }
    }
    for (path, parent) in &mut columns.parents {
        let own = type_at(row, path, types).map_err(|it| it.during(of(path)))?;
        fit_nested(&mut parent.columns, own, path)?;
    }
    Ok(columns)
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

pub(super) fn fit_column(column: &mut Column, own: &Type, types: &Types) -> Result<()> {
    if own.is_nullable() && !column.is_nullable {
        return Err(misfit(format!("the row has `{own}`, which may be null"))
            .advise("make the column nullable"));
    }
    let stored = match &column.kind {
        Kind::Text | Kind::Enum(_) => Type::Text,
        Kind::Integer => Type::Integer,
        Kind::Float => Type::Float,
        Kind::Boolean => Type::Boolean,
        Kind::Uuid => Type::Uuid,
        Kind::Timestamp(_) => Type::Instant,
        Kind::Date => Type::Date,
        Kind::DateTime => Type::DateTime,
        Kind::Duration(_) => Type::Duration,
        Kind::Decimal(_) => Type::Decimal,
        Kind::Array => {
            let element = element_of(own, "an array")?;
            return column.element.iter_mut().try_for_each(|it| fit_column(it, &element, types));
        }
    };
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
            (Kind::Text, Some(_)) => Ok(()),
            // Such a column only tells whether the object is null.
            _ if *member == stored || *member == Type::Any || types.objects.contains_key(name) => {
                Ok(())
            }
            _ => Err(misfit(format!("the column holds `{stored}`, but the row has `{member}`"))),
        }
    })
}
