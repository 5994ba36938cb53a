//! A policy file that is being rewritten. It keeps its encoding and its line endings.

use std::path::{Path, PathBuf};
use std::{fs, io};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, mem::encode_latin1_lossy};
use spelguard::__tooling;
use spelguard::policy::Source;
use spelguard_ide::{Edit, PolicyText};

use crate::findings;
use crate::report::Outcome;

pub struct File {
    pub name: String,
    pub text: String,
    pub is_properties: bool,
    path: PathBuf,
    original: String,
}

impl File {
    pub fn read(path: &Path) -> Outcome<Self> {
        let text =
            __tooling::read(&Source::file(path)).map_err(|it| findings::unusable(&it.into()))?;
        let is_properties =
            path.extension().is_some_and(|it| it.eq_ignore_ascii_case("properties"));
        let (name, original) = (path.display().to_string(), text.clone());
        Ok(Self { name, text, is_properties, path: path.into(), original })
    }

    pub fn source(&self) -> Source {
        match self.is_properties {
            true => Source::properties(&self.name, &self.text),
            false => Source::toml(&self.name, &self.text),
        }
    }

    pub fn policy(&self) -> PolicyText<'_> {
        PolicyText { text: &self.text, is_properties: self.is_properties }
    }

    pub fn put_first(&mut self, line: &str) {
        self.text.insert_str(0, &format!("{line}{}", self.policy().line_ending()));
    }

    pub fn apply(&mut self, edits: Vec<Edit>) {
        self.text = spelguard_ide::apply(&self.text, edits);
    }

    pub fn write(&self) -> Outcome {
        let written = if self.text == self.original { Ok(()) } else { self.replace() };
        Ok(written.map_err(|error| format!("cannot write {}: {error}", self.name))?)
    }

    /// A copy takes its place, so that neither a crash nor a reload meets half a file.
    fn replace(&self) -> io::Result<()> {
        let path = fs::canonicalize(&self.path)?;
        let mut copy = path.clone().into_os_string();
        copy.push(format!(".{}.new", std::process::id()));
        fs::copy(&path, &copy)?;
        let written = fs::write(&copy, self.encoded_like(&fs::read(&path)?));
        written.and_then(|()| fs::rename(&copy, path)).inspect_err(|_| drop(fs::remove_file(&copy)))
    }

    fn encoded_like(&self, old: &[u8]) -> Vec<u8> {
        let marked = format!("\u{feff}{}", self.text);
        match Encoding::for_bom(old) {
            Some((it, _)) if it == UTF_16LE => {
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Some((it, _)) if it == UTF_16BE => {
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Some(_) => marked.into(),
            None if str::from_utf8(old).is_err() => encode_latin1_lossy(&self.text).into(),
            None => self.text.clone().into(),
        }
    }
}
