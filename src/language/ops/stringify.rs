//! Values as text, the way Java and Spring write them.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::language::limits::{Budget, DATA_DEPTH, too_deep_data};
use crate::language::value::{Spare, TextBuilder, Value, View, uuid};

/// Spring's conversion, which `+` and the role functions use: a list is `a,b`.
#[inline]
pub(super) fn converted(
    text: &mut TextBuilder<'_>,
    of: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<()> {
    match of.as_str() {
        Some(piece) => Writer { text, budget }.push(piece),
        None => Writer { text, budget }.value(of, ["", ",", ""], 0),
    }
}

/// Java's `toString`: a list is `[a, b]`.
pub(super) fn to_string<'a>(
    value: &Value<'_>,
    budget: &mut Budget<'_>,
    spare: &mut Spare<'a>,
) -> Result<Value<'a>> {
    let mut text = spare.text();
    Writer { text: &mut text, budget }.value(value, JAVA_LIST, 0)?;
    Ok(text.finish())
}

/// What comes before, between and after a list's elements.
type ListStyle = [&'static str; 3];
const JAVA_LIST: ListStyle = ["[", ", ", "]"];

struct Writer<'w, 't, 'l> {
    text: &'w mut TextBuilder<'t>,
    budget: &'w mut Budget<'l>,
}

impl Writer<'_, '_, '_> {
    #[inline]
    fn push(&mut self, piece: &str) -> Result<()> {
        self.budget.allocate(piece.len())?;
        self.text.push(piece);
        Ok(())
    }

    fn value(&mut self, value: &Value<'_>, style: ListStyle, depth: usize) -> Result<()> {
        if depth > DATA_DEPTH {
            return Err(too_deep_data());
        }
        if let Some(list) = value.list() {
            let [open, separator, close] = style;
            self.push(open)?;
            for (position, item) in list.iter().enumerate() {
                self.budget.work(1)?;
                self.push(if position > 0 { separator } else { "" })?;
                self.value(&item, style, depth + 1)?;
            }
            self.push(close)
        } else if let Some(map) = value.map() {
            self.push("{")?;
            for (position, (key, value)) in map.iter().enumerate() {
                self.budget.work(1)?;
                self.push(if position > 0 { ", " } else { "" })?;
                self.value(&key, JAVA_LIST, depth + 1)?;
                self.push("=")?;
                self.value(&value, JAVA_LIST, depth + 1)?;
            }
            self.push("}")
        } else {
            match value.view() {
                View::Int(integer) => self.push(itoa::Buffer::new().format(integer)),
                View::Uuid(halves) => self.push(uuid::write(halves, &mut [0; 36])),
                view => self.push(&scalar(view)?),
            }
        }
    }
}

fn scalar(view: View<'_>) -> Result<Cow<'_, str>> {
    Ok(match view.usable()? {
        View::Text(_, text) => text.into(),
        View::Time(kind, at) => kind.text(at).into(),
        View::Null => "null".into(),
        View::Bool(boolean) => boolean.to_string().into(),
        View::Wide(integer) => integer.to_string().into(),
        View::Float(float, _) => java_float(float).into(),
        View::Decimal(decimal) => decimal.to_string().into(),
        other => {
            return Err(Error::mismatch(format!("{} cannot become text", other.describe()))
                .advise("use one of its properties"));
        }
    })
}

fn java_float(float: f64) -> String {
    if float == 0.0 || (1e-3..1e7).contains(&float.abs()) {
        return format!("{float:?}");
    }
    let scientific = format!("{float:E}");
    if scientific.contains('.') { scientific } else { format!("{float:.1E}") }
}
