//! A request, and what URL rules see of it as `request`.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::OnceLock;

use indexmap::IndexMap;

use crate::error::{Error, Result};
use crate::language::ops::address::AddressRange;
use crate::language::value::gaps;
use crate::language::{Expose, Mapping, Value, View};

pub(crate) const PROPERTIES: &[&str] = &["method", "path", "headers", "query", "remoteAddr"];

const NOT_UTF8: View<'static> = View::unusable("a header that is not UTF-8");

/// An HTTP request, for [`Policy::check_url`](crate::policy::Policy::check_url).
#[derive(Clone)]
#[must_use]
pub struct UrlRequest<'r> {
    pub(crate) method: &'r str,
    pub(crate) target: &'r str,
    headers: Vec<(&'r str, &'r [u8])>,
    pub(crate) address: Option<IpAddr>,
}

impl<'r> UrlRequest<'r> {
    /// `target` is the path and the query as they were sent, still encoded.
    pub fn new(method: &'r str, target: &'r str) -> Self {
        Self { method, target, headers: Vec::new(), address: None }
    }

    /// Adds a header. If the request's URI has an authority, as over HTTP/2, add that as `Host`.
    pub fn header(mut self, name: &'r str, value: &'r (impl AsRef<[u8]> + ?Sized)) -> Self {
        self.headers.push((name, value.as_ref()));
        self
    }

    /// Sets the client's address. Without one, a rule that asks for it fails.
    pub fn address(self, address: impl Into<Option<IpAddr>>) -> Self {
        Self { address: address.into(), ..self }
    }
}

// Shows no query and no headers, which may hold secrets.
debug_only!(UrlRequest<'_>, |it| method: it.method,
    path: it.target.split('?').next().unwrap_or_default());

/// Headers and query are taken apart only if a rule reads them.
pub(crate) struct Request<'r> {
    sent: &'r UrlRequest<'r>,
    path: &'r str,
    headers: OnceLock<Fields<'r>>,
    query: OnceLock<Fields<'r>>,
}

struct Fields<'r> {
    values: IndexMap<Cow<'r, str>, Value<'r>>,
    ignores_case: bool,
}

impl<'r> Fields<'r> {
    /// A rule and the handler could pick different ones of a repeated name, so it has no value.
    fn new(pairs: impl Iterator<Item = (Cow<'r, str>, Value<'r>)>, ignores_case: bool) -> Self {
        let mut values = IndexMap::new();
        for (name, value) in pairs {
            let repeated = Value::unusable("a header or parameter that is sent twice");
            values.entry(name).and_modify(|it| *it = repeated).or_insert(value);
        }
        Self { values, ignores_case }
    }

    fn get(&self, name: &str) -> Option<Value<'_>> {
        let name =
            if self.ignores_case { Cow::Owned(name.to_ascii_lowercase()) } else { name.into() };
        self.values.get(&*name).map(Value::to_value).or_else(|| {
            gaps::note(self.kind(), &name);
            None
        })
    }

    fn kind(&self) -> &'static str {
        if self.ignores_case { "header" } else { "query" }
    }
}

impl Mapping for Fields<'_> {
    fn len(&self) -> usize {
        gaps::note(self.kind(), "");
        self.values.len()
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        Some(self.get(key.text()?))
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        gaps::note(self.kind(), "");
        Box::new(self.values.iter().map(|(name, value)| (name.to_value(), value.to_value())))
    }
}

impl<'r> Request<'r> {
    pub fn new(sent: &'r UrlRequest<'r>, path: &'r str) -> Self {
        Self { sent, path, headers: OnceLock::new(), query: OnceLock::new() }
    }

    fn headers(&self) -> &Fields<'r> {
        self.headers.get_or_init(|| {
            let is_cookie = |name: &str| name.eq_ignore_ascii_case("cookie");
            let (cookies, others): (Vec<_>, Vec<_>) =
                self.sent.headers.iter().copied().partition(|(name, _)| is_cookie(name));
            // HTTP/2 may send each cookie as a header of its own (RFC 9113, 8.2.3).
            let crumbs: Vec<&[u8]> = cookies.into_iter().map(|(_, value)| value).collect();
            let cookie = (!crumbs.is_empty()).then(|| {
                let joined = String::from_utf8(crumbs.join(&b"; "[..]));
                ("cookie".into(), joined.map_or(Value::plain(NOT_UTF8), Value::from))
            });
            let others = others.into_iter().map(|(name, value)| {
                let value = str::from_utf8(value).map_or(Value::plain(NOT_UTF8), Value::from);
                (name.to_ascii_lowercase().into(), value)
            });
            Fields::new(others.chain(cookie), true)
        })
    }

    fn query(&self) -> &Fields<'r> {
        let query = self.sent.target.split_once('?').unwrap_or_default().1;
        let pairs =
            form_urlencoded::parse(query.as_bytes()).map(|(name, value)| (name, value.into()));
        self.query.get_or_init(|| Fields::new(pairs, false))
    }

    fn address(&self) -> Option<IpAddr> {
        self.sent.address.or_else(|| {
            gaps::note("ip", "");
            None
        })
    }

    fn is_from(&self, range: &str) -> Result<Value<'_>> {
        let range: AddressRange = range.parse()?;
        let address = self.address().ok_or_else(|| {
            Error::eval("the client's address is unknown").advise(
                "serve with connection info, list each proxy in `trusted_proxies`, and let it forward the address",
            )
        })?;
        Ok(range.contains(address).into())
    }
}

impl Expose for Request<'_> {
    fn to_value(&self) -> Value<'_> {
        Value::object(self)
    }

    fn property(&self, name: &str) -> Option<Value<'_>> {
        Some(match name {
            "method" => self.sent.method.into(),
            "path" => self.path.into(),
            "headers" => Value::plain(View::Map(self.headers())),
            "query" => Value::plain(View::Map(self.query())),
            "remoteAddr" => match self.address() {
                Some(address) => address.to_canonical().into(),
                None => Value::unusable("the client's address, which is unknown"),
            },
            _ => return None,
        })
    }

    /// What an explanation shows: the headers and the query may hold credentials.
    fn property_names(&self) -> &'static [&'static str] {
        &["method", "path", "remoteAddr"]
    }

    fn call_method(&self, name: &str, args: &[Value<'_>]) -> Option<Result<Value<'_>>> {
        let [only] = args else { return None };
        let text = || {
            only.as_str()
                .ok_or_else(|| Error::eval(format!("`{name}` needs text, not {}", only.describe())))
        };
        Some(match name {
            "hasIpAddress" => text().and_then(|range| self.is_from(range)),
            "getHeader" => text().map(|name| self.headers().get(name).unwrap_or_default()),
            "getParameter" => text().map(|name| self.query().get(name).unwrap_or_default()),
            _ => return None,
        })
    }
}
