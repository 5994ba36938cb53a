//! A comparison as a comment on a pull request.

use std::fmt::Write;

use spelguard_grammar::names::printable;

use super::report::{Diff, Example, Verdict};
use super::words;

/// Of each kind. GitHub refuses a comment of over 65,536 characters.
const MOST_ITEMS: usize = 25;
const LONGEST_TEXT: usize = 200;

/// Users' text, which can make no markup, link or mention.
fn quoted(text: &str) -> String {
    let (text, mut quoted) = (printable(text), String::from("<code>"));
    for (at, letter) in text.char_indices().take(LONGEST_TEXT) {
        let (before, after) = (
            text.get(..at).unwrap_or_default(),
            text.get(at + letter.len_utf8()..).unwrap_or_default(),
        );
        let is_in_word =
            before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric);
        let starts_link = letter == ':' && after.starts_with('/')
            || letter == '.' && before.to_lowercase().ends_with("www");
        match letter {
            '&' => quoted += "&amp;",
            '<' => quoted += "&lt;",
            '>' => quoted += "&gt;",
            '_' if is_in_word => quoted.push(letter),
            _ if starts_link || r"\`*_[]|~!$@".contains(letter) => quoted.extend(['\\', letter]),
            _ => quoted.push(letter),
        }
    }
    quoted.extend(text.chars().nth(LONGEST_TEXT).map(|_| '…'));
    quoted + "</code>"
}

fn section(out: &mut String, title: &str, items: impl ExactSizeIterator<Item = String>) {
    let count = items.len();
    if count > 0 {
        let more = (count > MOST_ITEMS).then(|| format!("and {} more", count - MOST_ITEMS));
        let _ = write!(out, "\n#### {title} ({count})\n\n");
        out.extend(items.take(MOST_ITEMS).chain(more).map(|it| format!("- {it}\n")));
    }
}

fn example(it: &Example) -> String {
    let [subject, situation, change] =
        [words::subject(&it.request), words::situation(&it.request), it.change()];
    let subject = if subject.is_empty() { String::new() } else { quoted(&subject) + " for " };
    format!("{subject}{}\n  - {}", quoted(&situation), quoted(&change))
}

impl Diff {
    /// As `spelguard diff --markdown` prints it, for a pull request.
    pub fn to_markdown(&self) -> String {
        let meaning = match self.verdict() {
            Verdict::Same => "nobody gains or loses access",
            Verdict::Narrower => "nobody gains access",
            Verdict::Wider => "some callers gain access",
            Verdict::Both => "some callers gain access, and some lose it",
            Verdict::Unknown => "it is not proved that nobody gains access",
        };
        let mut out = format!("### Access: {}\n\nWith this change, {meaning}.\n", self.verdict());
        section(&mut out, "Gains", self.gains.iter().map(example));
        section(&mut out, "Losses", self.losses.iter().map(example));
        section(
            &mut out,
            "Unknown",
            self.unknown
                .iter()
                .map(|it| format!("{}: {}", quoted(&it.subject), quoted(&it.reason))),
        );
        section(&mut out, "Notes", self.notes.iter().map(|it| quoted(it)));
        out
    }
}
