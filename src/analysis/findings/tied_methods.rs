//! Method patterns between which only their order decides. Adding `*.delete` below `Ledger.*`
//! would quietly take `Ledger.delete` from it.

use std::collections::HashMap;

use spelguard_grammar::Code;

use crate::analysis::policy::Findings;
use crate::method::access::method_table::PatternIndex;
use crate::policy::Draft;

pub(crate) fn find(draft: &Draft, found: &mut Findings) {
    let (rules, entries) = (&draft.method_table().rules, &draft.document().methods);
    // Only patterns of one rank can tie.
    let mut by_rank = HashMap::<_, PatternIndex>::new();
    for (at, ((pattern, written), entry)) in rules.iter().zip(entries).enumerate() {
        let index = by_rank.entry(pattern.rank()).or_default();
        let differs = |other: &usize| {
            rules.get(*other).is_some_and(|it| it.0.overlaps(pattern) && it.1 != *written)
        };
        let rival = index.candidates(pattern.parts()).find(differs);
        index.add(pattern.parts(), at);
        let Some(rival) = rival.and_then(|at| entries.get(at)) else { continue };
        let (own, other) = (&entry.pattern, &rival.pattern);
        let message = format!("`{}` ties with `{}` at {}", own.value, other.value, other.place);
        let finding = (own.place.finding(Code::TiedPatterns, message))
            .advise("where both match, the later one decides; make one more specific");
        found.method(at, finding.label(&other.place, "this matches too"));
    }
}
