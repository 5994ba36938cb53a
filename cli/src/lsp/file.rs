//! A document as the protocol sees it: a URI, and places in lines and UTF-16 units.

use std::path::{Path, PathBuf};

use line_index::{LineCol, LineIndex, WideEncoding, WideLineCol};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value as Json, json};
use spelguard_ide::{Document, Edit, Language, Span};

pub struct File {
    pub uri: String,
    pub path: PathBuf,
    /// The editor's, if the file is open.
    pub version: Option<i64>,
    pub document: Document,
    lines: LineIndex,
}

pub fn path_of(uri: &str) -> PathBuf {
    let path = percent_decode_str(uri.strip_prefix("file://").unwrap_or(uri)).decode_utf8_lossy();
    // There a URI has a slash before the drive's letter.
    path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).into()
}

pub fn uri_of(path: &Path) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

impl File {
    pub fn new(uri: &str, text: &str, language: Language, version: Option<i64>) -> Self {
        // For the protocol, a CR alone ends a line too.
        let lines = LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n"));
        let path = path_of(uri);
        let document = Document::new(path.display().to_string(), text, language);
        Self { uri: uri.into(), path, version, document, lines }
    }

    pub fn place(&self, offset: usize) -> WideLineCol {
        let narrow = self.lines.try_line_col((offset as u32).into());
        narrow
            .and_then(|it| self.lines.to_wide(WideEncoding::Utf16, it))
            .unwrap_or(WideLineCol { line: 0, col: 0 })
    }

    /// The same, counted on from an earlier place if that is in the same line, and then kept in `known`.
    pub fn place_after(&self, known: &mut (usize, WideLineCol), offset: usize) -> WideLineCol {
        let between =
            self.document.text.get(known.0..offset).filter(|it| !it.contains(['\r', '\n']));
        let counted = between.map(|it| WideLineCol {
            col: known.1.col + it.encode_utf16().count() as u32,
            ..known.1
        });
        *known = (offset, counted.unwrap_or_else(|| self.place(offset)));
        known.1
    }

    /// A column past the end of its line means that end.
    pub fn offset(&self, position: &Json) -> Option<usize> {
        let number = |key| position.get(key)?.as_u64().map(|it| it.min(1 << 30) as u32);
        let wide = WideLineCol { line: number("line")?, col: number("character")? };
        let (LineCol { line, col }, text) =
            (self.lines.to_utf8(WideEncoding::Utf16, wide)?, &self.document.text);
        let start = usize::from(self.lines.offset(LineCol { line, col: 0 })?);
        let line = text.get(start..)?.split(['\r', '\n']).next()?;
        (0..=line.len().min(col as usize))
            .rev()
            .find(|it| line.is_char_boundary(*it))
            .map(|it| start + it)
    }

    pub fn range(&self, span: &Span) -> Json {
        let [start, end] = [span.start, span.end]
            .map(|it| self.place(it))
            .map(|it| json!({"line": it.line, "character": it.col}));
        json!({"start": start, "end": end})
    }

    pub fn location(&self, span: &Span) -> Json {
        json!({"uri": self.uri, "range": self.range(span)})
    }

    pub fn edits(&self, edits: &[Edit]) -> Json {
        edits
            .iter()
            .map(|(span, text)| json!({"range": self.range(span), "newText": text}))
            .collect()
    }
}
