//! Asking, and deciding.

use gramhub_model::{ErrorKind::*, HOUR, Outcome};
use gramhub_service::gram::Decision;

use crate::support::{World, refused};

#[tokio::test]
async fn each_request_goes_to_those_who_may_decide_it() {
    let w = World::new().await;
    let kim = w.sign_in("kim").await;
    let deciders = [w.sign_in("lead").await, w.sign_in("boss").await, w.sign_in("operator").await];
    let (to_group, to_vo) = (w.ask(&kim, "lab", "alpha").await, w.ask(&kim, "lab", "").await);
    w.service.ask_for_vo(&kim, "new", "New", "").await.unwrap();
    let for_new_vo = w.service.home(&kim).await.unwrap().requests[0].id;

    for (decider, waiting) in deciders.iter().zip([vec![to_group], vec![to_group, to_vo], vec![for_new_vo]]) {
        let queue = w.service.queue(decider, 0).await.unwrap().items;
        assert_eq!(Vec::from_iter(queue.iter().map(|request| request.id)), waiting);
        assert_eq!(w.service.viewer(decider).await.unwrap().unwrap().waiting_requests, waiting.len() as i64);
        assert_eq!(w.inbox(decider).await.iter().filter(|subject| subject.contains(" asks ")).count(), waiting.len());
    }
    refused(NotFound, w.decide(&deciders[0], to_vo, true).await);
    refused(NotFound, w.decide(&deciders[1], for_new_vo, true).await);
    let newest = w.events("").await.remove(0);
    assert_eq!((&*newest.actor, newest.outcome), ("boss@ex.com", Outcome::Refused));
}

#[tokio::test]
async fn the_first_decision_settles_a_request() {
    let w = World::new().await;
    let (kim, lead, boss) = (w.sign_in("kim").await, w.sign_in("lead").await, w.sign_in("boss").await);
    let request = w.ask(&kim, "lab", "alpha").await;
    w.decide(&lead, request, false).await.unwrap();
    refused(Conflict, w.decide(&boss, request, true).await);
    assert_eq!(w.groups_of("kim").await, "-");
    assert_eq!(w.service.home(&kim).await.unwrap().requests[0].reason, "Because");

    w.decide(&boss, w.ask(&kim, "lab", "alpha").await, true).await.unwrap();
    assert_eq!(w.groups_of("kim").await, "alpha");
    assert!(w.inbox(&kim).await[0].contains("approved"));
}

#[tokio::test]
async fn a_request_ends_when_it_is_withdrawn_or_its_person_is_added() {
    let w = World::new().await;
    let kim = w.sign_in("kim").await;
    let requests = [w.ask(&kim, "lab", "alpha").await, w.ask(&kim, "lab", "beta").await, w.ask(&kim, "lab", "").await];
    refused(Conflict, w.service.ask(&kim, "lab", "beta", "", &Default::default()).await);
    w.service.withdraw_request(&kim, requests[0]).await.unwrap();
    w.add(&w.console, "beta", "kim").await.unwrap();
    for request in requests {
        refused(Conflict, w.decide(&w.console, request, true).await);
    }
}

#[tokio::test]
async fn an_approved_vo_is_its_founders_and_never_takes_an_id_that_was_used() {
    let w = World::new().await;
    w.service.delete_vo(&w.console, "lab", "lab").await.unwrap();
    let kim = w.sign_in("kim").await;
    w.service.ask_for_vo(&kim, "lab", "Mine", "").await.unwrap();
    let request = w.service.home(&kim).await.unwrap().requests[0].id;
    refused(Conflict, w.decide(&w.console, request, true).await);

    let decision = Decision { approve: true, reason: "", vo_ids: &[(request, "lab2")] };
    w.service.decide(&w.console, &[request], decision).await.unwrap();
    assert_eq!(w.service.vo_settings(&kim, "lab2").await.unwrap().content.uri, "https://hub.example/vo/lab2");
}

#[tokio::test]
async fn nobody_floods_the_admins_with_requests() {
    let w = World::new().await;
    let kim = w.sign_in("kim").await;
    for number in 0..30 {
        w.service.ask_for_vo(&kim, &format!("vo{number}"), "VO", "").await.unwrap();
    }
    refused(Throttled, w.service.ask_for_vo(&kim, "more", "VO", "").await);
    w.pass(HOUR);
    w.service.ask_for_vo(&kim, "more", "VO", "").await.unwrap();
}

#[tokio::test]
async fn a_request_goes_to_the_operators_while_the_only_admin_is_suspended() {
    let w = World::new().await;
    let (operator, stranger) = (w.sign_in("operator").await, w.sign_in("stranger").await);
    w.service.set_suspended(&w.console, "boss@ex.com", true, "").await.unwrap();
    w.ask(&stranger, "lab", "").await;
    assert!(w.inbox(&operator).await[0].contains("asks to join"));
    assert_eq!(w.service.viewer(&operator).await.unwrap().unwrap().waiting_requests, 1);
}

#[tokio::test]
async fn in_a_disjoint_vo_one_asks_for_one_group_at_a_time() {
    let w = World::new().await;
    w.configure(|form| form.disjoint = true).await.unwrap();
    let stranger = w.sign_in("stranger").await;
    w.ask(&stranger, "lab", "alpha").await;
    refused(Conflict, w.service.ask(&stranger, "lab", "beta", "", &Default::default()).await);
}

#[tokio::test]
async fn an_old_request_cannot_pull_someone_out_of_their_group_in_a_disjoint_vo() {
    let w = World::new().await;
    w.configure(|form| form.disjoint = true).await.unwrap();
    let request = w.ask(&w.sign_in("kim").await, "lab", "alpha").await;
    w.add(&w.console, "beta", "kim").await.unwrap();
    refused(Conflict, w.decide(&w.sign_in("lead").await, request, true).await);
    assert_eq!(w.groups_of("kim").await, "beta");
}
