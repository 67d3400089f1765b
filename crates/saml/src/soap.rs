use roxmltree::Node;

use crate::binding::check_size;
use crate::error::{malformed, quoted};
use crate::xml::ns::{NONE, SAMLP, SOAP};
use crate::xml::{self, Element, Read};
use crate::{Result, limits};

/// The answer to a body that is not a query at all. SOAP wants it sent with HTTP status 500.
pub fn fault(message: &str) -> String {
    let code = NONE.element("faultcode").text(format!("{}:Client", SOAP.prefix));
    envelope(SOAP.element("Fault").child(code).child(NONE.element("faultstring").prose(message))).to_xml_lossy()
}

pub(crate) fn envelope(content: Element) -> Element {
    SOAP.element("Envelope").child(SOAP.element("Body").child(content))
}

/// Hands `read` the one message in the body, as received.
pub(crate) fn read_body<T>(soap: &[u8], name: &str, read: impl for<'a> FnOnce(Node<'a, 'a>) -> Result<T>) -> Result<T> {
    check_size("message", soap.len(), limits::MESSAGE_BYTES)?;
    let text = xml::decode(soap)?;
    let document = xml::parse_message(&text)?;
    let envelope = document.root_element().demand(SOAP, "Envelope")?;

    let mut headers = envelope.all(SOAP, "Header").flat_map(Read::elements);
    if let Some(header) =
        headers.find(|node| matches!(node.attribute((SOAP.uri, "mustUnderstand")), Some("1" | "true")))
    {
        return Err(malformed(format!("The SOAP header {} must be understood, and is not.", quoted(header.name()))));
    }
    let mut content = envelope.one(SOAP, "Body")?.elements();
    match (content.next(), content.next()) {
        (Some(message), None) => read(message.demand(SAMLP, name)?),
        _ => Err(malformed(format!("The SOAP body must hold exactly one {name}."))),
    }
}
