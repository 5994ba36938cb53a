//! Lets a framework's wrapper stand for the `T` that it holds, in rules and in their checks.

macro_rules! transparent {
    ($($wrapper:ty),+ => |$this:ident| $inner:expr) => {$(
        impl<T: $crate::Expose> $crate::Expose for $wrapper {
            #[inline]
            fn to_value(&self) -> $crate::Value<'_> {
                let $this = self;
                T::to_value($inner)
            }

            fn exposed_type(types: &mut $crate::language::value::Types) -> $crate::language::value::Type {
                T::exposed_type(types)
            }
        }

        $crate::language::value::checked::checked_through!([] $wrapper);
    )+};
}

pub(super) use transparent;

/// Lets a rule after the call read a wrapper that is not `Clone`.
#[cfg(any(feature = "actix", feature = "tonic"))]
macro_rules! snapshot_through {
    ($($wrapper:ty),+ => |$this:ident| $inner:expr) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Clone> $crate::method::guard::probes::Snapshot<T, $crate::method::guard::probes::Content> for $wrapper {
            fn snapshot(&self) -> Option<T> {
                let $this = self;
                Some(T::clone($inner))
            }
        }
    )+};
}

#[cfg(any(feature = "actix", feature = "tonic"))]
pub(super) use snapshot_through;
