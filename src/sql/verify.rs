//! Checks that a filter translates for every caller, and that its columns agree with the row's type.

use std::convert::Infallible;

use spelguard_grammar::names::did_you_mean;

use super::columns::Kind;
use super::paths::join;
use super::relations::Element;
use super::{Column, Columns, Dialect, translate};
use crate::analysis::checker::{Environment, Finding, Inferred, property_of, sample_of};
use crate::error::{Error, Result};
use crate::language::compile::fold::fold_every_branch;
use crate::language::eval::{Context, Rule};
use crate::language::identity::Authentication;
use crate::language::value::{Type, Types, Value, short_name};

pub(crate) fn findings(
    rule: &Rule,
    setting: Environment<'_>,
    columns: &Columns,
    dialect: Dialect,
) -> Vec<Finding> {
    let (row, types) =
        (setting.inputs.filter_object.clone().unwrap_or_default(), &setting.schema.types);
    let mut all = Vec::new();
    misfits(columns, &row, "", types, &mut Vec::new(), &mut all);
    let inferred = setting.infer(rule.root(), rule.source());
    all.extend(translation(rule, &inferred, types, columns, dialect));
    all
}

/// `outer` has the types of the rows that lead here, since a folder may lie in a folder.
fn misfits(
    columns: &Columns,
    row: &Type,
    label: &str,
    types: &Types,
    outer: &mut Vec<Type>,
    all: &mut Vec<Finding>,
) {
    if *row == Type::Any || outer.iter().filter(|it| *it == row).count() > 1 {
        return;
    }
    let (mut nested, mut results) = (Vec::new(), Vec::new());
    for (path, column) in &columns.columns {
        results.push((path, type_at(row, path, types).and_then(|own| holds(column, &own, types))));
    }
    for (path, children) in &columns.children {
        let element = type_at(row, path, types).and_then(|own| element_of(&own, "a child table"));
        results.push((
            path,
            element.and_then(|own| match &children.element {
                Element::Value(column) => holds(column, &own, types),
                Element::Object(columns) => {
                    nested.push((path, columns.get(), own));
                    Ok(())
                }
            }),
        ));
    }
    for (path, parent) in &columns.parents {
        let own = type_at(row, path, types);
        results.push((path, own.map(|own| nested.push((path, parent.columns.get(), own)))));
    }
    all.extend(results.into_iter().filter_map(|(path, fits)| {
        let path = join(label, path);
        Some(Finding::new(false, fits.err()?.during(format_args!("the mapping of `{path}`"))))
    }));
    if let (Some(mapped), Type::Named(own)) = (&columns.type_name, row)
        && mapped != short_name(own)
    {
        let message = format!("the mapping's type is `{mapped}`, but the row is a `{own}`");
        all.push(Finding::new(false, Error::input(message)));
    }
    outer.push(row.clone());
    for (path, columns, own) in nested {
        misfits(columns, &own.without_null(), &join(label, path), types, outer, all);
    }
    outer.pop();
}

fn element_of(own: &Type, stored: &str) -> Result<Type> {
    let misfit = || Error::input(format!("it is {stored}, but the row has `{own}`"));
    own.without_null().element().ok_or_else(misfit)
}

/// Translates the rule on samples of all that does not depend on the row: once for each member of
/// a union, since null may need more of the mapping than a value does.
fn translation(
    rule: &Rule,
    inferred: &Inferred,
    types: &Types,
    columns: &Columns,
    dialect: Dialect,
) -> Option<Finding> {
    let caller = Authentication::new("sample");
    let attempt = |round: usize, for_any: &Value<'static>| {
        let Ok(folded) = fold_every_branch::<Infallible>(rule.root(), &mut |part, _| {
            let (of_type, constant) = inferred.get(&part.key()).cloned().unwrap_or_default();
            let member = of_type.members().iter().cycle().nth(round);
            Ok(Ok(constant.or_else(|| sample_of(member?, types)).unwrap_or(for_any.clone())))
        });
        let condition =
            translate::condition(rule, &folded, &Context::new(&caller), columns, dialect);
        // A rule that does not read the row is decided before the query.
        condition.err().filter(|_| folded.as_constant().is_none())
    };
    let rounds = inferred.values().map(|(of_type, _)| of_type.members().len()).max().unwrap_or(1);
    let guesses: [Value<'static>; 3] = ["sample".into(), 1.into(), vec!["sample"].into()];
    let error = (0..rounds.min(16)).find_map(|round| {
        guesses
            .iter()
            .map(|guess| attempt(round, guess))
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .next()
    })?;
    // A fragment is the application's code, and may well refuse a sample.
    Some(Finding::new(std::error::Error::source(&error).is_some(), error))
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
        Err(Error::input(format!("`{owner}` has no property `{name}`"))
            .maybe_advise(did_you_mean("", name, names)))
    })
}

pub(super) fn holds(column: &Column, own: &Type, types: &Types) -> Result<()> {
    if own.is_nullable() && !column.is_nullable {
        return Err(Error::input(format!("the row has `{own}`, which may be null"))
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
            return column.element.iter().try_for_each(|it| holds(it, &element, types));
        }
    };
    own.without_null().members().iter().try_for_each(|member| {
        let name = if let Type::Named(name) = member { &**name } else { "" };
        match (&column.kind, types.enums.get(name)) {
            (Kind::Enum(mapped), Some(variants)) => {
                let mapped = Vec::from_iter(mapped.iter().map(|(name, _)| name));
                if let Some(unknown) = mapped.iter().find(|it| !variants.contains(it)) {
                    let error = Error::input(format!("`{member}` has no variant `{unknown}`"));
                    return Err(error.maybe_advise(did_you_mean("", unknown, variants)));
                }
                let missing = variants.iter().find(|it| !mapped.is_empty() && !mapped.contains(it));
                missing.map_or(Ok(()), |it| {
                    Err(Error::input(format!("the variant `{it}` is not mapped")))
                })
            }
            (Kind::Text, Some(_)) => Ok(()),
            // Such a column only tells whether the object is null.
            _ if *member == stored || *member == Type::Any || types.objects.contains_key(name) => {
                Ok(())
            }
            _ => Err(Error::input(format!(
                "the column holds `{stored}`, but the row has `{member}`"
            ))),
        }
    })
}
