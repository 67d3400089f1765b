//! To an outsider, a hidden VO looks exactly like one that does not exist.

use super::{
    all_rows,
    stage::Stage,
    table::Role::{self, *},
};
use crate::site::Reply;

const OUTSIDERS: [Role; 4] = [OtherVoAdmin, TenantAdmin, Stranger, Nobody];
const ABSENT: &str = "team999";

async fn hide(stage: &Stage) {
    stage.world.apply(&format!("[[vo]]\nid = '{}'\nlisted = false", stage.vo())).await;
}

/// Without what differs between any two answers, and with the VO's id as the absent one's.
fn comparable(reply: Reply, vo: &str) -> (u16, Option<String>, String) {
    let random = [
        reply.between("'nonce-", "'"),
        reply.between("nonce=\"", "\""),
        reply.between("\"reference\":\"", "\""),
        reply.reference(),
    ];
    let body = random.into_iter().flatten().fold(reply.body.replace(vo, ABSENT), |body, it| body.replace(it, "…"));
    (reply.status, reply.location.map(|url| url.replace(vo, ABSENT)), body)
}

#[tokio::test]
async fn every_function_that_names_it_answers_alike() {
    let mut stage = Stage::new().await;
    // Whoever has been given one of its tokens is no outsider.
    for row in all_rows().filter(|row| row.fields.contains("vo={vo}") && !row.fields.contains("{vo_secret}")) {
        hide(&stage).await;
        for role in OUTSIDERS {
            let (vo, fields) = (stage.vo(), stage.prepare(row, role).await);
            let absent = fields.iter().map(|(name, value)| (name.clone(), value.replace(&vo, ABSENT))).collect();
            let (hidden, absent) = (stage.attempt(row, role, &fields).await, stage.attempt(row, role, &absent).await);
            assert!((400..500).contains(&hidden.status), "{} as {role:?}: {hidden:?}", row.name);
            assert_eq!(comparable(hidden, &vo), comparable(absent, &vo), "{} as {role:?}", row.name);
        }
    }
}

#[tokio::test]
async fn every_page_of_it_looks_alike() {
    let mut stage = Stage::new().await;
    hide(&stage).await;
    let routes = include_str!("../../../../app/src/routes.rs").split("path!(\"/vo/:vo").skip(1);
    let (vo, pages) = (stage.vo(), Vec::from_iter(routes.map(|route| route.split('"').next().unwrap())));
    assert!(pages.contains(&"/members"));
    for role in [VoAdmin].into_iter().chain(OUTSIDERS) {
        stage.sign_in(role).await;
        let browser = &mut stage.browsers[role as usize];
        for page in pages.iter().flat_map(|page| [page.to_string(), format!("{page}?group=alpha")]) {
            let hidden = browser.get(&format!("/vo/{vo}{page}")).await;
            assert_eq!(hidden.body.contains("Quiet Team"), role == VoAdmin, "{page} as {role:?}");
            if role != VoAdmin {
                let absent = browser.get(&format!("/vo/{ABSENT}{page}")).await;
                assert_eq!(comparable(hidden, &vo), comparable(absent, &vo), "{page} as {role:?}");
            }
        }
    }
}

#[tokio::test]
async fn no_list_search_or_count_changes_when_it_is_deleted() {
    let mut stage = Stage::new().await;
    let vo = stage.vo();
    stage.world.ask(&stage.world.sign_in("applicant").await, &vo, "alpha").await;
    hide(&stage).await;
    let mut rounds = Vec::new();
    for is_deleted in [false, true] {
        if is_deleted {
            stage.world.service.delete_vo(&stage.world.console, &vo, &vo).await.unwrap();
        }
        let mut seen = Vec::new();
        for role in OUTSIDERS {
            stage.sign_in(role).await;
            for page in ["/", "/vos", "/vos?search=quiet", "/vos?search=team", "/requests", "/inbox", "/services"] {
                seen.push(comparable(stage.browsers[role as usize].get(page).await, &vo));
            }
        }
        rounds.push(seen);
    }
    for (hidden, deleted) in rounds[0].iter().zip(&rounds[1]) {
        assert_eq!(hidden, deleted);
    }
}

#[tokio::test]
async fn asking_for_its_id_is_answered_like_asking_for_a_free_one() {
    let stage = Stage::new().await;
    hide(&stage).await;
    let stranger = stage.world.sign_in("stranger").await;
    for id in [&stage.vo(), ABSENT] {
        assert_eq!(stage.world.service.ask_for_vo(&stranger, id, "Mine", "").await, Ok(()));
    }
}
