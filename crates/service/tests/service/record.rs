//! The record, and who reads which part.

use gramhub_model::{
    Action, Eppn,
    ErrorKind::*,
    Outcome, Word,
    views::{RecordFilter, Window},
};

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
    let found = w.service.vo_record(&boss, ("lab", ""), &filter, 0).await.unwrap().content.items;
    assert_eq!(Vec::from_iter(found.iter().map(|it| (&*it.actor, it.at))), [("boss@ex.com", START)]);
    assert_eq!(w.service.export_vo_record(&boss, ("lab", ""), &filter).await.unwrap().lines().count(), 2);
    assert_eq!(w.service.export_whole_record(&w.console, &filter).await.unwrap().lines().count(), 3);

    let refusals = RecordFilter { outcome: "refused".into(), ..Default::default() };
    let found = w.service.vo_record(&boss, ("lab", ""), &refusals, 0).await.unwrap().content.items;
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

#[tokio::test]
async fn a_group_admin_reads_what_happened_in_that_group_and_nothing_else() {
    let w = World::new().await;
    let (boss, kim) = (w.sign_in("boss").await, w.sign_in("kim").await);
    w.add(&boss, "beta", "former").await.unwrap();
    w.service.delete_group(&boss, "lab", "beta").await.unwrap();
    w.apply("[[vo]]\nid = 'lab'\ngroup = [{ namespace = 'beta', admins = ['head@ex.com'] }]").await;
    let withdrawn = w.ask(&kim, "lab", "beta").await;
    w.service.withdraw_request(&kim, withdrawn).await.unwrap();
    w.ask(&kim, "lab", "beta").await;
    w.add(&boss, "beta", "kim").await.unwrap();
    w.add(&boss, "alpha", "kim").await.unwrap();
    w.query("kim").await.unwrap();
    w.service.leave(&kim, "lab", "").await.unwrap();

    let (head, all) = (w.sign_in("head").await, RecordFilter::default());
    let found = w.service.vo_record(&head, ("lab", "beta"), &all, 0).await.unwrap().content.items;
    let story =
        Vec::from_iter(found.iter().rev().map(|it| format!("{} {}", it.action.word(), it.person.clone().unwrap())));
    let kims = ["request.make", "request.withdraw", "request.make", "request.close", "member.add", "member.remove"];
    assert_eq!(story[0], "member.add head@ex.com");
    assert_eq!(story[1..], kims.map(|action| format!("{action} kim@ex.com")));
    assert_eq!(w.service.export_vo_record(&head, ("lab", "beta"), &all).await.unwrap().lines().count(), 1 + 7);
    for group in ["", " ", "alpha"] {
        refused(Forbidden, w.service.vo_record(&head, ("lab", group), &all, 0).await);
        refused(Forbidden, w.service.export_vo_record(&head, ("lab", group), &all).await);
    }
}

#[tokio::test]
async fn reading_a_groups_members_is_told_to_each_of_them_once() {
    let w = World::new().await;
    w.add(&w.console, "beta", "member").await.unwrap();
    let (token, member) = (w.service.authenticate_token(TOKEN).await.unwrap(), w.sign_in("member").await);
    for (with_members, told) in [(false, vec![]), (true, vec!["isMemberOf"])] {
        let rosters = w.service.tell_rosters(&token, |_| true, with_members, Window::new(None, None)).await.unwrap();
        assert_eq!(rosters.items.iter().any(|(_, members)| !members.is_empty()), with_members);
        let releases = w.service.disclosures(&member, 0).await.unwrap().releases.items;
        assert_eq!(Vec::from_iter(releases.iter().map(|it| &*it.detail)), told);
    }
}

#[tokio::test]
async fn a_download_of_ones_own_data_says_when_it_leaves_old_events_out() {
    let w = World::new().await;
    let member = w.sign_in("member").await;
    let download = async || {
        let data: serde_json::Value = serde_json::from_str(&w.service.export_own_data(&member).await.unwrap()).unwrap();
        (data["record"].as_array().unwrap().len(), data["older_events_left_out"].as_bool().unwrap())
    };
    // Each download adds an event of its own.
    let so_far = download().await.0 + 1;
    let mut db = w.store.write().await.unwrap();
    let id = db.person_by_eppn(&Eppn::parse("member@ex.com").unwrap()).await.unwrap().unwrap().id;
    db.add_events(&vec![(w.events("").await.remove(0), Some(id)); 100_000 - so_far]).await.unwrap();
    db.commit().await.unwrap();
    drop(db);
    assert_eq!(download().await, (100_000, false));
    assert_eq!(download().await, (100_000, true));
}

#[tokio::test]
async fn what_happened_to_a_membership_reads_in_korean() {
    let w = World::new().await;
    let (boss, member) = (w.sign_in("boss").await, w.sign_in("member").await);
    w.service.leave(&member, "lab", "alpha").await.unwrap();
    w.service.delete_group(&boss, "lab", "alpha").await.unwrap();
    let events = w.events("").await.into_iter().filter(|it| it.action.word().starts_with("member."));
    let details: Vec<_> = events.map(|it| it.detail_in(gramhub_model::Language::Korean)).collect();
    assert!(details.iter().any(|it| it.ends_with("역할: 관리자; 만료 없음")), "{details:?}");
    assert!(!details.concat().replace("apply", "").contains(|c: char| c.is_ascii_alphabetic()), "{details:?}");
}
