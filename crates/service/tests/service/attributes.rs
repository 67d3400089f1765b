//! The catalogue, who sets which value, and scripts.

use gramhub_model::{AttributeKind, ErrorKind::*, SetBy, views::AttributeForm};

use crate::support::{Account, TOKEN, World, refused};

fn quota(kind: AttributeKind, set_by: SetBy, script: &str) -> AttributeForm {
    let [label_en, label_ko, oidc_claim] = Default::default();
    let (name, saml_name, script) = ("quota".into(), "1.2.3.4".into(), script.into());
    AttributeForm { name, label_en, label_ko, saml_name, oidc_claim, multiple: true, kind, set_by, script }
}

async fn releasing(form: &AttributeForm) -> World {
    let w = World::new().await;
    w.service.save_attribute(&w.console, form, true).await.unwrap();
    w.service.set_release(&w.console, "lab", &["isMemberOf".into(), "quota".into()], false).await.unwrap();
    w
}

#[tokio::test]
async fn entitlements_take_the_plain_or_the_aarc_form() {
    let w = World::new().await;
    assert_eq!(w.query("lead").await.unwrap()["eduPersonEntitlement"], ["urn:test:lab:alpha"]);
    w.service.set_release(&w.console, "lab", &["eduPersonEntitlement".into()], true).await.unwrap();
    let aarc = ["urn:test:group:lab:alpha", "urn:test:group:lab:alpha:role=admin"];
    assert_eq!(w.query("lead").await.unwrap()["eduPersonEntitlement"], aarc);
}

#[tokio::test]
async fn a_query_gets_no_more_than_the_vo_releases() {
    let w = World::new().await;
    w.log_in(&Account::of("member@ex.com")).await.unwrap();
    let (token, wanted) = (w.service.authenticate_token(TOKEN).await.unwrap(), ["mail".into(), "groups".into()]);
    let answer = w.service.query_attributes(&token, ("eppn", "member@ex.com"), Some(&wanted)).await.unwrap();
    assert_eq!(Vec::from_iter(answer.iter().map(|it| &it.attribute.name)), ["isMemberOf"]);
}

#[tokio::test]
async fn a_general_value_is_the_vos_and_may_be_overridden_for_a_member() {
    let w = releasing(&quota(AttributeKind::General, SetBy::Admin, "")).await;
    w.service.set_local_value(&w.console, "lab", "quota", "", "", &["1"]).await.unwrap();
    w.service.set_local_value(&w.console, "lab", "quota", "", "lead@ex.com", &["9"]).await.unwrap();
    refused(Invalid, w.service.set_local_value(&w.console, "lab", "quota", "alpha", "", &["5"]).await);
    refused(Forbidden, w.service.set_own_value(&w.sign_in("member").await, "quota", "99").await);
    w.log_in(&Account::of("member@ex.com").with("quota", &["99"])).await.unwrap();
    assert_eq!(w.query("member").await.unwrap()["quota"], ["1"]);
    assert_eq!(w.query("lead").await.unwrap()["quota"], ["9"]);
    assert_eq!(w.service.vo_attributes(&w.console, "lab").await.unwrap().content.values.len(), 2);
}

#[tokio::test]
async fn a_member_gets_the_group_values_of_their_own_groups() {
    let w = releasing(&quota(AttributeKind::Group, SetBy::Admin, "")).await;
    for group in ["alpha", "beta"] {
        w.service.set_local_value(&w.console, "lab", "quota", group, "", &[group]).await.unwrap();
    }
    w.add(&w.console, "beta", "lead").await.unwrap();
    assert_eq!(w.query("member").await.unwrap()["quota"], ["alpha"]);
    assert_eq!(w.query("lead").await.unwrap()["quota"], ["alpha", "beta"]);
    refused(
        Invalid,
        w.service.save_attribute(&w.console, &quota(AttributeKind::Group, SetBy::Person, ""), false).await,
    );
}

#[tokio::test]
async fn a_script_that_does_not_compile_is_not_saved_and_its_line_is_named() {
    let w = World::new().await;
    for script in ["let a = 1;\nlet = 2;", "\nunknown", "\neval(\"1\")", "\nimport \"x\" as x;"] {
        let form = quota(AttributeKind::Group, SetBy::Script, script);
        let error = refused(Invalid, w.service.save_attribute(&w.console, &form, true).await);
        assert!(error.message.en.starts_with("line 2:"), "{error}");
    }
}

#[tokio::test]
async fn a_script_is_previewed_on_a_member_unsaved() {
    let w = World::new().await;
    let script = "groups.map(|it| `${vo.id} ${it.namespace} ${person.eppn} ${it.role}`)";
    let form = quota(AttributeKind::Group, SetBy::Script, script);
    let values = w.service.preview_script(&w.console, &form, "lab", "lead@ex.com").await.unwrap();
    assert_eq!(values, ["lab alpha lead@ex.com admin", "lab beta lead@ex.com "]);
}

#[tokio::test]
async fn a_script_that_loops_or_grows_fails_the_whole_query_and_the_login() {
    let w = releasing(&quota(AttributeKind::Group, SetBy::Script, "[]")).await;
    let faults = [
        ("loop {}", "ran too long"),
        ("let text = \"x\"; loop { text += text; }", "grew too large"),
        ("let list = [1]; loop { list += list; }", "grew too large"),
        ("fn down() { down() } down()", "overflow"),
        ("[\"fine\", 1]", "must give text"),
    ];
    for (script, why) in faults {
        w.service.save_attribute(&w.console, &quota(AttributeKind::Group, SetBy::Script, script), false).await.unwrap();
        let error = refused(ScriptFailed, w.query("member").await);
        assert!(w.event_of(&error).await.detail.contains(why), "{error}");
    }
    assert!(w.log_in(&Account::of("member@ex.com")).await.unwrap_err().message.en.contains("quota"));
}
