//! The type parameters of the `impl` or `trait` around a guarded function.
//!
//! A site is a static, which may not name them. An attribute is given only its own function, and
//! in `fn save(item: Item)` nothing tells a parameter from a struct. So this reads the file.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};

/// For each function's name, the parameters around any that has it. `None` stands for one inside
/// a macro, which may put it anywhere.
type Functions = HashMap<String, Option<HashSet<String>>>;

thread_local! {
    /// A file's attributes are expanded one after the other.
    static LAST: RefCell<(String, Rc<Functions>)> = RefCell::default();
}

/// `None` if they cannot be known, as in a doc test.
pub fn parameters_around(function: &Ident) -> Option<HashSet<String>> {
    let file = function
        .span()
        .unwrap()
        .local_file()
        .filter(|it| it.extension().is_some_and(|it| it == "rs"))?;
    let text = std::fs::read_to_string(file).ok()?;
    let functions = LAST.with_borrow_mut(|last| {
        if last.0 != text {
            let mut functions = Functions::new();
            collect(
                text.trim_start_matches('\u{feff}').parse().ok()?,
                Some(&HashSet::new()),
                &mut functions,
            );
            *last = (text, Rc::new(functions));
        }
        Some(Rc::clone(&last.1))
    })?;
    functions.get(&function.to_string())?.clone()
}

fn is_mark(token: Option<&TokenTree>, marks: &str) -> bool {
    matches!(token, Some(TokenTree::Punct(mark)) if marks.contains(mark.as_char()))
}

fn is_word(token: Option<&TokenTree>, wanted: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(word)) if word == wanted)
}

fn collect(stream: TokenStream, around: Option<&HashSet<String>>, functions: &mut Functions) {
    let (tokens, mut pending) = (Vec::from_iter(stream), around.cloned());
    for (at, token) in tokens.iter().enumerate() {
        let back = |count: usize| at.checked_sub(count).and_then(|at| tokens.get(at));
        match token {
            TokenTree::Ident(name) if is_word(back(1), "fn") => {
                let known = functions.entry(name.to_string()).or_insert(Some(HashSet::new()));
                *known = known.take().zip(around).map(|(earlier, own)| &earlier | own);
            }
            TokenTree::Punct(mark)
                if mark.as_char() == '<'
                    && (is_word(back(1), "impl") || is_word(back(2), "trait")) =>
            {
                pending.iter_mut().for_each(|all| all.extend(parameters(tokens.iter().skip(at))));
            }
            TokenTree::Group(group) => {
                let is_macro = is_mark(back(1), "!") || is_word(back(3), "macro_rules");
                collect(group.stream(), pending.as_ref().filter(|_| !is_macro), functions);
                // A block among the generics is followed by more of them.
                if group.delimiter() == Delimiter::Brace && !is_mark(tokens.get(at + 1), ">,") {
                    pending = around.cloned();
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
