//! A bare rule as a check.

use super::{Refusal, Stage};
use crate::language::{Context, Objection, Rule};

/// Stands for a function's name.
const NAME: &str = "this action";

impl Rule {
    /// Passes if the rule is true, so that `rule.require(&context)?;` is a whole check.
    ///
    /// # Errors
    ///
    /// The rule is false, failed, or [is async](Self::is_async). No voter is asked and no audit
    /// hook hears of it; for that, use a [`Guard`](crate::Guard).
    #[inline]
    pub fn require(&self, context: &Context<'_>) -> Result<(), Refusal> {
        self.require_sync().map_err(|error| Refusal::setup(NAME, error).logged())?;
        let mut objection = Objection::default();
        let grants = self.grants(context, &mut objection);
        if grants { Ok(()) } else { Err(self.refusal(objection, context)) }
    }

    /// [`require`](Self::require), for any rule.
    pub async fn require_async(&self, context: &Context<'_>) -> Result<(), Refusal> {
        let mut objection = Objection::default();
        let grants = self.grants_async(context, &mut objection).await;
        if grants { Ok(()) } else { Err(self.refusal(objection, context)) }
    }

    fn refusal(&self, mut objection: Objection, context: &Context<'_>) -> Refusal {
        Refusal::new(NAME, Stage::Rule, context.caller, objection.explain(self, context)).logged()
    }
}
