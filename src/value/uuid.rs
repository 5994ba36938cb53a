//! UUIDs and their text.

const HYPHENS: [usize; 4] = [8, 13, 18, 23];

/// Reads the usual form, with hyphens, in any letter case.
pub(crate) fn parse(text: &str) -> Option<[u64; 2]> {
    if text.len() != 36 {
        return None;
    }
    let mut bits = 0_u128;
    for (position, character) in text.char_indices() {
        if !HYPHENS.contains(&position) {
            bits = bits << 4 | u128::from(character.to_digit(16)?);
        } else if character != '-' {
            return None;
        }
    }
    Some([(bits >> 64) as u64, bits as u64])
}

pub(crate) fn format([high, low]: [u64; 2]) -> String {
    let mut text = format!("{high:016x}{low:016x}");
    for position in HYPHENS {
        text.insert(position, '-');
    }
    text
}

#[cfg(feature = "uuid")]
mod with_uuid {
    use uuid::Uuid;

    use crate::value::from_value::from_value_by_view;
    use crate::value::scalars::expose_by_value;
    use crate::value::{Value, View};

    fn read(view: View<'_>) -> Option<Uuid> {
        match view {
            View::Uuid(halves) => Some(halves),
            other => super::parse(other.text()?),
        }
        .map(|[high, low]| Uuid::from_u64_pair(high, low))
    }

    expose_by_value!(Uuid, |this| Value::plain(View::Uuid(this.as_u64_pair().into())), |key| read(
        key.view()
    ));
    from_value_by_view!(Uuid, "a UUID", read);
}
