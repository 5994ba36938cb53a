//! The macros of spelguard. This crate is internal: use them through `spelguard`.

mod expose;
mod service;
mod types;

use proc_macro::TokenStream;

/// Lets rules read a struct or an enum.
///
/// | Type | Rules see |
/// |---|---|
/// | A struct with named fields | An object. `owner_name` answers to `owner_name`, `ownerName` and `getOwnerName()`. |
/// | A struct with one unnamed field | The content |
/// | A variant without fields | Its name, as text |
/// | A variant with one unnamed field | The content. Using it fails where it could be taken for another variant, as in `User(UserId)` beside `Team(TeamId)`, or `Custom("Admin")` beside `Admin`: name the field. |
/// | A variant with named fields | An object |
///
/// | `#[expose(…)]` | On | Effect |
/// |---|---|---|
/// | `skip` | field | Hides it. It then need not implement `Expose`. |
/// | `rename = "name"` | field, variant | Rules know it by this name only. |
/// | `rename_all = "SCREAMING_SNAKE_CASE"` | enum | Renames the variants. Also `snake_case`, `kebab-case`, `camelCase`, `lowercase`, `UPPERCASE`. |
/// | `computed(is_late, age = days_old)` | type | Adds properties that call these `&self` methods. They should be cheap and have no effects, as one may be read more than once. |
/// | `tag = "kind"` | enum | Adds a property with the variant's name to variants with named fields. |
/// | `from_value` | newtype | Lets services take it as an argument, built from its content. |
///
/// A service can take a type back as `&T` if it has no lifetime or type parameters, or if its
/// type parameters are bound by `'static`.
#[proc_macro_derive(Expose, attributes(expose))]
pub fn derive_expose(item: TokenStream) -> TokenStream {
    syn::parse(item)
        .and_then(|input| expose::derive(&input))
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// Lets rules call the `&self` methods of an impl block, sync or async. `canEdit` finds
/// `can_edit`.
///
/// Parameters are `FromValue` types or slices of them. A first `&Authentication` is the caller,
/// which a rule may pass or leave out, and a last `Rest<T>` takes any number of arguments. A
/// method returns anything exposed, or a `Result` of it; an `Err` fails the rule.
///
/// On a method, `#[service(skip)]` hides it and `#[service(rename = "name")]` renames it.
#[proc_macro_attribute]
pub fn service(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute(item, |item| service::expand(arguments.into(), syn::parse2(item)?))
}

/// On an error, the item stays as well, so that its users report no errors of their own.
fn attribute(
    item: TokenStream,
    expand: impl FnOnce(proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    let item = proc_macro2::TokenStream::from(item);
    expand(item.clone())
        .unwrap_or_else(|error| {
            let (error, item) = (error.into_compile_error(), types::without_own_attributes(item));
            quote::quote!(#error #item)
        })
        .into()
}
