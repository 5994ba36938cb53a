//! Texts that are numbers. As text, `'1000.00'` comes before `'500.00'`.

use std::cmp::Ordering;

use spelguard_grammar::Code;

use crate::error::{Error, Result};

/// A number of any length, as `0.digits` times ten to the power of `exponent`.
struct Number<'t> {
    sign: i8,
    exponent: i128,
    /// They may have the decimal point among them, but no zeros at either end.
    digits: &'t str,
}

impl<'t> Number<'t> {
    fn parse(text: &'t str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return None;
        }
        let (mantissa, power) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = || whole.bytes().chain(fraction.bytes());
        if all().next().is_none() || !all().all(|it| it.is_ascii_digit()) {
            return None;
        }
        let zeros = all().take_while(|it| *it == b'0').count();
        let exponent = i128::from(power.parse::<i64>().ok()?) + whole.len() as i128 - zeros as i128;
        let sign = if text.starts_with('-') { -1 } else { 1 };
        Some(match mantissa.trim_matches(['0', '.']) {
            "" => Self { sign: 0, exponent: 0, digits: "" },
            digits => Self { sign, exponent, digits },
        })
    }

    fn compare(&self, other: &Self) -> Ordering {
        let digits = |number: &Self| number.digits.bytes().filter(u8::is_ascii_digit);
        let size = self.exponent.cmp(&other.exponent).then_with(|| digits(self).cmp(digits(other)));
        self.sign.cmp(&other.sign).then(if self.sign < 0 { size.reverse() } else { size })
    }
}

pub(crate) fn is_number(text: &str) -> bool {
    Number::parse(text).is_some()
}

/// Their order as text, unless they are numbers that stand in another.
pub(super) fn agreed(left: &str, right: &str) -> Option<Ordering> {
    let as_numbers = || Some(Number::parse(left)?.compare(&Number::parse(right)?));
    Some(left.cmp(right)).filter(|as_text| as_numbers().is_none_or(|it| it == *as_text))
}

pub(super) fn order(left: &str, right: &str) -> Result<Ordering> {
    agreed(left, right).ok_or_else(|| {
        Error::eval("two texts that are numbers stand in another order as text than as numbers")
            .coded(Code::TextOrder)
            .advise("hold them as numbers, or convert with `T(java.math.BigDecimal).valueOf(…)`")
    })
}
