//! A peer that answers just in time is heard, and one that is just late is not.

use std::{fmt::Debug, time::Duration};

use gramhub_model::{ErrorKind, Result};
use gramhub_service::hub::{Metadata, NewLink, oidc::NewOidcHome};
use gramhub_store::{Store, testing::new_database};

use super::{
    NO_RESOURCES, bare_scim, compare_with_scim, fails, finds, home_id, homes, logout_arrives, member, refresh,
    remove_member, save_push, sign_in_socially, signed_in_to_notebook, subscribe,
};
use crate::support::{
    HOME, World,
    mock::{Mock, signed_feed},
    peers::KEY,
    refused,
    social::signed,
    timers::{self, just_over, just_under},
};

const LATE: &str = "did not answer in time";

async fn slowly<T>(peer: &Mock, delay: Duration, attempt: impl Future<Output = T>) -> T {
    peer.delay(delay);
    timers::stopped(attempt).await
}

async fn waits<T: Debug>(seconds: u64, peer: &Mock, words: &str, attempt: impl AsyncFn() -> Result<T>) {
    slowly(peer, just_under(seconds), attempt()).await.unwrap();
    fails(words, slowly(peer, just_over(seconds), attempt()).await);
}

#[tokio::test]
async fn for_the_database() {
    let folder = tempfile::tempdir().unwrap();
    let (store, writers, seconds) = match new_database().await.unwrap() {
        Some(url) => (Store::postgres(&url).await.unwrap(), 16, 10),
        None => (Store::sqlite(&folder.path().join("db")).await.unwrap(), 1, 30),
    };
    let write_behind_others = async |delay| {
        let mut others = Vec::new();
        for _ in 0..writers {
            others.push(store.write().await.unwrap());
        }
        let finish = async move {
            timers::pass(delay).await;
            drop(others);
        };
        timers::stopped(async { tokio::join!(biased; store.write(), finish).0.map(drop) }).await
    };
    write_behind_others(just_under(seconds)).await.unwrap();
    refused(ErrorKind::Internal, write_behind_others(just_over(seconds)).await);
}

#[tokio::test]
async fn for_a_vo_in_another_installation() {
    let (w, other) = (World::new().await, Mock::start("127.0.0.1").await);
    other.answer("/service/user/attribute", 200, "", r#"{"code":200,"data":[]}"#);
    let link = NewLink { vo: "far", token: "secret", installation: &other.url };
    w.service.link_vo(&w.console, "drive", link).await.unwrap();
    waits(5, &other, "could not be looked up", async || w.log_in(&member()).await).await;
}

#[tokio::test]
async fn for_an_oidc_home_and_its_discovery_document() {
    let w = World::new().await;
    let social = w.add_social().await;
    let issuer = &social.mock.url;
    let home = || NewOidcHome { id: "social", name: "Social", issuer, client_id: "hub", client_secret: "secret" };
    waits(15, &social.mock, LATE, async || w.service.add_oidc_home(&w.console, home()).await).await;
    waits(10, &social.mock, LATE, async || sign_in_socially(&w, &social, signed).await).await;
}

#[tokio::test]
async fn for_metadata_in_the_pages() {
    let (w, server) = (World::new().await, Mock::start("127.0.0.1").await);
    server.answer("/", 200, "", &HOME.metadata());
    let add = async || w.service.add_provider(&w.console, Metadata::Url(server.url.clone()), "", "").await;
    waits(15, &server, LATE, add).await;
}

#[tokio::test]
async fn for_a_connection_with_its_tls_handshake() {
    let (w, server) = (World::empty().await, Mock::start("127.0.0.1").await);
    let url = server.url.replace("http:", "https:");
    let is_late = async |delay| {
        // The mock speaks no TLS, which the hub learns only if it is still waiting.
        slowly(&server, delay, w.service.download(&w.console, &url)).await.unwrap_err().message.en.contains(LATE)
    };
    assert_eq!((is_late(just_under(15)).await, is_late(just_over(15)).await), (false, true));
}

#[tokio::test]
async fn for_an_mdq_entity() {
    let (w, mdq) = (World::new().await, Mock::start("127.0.0.1").await);
    subscribe(&w, &mdq.url, true).await;
    mdq.answer("/entities/https%3A%2F%2Fhome0.example%2Fidp", 200, "", &signed_feed(&homes(1), "2031-01-01", &KEY));
    assert!(!slowly(&mdq, just_over(5), finds(&w, &home_id(0))).await);
    assert!(slowly(&mdq, just_under(5), finds(&w, &home_id(0))).await);
}

#[tokio::test]
async fn for_a_feed() {
    let (w, federation) = (World::new().await, Mock::start("127.0.0.1").await);
    federation.answer("/", 200, "", &signed_feed(&homes(1), "2031-01-01", &KEY));
    let state = slowly(&federation, just_over(600), subscribe(&w, &federation.url, false)).await;
    assert!(state.error.unwrap().en.contains(LATE));
    w.pass(600);
    let state = slowly(&federation, just_under(600), refresh(&w)).await;
    assert_eq!((state.error, state.providers), (None, 1));
}

#[tokio::test]
async fn for_a_scim_service_and_in_the_test_of_its_connection() {
    let (w, scim) = (World::new().await, bare_scim().await);
    waits(10, &scim, LATE, async || save_push(&w, &scim.url).await).await;
    scim.answer("/Users?startIndex=1&count=500", 200, "", NO_RESOURCES);
    waits(120, &scim, LATE, async || compare_with_scim(&w).await).await;
}

#[tokio::test]
async fn for_a_service_to_confirm_a_logout() {
    for (delay, arrives) in [(just_under(10), true), (just_over(10), false)] {
        let (w, notebook) = signed_in_to_notebook().await;
        remove_member(&w).await;
        assert_eq!(slowly(&notebook, delay, logout_arrives(&w, &notebook)).await, arrives);
    }
}
