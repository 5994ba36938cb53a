//! UUIDs and their text.

use uuid::Uuid;

/// Reads every spelling that an application's `Uuid` reads: with or without hyphens, in braces or
/// as a URN, in any letter case. `sql::uuids` lists the same spellings for the database.
pub(crate) fn parse(text: &str) -> Option<[u64; 2]> {
    Uuid::try_parse(text).ok().map(|id| id.as_u64_pair().into())
}

/// In lower case, with hyphens.
pub(crate) fn format([high, low]: [u64; 2]) -> String {
    Uuid::from_u64_pair(high, low).to_string()
}

/// [`format`], without an allocation.
pub(crate) fn write([high, low]: [u64; 2], buffer: &mut [u8; 36]) -> &str {
    Uuid::from_u64_pair(high, low).hyphenated().encode_lower(buffer)
}

#[cfg(feature = "uuid")]
mod with_uuid {
    use uuid::Uuid;

    use crate::language::value::from_value::from_value_by_view;
    use crate::language::value::scalars::expose_by_value;
    use crate::language::value::{Value, View};

    fn read(view: View<'_>) -> Option<Uuid> {
        let [high, low] = if let View::Uuid(it) = view { it } else { super::parse(view.text()?)? };
        Some(Uuid::from_u64_pair(high, low))
    }

    expose_by_value!(
        Uuid as Uuid,
        |this| Value::plain(View::Uuid(this.as_u64_pair().into())),
        |key| read(key.view())
    );
    from_value_by_view!(Uuid as Uuid, "a UUID", read);
}
