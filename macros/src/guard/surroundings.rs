//! The `impl` or `trait` around a guarded function.
//!
//! A site is a static, which may not name its type parameters or `Self`. An attribute is given only
//! its own function, and in `fn save(item: Item)` nothing tells a parameter from a struct. So this
//! reads the file.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};

#[derive(Clone, Default)]
pub struct Surroundings {
    pub parameters: HashSet<String>,
    /// What `Self` is, if that is written as one word.
    pub own_type: Option<String>,
    pub is_trait: bool,
}

/// By place and name. A function inside a macro is left out, as that may put it anywhere.
type Functions = HashMap<(String, String), Surroundings>;

thread_local! {
    /// A file's attributes are expanded one after the other.
    static LAST: RefCell<(String, Rc<Functions>)> = RefCell::default();
}

/// `None` if they cannot be known, as in a doc test.
pub fn surroundings(function: &Ident) -> Option<Surroundings> {
    let span = function.span().unwrap();
    let file = span.local_file().filter(|it| it.extension().is_some_and(|it| it == "rs"))?;
    let text = std::fs::read_to_string(file).ok()?;
    let functions = LAST.with_borrow_mut(|last| {
        if last.0 != text {
            let mut functions = Functions::new();
            let tokens = with_places(&text).parse().ok()?;
            collect(tokens, &Surroundings::default(), &mut functions);
            *last = (text, Rc::new(functions));
        }
        Some(Rc::clone(&last.1))
    })?;
    functions.get(&(place(span.line(), span.column()), function.to_string())).cloned()
}

fn place(line: usize, column: usize) -> String {
    format!("at_{line}_{column}")
}

/// Tokens that a macro parses from text have no places. So this writes each name's place between
/// it and `fn`, which does no harm in a comment or a string.
fn with_places(text: &str) -> String {
    let mut marked = String::with_capacity(text.len());
    let mut is_due = false;
    for (line, words) in (1..).zip(text.split_inclusive('\n')) {
        for (column, letter) in (1..).zip(words.chars()) {
            if letter.is_whitespace() {
                let before = marked.strip_suffix("fn");
                is_due |= before.is_some_and(|it| {
                    !it.ends_with(|it: char| it.is_alphanumeric() || "_#".contains(it))
                });
            } else if std::mem::take(&mut is_due) {
                marked.extend([&place(line, column), " "]);
            }
            marked.push(letter);
        }
    }
    marked
}

fn is_mark(token: Option<&TokenTree>, marks: &str) -> bool {
    matches!(token, Some(TokenTree::Punct(mark)) if marks.contains(mark.as_char()))
}

fn is_word(token: Option<&TokenTree>, wanted: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(word)) if word == wanted)
}

fn collect(stream: TokenStream, around: &Surroundings, functions: &mut Functions) {
    let (tokens, mut pending) = (Vec::from_iter(stream), around.parameters.clone());
    let mut is_trait = false;
    for (at, token) in tokens.iter().enumerate() {
        let back = |count: usize| at.checked_sub(count).and_then(|at| tokens.get(at));
        is_trait |= is_word(Some(token), "trait");
        match (back(1), token) {
            (Some(place), TokenTree::Ident(name)) if is_word(back(2), "fn") => {
                functions.insert((place.to_string(), name.to_string()), around.clone());
            }
            (_, TokenTree::Punct(mark))
                if mark.as_char() == '<'
                    && (is_word(back(1), "impl") || is_word(back(2), "trait")) =>
            {
                pending.extend(parameters(tokens.iter().skip(at)));
            }
            (last, TokenTree::Group(group)) => {
                if !is_mark(last, "!") && !is_word(back(3), "macro_rules") {
                    let is_type = |it: &&TokenTree| {
                        matches!(it, TokenTree::Ident(_))
                            && (is_word(back(2), "impl") || is_word(back(2), "for"))
                    };
                    let own_type = last.filter(is_type).map(ToString::to_string);
                    let inner = Surroundings { parameters: pending.clone(), own_type, is_trait };
                    collect(group.stream(), &inner, functions);
                }
                // A block among the generics is followed by more of them.
                if group.delimiter() == Delimiter::Brace && !is_mark(tokens.get(at + 1), ">,") {
                    pending.clone_from(&around.parameters);
                    is_trait = false;
                }
            }
            _ => {}
        }
    }
}

/// The names that `<…>` declares.
fn parameters<'t>(tokens: impl Iterator<Item = &'t TokenTree>) -> Vec<String> {
    let (mut names, mut depth, mut is_next, mut last) = (Vec::new(), 0, true, None);
    for token in tokens {
        match token {
            _ if is_mark(Some(token), "<") => depth += 1,
            _ if is_mark(Some(token), ">") && !is_mark(last, "-") => depth -= 1,
            _ if is_mark(Some(token), ",") => is_next = depth == 1,
            TokenTree::Ident(name) if is_next && name != "const" => {
                names.push(name.to_string());
                is_next = false;
            }
            _ => {}
        }
        last = Some(token);
        if depth == 0 {
            break;
        }
    }
    names
}
