//! `Debug` for a type that holds secrets, a caller's data or closures.

/// Shows the type's name and only the listed fields. Any generics go first, in brackets.
macro_rules! debug_only {
    ($([$($generics:tt)*])? $name:ident $(<$($argument:tt),+>)? $(, |$this:ident| $($field:ident: $value:expr),+)?) => {
        impl$(<$($generics)*>)? std::fmt::Debug for $name$(<$($argument),+>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut shown = f.debug_struct(stringify!($name));
                $(let $this = self; $(shown.field(stringify!($field), &$value);)+)?
                shown.finish_non_exhaustive()
            }
        }
    };
}
