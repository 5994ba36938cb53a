//! Waivers, and what becomes of the findings that none excuses.

use std::collections::BTreeSet;

use spelguard_grammar::Code;

use crate::diagnostic::{Diagnostic, Place};
use crate::error::Result;

/// Says that findings with this code are meant, in the rule beside it.
#[derive(Clone, Debug)]
pub(crate) struct Waiver {
    pub code: Code,
    pub place: Option<Place>,
}

impl From<Code> for Waiver {
    fn from(code: Code) -> Self {
        Self { code, place: None }
    }
}

/// The findings that are not waived, and a warning for each waiver that excuses nothing.
pub(crate) fn excuse(found: Vec<Diagnostic>, waivers: &[Waiver]) -> Vec<Diagnostic> {
    let met = BTreeSet::from_iter(found.iter().map(Diagnostic::code));
    let waived = BTreeSet::from_iter(waivers.iter().map(|it| it.code));
    let unused = waivers.iter().filter(|it| !met.contains(&it.code));
    let unused = Vec::from_iter(unused.map(|Waiver { code, place }| {
        let warning = Diagnostic::new(Code::UnusedWaiver, format!("`{code}` excuses nothing here"));
        place
            .iter()
            .cloned()
            .fold(warning.advise("remove the waiver").into_warning(), Diagnostic::at)
    }));
    let left = found.into_iter().filter(|it| !waived.contains(&it.code()));
    left.map(Diagnostic::waivable).chain(unused).collect()
}

/// Fails on the first error. Without one, it logs the warnings, and what they are about.
pub(crate) fn enforce(found: Vec<Diagnostic>, subject: impl std::fmt::Display) -> Result<()> {
    found.iter().filter(|it| !it.is_warning()).try_for_each(|it| Err(it.error().clone()))?;
    found.into_iter().for_each(|it| it.during(&subject).log_once());
    Ok(())
}
