//! Writes CSV for spreadsheets.

use crate::column::Column;
use crate::{Row, formula_guard};

/// Without it, Excel reads UTF-8 in the system's code page.
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// A member list that [`read`](crate::read) gives back unchanged, with rows numbered from 2.
pub fn write(rows: &[Row]) -> String {
    let mut table = Table::new(&Column::ALL.map(Column::name));
    rows.iter().for_each(|row| table.push(&cells_of(row)));
    table.into_csv()
}

/// Any table as CSV with a byte-order mark, in which no cell runs as a formula.
pub struct Table(String);

impl Table {
    pub fn new(header: &[&str]) -> Self {
        let mut table = Self(BYTE_ORDER_MARK.into());
        table.push(header);
        table
    }

    pub fn push(&mut self, row: &[impl AsRef<str>]) {
        let cells: Vec<String> = row.iter().map(|value| quoted(&formula_guard::add(value.as_ref()))).collect();
        self.0.push_str(&cells.join(","));
        self.0.push_str("\r\n");
    }

    pub fn into_csv(self) -> String {
        self.0
    }
}

fn cells_of(row: &Row) -> Vec<String> {
    let cell = |column| match column {
        Column::Eppn => Some(row.eppn.clone()),
        Column::Name => row.name.clone(),
        Column::Mail => row.mail.clone(),
        Column::Group => row.group.clone(),
        Column::Role => row.admin.map(|admin| if admin { "admin" } else { "member" }.to_owned()),
        Column::Expires => row.expires.map(|date| date.to_string()),
    };
    Column::ALL.into_iter().map(|column| cell(column).unwrap_or_default()).collect()
}

/// Semicolons and tabs are quoted too: a spreadsheet that split there would start a cell with no guard.
fn quoted(cell: &str) -> String {
    if cell.contains([',', ';', '\t', '"', '\r', '\n']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.to_owned()
    }
}
