use chrono::NaiveDate;
use gramhub_roster::{Row, Table, read, write};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use proptest::{collection, option, sample};

use crate::{end_of_march, named, rows};

const FORMULA_STARTS: [char; 10] = ['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠'];

#[test]
fn a_list_has_a_mark_and_the_plain_header() {
    let list = [Row { admin: Some(true), expires: end_of_march(), ..named(2, "a@ex.com", "홍, 길동") }];
    let expected = "\u{FEFF}eppn,name,mail,group,role,expires\r\na@ex.com,\"홍, 길동\",,,admin,2037-03-31\r\n";
    assert_eq!(write(&list), expected);
}

#[test]
fn formulas_are_guarded_and_come_back() {
    for (value, cell) in [
        ("=1+1", "'=1+1"),
        ("＠x", "'＠x"),
        (" -1", "' -1"),
        ("\tx", "\"'\tx\""),
        ("'=1", "''=1"),
        ("'t Hooft", "'t Hooft"),
        ("x;=1", "\"x;=1\""),
    ] {
        let mut table = Table::new(&["eppn"]);
        table.push(&[value]);
        let table = table.into_csv();
        assert_eq!(table, format!("\u{FEFF}eppn\r\n{cell}\r\n"));
        assert_eq!(rows(table)[0].eppn, value);
    }
}

fn pieces(of: &'static str, most: usize) -> impl Strategy<Value = String> {
    collection::vec(sample::select(of.split('|').collect::<Vec<_>>()), 1..most).prop_map(|pieces| pieces.concat())
}

fn value() -> impl Strategy<Value = String> {
    pieces("'|'|\"|=|+|-|@|＝|－|,|;|\t|\r|\n| |a|Z|홍|ë|👩|eppn|sep=", 7)
        .prop_map(|text| text.trim().to_owned())
        .prop_filter("an empty value is no value", |text| !text.is_empty())
}

fn row() -> impl Strategy<Value = Row> {
    let date = (1900..=9999, 1..=365_u32).prop_map(|(year, day)| NaiveDate::from_yo_opt(year, day).unwrap());
    (value(), option::of(value()), option::of(value()), option::of(value()), any::<bool>(), option::of(date)).prop_map(
        |(eppn, name, mail, group, admin, expires)| Row {
            line: 0,
            eppn,
            name,
            mail,
            group,
            admin: Some(admin),
            expires,
        },
    )
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 500, ..Config::default() })]

    #[test]
    fn what_is_written_is_read_back_and_holds_no_formula(list in collection::vec(row(), 0..6)) {
        let list: Vec<Row> = (2..).zip(list).map(|(line, row)| Row { line, ..row }).collect();
        let file = write(&list);
        for record in csv::Reader::from_reader(file.as_bytes()).records() {
            prop_assert!(record.unwrap().iter().all(|cell| !cell.starts_with(FORMULA_STARTS)));
        }
        prop_assert_eq!(read(file.as_bytes()), Ok(list));
    }

    #[test]
    fn a_jumble_gives_rows_or_a_reason(body in pieces("a,|\"|,|\n|\r|\0|2037|03|31|-|:|t|년|오전|화|（|12345| ", 20)) {
        if let Err(problems) = read(format!("eppn,expires\na,{body}").as_bytes()) {
            prop_assert!(!problems.is_empty());
        }
    }
}
