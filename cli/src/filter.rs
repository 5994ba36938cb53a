//! `spelguard filter`

use std::cell::{Cell, RefCell};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use crate::elements::{Element, Elements};
use crate::input::{Input, is_standard_input};
use crate::json::Position;
use crate::report::{Outcome, Report};
use crate::{context, findings};

#[derive(clap::Args)]
pub struct Arguments {
    /// The rule, which reads each element as `filterObject`, as in "filterObject.owner == 'bob'"
    #[arg(allow_hyphen_values = crate::rule_may_start_with_minus())]
    expr: String,
    /// A JSON array or JSON Lines [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    context: context::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    if arguments.context.reads_standard_input()
        && arguments.file.as_deref().is_none_or(is_standard_input)
    {
        let message = "standard input cannot hold both the context and the elements";
        return Err(message.to_owned().into());
    }
    let fixture = arguments.context.load()?;
    let (rule, found) = context::compile(&fixture.engine().build()?, &arguments.expr)?;
    findings::print(&found);
    let context = fixture.context();
    let mut elements = Elements::new(Input::open(arguments.file.as_deref())?)?;
    let name = elements.input.name.clone();
    let output = RefCell::new(Output::new(elements.is_array())?);
    let (place, mut unreadable) = (Cell::new(Position::START), None);
    let mut read = || {
        if elements.input.may_wait() {
            output.borrow_mut().writer.flush()?;
        }
        let mut element = elements.next()?;
        if let Some(element) = &mut element {
            element.typed = (fixture.version.read(&element.json))
                .map_err(|error| elements.input.error_at(element.start, &error.to_string()))?;
            place.set(element.start);
            output.borrow_mut().notice(element);
        }
        Outcome::Ok(element)
    };
    let readable =
        std::iter::from_fn(|| read().map_err(|failure| unreadable = Some(failure)).ok()?);
    for kept in rule.filter_iter(&context, readable) {
        let kept = kept.map_err(|error| {
            let report = Report::in_rule(&error, &arguments.expr);
            let position = error.element().unwrap_or_default();
            Report {
                message: format!("{name}:{}: element {position}: {}", place.get(), report.message),
                ..report
            }
        })?;
        output.borrow_mut().write(&kept)?;
    }
    // After an error an array stays open, so that no reader takes it for the whole result.
    unreadable.map_or_else(|| output.into_inner().finish(), Err)
}

/// Writes elements in the form that they came in.
struct Output {
    writer: BufWriter<io::StdoutLock<'static>>,
    is_array: bool,
    has_written: bool,
    /// The space after the input's `[` and before its `]`, which outlast a dropped element.
    opening: Option<Vec<u8>>,
    closing: Vec<u8>,
}

fn space(text: impl Iterator<Item = u8>) -> Vec<u8> {
    text.take_while(u8::is_ascii_whitespace).filter(|byte| *byte != b'\r').collect()
}

impl Output {
    fn new(is_array: bool) -> Outcome<Self> {
        let mut writer = BufWriter::with_capacity(64 << 10, io::stdout().lock());
        writer.write_all(if is_array { b"[" } else { b"" })?;
        Ok(Self { writer, is_array, has_written: false, opening: None, closing: Vec::new() })
    }

    fn notice(&mut self, element: &Element) {
        if self.is_array {
            self.opening.get_or_insert_with(|| space(element.text.iter().copied()));
            self.closing = space(element.text.iter().copied().rev());
            self.closing.reverse();
        }
    }

    fn write(&mut self, element: &Element) -> io::Result<()> {
        if !self.is_array {
            return self
                .writer
                .write_all(&element.text)
                .and_then(|()| self.writer.write_all(b"\n"));
        }
        if std::mem::replace(&mut self.has_written, true) {
            self.writer.write_all(b",")?;
            self.writer.write_all(&space(element.text.iter().copied()))?;
        } else {
            self.writer.write_all(self.opening.as_deref().unwrap_or_default())?;
        }
        self.writer.write_all(element.text.trim_ascii())
    }

    fn finish(mut self) -> Outcome {
        if self.is_array {
            self.writer.write_all(if self.has_written { &self.closing } else { &[] })?;
            self.writer.write_all(b"]\n")?;
        }
        Ok(self.writer.flush()?)
    }
}
