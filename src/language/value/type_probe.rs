//! How the macros ask for a type's description without knowing that it has one.
//!
//! Method resolution picks the inherent methods where their bounds hold, and else [`UnknownType`]'s.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::marker::PhantomData;

use super::{Expose, Type, Types};

pub struct TypeProbe<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> TypeProbe<T> {
    pub const IT: Self = Self(PhantomData);

    /// Lets the compiler work out `T`, in code that never runs.
    pub fn is(&self, _: &T) {}
}

impl<T: Expose> TypeProbe<T> {
    pub fn spelguard_type(self, types: &mut Types) -> Type {
        T::exposed_type(types)
    }

    pub fn spelguard_pointee(self, types: &mut Types) {
        types.pointee::<T>();
    }
}

impl<T: Expose, E> TypeProbe<Result<T, E>> {
    pub fn spelguard_type(self, types: &mut Types) -> Type {
        T::exposed_type(types)
    }
}

pub trait UnknownType: Sized {
    fn spelguard_type(self, _: &mut Types) -> Type {
        Type::Any
    }

    fn spelguard_pointee(self, _: &mut Types) {}
}

impl<T: ?Sized> UnknownType for TypeProbe<T> {}
