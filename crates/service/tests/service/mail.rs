//! The outbox.

use gramhub_model::{DAY, HOUR, Language};
use gramhub_service::{
    Delivery,
    gram::{ImportMode, Recipients},
};

use crate::support::World;

async fn invite(w: &World, addresses: &str) {
    w.service.invite(&w.console, "lab", "", Recipients::Mail(addresses), "").await.unwrap();
}

#[tokio::test]
async fn a_mail_server_that_is_down_loses_nothing() {
    let w = World::new().await;
    invite(&w, "kim@home.example").await;
    for _ in 0..20 {
        w.pass(HOUR);
        w.service.send_mail(|_| async { Delivery::Deferred("down".into()) }).await.unwrap();
        assert_eq!(w.mail().await, [], "a retry waits");
    }
    w.pass(HOUR);
    assert_eq!(w.mail().await.len(), 1);
    w.pass(HOUR);
    assert_eq!(w.mail().await, []);
}

#[tokio::test]
async fn a_rejected_mail_is_given_up() {
    let w = World::new().await;
    invite(&w, "gone@home.example").await;
    w.service.send_mail(|_| async { Delivery::Rejected("no such user".into()) }).await.unwrap();
    w.pass(HOUR);
    assert_eq!(w.mail().await, []);
}

#[tokio::test]
async fn news_comes_to_the_inbox_and_by_mail_in_the_readers_language() {
    let w = World::new().await;
    let kim = w.sign_in("kim").await;
    w.service.set_language(&kim, Language::Korean).await.unwrap();
    w.add(&w.console, "", "kim").await.unwrap();
    let mail = w.mail().await;
    assert_eq!((&*mail[0].to, &*mail[0].subject), ("kim@mail.ex.com", "The Lab에 추가되었습니다"));

    let unread = async || w.service.viewer(&kim).await.unwrap().unwrap().unread;
    w.service.mark_read(&w.sign_in("lee").await, 0, i64::MAX).await.unwrap();
    assert_eq!(unread().await, 1);
    w.service.mark_read(&kim, 0, i64::MAX).await.unwrap();
    assert_eq!(unread().await, 0);
}

#[tokio::test]
async fn past_ten_thousand_a_day_a_vos_notices_to_typed_addresses_stay_in_the_inbox() {
    let w = World::new().await;
    let boss = w.sign_in("boss").await;
    let mailed_to = async |actor, user: &str| {
        w.mail().await;
        let list = format!("eppn,mail\n{user}@ex.com,{user}@typed.example");
        w.service.import_members(actor, "lab", list.into(), ImportMode::Commit).await.unwrap();
        Vec::from_iter(w.mail().await.into_iter().map(|letter| letter.to))
    };
    // Counted directly, which is quicker than importing so many.
    let mut db = w.store.write().await.unwrap();
    let counter = format!("notice:{}", hex::encode(openssl::sha::sha256(b"lab")));
    for _ in 1..10_000 {
        db.count_attempt(&counter, w.clock.now(), w.clock.now().plus(DAY)).await.unwrap();
    }
    db.commit().await.unwrap();
    drop(db);
    assert_eq!(mailed_to(&boss, "last").await, ["last@typed.example"]);
    assert_eq!(mailed_to(&boss, "past").await, [""; 0]);
    assert_eq!(w.inbox(&w.sign_in("past").await).await, ["You were added to The Lab"]);
    assert_eq!(mailed_to(&w.console, "declared").await, ["declared@typed.example"]);
}
