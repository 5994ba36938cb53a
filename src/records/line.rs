//! A record as it is written.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value as Json;
use spelguard_grammar::names::is_unprintable;

use crate::language::{Instant, Level};
use crate::policy::question::Decision;

pub(super) const VERSION: u32 = 1;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Serialize)]
pub(super) struct Line<'a> {
    pub version: u32,
    pub id: String,
    pub time: String,
    #[serde(skip_serializing_if = "is_default")]
    pub request_id: Option<&'a str>,
    pub policy: Option<&'a str>,
    pub decision: Decision,
    pub stage: &'a str,
    /// The URL pattern, or the function's name.
    pub rule: Option<&'a str>,
    /// The text of the rule or the attributes.
    #[serde(skip_serializing_if = "is_default")]
    pub check: &'a str,
    #[serde(skip_serializing_if = "is_default")]
    pub code: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shadow: Option<Shadowed<'a>>,
    pub request: Request<'a>,
    #[serde(flatten)]
    pub rest: Rest,
}

/// What a replay needs beside the request.
#[derive(Default, Serialize)]
pub(super) struct Rest {
    /// Which of the call's steps this is, and all that it has.
    #[serde(skip_serializing_if = "is_default")]
    pub step: String,
    #[serde(skip_serializing_if = "is_default")]
    pub steps: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub rows: Option<Json>,
    /// A `1` for each row that was kept, and a `0` for each other.
    #[serde(skip_serializing_if = "is_default")]
    pub kept: Option<String>,
    /// Of the arguments that are recorded.
    #[serde(skip_serializing_if = "is_default")]
    pub positions: BTreeMap<String, u32>,
    /// What the rules looked for and did not find, each as a gap is named.
    #[serde(skip_serializing_if = "is_default")]
    pub absent: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub needs_schema: bool,
    /// Whether a part of the path was left out.
    #[serde(skip_serializing_if = "is_default")]
    pub masked_path: bool,
}

#[derive(Serialize)]
pub(super) struct Shadowed<'a> {
    pub policy: &'a str,
    pub change: &'static str,
    #[serde(skip_serializing_if = "is_default")]
    pub decision: Option<Decision>,
    #[serde(skip_serializing_if = "is_default")]
    pub rule: String,
    #[serde(skip_serializing_if = "is_default")]
    pub reason: Option<String>,
}

/// A line for `spelguard decide`.
#[derive(Default, Serialize)]
pub(super) struct Request<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<Url<'a>>,
    #[serde(skip_serializing_if = "is_default")]
    pub policy_only: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub method: Option<&'a str>,
    #[serde(skip_serializing_if = "is_default")]
    pub function: Option<&'a str>,
    pub context: Data<'a>,
}

#[derive(Default, Serialize)]
pub(super) struct Url<'a> {
    pub method: &'a str,
    pub path: Cow<'a, str>,
    #[serde(skip_serializing_if = "is_default")]
    pub ip: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub headers: BTreeMap<String, String>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Data<'a> {
    pub version: u32,
    #[serde(skip_serializing_if = "is_default")]
    pub now: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authentication: Option<Caller<'a>>,
    #[serde(skip_serializing_if = "is_default")]
    pub args: BTreeMap<&'a str, Json>,
    #[serde(skip_serializing_if = "is_default")]
    pub variables: BTreeMap<&'a str, Json>,
    #[serde(skip_serializing_if = "is_default")]
    pub return_object: Json,
    #[serde(skip_serializing_if = "is_default")]
    pub this: Json,
    #[serde(skip_serializing_if = "is_default")]
    pub stubs: Vec<Json>,
}

#[derive(Serialize)]
pub(super) struct Caller<'a> {
    pub name: &'a str,
    pub authorities: Vec<&'a str>,
    #[serde(skip_serializing_if = "is_default")]
    pub level: Level,
    #[serde(skip_serializing_if = "is_default")]
    pub factors: BTreeMap<&'a str, Option<String>>,
    #[serde(skip_serializing_if = "is_default")]
    pub claims: Option<serde_json::Map<String, Json>>,
    #[serde(skip_serializing_if = "is_default")]
    pub principal: Option<Json>,
    #[serde(skip_serializing_if = "is_default")]
    pub details: Json,
}

/// JSON lets characters stand that end a line for some readers, or that steer a terminal.
struct Printable;

impl serde_json::ser::Formatter for Printable {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        text: &str,
    ) -> io::Result<()> {
        text.chars().try_for_each(|it| {
            match is_unprintable(it) || matches!(it, '\u{2028}' | '\u{2029}') {
                true => it
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .try_for_each(|unit| write!(writer, "\\u{unit:04x}")),
                false => write!(writer, "{it}"),
            }
        })
    }
}

impl Line<'_> {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(640);
        // Memory takes all that is written, and each key is text.
        drop(serde_json::to_writer(&mut bytes, self));
        if !bytes.is_ascii() || bytes.contains(&0x7f) {
            bytes.clear();
            drop(
                self.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, Printable)),
            );
        }
        bytes.push(b'\n');
        bytes
    }
}

/// As RFC 3339. The calendar takes a fifth of a record's time, so each thread keeps its last second.
pub(super) fn time_text(at: Instant) -> String {
    thread_local! {
        static LAST: RefCell<Option<(i64, String)>> = const { RefCell::new(None) };
    }
    LAST.with_borrow_mut(|last| {
        last.take_if(|it| it.0 != at.seconds);
        let (_, second) =
            last.get_or_insert_with(|| (at.seconds, Instant::new(at.seconds, 0).to_string()));
        let mut digits = itoa::Buffer::new();
        let nanos = digits.format(1_000_000_000 + at.nanos).get(1..).unwrap_or_default();
        [second.trim_end_matches('Z'), ".", nanos, "Z"].concat()
    })
}
