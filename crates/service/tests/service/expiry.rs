//! Memberships that end.

use gramhub_model::{DAY, ErrorKind::*, Time, Zone, parse_date};

use crate::support::{World, refused};

fn end_of(day: &str) -> Time {
    Zone::default().end_of(parse_date(day).unwrap())
}

#[tokio::test]
async fn a_membership_stops_counting_at_its_instant_with_no_job() {
    let w = World::new().await;
    w.service.set_expiry(&w.console, "lab", "alpha", "lead@ex.com", "2030-04-30").await.unwrap();
    w.service.set_expiry(&w.console, "lab", "", "member@ex.com", "2030-04-30").await.unwrap();
    w.clock.set(Time(end_of("2030-04-30").0 - 1));
    assert_eq!([w.groups_of("lead").await, w.groups_of("member").await], ["alpha", "alpha"]);
    w.clock.set(end_of("2030-04-30"));
    assert_eq!([w.groups_of("lead").await, w.groups_of("member").await], ["", "-"]);
    refused(Forbidden, w.add(&w.sign_in("lead").await, "alpha", "new").await);
}

#[tokio::test]
async fn a_member_is_reminded_once_told_of_the_end_and_may_renew() {
    for group in ["", "alpha"] {
        let w = World::new().await;
        w.sign_in("member").await;
        w.service.set_expiry(&w.console, "lab", group, "member@ex.com", "2030-04-30").await.unwrap();
        for (days, news) in
            [(-15, None), (-14, Some("ends on 2030-04-30")), (-1, None), (0, Some("has ended")), (1, None)]
        {
            w.clock.set(end_of("2030-04-30").plus(days * DAY));
            w.service.tidy_up().await.unwrap();
            let mail = w.mail().await;
            assert_eq!(mail.len(), news.iter().count(), "{days}: {mail:?}");
            assert!(news.is_none_or(|news| mail[0].subject.contains(news)), "{mail:?}");
        }
        w.decide(&w.console, w.ask(&w.sign_in("member").await, "lab", group).await, true).await.unwrap();
        assert_eq!(w.groups_of("member").await, "alpha");
    }
}

#[tokio::test]
async fn a_newcomer_gets_the_vos_term_and_coming_back_revives_no_group() {
    let w = World::new().await;
    w.configure(|vo| vo.term_days = "10".into()).await.unwrap();
    w.add(&w.console, "alpha", "kim").await.unwrap();
    w.pass(10 * DAY);
    assert_eq!(w.groups_of("kim").await, "alpha");
    w.pass(DAY);
    assert_eq!(w.groups_of("kim").await, "-");
    w.add(&w.console, "beta", "kim").await.unwrap();
    assert_eq!(w.groups_of("kim").await, "beta");
}

#[tokio::test]
async fn a_group_admin_cannot_readmit_an_expired_member_at_the_cost_of_their_other_groups() {
    let w = World::new().await;
    w.add(&w.console, "beta", "kim").await.unwrap();
    w.service.set_expiry(&w.console, "lab", "", "kim@ex.com", "2030-04-30").await.unwrap();
    w.clock.set(end_of("2030-04-30"));
    refused(Conflict, w.add(&w.sign_in("lead").await, "alpha", "kim").await);
    w.service.set_expiry(&w.console, "lab", "", "kim@ex.com", "").await.unwrap();
    assert_eq!(w.groups_of("kim").await, "beta");
}
