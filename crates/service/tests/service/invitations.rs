//! Joining by invitation.

use gramhub_model::{DAY, ErrorKind::*, Result, views::Offer};
use gramhub_service::{
    Actor,
    gram::{InviteRef, LinkChange, Recipients},
};

use crate::support::{World, refused};

async fn accept(w: &World, actor: &Actor, link: &str) -> Result<Offer> {
    w.service.accept_invitation(actor, InviteRef::Token(link), &Default::default()).await
}

#[tokio::test]
async fn opening_a_link_changes_nothing_and_confirming_admits_even_to_a_hidden_vo() {
    let w = World::new().await;
    w.configure(|vo| vo.listed = false).await.unwrap();
    let (kim, link) = (w.sign_in("kim").await, w.invite_link("lab", "beta", "", "").await);
    let before = w.state().await;
    w.service.view_invitation(&kim, InviteRef::Token(&link)).await.unwrap();
    refused(SignedOut, accept(&w, &Actor::NOBODY, &link).await);
    assert_eq!(w.state().await, before);
    accept(&w, &kim, &link).await.unwrap();
    assert_eq!(w.groups_of("kim").await, "beta");
}

#[tokio::test]
async fn a_link_ends_when_it_is_used_up_replaced_switched_off_or_expired() {
    let w = World::new().await;
    let (kim, lee) = (w.sign_in("kim").await, w.sign_in("lee").await);
    let link = w.invite_link("lab", "", "", "2").await;
    for actor in [&kim, &kim, &w.sign_in("park").await] {
        accept(&w, actor, &link).await.unwrap();
    }
    refused(NotFound, accept(&w, &lee, &link).await);

    for change in [LinkChange::Replace, LinkChange::SwitchOff] {
        let link = w.invite_link("lab", "beta", "", "").await;
        w.service.change_invite_link(&w.console, "lab", "beta", change).await.unwrap();
        refused(NotFound, accept(&w, &lee, &link).await);
    }

    let link = w.invite_link("lab", "alpha", "2030-03-17", "").await;
    w.pass(DAY);
    refused(NotFound, accept(&w, &w.sign_in("lee").await, &link).await);
}

#[tokio::test]
async fn an_invitation_by_mail_works_once() {
    let w = World::new().await;
    w.service.invite(&w.console, "lab", "beta", Recipients::Mail("Kim <kim@home.example>"), "Come").await.unwrap();
    let link = w.mailed_secret("/invite/").await;
    accept(&w, &w.sign_in("kim").await, &link).await.unwrap();
    refused(NotFound, accept(&w, &w.sign_in("lee").await, &link).await);
}

#[tokio::test]
async fn an_invitation_to_an_eppn_is_that_persons_alone() {
    let w = World::new().await;
    w.service.invite(&w.console, "lab", "beta", Recipients::Eppns("kim@ex.com"), "").await.unwrap();
    let (kim, lee) = (w.sign_in("kim").await, w.sign_in("lee").await);
    let invitation = InviteRef::Mine(w.service.home(&kim).await.unwrap().invitations[0].id);
    refused(NotFound, w.service.accept_invitation(&lee, invitation, &Default::default()).await);
    w.service.accept_invitation(&kim, invitation, &Default::default()).await.unwrap();
    assert_eq!(w.groups_of("kim").await, "beta");
}

#[tokio::test]
async fn a_vo_sends_only_so_many_invitations_a_day() {
    let w = World::new().await;
    let invite = async |count| {
        let list = Vec::from_iter((0..count).map(|number| format!("guest{number}@ex.org"))).join(" ");
        w.service.invite(&w.sign_in("lead").await, "lab", "alpha", Recipients::Mail(&list), "").await
    };
    assert_eq!((invite(1000).await, invite(1000).await), (Ok(1000), Ok(1000)));
    refused(Throttled, invite(1).await);
    w.pass(gramhub_model::DAY);
    assert_eq!(invite(1).await, Ok(1));
}
