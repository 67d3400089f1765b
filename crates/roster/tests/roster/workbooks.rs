use std::io::{Cursor, Write};

use gramhub_roster::Row;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{assert_refused, end_of_march, member, named, rows};

pub fn sheet(cells: &[&[&str]]) -> Worksheet {
    let mut sheet = Worksheet::new();
    for (row, values) in (0..).zip(cells) {
        sheet.write_row(row, 0, values.iter().copied()).unwrap();
    }
    sheet
}

pub fn workbook(sheets: impl IntoIterator<Item = Worksheet>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for sheet in sheets {
        workbook.push_worksheet(sheet);
    }
    workbook.save_to_buffer().unwrap()
}

fn archive(name: &str, content: &[u8]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
    archive.write_all(content).unwrap();
    archive.finish().unwrap().into_inner()
}

#[test]
fn dates_are_read_from_date_cells_numbers_and_text() {
    let mut list = sheet(&[
        &["연구실 명단"],
        &[],
        &["", "아이디", "이름", "만료일"],
        &["", "a@ex.com", " 홍길동 "],
        &["", "a@ex.com", "홍길동"],
        &["", "a@ex.com", "홍길동"],
        &["", "a@ex.com", "홍길동", "2037. 3. 31."],
    ]);
    let as_date = Format::new().set_num_format("mm/dd/yy");
    list.write_with_format(3, 3, ExcelDateTime::from_ymd(2037, 3, 31).unwrap(), &as_date).unwrap();
    list.write(4, 3, 20_370_331).unwrap();
    list.write_with_format(5, 3, 20_370_331, &as_date).unwrap();
    let expected = [4, 5, 6, 7].map(|line| Row { expires: end_of_march(), ..named(line, "a@ex.com", "홍길동") });
    assert_eq!(rows(workbook([list])), expected);
}

#[test]
fn a_merged_cell_counts_for_each_of_its_rows() {
    let mut list = sheet(&[&["eppn", "group"], &["a@ex.com"], &["b@ex.com"], &["c@ex.com"]]);
    list.merge_range(1, 1, 2, 1, "lab", &Format::new()).unwrap();
    let groups: Vec<_> = rows(workbook([list])).into_iter().map(|row| row.group).collect();
    assert_eq!(groups, [Some("lab".into()), Some("lab".into()), None]);
}

#[test]
fn exactly_one_visible_sheet_may_hold_a_list() {
    let list = |eppn| sheet(&[&["eppn"], &[eppn]]);
    let mut hidden = list("old@ex.com");
    hidden.set_hidden(true);
    let file = workbook([sheet(&[&["Notes"]]), sheet(&[&["eppn"]]), hidden, list("a@ex.com")]);
    assert_eq!(rows(file), [member(2, "a@ex.com")]);
    assert_refused(workbook([list("a@ex.com"), list("b@ex.com")]), None, "Sheet1, Sheet2");
    assert_refused(workbook([sheet(&[])]), None, "empty");
}

#[test]
fn a_failed_formula_is_not_a_name() {
    let mut list = sheet(&[&["eppn", "name"], &["a@ex.com"]]);
    list.write_formula(1, 1, Formula::new("=NA()").set_result("#N/A")).unwrap();
    assert_refused(workbook([list]), Some(2), "“#N/A” is the result of a failed formula");
}

#[test]
fn distant_cells_cost_nothing() {
    let mut list = sheet(&[&["Title"]]);
    list.write(1, 16_383, "eppn").unwrap().write(1_048_575, 16_383, "a@ex.com").unwrap();
    assert_eq!(rows(workbook([list])), [member(1_048_576, "a@ex.com")]);
}

#[test]
fn a_small_file_that_unpacks_to_much_is_refused() {
    assert_refused(archive("xl/sharedStrings.xml", &vec![b' '; 65 << 20]), None, "too much");
    let styles = format!("<name val='{}'/>{}", "x".repeat(100_000), "<xf fontId='0'/>".repeat(10_000));
    assert_refused(archive("xl/styles.xml", styles.as_bytes()), None, "too much");
    let mut list = sheet(&[&["eppn"]]);
    list.merge_range(1, 1, 5_000, 1, &"x".repeat(32_000), &Format::new()).unwrap();
    list.write_column(1, 0, ["a@ex.com"; 5_000]).unwrap();
    assert_refused(workbook([list]), None, "too much");
}

#[test]
fn other_formats_and_damaged_files_are_refused() {
    let whole = workbook([sheet(&[&["eppn"]])]);
    let ods = archive("mimetype", b"application/vnd.oasis.opendocument.spreadsheet");
    for file in [&whole[..whole.len() / 2], &ods, b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"] {
        assert_refused(file, None, "Save it as xlsx");
    }
}
