//! The rows of the manual's page on what is built in.

use std::sync::LazyLock;

use spelguard::__tooling::{BUILT_INS, Type};

pub(crate) struct BuiltIn {
    /// The heading above it.
    pub section: &'static str,
    /// The type that has it, if it is static.
    pub owner: &'static str,
    pub name: &'static str,
    pub signature: &'static str,
    pub sentence: &'static str,
}

impl BuiltIn {
    pub fn is_called(&self) -> bool {
        self.signature.contains('(')
    }

    pub fn least_arguments(&self) -> usize {
        let list = self.signature.split(['(', '[', ')']).nth(1).unwrap_or_default();
        list.split(',').filter(|it| !matches!(it.trim(), "" | "…")).count()
    }
}

static ALL: LazyLock<Vec<BuiltIn>> = LazyLock::new(|| {
    let (mut all, mut section) = (Vec::new(), "");
    for line in BUILT_INS.lines() {
        section = line.strip_prefix("## ").unwrap_or(section);
        let Some((signatures, sentence)) =
            line.strip_prefix("| `").and_then(|it| it.split_once(" | "))
        else {
            continue;
        };
        for signature in signatures.split('`').step_by(2).filter(|it| !it.is_empty()) {
            let path = signature.split('(').next().unwrap_or_default();
            let (owner, name) = path.rsplit_once('.').unwrap_or(("", path));
            all.push(BuiltIn {
                section,
                owner,
                name,
                signature,
                sentence: sentence.trim_end_matches([' ', '|']),
            });
        }
    }
    all
});

pub(crate) const TOP_LEVEL: &str = "Names and functions";
pub(crate) const OF_URL_RULES: &str = "In URL rules";
pub(crate) const OPERATORS: &str = "Operators";
pub(crate) const STATICS: &str = "Static members";

pub(crate) fn section(heading: &str) -> impl Iterator<Item = &'static BuiltIn> {
    ALL.iter().filter(move |it| it.section == heading)
}

/// What a value of this type may have. The checker has the last word.
pub(crate) fn members(of_type: &Type) -> std::vec::IntoIter<&'static BuiltIn> {
    let own: &[&str] = match of_type {
        Type::Newtype(_, inner) => return members(&inner.without_null()),
        Type::Any => &["Text", "Lists and sets", "Maps"],
        Type::Text | Type::NameOf(_) | Type::Authority | Type::Named(_) => {
            &["Enum variants and authorities", "Text"]
        }
        Type::Integer | Type::Float => &["Numbers"],
        Type::Decimal => &["Numbers", "Decimals"],
        Type::List(_) | Type::Set(_) => &["Lists and sets"],
        Type::Map(_) => &["Maps"],
        Type::Instant | Type::Date | Type::DateTime | Type::TimeOfDay | Type::Duration => {
            &["Times"]
        }
        Type::Caller => &["The caller"],
        Type::Request => &["The request"],
        _ => &[],
    };
    Vec::from_iter(own.iter().chain(&["Any value"]).flat_map(|it| section(it))).into_iter()
}

/// The full name of a type that has static members.
pub(crate) fn qualified(owner: &str) -> String {
    match owner {
        "BigDecimal" => "java.math.BigDecimal".into(),
        "Objects" => "java.util.Objects".into(),
        "ChronoUnit" => "java.time.temporal.ChronoUnit".into(),
        _ => format!("java.time.{owner}"),
    }
}
