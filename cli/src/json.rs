//! Strict JSON, with errors placed in the file that it came from.

mod typed;
pub mod wanted;

use std::fmt;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value as Json;

/// A line and a column, counted from 1 and in characters.
#[derive(Clone, Copy)]
pub struct Position {
    pub line: usize,
    column: usize,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    pub fn next_line(self) -> Self {
        Self { line: self.line + 1, column: 1 }
    }

    pub fn after(self, text: &[u8]) -> Self {
        let characters = |bytes: &[u8]| bytes.iter().filter(|byte| **byte & 0xc0 != 0x80).count();
        match text.iter().filter(|byte| **byte == b'\n').count() {
            0 => Self { column: self.column + characters(text), ..self },
            breaks => {
                let last = text.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
                Self { line: self.line + breaks, column: 1 + characters(last) }
            }
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// Parses `text`, which stood at `start`.
pub fn parse(text: &[u8], start: Position) -> Result<Json, (Position, String)> {
    read::<Unambiguous>(text, start).map(|json| json.0)
}

/// Parses an object into a `T`.
pub fn parse_as<T: DeserializeOwned>(
    text: &[u8],
    start: Position,
) -> Result<T, (Position, String)> {
    if !parse(text, start)?.is_object() {
        return Err((start, "expected a JSON object".to_owned()));
    }
    read(text, start)
}

fn read<T: DeserializeOwned>(text: &[u8], start: Position) -> Result<T, (Position, String)> {
    let place_of = |offset: usize| start.after(text.get(..offset).unwrap_or(text));
    let text = std::str::from_utf8(text).map_err(|error| {
        (
            place_of(error.valid_up_to()),
            "this is not UTF-8 or UTF-16; save the file as UTF-8".to_owned(),
        )
    })?;
    serde_json::from_str(text).map_err(|error| {
        let lines_before: usize =
            text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let offset = lines_before + error.column().saturating_sub(1);
        let full = error.to_string();
        let message = match full.rsplit_once(" at line ").map_or(&*full, |(message, _)| message) {
            "recursion limit exceeded" => "the JSON nests more than 127 levels deep".to_owned(),
            _ if text.trim_ascii().is_empty() => "expected JSON, and found nothing".to_owned(),
            message if error.is_eof() => {
                message.replace("EOF while parsing", "the JSON ends inside")
            }
            message => message.to_owned(),
        };
        if let Some(offset) =
            error.is_data().then(|| typed::offset_of_culprit(text, &message)).flatten()
        {
            return (place_of(offset), message);
        }
        let advice = text.split_at_checked(offset).map_or("", |(read, rest)| advice(read, rest));
        (place_of(offset), message + advice)
    })
}

/// The likely cause of an error that stands between `read` and `rest`.
fn advice(read: &str, rest: &str) -> &'static str {
    match rest.chars().next() {
        Some('\'' | '“' | '”' | '‘') => "; JSON needs straight double quotes",
        Some('/' | '#') => "; JSON has no comments",
        Some('\u{a0}') => "; this is a no-break space",
        Some('\u{feff}') => "; this is a byte-order mark, as joining files leaves one",
        _ if rest.starts_with("```") => "; remove the Markdown fence",
        _ if rest.starts_with("NaN") || rest.starts_with("Infinity") => {
            "; JSON has no NaN or Infinity"
        }
        _ if read.ends_with('\r') && !rest.starts_with('\n') => {
            "; lines must end in LF or CRLF, not in CR alone"
        }
        _ => "",
    }
}

/// JSON without repeated keys. Readers differ on which one counts, so a rule could pass one
/// value and the next program read the other.
struct Unambiguous(Json);

impl<'de> Deserialize<'de> for Unambiguous {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(Reader).map(Self)
    }
}

struct Reader;

macro_rules! scalars {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Json, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Reader {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Json, A::Error> {
        let mut items = Vec::new();
        while let Some(Unambiguous(item)) = source.next_element()? {
            // A vector's usual room for four would take `[[[…]]]` to 150 times its text.
            if items.len() == items.capacity() {
                items.reserve_exact(items.len().max(1));
            }
            items.push(item);
        }
        items.shrink_to_fit();
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Json, A::Error> {
        let mut object = serde_json::Map::new();
        while let Some(key) = source.next_key::<String>()? {
            if object.is_empty() {
                object = serde_json::Map::with_capacity(1);
            }
            match object.entry(key) {
                serde_json::map::Entry::Vacant(free) => {
                    free.insert(source.next_value::<Unambiguous>()?.0)
                }
                taken => {
                    return Err(de::Error::custom(format_args!(
                        "the key `{}` is repeated",
                        taken.key()
                    )));
                }
            };
        }
        Ok(object.into())
    }
}
