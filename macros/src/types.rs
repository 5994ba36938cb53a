//! Questions about types and attributes as they are written.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Lifetime, Type};

/// The last segment of the attribute's path: `service` for `#[spelguard::service]`.
pub fn attribute_name(attribute: &Attribute) -> String {
    attribute.path().segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

/// The item without the attributes that only a failed expansion would have consumed.
pub fn without_attributes(item: TokenStream, is_own: fn(&str) -> bool) -> TokenStream {
    let strip =
        |method: &mut syn::ImplItemFn| method.attrs.retain(|it| !is_own(&attribute_name(it)));
    if let Ok(mut function) = syn::parse2(item.clone()) {
        strip(&mut function);
        return function.into_token_stream();
    }
    let Ok(mut block) = syn::parse2::<syn::ItemImpl>(item.clone()) else { return item };
    for item in &mut block.items {
        if let syn::ImplItem::Fn(method) = item {
            strip(method);
        }
    }
    block.into_token_stream()
}

/// Whether any token, at any depth, passes the test.
pub fn mentions(tokens: TokenStream, test: &impl Fn(&TokenTree) -> bool) -> bool {
    tokens.into_iter().any(|token| match &token {
        TokenTree::Group(group) => mentions(group.stream(), test),
        _ => test(&token),
    })
}

/// The type without parentheses, or the invisible ones that `macro_rules!` puts around it.
pub fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(inner) => bare(&inner.elem),
        _ => ty,
    }
}

/// The type's last name: `Result` for `io::Result<u8>`.
pub fn last_segment(ty: &Type) -> Option<&syn::PathSegment> {
    match ty {
        Type::Path(path) => path.path.segments.last(),
        Type::Group(group) => last_segment(&group.elem),
        Type::Paren(inner) => last_segment(&inner.elem),
        _ => None,
    }
}

/// The `T` of a `Hidden<T>`.
pub fn inside_hidden(ty: &Type) -> Option<&Type> {
    let last = last_segment(ty).filter(|it| it.ident == "Hidden")?;
    let syn::PathArguments::AngleBracketed(arguments) = &last.arguments else { return None };
    if let syn::GenericArgument::Type(held) = arguments.args.first()? { Some(held) } else { None }
}

/// The kind of scalar that rules see, where the type's name tells.
pub fn scalar_kind(ty: &Type) -> Option<&'static str> {
    if let Type::Reference(reference) = ty {
        return scalar_kind(&reference.elem);
    }
    if let Some(held) = inside_hidden(ty) {
        return scalar_kind(held);
    }
    Some(match last_segment(ty)?.ident.to_string().as_str() {
        "String" | "str" | "char" => "text",
        "bool" => "boolean",
        "f32" | "f64" => "float",
        "i8" | "i16" | "i32" | "i64" | "i128" | "isize" => "integer",
        "u8" | "u16" | "u32" | "u64" | "u128" | "usize" => "integer",
        _ => return None,
    })
}

/// The type with `lifetime` for each of its own, for use where those are not in scope.
pub fn with_lifetimes(ty: &Type, lifetime: &str) -> Type {
    struct Replacer<'l>(&'l str);
    impl VisitMut for Replacer<'_> {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            *lifetime = Lifetime::new(self.0, lifetime.span());
        }
    }
    let mut ty = ty.clone();
    Replacer(lifetime).visit_type_mut(&mut ty);
    ty
}
