use std::collections::BTreeMap;

use super::ns::{self, Ns};
use crate::Result;
use crate::error::malformed;

/// An element of ours. It is written in exclusive canonical form, so its bytes can be signed as they are.
pub struct Element {
    ns: Ns,
    name: &'static str,
    /// In canonical order: by name, with `xml:` attributes last.
    attributes: BTreeMap<(bool, &'static str), String>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    pub(super) fn new(ns: Ns, name: &'static str) -> Self {
        Self { ns, name, attributes: BTreeMap::new(), text: String::new(), children: Vec::new() }
    }

    pub fn attr(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.attributes.insert((name.starts_with("xml:"), name), value.into());
        self
    }

    pub fn optional_attr(self, name: &'static str, value: Option<&str>) -> Self {
        match value {
            Some(value) => self.attr(name, value),
            None => self,
        }
    }

    pub fn text(self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self }
    }

    /// Text that only people read, in which an impossible character is no reason to fail.
    pub fn prose(self, text: &str) -> Self {
        self.text(text.chars().map(or_replacement).collect::<String>())
    }

    pub fn child(self, child: Element) -> Self {
        self.children([child])
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Element>) -> Self {
        self.children.extend(children);
        self
    }

    /// Where SAML wants a signature: after the issuer.
    pub fn second_child(mut self, child: Element) -> Self {
        self.children.insert(self.children.len().min(1), child);
        self
    }

    pub fn id(&self) -> Option<&str> {
        self.attributes.get(&(false, "ID")).map(String::as_str)
    }

    /// Fails rather than change a value that XML cannot carry.
    pub fn to_xml(&self) -> Result<String> {
        self.check_characters()?;
        Ok(self.to_xml_lossy())
    }

    pub fn to_xml_lossy(&self) -> String {
        let mut out = String::new();
        self.write(&mut out, &mut vec![ns::NONE]);
        out
    }

    fn check_characters(&self) -> Result<()> {
        if !self.attributes.values().chain([&self.text]).all(|value| value.chars().all(is_xml_character)) {
            return Err(malformed(format!("The {} holds a character that XML cannot carry.", self.name)));
        }
        self.children.iter().try_for_each(Self::check_characters)
    }

    fn write(&self, out: &mut String, declared: &mut Vec<Ns>) {
        let separator = if self.ns == ns::NONE { "" } else { ":" };
        out.extend(["<", self.ns.prefix, separator, self.name]);
        if !declared.contains(&self.ns) {
            push_attribute(out, &format!("xmlns:{}", self.ns.prefix), self.ns.uri);
        }
        for ((_, name), value) in &self.attributes {
            push_attribute(out, name, value);
        }
        out.push('>');
        push_text(out, &self.text);
        declared.push(self.ns);
        for child in &self.children {
            child.write(out, declared);
        }
        declared.pop();
        out.extend(["</", self.ns.prefix, separator, self.name, ">"]);
    }
}

pub(super) fn push_attribute(out: &mut String, name: &str, value: &str) {
    out.extend([" ", name, "=\""]);
    for character in value.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '"' => out.push_str("&quot;"),
            '\t' => out.push_str("&#x9;"),
            '\n' => out.push_str("&#xA;"),
            '\r' => out.push_str("&#xD;"),
            other => out.push(or_replacement(other)),
        }
    }
    out.push('"');
}

fn push_text(out: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '\r' => out.push_str("&#xD;"),
            other => out.push(or_replacement(other)),
        }
    }
}

fn is_xml_character(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

fn or_replacement(character: char) -> char {
    if is_xml_character(character) { character } else { char::REPLACEMENT_CHARACTER }
}
