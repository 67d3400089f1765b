//! From SAML metadata to the peers that the hub keeps.

use gramhub_model::{Error, ErrorKind, Protocol, Result, Text, Time, limits, refuse, text, typed};
use gramhub_saml::{Certificate, Feed, Idp, Sp, metadata};
use gramhub_store::Provider;

use crate::work::off_thread;

/// One service, read from its metadata.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Described {
    pub sp: Sp,
    pub valid_until: Option<Time>,
}

fn unusable(why: &str) -> Error {
    ErrorKind::Invalid.because(text!("The metadata cannot be used: {why}", "메타데이터를 쓸 수 없습니다: {why}"))
}

/// Loads metadata as the server does. With `signer`, a PEM certificate, it must bear that signature.
pub async fn read_metadata(xml: Vec<u8>, signer: Option<Vec<u8>>, now: Time) -> Result<Feed> {
    let read = move || {
        let signer = signer.map(|pem| Certificate::from_pem(&pem)).transpose()?;
        metadata::read(&xml, signer.as_ref(), now.utc())
    };
    off_thread(read).await?.map_err(|fault| unusable(&fault.detail))
}

/// Why a document that was read gave no peer of the wanted role.
pub(crate) fn nothing_usable(feed: &Feed, role: &str) -> Error {
    match feed.skipped.first() {
        Some(skipped) => unusable(&format!("{}: {}", skipped.entity_id, skipped.reason)),
        None => unusable(&format!("it has no {role} for SAML 2.0.")),
    }
}

pub(crate) async fn read_service(xml: Vec<u8>, now: Time) -> Result<Described> {
    let feed = read_metadata(xml, None, now).await?;
    let mut services = feed.entities.iter().filter_map(|entity| {
        Some(Described { sp: entity.sp.clone()?, valid_until: entity.valid_until.map(Time::from) })
    });
    let service = services.next().ok_or_else(|| nothing_usable(&feed, "SPSSODescriptor"))?;
    if services.next().is_some() {
        refuse!(
            Invalid,
            "The metadata describes several services. Give one.",
            "메타데이터에 서비스가 여럿 있습니다. 하나만 넣으세요."
        );
    }
    Ok(service)
}

/// Each language falls back to the other, then to any, then to the entity ID.
pub(crate) fn display_name(names: &[(String, String)], entity_id: &str) -> Text {
    let named = |language: &str| names.iter().find(|(tag, _)| tag.split('-').next() == Some(language));
    let best = |first, second| {
        let name = named(first).or(named(second)).or(names.first()).map_or(entity_id, |(_, name)| name);
        typed::shortened(name, limits::NAME_CHARS - 1)
    };
    Text { en: best("en", "ko"), ko: best("ko", "en") }
}

pub(crate) fn provider(idp: &Idp, valid_until: Option<Time>, feed: Option<&str>) -> Result<Provider> {
    Ok(Provider {
        issuer: idp.entity_id.clone(),
        protocol: Protocol::Saml,
        feed: feed.map(str::to_owned),
        name: display_name(&idp.names, &idp.entity_id),
        scopes: idp.scopes.iter().filter(|scope| !scope.regexp).map(|scope| scope.value.clone()).collect(),
        metadata: serde_json::to_string(idp).map_err(Error::internal)?,
        identifier: None,
        valid_until,
    })
}
