//! A row of cells, the same for every file format.

/// A row with at least one value.
#[derive(Clone)]
pub struct Record {
    pub line: usize,
    /// The cells that hold something, left to right. Leaving out the rest keeps a sparse sheet small.
    pub cells: Vec<Cell>,
    /// How many cells were written, empty ones included. A workbook has no such count.
    pub width: Option<usize>,
}

#[derive(Clone)]
pub struct Cell {
    pub column: usize,
    pub text: String,
    /// The text is a spreadsheet's error, such as `#N/A`.
    pub is_error: bool,
}

impl Record {
    pub fn cell(&self, column: usize) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.column == column)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.text.as_str())
    }
}
