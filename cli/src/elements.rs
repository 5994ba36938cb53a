//! Splits a JSON array or JSON Lines into elements, holding one at a time.

use serde::de::IgnoredAny;
use spelguard::__tooling::{Keys, Version};
use spelguard::{Expose, Value};

use crate::input::{Input, LONGEST, too_long};
use crate::json::{self, Position, wanted};
use crate::report::Outcome;

pub struct Element<'k> {
    /// As it was written. In an array, that includes the space around it.
    pub text: Vec<u8>,
    pub start: Position,
    pub content: Content<'k>,
}

pub enum Content<'k> {
    /// Just the properties that the rule reads.
    Wanted(wanted::Properties<'k>),
    Whole(serde_json::Value),
    Typed(Value<'static>),
}

impl Expose for Element<'_> {
    fn to_value(&self) -> Value<'_> {
        match &self.content {
            Content::Wanted(properties) => properties.to_value(),
            Content::Whole(json) => json.to_value(),
            Content::Typed(value) => value.to_value(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Lines,
    /// Just after the array's `[`.
    Opened,
    /// Just after one of its commas.
    Continued,
    Closed,
}

pub struct Elements<'k> {
    pub input: Input,
    state: State,
    keys: Option<&'k Keys>,
    version: Version,
}

fn is_content(byte: u8) -> bool {
    !byte.is_ascii_whitespace()
}

impl<'k> Elements<'k> {
    pub fn new(mut input: Input, keys: Option<&'k Keys>, version: Version) -> Outcome<Self> {
        let mut text = Vec::new();
        let is_array = input.read_until(&mut text, is_content)? == Some(b'[')
            && !starts_lines(&mut input, &mut text)?;
        if text.len() > LONGEST {
            return Err(input.error_at(Position::START, &too_long("the blank space")));
        }
        input.unread(text, Position::START);
        if is_array {
            input.read_until(&mut Vec::new(), is_content)?;
            input.skip(b'[');
        }
        Ok(Self {
            input,
            state: if is_array { State::Opened } else { State::Lines },
            keys,
            version,
        })
    }

    pub fn is_array(&self) -> bool {
        self.state != State::Lines
    }

    pub fn next(&mut self) -> Outcome<Option<Element<'k>>> {
        let (start, text) = match self.state {
            State::Lines => match self.input.next_line()? {
                Some(line) => (line.start, line.text),
                None => return Ok(None),
            },
            State::Opened | State::Continued => {
                let (start, is_first) = (self.input.place, self.state == State::Opened);
                match self.next_in_array()? {
                    text if text.len() > LONGEST => (start, Err(too_long("the element"))),
                    text if !text.trim_ascii().is_empty() => (start, Ok(text)),
                    _ if is_first && self.state == State::Closed => return self.next(),
                    _ => (start, Err("expected an element; is there a comma too many?".to_owned())),
                }
            }
            State::Closed => {
                return match self.input.read_until(&mut Vec::new(), is_content)? {
                    Some(_) => {
                        Err(self.input.error_at(self.input.place, "there is more after the array"))
                    }
                    None => Ok(None),
                };
            }
        };
        let text = text.map_err(|message| self.input.error_at(start, &message))?;
        let content = self.wanted(&text).map_or_else(|| self.whole(&text, start), Ok)?;
        Ok(Some(Element { start: start_of_value(&text, start), text, content }))
    }

    fn wanted(&self, text: &[u8]) -> Option<Content<'k>> {
        let Keys { read, needed } = self.keys?;
        let properties = wanted::parse(text, read)?;
        let has_one = |group: &Vec<String>| group.iter().any(|it| properties.contains_key(&**it));
        let is_plain = properties.values().all(|it| matches!(self.version.read(it), Ok(None)));
        (is_plain && needed.iter().all(has_one)).then_some(Content::Wanted(properties))
    }

    fn whole(&self, text: &[u8], start: Position) -> Outcome<Content<'k>> {
        let json = json::parse(text, start).map_err(|(place, mut message)| {
            let is_unfinished =
                serde_json::from_slice::<IgnoredAny>(text).is_err_and(|it| it.is_eof());
            if self.state == State::Lines && is_unfinished {
                message += "; give a JSON array, or one whole value on each line";
            }
            self.input.error_at(place, &message)
        })?;
        let typed = (self.version.read(&json)).map_err(|error| {
            self.input.error_at(start_of_value(text, start), &error.to_string())
        })?;
        Ok(typed.map_or(Content::Whole(json), Content::Typed))
    }

    /// The text up to the array's next comma or its end.
    fn next_in_array(&mut self) -> Outcome<Vec<u8>> {
        let (start, mut text) = (self.input.place, Vec::new());
        let (mut depth, mut in_text, mut escaped) = (0_usize, false, false);
        let stop = self.input.read_until(&mut text, |byte| {
            match byte {
                _ if escaped => escaped = false,
                b'\\' if in_text => escaped = true,
                b'"' => in_text = !in_text,
                _ if in_text => return byte == b'\n',
                b',' | b']' if depth == 0 => return true,
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            false
        })?;
        let Some(stop @ (b',' | b']')) = stop else {
            let is_judged = text.len() <= LONGEST && !text.trim_ascii().is_empty();
            let (place, message) = (json::parse(&text, start).err().filter(|_| is_judged))
                .unwrap_or((self.input.place, "the array has no closing `]`".to_owned()));
            return Err(self.input.error_at(place, &message));
        };
        self.input.skip(stop);
        self.state = if stop == b',' { State::Continued } else { State::Closed };
        Ok(text)
    }
}

fn start_of_value(text: &[u8], start: Position) -> Position {
    start.after(text.get(..text.len() - text.trim_ascii_start().len()).unwrap_or_default())
}

/// Whether input that begins with `[` is JSON Lines of arrays: its first line is a whole value,
/// and more follows. What this reads is added to `text`.
fn starts_lines(input: &mut Input, text: &mut Vec<u8>) -> Outcome<bool> {
    let mut count = text.len();
    let stop = input.read_until(text, |byte| {
        count += 1;
        byte == b'\n' || count > LONGEST / 2
    })?;
    let is_whole =
        stop == Some(b'\n') && serde_json::from_slice::<serde::de::IgnoredAny>(text).is_ok();
    Ok(is_whole && input.read_until(text, is_content)?.is_some())
}
