//! Exact decimals, with the range of `rust_decimal`.
//!
//! That crate rounds a sum, a product or a quotient that needs more digits, and does not say so.
//! Here each result is exact, or else there is none.

use std::cmp::Ordering;
use std::fmt;

use super::{Digits, Value, View};
use crate::error::{Error, Result};

pub(crate) const MOST_PLACES: u32 = 28;

/// Every number of up to this many digits comes back from a float as it was written.
pub(crate) const FLOAT_DIGITS: usize = 15;

/// 96 bits of digits and a sign, a byte for the zeros that Java would have in its exponent, and one for the scale. An `i128` would align a
/// view to 16 bytes.
#[derive(Clone, Copy)]
pub(crate) struct Decimal([u64; 2]);

impl Decimal {
    pub const ONE: Self = Self([0, 1 << 16]);

    /// `digits / 10^scale`. It drops trailing zeros only as far as it must to fit.
    pub fn new(mut digits: i128, mut scale: u32) -> Option<Self> {
        while digits.unsigned_abs() >> 96 != 0 || scale > MOST_PLACES {
            (digits, scale) =
                (Some(digits / 10).filter(|_| digits % 10 == 0)?, scale.checked_sub(1)?);
        }
        let packed = digits << 16 | i128::from(scale);
        Some(Self([(packed >> 64) as u64, packed as u64]))
    }

    pub fn digits(self) -> i128 {
        let [high, low] = self.0;
        (i128::from(high.cast_signed()) << 64 | i128::from(low)) >> 16
    }

    pub fn scale(self) -> u32 {
        u32::from(self.0[1] as u8)
    }

    /// Java's, which is negative for `1E+2`.
    pub fn java_scale(self) -> i64 {
        i64::from(self.scale()) - i64::from((self.0[1] >> 8) as u8)
    }

    /// The same number, with the scale that is nearest to `wanted`.
    pub fn scaled_near(self, wanted: i64) -> Self {
        let plain = self.without_trailing_zeros();
        let places = plain.scale().max(wanted.clamp(0, MOST_PLACES.into()) as u32);
        let padded =
            (plain.scale()..=places).rev().find_map(|it| Self::new(plain.floor(it)?.0, it));
        let Self([high, low]) = padded.unwrap_or(plain);
        let zeros =
            if plain.scale() == 0 { trailing_zeros(plain.digits()).min(-wanted).max(0) } else { 0 };
        Self([high, low & !0xff00 | zeros.cast_unsigned() << 8])
    }

    /// Java's, which follows from that of the whole quotient.
    pub fn scale_of_remainder(self, other: Self) -> i64 {
        let scale = self.scale().max(other.scale());
        let quotient =
            self.floor(scale).zip(other.floor(scale)).and_then(|(own, it)| own.0.checked_div(it.0));
        self.java_scale().max(other.java_scale() - trailing_zeros(quotient.unwrap_or(0)))
    }

