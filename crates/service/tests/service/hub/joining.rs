//! Join at login goes as far as both the VO and the tenant say.

use gramhub_model::{ErrorKind, JoinAtLogin, views::Agreement};
use gramhub_service::hub::{Answer, Question, Step};

use crate::support::{Account, World, refused};

fn newcomer() -> Account {
    Account::of("new@ex.com")
}

fn join(policy_version: Option<i64>) -> Answer<'static> {
    Answer::Join { agreement: Agreement { policy_version, leaves: None }, message: "Hello" }
}

async fn world(vo: &str, tenant: &str) -> World {
    let world = World::new().await;
    world
        .set_drive(&format!(
            "join_at_login = '{tenant}'\n[[vo]]\nid = 'lab'\ndefault_group = 'beta'\njoin_at_login = '{vo}'"
        ))
        .await;
    world
}

#[tokio::test]
async fn the_lesser_of_the_two_choices_is_offered() {
    for (vo, tenant, offered) in [
        ("join", "never", None),
        ("never", "join", None),
        ("ask", "join", Some(JoinAtLogin::Ask)),
        ("join", "ask", Some(JoinAtLogin::Ask)),
    ] {
        let way = match world(vo, tenant).await.reach(&newcomer()).await.1.unwrap() {
            Step::Ask(Question::Join(question), None) => Some(question.way),
            _ => None,
        };
        assert_eq!(way, offered, "{vo} {tenant}");
    }
}

#[tokio::test]
async fn a_newcomer_accepts_the_policy_joins_and_arrives_with_the_default_group() {
    let world = world("join", "join").await;
    world.configure(|form| form.policy = "Be kind.".into()).await.unwrap();
    let (tab, _) = world.reach(&newcomer()).await;
    assert!(matches!(world.answer(&tab, join(None)).await, Ok(Step::Ask(Question::Join(_), Some(_)))));
    assert_eq!(world.groups_of("new").await, "-");
    let step = world.answer(&tab, join(Some(1))).await;
    assert_eq!(world.got(&tab, step).await["isMemberOf"], ["beta"]);
    assert!(
        world
            .events("new@ex.com")
            .await
            .iter()
            .any(|it| it.actor == "new@ex.com" && it.detail.contains("joined at a login"))
    );
}

#[tokio::test]
async fn a_request_reaches_the_admins_once_and_gives_no_groups_until_it_is_approved() {
    let world = world("ask", "join").await;
    let (tab, _) = world.reach(&newcomer()).await;
    let step = world.answer(&tab, join(None)).await;
    assert!(!world.got(&tab, step).await.contains_key("isMemberOf"));
    assert!(!world.log_in(&newcomer()).await.unwrap().contains_key("isMemberOf"));
    let boss = world.sign_in("boss").await;
    let queue = world.service.queue(&boss, 0).await.unwrap().items;
    assert_eq!(queue.iter().map(|it| &*it.message).collect::<Vec<_>>(), ["Hello"]);
    world.decide(&boss, queue[0].id, true).await.unwrap();
    assert_eq!(world.log_in(&newcomer()).await.unwrap()["isMemberOf"], ["beta"]);
}

#[tokio::test]
async fn a_way_that_closed_meanwhile_admits_nobody_and_not_joining_meets_the_access_rules() {
    let world = world("join", "join").await;
    world.set_drive("access = [{ allow = true, test = 'member' }]\nallow_others = false").await;
    let (tab, _) = world.reach(&newcomer()).await;
    refused(ErrorKind::Forbidden, world.answer(&tab, Answer::GoOnWithoutJoining).await);
    world.configure(|form| form.join_at_login = JoinAtLogin::Never).await.unwrap();
    refused(ErrorKind::Forbidden, world.answer(&tab, join(None)).await);
    assert_eq!(world.groups_of("new").await, "-");
}
