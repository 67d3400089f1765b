//! What is said about a person: an identifier and attributes.

use std::collections::HashMap;

use roxmltree::Node;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::encryption::{decrypt, undecryptable};
use crate::error::malformed;
use crate::xml::ns::SAML;
use crate::xml::{Element, Fragment, Namespaces, Read};
use crate::{KeyPair, Result, names};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct NameId {
    pub value: String,
    pub format: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attribute {
    pub name: String,
    pub friendly_name: Option<String>,
    pub values: Vec<String>,
}

impl NameId {
    /// A blank one identifies nobody. Any other stays exact: trimming could make two people one.
    pub(crate) fn read(node: Node) -> Result<Option<Self>> {
        let value = node.content()?;
        let format = node.attr("Format").map(str::to_owned);
        Ok((!value.trim().is_empty()).then_some(Self { value, format }))
    }

    pub(crate) fn element(&self) -> Element {
        SAML.element("NameID").optional_attr("Format", self.format.as_deref()).text(&self.value)
    }
}

pub(crate) struct QualifiedName {
    pub name_id: NameId,
    pub name_qualifier: Option<String>,
    pub sp_name_qualifier: Option<String>,
}

/// The NameID or the EncryptedID in `parent`.
pub(crate) fn subject_name(parent: Node, keys: &[KeyPair]) -> Result<Option<QualifiedName>> {
    let read = |node: Node| {
        let [name_qualifier, sp_name_qualifier] =
            ["NameQualifier", "SPNameQualifier"].map(|name| node.attr(name).map(str::to_owned));
        Ok(NameId::read(node)?.map(|name_id| QualifiedName { name_id, name_qualifier, sp_name_qualifier }))
    };
    match (parent.optional(SAML, "NameID")?, parent.optional(SAML, "EncryptedID")?) {
        (None, None) => Ok(None),
        (Some(plain), None) => read(plain),
        (None, Some(encrypted)) => Fragment::new(&decrypt(encrypted, keys)?, &Namespaces::at(encrypted))
            .read(|node| read(node.demand(SAML, "NameID")?))
            .map_err(|_| undecryptable()),
        (Some(_), Some(_)) => Err(malformed("The subject has two identifiers.")),
    }
}

impl Attribute {
    /// Reads `Attribute` elements, joining those of one name.
    pub(crate) fn read_all<'a>(nodes: impl Iterator<Item = Node<'a, 'a>>) -> Result<Vec<Self>> {
        let mut attributes: Vec<Self> = Vec::new();
        let mut positions = HashMap::new();
        for node in nodes {
            let name = node.required_attr("Name")?;
            let values = node.all(SAML, "AttributeValue").filter_map(|value| read_value(value).transpose());
            let values = values.collect::<Result<Vec<_>>>()?;
            let position = *positions.entry(name).or_insert(attributes.len());
            match attributes.get_mut(position) {
                Some(earlier) => earlier.values.extend(values),
                None => {
                    let friendly_name = node.attr("FriendlyName").map(str::to_owned);
                    attributes.push(Self { name: name.to_owned(), friendly_name, values });
                }
            }
        }
        Ok(attributes)
    }

    /// The statement of all attributes that have a value; the schema forbids an empty one.
    pub(crate) fn statement(attributes: &[Self]) -> Option<Element> {
        let mut filled = attributes.iter().filter(|attribute| !attribute.values.is_empty()).peekable();
        filled.peek()?;
        Some(SAML.element("AttributeStatement").children(filled.map(Self::element)))
    }

    fn element(&self) -> Element {
        let format = if Url::parse(&self.name).is_ok() { names::ATTRNAME_URI } else { names::ATTRNAME_BASIC };
        SAML.element("Attribute")
            .attr("Name", &self.name)
            .attr("NameFormat", format)
            .optional_attr("FriendlyName", self.friendly_name.as_deref())
            .children(self.values.iter().map(|value| SAML.element("AttributeValue").text(value)))
    }
}

/// Nil values, and structured ones other than a NameID, have no text to pass on.
fn read_value(value: Node) -> Result<Option<String>> {
    if value.attributes().any(|attribute| attribute.name() == "nil" && matches!(attribute.value(), "true" | "1")) {
        return Ok(None);
    }
    if value.first_element_child().is_none() {
        return value.content().map(Some);
    }
    value.optional(SAML, "NameID")?.map(Read::content).transpose()
}
