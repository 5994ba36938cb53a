//! The names that every rule knows, and the faults for names that it does not.

use crate::names::{argument_count, did_you_mean};
use crate::tree::{Expr, ExprKind};
use crate::{Fault, FaultKind, Span};

/// A value that the context supplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RootValue {
    /// `authentication`
    Authentication,
    /// `principal`
    Principal,
    /// `returnObject`
    ReturnObject,
    /// `filterObject`
    FilterObject,
    /// `this`
    This,
}

/// A question about how the caller logged in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LevelTest {
    /// `isAuthenticated()`
    Authenticated,
    /// `isAnonymous()`
    Anonymous,
    /// `isRememberMe()`
    Remembered,
    /// `isFullyAuthenticated()`
    Full,
}

/// How many names a role or authority function takes, and how many must be held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    /// `hasRole`
    One,
    /// `hasAnyRole`
    Any,
    /// `hasAllRoles`
    All,
}

/// Something that a rule can name without a `#` or `@`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RootMember {
    /// `principal`, `getPrincipal()`
    Value(RootValue),
    /// `permitAll`, `denyAll`
    Verdict(bool),
    /// `read`, `admin`
    PermissionName(&'static str),
    /// `isAnonymous()`, `anonymous`
    Level(LevelTest),
    /// `hasRole(…)` and its kin, which add the role prefix.
    Roles(Quantifier),
    /// `hasAuthority(…)` and its kin.
    Authorities(Quantifier),
    /// `hasPermission(…)`
    Permission,
    /// `hasFactor(…)`
    Factor,
}

/// These may also be written without parentheses if they take no arguments.
const FUNCTIONS: &[(&str, RootMember)] = &[
    ("hasRole", RootMember::Roles(Quantifier::One)),
    ("hasAnyRole", RootMember::Roles(Quantifier::Any)),
    ("hasAllRoles", RootMember::Roles(Quantifier::All)),
    ("hasAuthority", RootMember::Authorities(Quantifier::One)),
    ("hasAnyAuthority", RootMember::Authorities(Quantifier::Any)),
    ("hasAllAuthorities", RootMember::Authorities(Quantifier::All)),
    ("hasPermission", RootMember::Permission),
    ("hasFactor", RootMember::Factor),
    ("isAuthenticated", RootMember::Level(LevelTest::Authenticated)),
    ("isAnonymous", RootMember::Level(LevelTest::Anonymous)),
    ("isRememberMe", RootMember::Level(LevelTest::Remembered)),
    ("isFullyAuthenticated", RootMember::Level(LevelTest::Full)),
    ("permitAll", RootMember::Verdict(true)),
    ("denyAll", RootMember::Verdict(false)),
    ("getAuthentication", RootMember::Value(RootValue::Authentication)),
    ("getPrincipal", RootMember::Value(RootValue::Principal)),
    ("getReturnObject", RootMember::Value(RootValue::ReturnObject)),
    ("getFilterObject", RootMember::Value(RootValue::FilterObject)),
    ("getThis", RootMember::Value(RootValue::This)),
];

const PROPERTIES: &[(&str, RootMember)] = &[
    ("authentication", RootMember::Value(RootValue::Authentication)),
    ("principal", RootMember::Value(RootValue::Principal)),
    ("returnObject", RootMember::Value(RootValue::ReturnObject)),
    ("filterObject", RootMember::Value(RootValue::FilterObject)),
    ("this", RootMember::Value(RootValue::This)),
    ("authenticated", RootMember::Level(LevelTest::Authenticated)),
    ("anonymous", RootMember::Level(LevelTest::Anonymous)),
    ("rememberMe", RootMember::Level(LevelTest::Remembered)),
    ("fullyAuthenticated", RootMember::Level(LevelTest::Full)),
    ("read", RootMember::PermissionName("read")),
    ("write", RootMember::PermissionName("write")),
    ("create", RootMember::PermissionName("create")),
    ("delete", RootMember::PermissionName("delete")),
    ("admin", RootMember::PermissionName("administration")),
];

/// What goes before a factor's name, to make an authority of it.
pub const FACTOR_PREFIX: &str = "FACTOR_";

/// Spring's, and the one for a token's `mfa`. Another name that starts alike may be anything.
pub const WELL_KNOWN_FACTORS: [&str; 9] = [
    "FACTOR_AUTHORIZATION_CODE",
    "FACTOR_BEARER",
    "FACTOR_CAS",
    "FACTOR_MFA",
    "FACTOR_OTT",
    "FACTOR_PASSWORD",
    "FACTOR_SAML_RESPONSE",
    "FACTOR_WEBAUTHN",
    "FACTOR_X509",
];

