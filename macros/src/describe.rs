//! Code that describes a type to the checker. It compiles for any type that can be named.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::visit_mut::{self, VisitMut};
use syn::{FieldPat, GenericArgument, Lifetime, Pat, PathArguments, Type, parse_quote};

use crate::types::{last_segment, mentions};

pub fn anything() -> TokenStream {
    quote!(|_| ::spelguard::__private::Type::Any)
}

/// A closure that describes `ty`.
pub fn of_type(ty: &Type) -> TokenStream {
    closure(ty, quote!(::spelguard::__private::TypeProbe::<#ty>::IT))
}

/// A closure that describes `value`, which may use what `pattern` binds of a `ty`.
pub fn of_value(pattern: impl ToTokens, ty: &Type, value: impl ToTokens) -> TokenStream {
    let probe = Ident::new("probe", Span::mixed_site());
    let found = quote!({
        let #probe = ::spelguard::__private::TypeProbe::IT;
        if let ::core::option::Option::Some(#pattern) = ::core::option::Option::None::<#ty> {
            #probe.is(&#value);
        }
        #probe
    });
    closure(ty, found)
}

/// A closure that describes a variable that `pattern` binds of a `ty`.
pub fn of_binding(pattern: &Pat, ty: &Type, variable: &Ident) -> TokenStream {
    let (mut pattern, local) = (pattern.clone(), Ident::new("bound", Span::mixed_site()));
    Only { variable, local: &local }.visit_pat_mut(&mut pattern);
    of_value(pattern, ty, &local)
}

/// Leaves one binding, under a name of ours. The user's names would trip lints, and a crate that
/// forbids a lint refuses an `allow` for it.
struct Only<'o> {
    variable: &'o Ident,
    local: &'o Ident,
}

impl VisitMut for Only<'_> {
    fn visit_pat_mut(&mut self, pattern: &mut Pat) {
        visit_mut::visit_pat_mut(self, pattern);
        let Pat::Ident(binding) = pattern else { return };
        if binding.ident == *self.variable {
            binding.ident = self.local.clone();
            binding.mutability = None;
        } else if !binding.ident.unraw().to_string().starts_with(char::is_uppercase) {
            *pattern = binding.subpat.take().map_or_else(|| parse_quote!(_), |(_, inner)| *inner);
        }
    }

    fn visit_field_pat_mut(&mut self, field: &mut FieldPat) {
        field.colon_token.get_or_insert_default();
        self.visit_pat_mut(&mut field.pat);
    }
}

/// The type with `own` for each `Self` that stands alone. `Self::Item` would not resolve.
pub fn with_self(ty: &Type, own: Option<&Type>) -> Type {
    struct Replacer<'r>(&'r Type);
    impl VisitMut for Replacer<'_> {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::Path(path) if path.qself.is_some() => {}
                Type::Path(path) if path.path.is_ident("Self") => *ty = self.0.clone(),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }
    let mut ty = ty.clone();
    own.into_iter().for_each(|own| Replacer(own).visit_type_mut(&mut ty));
    ty
}

fn closure(ty: &Type, probe: TokenStream) -> TokenStream {
    let (types, found) =
        (Ident::new("types", Span::mixed_site()), Ident::new("found", Span::mixed_site()));
    let mut pointees = Pointees(Vec::new());
    pointees.visit_type_mut(&mut ty.clone());
    let pointees = pointees.0;
    quote!(|#types| {
        use ::spelguard::__private::UnknownType as _;
        #(::spelguard::__private::TypeProbe::<#pointees>::IT.spelguard_pointee(#types);)*
        let #found = #probe;
        #found.spelguard_type(#types)
    })
}

/// The types behind references and smart pointers, which cannot describe those themselves.
struct Pointees(Vec<Type>);

impl VisitMut for Pointees {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match &*ty {
            Type::Reference(reference) => self.0.push((*reference.elem).clone()),
            Type::Path(_) => {
                self.0.extend(arguments(ty, &["Box", "Arc", "Cow"]).into_iter().take(1))
            }
            Type::Group(_) | Type::Paren(_) | Type::Slice(_) | Type::Array(_) | Type::Tuple(_) => {}
            _ => return,
        }
        visit_mut::visit_type_mut(self, ty);
    }
}

/// The type's arguments that are types, if it has one of these names.
fn arguments(ty: &Type, names: &[&str]) -> Vec<Type> {
    let segment = last_segment(ty).filter(|last| names.iter().any(|name| last.ident == name));
    let Some(PathArguments::AngleBracketed(list)) = segment.map(|it| &it.arguments) else {
        return Vec::new();
    };
    let types = list
        .args
        .iter()
        .filter_map(|it| if let GenericArgument::Type(ty) = it { Some(ty) } else { None });
    types.cloned().collect()
}

/// A type from a function's signature as other code can name it, unless it mentions something
/// that `is_hidden` from there.
pub fn nameable(ty: &Type, is_hidden: &impl Fn(&Ident) -> bool) -> Option<Type> {
    struct Eraser;
    impl VisitMut for Eraser {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if lifetime.ident != "static" {
                *lifetime = Lifetime::new("'_", lifetime.span());
            }
        }
    }
    // These have lifetimes that cannot be left to the compiler, or expand to who knows what.
    let is_awkward = |token: &TokenTree| match token {
        TokenTree::Ident(word) => {
            is_hidden(word) || ["impl", "dyn", "fn", "for"].iter().any(|it| word == it)
        }
        TokenTree::Punct(mark) => mark.as_char() == '!',
        _ => false,
    };
    let mut ty = Some(ty).filter(|ty| !mentions(ty.to_token_stream(), &is_awkward))?.clone();
    Eraser.visit_type_mut(&mut ty);
    Some(ty)
}

/// A closure that describes a function's result, or what it gives in `Ok`.
pub fn of_result(ty: &Type, is_hidden: &impl Fn(&Ident) -> bool) -> TokenStream {
    nameable_result(ty, is_hidden).map_or_else(anything, |ty| of_type(&ty))
}

/// A function's result as other code can name it, or else what it gives in `Ok`.
pub fn nameable_result(ty: &Type, is_hidden: &impl Fn(&Ident) -> bool) -> Option<Type> {
    let content = || match arguments(ty, &["Result"]).as_slice() {
        [content, _] => nameable(content, is_hidden),
        _ => None,
    };
    nameable(ty, is_hidden).or_else(content)
}
