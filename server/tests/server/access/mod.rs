//! Every server function and download, tried in every role.

mod hidden;
mod stage;
mod table;

use std::collections::BTreeSet;

use gramhub_model::Outcome;
use stage::Stage;
use table::{Effect, ROLES, Role, Row, Transport};

async fn check_refusals(stage: &mut Stage, row: &Row) {
    let mut attempts = Vec::new();
    for role in ROLES.into_iter().filter(|role| !row.allowed.contains(role)) {
        attempts.push((role, stage.prepare(row, role).await));
    }
    let before = stage.world.state().await;
    for (role, fields) in attempts {
        let reply = stage.attempt(row, role, &fields).await;
        let refusals: &[u16] = if role == Role::Nobody { &[401] } else { row.refusals };
        assert!(refusals.contains(&reply.status), "{} {} as {role:?}: {reply:?}", row.name, row.fields);
    }
    assert!(stage.world.state().await == before, "a refused {} changed something", row.name);
}

async fn check(rows: &[Row]) {
    let mut stage = Stage::new().await;
    for row in rows {
        check_refusals(&mut stage, row).await;
        for &role in row.allowed {
            let fields = stage.prepare(row, role).await;
            stage.world.pass(1);
            let reply = stage.attempt(row, role, &fields).await;
            assert_eq!(reply.status, 200, "{} {} as {role:?}: {reply:?}", row.name, row.fields);
            if row.effect == Effect::Recorded {
                let newest = stage.world.events("").await.remove(0);
                assert_eq!((newest.at, newest.outcome), (stage.world.clock.now(), Outcome::Done), "{}", row.name);
                stage.reset().await;
            }
        }
    }
}

macro_rules! sections {
    ($($test:ident: $rows:ident,)*) => {
        $(
            #[tokio::test]
            async fn $test() {
                check(table::$rows).await;
            }
        )*

        fn all_rows() -> impl Iterator<Item = &'static Row> {
            [$(table::$rows),*].into_iter().flatten()
        }
    };
}

sections! {
    only_the_right_roles_use_accounts: ACCOUNTS,
    only_the_right_roles_join_and_leave: JOINING,
    only_the_right_roles_manage_members: MEMBERS,
    only_the_right_roles_run_a_vo: VOS,
    only_the_right_roles_run_a_tenant: TENANTS,
    only_operators_run_the_installation: OPERATORS,
}

#[test]
fn every_server_function_is_in_the_table() {
    let served = BTreeSet::from_iter(leptos::server_fn::axum::server_fn_paths().map(|(path, _)| path.to_owned()));
    let functions = all_rows().filter(|row| row.transport != Transport::Download);
    let tried = BTreeSet::from_iter(functions.map(|row| format!("/api/{}", row.name)));
    assert_eq!(Vec::from_iter(served.symmetric_difference(&tried)), Vec::<&String>::new());
}

#[tokio::test]
async fn no_server_function_breaks_on_the_wrong_kind_of_form() {
    let mut stage = Stage::new().await;
    for row in all_rows().filter(|row| row.transport != Transport::Download) {
        stage.sign_in(Role::Stranger).await;
        let browser = &mut stage.browsers[Role::Stranger as usize];
        for reply in [browser.call(row.name, &[]).await, browser.upload(row.name, &[]).await] {
            assert!(reply.status < 500, "{}: {reply:?}", row.name);
        }
    }
}
