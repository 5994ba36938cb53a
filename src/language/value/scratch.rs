//! Room on the stack for the text and the lists that a condition builds and then forgets.
//!
//! What does not fit goes to the heap, and is otherwise the same value.

use arrayvec::ArrayString;

use super::collections::scan;
use super::{Items, Repr, Sequence, Value, View};

pub(crate) type ShortText = ArrayString<256>;

/// It holds only values that own nothing, so it needs no dropping and may borrow from itself.
struct ShortList<'a> {
    views: [View<'a>; 10],
    length: usize,
}

enum Slot<'a> {
    Free,
    Text(ShortText),
    List(ShortList<'a>),
}

pub(crate) struct Scratch<'a>([Slot<'a>; 4]);

/// The slots of a [`Scratch`] that are still free. The default has none.
#[derive(Default)]
pub(crate) struct Spare<'a>(std::slice::IterMut<'a, Slot<'a>>);

impl<'a> Scratch<'a> {
    #[inline]
    pub fn new() -> Self {
        Self([const { Slot::Free }; 4])
    }

    #[inline]
    pub fn spare(&'a mut self) -> Spare<'a> {
        Spare(self.0.iter_mut())
    }
}

impl<'a> Spare<'a> {
    #[inline]
    pub fn text(&mut self) -> TextBuilder<'a> {
        let short = self.0.next().and_then(|slot| {
            *slot = Slot::Text(ShortText::new());
            if let Slot::Text(text) = slot { Some(text) } else { None }
        });
        TextBuilder { short, long: String::new() }
    }

    #[inline]
    pub fn list(&mut self) -> ListBuilder<'a> {
        let short = self.0.next().and_then(|slot| {
            *slot = Slot::List(ShortList { views: [View::Null; 10], length: 0 });
            if let Slot::List(list) = slot { Some(list) } else { None }
        });
        ListBuilder { short, long: Vec::new() }
    }
}

#[derive(Default)]
pub(crate) struct TextBuilder<'a> {
    short: Option<&'a mut ShortText>,
    long: String,
}

impl<'a> TextBuilder<'a> {
    #[inline]
    pub fn push(&mut self, piece: &str) {
        if self.short.as_mut().is_none_or(|short| short.try_push_str(piece).is_err()) {
            self.long.extend(self.short.take().map(|short| short.as_str()));
            self.long.push_str(piece);
        }
    }

    #[inline]
    pub fn text(&mut self) -> &mut str {
        self.short.as_deref_mut().map_or(&mut self.long, |short| short)
    }

    #[inline]
    pub fn finish(self) -> Value<'a> {
        match self.short {
            Some(short) => ShortText::as_str(short).into(),
            None => self.long.into(),
        }
    }
}

#[derive(Default)]
pub(crate) struct ListBuilder<'a> {
    short: Option<&'a mut ShortList<'a>>,
    long: Vec<Value<'a>>,
}

impl<'a> ListBuilder<'a> {
    #[inline]
    pub fn push(&mut self, value: &Value<'a>) {
        if let (Some(short), Repr::Plain(view)) = (&mut self.short, &value.0)
            && let Some(free) = short.views.get_mut(short.length)
        {
            *free = *view;
            short.length += 1;
        } else {
            self.on_heap().push(value.clone());
        }
    }

    pub fn on_heap(&mut self) -> &mut Vec<Value<'a>> {
        if let Some(short) = self.short.take() {
            self.long.extend(short.views().iter().copied().map(Value::plain));
        }
        &mut self.long
    }

    #[inline]
    pub fn finish(self) -> Value<'a> {
        match self.short {
            Some(short) => Value::plain(View::List(short)),
            None => Items::list(self.long).into_value(),
        }
    }
}

impl<'a> ShortList<'a> {
    fn views(&self) -> &[View<'a>] {
        self.views.as_slice().get(..self.length).unwrap_or_default()
    }
}

impl Sequence for ShortList<'_> {
    fn len(&self) -> usize {
        self.length
    }

    fn get(&self, position: usize) -> Option<Value<'_>> {
        self.views().get(position).copied().map(Value::plain)
    }

    fn search(&self, needle: &View<'_>) -> Option<(bool, usize)> {
        scan(self.views().iter().copied().map(Value::plain), needle)
    }
}
