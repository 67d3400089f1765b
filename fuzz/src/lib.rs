//! What each fuzz target does with its input. `seeds/` starts the fuzzer off, and keeps what it has found.

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::STANDARD};
use gramhub_model::{Eppn, Time, typed};
use gramhub_saml::{
    Endpoint, Idp, Inbound, KeyPair, Sp, aa, idp, logout, metadata,
    names::BINDING_POST,
    sp::{self, Expected},
};

/// 2030-01-01, the date of the seeds.
const NOW: Time = Time(1_893_456_000_000);
const PEER: &str = "urn:peer";
const URL: &str = "https://hub.example/";

static KEYS: LazyLock<Vec<KeyPair>> = LazyLock::new(|| Vec::from_iter(KeyPair::generate("hub", 2048, NOW.utc())));

/// No input is signed with the key that this run made, so none may pass where a signature is needed.
pub fn messages(input: &[u8]) {
    let signing_certificates: Vec<_> = KEYS.iter().map(|key| key.certificate().clone()).collect();
    let consumer = Endpoint { location: URL.to_owned(), binding: BINDING_POST.to_owned(), index: 0, is_default: true };
    let service = Sp {
        entity_id: PEER.to_owned(),
        consumers: vec![consumer],
        signing_certificates: signing_certificates.clone(),
        ..Sp::default()
    };
    let home = Idp { entity_id: PEER.to_owned(), signing_certificates, ..Idp::default() };
    assert!(aa::validate_query(input, &service, URL, NOW.utc()).is_err());

    let by_post = Inbound::from_post(&STANDARD.encode(input), None);
    for message in [by_post, Inbound::from_redirect(&String::from_utf8_lossy(input))].into_iter().flatten() {
        let expected = Expected { idp: &home, entity_id: URL, acs_url: URL, request_id: "_1", decryption_keys: &KEYS };
        assert!(sp::validate(&message, &expected, NOW.utc()).is_err());
        if let Ok(request) = idp::validate_request(&message, &service, URL, NOW.utc()) {
            assert_eq!(request.acs_url, URL);
        }
        if let Ok(request) = logout::validate_request(&message, &service.clone().into(), URL, &KEYS, NOW.utc()) {
            assert!(!request.is_signed && !request.session_indexes.is_empty());
        }
        logout::validate_response(&message, &service.clone().into(), URL, "_1", NOW.utc()).ok();
    }
}

pub fn metadata(input: &[u8]) {
    if let Ok(feed) = metadata::read(input, None, NOW.utc()) {
        assert!(feed.entities.len() <= feed.counts.entities);
        for home in feed.entities.iter().filter_map(|entity| entity.idp.as_ref()) {
            assert!(!home.has_scope(""));
        }
        assert!(metadata::read(input, KEYS.first().map(KeyPair::certificate), NOW.utc()).is_err());
    }
}

/// A member list that was understood comes back the same from our own export.
pub fn lists(input: &[u8]) {
    typed::list(&String::from_utf8_lossy(input), Eppn::parse).ok();
    let Ok(rows) = gramhub_roster::read(input) else { return };
    let is_plain = |text: &Option<String>| text.as_deref().is_none_or(|text| typed::line(text, usize::MAX).is_ok());
    if !rows.is_empty()
        && rows
            .iter()
            .all(|row| Eppn::parse(&row.eppn).is_ok() && [&row.name, &row.mail, &row.group].into_iter().all(is_plain))
    {
        let unnumbered = |rows: Vec<gramhub_roster::Row>| {
            rows.into_iter().map(|row| gramhub_roster::Row { line: 0, ..row }).collect::<Vec<_>>()
        };
        let again = gramhub_roster::read(gramhub_roster::write(&rows).as_bytes()).map(unnumbered);
        assert_eq!(again, Ok(unnumbered(rows)));
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, path::Path};

    #[test]
    fn every_seed_passes_its_target() {
        for (name, target) in
            [("messages", super::messages as fn(&[u8])), ("metadata", super::metadata), ("lists", super::lists)]
        {
            let seeds: Vec<_> =
                fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds").join(name)).unwrap().collect();
            assert!(!seeds.is_empty(), "{name}");
            seeds.into_iter().for_each(|seed| target(&fs::read(seed.unwrap().path()).unwrap()));
        }
    }
}
