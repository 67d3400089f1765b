//! What stays out of sight: a hidden VO, and the profile of someone who was only assigned.

use gramhub_model::{ErrorKind::*, MINUTE};

use crate::support::{Account, World, refused};

#[tokio::test]
async fn the_shared_key_reveals_a_hidden_vo_until_it_is_replaced() {
    let w = World::new().await;
    w.configure(|vo| vo.listed = false).await.unwrap();
    let key = w.service.replace_shared_key(&w.console, "lab", true).await.unwrap().unwrap();
    let holder = w.sign_in("holder").await;
    assert_eq!(w.service.vo(&holder, "lab").await, w.service.vo(&holder, "none").await);

    w.service.enter_shared_key(&holder, &key.to_lowercase().replace('-', " ")).await.unwrap();
    assert_eq!(w.service.directory(&holder, "the lab", 0).await.unwrap().items.len(), 1);
    w.ask(&holder, "lab", "").await;
    assert_eq!(w.groups_of("holder").await, "-");

    w.service.replace_shared_key(&w.console, "lab", true).await.unwrap();
    refused(NotFound, w.service.vo(&holder, "lab").await);
    refused(NotFound, w.service.enter_shared_key(&holder, &key).await);
}

#[tokio::test]
async fn guessing_at_shared_keys_is_throttled() {
    let w = World::new().await;
    let key = w.service.replace_shared_key(&w.console, "lab", true).await.unwrap().unwrap();
    let guesser = w.sign_in("guesser").await;
    for _ in 0..10 {
        refused(NotFound, w.service.enter_shared_key(&guesser, "AAAA").await);
    }
    let error = refused(Throttled, w.service.enter_shared_key(&guesser, &key).await);
    assert_eq!(error.retry_after_seconds, Some(15 * 60));
    w.pass(15 * MINUTE);
    w.service.enter_shared_key(&guesser, &key).await.unwrap();
}

#[tokio::test]
async fn assigning_a_stranger_reveals_nothing_until_they_confirm_or_use_a_service() {
    let w = World::new().await;
    let (kim, _) = (w.sign_in("kim").await, w.sign_in("lee").await);
    for user in ["kim", "lee"] {
        w.add(&w.console, "beta", user).await.unwrap();
        assert_eq!(w.groups_of(user).await, "beta");
        assert!(w.query(user).await.unwrap()["displayName"].is_empty());
    }
    assert_eq!(w.inbox(&kim).await, ["You were added to The Lab › beta"]);
    assert!(!w.service.export_members(&w.console, "lab").await.unwrap().contains("KIM"));
    let found = async || w.service.members(&w.console, "lab", "", "@mail.ex.com", 0).await.unwrap().content.total;
    assert_eq!(found().await, 0);

    w.service.confirm_membership(&kim, "lab", &Default::default()).await.unwrap();
    w.log_in(&Account::of("lee@ex.com")).await.unwrap();
    assert_eq!(w.query("kim").await.unwrap()["displayName"], ["KIM"]);
    assert_eq!(w.query("lee").await.unwrap()["displayName"], ["LEE"]);
    assert_eq!(found().await, 2);
}

#[tokio::test]
async fn a_query_cannot_tell_a_stranger_from_nobody() {
    let w = World::new().await;
    w.sign_in("stranger").await;
    let (known, unknown) = (refused(NotFound, w.query("stranger").await), refused(NotFound, w.query("nobody").await));
    assert_eq!(known.message, unknown.message);
    assert_eq!(w.event_of(&known).await.person, None);
}
