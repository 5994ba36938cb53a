//! One reading of the clock for a decision, for its replay, and for a whole filter.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::operand::Run;
use super::program::broken;
use super::{Context, Rule};
use crate::error::Result;
use crate::language::ops::clock::Reading;
use crate::language::{Instant, Uses};

impl Run<'_> {
    #[cold]
    pub fn now(&mut self, context: &Context<'_>) -> Result<Instant> {
        let clock = &self.tools.settings.clock;
        if let Some(shared) = context.shared_reading() {
            return shared.get_or_init(|| clock.read()).clone();
        }
        if let Some(known) = self.tools.now.get() {
            return Ok(known);
        }
        let replayed = self.journal.as_mut().and_then(|journal| journal.replay());
        let answer = replayed.unwrap_or_else(|| {
            let answer = clock.read().map(Instant::value);
            self.journal.iter_mut().for_each(|journal| journal.record(&answer));
            answer
        });
        let now = Instant::of(answer?.view()).ok_or_else(broken)?;
        self.tools.now = Reading::of(now);
        Ok(now)
    }
}

impl Rule {
    /// A context in which all runs of this rule share a reading of the clock.
    pub(crate) fn at_one_time<'c, 'a>(&self, context: &'c Context<'a>) -> Cow<'c, Context<'a>> {
        if self.root().uses.any_of(Uses::CLOCK) && context.shared_reading().is_none() {
            Cow::Owned(context.clone().sharing(OnceLock::new()))
        } else {
            Cow::Borrowed(context)
        }
    }
}