/// The properties of `authentication`.
pub const AUTHENTICATION_PROPERTIES: &[&str] =
    &["name", "principal", "authorities", "details", "authenticated"];

/// The further properties of `authentication`, for a caller with a token.
pub const TOKEN_PROPERTIES: &[&str] = &["token", "tokenAttributes"];

fn find(table: &[(&str, RootMember)], name: &str) -> Option<RootMember> {
    table.iter().find(|(known, _)| *known == name).map(|(_, member)| *member)
}

impl RootMember {
    /// The member that `name(…)` calls or, unless `called`, that `name` reads.
    pub fn named(name: &str, called: bool) -> Option<Self> {
        if called {
            find(FUNCTIONS, name)
        } else {
            find(PROPERTIES, name).or(find(FUNCTIONS, name))
        }
    }

    /// The least and the most arguments that it takes.
    pub fn arity(self) -> (usize, usize) {
        match self {
            Self::Roles(Quantifier::One) | Self::Authorities(Quantifier::One) => (1, 1),
            Self::Roles(_) | Self::Authorities(_) => (1, usize::MAX),
            Self::Permission => (2, 3),
            Self::Factor => (1, 2),
            _ => (0, 0),
        }
    }
}

/// Refuses a call of `name` with a wrong number of arguments.
pub fn check_arity(
    name: &str,
    (least, most): (usize, usize),
    given: usize,
    span: Span,
) -> Result<(), Box<Fault>> {
    if (least..=most).contains(&given) {
        return Ok(());
    }
    let message = format!("`{name}` takes {}, not {given}", argument_count(least, most));
    let advice = match name {
        "hasRole" if given > 1 => Some("use `hasAnyRole` or `hasAllRoles`"),
        "hasAuthority" if given > 1 => Some("use `hasAnyAuthority` or `hasAllAuthorities`"),
        "hasPermission" => {
            Some("write `hasPermission(object, 'read')` or `hasPermission(id, 'Type', 'read')`")
        }
        _ => None,
    };
    Err(Fault::new(FaultKind::Name, span, message).maybe_advise(advice.map(str::to_owned)))
}

/// Refuses `#hasRole(…)`: only the application's own functions may have a `#`.
pub fn check_not_built_in(name: &str, span: Span) -> Result<(), Box<Fault>> {
    if RootMember::named(name, true).is_none() {
        return Ok(());
    }
    let fault = Fault::new(FaultKind::Name, span, format!("unknown function `#{name}`"));
    Err(fault.advise(format!("write `{name}` without `#`")))
}

/// What surrounds an unknown name, which decides the advice.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings<'a> {
    /// The functions and definitions that the application added.
    pub functions: &'a [&'a str],
    /// The services that are known to exist.
    pub services: &'a [&'a str],
    /// The variables that are known to exist.
    pub variables: &'a [&'a str],
    /// Whether a method call follows, as it would follow a service.
    pub before_call: bool,
}

/// The fault for `name(…)`.
pub fn unknown_function(name: &str, span: Span, around: Surroundings<'_>) -> Box<Fault> {
    let known = FUNCTIONS.iter().map(|(known, _)| *known);
    let known = known.chain(around.functions.iter().copied());
    let advice = if find(PROPERTIES, name).is_some() {
        Some(format!("write `{name}` without parentheses"))
    } else {
        did_you_mean("", name, known)
    };
    Fault::new(FaultKind::Name, span, format!("unknown function `{name}`")).maybe_advise(advice)
}

/// The fault for a bare `name`.
pub fn unknown_name(name: &str, span: Span, around: Surroundings<'_>) -> Box<Fault> {
    let known = PROPERTIES.iter().chain(FUNCTIONS).map(|(known, _)| *known);
    let known = known.chain(["true", "false", "null"]).chain(around.functions.iter().copied());
    let is_permission =
        |name: &str| matches!(find(PROPERTIES, name), Some(RootMember::PermissionName(_)));
    let advice = if around.variables.contains(&name) {
        format!("a variable needs `#`: write `#{name}`")
    } else if around.services.contains(&name) {
        format!("a service needs `@`: write `@{name}`")
    } else if name.starts_with(char::is_uppercase)
        && !around.before_call
        && (!name.contains(char::is_lowercase) || is_permission(&name.to_lowercase()))
    {
        // Ahead of suggestions: `hasRole(admin)` compiles, and asks for another role than `ADMIN`.
        format!("text needs quotes: write `'{name}'`")
    } else if let Some(suggestion) = did_you_mean("", name, known) {
        suggestion
    } else if around.before_call {
        format!("write `@{name}` for a service, or `#{name}` for an argument")
    } else {
        format!("write `#{name}` for an argument, or `'{name}'` for text")
    };
    Fault::new(FaultKind::Name, span, format!("unknown name `{name}`")).advise(advice)
}

