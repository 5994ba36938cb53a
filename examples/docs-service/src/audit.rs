//! Tells the operator what the client is not told.

use spelguard::access::Decision;

/// The engine calls this for every check: of credentials, of a URL, and in a handler.
pub fn log_refusal(decision: &Decision<'_>) {
    if let Some(refusal) = decision.refusal() {
        let caller = decision.caller().map_or("nobody", |caller| caller.name());
        // `{:?}` escapes line breaks, so that a client cannot forge a line.
        eprintln!("refused {} caller={caller:?} why={:?}", refusal.status(), refusal.detail());
    }
}
