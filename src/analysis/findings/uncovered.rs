//! Routes and methods that no rule covers. They are denied, so these are warnings.

use spelguard_grammar::Code;

use crate::analysis::policy::Findings;
use crate::analysis::routes::Coverage;
use crate::diagnostic::Diagnostic;
use crate::policy::url::Firewall;

pub(crate) fn route(coverage: &Coverage<'_>, firewall: &Firewall, found: &mut Findings) {
    let Coverage { route, methods, rules, uncovered } = coverage;
    let partial = rules.iter().find(|it| !it.methods.among(*uncovered).is_empty());
    let denied = "a request that no rule matches is denied";
    let (message, advice) = match partial {
        _ if methods.is_empty() && route.method().is_some() => (
            format!("the firewall refuses the method of the route `{route}`"),
            "add it to `[firewall]` `allow_methods`",
        ),
        _ if uncovered.is_empty() => return,
        _ if rules.is_empty() => (format!("no rule covers the route `{route}`"), denied),
        None => {
            let names = firewall.names_of(*uncovered).join(", ");
            (format!("no rule covers the route `{route}` for {names}"), denied)
        }
        Some(partial) => {
            let written = &partial.rule.written;
            let message = format!("`{}` covers only part of the route `{route}`", written.value);
            let finding = written.place.finding(Code::PartlyCovered, message);
            return found.url(partial.rule.entry, finding.advise(denied).into_warning());
        }
    };
    found.general.push(Diagnostic::new(Code::Uncovered, message).advise(advice).into_warning());
}

pub(crate) fn method(name: &str) -> Diagnostic {
    let message = format!("no rule covers the method `{name}`, so every call is refused");
    let advice = "add a `[[method]]` for it, with `denyAll` if that is meant";
    Diagnostic::new(Code::Uncovered, message).advise(advice).into_warning()
}
