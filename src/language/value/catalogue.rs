//! The objects and enums that types name, and how Rust's types describe themselves.

use std::any::type_name;
use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;
use spelguard_grammar::names::camel_case;

use super::types::SIMPLE;
use super::{Expose, Type, short_name};

/// Gives a type, and adds what it names.
pub type Describe = fn(&mut Types) -> Type;

/// An object's properties, by the names that they were given.
pub(crate) type Properties = IndexMap<String, Type>;

type Variants = IndexMap<String, Type>;

fn join(all: &mut Variants, more: impl IntoIterator<Item = (String, Type)>) {
    for (name, of_type) in more {
        let earlier = all.entry(name).or_insert(Type::union([]));
        *earlier = Type::union([earlier.clone(), of_type]);
    }
}

/// A method or a function, without a first parameter that is the caller.
#[derive(Clone, Debug)]
pub struct CallType {
    pub(crate) args: Vec<Type>,
    /// The type of any further arguments.
    pub(crate) rest: Option<Type>,
    pub(crate) returns: Type,
}

type DescribeCall = fn(&mut Types) -> CallType;

/// The objects and enums that types name.
#[derive(Clone, Debug, Default)]
pub struct Types {
    pub(crate) objects: IndexMap<Arc<str>, Properties>,
    /// Those that an object lets rules call.
    pub(crate) methods: IndexMap<Arc<str>, IndexMap<String, CallType>>,
    /// For a page, the type of the field that a filter works on.
    pub(crate) rows: HashMap<Arc<str>, Type>,
    pub(crate) enums: IndexMap<Arc<str>, Vec<String>>,
    /// For an enum, its further variants that wrap text. Rules never see their names.
    pub(crate) wrappers: IndexMap<Arc<str>, Vec<String>>,
    /// What each holds. One that holds another comes after it.
    pub(crate) newtypes: IndexMap<Arc<str>, Type>,
    /// What `instanceof` narrows to, for each variant that the principal may be.
    pub(crate) variants: Variants,
    /// Each derived struct's name in Rust, and whether it has another for access control lists.
    pub(crate) structs: HashMap<Arc<str>, (&'static str, bool)>,
    /// The variants that the value being described may be. Those of its fields are not among them.
    reached: Variants,
    /// By Rust's name. One that is still being described is `Any`, unless it is an object.
    described: HashMap<&'static str, (Type, Variants)>,
    /// See [`behind_pointer`](Self::behind_pointer).
    pointees: HashMap<&'static str, Describe>,
}

/// A struct or a variant, as the derive sees it.
pub enum Shape<'s> {
    /// A variant without fields, and its text.
    Name(&'s str),
    /// One unnamed field, after the variant's text.
    Content(&'s str, Describe),
    /// Named fields.
    Object(&'s [(&'s str, Describe)]),
}

impl Types {
    /// The type of a principal, whose variants it notes.
    pub(crate) fn principal<T: Expose>(&mut self) -> Type {
        let (own, variants) = self.apart(T::exposed_type);
        join(&mut self.variants, variants);
        own
    }

    /// The type of an enum's value that is known to be this variant.
    pub fn variant(&mut self, of_enum: Describe, name: &str) -> Type {
        let (whole, mut variants) = self.apart(of_enum);
        variants.swap_remove(name).unwrap_or(whole)
    }

    /// A type, and the variants that a value of it may be. A list of an enum is none of them.
    fn apart(&mut self, describe: Describe) -> (Type, Variants) {
        let outer = std::mem::take(&mut self.reached);
        let own = describe(self);
        let mut variants = std::mem::replace(&mut self.reached, outer);
        let is_member = |it: &Type| own == Type::Any || own.members().contains(it);
        variants.retain(|_, it| it.members().iter().all(is_member));
        (own, variants)
    }

    /// Notes what a pointer may lead to.
    pub(crate) fn pointee<T: Expose>(&mut self) {
        self.pointees.insert(type_name::<T>(), T::exposed_type);
    }

    /// A pointer's target may be unsized, and then has no `exposed_type` to call. So the macros,
    /// which see the type itself, note it beforehand.
    pub(crate) fn behind_pointer<T: ?Sized>(&mut self) -> Type {
        match self.pointees.get(type_name::<T>()) {
            Some(describe) => describe(self),
            None if type_name::<T>() == "str" => Type::Text,
            None => Type::Any,
        }
    }

