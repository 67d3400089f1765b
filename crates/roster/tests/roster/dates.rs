use chrono::NaiveDate;

use crate::{assert_refused, end_of_march, rows};

fn list_with(date: &str) -> String {
    format!("eppn\texpires\na@ex.com\t{date}")
}

#[test]
fn spellings_with_one_meaning_are_read() {
    for date in [
        "2037-03-31",
        "2037. 3. 31.",
        "2037.03.31(화)",
        "2037/3/31",
        "2037년 3월 31일",
        "2037년3월31일 화요일",
        "20370331",
        "２０３７－０３－３１",
        "31 Mar 2037",
        "31-MAR-2037",
        "March 31, 2037",
        "Tuesday, March 31st, 2037",
        "31/03/2037",
        "31.03.2037",
        "3/31/2037",
        "2037-03-31 0:00",
        "2037-03-31 00:00:00",
        "2037-03-31T00:00:00.000Z",
        "2037-03-31T00:00:00+09:00",
        "3/31/2037 12:00:00 AM",
        "2037. 3. 31. 오전 12:00:00",
    ] {
        assert_eq!(rows(list_with(date))[0].expires, end_of_march(), "{date}");
    }
    for date in ["4/4/2037", "4 April 2037", "Apr 4, 2037"] {
        assert_eq!(rows(list_with(date))[0].expires, NaiveDate::from_ymd_opt(2037, 4, 4), "{date}");
    }
}

#[test]
fn doubtful_dates_are_refused() {
    for (date, why) in [
        ("01/02/2037", "“01/02/2037” could mean 2037-02-01 or 2037-01-02"),
        ("37-03-31", "four-digit year"),
        ("2037-02-30", "not a real date"),
        ("2037-31-03", "not a real date"),
        ("31032037", "not a real date"),
        ("2037-03", "not a real date"),
        ("내년", "not a real date"),
        ("50130", "day number"),
        ("2037-03-31 15:00", "time of day"),
        ("2037-03-31 오후 12:00", "time of day"),
    ] {
        assert_refused(list_with(date), Some(2), why);
    }
}
