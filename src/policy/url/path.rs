//! Refuses paths that two programs could read differently, as Spring's `StrictHttpFirewall` does.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;
use smallvec::SmallVec;

use crate::error::{Error, Result};

pub(crate) const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

pub(super) type Segments<'p> = SmallVec<[&'p str; 8]>;

/// `/` has one empty segment, and so has any path at its end if it ends in a slash.
pub(super) fn segments(path: &str) -> Segments<'_> {
    path.split('/').skip(1).collect()
}

pub(crate) struct NormalPath<'t> {
    written: &'t str,
    pub decoded: Cow<'t, str>,
}

/// Each escape's two digits and its byte, or `None` if it is malformed.
fn escapes(path: &str) -> impl Iterator<Item = Option<(&str, u8)>> {
    path.split('%').skip(1).map(|after| {
        let digits = after.get(..2).filter(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
        Some((digits, u8::from_str_radix(digits, 16).ok()?))
    })
}

impl<'t> NormalPath<'t> {
    /// `target` may have a query. The error does not repeat it, since it goes to logs.
    pub fn new(method: &str, target: &'t str) -> Result<Self> {
        let refuse = |what: &str| Err(Error::input(format!("the request's path {what}")));
        let written = target.split_once('?').map_or(target, |(path, _)| path);
        if !METHODS.contains(&method) {
            return Err(Error::input("the request's method is not one of the seven usual ones"));
        }
        if !written.starts_with('/') {
            return refuse("does not start with `/`");
        }
        if !written.bytes().all(|byte| matches!(byte, b' '..=b'~') && !b";\\#".contains(&byte)) {
            return refuse("has `;`, `\\`, `#` or a character that is not printable ASCII");
        }
        if written.contains("//") || written.split('/').any(|segment| matches!(segment, "." | ".."))
        {
            return refuse("has an empty, `.` or `..` segment");
        }
        if !escapes(written)
            .all(|escape| escape.is_some_and(|(_, byte)| !b"./;\\%\0\n\r".contains(&byte)))
        {
            return refuse(
                "has a malformed escape, or one of `.`, `/`, `;`, `\\`, `%`, NUL or a line break",
            );
        }
        match percent_decode_str(written).decode_utf8() {
            Ok(decoded) if !decoded.contains(['\u{2028}', '\u{2029}']) => {
                Ok(Self { written, decoded })
            }
            _ => refuse("is not UTF-8, or has a line separator"),
        }
    }

    /// Whether it escapes what no client has a reason to.
    pub(super) fn escapes_plain_characters(&self) -> bool {
        escapes(self.written)
            .flatten()
            .any(|(_, byte)| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    }

    /// The path as a router sees it that compares literals without decoding: only the escapes
    /// that a route would have too are decoded. `None` if that makes no difference.
    pub(super) fn as_routed(&self) -> Option<String> {
        let is_usual = |(digits, byte): (&str, u8)| {
            !digits.contains(char::is_lowercase)
                && (!byte.is_ascii_graphic() || b"\"#<>?`{}".contains(&byte))
        };
        if escapes(self.written).flatten().all(is_usual) {
            return None;
        }
        let mut pieces = self.written.split('%');
        let mut routed = pieces.next().unwrap_or_default().to_owned();
        for (piece, escape) in pieces.zip(escapes(self.written)) {
            routed.extend([if escape.is_some_and(is_usual) { "%" } else { "%25" }, piece]);
        }
        Some(percent_decode_str(&routed).decode_utf8_lossy().into_owned())
    }
}
