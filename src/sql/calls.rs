//! Calls of application code that depend on the row, and so need a fragment.

use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::{ByPath, Cases, Clause, Kind, Leaf, Predicate, Translator, untranslatable};
use crate::error::{Error, Result};
use crate::language::{Authentication, Callable, Callee, Instant, Time, Value};

impl<'a> Translator<'a> {
    /// In memory, a call fails before the application's code runs if there is no caller or an
    /// argument does not fit. A fragment stands only for that code, so those rows are left out here.
    pub fn call(&mut self, callee: &Callee, args: &[Leaf<'a>]) -> Result<Cases<'a>> {
        let (needs_caller, fits, bounds) = match (callee, args) {
            (Callee::Code(code), _) => {
                let bounds = args.iter().enumerate().map(|(at, arg)| bounds(code, at, arg));
                let bounds = bounds.collect::<Result<Vec<_>>>()?.concat();
                let samples: Vec<_> = args.iter().map(Leaf::sample).collect();
                (code.takes_caller, code.takes_all(&samples), bounds)
            }
            (Callee::Permission(_), [_, name, _]) => {
                (true, name.is_text() || name.is_null(), Vec::new())
            }
            (Callee::Permission(_), _) => (true, true, Vec::new()),
        };
        if needs_caller && let Err(error) = Authentication::required(self.caller) {
            return self.mistake(error);
        }
        if !fits {
            let is_mistake = !args.iter().any(Leaf::is_null);
            let error = Error::mismatch(format!("`{}` cannot take these arguments", callee.name()));
            return self.known(Err(error), is_mistake);
        }
        if let Callee::Permission(evaluator) = callee
            && !self.columns.fragments.has(callee.name())
            && let Some(lists) = evaluator.stored_acls()
        {
            return self.has_permission(&lists, args);
        }
        let code = if let Callee::Code(code) = callee { Some(&**code) } else { None };
        let mut cases = Cases { each: Vec::new(), is_total: bounds.is_empty() };
        cases.add_within(&Predicate::all(bounds), self.fragment(callee.name(), code, args)?);
        Ok(cases)
    }

    pub fn fragment(
        &mut self,
        call: &str,
        code: Option<&Callable>,
        args: &[Leaf<'a>],
    ) -> Result<Cases<'a>> {
        let (_, make) = self.columns.fragments.at(call).ok_or_else(|| {
            untranslatable(format_args!("`{call}` on the row")).advise("give it a fragment")
        })?;
        // A fragment could not tell what was selected.
        if args.iter().any(|it| matches!(it, Leaf::Elements(_))) {
            return Err(untranslatable(format!("passing an array or a selection to `{call}`")));
        }
        let roles = &self.tools.settings.roles;
        let prefixed = self.caller.map(|caller| caller.under(&roles.prefix));
        let clause = Clause {
            caller: self.caller,
            prefixed: prefixed.as_deref(),
            roles,
            args,
            code,
            dialect: self.dialect,
        };
        let fragment = make(&clause).map_err(|source| {
            let error = Error::eval(format!("the fragment for `{call}` failed"));
            error.coded(Code::ApplicationFailed).caused_by(source)
        })?;
        fragment.cases(self.syntax, self.columns)
    }
}

/// What must hold of a row for the parameter at `position` to take `arg`.
fn bounds(code: &Callable, position: usize, arg: &Leaf<'_>) -> Result<Vec<Predicate>> {
    let (takes, call) = (|value: Value<'_>| code.takes(position, &value), &code.name);
    let negative = Time::Duration.view(Instant::new(-1, 0));
    // A decimal parameter takes only floats of few digits.
    let takes_floats =
        |kind: &Kind| *kind != Kind::Float || takes(0.5.into()) == takes((0.1 + 0.2).into());
    match arg {
        Leaf::Field(field)
            if !arg.sample().is_some_and(takes) || !takes_floats(&field.column.kind) =>
        {
            let property = &field.property;
            let message =
                format!("`{call}` does not take every value of the column for `{property}`");
            Err(Error::mistake(Code::ColumnMismatch, message)
                .advise("check the column's type; for an enum, list its variants"))
        }
        Leaf::Field(field) if field.column.kind == Kind::Integer => {
            let bound = |(op, end)| {
                let last = last_taken(end, |integer| takes(integer.into()));
                (last != end).then(|| field.with_param(op, last).yes)
            };
            let ends = [(CompareOp::Ge, i64::MIN), (CompareOp::Le, i64::MAX)];
            Ok(ends.into_iter().filter_map(bound).collect())
        }
        Leaf::Field(field)
            if matches!(field.column.kind, Kind::Duration(_)) && !takes(Value::plain(negative)) =>
        {
            let unit = field.column.kind.time().and_then(|(_, unit)| unit);
            Ok(vec![field.with_instant(CompareOp::Ge, Instant::new(0, 0), unit)?.yes])
        }
        Leaf::Row(_)
            if Kind::SCALARS.iter().map(Kind::sample).any(takes)
                && !takes(Value::object(&((), ()))) =>
        {
            let message = format!("`{call}` takes a single value, and gets an object or a list");
            Err(Error::mistake(Code::TypeMismatch, message).advise("pass one of its properties"))
        }
        _ => Ok(Vec::new()),
    }
}

/// The last integer from 0 towards `end` that a parameter such as `u32` takes, found by bisection.
fn last_taken(end: i64, takes: impl Fn(i64) -> bool) -> i64 {
    if takes(end) {
        return end;
    }
    let (mut inside, mut outside) = (0_i64, end);
    let mut next = end.signum();
    while inside.abs_diff(outside) > 1 {
        *(if takes(next) { &mut inside } else { &mut outside }) = next;
        next = inside.midpoint(outside);
    }
    inside
}
