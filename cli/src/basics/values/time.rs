//! Times as counts of a unit, and as the text of ISO 8601.

use std::fmt;
use std::ops::RangeInclusive;

use chrono::{Datelike, NaiveDate};
use huffstore::TimeUnit::{self, Day, Hour, Minute, Month, Second, Week, Year};
use huffstore::ValueType::{self, DateTime, Duration, UtcDateTime};

/// NumPy's NaT: the count that stands for no time, in every unit.
pub const NOT_A_TIME: i64 = i64::MIN;

const ATTOSECONDS_A_SECOND: i128 = 10i128.pow(18);

/// The calendar repeats every 400 years, which lets `chrono` serve for years far beyond its range.
const DAYS_IN_400_YEARS: i128 = 146_097;

/// The decimal places of a second that `unit` counts.
fn decimals(unit: TimeUnit) -> usize {
    let fractions = TimeUnit::ALL.iter().skip_while(|&&listed| listed != Second);
    3 * fractions.copied().position(|it| it == unit).unwrap_or(0)
}

/// Whether `unit` has no fixed length.
fn is_of_calendar(unit: TimeUnit) -> bool {
    matches!(unit, Year | Month)
}

/// The length of `unit` in months if it [is of the calendar](is_of_calendar), or else in attoseconds.
fn length(unit: TimeUnit) -> i128 {
    match unit {
        Year => 12,
        Month => 1,
        Week => 7 * length(Day),
        Day => 24 * length(Hour),
        Hour => 60 * length(Minute),
        Minute => 60 * length(Second),
        _ => ATTOSECONDS_A_SECOND / 10i128.pow(decimals(unit) as u32),
    }
}

/// The year, month and day that come `days` after the start of 1970.
fn date_of(days: i128) -> (i128, u32, u32) {
    let date = NaiveDate::from_epoch_days(days.rem_euclid(DAYS_IN_400_YEARS) as i32);
    let date = date.expect("the 400 years from 1970 on have dates");
    let year = i128::from(date.year()) + 400 * days.div_euclid(DAYS_IN_400_YEARS);
    (year, date.month(), date.day())
}

/// The days from the start of 1970 to a date, if there is such a date.
fn days_to(year: i128, month: u32, day: u32) -> Option<i128> {
    let date = NaiveDate::from_ymd_opt(year.rem_euclid(400) as i32, month, day)?;
    Some(i128::from(date.to_epoch_days()) + year.div_euclid(400) * DAYS_IN_400_YEARS)
}

fn days_of_months(months: i128) -> i128 {
    let month = months.rem_euclid(12) as u32 + 1;
    days_to(1970 + months.div_euclid(12), month, 1).expect("each month has a first day")
}

/// The count of `to` that equals `count` of `from`. Both or neither must be of the calendar.
fn rescale(count: i128, from: TimeUnit, to: TimeUnit) -> Option<i128> {
    match (length(from), length(to)) {
        (from, to) if from >= to => count.checked_mul(from / to),
        (from, to) => (count % (to / from) == 0).then(|| count / (to / from)),
    }
}

fn as_count(count: i128) -> Option<i64> {
    (i64::try_from(count).ok()).filter(|&count| count != NOT_A_TIME)
}

/// The units of two types that are the same kind of time.
fn units(a: ValueType, b: ValueType) -> Option<(TimeUnit, TimeUnit)> {
    let is_same_kind = std::mem::discriminant(&a) == std::mem::discriminant(&b);
    a.time_unit().zip(b.time_unit()).filter(|_| is_same_kind)
}

/// Of two types that are the same kind of time, the one with the shorter unit.
pub fn finer(a: ValueType, b: ValueType) -> Option<ValueType> {
    let rank = |unit| TimeUnit::ALL.iter().position(|&listed| listed == unit);
    units(a, b).map(|(of_a, of_b)| if rank(of_a) < rank(of_b) { b } else { a })
}

