//! One of actix-web's patterns, in the notation of a [`Route`](crate::Route).

use regex_syntax::hir::{Class, Hir, HirKind};

/// The routes that have all of its paths. A route has no regular expressions, so they may have more.
pub(super) fn route_paths(pattern: &str) -> Vec<String> {
    let (mut path, mut rest) = (String::new(), pattern);
    while let Some((before, inside, after)) = next_parameter(rest) {
        path += before;
        let usual = if after == "*" { ".*" } else { "[^/]+" };
        let (name, regex) = inside.split_once(':').unwrap_or((inside, usual));
        let regex = regex_syntax::parse(regex).ok();
        if regex.as_ref().is_none_or(can_hold_slash) {
            let may_be_empty = regex.is_none_or(|it| it.properties().minimum_len() == Some(0));
            let without = (may_be_empty && matches!(after, "" | "*")).then(|| path.clone());
            return without.into_iter().chain([format!("{path}{{*{name}}}")]).collect();
        }
        path.extend(["{", name, "}"]);
        rest = after;
    }
    vec![path + rest]
}

/// What stands before, between and after its braces. A regular expression may have braces too.
fn next_parameter(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once('{')?;
    let mut depth = 1_usize;
    let (inside, after) = rest.split_once(|letter| {
        depth = depth + usize::from(letter == '{') - usize::from(letter == '}');
        depth == 0
    })?;
    Some((before, inside, after))
}

fn can_hold_slash(regex: &Hir) -> bool {
    match regex.kind() {
        HirKind::Literal(text) => text.0.contains(&b'/'),
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&'/'))
        }
        HirKind::Class(Class::Bytes(class)) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&b'/'))
        }
        other => other.subs().iter().any(can_hold_slash),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_parameter_that_can_hold_a_slash_takes_the_rest() {
        for (pattern, paths) in [
            ("/docs/{id}.json", &["/docs/{id}.json"][..]),
            (r"/docs/{id:\d{1,4}}/{part:[^/]+}", &["/docs/{id}/{part}"]),
            ("/files/{tail}*", &["/files/", "/files/{*tail}"]),
            ("/files/{tail:.*}", &["/files/", "/files/{*tail}"]),
            ("/files/{tail:.+}", &["/files/{*tail}"]),
            ("/repos/{name:a|b/c}/log", &["/repos/{*name}"]),
            ("/open/{id", &["/open/{id"]),
        ] {
            assert_eq!(super::route_paths(pattern), paths, "{pattern}");
        }
    }
}
