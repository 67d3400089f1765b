//! People whose home speaks OIDC.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use gramhub_model::{ErrorKind, Result, Values};
use gramhub_saml::new_id;
use gramhub_service::{gram::Assignment, hub::Arrival};
use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};
use serde_json::{Value, json};

use crate::support::{
    DRIVE, World,
    notebook::query_of,
    peers::UNKNOWN_KEY,
    refused,
    social::{Social, signed, signer},
};

impl World {
    async fn log_in_socially(&self, social: &Social, make: impl FnOnce(Value) -> String) -> Result<Values> {
        let mut tab = self.begin_request(&DRIVE.request(&new_id().unwrap()), Arrival::default()).await?;
        let step = self.visit_social(&mut tab, social, make).await?;
        Ok(self.received(DRIVE, &tab, &step).await)
    }
}

fn with(mut claims: Value, name: &str, value: Value) -> Value {
    claims[name] = value;
    claims
}

#[tokio::test]
async fn they_get_an_eppn_of_the_hubs_and_groups_like_anyone_whatever_their_provider_claims() {
    let w = World::with_notebook("").await;
    let social = w.add_social().await;
    let claiming = |claims| {
        signed(with(with(claims, "eduperson_principal_name", json!("member@ex.com")), "groups", json!(["alpha"])))
    };
    let first = w.log_in_socially(&social, claiming).await.unwrap();
    let people = &first["eduPersonPrincipalName"][0];
    assert!(people.ends_with("@hub.example") && !first.contains_key("isMemberOf"), "{first:?}");

    w.service.add_members(&w.console, "lab", "beta", Assignment { people, ..Assignment::default() }).await.unwrap();
    assert_eq!(w.log_in_socially(&social, signed).await.unwrap()["isMemberOf"], ["beta"]);
    let mut tab = w.authorize("", None).await.unwrap();
    let answer = query_of(&w.visit_social(&mut tab, &social, signed).await.unwrap());
    let claims = w.userinfo(&w.exchange(&answer, "").await.unwrap()).await.unwrap();
    assert_eq!((&claims["groups"], &claims["email_verified"]), (&json!(["beta"]), &json!(false)));

    let other_case = w.log_in_socially(&social, |claims| signed(with(claims, "sub", json!("JUN")))).await.unwrap();
    assert_ne!(&other_case["eduPersonPrincipalName"][0], people);
}

#[tokio::test]
async fn a_wrong_id_token_signs_nobody_in() {
    let w = World::new().await;
    let social = w.add_social().await;
    let people = async || w.service.people(&w.console, "", false, 0).await.unwrap().items.len();
    let before = people().await;
    for (name, value, words) in [
        ("iss", json!("https://other.example"), "another issuer"),
        ("aud", json!("other"), "another audience"),
        ("aud", json!(["hub", "other"]), "another audience"),
        ("azp", json!("other"), "another audience"),
        ("nonce", json!("other"), "nonce"),
        ("nonce", Value::Null, "nonce"),
        ("exp", json!(1), "expired"),
        ("sub", json!(7), "names nobody"),
    ] {
        let error =
            refused(ErrorKind::Invalid, w.log_in_socially(&social, |claims| signed(with(claims, name, value))).await);
        assert!(w.event_of(&error).await.detail.contains(words), "{name}: {error}");
    }
    for algorithm in ["none", "HS256"] {
        let forge = |claims: Value| {
            let text =
                [json!({ "alg": algorithm }), claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
            let key = PKey::hmac(b"secret").unwrap();
            let mac = Signer::new(MessageDigest::sha256(), &key).unwrap().sign_oneshot_to_vec(text.as_bytes()).unwrap();
            format!("{text}.{}", if algorithm == "none" { String::new() } else { URL_SAFE_NO_PAD.encode(mac) })
        };
        refused(ErrorKind::Invalid, w.log_in_socially(&social, forge).await);
    }
    assert_eq!(people().await, before);
}

#[tokio::test]
async fn a_new_key_counts_once_it_is_published_and_the_old_one_no_longer() {
    let w = World::new().await;
    let social = w.add_social().await;
    let with_new_key = |claims: Value| signer(&UNKNOWN_KEY).sign("JWT", &claims).unwrap();
    let before = w.log_in_socially(&social, signed).await.unwrap();
    refused(ErrorKind::Invalid, w.log_in_socially(&social, with_new_key).await);
    social.publish(&UNKNOWN_KEY);
    assert_eq!(w.log_in_socially(&social, with_new_key).await.unwrap(), before);
    refused(ErrorKind::Invalid, w.log_in_socially(&social, signed).await);
}
