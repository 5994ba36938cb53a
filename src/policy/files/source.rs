//! Where a policy's text comes from, and its encoding.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Code;
use crate::diagnostic::{Diagnostic, Place, Text};
use crate::encoding::{Undecodable, decode};

/// The most bytes in one file or string.
const LARGEST: usize = 8 << 20;

/// A policy file, or a text that stands for one. A path converts to it, and so does a string
/// that holds a path.
///
/// A file is UTF-8, or UTF-16 with a byte-order mark; a `.properties` file may also be Latin-1.
/// It is read each time that it is loaded.
#[derive(Clone)]
pub struct Source {
    name: String,
    content: Content,
    pub(crate) is_properties: bool,
}

#[derive(Clone)]
enum Content {
    File(PathBuf),
    Text(String),
}

impl Source {
    /// A `.properties` file if its name says so, and otherwise TOML.
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let is_properties =
            path.extension().is_some_and(|it| it.eq_ignore_ascii_case("properties"));
        Self {
            name: path.display().to_string(),
            content: Content::File(path.into()),
            is_properties,
        }
    }

    /// TOML text, with a name for messages.
    pub fn toml(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), content: Content::Text(text.into()), is_properties: false }
    }

    /// `.properties` text, with a name for messages.
    pub fn properties(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { is_properties: true, ..Self::toml(name, text) }
    }

    /// Whether it is a file that someone may still be writing. Some file systems count whole seconds.
    pub(crate) fn is_fresh(&self) -> bool {
        let Content::File(path) = &self.content else { return false };
        let age =
            path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        age.is_none_or(|it| it.as_secs() < 2)
    }

    pub(crate) fn read(&self, is_properties: bool) -> Result<Arc<Text>, Diagnostic> {
        let unreadable =
            |cause: String| Diagnostic::new(Code::UnreadableFile, cause).in_file(&self.name);
        let mut bytes = Vec::new();
        match &self.content {
            Content::Text(text) => bytes.extend(text.bytes().take(LARGEST + 1)),
            Content::File(path) => {
                let read = File::open(path)
                    .and_then(|it| it.take(LARGEST as u64 + 1).read_to_end(&mut bytes));
                read.map_err(|error| unreadable(format!("cannot read the file: {error}")))?;
            }
        }
        if bytes.len() > LARGEST {
            return Err(unreadable(format!("the file is larger than {} MiB", LARGEST >> 20)));
        }
        let content =
            decode(&bytes, is_properties).map_err(|Undecodable { readable, encoding }| {
                let span = readable.len()..readable.len();
                let end = Place { text: Text::new(&self.name, readable), span };
                end.finding(Code::Syntax, format!("the file is not {encoding} from here on"))
                    .advise("save it as UTF-8")
            })?;
        Ok(Text::new(&self.name, content))
    }
}

/// A file is empty while it is being written, and without its rules a wider one could grant.
pub(crate) fn require_content(text: &Text) -> Result<(), Diagnostic> {
    let empty = || Diagnostic::new(Code::EmptyFile, "the file is empty").in_file(&text.name);
    if text.content.trim().is_empty() { Err(empty()) } else { Ok(()) }
}

macro_rules! from_paths {
    ($($type:ty),*) => {$(
        impl From<$type> for Source {
            fn from(path: $type) -> Self {
                Self::file(path)
            }
        }
    )*};
}

from_paths!(&str, &String, String, &Path, &PathBuf, PathBuf, &OsStr, &OsString, OsString);

/// Shows no text, which may hold password hashes.
impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Source").field(&self.name).finish()
    }
}