/// Refuses a method that would change a value or reach into the host's types.
pub fn check_only_reads(method: &str, arguments: usize, span: Span) -> Result<(), Box<Fault>> {
    const MUTATORS: &[&str] = &[
        "add",
        "addAll",
        "addFirst",
        "addLast",
        "clear",
        "compute",
        "merge",
        "put",
        "putAll",
        "putIfAbsent",
        "remove",
        "removeAll",
        "removeFirst",
        "removeIf",
        "removeLast",
        "retainAll",
        "set",
        "sort",
    ];
    let setter =
        method.strip_prefix("set").is_some_and(|rest| rest.starts_with(char::is_uppercase));
    let (message, advice) = if method == "getClass" {
        (
            "`getClass` would reach beyond what the application exposes".to_owned(),
            "use `instanceof`",
        )
    } else if method == "add" && arguments == 1 {
        // It may be `BigDecimal.add`, which only the receiver can tell.
        return Ok(());
    } else if MUTATORS.contains(&method) || setter && arguments > 0 {
        (format!("`{method}` would change a value"), "rules only read")
    } else {
        return Ok(());
    };
    Err(Fault::new(FaultKind::Name, span, message).advise(advice))
}

/// [`check_only_reads`], which also refuses `add` of a literal that is no number.
pub fn check_call(method: &str, arguments: &[Expr], span: Span) -> Result<(), Box<Fault>> {
    use ExprKind::{Bool, List, Map, Null, Text};
    match (method, arguments) {
        ("add", [Expr { kind: Null | Bool(_) | Text(_) | List(_) | Map(_), .. }]) => {
            Err(Fault::new(FaultKind::Name, span, "`add` would change a value")
                .advise("rules only read"))
        }
        _ => check_only_reads(method, arguments.len(), span),
    }
}

crate::named::named_enum! {
    /// A built-in method of text, numbers, instants, lists or maps.
    Method {
        CharAt = "charAt",
        CompareTo = "compareTo",
        Concat = "concat",
        Contains = "contains",
        ContainsAll = "containsAll",
        ContainsAny = "containsAny",
        ContainsKey = "containsKey",
        ContainsValue = "containsValue",
        DoubleValue = "doubleValue",
        EndsWith = "endsWith",
        EntrySet = "entrySet",
        Equals = "equals",
        EqualsIgnoreCase = "equalsIgnoreCase",
        Get = "get",
        GetAuthority = "getAuthority",
        GetEpochSecond = "getEpochSecond",
        GetFirst = "getFirst",
        GetLast = "getLast",
        GetOrDefault = "getOrDefault",
        IndexOf = "indexOf",
        IntValue = "intValue",
        IsAfter = "isAfter",
        IsBefore = "isBefore",
        IsBlank = "isBlank",
        IsEmpty = "isEmpty",
        KeySet = "keySet",
        LastIndexOf = "lastIndexOf",
        Length = "length",
        LongValue = "longValue",
        Matches = "matches",
        Name = "name",
        Replace = "replace",
        Size = "size",
        Split = "split",
        StartsWith = "startsWith",
        Strip = "strip",
        Substring = "substring",
        ToLowerCase = "toLowerCase",
        ToString = "toString",
        ToUpperCase = "toUpperCase",
        Trim = "trim",
        Values = "values",
    }
}

impl Method {
    /// The method that `.name` reads where there is no such property: `.size`, `.empty`, `.first`.
    pub fn as_property(name: &str) -> Option<Self> {
        Self::named(name).or(match name {
            "authority" => Some(Self::GetAuthority),
            "blank" => Some(Self::IsBlank),
            "empty" => Some(Self::IsEmpty),
            "epochSecond" => Some(Self::GetEpochSecond),
            "first" => Some(Self::GetFirst),
            "last" => Some(Self::GetLast),
            _ => None,
        })
    }
}