    /// Digits with an optional sign and point.
    pub fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let is_plain = whole.ends_with(|it: char| it.is_ascii_digit()) && !text.ends_with('.');
        let digits = format!("{whole}{fraction}").parse().ok().filter(|_| is_plain)?;
        Self::new(digits, fraction.len().try_into().ok()?)
    }

    /// Any number as a decimal. A float counts by its shortest digits, if they are so few that
    /// they are surely what was meant.
    pub fn of(view: View<'_>) -> Option<Result<Self>> {
        match view {
            View::Decimal(decimal) => Some(Ok(decimal)),
            View::Float(float, digits) => {
                // Up to 10^22 a power of ten is exact, and so the division gives the nearest float.
                let units = std::iter::successors(Some(1.0), |unit| Some(unit * 10.0));
                let short = (0..=22).zip(units).find_map(|(scale, unit)| {
                    let whole = (float * unit).round();
                    (whole.abs() < 1e15 && whole / unit == float)
                        .then(|| Self::new(whole as i128, scale))?
                });
                Some(short.filter(|_| digits == Digits::Kept).ok_or_else(|| {
                    Error::eval("a float of more than 15 digits or 22 places is no exact decimal")
                        .advise("write a long literal as `T(java.math.BigDecimal).valueOf('…')`")
                }))
            }
            _ => Self::new(view.integer()?, 0).map(Ok),
        }
    }

    pub fn without_trailing_zeros(self) -> Self {
        let (mut digits, mut scale) = (self.digits(), self.scale());
        while scale > 0 && digits % 10 == 0 {
            (digits, scale) = (digits / 10, scale - 1);
        }
        Self::new(digits, scale).unwrap_or(self)
    }

    /// The greatest number of `10^-places` that is not above it, and whether that is all of it.
    /// `None` beyond 128 bits.
    pub fn floor(self, places: u32) -> Option<(i128, bool)> {
        let factor = 10_i128.checked_pow(places.abs_diff(self.scale()))?;
        if places >= self.scale() {
            return Some((self.digits().checked_mul(factor)?, true));
        }
        Some((self.digits().div_euclid(factor), self.digits() % factor == 0))
    }

    pub fn truncated(self) -> i128 {
        self.digits() / 10_i128.pow(self.scale())
    }

    pub fn to_float(self) -> Option<f64> {
        self.to_string().parse().ok()
    }

    pub fn negated(self) -> Self {
        Self::new(-self.digits(), self.scale())
            .map_or(self, |Self([high, low])| Self([high, low | self.0[1] & 0xff00]))
    }

    /// Tries again without trailing zeros, which may be all that did not fit.
    fn either_way(self, other: Self, work: impl Fn(Self, Self) -> Option<Self>) -> Option<Self> {
        work(self, other)
            .or_else(|| work(self.without_trailing_zeros(), other.without_trailing_zeros()))
    }

    fn aligned(self, other: Self, work: fn(i128, i128) -> Option<i128>) -> Option<Self> {
        self.either_way(other, |left, right| {
            let scale = left.scale().max(right.scale());
            Self::new(work(left.floor(scale)?.0, right.floor(scale)?.0)?, scale)
        })
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        self.aligned(other, i128::checked_add)
    }

    pub fn remainder(self, other: Self) -> Option<Self> {
        self.aligned(other, i128::checked_rem)
    }

    pub fn times(self, other: Self) -> Option<Self> {
        self.either_way(other, |left, right| {
            Self::new(left.digits().checked_mul(right.digits())?, left.scale() + right.scale())
        })
    }

    /// Long division, until nothing is left over.
    pub fn over(self, other: Self) -> Option<Self> {
        let divisor = other.digits();
        let (mut digits, mut rest) = (self.digits().checked_div(divisor)?, self.digits() % divisor);
        let mut scale = self.scale();
        while rest != 0 || scale < other.scale() {
            digits = digits.checked_mul(10)?.checked_add(rest * 10 / divisor)?;
            (rest, scale) = (rest * 10 % divisor, scale + 1);
        }
        Self::new(digits, scale - other.scale())
    }

    pub fn to_power(self, exponent: u32) -> Option<Self> {
        let base = self.without_trailing_zeros();
        Self::new(base.digits().checked_pow(exponent)?, base.scale().checked_mul(exponent)?)
    }

    pub fn compare(self, other: Self) -> Ordering {
        let scale = self.scale().max(other.scale());
        // At most one side is scaled up, so one that overflows lies beyond the other.
        let size = |it: Self| it.floor(scale).map_or(i128::MAX * it.digits().signum(), |it| it.0);
        size(self).cmp(&size(other))
    }
}

/// Zero has as many as a byte can count.
fn trailing_zeros(digits: i128) -> i64 {
    let all = std::iter::successors(Some(digits), |it| Some(it / 10));
    all.take(u8::MAX.into()).take_while(|it| it % 10 == 0).count() as i64
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, unit) = (self.digits().abs(), 10_i128.pow(self.scale()));
        write!(f, "{}{}", if self.digits() < 0 { "-" } else { "" }, size / unit)?;
        match self.scale() as usize {
            0 => Ok(()),
            places => write!(f, ".{:0places$}", size % unit),
        }
    }
}

impl From<Decimal> for Value<'_> {
    fn from(decimal: Decimal) -> Self {
        Self::plain(View::Decimal(decimal))
    }
}

#[cfg(feature = "rust_decimal")]
mod with_rust_decimal {
    use rust_decimal::Decimal as Theirs;

    use super::{Decimal, Value, View};
    use crate::language::value::{from_value::from_value_by_view, scalars::expose_by_value};

    fn read(view: View<'_>) -> Option<Theirs> {
        let decimal = Decimal::of(view)?.ok()?;
        Theirs::try_from_i128_with_scale(decimal.digits(), decimal.scale()).ok()
    }

    expose_by_value!(
        Theirs as Decimal,
        |this| Value::plain(
            Decimal::new(this.mantissa(), this.scale())
                .map_or(View::unusable("a decimal of more than 28 places"), View::Decimal)
        ),
        |key| read(key.view())
    );
    from_value_by_view!(Theirs as Decimal, "an exact number", read);
}
