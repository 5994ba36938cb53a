//! The rules and guards that a program has compiled, for its schema.

use std::collections::{BTreeMap, HashSet};
use std::panic::Location;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

use crate::analysis::function::Function;
use crate::analysis::schema::{Schema, Signature};
use crate::language::Types;
use crate::method::guard::SecurityContext;

/// A program may compile its users' rules without end. Past this, its schema is not complete.
const MOST_BYTES: usize = 4 << 20;
const BYTES_PER_ENTRY: usize = 256;

/// The engines of one policy and of its reloads share it.
#[derive(Clone, Default)]
pub(crate) struct Compiled(Arc<Mutex<Log>>);

#[derive(Default)]
struct Log {
    /// By file, line, column and text.
    rules: BTreeMap<(&'static str, u32, u32, Arc<str>), Option<Signature>>,
    texts: HashSet<Arc<str>>,
    /// By name and by their checks.
    guards: BTreeMap<(String, String), Function>,
    bytes: usize,
    has_warned: bool,
}

impl Log {
    fn has_room_for(&mut self, text: &str) -> bool {
        self.bytes = self.bytes.saturating_add(text.len() + BYTES_PER_ENTRY);
        self.bytes <= MOST_BYTES
    }
}

/// The same on every machine: from the folder of its crate on, unless it is in the workspace.
fn portable(file: &str) -> String {
    let (is_elsewhere, file) = (std::path::Path::new(file).is_absolute(), file.replace('\\', "/"));
    let start =
        file.rfind("/src/").and_then(|at| file.get(..at)?.rfind('/')).filter(|_| is_elsewhere);
    start.and_then(|at| file.get(at + 1..)).unwrap_or(&file).to_owned()
}

impl Compiled {
    fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// True for the first rule that is new while a caller is served, and so missing from a schema file.
    #[track_caller]
    pub fn note_rule(&self, text: &str, signature: Option<&Signature>) -> bool {
        let (place, is_late, mut log) =
            (Location::caller(), SecurityContext::current().is_some(), self.log());
        // A handler may compile a rule again, for the policy of its own request.
        if is_late && log.texts.contains(text) {
            return false;
        }
        let key = (place.file(), place.line(), place.column(), Arc::<str>::from(text));
        if !log.rules.contains_key(&key) && log.has_room_for(text) {
            log.texts.insert(Arc::clone(&key.3));
            log.rules.insert(key, signature.cloned());
        }
        is_late && !std::mem::replace(&mut log.has_warned, true)
    }

    pub fn note_guard(&self, name: String, function: Function) {
        let (key, mut log) = ((name, format!("{:?}", function.written())), self.log());
        if !log.guards.contains_key(&key) && log.has_room_for(&key.1) {
            log.guards.insert(key, function);
        }
    }

    /// False if there were too many to keep.
    pub fn add_to(&self, schema: &mut Schema, types: &mut Types) -> bool {
        let (log, mut counts) = (self.log(), IndexMap::<String, usize>::new());
        let mut next = |name: String| *counts.entry(name).and_modify(|it| *it += 1).or_insert(1);
        for ((file, .., text), signature) in &log.rules {
            let (file, inputs) = (portable(file), signature.as_ref().map(|it| it.inputs(types)));
            let name = format!("{file}#{}", next(file.clone()));
            schema.program.rules.insert(name, Function::of_rule(text, inputs));
        }
        for ((name, _), function) in &log.guards {
            let number = next(name.clone());
            let name = if number == 1 { name.clone() } else { format!("{name}#{number}") };
            schema.functions.insert(name, function.clone());
        }
        log.bytes <= MOST_BYTES
    }
}
