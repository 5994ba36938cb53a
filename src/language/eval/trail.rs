//! What a decision leaves behind, so that it can be explained.
//!
//! A check records only the answers of application code. If it refuses, it is replayed once on
//! those answers, by a program that also notes each clause's values and verdict.

use std::future::poll_fn;
use std::pin::pin;

use serde_json::Value as Json;
use smallvec::SmallVec;
use spelguard_grammar::Span;

use super::emit::Purpose;
use super::machine::Machine;
use super::operand::Run;
use super::program::GRANT;
use super::{Context, Explanation, Rule};
use crate::error::{Error, Result};
use crate::language::value::{gaps, secrecy};
use crate::language::{Answer, Value, View};

/// The most bytes that an explanation keeps of one value.
pub(super) const LARGEST_VALUE: usize = 2 << 10;

/// The answers of application code, kept so that explaining a decision calls nothing again.
#[derive(Default)]
pub(crate) struct Journal {
    asked: u32,
    /// A bit for each of the first calls that answered false, and for each that answered true.
    verdicts: [u64; 2],
    /// Each with whether a hidden field was read for it.
    others: Option<SmallVec<[(Answer, bool); 2]>>,
    is_replayed: bool,
}

impl Journal {
    /// The bit of the next call, if it has one.
    #[inline(always)]
    fn next_bit(&mut self) -> u64 {
        let bit = 1_u64.unbounded_shl(self.asked);
        self.asked = self.asked.saturating_add(1);
        bit
    }

    #[inline(always)]
    pub fn record(&mut self, answer: &Answer) {
        let (bit, [no, yes]) = (self.next_bit(), &mut self.verdicts);
        match answer.as_ref().ok().and_then(Value::as_bool) {
            Some(verdict) if bit != 0 => {
                *no |= bit * u64::from(!verdict);
                *yes |= bit * u64::from(verdict);
            }
            _ => self.others.get_or_insert_default().push((answer.clone(), secrecy::take())),
        }
    }

    fn rewind(&mut self) {
        self.others.iter_mut().for_each(|others| others.reverse());
        (self.asked, self.is_replayed) = (0, true);
    }

