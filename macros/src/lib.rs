//! The macros of spelguard. This crate is internal: use them through `spelguard`.

mod check;
mod expose;
mod guard;
mod service;
mod types;

use proc_macro::TokenStream;
use syn::parse::Parser;

use crate::guard::attribute::Kind;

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
    attribute(
        item,
        |name| name == "service",
        |item| service::expand(arguments.into(), syn::parse2(item)?),
    )
}

macro_rules! security_attributes {
    ($($(#[$doc:meta])* $name:ident: $kind:ident,)*) => {$(
        $(#[$doc])*
        #[proc_macro_attribute]
        pub fn $name(arguments: TokenStream, item: TokenStream) -> TokenStream {
            attribute(item, is_security, |item| guard::expand(Kind::$kind, arguments.into(), item))
        }
    )*};
}

security_attributes! {
    /// Refuses the call unless the rule is true: `#[pre_authorize("hasRole('ADMIN') or #id == principal.id")]`.
    ///
    /// The function returns a `Result` whose error is `From<Refusal>`, and gets its caller from
    /// a `SecurityContext`. The rule reads parameters as `#name` and `self` as `this`, which
    /// must then implement `Expose`. With `uses = Rules` it may use the names that [`rules!`]
    /// declared. A mistake in the rule fails the build.
    pre_authorize: PreAuthorize,
    /// Refuses the result unless the rule is true of it: `#[post_authorize("returnObject.owner == authentication.name")]`.
    ///
    /// `returnObject` is what the function gave in `Ok`. `None` is null, or passes unchecked with
    /// `skip_none`. Parameters that the rule names are cloned before the body runs. A refusal
    /// undoes nothing that the body did. See also [`macro@pre_authorize`].
    post_authorize: PostAuthorize,
    /// Removes from an argument the elements for which the rule is false: `#[pre_filter("filterObject > 0", target = ids)]`.
    ///
    /// A function with one parameter needs no `target`. See also [`macro@pre_authorize`].
    pre_filter: PreFilter,
    /// Removes from the result the elements for which the rule is false: `#[post_filter("filterObject.public")]`.
    ///
    /// Filtering after paging gives short pages. See also [`macro@post_authorize`].
    post_filter: PostFilter,
    /// Asks the engine's voters about free-form attributes: `#[secured("ROLE_USER", "GetByOwner")]`.
    ///
    /// Roles need their prefix. `RUN_AS_X` gives the body the authority `ROLE_RUN_AS_X`.
    secured: Secured,
    /// Asks for any of the roles, to which the prefix is added: `#[roles_allowed("ADMIN", "STAFF")]`.
    roles_allowed: RolesAllowed,
    /// Says that anyone may make the call. By itself it checks nothing, so the function may
    /// return any type and needs no `SecurityContext`.
    permit_all: PermitAll,
    /// Refuses every call.
    deny_all: DenyAll,
    /// Gives the caller more authorities while the body runs: `#[run_as("ROLE_REPORTER")]`.
    run_as: RunAs,
    /// Takes the function's checks from the policy in force: `#[from_policy("DocService.getDoc", args(id))]`.
    ///
    /// The policy's rules see the listed parameters, in that order. `args(docId = id)` renames one.
    /// If no `[[method]]` rule matches the name, the call is denied.
    from_policy: Policy,
}

fn is_security(attribute: &str) -> bool {
    Kind::named(attribute).is_some()
}

/// Leaves no public method of an impl block unguarded. In a trait impl, every method is public.
///
/// Without arguments, a public method with no security attribute fails the build. With a default,
/// as in `#[guarded("isAuthenticated()")]` or `#[guarded(roles_allowed("STAFF"))]`, each public
/// method that does not itself say who may call it gets that. `uses = Rules` serves all the rules
/// in the block. Put it above `#[async_trait]`.
#[proc_macro_attribute]
pub fn guarded(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute(item, is_security, |item| guard::expand_block(arguments.into(), syn::parse2(item)?))
}

/// Declares the names that the application adds, so that attributes can use and check them.
///
/// ```text
/// spelguard::rules! {
///     pub AppRules {
///         owns(doc) = "#doc.owner == authentication.name";
///         fn isWeekday();       // registered with the engine
///         fn inAny(first, ..);  // takes one or more arguments
///         let tenant;           // `#tenant`: a variable, or a service bound as one
///     }
/// }
/// ```
///
/// An attribute adds `uses = AppRules`, and the engine gets the named rules from
/// `builder.rules(AppRules)`.
#[proc_macro]
pub fn rules(input: TokenStream) -> TokenStream {
    check::declared::declare.parse(input).unwrap_or_else(syn::Error::into_compile_error).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn check_declared(input: TokenStream) -> TokenStream {
    check::declared::check.parse(input).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// On an error, the item stays as well, so that its users report no errors of their own.
fn attribute(
    item: TokenStream,
    is_own: fn(&str) -> bool,
    expand: impl FnOnce(proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    let item = proc_macro2::TokenStream::from(item);
    expand(item.clone())
        .unwrap_or_else(|error| {
            let (error, item) =
                (error.into_compile_error(), types::without_attributes(item, is_own));
            quote::quote!(#error #item)
        })
        .into()
}
