//! The limits of each role that depend on whom an act is about. The server's tests try every use case as every role.

use gramhub_model::{ErrorKind::*, Role};
use gramhub_service::gram::Assignment;

use crate::support::{TOKEN, World, refused};

#[tokio::test]
async fn a_group_admin_manages_the_members_of_that_group_and_nothing_else() {
    let w = World::new().await;
    let lead = w.sign_in("lead").await;
    w.add(&lead, "alpha", "new").await.unwrap();
    w.add(&w.console, "beta", "new").await.unwrap();
    refused(Forbidden, w.add(&lead, "beta", "other").await);
    refused(Forbidden, w.add(&lead, "", "other").await);
    let listed = w.service.members(&lead, "lab", "alpha", "new", 0).await.unwrap().content.listing.items;
    assert_eq!(Vec::from_iter(listed[0].groups.iter().map(|(group, _)| &**group)), ["alpha"]);

    let as_admin = Assignment { people: "new@ex.com", as_admins: true, ..Assignment::default() };
    refused(Forbidden, w.service.add_members(&lead, "lab", "alpha", as_admin).await);
    w.service.set_role(&w.console, "lab", "alpha", "new@ex.com", Role::Admin).await.unwrap();
    refused(Forbidden, w.service.remove_members(&lead, "lab", "alpha", "new@ex.com").await);
    refused(Forbidden, w.service.set_expiry(&lead, "lab", "alpha", "lead@ex.com", "").await);
}

#[tokio::test]
async fn a_group_admin_takes_from_the_default_group_only_and_never_its_admin() {
    let w = World::new().await;
    w.apply(
        "[[vo]]\nid = 'lab'\ndisjoint = true\ndefault_group = 'lobby'
         [[vo.group]]\nnamespace = 'beta'\nmembers = ['theirs@ex.com']
         [[vo.group]]\nnamespace = 'lobby'\nadmins = ['host@ex.com']\nmembers = ['guest@ex.com']",
    )
    .await;
    let lead = w.sign_in("lead").await;
    let moving = |people| Assignment { people, allow_move: true, ..Assignment::default() };
    refused(Forbidden, w.service.add_members(&lead, "lab", "alpha", moving("theirs@ex.com")).await);
    refused(Forbidden, w.service.add_members(&lead, "lab", "alpha", moving("host@ex.com")).await);
    w.service.add_members(&lead, "lab", "alpha", moving("guest@ex.com")).await.unwrap();
    assert_eq!(w.groups_of("guest").await, "alpha");
}

#[tokio::test]
async fn a_vo_never_loses_its_last_admin_and_is_handed_only_to_a_confirmed_member() {
    let w = World::new().await;
    let (boss, member) = (w.sign_in("boss").await, w.sign_in("member").await);
    refused(Conflict, w.service.remove_vo_admin(&boss, "lab", "boss@ex.com").await);
    refused(Conflict, w.service.remove_vo_admin(&w.console, "lab", "boss@ex.com").await);
    refused(Conflict, w.service.delete_own_account(&boss, "boss@ex.com", "").await);
    refused(NotFound, w.service.hand_over_vo(&boss, "lab", "member@ex.com").await);

    w.service.confirm_membership(&member, "lab", &Default::default()).await.unwrap();
    w.service.hand_over_vo(&boss, "lab", "member@ex.com").await.unwrap();
    refused(Forbidden, w.service.vo_settings(&boss, "lab").await);
    assert_eq!(w.service.vo_settings(&member, "lab").await.unwrap().content.admins.len(), 1);
}

#[tokio::test]
async fn an_admin_who_has_never_signed_in_cannot_be_the_only_one_left() {
    let w = World::new().await;
    let boss = w.sign_in("boss").await;
    w.service.add_vo_admin(&w.console, "lab", "misspelt@ex.com").await.unwrap();
    refused(Conflict, w.service.remove_vo_admin(&boss, "lab", "boss@ex.com").await);
    refused(Conflict, w.service.delete_own_account(&boss, "boss@ex.com", "").await);
    w.service.remove_vo_admin(&boss, "lab", "misspelt@ex.com").await.unwrap();
}

#[tokio::test]
async fn the_last_operator_stays() {
    let w = World::new().await;
    let operator = w.sign_in("operator").await;
    refused(Conflict, w.service.set_operator(&operator, "operator@ex.com", false).await);
    refused(Conflict, w.service.set_suspended(&operator, "operator@ex.com", true, "").await);
    refused(Conflict, w.service.delete_own_account(&operator, "operator@ex.com", "").await);

    w.sign_in("boss").await;
    w.service.set_operator(&operator, "boss@ex.com", true).await.unwrap();
    w.service.set_operator(&operator, "operator@ex.com", false).await.unwrap();
    refused(Forbidden, w.service.people(&operator, "", false, 0).await);
}

#[tokio::test]
async fn a_token_writes_only_if_made_to_and_never_runs_the_vo() {
    let w = World::new().await;
    let reading = w.service.authenticate_token(TOKEN).await.unwrap();
    refused(Forbidden, w.add(&reading, "alpha", "new").await);

    let secret = w.service.create_token(&w.console, Some("lab"), "sync", true, "").await.unwrap();
    let writing = w.service.authenticate_token(&secret).await.unwrap();
    w.add(&writing, "alpha", "new").await.unwrap();
    refused(Forbidden, w.service.add_vo_admin(&writing, "lab", "new@ex.com").await);
    refused(Forbidden, w.service.members(&writing, "lab", "", "", 0).await);

    let id = w.service.api_access(&w.console, "lab").await.unwrap().content.tokens[1].id;
    w.service.revoke_token(&w.console, Some("lab"), id).await.unwrap();
    refused(SignedOut, w.service.authenticate_token(&secret).await);
}
