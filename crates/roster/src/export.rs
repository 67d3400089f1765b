//! Writes CSV for spreadsheets.

use crate::column::Column;
use crate::{Row, formula_guard};

/// Without it, Excel reads UTF-8 in the system's code page.
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// A member list that [`read`](crate::read) gives back unchanged, with rows numbered from 2.
pub fn write(rows: &[Row]) -> String {
    write_table(&Column::ALL.map(Column::name), rows.iter().map(cells_of))
}

/// Any table as CSV with a byte-order mark, in which no cell runs as a formula.
pub fn write_table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut csv = String::from(BYTE_ORDER_MARK);
    push_line(&mut csv, header);
    for row in rows {
        push_line(&mut csv, &row);
    }
    csv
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

fn push_line(csv: &mut String, values: &[impl AsRef<str>]) {
    let cells: Vec<String> = values.iter().map(|value| quoted(&formula_guard::add(value.as_ref()))).collect();
    csv.push_str(&cells.join(","));
    csv.push_str("\r\n");
}

/// Semicolons and tabs are quoted too: a spreadsheet that split there would start a cell with no guard.
fn quoted(cell: &str) -> String {
    if cell.contains([',', ';', '\t', '"', '\r', '\n']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.to_owned()
    }
}
