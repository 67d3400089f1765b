use std::collections::HashSet;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::PrefixDeclaration;
use roxmltree::{Document, Node, ParsingOptions};

use crate::error::malformed;
use crate::{Error, ErrorKind, Result, limits};

/// Parses a message: well-formed, bounded, with no DOCTYPE and with no ID that could mean two elements.
pub fn parse_message(text: &str) -> Result<Document<'_>> {
    let document = parse(text, 1)?;
    let mut seen = HashSet::new();
    if !ids(document.root()).all(|id| seen.insert(id)) {
        return Err(malformed("The XML uses the same ID twice."));
    }
    Ok(document)
}

/// Every value under `root` that libxml or xmlsec might take for an element's ID.
pub fn ids<'a>(root: Node<'a, 'a>) -> impl Iterator<Item = &'a str> {
    root.descendants()
        .flat_map(|node| node.attributes())
        .filter(|attribute| attribute.name().eq_ignore_ascii_case("id"))
        .map(|attribute| attribute.value().trim())
}

pub(super) fn parse(text: &str, first_line: usize) -> Result<Document<'_>> {
    check_bounds(text, first_line)?;
    let options = ParsingOptions { allow_dtd: false, nodes_limit: limits::NODES, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => too_large(first_line, "nodes", limits::NODES as usize),
        roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
            not_well_formed(first_line + count_lines(text))
        }
        _ => not_well_formed(first_line + (error.pos().row as usize).saturating_sub(1)),
    })
}

/// Runs in one pass with no tree, ahead of the parsers whose cost these bounds hold down.
pub fn check_bounds(text: &str, first_line: usize) -> Result<()> {
    let line = |offset: u64| first_line + count_lines(text.get(..offset as usize).unwrap_or(text));
    let mut reader = Reader::from_str(text);
    let mut namespaces_by_depth: Vec<usize> = Vec::new();
    loop {
        let start = reader.buffer_position();
        let (tag, opens) = match reader.read_event().map_err(|_| not_well_formed(line(reader.error_position())))? {
            Event::Start(tag) => (tag, true),
            Event::Empty(tag) => (tag, false),
            Event::End(_) => {
                namespaces_by_depth.pop();
                continue;
            }
            Event::DocType(_) => return Err(malformed(format!("The XML has a DOCTYPE on line {}.", line(start)))),
            Event::Decl(_) => return Err(not_well_formed(line(start))),
            Event::Eof => return Ok(()),
            _ => continue,
        };
        let size = TagSize::of(&tag).ok_or_else(|| not_well_formed(line(start)))?;
        let namespaces = namespaces_by_depth.last().unwrap_or(&0) + size.namespaces;
        for (what, count, limit) in [
            ("levels", namespaces_by_depth.len() + 1, limits::DEPTH),
            ("attributes on one element", size.attributes, limits::ATTRIBUTES_PER_ELEMENT),
            ("namespaces", namespaces, limits::NAMESPACES_IN_SCOPE),
            ("bytes in a namespace declaration", size.longest_namespace, limits::NAMESPACE_BYTES),
        ] {
            if count > limit {
                return Err(too_large(line(start), what, limit));
            }
        }
        if opens {
            namespaces_by_depth.push(namespaces);
        }
    }
}

#[derive(Default)]
struct TagSize {
    attributes: usize,
    namespaces: usize,
    longest_namespace: usize,
}

impl TagSize {
    fn of(tag: &BytesStart) -> Option<Self> {
        let mut size = Self::default();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            size.attributes += 1;
            // libxml and roxmltree disagree on `xmlns:p=""` and `p:xmlns`, so one would verify what the other misreads.
            let binding = attribute.key.as_namespace_binding();
            match binding {
                Some(PrefixDeclaration::Named(_)) if attribute.value.is_empty() => return None,
                None if attribute.key.local_name().as_ref() == b"xmlns" => return None,
                _ => {}
            }
            if binding.is_some() {
                size.namespaces += 1;
                size.longest_namespace = size.longest_namespace.max(attribute.key.0.len() + attribute.value.len());
            }
        }
        Some(size)
    }
}

pub fn count_lines(text: &str) -> usize {
    text.matches('\n').count()
}

/// Leaves out the parser's own words, which may quote a value.
pub fn not_well_formed(line: usize) -> Error {
    malformed(format!("The XML is not well-formed on line {line}."))
}

fn too_large(line: usize, what: &str, limit: usize) -> Error {
    ErrorKind::TooLarge.because(format!("The XML has more than {limit} {what}, from line {line}."))
}
