use std::sync::{Once, mpsc};

use libxml::parser::{Parser, ParserOptions};
use openssl::ec::{EcGroup, EcKey};
use openssl::error::ErrorStack;
use openssl::nid::Nid;
use roxmltree::Node;
use samael::crypto::{CertificateDer, Crypto, CryptoProvider, ReduceMode};

use super::algorithm::ALLOWED;
use super::shape::{Target, check_shape, is_signed, refused};
use super::{mismatch, usable};
use crate::error::malformed;
use crate::xml::ns::{DS, SAML, SAMLP};
use crate::xml::{Fragment, Namespaces, Read};
use crate::{Certificate, ErrorKind, Result};

/// Initialises libxml and xmlsec, which must not happen on two threads at once. Safe to call again.
pub fn init() {
    static INIT: Once = Once::new();
    INIT.call_once(|| {
        // samael has no call for this, but does it on loading a key. With no template, nothing is signed.
        let key = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)
            .and_then(|curve| EcKey::generate(&curve))
            .and_then(|key| key.private_key_to_der());
        let _ = Crypto::sign_xml("<init/>", &key.unwrap_or_default());
    });
}

/// Verifies the signature of `element` and, in a response, that of its assertion.
/// Returns the very bytes that were digested: nothing else may be believed.
pub fn verify(element: Node, certificates: &[Certificate]) -> Result<Fragment> {
    let signatures = checked_signatures(element)?;
    let mut candidates = usable(certificates)?;
    put_named_first(&mut candidates, element);
    let candidates: Vec<_> = candidates.into_iter().map(to_samael).collect();

    let source = Fragment::of(element);
    let reduce = |keys: &[CertificateDer]| {
        let mode = ReduceMode::PreDigest;
        xmlsec(|| Crypto::reduce_xml_to_signed_with_allowed_algorithms(source.text(), keys, mode, Some(&ALLOWED)))
    };
    // One at a time, as samael gives up at a key of the wrong type; then all, for two signatures by two keys.
    let all_together = (signatures > 1 && candidates.len() > 1).then_some(&candidates[..]);
    let digested = candidates.chunks(1).chain(all_together).find_map(reduce).ok_or_else(|| mismatch(element.name()))?;

    let verified = Fragment::new(&digested, &Namespaces::default());
    let is_same = |signed: Node| signed.tag_name() == element.tag_name() && signed.attr("ID") == element.attr("ID");
    if !verified.read(|signed| Ok(is_same(signed)))? {
        return Err(refused("does not cover the element that it is in"));
    }
    Ok(verified)
}

/// Verifies the first signature in `text`, for what samael cannot reduce: a feed, or an ID that begins with a
/// digit. The caller has checked that signature's shape and that its ID is unique, and then reads `text` itself.
pub fn verify_in_place(what: &str, text: &str, certificates: &[Certificate]) -> Result<()> {
    verify_to_its_end(what, &format!("{text}{END_MARK}"), certificates, mpsc::channel().0)
}

/// Follows the text of [`verify_to_its_end`].
pub const END_MARK: &str = "<!--end-->";

/// Text for samael, which drops it once libxml has parsed it.
struct Lent<'a> {
    text: &'a str,
    _until_parsed: mpsc::Sender<()>,
}

impl AsRef<[u8]> for Lent<'_> {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

/// As [`verify_in_place`], with no copy of a large text. `parsing` is dropped once memory is past its peak.
pub fn verify_to_its_end(
    what: &str,
    marked: &str,
    certificates: &[Certificate],
    parsing: mpsc::Sender<()>,
) -> Result<()> {
    let candidates = usable(certificates)?;
    let text = marked.strip_suffix(END_MARK).filter(|_| libxml_reads_to_the_end(marked));
    let text = text
        .ok_or_else(|| malformed(format!("The {what} is not well-formed XML, or exceeds the XML parser's limits.")))?;
    let lent = std::iter::repeat_n(parsing, candidates.len()).map(|_until_parsed| Lent { text, _until_parsed });
    let mut attempts = candidates.into_iter().zip(lent);
    attempts
        .find_map(|(certificate, text)| xmlsec(|| Crypto::verify_signed_xml(text, &to_samael(certificate), Some("ID"))))
        .ok_or_else(|| mismatch(what))
}

/// samael verifies whatever libxml could recover. What it dropped, we would read as if it were signed.
fn libxml_reads_to_the_end(marked: &str) -> bool {
    let strict = ParserOptions { recover: false, no_net: true, ..ParserOptions::default() };
    xmlsec(|| Parser::default().parse_string_with_options(marked, strict))
        .is_some_and(|document| document.get_root_element().and_then(|root| root.get_next_sibling()).is_some())
}

/// Checks the place and shape of every signature that xmlsec would find, and counts them.
fn checked_signatures(element: Node) -> Result<usize> {
    if !is_signed(element) {
        return Err(ErrorKind::Unsigned.because(format!("The {} is not signed.", element.name())));
    }
    let mut count = 0;
    let assertion = if element.is(SAMLP, "Response") { element.optional(SAML, "Assertion")? } else { None };
    for parent in [element].into_iter().chain(assertion) {
        if let Some(signature) = parent.optional(DS, "Signature")? {
            check_shape(signature, parent, Target::ById)?;
            count += 1;
        }
    }
    if element.descendants().filter(|node| node.is(DS, "Signature")).count() != count {
        return Err(refused("is accompanied by another in a place where SAML has none"));
    }
    Ok(count)
}

/// KeyInfo is never trusted, but it spares attempts that would fail, each of which xmlsec reports on stderr.
fn put_named_first(candidates: &mut [&Certificate], element: Node) {
    if candidates.len() > 1 {
        let found = element.along(&[(DS, "Signature"), (DS, "KeyInfo"), (DS, "X509Data"), (DS, "X509Certificate")]);
        let named = found.first().and_then(|node| Certificate::from_base64(&node.content().ok()?).ok());
        candidates.sort_by_key(|candidate| named.as_ref() != Some(*candidate));
    }
}

fn xmlsec<T, E>(call: impl FnOnce() -> Result<T, E>) -> Option<T> {
    init();
    let outcome = call().ok();
    // xmlsec leaves its failures in this thread's OpenSSL error queue, where the next user would find them.
    drop(ErrorStack::get());
    outcome
}

fn to_samael(certificate: &Certificate) -> CertificateDer {
    certificate.der().to_vec().into()
}