/// The same time in another unit, if that counts it exactly.
pub fn convert(count: i64, from: ValueType, to: ValueType) -> Option<i64> {
    if count == NOT_A_TIME {
        return Some(count);
    }
    let (count, (old, new)) = (count.into(), units(from, to)?);
    as_count(match (is_of_calendar(old), is_of_calendar(new)) {
        (false, false) | (true, true) => rescale(count, old, new)?,
        _ if matches!(from, Duration(_)) => return None,
        (true, false) => rescale(days_of_months(count * length(old)), Day, new)?,
        (false, true) => match date_of(rescale(count, old, Day)?) {
            (year, month, 1) => rescale((year - 1970) * 12 + i128::from(month - 1), Month, new)?,
            _ => return None,
        },
    })
}

/// The units that ISO 8601 has a letter for, each with what comes before and after a duration's count.
const DESIGNATORS: [(TimeUnit, &str, &str); 6] = [
    (Year, "P", "Y"),
    (Month, "P", "M"),
    (Week, "P", "W"),
    (Day, "P", "D"),
    (Hour, "PT", "H"),
    (Minute, "PT", "M"),
];

/// Writes `2013-01-01`, `2013-01-01T05:00:00.250`, the same with `Z`, or `PT90.250S`.
pub fn write(count: i64, of: ValueType, text: &mut fmt::Formatter) -> fmt::Result {
    let Some(unit) = of.time_unit().filter(|_| count != NOT_A_TIME) else {
        return text.write_str("NaT");
    };
    let count = i128::from(count);
    if let Duration(_) = of {
        let (sign, count) = (if count < 0 { "-" } else { "" }, count.abs());
        if let Some((_, before, after)) = DESIGNATORS.iter().find(|it| it.0 == unit) {
            return write!(text, "{sign}{before}{count}{after}");
        }
        let attoseconds = count * length(unit);
        write!(text, "{sign}PT{}", attoseconds / ATTOSECONDS_A_SECOND)?;
        return write_fraction(attoseconds, unit, text).and(text.write_str("S"));
    }
    let (days, attoseconds) = match unit {
        Year | Month => (days_of_months(count * length(unit)), 0),
        Week => (count * 7, 0),
        _ => {
            let a_day = length(Day) / length(unit);
            let rest = count.rem_euclid(a_day);
            (count.div_euclid(a_day), rest * length(unit))
        }
    };
    match date_of(days) {
        (year @ 0..=9999, month, day) => write!(text, "{year:04}-{month:02}-{day:02}")?,
        (year, month, day) => write!(text, "{year:+05}-{month:02}-{day:02}")?,
    }
    if matches!(of, DateTime(Year | Month | Week | Day)) {
        return Ok(());
    }
    let seconds = (attoseconds / ATTOSECONDS_A_SECOND) as u32;
    let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    write!(text, "T{hour:02}:{minute:02}:{second:02}")?;
    write_fraction(attoseconds, unit, text)?;
    text.write_str(if let UtcDateTime(_) = of { "Z" } else { "" })
}

/// All of the unit's decimal places are written, so that the text tells the unit.
fn write_fraction(attoseconds: i128, unit: TimeUnit, text: &mut fmt::Formatter) -> fmt::Result {
    match (decimals(unit), attoseconds % ATTOSECONDS_A_SECOND) {
        (0, _) => Ok(()),
        (places, fraction) => write!(text, ".{:0places$}", fraction / length(unit)),
    }
}

/// Reads what [`write`] gives, and also a time after a space, without seconds, or with an offset from UTC.
/// The unit is the longest that has a place for each digit.
pub fn parse(text: &str) -> Option<(i64, ValueType)> {
    if text == "NaT" {
        return Some((NOT_A_TIME, DateTime(Day)));
    }
    let mut rest = Scanner(text);
    let sign = rest.sign();
    let (count, of) = match rest.0.starts_with('P') {
        true => rest
            .duration()
            .map(|(count, unit)| (sign.unwrap_or(1) * count, Duration(unit))),
        false => rest.date_time(sign),
    }?;
    Some((as_count(count)?, of)).filter(|_| rest.0.is_empty())
}

