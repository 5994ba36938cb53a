//! Finds the clauses that would select wrong rows: for one caller, or at the start for all.

use std::convert::Infallible;
use std::error::Error as _;

use spelguard_grammar::{Code, Span};

use super::{Cases, Columns, Dialect, Translator, row_type};
use crate::analysis::checker::{Environment, sample_of};
use crate::error::{Error, ErrorKind, Result};
use crate::language::compile::fold::fold_every_branch;
use crate::language::{Authentication, Rule, Value};

pub(super) fn untranslatable(what: impl std::fmt::Display) -> Error {
    Error::mistake(Code::Untranslatable, format!("{what} has no translation to SQL"))
}

/// A column does not fit the row's type, the database or its use.
pub(super) fn misfit(message: impl AsRef<str>) -> Error {
    Error::input(message).coded(Code::ColumnMismatch)
}

/// Whether a clause that fails on every row that reaches it stops the translation.
#[derive(Clone, Copy)]
pub(super) enum Mistakes<'a> {
    Count,
    /// No row reaches the current clause.
    Unreached,
    /// Samples stand in these parts of the rule, and may be to blame for a clause that reads them.
    UnlessSampled(&'a [Span]),
}

impl<'a> Translator<'a> {
    /// The cases for an outcome that the evaluator gave. `is_mistake` says that the rule is to
    /// blame for an error. Otherwise odd rows are, such as those with a null, and are left out.
    pub fn known(&mut self, outcome: Result<Value<'a>>, is_mistake: bool) -> Result<Cases<'a>> {
        let error = match outcome {
            Ok(value) => return Ok(Cases::constant(value)),
            Err(error) => error.at(self.place),
        };
        let is_here = |part: &Span| self.place.start <= part.start && part.end <= self.place.end;
        let counts = match self.mistakes {
            Mistakes::Count => true,
            Mistakes::Unreached => false,
            Mistakes::UnlessSampled(parts) => {
                self.parameters.is_none() && !parts.iter().any(is_here)
            }
        };
        // A failed service or an exceeded limit says nothing about the rows.
        if is_mistake && counts || error.kind() == ErrorKind::Limit || error.source().is_some() {
            return Err(error);
        }
        self.row_failure.get_or_insert(error);
        Ok(Cases::FAILS)
    }

    pub fn mistake(&mut self, error: Error) -> Result<Cases<'a>> {
        self.known(Err(error), true)
    }

    /// Runs `translate`, and overlooks its mistakes if no row gets that far.
    pub fn if_reached<T>(&mut self, is_reached: bool, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.mistakes;
        if !is_reached && matches!(outer, Mistakes::Count) {
            self.mistakes = Mistakes::Unreached;
        }
        let outcome = translate(self);
        self.mistakes = outer;
        outcome
    }
}

/// Whether a failure on this value comes from its type, and not from one odd row. A list may have
/// been made of a row's columns.
pub(super) fn is_ordinary(value: &Value<'_>) -> bool {
    let is_odd = |it: &Value<'_>| it.is_null() || it.view().usable().is_err();
    !is_odd(value) && !value.items().into_iter().flatten().any(|it| is_odd(&it))
}

/// Finds what the checker cannot: columns that do not fit the row's type, and branches that do not
/// translate.
///
/// The rule is translated on samples of all that does not depend on the row: once for each member
/// of a union, since null may need more of the mapping than a value does.
pub(crate) fn check(
    rule: &Rule,
    environment: Environment<'_>,
    columns: &Columns,
    dialect: Dialect,
) -> Result<()> {
    const MOST_ROUNDS: usize = 16;
    let (row, types) = (&environment.inputs.filter_object, &environment.schema.types);
    row_type::check_table(columns, &row.clone().unwrap_or_default(), types, ("", &[]))?;
    let inferred = environment.infer(rule.root(), rule.source());
    let caller = Authentication::new("sample");
    let attempt = |round: usize, for_any: Value<'static>| {
        let mut sampled = Vec::new();
        let Ok(folded) = fold_every_branch::<Infallible>(rule.root(), &mut |part, _| {
            let (of_type, constant) = inferred.get(&part.key()).cloned().unwrap_or_default();
            let member = of_type.members().iter().cycle().nth(round);
            sampled.extend(constant.is_none().then(|| part.span()));
            Ok(Ok(constant.or_else(|| sample_of(member?, types)).unwrap_or(for_any.clone())))
        });
        let mut translator = Translator::new(rule, Some(&caller), columns, dialect);
        translator.mistakes = Mistakes::UnlessSampled(&sampled);
        translator.finish(&folded).map(drop)
    };
    let rounds = inferred.values().map(|(of_type, _)| of_type.members().len()).max().unwrap_or(1);
    let outcome = (0..rounds.min(MOST_ROUNDS)).try_for_each(|round| {
        // A value of unknown type may be any of these.
        attempt(round, "sample".into()).or_else(|first| {
            let mut others = [1.into(), vec!["sample"].into()].into_iter();
            if others.any(|guess| attempt(round, guess).is_ok()) { Ok(()) } else { Err(first) }
        })
    });
    match outcome {
        // A fragment is the application's code, and may well refuse a sample.
        Err(error) if error.code() == Code::ApplicationFailed => {
            crate::trace::warning(format_args!("`{}`: {error}", rule.source()));
            Ok(())
        }
        other => other.map_err(Error::foreseen),
    }
}
