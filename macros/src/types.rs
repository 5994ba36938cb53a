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
pub fn without_own_attributes(item: TokenStream) -> TokenStream {
    struct Stripper;
    impl VisitMut for Stripper {
        fn visit_impl_item_fn_mut(&mut self, method: &mut syn::ImplItemFn) {
            method.attrs.retain(|attribute| attribute_name(attribute) != "service");
        }
    }
    match syn::parse2::<syn::Item>(item.clone()) {
        Ok(mut item) => {
            Stripper.visit_item_mut(&mut item);
            item.into_token_stream()
        }
        Err(_) => item,
    }
}

/// Whether any token, at any depth, passes the test.
pub fn mentions(tokens: TokenStream, test: &impl Fn(&TokenTree) -> bool) -> bool {
    tokens.into_iter().any(|token| match &token {
        TokenTree::Group(group) => mentions(group.stream(), test),
        _ => test(&token),
    })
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

/// The kind of scalar that rules see, where the type's name tells.
pub fn scalar_kind(ty: &Type) -> Option<&'static str> {
    if let Type::Reference(reference) = ty {
        return scalar_kind(&reference.elem);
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

/// The type with every named lifetime left to inference, for use outside its function.
pub fn without_lifetimes(ty: &Type) -> Type {
    struct Eraser;
    impl VisitMut for Eraser {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            *lifetime = Lifetime::new("'_", lifetime.span());
        }
    }
    let mut ty = ty.clone();
    Eraser.visit_type_mut(&mut ty);
    ty
}