/// The unread text of a time.
struct Scanner<'a>(&'a str);

impl Scanner<'_> {
    /// Skips `token` if it comes next.
    fn take(&mut self, token: &str) -> Option<()> {
        self.0.strip_prefix(token).map(|rest| self.0 = rest)
    }

    fn sign(&mut self) -> Option<i128> {
        (self.take("-").map(|()| -1)).or_else(|| self.take("+").map(|()| 1))
    }

    /// A number with as many digits as `lengths` allows.
    fn number(&mut self, lengths: RangeInclusive<usize>) -> Option<i128> {
        let len = (self.0.bytes().take(*lengths.end())).take_while(u8::is_ascii_digit);
        let (digits, rest) = self.0.split_at(len.count());
        self.0 = rest;
        digits
            .parse()
            .ok()
            .filter(|_| lengths.contains(&digits.len()))
    }

    fn two_digits_below(&mut self, limit: i128) -> Option<i128> {
        self.number(2..=2).filter(|&number| number < limit)
    }

    /// Reads any decimal places, and gives them with the whole `seconds` as a count of a unit.
    fn with_fraction(&mut self, seconds: i128) -> Option<(i128, TimeUnit)> {
        if self.take(".").is_none() {
            return Some((seconds, Second));
        }
        let before = self.0.len();
        let (fraction, places) = (self.number(1..=18)?, before - self.0.len());
        let &unit = TimeUnit::ALL.iter().find(|&&it| decimals(it) >= places)?;
        let fraction = fraction * 10i128.pow((decimals(unit) - places) as u32);
        Some((rescale(seconds, Second, unit)?.checked_add(fraction)?, unit))
    }

    fn duration(&mut self) -> Option<(i128, TimeUnit)> {
        let before = ["PT", "P"].into_iter().find(|it| self.take(it).is_some())?;
        let count = self.number(1..=19)?;
        let mut designators = DESIGNATORS.iter().filter(|it| it.1 == before);
        match designators.find(|it| self.take(it.2).is_some()) {
            Some(&(unit, ..)) => Some((count, unit)),
            None => {
                (self.with_fraction(count)).filter(|_| before == "PT" && self.take("S").is_some())
            }
        }
    }

    /// Only a year with a `sign` may have more than four digits.
    fn date_time(&mut self, sign: Option<i128>) -> Option<(i128, ValueType)> {
        let year = sign.unwrap_or(1) * self.number(4..=sign.map_or(4, |_| 20))?;
        let mut part = || self.take("-").and_then(|()| self.number(2..=2));
        let days = days_to(year, part()? as u32, part()? as u32)?;
        if self.take("T").or_else(|| self.take(" ")).is_none() {
            return Some((days, DateTime(Day)));
        }
        let hours = days * 24 + self.two_digits_below(24)?;
        let minutes = hours * 60 + self.take(":").and_then(|()| self.two_digits_below(60))?;
        let (count, unit) = match self.take(":") {
            Some(()) => {
                (self.two_digits_below(60)).and_then(|it| self.with_fraction(minutes * 60 + it))?
            }
            None => (minutes * 60, Second),
        };
        if self.0.is_empty() {
            return Some((count, DateTime(unit)));
        }
        let offset = rescale(self.offset_minutes()?, Minute, unit)?;
        Some((count.checked_sub(offset)?, UtcDateTime(unit)))
    }

    fn offset_minutes(&mut self) -> Option<i128> {
        if self.take("Z").or_else(|| self.take(" UTC")).is_some() {
            return Some(0);
        }
        let (sign, hours) = (self.sign()?, self.two_digits_below(24)?);
        let minutes = match self.take(":") {
            None if self.0.is_empty() => 0,
            _ => self.two_digits_below(60)?,
        };
        Some(sign * (hours * 60 + minutes))
    }
}
