//! Names a route's handler, so that the inventory can list its attributes.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::method::guard::Site;
use crate::method::guard::site_path::plain;

/// The path of a handler that is a function or a closure, as its [`Site`] spells it if it has one.
pub(super) fn path_of<H>() -> Option<String> {
    let name = std::any::type_name::<H>();
    if name.ends_with("{{closure}}") {
        return Some(name.to_owned());
    }
    // What a wrapper holds may have attributes.
    if name.starts_with("axum::") || size_of::<H>() > 0 {
        return None;
    }
    // The compiler spells the type arguments of a generic function only where they are known.
    static BY_PLAIN_PATH: LazyLock<HashMap<String, Vec<&str>>> = LazyLock::new(|| {
        let mut all = HashMap::<_, Vec<_>>::new();
        Site::all().for_each(|site| all.entry(plain(site.path())).or_default().push(site.path()));
        all
    });
    Some(match BY_PLAIN_PATH.get(&plain(name)).map(Vec::as_slice) {
        Some([only]) => (*only).to_owned(),
        _ => name.to_owned(),
    })
}
