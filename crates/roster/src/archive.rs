//! Refuses a small workbook that would take much memory to open.

use std::io::{self, BufReader, Cursor, Read};

use quick_xml::events::Event;
use zip::ZipArchive;

use crate::problem::{Fault, Problem};

const MAX_UNPACKED_BYTES: u64 = 64 * 1024 * 1024;
const MAX_STYLE_MEMORY: u64 = 256 * 1024 * 1024;
/// Roughly what calamine keeps for a style with no text.
const BYTES_PER_STYLE: u64 = 512;

/// Counts what really comes out, as the sizes that an archive declares can be false.
pub fn check_size(bytes: &[u8]) -> Result<(), Problem> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut left = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let is_styles = part.name_raw().to_ascii_lowercase().ends_with(b"styles.xml");
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(unreadable)?;
        left = left.checked_sub(size).ok_or_else(|| Fault::WorkbookTooLarge.in_file())?;
        if is_styles {
            check_styles(archive.by_index(index).map_err(unreadable)?)?;
        }
    }
    Ok(())
}

/// calamine copies a font's name and a number format into every style that uses them.
fn check_styles(xml: impl Read) -> Result<(), Problem> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(xml));
    let mut buffer = Vec::new();
    let (mut nodes, mut longest) = (0, 0);
    while reader.read_event_into(&mut buffer).map_err(unreadable)? != Event::Eof {
        nodes += 1;
        longest = longest.max(buffer.len() as u64);
        if nodes * (longest + BYTES_PER_STYLE) > MAX_STYLE_MEMORY {
            return Err(Fault::WorkbookTooLarge.in_file());
        }
        buffer.clear();
    }
    Ok(())
}

pub fn unreadable<E>(_: E) -> Problem {
    Fault::UnreadableWorkbook.in_file()
}
