//! Where a policy's text comes from, and its encoding.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::diagnostic::{Diagnostic, Place, Text};

/// The most bytes in one file or string.
const LARGEST: usize = 8 << 20;

/// A policy file, or a text that stands for one. A path converts to it.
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

    pub(crate) fn read(&self, allows_latin1: bool) -> Result<Arc<Text>, Diagnostic> {
        let unreadable = |cause: String| Diagnostic::in_file(&self.name, cause).unreadable();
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
        let text = |content: String| {
            let content = content.trim_start_matches('\u{feff}').to_owned();
            Arc::new(Text { name: self.name.clone(), content })
        };
        decode(bytes, allows_latin1).map(text).map_err(|readable| {
            let text = text(readable);
            let end = Place { span: text.content.len()..text.content.len(), text };
            end.error("the file is not UTF-8 from here on").advise("save it as UTF-8")
        })
    }
}

/// An error has the text up to the first byte that cannot be read.
fn decode(bytes: Vec<u8>, allows_latin1: bool) -> Result<String, String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let mut text = String::new();
        let (pairs, odd) = bytes.as_chunks();
        for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
            text.push(character.map_err(|_| text.clone())?);
        }
        if odd.is_empty() { Ok(text) } else { Err(text) }
    };
    let text = match bytes.as_slice() {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes)?,
        all => match all.utf8_chunks().next() {
            None => String::new(),
            Some(first) if first.invalid().is_empty() => first.valid().to_owned(),
            // Part UTF-8 and part Latin-1 could be read in neither.
            Some(_) if allows_latin1 && all.utf8_chunks().all(|it| it.valid().is_ascii()) => {
                all.iter().copied().map(char::from).collect()
            }
            Some(first) => return Err(first.valid().to_owned()),
        },
    };
    // UTF-16 without its mark reads as text with a NUL after each letter.
    match text.split_once('\0') {
        Some((before, _)) => Err(before.to_owned()),
        None => Ok(text),
    }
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

from_paths!(&str, &Path, &PathBuf, PathBuf);

/// Shows no text, which may hold password hashes.
impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Source").field(&self.name).finish()
    }
}
