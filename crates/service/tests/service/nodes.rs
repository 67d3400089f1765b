//! Two nodes on one database: what one keeps in memory never outlasts the other's change.

use gramhub_model::{Action, ErrorKind::*, Result};
use gramhub_service::{Service, hub::TenantChange};

use crate::support::{Account, TOKEN, World, config, refused};

impl World {
    /// With this node's memory filled.
    async fn with_another_node() -> (Self, Service) {
        let w = Self::new().await;
        let other = Service::open(w.folder.path(), w.database.as_deref(), config(), w.clock.clone()).await.unwrap();
        assert_eq!((w.login_groups().await.unwrap(), w.groups_of("member").await), ("alpha".into(), "alpha".into()));
        (w, other)
    }

    async fn login_groups(&self) -> Result<String> {
        Ok(self
            .log_in(&Account::of("member@ex.com"))
            .await?
            .get("isMemberOf")
            .map(|it| it.join(" "))
            .unwrap_or_default())
    }
}

#[tokio::test]
async fn a_change_of_groups_or_releases_on_one_node_holds_for_the_others_next_request() {
    let (w, other) = World::with_another_node().await;
    let console = &w.console;
    other.create_group(console, "lab", "gamma", "", "").await.unwrap();
    other
        .add_members(
            console,
            "lab",
            "gamma",
            gramhub_service::gram::Assignment { people: "member@ex.com", ..Default::default() },
        )
        .await
        .unwrap();
    assert_eq!(w.groups_of("member").await, "alpha gamma");
    other.remove_members(console, "lab", "alpha", "member@ex.com").await.unwrap();
    assert_eq!((w.login_groups().await.unwrap(), w.groups_of("member").await), ("gamma".into(), "gamma".into()));
    other
        .change_tenant(
            console,
            "drive",
            TenantChange::Release { attributes: &[], consent: false, home_entitlements: false },
        )
        .await
        .unwrap();
    assert_eq!(w.login_groups().await.unwrap(), "");
    other.set_release(console, "lab", &[], false).await.unwrap();
    assert!(w.query("member").await.unwrap().is_empty());
}

#[tokio::test]
async fn what_one_node_takes_away_is_gone_on_the_other() {
    let (w, other) = World::with_another_node().await;
    let token = other.api_access(&w.console, "lab").await.unwrap().content.tokens[0].id;
    other.revoke_token(&w.console, Some("lab"), token).await.unwrap();
    refused(SignedOut, w.query("member").await);
    refused(SignedOut, w.service.authenticate_token(TOKEN).await);
    other.change_tenant(&w.console, "drive", TenantChange::AllowOthers(false)).await.unwrap();
    refused(Forbidden, w.login_groups().await);
    other.remove_provider(&w.console, crate::support::HOME.entity_id).await.unwrap();
    assert!(matches!(w.begin_sign_in().await.begun.step, gramhub_service::hub::Step::Show));
}

#[tokio::test]
async fn queries_that_share_a_commit_are_each_recorded() {
    let w = World::new().await;
    let answers = futures::future::join_all((0..37).map(|_| w.groups_of("member"))).await;
    assert_eq!(answers, ["alpha"; 37]);
    assert_eq!(w.events("member@ex.com").await.iter().filter(|event| event.action == Action::Query).count(), 37);
}

#[tokio::test]
async fn a_caller_let_in_for_one_vo_is_not_answered_for_the_one_that_has_its_token_now() {
    let w = World::new().await;
    let caller = w.service.authenticate_token(TOKEN).await.unwrap();
    let replace = b"[[vo]]\nid = 'lab'\napi_token_file = 'new'";
    w.try_apply(replace, &[("new", "n".repeat(32))], false).await.unwrap();
    w.apply("[[vo]]\nid = 'heir'\napi_token_file = 'token'\nmembers = ['member@ex.com']").await;
    refused(SignedOut, w.service.query_attributes(&caller, ("eppn", "member@ex.com"), None).await);
    assert_eq!(w.groups_of("member").await, "");
}
