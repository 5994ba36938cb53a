//! Checks that a filter translates for every caller, and that its columns agree with the row's type.

use std::convert::Infallible;

use spelguard_grammar::names::did_you_mean;

use super::columns::Kind;
use super::{Column, Columns, Dialect, translate};
use crate::check::{Finding, Inferred, Setting, property_of, sample_of};
use crate::compile::fold::fold_every_branch;
use crate::error::{Error, Result};
use crate::eval::{Context, Rule};
use crate::identity::Authentication;
use crate::value::{Type, Types, Value};

pub(crate) fn findings(
    rule: &Rule,
    setting: Setting<'_>,
    columns: &Columns,
    dialect: Dialect,
) -> Vec<Finding> {
    let (row, types) =
        (setting.inputs.filter_object.clone().unwrap_or_default(), &setting.schema.types);
    let of_columns =
        columns.columns.iter().map(|(path, column)| (path, column_fits(column, &row, path, types)));
    let of_children = columns.children.iter().map(|(path, children)| {
        let fits = type_at(&row, path, types).and_then(|own| match own.without_null().element() {
            Some(element) => holds(&children.element, &element, types),
            None => Err(Error::input(format!("it is a child table, but the row has `{own}`"))),
        });
        (path, fits)
    });
    let misfits = of_columns.chain(of_children).filter_map(|(path, fits)| {
        Some(Finding::new(false, fits.err()?.during(format_args!("the mapping of `{path}`"))))
    });
    let inferred = setting.infer(rule.root(), rule.source());
    misfits.chain(translation(rule, &inferred, types, columns, dialect)).collect()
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
            Type::Map(parts) => Some(parts[1].clone()),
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

fn column_fits(column: &Column, row: &Type, path: &str, types: &Types) -> Result<()> {
    holds(column, &type_at(row, path, types)?, types)
}

fn holds(column: &Column, own: &Type, types: &Types) -> Result<()> {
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
                let missing = variants.iter().find(|it| !mapped.contains(it));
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
