//! Splits text into records. The `csv` crate would pass over an unclosed quote, miss a quote that follows a
//! space, and leave empty lines out of the row count.

use std::borrow::Cow;

use crate::problem::{Fault, Problem};
use crate::record::{Cell, Record};
use crate::{header, text};

const SEPARATORS: [char; 3] = [',', ';', '\t'];
const LINE_ENDS: [char; 2] = ['\r', '\n'];
/// As wide as a sheet can be.
const MAX_COLUMNS: usize = 16_384;

pub fn records(text: &str) -> Records<'_> {
    let (separator, body) = declared_separator(text).unwrap_or_else(|| (likeliest_separator(text), text));
    Records::new(body, separator)
}

/// Excel hides a `sep=` line, so it does not count as a row.
fn declared_separator(text: &str) -> Option<(char, &str)> {
    let (first_line, rest) = text.split_at(text.find(LINE_ENDS)?);
    let (key, value) = first_line.trim_matches('"').split_once('=')?;
    let separator = value.chars().next().filter(|&c| c == '\t' || c.is_ascii_punctuation())?;
    key.eq_ignore_ascii_case("sep").then(|| (separator, after_line_end(rest)))
}

/// The one that brings out the most column names. Counting characters would be misled by titles and names.
fn likeliest_separator(text: &str) -> char {
    let known_columns = |separator| {
        let top = Records::new(text, separator).take(header::SEARCH_DEPTH).map_while(Result::ok);
        top.map(|record| header::known_columns(&record)).max().unwrap_or(0)
    };
    SEPARATORS.into_iter().min_by_key(|&separator| std::cmp::Reverse(known_columns(separator))).unwrap_or(',')
}

fn after_line_end(text: &str) -> &str {
    text.strip_prefix("\r\n").or_else(|| text.strip_prefix(LINE_ENDS)).unwrap_or(text)
}

/// The rows that are not empty. Ends after a problem, as the start of the next row is then unknown.
pub struct Records<'a> {
    rest: &'a str,
    separator: char,
    line: usize,
}

impl<'a> Records<'a> {
    fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, separator, line: 0 }
    }

    fn take_record(&mut self) -> Result<Record, Problem> {
        self.line += 1;
        let mut cells = Vec::new();
        for column in 0..MAX_COLUMNS {
            let text = text::clean(&self.take_cell()?);
            if !text.is_empty() {
                cells.push(Cell { column, text, is_error: false });
            }
            let Some(rest) = self.rest.strip_prefix(self.separator) else {
                self.rest = after_line_end(self.rest);
                return Ok(Record { line: self.line, cells, width: Some(column + 1) });
            };
            self.rest = rest;
        }
        Err(Fault::TooManyColumns.at(self.line))
    }

    fn take_cell(&mut self) -> Result<Cow<'a, str>, Problem> {
        let (plain, after_plain) = self.rest.split_at(self.rest.find(|c| self.ends_cell(c)).unwrap_or(self.rest.len()));
        if let Some(opened) = self.after_padding(self.rest).strip_prefix('"') {
            let unclosed = || Fault::UnclosedQuote(plain).at(self.line);
            let (quoted, after_quote) = split_at_closing_quote(opened).ok_or_else(unclosed)?;
            let after_quote = self.after_padding(after_quote);
            if after_quote.chars().next().is_none_or(|c| self.ends_cell(c)) {
                self.rest = after_quote;
                return Ok(quoted.replace("\"\"", "\"").into());
            }
            // In `"Bob" Kim` the quotes are part of the value; across cells, one of them is missing.
            if quoted.contains(|c| self.ends_cell(c)) {
                return Err(unclosed());
            }
        }
        self.rest = after_plain;
        Ok(plain.into())
    }

    fn ends_cell(&self, c: char) -> bool {
        c == self.separator || LINE_ENDS.contains(&c)
    }

    fn after_padding(&self, text: &'a str) -> &'a str {
        text.trim_start_matches(|c| text::is_blank(c) && !self.ends_cell(c))
    }
}

impl Iterator for Records<'_> {
    type Item = Result<Record, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.take_record() {
                Ok(record) if record.cells.is_empty() => {}
                Ok(record) => return Some(Ok(record)),
                Err(problem) => {
                    self.rest = "";
                    return Some(Err(problem));
                }
            }
        }
        None
    }
}

fn split_at_closing_quote(text: &str) -> Option<(&str, &str)> {
    let mut rest = text;
    loop {
        rest = rest.split_once('"')?.1;
        match rest.strip_prefix('"') {
            Some(after_doubled_quote) => rest = after_doubled_quote,
            None => return Some((&text[..text.len() - rest.len() - 1], rest)),
        }
    }
}
