//! Refuses TOML that would overflow the stack or fill the memory, before its tree is built.
//!
//! The `toml` crate limits brackets and the parts of one key, but the two multiply. It does not
//! limit memory, and `{a=1}` takes two hundred times the size of its text.

use std::sync::Arc;

use toml_parser::parser::{Event, EventKind, RecursionGuard, parse_document};

use crate::diagnostic::{Diagnostic, Place, Text};

/// The most keys and arrays around a value.
const DEEPEST: usize = 256;

/// The `toml` crate's own limit, beyond which it reports an error and builds nothing.
const MOST_BRACKETS: u32 = 80;

/// The most bytes for the parsed file. It is enough for the largest file of ordinary rules.
const MOST_MEMORY: usize = 400 << 20;

// About what the `toml` crate takes for each, in bytes.
const TOKEN: usize = 48;
const SCALAR: usize = 150;
const TABLE_OR_ARRAY: usize = 550;

#[derive(Default)]
struct Tally {
    memory: usize,
    depth: usize,
    /// The depth of the last `[header]`.
    section: usize,
    /// The depth of each array and inline table that is open.
    open: Vec<usize>,
    /// Whether the outermost key is `types`.
    is_constant: bool,
}

impl Tally {
    fn add(&mut self, event: EventKind, written: &str) {
        // Constants, and what lies deeper than a test's caller, become JSON and are copied.
        let is_table = matches!(event, EventKind::KeySep | EventKind::InlineTableOpen);
        let is_data = self.is_constant || self.depth > if is_table { 3 } else { 4 };
        let copies = 1 + usize::from(is_data);
        self.memory += TOKEN;
        match event {
            EventKind::StdTableOpen | EventKind::ArrayTableOpen => {
                self.memory += TABLE_OR_ARRAY;
                self.depth = 0;
            }
            EventKind::StdTableClose | EventKind::ArrayTableClose => self.section = self.depth,
            EventKind::SimpleKey => {
                if self.depth == 0 {
                    self.is_constant = written.trim_matches(['"', '\'']) == "types";
                }
                self.depth += 1;
            }
            EventKind::KeySep => self.memory += copies * TABLE_OR_ARRAY,
            EventKind::ArrayOpen | EventKind::InlineTableOpen => {
                self.memory += copies * TABLE_OR_ARRAY;
                self.depth += usize::from(event == EventKind::ArrayOpen);
                self.open.push(self.depth);
            }
            EventKind::ArrayClose | EventKind::InlineTableClose => {
                self.open.pop();
                self.end_value();
            }
            EventKind::Scalar => {
                self.memory += copies * SCALAR;
                self.end_value();
            }
            // Lines that are no TOML must not add up to a depth.
            EventKind::Newline if self.open.is_empty() => self.end_value(),
            _ => {}
        }
    }

    fn end_value(&mut self) {
        self.depth = self.open.last().copied().unwrap_or(self.section);
    }

    fn excess(&self) -> Option<String> {
        if self.depth > DEEPEST {
            return Some(format!("keys and arrays nest more than {DEEPEST} levels deep"));
        }
        (self.memory > MOST_MEMORY).then(|| {
            format!(
                "the file has too many tables and values: reading them would take more than {} MiB",
                MOST_MEMORY >> 20
            )
        })
    }
}

/// Faults of syntax are left to the `toml` crate.
pub(super) fn check(text: &Arc<Text>) -> Result<(), Diagnostic> {
    let tokens = toml_parser::Source::new(&text.content).lex().into_vec();
    let (mut tally, mut fault) = (Tally::default(), None);
    let mut count = |event: Event| {
        if fault.is_none() {
            let span = event.span().start()..event.span().end();
            tally.add(event.kind(), text.content.get(span.clone()).unwrap_or_default());
            fault =
                tally.excess().map(|message| Place { text: Arc::clone(text), span }.error(message));
        }
    };
    parse_document(&tokens, &mut RecursionGuard::new(&mut count, MOST_BRACKETS), &mut ());
    fault.map_or(Ok(()), Err)
}
