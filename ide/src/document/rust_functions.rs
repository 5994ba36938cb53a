//! Reads a function's parameters and result from its source.

use spelguard::__tooling::Written;

use super::rust_tokens::{Token, bracketed, outermost, split};

const DEEPEST_TYPE: usize = 16;
/// Of the attributes and words between a rule and its `fn`.
const LONGEST_PREAMBLE: usize = 200;

/// The function that these tokens start, after any attributes. `owner` is the type of `self`.
pub(super) fn function(tokens: &[Token<'_>], owner: &str) -> Option<Written> {
    let mut preamble = outermost(tokens).take(LONGEST_PREAMBLE);
    let (start, _) = preamble
        .find(|(_, it)| matches!(it.text, "fn" | "{" | ";"))
        .filter(|it| it.1.text == "fn")?;
    let tokens = tokens.get(start + 1..)?;
    let (open, _) = outermost(tokens).take(3).find(|(_, it)| it.text == "(")?;
    let (list, rest) = bracketed(tokens.get(open..)?);
    let end = outermost(rest)
        .take(LONGEST_PREAMBLE)
        .find(|(_, it)| matches!(it.text, "{" | ";" | "where"));
    let returns = type_text(rest.get(2..end.map_or(0, |it| it.0)).unwrap_or_default(), owner, 0);
    let mut function =
        Written { name: tokens.first()?.name()?.into(), returns, ..Written::default() };
    for (index, mut parameter) in split(list, ",").into_iter().enumerate() {
        while let [Token { text: "#", .. }, attribute @ ..] = parameter {
            parameter = bracketed(attribute).1;
        }
        let is_colon = |at: usize| parameter.get(at).is_some_and(|it| it.text == ":");
        let colon = outermost(parameter)
            .map(|it| it.0)
            .find(|&at| is_colon(at) && !is_colon(at + 1) && !is_colon(at.wrapping_sub(1)));
        let (pattern, of_type) = parameter.split_at(colon.unwrap_or(parameter.len()));
        let followed = pattern.iter().zip(pattern.iter().map(|it| it.text).skip(1).chain([""]));
        let bound = followed
            .filter(|(_, next)| !matches!(*next, "(" | "{" | ":"))
            .filter_map(|it| it.0.name());
        let bound = Vec::from_iter(bound.filter(|it| !matches!(*it, "mut" | "ref" | "_")));
        let position = index - usize::from(function.this.is_some());
        match *bound {
            ["self"] => function.this = Some(owner.into()),
            [name] => {
                let is_field = pattern.iter().any(|it| matches!(it.text, "{" | ","));
                let of_type = of_type.get(1..).filter(|_| !is_field).unwrap_or_default();
                function.parameters.push((
                    name.into(),
                    Some(position),
                    type_text(of_type, owner, 0),
                ));
            }
            _ => function
                .parameters
                .extend(bound.iter().map(|&name| (name.into(), None, "any".into()))),
        }
    }
    Some(function)
}

/// A Rust type as a schema file spells it. One that is not known here keeps its name.
pub(super) fn type_text(tokens: &[Token<'_>], owner: &str, depth: usize) -> String {
    let is_lifetime = |it: &Token<'_>| it.text.starts_with('\'');
    let start = tokens.iter().position(|it| !matches!(it.text, "&" | "mut") && !is_lifetime(it));
    let Some(tokens) = start.and_then(|it| tokens.get(it..)).filter(|_| depth < DEEPEST_TYPE)
    else {
        return "any".into();
    };
    let inner = |tokens: Option<&&[Token<'_>]>| {
        type_text(tokens.copied().unwrap_or_default(), owner, depth + 1)
    };
    match tokens.first().map(|it| it.text) {
        Some("[") => return format!("list<{}>", inner(split(bracketed(tokens).0, ";").first())),
        Some("(" | "impl" | "dyn") => return "any".into(),
        _ => {}
    }
    let (path, arguments) =
        tokens.split_at(tokens.iter().position(|it| it.text == "<").unwrap_or(tokens.len()));
    let mut arguments =
        split(arguments.get(1..arguments.len().saturating_sub(1)).unwrap_or_default(), ",");
    arguments.retain(|it| !it.iter().all(is_lifetime));
    let first = inner(arguments.first());
    match path.last().and_then(Token::name).unwrap_or("any") {
        "str" | "String" | "char" => "text".into(),
        "bool" => "boolean".into(),
        "f32" | "f64" => "float".into(),
        "i8" | "i16" | "i32" | "i64" | "i128" | "isize" | "u8" | "u16" | "u32" | "u64" | "u128"
        | "usize" => "integer".into(),
        "Uuid" => "uuid".into(),
        "Self" => owner.into(),
        "Option" => format!("{}?", first.trim_end_matches('?')),
        "Vec" | "VecDeque" => format!("list<{first}>"),
        "HashSet" | "BTreeSet" => format!("set<{first}>"),
        "HashMap" | "BTreeMap" => format!("map<{first}, {}>", inner(arguments.get(1))),
        "Result" | "Box" | "Arc" | "Rc" | "Cow" | "Path" | "Query" | "Json" | "Form"
        | "Extension" | "Request" | "Response" => first,
        // What has arguments may be a wrapper of any kind.
        _ if !arguments.is_empty() => "any".into(),
        name => name.into(),
    }
}
