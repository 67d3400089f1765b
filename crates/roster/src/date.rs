//! Reads a date in any spelling that has only one meaning.

use chrono::{Month, NaiveDate, NaiveTime, Weekday};

use crate::problem::Fault;
use crate::text;

const MAX_DATE_BYTES: usize = 100;

pub fn parse(value: &str) -> Result<NaiveDate, Fault<'_>> {
    if value.len() > MAX_DATE_BYTES {
        return Err(Fault::NotADate(value));
    }
    let folded = text::fold(value);
    let (day, time) = split_off_time(&folded);
    let date = match parts_of(day)[..] {
        [digits] if digits.len() == 5 && number(digits).is_some() => return Err(Fault::SerialDate(value)),
        [digits] if digits.len() == 8 && digits.is_ascii() => date_from(&digits[..4], &digits[4..6], &digits[6..]),
        [year, month, day] if year.len() == 4 && number(year).is_some() => date_from(year, month, day),
        [first, second, year] => match (date_from(year, second, first), date_from(year, first, second)) {
            (Some(one), Some(other)) if one != other => return Err(Fault::AmbiguousDate(value, one, other)),
            (day_first, month_first) => day_first.or(month_first),
        },
        _ => None,
    };
    let date = date.ok_or(Fault::NotADate(value))?;
    if time.is_none_or(is_midnight) { Ok(date) } else { Err(Fault::TimeOfDay(value, date)) }
}

fn split_off_time(text: &str) -> (&str, Option<&str>) {
    let Some((up_to_hour, _)) = text.split_once(':') else {
        return (text, None);
    };
    let before_hour = up_to_hour.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end();
    let day = ["오전", "오후"].iter().find_map(|half| before_hour.strip_suffix(half)).unwrap_or(before_hour);
    (day.strip_suffix('t').unwrap_or(day), Some(&text[day.len()..]))
}

fn is_midnight(time: &str) -> bool {
    let time = time.replace(' ', "").replace("오전", "am");
    let without_zone = time.trim_end_matches('z').split(['+', '-']).next().unwrap_or_default();
    ["%H:%M", "%H:%M:%S%.f", "%I:%M%p", "%I:%M:%S%p", "%p%I:%M", "%p%I:%M:%S"]
        .iter()
        .any(|format| NaiveTime::parse_from_str(without_zone, format) == Ok(NaiveTime::MIN))
}

/// The numbers and month names, without the punctuation, units and weekday around them.
fn parts_of(day: &str) -> Vec<&str> {
    day.split(|c: char| c.is_whitespace() || "-–./,()년월일".contains(c))
        .filter(|part| !part.is_empty() && !is_weekday(part))
        .collect()
}

/// 월 and 일 are already gone, as units.
fn is_weekday(part: &str) -> bool {
    matches!(part.trim_end_matches('요'), "" | "화" | "수" | "목" | "금" | "토") || part.parse::<Weekday>().is_ok()
}

fn date_from(year: &str, month: &str, day: &str) -> Option<NaiveDate> {
    let year = number(year).filter(|year| (1900..=9999).contains(year))?;
    let month = number(month).or_else(|| month_named(month))?;
    let day = ["st", "nd", "rd", "th"].iter().find_map(|ordinal| day.strip_suffix(ordinal)).unwrap_or(day);
    NaiveDate::from_ymd_opt(year.try_into().ok()?, month, number(day)?)
}

fn month_named(name: &str) -> Option<u32> {
    let month = if name == "sept" { Month::September } else { name.parse().ok()? };
    Some(month.number_from_month())
}

fn number(digits: &str) -> Option<u32> {
    digits.parse().ok()
}
