//! `spelguard filter`

use std::cell::{Cell, RefCell};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use spelguard::__tooling::keys_of_element;

use crate::elements::{Element, Elements};
use crate::input::{Input, is_standard_input};
use crate::json::{self, Position};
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
    let (input, keys) = (Input::open(arguments.file.as_deref())?, keys_of_element(&rule));
    let mut elements = Elements::new(input, keys.as_ref(), fixture.version)?;
    let name = elements.input.name.clone();
    let output = RefCell::new(Output::new(elements.is_array())?);
    let (place, mut unreadable) = (Cell::new(Position::START), None);
    let latest = RefCell::new(Vec::new());
    let mut read = || {
        if elements.input.may_wait() {
            output.borrow_mut().writer.flush()?;
        }
        let element = elements.next()?;
        if let Some(element) = &element {
            place.set(element.start);
            element.text.clone_into(&mut latest.borrow_mut());
            output.borrow_mut().notice(element);
        }
        Outcome::Ok(element)
    };
    let readable =
        std::iter::from_fn(|| read().map_err(|failure| unreadable = Some(failure)).ok()?);
    for kept in rule.filter_iter(&context, readable) {
        let kept = kept.map_err(|error| {
            let position = error.element().unwrap_or_default();
            // Only the whole element has the names to suggest.
            let whole = json::parse(&latest.borrow(), Position::START).ok();
            let whole = whole.filter(|it| matches!(fixture.version.read(it), Ok(None)));
            let again = rule.filter(&context, whole).err().filter(|it| it.code() == error.code());
            let report = Report::in_rule(again.as_ref().unwrap_or(&error), &arguments.expr);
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

    fn notice(&mut self, element: &Element<'_>) {
        if self.is_array {
            self.opening.get_or_insert_with(|| space(element.text.iter().copied()));
            self.closing = space(element.text.iter().copied().rev());
            self.closing.reverse();
        }
    }

    fn write(&mut self, element: &Element<'_>) -> io::Result<()> {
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
