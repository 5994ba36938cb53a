//! The static that describes a guarded function, and the parameters that its attributes name.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use spelguard_grammar::names::{argument_position, did_you_mean, respells};
use syn::ext::IdentExt;
use syn::{Error, FnArg, ImplItemFn, Pat, Result, Type};

use super::attribute::{Demand, Kind};
use super::local;
use super::signature::{Slot, outcome};
use super::surroundings::surroundings;
use crate::check::path::hash;
use crate::describe;
use crate::types::{last_segment, mentions};

pub fn position(slot: &Slot) -> TokenStream {
    match slot.position.map(|at| at as u32) {
        Some(position) => quote!(::core::option::Option::Some(#position)),
        None => quote!(::core::option::Option::None),
    }
}

/// The list that the linker fills. Its name is the section's, so each copy of spelguard in a
/// program needs another: a release's folder has its version, and a git checkout's its commit.
pub fn list() -> TokenStream {
    let setting = |name| std::env::var(name).unwrap_or_default();
    let folder = std::path::PathBuf::from(setting("CARGO_MANIFEST_DIR"));
    let copy = hash((setting("CARGO_PKG_VERSION"), folder.file_name()));
    let name = format_ident!("SPELGUARD_SITES_{copy}");
    quote! {
        /// Every site that was built against this copy of spelguard.
        #[::linkme::distributed_slice]
        pub static #name: [&'static Site];

        pub use self::#name as SPELGUARD_SITES;
    }
}

/// What a site says of its types, where a static can name them.
pub struct Types {
    /// Closures that describe each slot, and then the result.
    pub described: TokenStream,
    /// The result, if fields of it are hidden.
    pub redacted: Option<Type>,
}

fn types(function: &ImplItemFn, slots: &[Slot], demands: &[Demand]) -> Types {
    let signature = &function.sig;
    let redacts = demands.iter().any(|it| it.kind == Kind::Redact);
    let has_rules = demands.iter().any(|it| it.kind.is_rule() || it.kind == Kind::Policy);
    let Some(outer) = (has_rules || redacts).then(|| surroundings(&signature.ident)).flatten()
    else {
        return Types { described: quote!(&[]), redacted: None };
    };
    let is_hidden = |word: &Ident| {
        let own = &signature.generics;
        word == "Self"
            || outer.parameters.contains(&word.to_string())
            || own.type_params().any(|it| it.ident == *word)
            || own.const_params().any(|it| it.ident == *word)
    };
    let own_type = outer.own_type.as_ref().and_then(|it| syn::parse_str::<Type>(it).ok());
    let concrete = |ty: &Type| describe::with_self(ty, own_type.as_ref());
    let of_slot = |slot: &Slot| {
        if slot.is_receiver() {
            return Some(describe::of_type(&describe::nameable(own_type.as_ref()?, &is_hidden)?));
        }
        let (pattern, ty) = slot.parameter.as_ref()?;
        let is_hidden_token =
            |token: &TokenTree| matches!(token, TokenTree::Ident(it) if is_hidden(it));
        let ty = describe::nameable(&concrete(ty), &is_hidden)
            .filter(|_| !mentions(pattern.to_token_stream(), &is_hidden_token))?;
        Some(describe::of_binding(pattern, &ty, &slot.variable))
    };
    let slots = slots.iter().map(|slot| of_slot(slot).unwrap_or_else(describe::anything));
    let returned = concrete(&outcome(signature).1);
    let result = describe::of_result(&returned, &is_hidden);
    Types {
        described: quote!(&[#(#slots,)* #result]),
        redacted: describe::nameable_result(&returned, &is_hidden).filter(|_| redacts),
    }
}

/// The names that `Path(id)` or `Path((tenant, id))` gives a route's parameters, in their order.
fn from_path(function: &ImplItemFn, slots: &[Slot]) -> Vec<String> {
    let extractor = function.sig.inputs.iter().find_map(|input| match input {
        FnArg::Typed(it) if last_segment(&it.ty).is_some_and(|it| it.ident == "Path") => {
            Some(&*it.pat)
        }
        _ => None,
    });
    let inner = match extractor {
        Some(Pat::TupleStruct(wrapper)) => wrapper.elems.first(),
        whole => whole,
    };
    let parts = match inner {
        Some(Pat::Tuple(tuple)) => Vec::from_iter(&tuple.elems),
        only => Vec::from_iter(only),
    };
    let name = |part: &Pat| match part {
        Pat::Ident(own) => Some(
            slots
                .iter()
                .find(|it| it.variable == own.ident)
                .map(|it| it.name.clone())
                .unwrap_or_default(),
        ),
        Pat::Wild(_) => Some(String::new()),
        _ => None,
    };
    parts.into_iter().map(name).collect::<Option<_>>().unwrap_or_default()
}

/// What goes into the static.
pub struct Source<'s> {
    pub name: String,
    /// An expression for the path of an item inside it.
    pub inner_path: TokenStream,
    pub place: Span,
    pub is_async: bool,
    pub slots: &'s [Slot],
    pub types: Types,
    pub demands: &'s [Demand],
    pub from_path: Vec<String>,
    pub asks_for_roles: bool,
}

pub fn site(
    function: &ImplItemFn,
    slots: &[Slot],
    demands: &[Demand],
    is_async: bool,
) -> TokenStream {
    let source = Source {
        name: function.sig.ident.unraw().to_string(),
        inner_path: quote!(::core::any::type_name_of_val(&__spelguard_path)),
        place: function.sig.ident.span(),
        is_async,
        slots,
        types: types(function, slots, demands),
        demands,
        from_path: from_path(function, slots),
        asks_for_roles: mentions(
            function.block.to_token_stream(),
            &|token| matches!(token, TokenTree::Ident(it) if it == "has_role" || it == "has_authority"),
        ),
    };
    source.items()
}

impl Source<'_> {
    /// Defines `__SPELGUARD_SITE`, and lists it.
    pub fn items(self) -> TokenStream {
        let Self {
            name,
            inner_path,
            place,
            is_async,
            slots,
            types,
            demands,
            from_path,
            asks_for_roles,
        } = self;
        let (line, skips_none) =
            (place.unwrap().line() as u32, demands.iter().any(|it| it.skips_none));
        let slots = slots.iter().map(|slot| {
            let (name, position) = (&slot.name, position(slot));
            quote!((#name, #position))
        });
        let (Types { described, redacted }, fields) = (types, local("fields"));
        let hidden_fields = redacted.map_or(quote!(|_| {}), |ty| {
            quote!(|#fields| {
                use ::spelguard::__private::HasNoFields as _;
                ::spelguard::__private::TypeProbe::<#ty>::IT.spelguard_fields(#fields)
            })
        });
        let uses = Vec::from_iter(demands.iter().filter_map(|demand| demand.uses.as_ref()));
        let waivers = demands.iter().map(|demand| demand.waiver.clone().unwrap_or_default());
        let demands = demands.iter().map(Demand::entry);
        quote! {
            fn __spelguard_path() -> &'static str {
                #inner_path
            }
            #[cfg(not(target_family = "wasm"))]
            #[::spelguard::__private::linkme::distributed_slice(::spelguard::__private::SPELGUARD_SITES)]
            #[linkme(crate = ::spelguard::__private::linkme)]
            static __SPELGUARD_LISTED: &::spelguard::Site = &__SPELGUARD_SITE;
            static __SPELGUARD_ID: ::core::sync::atomic::AtomicU32 = ::core::sync::atomic::AtomicU32::new(0);
            static __SPELGUARD_SITE: ::spelguard::Site = ::spelguard::__private::SiteSource {
                id: &__SPELGUARD_ID,
                name: #name,
                inner_path: __spelguard_path,
                file: ::core::file!(),
                line: #line,
                is_async: #is_async,
                slots: &[#(#slots),*],
                types: #described,
                skips_none: #skips_none,
                from_path: &[#(#from_path),*],
                asks_for_roles: #asks_for_roles,
                hidden_fields: #hidden_fields,
                demands: &[#(#demands),*],
                waivers: &[#(#waivers),*],
                variables: &[#(<#uses as ::spelguard::Rules>::VARIABLES),*],
                declares: &[#(<#uses as ::spelguard::Rules>::DECLARE),*],
            }
            .into_site();
        }
    }
}

fn parameter<'s>(variable: &Ident, slots: &'s [Slot]) -> Result<&'s Slot> {
    let (name, arguments) =
        (variable.unraw().to_string(), slots.iter().filter(|slot| !slot.is_receiver()));
    let respelt = || arguments.clone().find(|slot| respells(&name, &slot.name));
    arguments.clone().find(|slot| slot.name == name).or_else(respelt).ok_or_else(|| {
        let advice = did_you_mean("", &name, arguments.map(|slot| &slot.name));
        let advice = advice.map(|advice| format!("; {advice}")).unwrap_or_default();
        Error::new(variable.span(), format!("`{name}` is no parameter{advice}"))
    })
}

/// A policy sees the receiver and the listed arguments, in the list's order.
pub fn exposed_to(policy: &Demand, parameters: &[Slot]) -> Result<Vec<Slot>> {
    let mut slots: Vec<Slot> =
        parameters.iter().filter(|slot| slot.is_receiver()).cloned().collect();
    for (position, (name, variable)) in policy.args.iter().enumerate() {
        let slot = Slot {
            name: name.unraw().to_string(),
            position: Some(position),
            ..parameter(variable, parameters)?.clone()
        };
        if slot.name == "this"
            || slots.iter().any(|other| other.name == slot.name || other.variable == slot.variable)
        {
            return Err(Error::new(name.span(), format!("`{name}` is taken, or is listed twice")));
        }
        slots.push(slot);
    }
    Ok(slots)
}

pub fn target(demand: &Demand, slots: &[Slot]) -> Result<Ident> {
    let arguments: Vec<_> = slots.iter().filter(|slot| !slot.is_receiver()).collect();
    match (&demand.target, arguments.as_slice()) {
        (Some(target), _) => {
            let at = argument_position(&target.to_string());
            let placed = slots.iter().find(|slot| at.is_some() && slot.position == at);
            parameter(target, slots)
                .or_else(|error| placed.ok_or(error))
                .map(|slot| slot.variable.clone())
        }
        (None, [only]) => Ok(only.variable.clone()),
        (None, _) => Err(Error::new(
            demand.span,
            "`pre_filter` needs `target = name`, unless there is exactly one parameter",
        )),
    }
}
