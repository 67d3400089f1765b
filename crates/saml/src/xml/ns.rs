use super::Element;

/// A namespace, with the prefix that we write it under. Reading goes by the URI alone.
#[derive(Clone, Copy, PartialEq)]
pub struct Ns {
    pub prefix: &'static str,
    pub uri: &'static str,
}

impl Ns {
    pub fn element(self, name: &'static str) -> Element {
        Element::new(self, name)
    }
}

pub const NONE: Ns = Ns { prefix: "", uri: "" };
pub const SAML: Ns = Ns { prefix: "saml", uri: "urn:oasis:names:tc:SAML:2.0:assertion" };
pub const SAMLP: Ns = Ns { prefix: "samlp", uri: crate::names::PROTOCOL };
pub const MD: Ns = Ns { prefix: "md", uri: "urn:oasis:names:tc:SAML:2.0:metadata" };
pub const MDUI: Ns = Ns { prefix: "mdui", uri: "urn:oasis:names:tc:SAML:metadata:ui" };
pub const MDATTR: Ns = Ns { prefix: "mdattr", uri: "urn:oasis:names:tc:SAML:metadata:attribute" };
pub const SHIBMD: Ns = Ns { prefix: "shibmd", uri: "urn:mace:shibboleth:metadata:1.0" };
pub const DS: Ns = Ns { prefix: "ds", uri: "http://www.w3.org/2000/09/xmldsig#" };
pub const EXC_C14N: Ns = Ns { prefix: "ec", uri: "http://www.w3.org/2001/10/xml-exc-c14n#" };
pub const XENC: Ns = Ns { prefix: "xenc", uri: "http://www.w3.org/2001/04/xmlenc#" };
pub const XENC11: Ns = Ns { prefix: "xenc11", uri: "http://www.w3.org/2009/xmlenc11#" };
pub const SOAP: Ns = Ns { prefix: "soap", uri: "http://schemas.xmlsoap.org/soap/envelope/" };
pub const ALG: Ns = Ns { prefix: "alg", uri: "urn:oasis:names:tc:SAML:metadata:algsupport" };
