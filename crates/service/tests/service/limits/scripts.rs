//! What a script may use.

use std::time::{Duration, Instant};

use gramhub_model::Result;
use serde_json::json;

use super::{MB, edge, fails};
use crate::support::World;

async fn run(w: &World, script: &str) -> Result<Vec<String>> {
    let form = json!({ "name": "trial", "label_en": "", "label_ko": "", "saml_name": "urn:trial", "oidc_claim": "",
        "multiple": true, "kind": "group", "set_by": "script", "script": script });
    w.service.preview_script(&w.console, &serde_json::from_value(form).unwrap(), "lab", "member@ex.com").await
}

#[tokio::test]
async fn brackets_operations_and_variables() {
    let w = World::new().await;
    for [open, close] in [["(", ")"], ["{", "}"]] {
        let nest = async |depth| run(&w, &format!(r#"{}"a"{}"#, open.repeat(depth), close.repeat(depth))).await;
        edge(15, "does not compile", nest).await;
    }
    // The loop takes four operations to set up, and one for each round.
    edge(300_000, "ran too long", async |count| run(&w, &format!("for i in 0..{} {{}}", count - 4)).await).await;
    let declare = async |count| run(&w, &String::from_iter((0..count).map(|n| format!("let v{n} = 1;")))).await;
    edge(64, "Too many variables", declare).await;
}

#[tokio::test]
async fn two_seconds() {
    let w = World::new().await;
    let started = Instant::now();
    fails("ran too long", run(&w, r#"let s = ""; s.pad(100000, "가"); loop { s.to_upper(); }"#).await);
    assert!((Duration::from_secs(2)..Duration::from_secs(3)).contains(&started.elapsed()), "{:?}", started.elapsed());
}

#[tokio::test]
async fn maps_of_20_000_entries_in_all() {
    let w = World::new().await;
    let fill = async |count: usize| {
        let map = |entries| format!("#{{{}}}", String::from_iter((0..entries).map(|key| format!("k{key}: 1,"))));
        run(&w, &format!("let all = []; all.pad(99, {}); all.push({}); all.clear()", map(200), map(count - 99 * 200)))
            .await
    };
    edge(20_000, "too large", fill).await;
}

#[tokio::test]
async fn a_replacement_makes_a_string_of_1_mb() {
    let w = World::new().await;
    for find in ["\"x\"", "'x'"] {
        let grow = async |bytes| {
            let (each, rest) = (MB / 2 - 1, bytes - (MB - 2));
            let texts = format!(r#"let by = ""; by.pad({each}, "y"); let s = "xx"; s.pad(2 + {rest}, "z");"#);
            run(&w, &format!("{texts} s.replace({find}, by);")).await
        };
        edge(MB, "too large", grow).await;
        assert_eq!(run(&w, &format!(r#"let s = "axbx"; s.replace({find}, "--"); s"#)).await.unwrap(), ["a--b--"]);
    }
}
