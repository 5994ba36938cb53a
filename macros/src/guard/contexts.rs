//! The code that looks for a security context in each parameter.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{
    FnArg, Generics, ParenthesizedGenericArguments, Pat, PatIdent, PatType, Signature, TypeFnPtr,
    WherePredicate, parse_quote,
};

use super::local;
use crate::types::{last_segment, mentions};

pub struct Contexts {
    /// Statements for the function's start, outside any future that it returns.
    pub prelude: TokenStream,
    /// An array of what each name holds.
    pub found: TokenStream,
}

/// Names the `_` parameters too, since one may be the context.
pub fn find(signature: &mut Signature, returns_future: bool) -> Contexts {
    let mut names = ContextNames::with(&signature.generics);
    let mut prelude = quote! {
        #[allow(unused_imports)]
        use ::spelguard::__private::{IsContext as _, Otherwise as _};
    };
    let mut found = Vec::new();
    let context = |name: &Ident| quote!(::spelguard::__private::Probe(&#name).spelguard_context());
    for (position, input) in signature.inputs.iter_mut().enumerate() {
        let typed = match input {
            FnArg::Typed(typed) => typed,
            FnArg::Receiver(receiver) => {
                found.push(context(&Ident::new("self", receiver.self_token.span)));
                continue;
            }
        };
        let conditions = typed.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let conditions = quote!(#(#conditions)*);
        let unnamed =
            matches!(*typed.pat, Pat::Wild(_)).then(|| local(&format!("unnamed{position}")));
        if let Some(name) = &unnamed {
            *typed.pat = parse_quote!(#name);
        }
        let mut bound = Bound(Vec::new());
        bound.visit_pat_mut(&mut typed.pat);
        let Bound(bound) = bound;
        let is_named = names.are_in(|names| names.visit_type_mut(&mut typed.ty));
        if let Some(excused) = excuse(typed, is_named) {
            prelude.extend(quote_spanned! {typed.ty.span()=>
                #conditions
                ::spelguard::__private::require_seen(
                    #excused #(| ::spelguard::__private::Probe(&#bound).spelguard_seen())*
                );
            });
        }
        // The future keeps only the context, since the argument may not be `Send` or live as long.
        if let Some(name) = unnamed.filter(|_| returns_future) {
            let given = context(&name);
            prelude.extend(quote! {
                #conditions
                let #name = #given.map(|it| ::core::clone::Clone::clone(it.context()));
            });
        }
        found.extend(bound.iter().map(context).map(|given| quote!(#conditions #given)));
    }
    Contexts { prelude, found: quote!([#(#found),*]) }
}

/// A parameter whose type holds a context must bind that context to a name, or the guard would not
/// see it. This gives an expression of type `Unseen` if the parameter has that duty and `Seen` if
/// not, or `None` where the pattern is a plain name that needs no check.
fn excuse(typed: &PatType, is_named: bool) -> Option<TokenStream> {
    let (ty, span) = (&typed.ty, typed.ty.span());
    if is_named {
        return Some(quote_spanned!(span=> ::spelguard::__private::Unseen));
    }
    // A pattern can take a `HasSecurityContext` apart and leave the context out.
    let is_opaque = |token: &TokenTree| matches!(token, TokenTree::Ident(it) if it == "impl");
    (!matches!(*typed.pat, Pat::Ident(_)) && !mentions(ty.to_token_stream(), &is_opaque)).then(|| {
        quote_spanned! {span=>
            ::spelguard::__private::Probe(::core::marker::PhantomData::<#ty>).spelguard_excused()
        }
    })
}

/// The names in a pattern. A capitalised one is usually a constant, but is kept in case it is a
/// variable that holds a context.
struct Bound(Vec<Ident>);

impl VisitMut for Bound {
    fn visit_pat_ident_mut(&mut self, pattern: &mut PatIdent) {
        // `PhantomData` alone does not compile as an expression, and holds nothing anyway.
        if pattern.ident != "PhantomData" {
            self.0.push(pattern.ident.clone());
        }
        visit_mut::visit_pat_ident_mut(self, pattern);
    }
}

/// The names that say that a type holds a context.
struct ContextNames {
    names: Vec<String>,
    is_met: bool,
}

impl ContextNames {
    /// Includes type parameters such as `S: AsRef<SecurityContext>`.
    fn with(generics: &Generics) -> Self {
        let names = ["SecurityContext", "HasSecurityContext"].map(String::from).into();
        let mut this = Self { names, is_met: false };
        let inline = generics.type_params().map(|it| (&it.ident, &it.bounds));
        let predicates = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
        let trailing = predicates.filter_map(|predicate| match predicate {
            WherePredicate::Type(it) => Some((&last_segment(&it.bounded_ty)?.ident, &it.bounds)),
            _ => None,
        });
        for (name, bounds) in inline.chain(trailing) {
            for mut bound in bounds.iter().cloned() {
                if this.are_in(|this| this.visit_type_param_bound_mut(&mut bound)) {
                    this.names.push(name.to_string());
                }
            }
        }
        this
    }

    fn are_in(&mut self, visit: impl FnOnce(&mut Self)) -> bool {
        visit(self);
        std::mem::take(&mut self.is_met)
    }
}

// A function that takes or gives a context holds none.
impl VisitMut for ContextNames {
    fn visit_ident_mut(&mut self, name: &mut Ident) {
        self.is_met |= self.names.iter().any(|own| name == own);
    }

    fn visit_type_fn_ptr_mut(&mut self, _: &mut TypeFnPtr) {}

    fn visit_parenthesized_generic_arguments_mut(&mut self, _: &mut ParenthesizedGenericArguments) {
    }
}
