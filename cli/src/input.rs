//! Files and standard input, as people save them: UTF-8, or UTF-16 with a byte-order mark.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::decode::Decoded;
use crate::json::{self, Position};
use crate::report::{Failure, Outcome};

/// The most bytes in one line, one element of an array, or one context file. Parsed JSON can
/// take about forty times the room of its text.
pub const LONGEST: usize = 4 << 20;

pub struct Input {
    pub name: String,
    /// Where the next byte stands.
    pub place: Position,
    reader: BufReader<Box<dyn Read>>,
}

/// A line that is not blank, without its ending.
pub struct Line {
    pub start: Position,
    /// An error if the line is too long.
    pub text: Result<Vec<u8>, String>,
}

pub fn too_long(what: &str) -> String {
    format!("{what} is longer than {} MiB", LONGEST >> 20)
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

impl Input {
    /// Without a path, or with `-`, standard input.
    pub fn open(path: Option<&Path>) -> Outcome<Self> {
        let (name, source): (_, Box<dyn Read>) = match path.filter(|path| !is_standard_input(path))
        {
            Some(path) => {
                let name = path.display().to_string();
                let file =
                    File::open(path).map_err(|error| format!("cannot read {name}: {error}"))?;
                (name, Box::new(file))
            }
            None => ("<stdin>".to_owned(), Box::new(io::stdin())),
        };
        let decoded = Decoded::new(BufReader::with_capacity(64 << 10, source));
        Ok(Self {
            name,
            place: Position::START,
            reader: BufReader::with_capacity(64 << 10, Box::new(decoded)),
        })
    }

    pub fn error_at(&self, place: Position, message: &str) -> Failure {
        format!("{}:{place}: {message}", self.name).into()
    }

    /// Whether the next read may have to wait, so that the output should be flushed first.
    pub fn may_wait(&self) -> bool {
        /// Scanning all of a buffer without line breaks for each element would be slow.
        const PLENTY: usize = 4 << 10;
        let buffered = self.reader.buffer().trim_ascii_start();
        buffered.len() < PLENTY && !buffered.contains(&b'\n')
    }

    /// Reads up to the first byte at which `stops` is true, and gives that byte without taking
    /// it. `text` grows only until it is just too long.
    pub fn read_until(
        &mut self,
        text: &mut Vec<u8>,
        mut stops: impl FnMut(u8) -> bool,
    ) -> Outcome<Option<u8>> {
        loop {
            let buffer = self
                .reader
                .fill_buf()
                .map_err(|error| format!("cannot read {}: {error}", self.name))?;
            let end = buffer.iter().position(|byte| stops(*byte));
            let (taken, rest) = buffer.split_at(end.unwrap_or(buffer.len()));
            let (stop, count) = (rest.first().copied(), taken.len());
            text.extend(taken.iter().take((LONGEST + 1).saturating_sub(text.len())));
            self.place = self.place.after(taken);
            self.reader.consume(count);
            if stop.is_some() || count == 0 {
                return Ok(stop);
            }
        }
    }

    /// Takes the byte that [`read_until`](Self::read_until) stopped at.
    pub fn skip(&mut self, byte: u8) {
        self.place = self.place.after(&[byte]);
        self.reader.consume(1);
    }

    /// Puts back `text`, which was read from `place`.
    pub fn unread(&mut self, text: Vec<u8>, place: Position) {
        let rest = std::mem::replace(&mut self.reader, BufReader::new(Box::new(io::empty())));
        self.reader =
            BufReader::with_capacity(rest.capacity(), Box::new(io::Cursor::new(text).chain(rest)));
        self.place = place;
    }

    /// Takes the line feed too, and tells whether there was one.
    fn rest_of_line(&mut self) -> Outcome<(Vec<u8>, bool)> {
        let buffer = self.reader.buffer();
        if let Some(line) = memchr::memchr(b'\n', buffer).and_then(|end| buffer.get(..end)) {
            let line = line.to_vec();
            self.reader.consume(line.len() + 1);
            self.place = self.place.next_line();
            return Ok((line, true));
        }
        let mut text = Vec::new();
        let ending = self.read_until(&mut text, |byte| byte == b'\n')?;
        ending.into_iter().for_each(|byte| self.skip(byte));
        Ok((text, ending.is_some()))
    }

    pub fn next_line(&mut self) -> Outcome<Option<Line>> {
        loop {
            let start = self.place;
            let (mut text, has_ending) = self.rest_of_line()?;
            if text.len() > LONGEST {
                return Ok(Some(Line { start, text: Err(too_long("the line")) }));
            }
            text.pop_if(|last| *last == b'\r');
            if !text.trim_ascii().is_empty() {
                return Ok(Some(Line { start, text: Ok(text) }));
            }
            if !has_ending {
                return Ok(None);
            }
        }
    }

    /// Answers each line at once, so that another program can ask and wait.
    pub fn answer_lines<Question: DeserializeOwned>(
        mut self,
        mut answer: impl FnMut(Result<Question, String>) -> serde_json::Value,
    ) -> Outcome {
        let mut output = BufWriter::new(io::stdout().lock());
        while let Some(Line { start, text }) = self.next_line()? {
            let question = text
                .map_err(|message| (start, message))
                .and_then(|text| json::parse_as(&text, start));
            let question =
                question.map_err(|(place, message)| format!("{}:{place}: {message}", self.name));
            writeln!(output, "{}", answer(question))?;
            output.flush()?;
        }
        Ok(())
    }

    pub fn read_whole(&mut self) -> Outcome<Vec<u8>> {
        let (mut text, mut count) = (Vec::new(), 0);
        let is_too_long = self.read_until(&mut text, |_| {
            count += 1;
            count > LONGEST
        })?;
        is_too_long.map_or(Ok(text), |_| Err(too_long(&self.name).into()))
    }
}
