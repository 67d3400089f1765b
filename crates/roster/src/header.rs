//! Finds the header below any titles, and tells which column is where.

use std::collections::BTreeMap;

use crate::column::Column;
use crate::problem::{Fault, MAX_PROBLEMS, Problem};
use crate::record::{Cell, Record};

/// How many rows from the top, not counting empty ones, may hold the header.
pub const SEARCH_DEPTH: usize = 50;

pub struct Header {
    pub record: Record,
    positions: BTreeMap<Column, usize>,
}

impl Header {
    /// Takes the header, and the titles above it, out of the first rows of a file.
    pub fn take_from(top: &mut Vec<Record>) -> Result<Self, Vec<Problem>> {
        let index = position(top).ok_or_else(|| why_missing(top))?;
        let header = Self::parse(top.remove(index))?;
        // Sorting a sheet can move its header down among the members, who must not pass for titles.
        for title in top.drain(..index) {
            if let Some(cell) = header.cell(&title, Column::Eppn).filter(|cell| is_address(&cell.text)) {
                return Err(Fault::MemberAboveHeader(&cell.text).at(title.line).into());
            }
        }
        Ok(header)
    }

    pub fn cell<'a>(&self, record: &'a Record, column: Column) -> Option<&'a Cell> {
        record.cell(*self.positions.get(&column)?)
    }

    fn parse(record: Record) -> Result<Self, Vec<Problem>> {
        let mut positions = BTreeMap::new();
        let mut unknown = Vec::new();
        let mut faults = Vec::new();
        for cell in &record.cells {
            match Column::named(&cell.text) {
                Some(column) if positions.contains_key(&column) => {
                    faults.push(Fault::DuplicateColumn(&cell.text, column));
                }
                Some(column) => {
                    positions.insert(column, cell.column);
                }
                None => unknown.push(&cell.text),
            }
        }
        for absent in Column::ALL.into_iter().filter(|column| !positions.contains_key(column)) {
            let lookalike = unknown.iter().find(|heading| absent.resembles(heading));
            faults.extend(lookalike.map(|heading| Fault::MisspeltColumn(heading, absent)));
        }
        if faults.is_empty() {
            return Ok(Self { record, positions });
        }
        Err(faults.into_iter().take(MAX_PROBLEMS).map(|fault| fault.at(record.line)).collect())
    }
}

/// The first row that names the eppn column, unless a fuller one comes before any member does.
pub fn position(records: &[Record]) -> Option<usize> {
    let names_eppn = |record: &Record| record.texts().any(|text| Column::named(text) == Some(Column::Eppn));
    let top = records.iter().enumerate().take(SEARCH_DEPTH);
    let mut from_first = top.skip_while(|(_, record)| !names_eppn(record));
    let first = from_first.next()?;
    let later = from_first.take_while(|(_, record)| !record.texts().any(is_address));
    let candidates = std::iter::once(first).chain(later.filter(|(_, record)| names_eppn(record)));
    candidates.min_by_key(|(_, record)| std::cmp::Reverse(known_columns(record))).map(|(index, _)| index)
}

pub fn known_columns(record: &Record) -> usize {
    record.texts().filter_map(Column::named).count()
}

fn is_address(text: &str) -> bool {
    text.contains('@') && !text.contains(char::is_whitespace)
}

fn why_missing(top: &[Record]) -> Problem {
    let Some(likeliest) = top.iter().min_by_key(|record| std::cmp::Reverse(known_columns(record))) else {
        return Fault::EmptyFile.in_file();
    };
    match likeliest.texts().find(|text| Column::named(text).is_none() && Column::Eppn.resembles(text)) {
        Some(heading) => Fault::MisspeltColumn(heading, Column::Eppn).at(likeliest.line),
        None => Fault::NoEppnColumn(&likeliest.texts().collect::<Vec<_>>().join(", ")).at(likeliest.line),
    }
}
