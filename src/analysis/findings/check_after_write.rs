//! A handler that changes data, and only then asks whose it is. A refusal undoes nothing.

use spelguard_grammar::Code;

use super::of_routes::{Found, Reach, Routes, deciding, reach};
use crate::analysis::routes::Coverage;
use crate::method::access::checks::Demand;

pub(super) fn find(routes: &Routes<'_>, coverage: &Coverage<'_>) -> Option<Found> {
    // A `POST` may well be a search.
    let writes = matches!(coverage.route.method(), Some("PUT" | "PATCH" | "DELETE"));
    let function = routes.handler(coverage.route).filter(|_| writes)?;
    let reads_data = |counts| reach(routes.engine, function, counts) == Reach::Data;
    let is_late = reads_data(|it| it == Demand::PostAuthorize)
        && !reads_data(|it| matches!(it, Demand::PreAuthorize | Demand::PreFilter));
    let rule = deciding(coverage).find(|it| is_late && !it.reads_path())?;
    let message = format!(
        "the handler of `{}` checks whose data it is only after it has run",
        coverage.route
    );
    let advice =
        "check its arguments in `pre_authorize` or, if a refusal undoes the write, waive this";
    Some(Found::at(rule, Code::CheckAfterWrite, message, advice))
}
