//! Input at and just past the limits of docs/limits.md, with the figures written out.

use std::io::{Cursor, Write};

use gramhub_roster::read;
use rust_xlsxwriter::Format;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::workbooks::{sheet, workbook};
use crate::{assert_refused, end_of_march, member, rows};

const MB: usize = 1 << 20;
const LIST: &[&[&str]] = &[&["eppn"], &["a@ex.com"]];

/// A workbook of [`LIST`] is read at `limit`, and refused at one more.
#[track_caller]
fn edge(limit: usize, file: impl Fn(usize) -> Vec<u8>) {
    assert_eq!(rows(file(limit))[0], member(2, "a@ex.com"));
    assert_refused(file(limit + 1), None, "too much");
}

/// A workbook of [`LIST`] with this part. `content` is given the size of the other parts.
fn with_part(name: &str, content: impl FnOnce(usize) -> String) -> Vec<u8> {
    let mut old = ZipArchive::new(Cursor::new(workbook([sheet(LIST)]))).unwrap();
    let (mut new, mut others) = (ZipWriter::new(Cursor::new(Vec::new())), 0);
    for index in 0..old.len() {
        let part = old.by_index(index).unwrap();
        if part.name_raw() != name.as_bytes() {
            others += part.size() as usize;
            new.raw_copy_file(part).unwrap();
        }
    }
    new.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
    new.write_all(content(others).as_bytes()).unwrap();
    new.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_unpacks_to_64_mb() {
    edge(64 * MB, |bytes| with_part("padding", |others| " ".repeat(bytes - others)));
}

#[test]
fn its_cells_take_128_mb_at_40_bytes_each_and_their_text() {
    // A merged cell counts once for itself, and once for each of its rows.
    const ROWS: usize = 4093;
    const NOTE: usize = 32_690;
    edge(128 * MB, |bytes| {
        let mut list = sheet(&[&["eppn", "note"]]);
        list.write_column(1, 0, ["a@ex.com"; ROWS]).unwrap();
        list.merge_range(1, 1, ROWS as u32, 1, &"x".repeat(NOTE), &Format::new()).unwrap();
        let so_far = 2 * (40 + 4) + ROWS * (40 + 8) + (ROWS + 1) * (40 + NOTE);
        list.write(0, 2, "x".repeat(bytes - so_far - 40)).unwrap();
        workbook([list])
    });
}

#[test]
fn its_styles_take_256_mb_at_512_bytes_and_the_longest_node_for_each_node() {
    edge(256 * MB / (64 << 10), |nodes| {
        let (longest, rest) = (" ".repeat((64 << 10) - 512), "<a/>".repeat(nodes - 3));
        with_part("xl/styles.xml", |_| format!("<styleSheet>{longest}{rest}</styleSheet>"))
    });
}

#[test]
fn it_has_50_visible_sheets() {
    edge(50, |count| {
        let mut hidden = sheet(&[]);
        hidden.set_hidden(true);
        workbook([sheet(LIST), hidden].into_iter().chain((1..count).map(|_| sheet(&[]))))
    });
}

#[test]
fn the_header_is_among_the_first_50_rows_that_are_not_empty() {
    let with_header_as = |row: usize| "Title\n\n".repeat(row - 1) + "eppn\na@ex.com";
    assert_eq!(rows(with_header_as(50)), [member(100, "a@ex.com")]);
    assert_refused(with_header_as(51), Some(1), "no eppn column");
}

#[test]
fn a_heading_has_200_bytes_and_a_longer_one_does_not_lose_its_column_unnoticed() {
    let file = |bytes| format!("eppn,expires ({})\na@ex.com,2037-03-31", "x".repeat(bytes - "expires ()".len()));
    assert_eq!(rows(file(200))[0].expires, end_of_march());
    assert_refused(file(201), Some(1), "looks like “expires”");
    assert_eq!(rows(format!("eppn,{}\na@ex.com,x", "A note on expiry. ".repeat(12))), [member(2, "a@ex.com")]);
}

#[test]
fn a_date_has_100_bytes() {
    let file = |bytes: usize| format!("eppn,expires\na@ex.com,{:.<bytes$}", "2037.3.31");
    assert_eq!(rows(file(100))[0].expires, end_of_march());
    assert_refused(file(101), Some(2), "not a real date");
}

#[test]
fn fifty_problems_are_named() {
    for count in [50, 51] {
        let problems = read(format!("eppn,role\n{}", "a@ex.com,owner\n".repeat(count)).as_bytes()).unwrap_err();
        assert_eq!((problems.len(), problems[49].line), (50, Some(51)));
    }
}
