//! Mistakes that translation can see, but that do not stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use spelguard_grammar::builtins::Method;

use super::cases::{Cases, Leaf};
use super::translate::Translator;
use crate::error::{Error, ErrorKind, Result};
use crate::language::value::Value;

/// The first mistake of each kind in a rule.
#[derive(Clone, Default)]
pub(super) struct Mistakes {
    /// A clause that fails on every row that reaches it.
    pub failure: Option<Error>,
    /// A clause or a mapping that has an answer, but hardly the one that was meant.
    pub doubt: Option<Error>,
}

/// A mistake in a finished condition, which its clones share so that it is logged once.
pub(super) struct Mistake {
    error: Error,
    rule: String,
    is_seen: AtomicBool,
}

impl Mistake {
    pub fn new(error: Error, rule: &str) -> Arc<Self> {
        Arc::new(Self { error, rule: rule.to_owned(), is_seen: false.into() })
    }

    /// Gives it to the application, which spares the log.
    pub fn hand_over(&self) -> &Error {
        self.is_seen.store(true, Ordering::Relaxed);
        &self.error
    }

    pub fn log_if_unseen(&self) {
        if !self.is_seen.swap(true, Ordering::Relaxed) {
            let Self { rule, error, .. } = self;
            crate::trace::error(format_args!(
                "the SQL for `{rule}` may select the wrong rows: {error}"
            ));
        }
    }
}

impl<'a> Translator<'a> {
    /// The cases for an outcome that the evaluator gave. If it is an error, the rows are left out.
    /// `is_mistake` says that the rule is to blame, and not one odd row such as one with a null.
    pub fn known(&mut self, outcome: Result<Value<'a>>, is_mistake: bool) -> Result<Cases<'a>> {
        let error = match outcome {
            Ok(value) => return Ok(Cases::of(Leaf::Constant(value))),
            Err(error) => error,
        };
        // A failed service or an exceeded limit says nothing about the rows, so translation fails.
        if error.kind() == ErrorKind::Limit || std::error::Error::source(&error).is_some() {
            return Err(error);
        }
        let slot = if is_mistake { &mut self.mistakes.failure } else { &mut self.row_failure };
        slot.get_or_insert(error.at(self.place));
        Ok(Cases::FAILS)
    }

    pub fn doubt(&mut self, error: Error) {
        self.mistakes.doubt.get_or_insert(error.at(self.place));
    }

    /// `equals` and `contains` do not convert, so their negation selects every row if one side is
    /// text and all `others` are numbers, or the reverse.
    pub fn doubt_text_with_numbers<'v>(
        &mut self,
        one: &Value<'_>,
        others: impl Iterator<Item = Value<'v>>,
    ) {
        let differs = |other: Value<'_>| {
            one.view().is_number() && other.as_str().is_some()
                || one.as_str().is_some() && other.view().is_number()
        };
        let mut others = others.filter(|it| !it.is_null()).peekable();
        if others.peek().is_some() && others.all(differs) {
            self.doubt(Error::eval("text never equals a number").advise("compare like with like"));
        }
    }

    /// The same, for a call of a built-in method.
    pub fn doubt_unequal_types(
        &mut self,
        method: Option<Method>,
        receiver: &Leaf<'a>,
        args: &[Leaf<'a>],
    ) {
        let Some(argument) = args.first().and_then(Leaf::sample) else { return };
        match (method, receiver) {
            (Some(Method::Equals), _) => {
                self.doubt_text_with_numbers(&argument, receiver.sample().into_iter())
            }
            (Some(Method::Contains), Leaf::List(items)) => {
                self.doubt_text_with_numbers(&argument, items.iter().filter_map(Leaf::sample));
            }
            (Some(Method::Contains), Leaf::Constant(list)) => {
                self.doubt_text_with_numbers(&argument, list.items().into_iter().flatten());
            }
            _ => {}
        }
    }

    /// Runs `translate`, and forgets its mistakes if no row gets that far.
    pub fn if_reached<T>(&mut self, is_reached: bool, translate: impl FnOnce(&mut Self) -> T) -> T {
        let before = (!is_reached).then(|| self.mistakes.clone());
        let outcome = translate(self);
        if let Some(before) = before {
            self.mistakes = before;
        }
        outcome
    }
}

/// Whether a failure on these values comes from their types, and not from one odd row.
pub(super) fn are_ordinary(values: &[Value<'_>]) -> bool {
    values.iter().all(|value| !value.is_null() && value.view().usable().is_ok())
}
