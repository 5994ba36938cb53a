//! A place that a look-up writes its value to.
//!
//! A value that is returned gets copied, and copying what was just written stalls the processor for longer
//! than a whole comparison takes. So the look-ups of a decision write in place, and are read in place.

use std::mem::ManuallyDrop;

use super::{Built, Repr, Value, View};

/// It holds only values that own nothing, and so needs no dropping.
pub struct Lent<'a>(ManuallyDrop<Value<'a>>);

impl<'a> Lent<'a> {
    /// It holds null.
    #[inline(always)]
    pub fn empty() -> Self {
        Self(ManuallyDrop::new(Value::NULL))
    }

    /// Takes the value, unless that owns memory.
    #[inline(always)]
    pub fn put(&mut self, value: Value<'a>) -> bool {
        let fits = value.is_borrowed();
        if fits {
            self.0 = ManuallyDrop::new(value);
        }
        fits
    }

    /// [`put`](Self::put), if there is a value.
    #[inline(always)]
    pub fn put_some(&mut self, value: Option<Value<'a>>) -> bool {
        value.is_some_and(|value| self.put(value))
    }

    /// Borrows a value, so that threads count no references to it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn put_view_of(&mut self, value: &'a Value<'_>) -> bool {
        match &value.0 {
            Repr::Built(built) => match &**built {
                Built::Text(origin, text) => self.put(Value::plain(View::Text(*origin, text))),
                Built::List(items) => self.put(Value::plain(View::List(items))),
                _ => self.put_view_of_other(value),
            },
            Repr::Plain(view) => self.put(Value::plain(*view)),
        }
    }

    #[cold]
    fn put_view_of_other(&mut self, value: &'a Value<'_>) -> bool {
        self.put(value.into())
    }

    /// What it holds.
    #[inline(always)]
    pub fn get(&self) -> &Value<'a> {
        &self.0
    }
}
