//! What a guarded function takes and gives.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;
use syn::visit_mut::{self, VisitMut};
use syn::{
    Error, FnArg, GenericArgument, Pat, PatIdent, PathArguments, ReceiverKind, Result, ReturnType,
    Signature, Type, TypeParamBound, parse_quote,
};

use super::local;
use crate::types::{bare, last_segment};

/// A name that the parameters bind.
#[derive(Clone)]
pub struct Slot {
    /// As rules know it. The receiver is `this`.
    pub name: String,
    pub variable: Ident,
    pub position: Option<usize>,
    pub is_mutable_reference: bool,
    /// The pattern that binds it, and that pattern's type.
    pub parameter: Option<(Pat, Type)>,
}

impl Slot {
    pub fn is_receiver(&self) -> bool {
        self.variable == "self"
    }
}

struct Bindings<F>(F);

impl<F: FnMut(&mut PatIdent)> VisitMut for Bindings<F> {
    fn visit_pat_ident_mut(&mut self, pattern: &mut PatIdent) {
        // A capitalised name is a unit struct or a constant.
        if !pattern.ident.unraw().to_string().starts_with(char::is_uppercase) {
            (self.0)(pattern);
        }
        visit_mut::visit_pat_ident_mut(self, pattern);
    }
}

pub fn slots(signature: &Signature) -> Result<Vec<Slot>> {
    let (mut slots, mut positions) = (Vec::new(), Some(0..));
    for input in &signature.inputs {
        let typed = match input {
            FnArg::Typed(typed) => typed,
            FnArg::Receiver(receiver) => {
                let is_mutable_reference =
                    matches!(receiver.kind, ReceiverKind::Reference(_, _, Some(_)));
                let variable = Ident::new("self", receiver.self_token.span);
                slots.push(Slot {
                    name: "this".into(),
                    variable,
                    position: None,
                    is_mutable_reference,
                    parameter: None,
                });
                continue;
            }
        };
        if typed.attrs.iter().any(|attribute| attribute.path().is_ident("cfg")) {
            positions = None;
            continue;
        }
        let mut variables = Vec::new();
        Bindings(|pattern: &mut PatIdent| variables.push(pattern.ident.clone()))
            .visit_pat_mut(&mut (*typed.pat).clone());
        let position = positions.as_mut().and_then(Iterator::next).filter(|_| variables.len() == 1);
        let is_mutable_reference =
            matches!(bare(&typed.ty), Type::Reference(it) if it.mutability.is_some());
        slots.extend(variables.into_iter().map(|variable| {
            // `#this` means something else, so such a parameter has only its position.
            let name = Some(variable.unraw().to_string()).filter(|name| name != "this");
            Slot {
                name: name.unwrap_or_else(|| "#this".into()),
                variable,
                position,
                is_mutable_reference,
                parameter: Some(((*typed.pat).clone(), (*typed.ty).clone())),
            }
        }));
    }
    if slots.len() > u64::BITS as usize {
        return Err(Error::new_spanned(
            &signature.ident,
            "a guarded function can bind at most 64 names",
        ));
    }
    Ok(slots)
}

/// Lets a filter change the variable.
pub fn make_mutable(signature: &mut Signature, variable: &Ident) {
    let mut bindings = Bindings(|pattern: &mut PatIdent| {
        if pattern.ident == *variable && pattern.by_ref.is_none() {
            pattern.mutability.get_or_insert_default();
        }
    });
    signature.inputs.iter_mut().for_each(|input| bindings.visit_fn_arg_mut(input));
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flavour {
    Sync,
    Async,
    /// `-> impl Future`
    Future,
    /// `-> Pin<Box<dyn Future>>`, as `#[async_trait]` writes it.
    Boxed,
}

/// Whether the function is one that can give a refusal.
pub fn require_refusable(signature: &Signature) -> Result<()> {
    if let Some(constness) = signature.constness {
        return Err(Error::new_spanned(constness, "a `const fn` cannot be guarded"));
    }
    if matches!(signature.output, ReturnType::Default) {
        let message =
            "a guarded function must return a `Result` whose error is `From<Refusal>`, not `()`";
        return Err(Error::new_spanned(&signature.ident, message));
    }
    Ok(())
}

/// How the function runs, and the type that it ends with.
pub fn outcome(signature: &Signature) -> (Flavour, Type) {
    let returned = match &signature.output {
        ReturnType::Type(_, returned) => (**returned).clone(),
        ReturnType::Default => parse_quote!(()),
    };
    let (flavour, output) = match (signature.asyncness, bare(&returned)) {
        (Some(_), _) => return (Flavour::Async, returned),
        (None, Type::ImplTrait(opaque)) => (Flavour::Future, future_output(opaque.bounds.iter())),
        (None, other) => (Flavour::Boxed, boxed_output(other)),
    };
    output.cloned().map_or((Flavour::Sync, returned), |output| (flavour, output))
}

fn arguments<'t>(
    segment: Option<&'t syn::PathSegment>,
    names: &[&str],
) -> impl Iterator<Item = &'t GenericArgument> + use<'t> {
    let named = segment.filter(|segment| names.iter().any(|name| segment.ident == name));
    let list = named.and_then(|segment| match &segment.arguments {
        PathArguments::AngleBracketed(list) => Some(&list.args),
        _ => None,
    });
    list.into_iter().flatten()
}

fn inside<'t>(ty: &'t Type, names: &[&str]) -> Option<&'t Type> {
    arguments(last_segment(ty), names)
        .find_map(|it| if let GenericArgument::Type(ty) = it { Some(ty) } else { None })
}

/// Whether it is `Result<impl Stream<…>, …>`.
pub fn gives_opaque_stream(returned: &Type) -> bool {
    let name = last_segment(returned).map(|it| it.ident.to_string()).unwrap_or_default();
    let Some(Type::ImplTrait(opaque)) = inside(returned, &[&name]) else { return false };
    opaque.bounds.iter().any(|bound| {
        matches!(bound, TypeParamBound::Trait(it) if it.path.segments.last().is_some_and(|it| it.ident == "Stream"))
    })
}

fn future_output<'t>(bounds: impl Iterator<Item = &'t TypeParamBound>) -> Option<&'t Type> {
    let traits = bounds.filter_map(|it| {
        if let TypeParamBound::Trait(it) = it { it.path.segments.last() } else { None }
    });
    let mut arguments = traits.flat_map(|segment| arguments(Some(segment), &["Future"]));
    arguments
        .find_map(|it| if let GenericArgument::AssocType(it) = it { Some(&it.ty) } else { None })
}

fn boxed_output(ty: &Type) -> Option<&Type> {
    inside(ty, &["BoxFuture", "LocalBoxFuture"]).or_else(|| {
        match bare(inside(inside(ty, &["Pin"])?, &["Box"])?) {
            Type::TraitObject(object) => future_output(object.bounds.iter()),
            _ => None,
        }
    })
}

/// The type as an annotation may have it: with `_` for each `impl Trait`.
pub fn annotation(ty: &Type) -> Type {
    struct Eraser;
    impl VisitMut for Eraser {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::ImplTrait(_) => *ty = parse_quote!(_),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }
    let mut ty = ty.clone();
    Eraser.visit_type_mut(&mut ty);
    ty
}

/// An async block cannot be annotated, but takes its type from its first `return`.
pub fn hint(returned: &Type) -> TokenStream {
    let (hint, returned) = (local("hint"), annotation(returned));
    quote! {
        if let ::core::option::Option::Some(#hint) = ::core::option::Option::None::<#returned> {
            return #hint;
        }
    }
}
