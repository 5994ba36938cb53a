//! The way to a login page, and back.

use http::HeaderValue;

use super::step_up;
use crate::language::RequiredFactor;

const PARAMETER: &str = "next";
/// Escaped, a longer one might not fit into a request line.
const LONGEST_TARGET: usize = 2_000;

/// Whether a browser takes it for a path on the same site. It reads `//host` and `/\host` as another,
/// and first drops tabs and line breaks.
fn is_own_path(target: &str) -> bool {
    target.starts_with('/')
        && !target.starts_with("//")
        && target.len() <= LONGEST_TARGET
        && target.bytes().all(|it| it.is_ascii_graphic() && it != b'\\')
        && !target.split('?').next().unwrap_or_default().contains("//")
}

/// The login page, with what was asked for and any factors in its query.
pub(super) fn location(
    page: &HeaderValue,
    asked: Option<&str>,
    factors: &[RequiredFactor],
) -> HeaderValue {
    let back = asked.filter(|it| is_own_path(it)).map(|it| {
        format!("{PARAMETER}={}", String::from_iter(form_urlencoded::byte_serialize(it.as_bytes())))
    });
    let query = Vec::from_iter(step_up::parameters(factors).chain(back));
    let Some(text) = page.to_str().ok().filter(|_| !query.is_empty()) else { return page.clone() };
    let (start, fragment) = text.split_at(text.find('#').unwrap_or(text.len()));
    let separator = if start.contains('?') { '&' } else { '?' };
    format!("{start}{separator}{}{fragment}", query.join("&"))
        .parse()
        .unwrap_or_else(|_| page.clone())
}

/// The page to go back to after a log-in, from the query that the [login
/// page](super::SecurityLayer::login_page) was given. Anyone can write such a link, so it is `None` unless
/// it is a path on this site.
///
/// ```
/// use spelguard::web::page_after_login;
///
/// assert_eq!(page_after_login("next=%2Fdocs%3Fpage%3D2").as_deref(), Some("/docs?page=2"));
/// assert_eq!(page_after_login("next=//other.example"), None);
/// ```
pub fn page_after_login(query: &str) -> Option<String> {
    let (_, target) = form_urlencoded::parse(query.as_bytes()).find(|it| it.0 == PARAMETER)?;
    is_own_path(&target).then(|| target.into_owned())
}
