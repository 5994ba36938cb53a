//! The values of number and text literals.

use super::Parsed;
use crate::tree::ExprKind;
use crate::{Fault, Span};

pub(super) fn number(text: &str, span: Span) -> Parsed<ExprKind> {
    let whole = text.trim_end_matches(['l', 'L']);
    let number = if let Some(hex) = whole.strip_prefix("0x").or(whole.strip_prefix("0X")) {
        i64::from_str_radix(hex, 16).ok().map(ExprKind::Int)
    } else if whole.bytes().all(|byte| byte.is_ascii_digit()) {
        whole.parse().ok().map(ExprKind::Int)
    } else {
        let float: Option<f64> = text.trim_end_matches(['d', 'D', 'f', 'F']).parse().ok();
        float.filter(|float| float.is_finite()).map(ExprKind::Float)
    };
    number.ok_or_else(|| Fault::syntax(span, "this number does not fit in 64 bits"))
}

/// The text between the quotes, where a doubled quote stands for one.
pub(super) fn text(quoted: &str) -> String {
    let inner = quoted.get(1..quoted.len().saturating_sub(1)).unwrap_or_default();
    let (doubled, single) = if quoted.starts_with('\'') { ("''", "'") } else { ("\"\"", "\"") };
    if inner.contains(['\'', '"']) { inner.replace(doubled, single) } else { inner.to_owned() }
}
