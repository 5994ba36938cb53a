//! Method patterns that match no method. With `Docs.delte`, `Docs.*` decides who may delete.

use spelguard_grammar::Code;
use spelguard_grammar::names::closest;

use crate::diagnostic::Diagnostic;
use crate::method::access::method_table::MethodPattern;
use crate::policy::Draft;
use crate::policy::document::MethodEntry;

/// `names` are the methods that the pattern may have been meant for.
pub(crate) fn find(
    draft: &Draft,
    entry: &MethodEntry,
    pattern: &MethodPattern,
    names: &[&str],
) -> Option<Diagnostic> {
    let (written, [owner, method]) = (&entry.pattern, pattern.parts());
    let owners = names.iter().filter_map(|it| Some(it.rsplit_once('.')?.0));
    let meant = closest(&written.value, names).map(ToString::to_string).or_else(|| {
        Some(format!("{}.{method}", closest(owner, owners)?)).filter(|_| method.contains('*'))
    });
    let message = format!("`{}` matches no method", written.value);
    let finding = written.place.finding(Code::UnmatchedPattern, message);
    // A program that declares nothing may guard calls by name, which no function tells of.
    let is_certain = draft.engine().declared().has_all_methods;
    let Some(meant) = meant else {
        return is_certain
            .then(|| finding.advise("remove it, or declare the method in the schema"));
    };
    let can_grant = MethodPattern::new(&meant)
        .is_ok_and(|own| draft.falls_to_another(entry, &|other| other.overlaps(&own)));
    let finding = finding.advise(format!("did you mean `{meant}`?")).offer(written, &meant);
    Some(finding.warning_if(!is_certain && !can_grant))
}
