//! A route that the application serves.

#[cfg(feature = "policy")]
mod openapi;
#[cfg(feature = "policy")]
mod openapi_paths;
mod path;

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;

use spelguard_grammar::Code;
use spelguard_grammar::names::did_you_mean;

#[cfg(feature = "policy")]
pub(crate) use self::{openapi::Operation, path::Part};
use super::Schema;
use crate::error::{BoxError, Error, Result};

/// HTTP's own, WebDAV's and the one that caches use.
const METHODS: &str = "GET HEAD POST PUT PATCH DELETE OPTIONS TRACE CONNECT QUERY \
    PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK REPORT SEARCH ACL MKCALENDAR PURGE";

/// A route, written as `GET /docs/{id}` or, for all methods, as `/docs/{id}`.
///
/// `{id}` stands for a segment or a part of one, and a final `{*rest}` for one segment or more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub(crate) method: Option<String>,
    pub(crate) path: String,
    /// The path of the handler's function, as `Site::path` spells it.
    pub(crate) handler: Option<String>,
    /// Whether it comes from our router, which a probe can ask where it is served.
    pub(crate) is_recorded: bool,
    pub(crate) waivers: Vec<Code>,
    /// Whether its router serves other paths too.
    pub(crate) has_fallback: bool,
}

impl Route {
    fn new(method: Option<&str>, path: &str) -> Result<Self> {
        let method = method.map(str::to_ascii_uppercase);
        let route = Self { method, ..Self::at(path) };
        route.validate().map(|()| route)
    }

    /// For a method that a document declares, and so is no slip. One that is not known counts as all.
    #[cfg(feature = "policy")]
    fn of_any_kind(method: Option<&str>, path: &str) -> Result<Self> {
        Self::new(
            method.filter(|own| METHODS.split(' ').any(|it| it.eq_ignore_ascii_case(own))),
            path,
        )
    }

    pub(crate) fn at(path: &str) -> Self {
        let (method, handler, is_recorded, waivers, has_fallback) = Default::default();
        Self { method, path: path.to_owned(), handler, is_recorded, waivers, has_fallback }
    }

    #[cfg(feature = "axum")]
    pub(crate) fn recorded(path: &str) -> Self {
        Self { is_recorded: true, ..Self::at(path) }
    }

    fn validate(&self) -> Result<()> {
        let known = || METHODS.split(' ');
        let outcome = match self.method() {
            Some(method) if known().all(|it| it != method) => {
                let advice = did_you_mean("", method, known());
                Err(Error::input(format!("unknown method `{method}`"))
                    .advise(advice.as_deref().unwrap_or("leave it out to mean all methods")))
            }
            _ => path::parts(&self.path).map(drop),
        };
        outcome.map_err(|error| error.during(format_args!("the route `{self}`")))
    }

    /// The method in capitals, or `None` for all.
    pub fn method(&self) -> Option<&str> {
        self.method.as_deref()
    }

    /// The path, with its parameters in braces.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The path of the handler's function, if the router recorded it.
    pub fn handler(&self) -> Option<&str> {
        self.handler.as_deref().filter(|path| !path.ends_with("{{closure}}"))
    }

    /// The same for routes that differ only in the names of their parameters.
    #[cfg(feature = "policy")]
    pub(crate) fn shape(&self) -> String {
        format!("{:?} {:?}", self.method, self.parts())
    }

    /// Each parameter's name and, if it is one whole segment, the position of that.
    #[cfg(feature = "policy")]
    pub(crate) fn parameters(&self) -> Vec<(String, Option<usize>)> {
        let path = self.path.replace("{{", "_").replace("}}", "_");
        let each = path.split('/').skip(1).enumerate().flat_map(|(at, segment)| {
            let names = segment.split('{').skip(1).filter_map(|it| Some(it.split_once('}')?.0));
            names.map(move |name| {
                let is_whole = segment.len() == name.len() + 2 && !name.starts_with('*');
                (name.trim_start_matches('*').to_owned(), is_whole.then_some(at))
            })
        });
        each.collect()
    }

    /// A schema holds no route that is malformed.
    #[cfg(feature = "policy")]
    pub(crate) fn parts(&self) -> Vec<Part> {
        path::parts(&self.path).unwrap_or_default()
    }
}

impl Schema {
    /// Declares routes: texts such as `GET /docs/{id}`, or those of one of `web`'s routers or
    /// of an OpenAPI document. A URL pattern that matches none of them is then an error.
    pub fn routes(
        mut self,
        routes: impl IntoIterator<Item: TryInto<Route, Error: Into<BoxError>>>,
    ) -> Self {
        let own = self.routes.get_or_insert_default();
        let mut seen: HashSet<String> = own.iter().map(Route::to_string).collect();
        for route in routes {
            let route = route.try_into().map_err(|error| match error.into().downcast() {
                Ok(ours) => *ours,
                Err(other) => Error::input(other.to_string()),
            });
            // A router records whatever axum takes.
            match route.and_then(|route: Route| route.validate().map(|()| route)) {
                Ok(route) => own.extend(seen.insert(route.to_string()).then_some(route)),
                Err(error) => _ = self.mistake.get_or_insert(error),
            }
        }
        self.program.has_fallback |= own.iter().any(|it| it.has_fallback);
        let waivers =
            own.iter().flat_map(|it| it.waivers.iter().map(|code| (it.to_string(), *code)));
        Vec::from_iter(waivers).into_iter().for_each(|(route, code)| self.waive(route, code));
        self
    }
}

impl FromStr for Route {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match Vec::from_iter(text.split_whitespace())[..] {
            [path] if path.starts_with('/') => Self::new(None, path),
            [method, path] if path.starts_with('/') => Self::new(Some(method), path),
            _ => Err(Error::input(format!("`{text}` is no route"))
                .advise("write `GET /docs/{id}`, or `/docs/{id}` for all methods")),
        }
    }
}

macro_rules! from_text {
    ($($text:ty),*) => {$(
        impl TryFrom<$text> for Route {
            type Error = Error;

            fn try_from(text: $text) -> Result<Self> {
                text.parse()
            }
        }
    )*};
}

from_text!(&str, &&str, String, &String);

impl From<&Self> for Route {
    fn from(route: &Self) -> Self {
        route.clone()
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.method.iter().try_for_each(|method| write!(f, "{method} "))?;
        f.write_str(&self.path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schema_keeps_each_route_once_and_the_first_mistake() {
        let schema = Schema::new().routes(["get /a", "GTE /b", "/:c"]).routes(["GET /a", "/d"]);
        let routes: Vec<_> = schema.routes.iter().flatten().map(Route::to_string).collect();
        assert_eq!(routes, ["GET /a", "/d"]);
        let mistake = schema.mistake.unwrap();
        assert!(mistake.message().contains("`GTE /b`"), "{mistake}");
        assert_eq!(mistake.advice(), Some("did you mean `GET`?"));

        let recorded = Route::at("/a b");
        assert!(Schema::new().routes([recorded]).mistake.is_some());
    }
}
