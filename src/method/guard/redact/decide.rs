//! Decides which fields a caller sees.

use super::walk::Question;
use super::{HiddenFields, Questions, Redact, Verdicts};
use crate::error::Error;
use crate::language::eval::without_waiting;
use crate::language::{Context, DATA_DEPTH, Expose, Rule, Value};
use crate::method::access::checks::Check;
use crate::method::access::{Refusal, Stage};
use crate::method::guard::invocation::{Invocation, mistake};
use crate::method::guard::{SecurityContext, Site};

/// Stands for a function's name, where no one field is at fault.
const NAME: &str = "redact";

impl SecurityContext {
    /// Decides which of the [`Hidden`](crate::Hidden) fields in `value` this caller sees, as
    /// [`#[redact]`](macro@crate::redact) does for a function's result.
    ///
    /// # Errors
    ///
    /// A field's rule failed, or is async. The value is then dropped.
    pub fn redact<T: Redact>(&self, value: T) -> Result<T, Refusal> {
        without_waiting(self.redacted(value, false))
    }

    /// [`redact`](Self::redact), for any rules.
    pub async fn redact_async<T: Redact>(&self, value: T) -> Result<T, Refusal> {
        self.redacted(value, true).await
    }

    async fn redacted<T: Redact>(&self, mut value: T, may_wait: bool) -> Result<T, Refusal> {
        let mut judge = Judge { security: self, may_wait, fields: Vec::new() };
        match HiddenFields::listed_by(T::spelguard_list).awaited(self.engine()) {
            Err(error) => return Err(judge.mistake(NAME, error)),
            Ok(Some(error)) if !may_wait => return Err(judge.mistake(NAME, error)),
            Ok(_) => {}
        }
        let mut questions = Questions::default();
        value.spelguard_ask(&mut questions);
        let mut verdicts = Box::pin(self.scope(judge.decide(questions))).await?;
        self.run(|| value.spelguard_hide(&mut verdicts));
        Ok(value)
    }
}

/// A field's rule on one engine.
#[derive(Clone, Copy)]
struct Field<'s> {
    site: &'static Site,
    invocation: Invocation<'s>,
    rule: &'s Rule,
    /// Whether its rule reads the object. If not, the verdict on its `first` question serves all.
    reads_object: bool,
    first: usize,
}

struct Judge<'s> {
    security: &'s SecurityContext,
    may_wait: bool,
    /// Those met so far.
    fields: Vec<Field<'s>>,
}

impl<'s> Judge<'s> {
    async fn decide(&mut self, questions: Questions<'_>) -> Result<Verdicts, Refusal> {
        if questions.is_too_deep {
            let message = format!("the value nests more than {DATA_DEPTH} objects deep");
            return Err(self.mistake(NAME, Error::limit(message)));
        }
        let mut verdicts = Vec::with_capacity(questions.all.len());
        for window in questions.all.chunks(self.security.engine().settings().limits.batch) {
            self.decide_window(window, &mut verdicts).await?;
        }
        // As for a filter, the audit hook hears of each rule once, whatever it left out.
        for field in &self.fields {
            field.invocation.report(
                Stage::Redact,
                field.rule.source(),
                self.security.caller(),
                Ok(()),
            )?;
        }
        Ok(Verdicts { shown: verdicts.into_iter(), audience: self.security.audience() })
    }

    async fn decide_window(
        &mut self,
        questions: &[Question<'_>],
        verdicts: &mut Vec<bool>,
    ) -> Result<(), Refusal> {
        let (mut runs, mut sources) = (Vec::new(), Vec::with_capacity(questions.len()));
        for (at, question) in (verdicts.len()..).zip(questions) {
            let field = self.field(question.field, at)?;
            sources.push(if field.reads_object { at } else { field.first });
            if sources.last() == Some(&at) {
                runs.push((field, self.context(&field, question.this)));
            }
        }
        let cases: Vec<_> = runs.iter().map(|(field, context)| (field.rule, context)).collect();
        let mut answers = match Rule::allow_each(&cases).await {
            Ok(answers) => answers.into_iter(),
            Err((at, error)) => {
                let Some((field, context)) = runs.get(at) else {
                    return Err(self.mistake(NAME, error));
                };
                let text = field.rule.source();
                let refusal =
                    field.invocation.refuse(Stage::Redact, text, context.caller, Some(error));
                return field.invocation.report_alone(
                    Stage::Redact,
                    text,
                    context.caller,
                    Err(refusal),
                );
            }
        };
        for source in sources {
            verdicts.push(verdicts.get(source).copied().or_else(|| answers.next()) == Some(true));
        }
        Ok(())
    }

    /// The field that the question at this position is about.
    fn field(&mut self, site: &'static Site, first: usize) -> Result<Field<'s>, Refusal> {
        if let Some(known) = self.fields.iter().find(|field| std::ptr::eq(field.site, site)) {
            return Ok(*known);
        }
        let (engine, mistake) = (self.security.engine(), |error| self.mistake(site.name(), error));
        let bound = site.bound(engine).map_err(mistake)?;
        let [Check { rule: Some(rule), .. }] = bound.checks.before.as_slice() else {
            return Err(mistake(Error::input("the field has no rule")));
        };
        if !self.may_wait {
            rule.require_sync().map_err(mistake)?;
        }
        let invocation = Invocation { engine, checks: &bound.checks };
        let field = Field { site, invocation, rule, reads_object: bound.needed_before != 0, first };
        self.fields.push(field);
        Ok(field)
    }

    fn context<'a>(&self, field: &Field<'_>, this: Option<&'a dyn Expose>) -> Context<'a>
    where
        's: 'a,
    {
        let unusable = Value::unusable("an object that does not implement `Expose`");
        let this = this.filter(|_| field.reads_object).map_or(unusable, Expose::to_value);
        self.security.context().this(this)
    }

    fn mistake(&self, name: &str, error: Error) -> Refusal {
        mistake(Some(self.security.engine()), name, self.security.caller(), error)
    }
}
