//! Checks a rule at build time.

pub mod declared;
pub mod path;
mod walk;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use spelguard_grammar::names::printable;
use spelguard_grammar::tree::Expr;
use spelguard_grammar::{Fault, Span, SyntaxLimits};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, LitInt, LitStr, Result, Token, bracketed};

pub use self::declared::Declared;
use self::declared::Definition;
use self::path::{Origin, ValuePath};
use self::walk::Walker;

/// A rule, and what it may read. It travels as tokens to the macro that knows the declarations.
pub struct Request {
    pub rule: LitStr,
    /// The attribute's name. It is empty for a definition.
    pub kind: String,
    pub slots: Vec<Readable>,
    /// The variable that holds the result, or the collection that is filtered.
    pub subject: Option<Ident>,
    /// What `rules!` made.
    pub uses: Option<syn::Path>,
}

pub struct Readable {
    pub name: String,
    pub position: Option<usize>,
    /// The variable that holds it where the rule runs.
    pub value: Option<Ident>,
}

/// The fault, drawn under the rule: a macro cannot point into a literal.
fn error_in(rule: &LitStr, fault: &Fault) -> Error {
    let text = rule.value().replace(char::is_whitespace, " ");
    let count = |span: Span| span.of(&rule.value()).chars().count();
    let (indent, marks) =
        (count(Span::new(0, fault.span.start)), "^".repeat(count(fault.span).max(1)));
    let advice = fault.advice.as_ref().map(|advice| format!("; {advice}")).unwrap_or_default();
    let (first_line, text) = (format!("{}{advice}", fault.message), printable(&text));
    Error::new(rule.span(), format!("{}\n{text}\n{:indent$}{marks}", printable(&first_line), ""))
}

fn parse_rule(rule: &LitStr) -> Result<Expr> {
    spelguard_grammar::parse(&rule.value(), SyntaxLimits::default())
        .map_err(|fault| error_in(rule, &fault))
}

impl Request {
    fn slot_of(&self, name: &str, position: Option<usize>) -> Option<usize> {
        let named = self.slots.iter().position(|slot| slot.name == name);
        named.or_else(|| {
            self.slots.iter().position(|slot| position.is_some() && slot.position == position)
        })
    }

    fn argument_names(&self) -> impl Iterator<Item = &str> {
        self.slots.iter().map(|slot| slot.name.as_str()).filter(|name| *name != "this")
    }

    fn paths(&self, declared: Option<&Declared>) -> Result<Vec<ValuePath>> {
        let mut walker = Walker::new(self, declared);
        walker.rule(&parse_rule(&self.rule)?).map_err(|fault| error_in(&self.rule, &fault))?;
        Ok(walker.paths)
    }

    /// The slots that the rule's own text surely names.
    pub fn named_slots(&self, has_declarations: bool) -> Result<Vec<usize>> {
        let nothing = Declared::default();
        let slot = |path: ValuePath| {
            if let Origin::Slot(slot) = path.origin { Some(slot) } else { None }
        };
        Ok(self
            .paths((!has_declarations).then_some(&nothing))?
            .into_iter()
            .filter_map(slot)
            .collect())
    }

    /// Statements that compile unless a path is wrong for its type.
    pub fn check(&self, declared: &Declared) -> Result<TokenStream> {
        let paths = self.paths(Some(declared))?;
        let mut longest: Vec<&ValuePath> = Vec::new();
        for path in paths.iter().filter(|path| !path.segments.is_empty()) {
            let leads_on = |from: &ValuePath, to: &ValuePath| {
                from.origin == to.origin && to.segments.starts_with(&from.segments)
            };
            if !longest.iter().any(|other| leads_on(path, other)) {
                longest.retain(|other| !leads_on(other, path));
                longest.push(path);
            }
        }
        let check = |path: &&ValuePath| {
            let principal = Ident::new("principal", proc_macro2::Span::mixed_site());
            let (value, prelude) = match path.origin {
                Origin::Slot(slot) => (self.slots.get(slot)?.value.as_ref()?, None),
                Origin::Subject => (self.subject.as_ref()?, None),
                Origin::Principal => {
                    let uses = self.uses.as_ref().filter(|_| declared.principal.is_some())?;
                    (&principal, Some(quote!(let #principal = #uses::__PRINCIPAL;)))
                }
                Origin::Authentication => return None,
            };
            let check = path.check(value, self.rule.span());
            Some(quote!(#prelude #check))
        };
        Ok(longest.iter().filter_map(check).collect())
    }
}

impl ToTokens for Request {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { rule, kind, slots, subject, uses } = self;
        let slots =
            slots.iter().map(|Readable { name, position, value }| quote!(#name #position #value,));
        tokens.extend(quote!(#rule #kind [#uses] [#(#slots)*] #subject));
    }
}

impl Parse for Request {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let variable = |input: ParseStream<'_>| {
            input.peek(Ident::peek_any).then(|| Ident::parse_any(input)).transpose()
        };
        let (rule, kind) = (input.parse()?, input.parse::<LitStr>()?.value());
        let (path, list, mut slots);
        bracketed!(path in input);
        let uses = (!path.is_empty()).then(|| path.parse()).transpose()?;
        bracketed!(list in input);
        slots = Vec::new();
        while !list.is_empty() {
            let name = list.parse::<LitStr>()?.value();
            let position =
                list.parse::<Option<LitInt>>()?.map(|it| it.base10_parse()).transpose()?;
            slots.push(Readable { name, position, value: variable(&list)? });
            list.parse::<Token![,]>()?;
        }
        Ok(Self { rule, kind, slots, subject: variable(input)?, uses })
    }
}
