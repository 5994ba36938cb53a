//! Splits a JSON array or JSON Lines into elements, holding one at a time.

use serde::de::IgnoredAny;
use spelguard::{Expose, Value};

use crate::input::{Input, LONGEST, too_long};
use crate::json::{self, Position};
use crate::report::Outcome;

pub struct Element {
    /// As it was written. In an array, that includes the space around it.
    pub text: Vec<u8>,
    pub start: Position,
    pub json: serde_json::Value,
    /// What it stands for, if it holds typed values.
    pub typed: Option<Value<'static>>,
}

impl Expose for Element {
    fn to_value(&self) -> Value<'_> {
        self.typed.as_ref().map_or_else(|| self.json.to_value(), Value::to_value)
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

pub struct Elements {
    pub input: Input,
    state: State,
}

fn is_content(byte: u8) -> bool {
    !byte.is_ascii_whitespace()
}

impl Elements {
    pub fn new(mut input: Input) -> Outcome<Self> {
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
        Ok(Self { input, state: if is_array { State::Opened } else { State::Lines } })
    }

    pub fn is_array(&self) -> bool {
        self.state != State::Lines
    }

    pub fn next(&mut self) -> Outcome<Option<Element>> {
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
        let json = json::parse(&text, start).map_err(|(place, mut message)| {
            let is_unfinished =
                serde_json::from_slice::<IgnoredAny>(&text).is_err_and(|it| it.is_eof());
            if self.state == State::Lines && is_unfinished {
                message += "; give a JSON array, or one whole value on each line";
            }
            self.input.error_at(place, &message)
        })?;
        let start =
            start.after(text.get(..text.len() - text.trim_ascii_start().len()).unwrap_or_default());
        Ok(Some(Element { text, start, json, typed: None }))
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
