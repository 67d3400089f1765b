//! The rules of membership hold after any sequence of operations. The seed is fixed, so a failure repeats.

use std::collections::{BTreeMap, BTreeSet};

use gramhub_model::{ErrorKind, Outcome, Result, views::Agreement};
use gramhub_service::{
    Actor,
    gram::{Assignment, InviteRef},
};
use proptest::{
    prelude::*,
    sample::select,
    strategy::ValueTree,
    test_runner::{RngAlgorithm, TestRng, TestRunner},
};

use crate::support::World;

const USERS: [&str; 4] = ["boss", "lead", "member", "kim"];
const PLACES: [&str; 4] = ["", "alpha", "beta", "gamma"];
const STEPS: usize = 250;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Act {
    Assign,
    Accept,
    AskAndApprove,
    Remove,
    Leave,
    SwitchMode,
    SetDefault,
    MakeOrDeleteGroup,
    AddAdmin,
    RemoveAdmin,
    HandOver,
}
use Act::*;

const ACTS: [Act; 11] = [
    Assign,
    Accept,
    AskAndApprove,
    Remove,
    Leave,
    SwitchMode,
    SetDefault,
    MakeOrDeleteGroup,
    AddAdmin,
    RemoveAdmin,
    HandOver,
];

#[derive(Debug, PartialEq)]
struct Lab {
    disjoint: bool,
    default: Option<String>,
    groups: Vec<String>,
    admins: Vec<String>,
    seats: BTreeMap<String, BTreeSet<String>>,
}

async fn look(w: &World) -> Lab {
    let settings = w.service.vo_settings(&w.console, "lab").await.unwrap();
    let (groups, vo) = (settings.frame.groups, settings.content.vo);
    let members = w.service.members(&w.console, "lab", "", "", 0).await.unwrap().content.listing.items;
    let seats = members.iter().map(|it| (it.eppn.to_string(), it.groups.iter().map(|it| it.0.to_string()).collect()));
    let default = vo.default_group.map(|id| groups.iter().find(|it| it.id == id).expect("the default group exists"));
    Lab {
        disjoint: vo.disjoint,
        default: default.map(|group| group.namespace.to_string()),
        groups: groups.iter().map(|group| group.namespace.to_string()).collect(),
        admins: settings.content.admins.iter().map(|admin| admin.eppn.to_string()).collect(),
        seats: seats.collect(),
    }
}

async fn perform(w: &World, lab: &Lab, act: Act, (me, admin): (&Actor, &Actor), eppn: &str, place: &str) -> Result<()> {
    let service = &w.service;
    let agreement = async || -> Result<_> {
        let leaves = service.offer(me, "lab", place).await?.leaves.map(|group| group.namespace);
        Ok(Agreement { leaves, policy_version: None })
    };
    match act {
        Assign => {
            let assignment = Assignment { people: eppn, allow_move: true, ..Assignment::default() };
            service.add_members(admin, "lab", place, assignment).await.map(drop)
        }
        Accept => {
            let (agreement, link) = (agreement().await?, w.invite_link("lab", place, "", "").await);
            service.accept_invitation(me, InviteRef::Token(&link), &agreement).await.map(drop)
        }
        AskAndApprove => {
            service.ask(me, "lab", place, "", &agreement().await?).await?;
            w.decide(admin, service.home(me).await?.requests[0].id, true).await.map(drop)
        }
        Remove => service.remove_members(admin, "lab", place, eppn).await.map(drop),
        Leave => service.leave(me, "lab", place).await,
        SwitchMode => w.configure(|vo| vo.disjoint = !vo.disjoint).await,
        SetDefault => w.configure(|vo| vo.default_group = place.into()).await,
        MakeOrDeleteGroup if place == "gamma" && lab.groups.len() == 3 => {
            service.delete_group(admin, "lab", place).await
        }
        MakeOrDeleteGroup => service.create_group(admin, "lab", place, "", "").await.map(drop),
        AddAdmin => service.add_vo_admin(admin, "lab", eppn).await,
        RemoveAdmin => service.remove_vo_admin(admin, "lab", eppn).await,
        HandOver => service.hand_over_vo(admin, "lab", eppn).await,
    }
}

/// Everybody's groups after an act that succeeded, by the rules alone.
fn expected(lab: &Lab, act: Act, eppn: &str, place: &str) -> BTreeMap<String, BTreeSet<String>> {
    let mut seats = lab.seats.clone();
    match act {
        Assign | Accept | AskAndApprove => {
            let groups = seats.entry(eppn.into()).or_insert_with(|| lab.default.iter().cloned().collect());
            if !place.is_empty() {
                groups.retain(|_| !lab.disjoint);
                groups.insert(place.into());
            }
        }
        Remove | Leave if place.is_empty() => drop(seats.remove(eppn)),
        Remove | Leave => seats.get_mut(eppn).into_iter().for_each(|groups| groups.retain(|it| it != place)),
        MakeOrDeleteGroup => seats.values_mut().for_each(|groups| groups.retain(|it| it != place)),
        _ => {}
    }
    seats
}

async fn walk(seed: u8) {
    let w = World::new().await;
    let mut actors = BTreeMap::new();
    for user in USERS {
        actors.insert(format!("{user}@ex.com"), w.sign_in(user).await);
    }
    let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    let mut runner = TestRunner::new_with_rng(ProptestConfig::default(), rng);
    let operations = (select(&ACTS[..]), select(&USERS[..]), select(&PLACES[..]));
    let (mut lab, mut effective) = (look(&w).await, BTreeSet::new());

    for step in 0..STEPS {
        let (act, user, place) = operations.new_tree(&mut runner).unwrap().current();
        let (eppn, at) = (format!("{user}@ex.com"), format!("step {step}, {act:?} {user} “{place}” in {lab:?}"));
        w.pass(1);
        let outcome = perform(&w, &lab, act, (&actors[&eppn], &actors[&lab.admins[0]]), &eppn, place).await;
        let after = look(&w).await;
        match outcome {
            Ok(()) => assert_eq!(after.seats, expected(&lab, act, &eppn, place), "{at}"),
            Err(error) => assert!(error.kind != ErrorKind::Internal && after == lab, "{at}: {error:?}"),
        }
        assert!(!after.admins.is_empty(), "{at}");
        assert!(!after.disjoint || after.seats.values().all(|groups| groups.len() <= 1), "{at}");
        if after != lab {
            let mut events = w.events("").await;
            events.retain(|event| event.at == w.clock.now() && event.outcome == Outcome::Done);
            assert!(!events.is_empty(), "{at}");
            for moved in actors.keys().filter(|eppn| lab.seats.get(*eppn) != after.seats.get(*eppn)) {
                assert!(events.iter().any(|event| event.person.as_ref() == Some(moved)), "{at}: {moved}");
            }
            effective.insert(act);
        }
        lab = after;
    }
    assert_eq!(effective, ACTS.into(), "the walk must exercise every act");
}

#[tokio::test]
async fn the_rules_hold_on_three_random_walks() {
    futures::future::join_all([1, 2, 3].map(walk)).await;
}
