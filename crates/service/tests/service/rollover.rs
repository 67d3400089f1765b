//! Replacing keys, and taking another proxy's place.

use gramhub_model::{DAY, ErrorKind::*, KeyPurpose, KeyState};
use gramhub_saml::{
    Outbound,
    idp::{self, Answer},
};
use gramhub_service::{Config, hub::SamlNames};
use gramhub_store::testing::new_database;

use crate::support::{
    Account, DRIVE, HOME, LAB, World, config,
    peers::{KEY, UNKNOWN_KEY},
    refused,
};

impl World {
    async fn fingerprint(&self, purpose: KeyPurpose, state: KeyState) -> String {
        let keys = self.service.hub_keys(&self.console).await.unwrap();
        keys.into_iter().find(|key| (key.purpose, key.state) == (purpose, state)).unwrap().fingerprint
    }

    async fn retire(&self, purpose: KeyPurpose, state: KeyState) -> gramhub_model::Result<()> {
        self.service.retire_hub_key(&self.console, purpose, &self.fingerprint(purpose, state).await[..8]).await
    }

    /// Whether a service that knows the hub as `hub` takes its response.
    async fn is_believed_by(&self, hub: &gramhub_saml::Idp) -> bool {
        let mut tab = self.begin_login(DRIVE).await;
        let gramhub_service::hub::Step::Send(response) =
            self.visit_home(&mut tab, &Account::of("member@ex.com")).await.unwrap()
        else {
            panic!()
        };
        DRIVE.validate(&response, &tab.request_id, hub, self.clock.now().utc()).is_ok()
    }

    /// Whether the hub takes what a home that knows it as `hub` encrypts.
    async fn decrypts_for(&self, hub: &gramhub_saml::Sp) -> bool {
        let (tab, now, account) = (self.begin_sign_in().await, self.clock.now().utc(), Account::of("member@ex.com"));
        let answer = Answer {
            proxies_allowed: None,
            issuer: HOME.entity_id,
            name_id: &account.name_id,
            attributes: &account.attributes,
            authn_instant: now,
            authn_context: account.context,
            authenticating_authority: None,
            session_index: "_s",
            encrypt: true,
        };
        let response: Outbound =
            idp::respond(&answer, &HOME.read(tab.request_to_home(), hub, now), hub, &KEY, now).unwrap();
        self.post_response(&response).await.is_ok()
    }
}

#[tokio::test]
async fn the_next_signing_key_is_published_before_it_signs() {
    let w = World::new().await;
    let before = w.hub_as_idp().await;
    w.service.add_hub_key(&w.console, KeyPurpose::Signing, None, 14).await.unwrap();
    let during = w.hub_as_idp().await;
    assert!(w.is_believed_by(&before).await && w.is_believed_by(&during).await);
    refused(Conflict, w.retire(KeyPurpose::Signing, KeyState::Current).await);
    w.pass(14 * DAY);
    assert!(!w.is_believed_by(&before).await && w.is_believed_by(&during).await);
    w.retire(KeyPurpose::Signing, KeyState::Old).await.unwrap();
    assert_eq!(w.hub_as_idp().await.signing_certificates, during.signing_certificates[1..]);
    refused(Forbidden, w.service.add_hub_key(&w.sign_in("boss").await, KeyPurpose::Signing, None, 0).await);
}

#[tokio::test]
async fn an_old_encryption_key_decrypts_until_it_is_retired() {
    let w = World::new().await;
    let before = w.hub_as_sp().await;
    w.service.add_hub_key(&w.console, KeyPurpose::Encryption, None, 0).await.unwrap();
    let after = w.hub_as_sp().await;
    assert!(!after.encryption_certificates.contains(&before.encryption_certificates[0]));
    assert!(w.decrypts_for(&before).await && w.decrypts_for(&after).await);
    w.retire(KeyPurpose::Encryption, KeyState::Old).await.unwrap();
    assert!(!w.decrypts_for(&before).await && w.decrypts_for(&after).await);
}

#[tokio::test]
async fn id_tokens_of_both_keys_verify_during_the_overlap() {
    let w = World::with_notebook("").await;
    let (old, first_set) = (w.tokens("").await["id_token"].clone(), w.service.oidc_key_set().await.unwrap());
    w.service.add_hub_key(&w.console, KeyPurpose::Tokens, None, 1).await.unwrap();
    let both = w.service.oidc_key_set().await.unwrap();
    w.pass(DAY);
    let new = w.tokens("").await["id_token"].clone();
    let verifies = |token: &serde_json::Value, keys| gramhub_oidc::jose::verify(token.as_str().unwrap(), keys).is_ok();
    assert_eq!([verifies(&old, &both), verifies(&new, &both), verifies(&new, &first_set)], [true, true, false]);
}

#[tokio::test]
async fn with_another_proxys_key_and_names_its_services_notice_nothing() {
    let (entity_id, sso_path) = ("urn:old:proxy".to_owned(), "/old/sso.php".to_owned());
    let saml = SamlNames {
        idp_entity_id: Some(entity_id.clone()),
        sp_entity_id: Some("urn:old:sp".into()),
        sso_path,
        acs_path: "/old/acs".into(),
        ..Default::default()
    };
    let w = World::open(tempfile::tempdir().unwrap(), new_database().await.unwrap(), Config { saml, ..config() }).await;
    let (key, certificate) = (UNKNOWN_KEY.private_key_pem().unwrap(), UNKNOWN_KEY.certificate().to_pem());
    let import = async |certificate: &str| {
        w.service.add_hub_key(&w.console, KeyPurpose::Signing, Some((&key, certificate.as_bytes())), 14).await
    };
    refused(Invalid, import(&KEY.certificate().to_pem()).await);
    import(&certificate).await.unwrap();
    w.apply(LAB).await;
    let old = gramhub_saml::Idp {
        entity_id,
        signing_certificates: vec![UNKNOWN_KEY.certificate().clone()],
        ..Default::default()
    };
    assert!(w.is_believed_by(&old).await);
    assert_eq!(w.hub_as_idp().await.sso_redirect.unwrap(), "https://hub.example/old/sso.php");
    assert_eq!(w.hub_as_sp().await.consumers[0].location, "https://hub.example/old/acs");
}
