//! A rule's paths as types, for `spelguard`'s `Follows` trait.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;
use spelguard_grammar::names::getter;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Slot(usize),
    /// The result, or the collection that is filtered.
    Subject,
    Authentication,
    Principal,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Segment {
    Named(String),
    /// A method with arguments.
    Called(String),
    Each,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ValuePath {
    pub origin: Origin,
    pub segments: Vec<Segment>,
}

pub fn hash(text: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    hasher.finish()
}

/// The key of a name in a rule. `getOpen` and `isOpen` share one, which `open` does not.
fn key(name: &str) -> u64 {
    getter(name).map_or(hash(name), |getter| hash(("get", getter.capitalised)))
}

/// The keys of the names that read a property of this spelling.
pub fn keys(spelling: &str) -> [u64; 2] {
    let mut letters = spelling.chars();
    let capitalised: String =
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    [key(spelling), hash(("get", capitalised))]
}

/// A type whose name shows in the error.
fn marker(name: &str, span: Span) -> Option<Ident> {
    let mut ident: Ident =
        syn::parse_str(name).or_else(|_| syn::parse_str(&format!("r#{name}"))).ok()?;
    ident.set_span(span);
    Some(ident)
}

impl ValuePath {
    pub fn at(origin: Origin) -> Self {
        Self { origin, segments: Vec::new() }
    }

    pub fn then(mut self, segment: Segment) -> Self {
        self.segments.push(segment);
        self
    }

    /// A statement that compiles unless `value` is known to lack this path.
    pub fn check(&self, value: &Ident, span: Span) -> TokenStream {
        let mut markers: Vec<Ident> = Vec::new();
        let end = quote_spanned!(span=> ::spelguard::__private::End);
        let path = self.segments.iter().rfold(end.clone(), |rest, segment| match segment {
            Segment::Each => quote_spanned!(span=> ::spelguard::__private::Each<#rest>),
            Segment::Named(name) | Segment::Called(name) => {
                let is_usable = !matches!(name.as_str(), "self" | "Self" | "super" | "crate" | "_");
                let Some(marker) = is_usable.then(|| marker(name, span)).flatten() else {
                    return end.clone();
                };
                let key = key(name);
                markers.retain(|other| *other != marker);
                markers.push(marker.clone());
                if let Segment::Called(_) = segment {
                    let key = hash(name);
                    return quote_spanned!(span=> ::spelguard::__private::Called<#key, #marker>);
                }
                quote_spanned!(span=> ::spelguard::__private::Named<#key, #marker, #rest>)
            }
        });
        // On a result that is no `Option`, `!returnObject.isEmpty()` would always be true.
        let follow = match (self.origin, self.segments.as_slice()) {
            (Origin::Subject, [Segment::Named(name)])
                if name == "isPresent" || name == "isEmpty" =>
            {
                Ident::new("spelguard_follow_unless_option", span)
            }
            (Origin::Slot(_), [Segment::Named(name)]) if name == "isPresent" => {
                Ident::new("spelguard_follow_unless_option", span)
            }
            _ => Ident::new("spelguard_follow", span),
        };
        // Spring's `ResponseEntity` has a `body`, so that slip gets a message of its own.
        let (body, whole) = match (self.origin, self.segments.as_slice()) {
            (Origin::Subject, [Segment::Named(name), rest @ ..])
                if name == "body" || name == "getBody" =>
            {
                let key = key(name);
                let first = quote_spanned!(span=> ::spelguard::__private::Named<#key, (), #end>);
                (Some(first), (!rest.is_empty()).then_some(path))
            }
            _ => (None, Some(path)),
        };
        let (body, path) = (body.into_iter(), whole.into_iter());
        quote_spanned! {span=>
            {
                #(#[allow(non_camel_case_types, dead_code, clippy::all, clippy::pedantic)] enum #markers {})*
                #(::spelguard::__private::Subject(&#value).spelguard_follow_body::<#body>();)*
                #(::spelguard::__private::Subject(&#value).#follow::<#path>();)*
            }
        }
    }
}
