//! `apply`

use gramhub_service::apply::{Declaration, Files};

use crate::support::{Account, LAB, TOKEN, World, peers::KEY, refused};

const EXAMPLE: &str = r#"
[[identity_provider]]
metadata = "idp.xml"

[[vo]]
id = "gramtest"
name = "Research Drive"
release = ["isMemberOf", "eduPersonEntitlement", "displayName"]
api_token_file = "token"
api_token_writes = true
api_calls_per_minute = 6000
attribute_query = ["sp.xml"]
[[vo.group]]
namespace = "admin"
members = ["gdhong@ex.com"]

[[tenant]]
id = "drive"
metadata = "sp.xml"
vo = "gramtest"
release = ["eduPersonPrincipalName", "displayName", "mail", "isMemberOf"]
consent = false
"#;

#[tokio::test]
async fn one_file_sets_up_a_login_and_a_query_and_a_second_run_changes_nothing() {
    let w = World::empty().await;
    w.apply(EXAMPLE).await;
    assert_eq!(w.log_in(&Account::of("gdhong@ex.com")).await.unwrap()["isMemberOf"], ["admin"]);
    assert_eq!(w.groups_of("gdhong").await, "admin");

    let before = w.dump(&[]).await;
    assert_eq!(w.apply(EXAMPLE).await.changes, [""; 0]);
    assert_eq!(w.dump(&[]).await, before);
}

#[tokio::test]
async fn a_dry_run_tells_the_changes_and_makes_none() {
    let w = World::empty().await;
    let before = w.dump(&[]).await;
    let told = w.try_apply(LAB.as_bytes(), &[], true).await.unwrap();
    assert_eq!(w.dump(&[]).await, before);
    assert!(!told.changes.is_empty());
    assert_eq!(w.apply(LAB).await, told);
}

#[tokio::test]
async fn a_faulty_file_changes_nothing_and_names_the_line() {
    let w = World::empty().await;
    let before = w.dump(&[]).await;
    let faults = [
        ("consent = false", "concent = false"),
        ("consent = false", "consent = 'no'"),
        ("name = \"Research Drive\"", "name = \"Research"),
        ("id = \"gramtest\"", "id = \"Gram Test\""),
        ("namespace = \"admin\"", "namespace = \"a b\""),
        ("[\"gdhong@ex.com\"]", "[\"gdhong\"]"),
        ("vo = \"gramtest\"", "vo = \"none\""),
        ("\"mail\",", "\"shoeSize\","),
        ("metadata = \"sp.xml\"", "metadata = \"idp.xml\""),
        ("metadata = \"idp.xml\"", "metadata = \"token\""),
        ("file = \"token\"", "file = \"sp.xml\""),
    ];
    for (good, bad) in faults {
        let line = EXAMPLE.lines().position(|line| line.contains(good)).unwrap() + 1;
        let error = w.try_apply(EXAMPLE.replace(good, bad).as_bytes(), &[], false).await.unwrap_err();
        assert!(error.message.en.starts_with(&format!("line {line}:")), "{bad}: {error}");
        assert_eq!(w.dump(&[]).await, before, "{bad}");
    }
}

#[tokio::test]
async fn a_file_means_the_same_however_an_editor_saved_it() {
    let w = World::new().await;
    let windows = format!("\u{feff}{}", LAB.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for file in [windows.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        let token = [("token", format!("\u{feff}{TOKEN}\r\n"))];
        assert_eq!(w.try_apply(&file, &token, false).await.unwrap().changes, [""; 0]);
    }
}

#[tokio::test]
async fn a_file_removes_nothing_that_it_does_not_mention_but_replaces_the_token() {
    let w = World::new().await;
    let (file, token) = (b"[[vo]]\nid = 'lab'\napi_token_file = 'token'", TOKEN.to_uppercase());
    assert_eq!(
        w.try_apply(file, &[("token", token.clone())], false).await.unwrap().changes.len(),
        2,
        "one is revoked, and one made"
    );
    w.service.authenticate_token(&token).await.unwrap();
    refused(gramhub_model::ErrorKind::SignedOut, w.service.authenticate_token(TOKEN).await);
    assert_eq!(w.log_in(&Account::of("member@ex.com")).await.unwrap()["isMemberOf"], ["alpha"]);
}

#[tokio::test]
async fn only_an_operator_applies_a_file() {
    let w = World::new().await;
    let (boss, file) = (w.sign_in("boss").await, Declaration::parse(b"operators = ['boss@ex.com']").unwrap());
    refused(gramhub_model::ErrorKind::Forbidden, w.service.apply(&boss, &file, Files::new(), false).await);
}

#[tokio::test]
async fn leaving_out_a_secret_scopes_or_an_identifier_takes_nothing_away() {
    let w = World::new().await;
    let file = |provider: &str, client: &str| {
        format!(
            "identity_provider = [{{ metadata = 'idp.xml'{provider} }}]
             tenant = [{{ id = 'nb', oidc = {{ client_id = 'nb', redirect_uris = ['https://nb.ex.com/']{client} }} }}]"
        )
    };
    let client = ", client_secret_file = 'token', backchannel_logout_uri = 'https://nb.ex.com/out', \
                  post_logout_redirect_uris = ['https://nb.ex.com/bye']";
    w.apply(&file(", scopes = ['lab.ex.com'], identifier = 'eppn'", client)).await;
    let before = w.state().await;
    assert_eq!(w.apply(&file("", "")).await.changes, [""; 0]);
    assert_eq!(w.state().await, before);
    assert!(w.try_sign_in(&Account::of("kim@ex.com")).await.is_err());

    w.apply(&file(", scopes = [], identifier = ''", "")).await;
    w.sign_in("kim").await;
}

#[tokio::test]
async fn leaving_out_a_signer_does_not_unpin_it() {
    let w = World::empty().await;
    let pinned = b"identity_provider = [{ mdq = 'https://mdq.ex.com/', cert = 'signer' }]";
    w.try_apply(pinned, &[("signer", KEY.certificate().to_pem())], false).await.unwrap();
    assert_eq!(w.apply("identity_provider = [{ mdq = 'https://mdq.ex.com/' }]").await.changes, [""; 0]);
}

#[tokio::test]
async fn no_vo_is_named_so_that_its_entitlements_read_as_anothers() {
    let w = World::empty().await;
    refused(gramhub_model::ErrorKind::Conflict, w.try_apply(b"vo = [{ id = 'group' }]", &[], false).await);
}
