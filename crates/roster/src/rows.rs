//! Reads the records below the header as memberships.

use crate::column::Column;
use crate::header::{self, Header};
use crate::problem::{Fault, MAX_PROBLEMS, Problem};
use crate::record::Record;
use crate::{MAX_ROWS, Row, date, formula_guard, text};

pub fn from_records(mut records: impl Iterator<Item = Result<Record, Problem>>) -> Result<Vec<Row>, Vec<Problem>> {
    let mut top = records.by_ref().take(header::SEARCH_DEPTH).collect::<Result<Vec<_>, _>>()?;
    let header = Header::take_from(&mut top)?;
    let usual_width = usual_width(&header, &top);
    let (mut rows, mut problems) = (Vec::new(), Vec::new());
    for (count, record) in top.into_iter().map(Ok).chain(records).enumerate() {
        if count >= MAX_ROWS {
            return Err(Fault::TooManyRows.in_file().into());
        }
        match record.map_err(Vec::from).and_then(|record| read_record(&header, usual_width, &record)) {
            Ok(row) => rows.extend(row),
            Err(found) => problems.extend(found),
        }
        if problems.len() >= MAX_PROBLEMS {
            problems.truncate(MAX_PROBLEMS);
            break;
        }
    }
    if problems.is_empty() { Ok(rows) } else { Err(problems) }
}

/// Some programs end every row but the header with a separator. One row that is wider than the rest has slipped.
fn usual_width(header: &Header, first_rows: &[Record]) -> Option<usize> {
    let narrowest = first_rows.iter().filter_map(|record| record.width).min();
    header.record.width.max(narrowest)
}

/// Gives `None` for a repeat of the header, as joined lists have, and for the fence that ends one copied from a chat.
fn read_record(header: &Header, usual_width: Option<usize>, record: &Record) -> Result<Option<Row>, Vec<Problem>> {
    if record.texts().eq(header.record.texts()) || record.texts().eq(["```"]) {
        return Ok(None);
    }
    let last_column = |record: &Record| record.cells.last().map(|cell| cell.column);
    if last_column(record) > last_column(&header.record) || record.width > usual_width {
        return Err(Fault::TooManyCells(record.texts().last().unwrap_or_default()).at(record.line).into());
    }

    let mut faults = Vec::new();
    let [eppn, name, mail, group, role, expires] = Column::ALL.map(|column| {
        let cell = header.cell(record, column)?;
        if cell.is_error {
            faults.push(Fault::FormulaError(&cell.text));
        } else if cell.text.contains(|c: char| c.is_control() && !matches!(c, '\t' | '\r' | '\n')) {
            faults.push(Fault::ControlCharacter(&cell.text));
        } else {
            return Some(formula_guard::remove(&cell.text));
        }
        None
    });
    if header.cell(record, Column::Eppn).is_none() {
        faults.push(Fault::EmptyEppn(record.texts().next().unwrap_or_default()));
    }
    let admin = role.and_then(|role| is_admin(role).map_err(|fault| faults.push(fault)).ok());
    let expires = expires.and_then(|date| date::parse(date).map_err(|fault| faults.push(fault)).ok());

    match eppn {
        Some(eppn) if faults.is_empty() => Ok(Some(Row {
            line: record.line,
            eppn: eppn.to_owned(),
            name: name.map(str::to_owned),
            mail: mail.map(str::to_owned),
            group: group.map(str::to_owned),
            admin,
            expires,
        })),
        _ => Err(faults.into_iter().map(|fault| fault.at(record.line)).collect()),
    }
}

fn is_admin(role: &str) -> Result<bool, Fault<'_>> {
    match text::fold(role).replace(' ', "").trim_end_matches('.') {
        "admin" | "administrator" | "관리자" => Ok(true),
        "member" | "user" | "구성원" | "멤버" | "회원" | "일반" | "일반회원" | "사용자" => Ok(false),
        _ => Err(Fault::UnknownRole(role)),
    }
}
