//! Feeds, and the lists of homes that come from them.

use gramhub_model::HOUR;
use gramhub_service::hub::Step;

use super::{KB, MB, edge, finds, home_id, homes, padded, refresh, subscribe};
use crate::support::{
    World,
    logins::Tab,
    mock::{Mock, signed_feed},
    peers::KEY,
};

fn feed_of(entities: &[String]) -> String {
    signed_feed(entities, "2031-01-01", &KEY)
}

async fn with_homes(count: usize) -> (World, Mock) {
    let (w, federation) = (World::new().await, Mock::start("127.0.0.1").await);
    federation.answer("/", 200, "", &feed_of(&homes(count)));
    assert_eq!(subscribe(&w, &federation.url, false).await.providers, count);
    (w, federation)
}

#[tokio::test]
async fn a_feed_over_512_mb_is_not_read_and_the_last_good_copy_stays() {
    let w = World::new().await;
    let path = w.folder.path().join("feed.xml");
    std::fs::write(&path, feed_of(&homes(1))).unwrap();
    subscribe(&w, path.to_str().unwrap(), false).await;
    // A hole takes no room, and what is read is refused at its first byte.
    std::fs::write(&path, [0xC0]).unwrap();
    for (bytes, words) in [(512 * MB, "on line 1"), (512 * MB + 1, "too large")] {
        std::fs::File::options().write(true).open(&path).unwrap().set_len(bytes as u64).unwrap();
        w.pass(HOUR);
        let error = refresh(&w).await.error.unwrap().en;
        assert!(error.contains(words), "{error}");
        assert!(finds(&w, &home_id(0)).await);
    }
}

#[tokio::test]
async fn an_mdq_entity_may_have_512_kb() {
    let (w, mdq) = (World::new().await, Mock::start("127.0.0.1").await);
    subscribe(&w, &mdq.url, true).await;
    for (bytes, is_found) in [(512 * KB + 1, false), (512 * KB, true)] {
        mdq.answer("/entities/https%3A%2F%2Fhome0.example%2Fidp", 200, "", &padded(&feed_of(&homes(1)), bytes));
        assert_eq!(finds(&w, &home_id(0)).await, is_found);
    }
}

#[tokio::test]
async fn a_feed_names_200_skipped_entities_and_counts_the_rest() {
    let (w, federation) = with_homes(1).await;
    for count in [200, 201] {
        let roleless = (0..count).map(|number| format!(r#"<EntityDescriptor entityID="urn:{number}"/>"#));
        federation.answer("/", 200, "", &feed_of(&Vec::from_iter(roleless.chain(homes(1)))));
        w.pass(HOUR);
        let state = refresh(&w).await;
        assert_eq!((state.skipped.len(), state.skipped_count), (200, count));
    }
}

#[tokio::test]
async fn so_does_an_mdq_server_that_has_lost_its_entities() {
    let (w, mdq) = (World::new().await, Mock::start("127.0.0.1").await);
    mdq.answer("/entities", 200, "", &feed_of(&homes(201)));
    subscribe(&w, &mdq.url, true).await;
    mdq.answer("/entities", 404, "", "");
    w.pass(HOUR);
    let state = refresh(&w).await;
    assert_eq!((state.skipped.len(), state.skipped_count), (200, 201));
}

#[tokio::test]
async fn a_tenant_allows_100_homes() {
    let (w, _) = with_homes(101).await;
    let allow = async |count| {
        let file =
            format!("[[tenant]]\nid = 'drive'\nidentity_providers = {:?}", Vec::from_iter((0..count).map(home_id)));
        w.try_apply(file.as_bytes(), &[], false).await.map(drop)
    };
    edge(100, "at most 100", allow).await;
}

#[tokio::test]
async fn a_person_is_offered_20_homes_and_searches_by_5_words() {
    for (count, more) in [(20, false), (21, true)] {
        let (w, _) = with_homes(count).await;
        let tab = Tab::new(w.service.begin_sign_in("/", None).await.unwrap());
        let offered = async |search: &str| match w.service.show_login(tab.browser(), search).await.unwrap() {
            Step::Choose(found) => (found.providers.len(), found.more),
            step => panic!("{step:?}"),
        };
        assert_eq!(offered("home").await, (20, more));
        assert_eq!(offered("home home home home nowhere").await, (0, false));
        assert_eq!(offered("home home home home home nowhere").await, (20, more));
    }
}