    /// The type of a derived `T`: of its one case, or of its variants by their Rust names.
    pub fn derived<T: ?Sized>(&mut self, cases: &[(Option<&str>, Shape<'_>)]) -> Type {
        let rust = type_name::<T>();
        if let Some((known, variants)) = self.described.get(rust) {
            join(&mut self.reached, variants.clone());
            return known.clone();
        }
        let own = plain_name(rust);
        let texts = cases.iter().filter_map(|(_, shape)| match shape {
            Shape::Name(text) => Some((*text).to_owned()),
            _ => None,
        });
        let (texts, mut names) = (texts.collect::<Vec<_>>(), Type::union([]));
        if !texts.is_empty() {
            let name = self.free_name([own.clone()]);
            self.enums.insert(Arc::clone(&name), texts);
            names = Type::Named(name);
        }
        // Objects get their names first, so that a field can lead back to this type.
        let mut types = Vec::new();
        for (variant, shape) in cases {
            types.push(match shape {
                Shape::Name(_) => names.clone(),
                Shape::Content(..) => Type::Any,
                Shape::Object(_) => {
                    let choices = variant.map(|it| [it.to_owned(), format!("{own}_{it}")]);
                    let name = self.free_name(choices.map_or(vec![own.clone()], Vec::from));
                    self.objects.insert(Arc::clone(&name), Properties::new());
                    self.structs
                        .extend(variant.is_none().then(|| (Arc::clone(&name), (rust, false))));
                    Type::Named(name)
                }
            });
        }
        self.described.insert(rust, (Type::union(types.clone()), Variants::new()));
        let mut variants = Variants::new();
        for ((variant, shape), of_case) in cases.iter().zip(&mut types) {
            match (shape, &*of_case) {
                (Shape::Content(text, describe), _) => {
                    let (content, held) = self.apart(*describe);
                    let may_be_text = content.members().contains(&Type::Text);
                    if let (Type::Named(name), true) = (&names, may_be_text) {
                        self.wrappers.entry(Arc::clone(name)).or_default().push((*text).to_owned());
                    }
                    *of_case =
                        if variant.is_some() { content } else { self.newtype(&own, content) };
                    join(&mut variants, held);
                }
                (Shape::Object(fields), Type::Named(name)) => {
                    let properties =
                        fields.iter().map(|(own, it)| ((*own).to_owned(), self.apart(*it).0));
                    let properties = properties.collect();
                    self.objects.insert(Arc::clone(name), properties);
                }
                _ => {}
            }
        }
        let named = cases.iter().zip(&types);
        let own = named.filter_map(|(case, it)| Some((case.0?.to_owned(), it.clone())));
        join(&mut variants, own);
        join(&mut self.reached, variants.clone());
        let whole = Type::union(types);
        self.described.insert(rust, (whole.clone(), variants));
        whole
    }

    /// Notes that a struct has a name of its own for access control lists.
    pub fn with_acl_name(&mut self, own: Type) -> Type {
        if let Type::Named(name) = &own {
            self.structs.entry(Arc::clone(name)).and_modify(|it| it.1 = true);
        }
        own
    }

    /// Notes the methods that each of its objects has.
    pub fn with_methods(&mut self, own: Type, methods: &[(&str, DescribeCall)]) -> Type {
        for member in own.members() {
            // A method may lead back to its own type.
            if let Type::Named(name) = member
                && !self.methods.contains_key(name)
            {
                self.methods.insert(Arc::clone(name), IndexMap::new());
                let outer = std::mem::take(&mut self.reached);
                let all = methods.iter().map(|(own, it)| ((*own).to_owned(), it(self))).collect();
                self.reached = outer;
                self.methods.insert(Arc::clone(name), all);
            }
        }
        own
    }

    /// Notes that a struct is a page.
    pub fn with_rows(&mut self, own: Type, rows: Describe) -> Type {
        if let Type::Named(name) = &own
            && !self.rows.contains_key(name)
        {
            self.rows.insert(Arc::clone(name), Type::Any);
            let rows = self.apart(rows).0;
            self.rows.insert(Arc::clone(name), rows);
        }
        own
    }

    pub(crate) fn method(&self, object: &Type, name: &str) -> Option<&CallType> {
        let Type::Named(own) = object else { return None };
        let all = self.methods.get(own)?;
        all.get(name).or_else(|| all.iter().find(|it| camel_case(it.0) == name).map(|it| it.1))
    }

    fn newtype(&mut self, name: &str, content: Type) -> Type {
        let name = self.free_name([name.to_owned()]);
        let own = Type::newtype(Arc::clone(&name), content.clone());
        if own != content {
            self.newtypes.insert(name, content);
        }
        own
    }

    /// The type of the property that holds the name of a `T`'s variant.
    pub fn tag<T>(&mut self, texts: &[&str]) -> Type {
        let wanted = format!("{}_tag", plain_name(type_name::<T>()));
        let name = match self.enums.get(&*wanted) {
            Some(known) if known == texts => wanted.into(),
            _ => self.free_name([wanted]),
        };
        self.enums.insert(Arc::clone(&name), texts.iter().map(|it| (*it).to_owned()).collect());
        Type::Named(name)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.objects.contains_key(name)
            || self.enums.contains_key(name)
            || self.newtypes.contains_key(name)
    }

    /// The first of the choices that is free, or else the last with a number.
    fn free_name(&self, choices: impl IntoIterator<Item = String>) -> Arc<str> {
        let choices: Vec<_> = choices.into_iter().collect();
        let last = choices.last().cloned().unwrap_or_default();
        let mut all = choices.into_iter().chain((2..).map(|number: u64| format!("{last}{number}")));
        let is_free = |name: &String| !self.has(name) && SIMPLE.iter().all(|it| it.0 != name);
        all.find(is_free).unwrap_or_default().into()
    }
}

/// `Page_Doc` for `app::Page<'_, app::model::Doc>`.
fn plain_name(rust: &str) -> String {
    let paths = rust.split(|it: char| !it.is_alphanumeric() && !"_:'{}".contains(it));
    let names = paths.filter(|path| !path.is_empty() && !path.starts_with('\'')).map(short_name);
    names.collect::<Vec<_>>().join("_")
}
