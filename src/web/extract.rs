//! What the extractors of every framework give a handler.

use super::REQUEST_NAME;
use crate::error::Error;
use crate::language::{Authentication, Explanation, Level};
use crate::method::access::{Refusal, Stage};
use crate::method::guard::SecurityContext;
use crate::method::guard::invocation::mistake;

/// Extracts a caller who is not anonymous, or else answers 401.
#[derive(Clone, Debug)]
pub struct LoggedIn(pub Authentication);

/// Gives `$extractor` each type that a handler can take, with its documentation and its function.
macro_rules! extractors {
    ($extractor:ident) => {
        $extractor!("It answers 500 where there is no layer.", $crate::SecurityContext, context);
        $extractor!("The caller, who may be anonymous.", $crate::Authentication, caller);
        $extractor!("It answers 401 to an anonymous caller.", $crate::web::LoggedIn, logged_in);
    };
}

pub(super) use extractors;

/// `found` is what the request's extensions hold.
pub(super) fn context(found: Option<&SecurityContext>) -> Result<SecurityContext, Refusal> {
    found.cloned().ok_or_else(no_layer)
}

pub(super) fn no_layer() -> Refusal {
    let error = Error::input("no `SecurityLayer` is around this route")
        .advise("wrap the finished router in it");
    mistake(None, REQUEST_NAME, None, error)
}

pub(super) fn rewritten(security: &SecurityContext, advice: &str) -> Refusal {
    let error =
        Error::input("middleware changed the method or the path after the policy had decided");
    mistake(Some(security.engine()), REQUEST_NAME, security.caller(), error.advise(advice))
}

pub(super) fn caller(found: Option<&SecurityContext>) -> Result<Authentication, Refusal> {
    Ok(context(found)?.caller().cloned().unwrap_or_else(Authentication::anonymous))
}

pub(super) fn logged_in(found: Option<&SecurityContext>) -> Result<LoggedIn, Refusal> {
    let caller = caller(found)?;
    if caller.level() != Level::Anonymous {
        return Ok(LoggedIn(caller));
    }
    let explanation = Explanation::of_text("isAuthenticated()", Ok(false));
    Err(Refusal::new(REQUEST_NAME, Stage::Authentication, Some(&caller), explanation))
}