    pub fn replay(&mut self) -> Option<Answer> {
        let bit = self.is_replayed.then(|| self.next_bit())?;
        let verdict = self.verdicts.iter().position(|calls| calls & bit != 0);
        let answer = verdict.map(|it| Ok((it == 1).into())).or_else(|| {
            let (answer, is_secret) = self.others.as_mut()?.pop()?;
            is_secret.then(secrecy::note_read);
            Some(answer)
        });
        Some(answer.unwrap_or_else(|| Err(Error::eval("the data changed after the decision"))))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Trail {
    pub events: SmallVec<[Event; 6]>,
    /// The error that ended it: in the words of the innermost definition first, and the rule's last.
    pub errors: Vec<Error>,
    /// Whether the present clause has read a hidden field, from which any later value may follow.
    is_secret: bool,
    /// A definition was given one, and each of its clauses may read that.
    stays_secret: bool,
}

#[derive(Clone)]
pub(crate) enum Event {
    Seen(Span, Seen),
    /// The clause is a definition, whose own clauses follow.
    Definition,
    Verdict(bool),
}

/// A copy of a value. Scalars and short text take no allocation.
#[derive(Clone)]
pub(crate) enum Seen {
    Scalar(View<'static>),
    Text(SmallVec<[u8; 24]>),
    Json(Box<Json>),
}

fn copy(value: &Value<'_>) -> Json {
    value
        .to_printed_json(LARGEST_VALUE)
        .unwrap_or_else(|_| format!("<{}>", value.describe()).into())
}

impl Seen {
    pub fn to_json(&self) -> Json {
        match self {
            Self::Scalar(view) => copy(&Value::plain(*view)),
            Self::Text(text) => String::from_utf8_lossy(text).into(),
            Self::Json(json) => (**json).clone(),
        }
    }
}

impl Trail {
    pub fn mark(&mut self, event: Event) {
        self.is_secret |= secrecy::take();
        match event {
            Event::Definition => self.stays_secret = self.is_secret,
            _ => self.is_secret = self.stays_secret,
        }
        self.events.push(event);
    }

    #[inline]
    pub fn see(&mut self, span: Span, value: &Value<'_>) {
        self.is_secret |= secrecy::take();
        let seen = match value.view() {
            _ if self.is_secret => Seen::Text(secrecy::PLACEHOLDER.as_bytes().into()),
            View::Text(_, text) if text.len() < LARGEST_VALUE => {
                Seen::Text(SmallVec::from_slice(text.as_bytes()))
            }
            view => view.unborrowed().map_or_else(|| Seen::Json(copy(value).into()), Seen::Scalar),
        };
        self.events.push(Event::Seen(span, seen));
    }
}

/// Why a rule did not grant, with what it takes to explain that.
#[derive(Default)]
pub(crate) struct Objection {
    pub error: Option<Error>,
    journal: Journal,
}

impl Rule {
    /// Evaluates the rule as [`allows`](Self::allows) does, and tells which clauses decided.
    pub fn explain(&self, context: &Context<'_>) -> Explanation {
        match self.require_sync() {
            Ok(()) => self.observe(context, None),
            Err(error) => Explanation::of_text(self.source(), Err(error)),
        }
    }

    /// [`explain`](Self::explain), for any rule.
    pub async fn explain_async(&self, context: &Context<'_>) -> Explanation {
        let mut trail = Box::default();
        let outcome = {
            let run = Run { trail: Some(&mut trail), ..Run::new(self.settings(), context) };
            let mut machine = Machine::new(self.program_to(Purpose::Explaining), context, run);
            // Each poll may be on another thread, and in between that one serves other tasks.
            let (mut run, mut was_read) =
                (pin!(async { machine.drive(false).await.map(|()| machine.place) }), false);
            poll_fn(|task| {
                let poll;
                (poll, was_read) = secrecy::watch(|| {
                    was_read.then(secrecy::note_read);
                    run.as_mut().poll(task)
                });
                poll
            })
            .await
        };
        Explanation::of_trail(self, trail, outcome.map(|end| end == GRANT)).about(context.caller)
    }

    fn observe(&self, context: &Context<'_>, journal: Option<&mut Journal>) -> Explanation {
        let (trail, outcome) = gaps::aside(|| self.leave_trail(context, journal));
        Explanation::of_trail(self, trail, outcome).about(context.caller)
    }

    pub(super) fn leave_trail(
        &self,
        context: &Context<'_>,
        journal: Option<&mut Journal>,
    ) -> (Box<Trail>, Result<bool>) {
        let mut trail = Box::<Trail>::default();
        let (outcome, _) = secrecy::watch(|| {
            let run =
                Run { journal, trail: Some(&mut trail), ..Run::new(self.settings(), context) };
            let mut machine = Machine::new(self.program_to(Purpose::Explaining), context, run);
            machine.resume(false).map(|()| machine.place == GRANT)
        });
        (trail, outcome)
    }

    /// Whether the rule grants. If not, `objection` is filled in.
    #[inline(always)]
    pub(crate) fn grants(&self, context: &Context<'_>, objection: &mut Objection) -> bool {
        let outcome = self.decide(context, Some(&mut objection.journal));
        objection.end(outcome)
    }

    pub(crate) async fn grants_async(
        &self,
        context: &Context<'_>,
        objection: &mut Objection,
    ) -> bool {
        let outcome = self.decide_async(context, Some(&mut objection.journal)).await;
        objection.end(outcome)
    }
}

impl Objection {
    #[inline(always)]
    fn end(&mut self, outcome: Result<bool>) -> bool {
        outcome.map_err(|error| self.error = Some(error)) == Ok(true)
    }

    /// Calls no application code. The decision stands even if data has changed since.
    pub fn explain(&mut self, rule: &Rule, context: &Context<'_>) -> Explanation {
        self.journal.rewind();
        let explanation = rule.observe(context, Some(&mut self.journal));
        match (explanation.outcome(), self.error.take()) {
            (Ok(false), None) => explanation,
            (Err(again), Some(error)) if again.to_string() == error.to_string() => explanation,
            (_, error) => Explanation::of_text(rule.source(), error.map_or(Ok(false), Err)),
        }
    }
}
