//! The record, and who reads which part.

use gramhub_model::{Action, ErrorKind::*, Outcome, views::RecordFilter};

use crate::support::{Account, START, TOKEN, World, refused};

#[tokio::test]
async fn a_vo_admin_searches_and_exports_only_that_vos_record() {
    let w = World::new().await;
    w.apply("[[vo]]\nid = 'other'\nmembers = ['kim@ex.com']").await;
    let (boss, lead) = (w.sign_in("boss").await, w.sign_in("lead").await);
    w.add(&boss, "", "kim").await.unwrap();
    refused(Forbidden, w.add(&lead, "", "kim").await);

    let day = || "2030-03-17".to_owned();
    let filter = RecordFilter {
        search: "KIM".into(),
        action: "member.add".into(),
        from: day(),
        to: day(),
        ..Default::default()
    };
    let found = w.service.vo_record(&boss, "lab", &filter, 0).await.unwrap().content.items;
    assert_eq!(Vec::from_iter(found.iter().map(|it| (&*it.actor, it.at))), [("boss@ex.com", START)]);
    assert_eq!(w.service.export_record(&boss, Some("lab"), &filter).await.unwrap().lines().count(), 2);
    assert_eq!(w.service.export_record(&w.console, None, &filter).await.unwrap().lines().count(), 3);

    let refusals = RecordFilter { outcome: "refused".into(), ..Default::default() };
    let found = w.service.vo_record(&boss, "lab", &refusals, 0).await.unwrap().content.items;
    assert_eq!(Vec::from_iter(found.iter().map(|it| (&*it.actor, it.outcome))), [("lead@ex.com", Outcome::Refused)]);
}

#[tokio::test]
async fn a_person_sees_who_received_what_about_them() {
    let w = World::new().await;
    w.log_in(&Account::of("member@ex.com")).await.unwrap();
    w.query("member").await.unwrap();
    w.query("lead").await.unwrap();
    let releases = w.service.disclosures(&w.sign_in("member").await, 0).await.unwrap().releases.items;
    assert_eq!(Vec::from_iter(releases.iter().map(|it| it.action)), [Action::Query, Action::Login]);
    assert!(releases.iter().all(|it| it.detail.contains("isMemberOf") && !it.detail.contains("alpha")));
}

#[tokio::test]
async fn no_secret_is_stored_as_it_is_in_the_record_or_elsewhere() {
    let w = World::new().await;
    let secrets = [
        TOKEN.to_owned(),
        w.service.create_token(&w.console, Some("lab"), "sync", false, "").await.unwrap(),
        w.service.replace_shared_key(&w.console, "lab", true).await.unwrap().unwrap(),
        w.invite_link("lab", "", "", "").await,
        w.begin_sign_in().await.begun.secret,
    ];
    let stored = w.dump(&[]).await.concat();
    for secret in secrets {
        assert!(!stored.contains(&secret), "{secret}");
    }
}
