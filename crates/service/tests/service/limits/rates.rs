//! The rates that are counted in the database: how many, and for how long.

use std::fmt::Debug;

use gramhub_model::{DAY, ErrorKind::Throttled, HOUR, MINUTE, Result};
use gramhub_service::{
    gram::Recipients,
    hub::{Metadata, NewLink},
};

use super::{around, member};
use crate::support::{Account, DRIVE, World, mock::Mock, refused};

fn is_throttled<T>(outcome: Result<T>) -> bool {
    outcome.is_err_and(|error| error.kind == Throttled)
}

/// `most` attempts get through. The next is told to wait `seconds`, and must.
async fn allows<T: Debug>(w: &World, most: usize, seconds: i64, attempt: impl AsyncFn(usize) -> Result<T>) {
    for number in 0..most {
        assert!(!is_throttled(attempt(number).await), "attempt {number}");
    }
    assert_eq!(refused(Throttled, attempt(most).await).retry_after_seconds, Some(seconds as u32));
    assert_eq!(around(w, seconds, async || is_throttled(attempt(most).await)).await, [true, false]);
}

#[tokio::test]
async fn wrong_passwords() {
    let w = World::empty().await;
    let guess = async |name: &str, address: &str| w.service.sign_in_with_password(name, "a guess", address).await;
    allows(&w, 5, 15 * MINUTE, async |_| guess("root", "192.0.2.201").await).await;
    allows(&w, 30, 15 * MINUTE, async |number| guess(&format!("user{number}"), "192.0.2.202").await).await;
    allows(&w, 100, 15 * MINUTE, async |number| guess("admin", &format!("192.0.2.{number}")).await).await;
}

#[tokio::test]
async fn wrong_codes() {
    let w = World::new().await;
    w.apply("tenant = [{ id = 'drive', mfa = true }]").await;
    let mut tab = w.begin_login(DRIVE).await;
    let step = w.visit_home(&mut tab, &member()).await.unwrap();
    w.enrol(&tab, step).await;
    let guess = async || w.service.replace_recovery_codes(&w.sign_in("member").await, "no").await;

    let start = w.clock.now();
    allows(&w, 5, 5 * MINUTE, async |_| guess().await).await;
    for _ in 6..20 {
        w.pass(5 * MINUTE);
        assert!(!is_throttled(guess().await));
    }
    allows(&w, 0, w.clock.now().seconds_until(start.plus(DAY)), async |_| guess().await).await;
}

#[tokio::test]
async fn wrong_shared_keys_and_wrong_tokens_to_link_a_vo() {
    let w = World::new().await;
    let operator = w.sign_in("operator").await;
    allows(&w, 10, 15 * MINUTE, async |_| w.service.enter_shared_key(&operator, "AAAA").await).await;
    let link = || NewLink { vo: "lab", token: "a guess", installation: "" };
    allows(&w, 10, 15 * MINUTE, async |_| w.service.link_vo(&operator, "drive", link()).await).await;
}

#[tokio::test]
async fn a_persons_requests_fetches_and_mail() {
    let (w, server) = (World::new().await, Mock::start("127.0.0.1").await);
    let me = w.try_sign_in(&Account::of("operator@ex.com").with("mail", &[])).await.unwrap();
    allows(&w, 30, HOUR, async |number| w.service.ask_for_vo(&me, &format!("vo{number}"), "VO", "").await).await;
    let metadata = || Metadata::Url(server.url.clone());
    allows(&w, 60, HOUR, async |_| w.service.register_tenant(&me, "wiki", "", metadata(), "").await).await;
    allows(&w, 5, HOUR, async |_| w.service.set_own_value(&me, "mail", "own@home.example").await).await;
}

#[tokio::test]
async fn the_tenant_admins_that_a_person_names() {
    let w = World::new().await;
    w.apply("tenant = [{ id = 'drive', admins = ['member@ex.com'] }]").await;
    let name = async |number| {
        w.service.add_tenant_admin(&w.sign_in("member").await, "drive", &format!("p{number}@ex.com")).await
    };
    allows(&w, 30, HOUR, name).await;
}

#[tokio::test]
async fn a_vos_invitations_unless_an_operator_sends_them() {
    let w = World::new().await;
    let invite = async |user, count| {
        let list = Vec::from_iter((0..count).map(|number| format!("guest{number}@ex.org"))).join(" ");
        w.service.invite(&w.sign_in(user).await, "lab", "", Recipients::Mail(&list), "").await
    };
    assert_eq!((invite("boss", 1000).await, invite("boss", 1000).await), (Ok(1000), Ok(1000)));
    assert_eq!(invite("operator", 1).await, Ok(1));
    allows(&w, 0, DAY, async |_| invite("boss", 1).await).await;
}
