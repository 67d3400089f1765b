//! What people type or declare.

use base64::{Engine, engine::general_purpose::STANDARD};
use gramhub_model::{Result, views::AttributeForm};
use gramhub_service::{
    gram::{Decision, ImportMode, Recipients},
    hub::{Step, oidc::NewOidcHome},
};
use serde_json::json;

use super::{edge, fails, member, x};
use crate::support::{HOME, World, logins::Tab, notebook::parameters, social::Social};

async fn declare(w: &World, file: String) -> Result<()> {
    w.try_apply(file.as_bytes(), &[], false).await.map(drop)
}

async fn transform(w: &World, keys: String) -> Result<()> {
    declare(w, format!("tenant = [{{ id = 'drive', consent = false, transform = [{{ {keys} }}] }}]")).await
}

fn oidc_tenant(id: &str, client_id: &str) -> String {
    let client = format!("client_id = '{client_id}', redirect_uris = ['https://ex.com/']");
    format!("tenant = [{{ id = '{id}', oidc = {{ {client} }} }}]")
}

#[tokio::test]
async fn addresses_ids_and_attributes_names() {
    let (w, social) = (World::new().await, Social::start().await);
    let invite = async |length| {
        w.service.invite(&w.console, "lab", "", Recipients::Mail(&(x(length - 7) + "@ex.com")), "").await
    };
    edge(255, "not a mail address", invite).await;
    edge(40, "cannot be an id", async |length| declare(&w, oidc_tenant(&x(length), "one")).await).await;
    edge(255, "1 to 255", async |length| declare(&w, oidc_tenant("two", &x(length))).await).await;

    for field in ["name", "saml_name", "oidc_claim"] {
        let save = async |length| {
            let mut form = json!({ "name": format!("a-{field}-{length}"), "label_en": "A", "label_ko": "", "oidc_claim": "",
                "saml_name": format!("urn:{field}:{length}"), "kind": "general", "set_by": "admin" });
            form[field] = json!(format!("{field}{}", x(length - field.len())));
            w.service.save_attribute(&w.console, &serde_json::from_value::<AttributeForm>(form).unwrap(), true).await
        };
        edge(255, "1 to 255", save).await;
    }

    let add_home = async |length| {
        let (issuer, client_id) = (&social.mock.url, &x(length));
        let home = NewOidcHome { id: "social", name: "Social", issuer, client_id, client_secret: "secret" };
        w.service.add_oidc_home(&w.console, home).await
    };
    edge(512, "longer than 512", add_home).await;
}

#[tokio::test]
async fn a_long_name_from_metadata_or_a_home_is_shortened_to_one_that_can_be_typed() {
    let w = World::new().await;
    for (sent, kept) in [(x(120), x(120)), (x(121), x(119) + "…")] {
        let metadata = HOME.metadata().replace(&format!("\"en\">{}<", HOME.entity_id), &format!("\"en\">{sent}<"));
        w.try_apply(b"identity_provider = [{ metadata = 'x' }]", &[("x", metadata)], false).await.unwrap();
        assert_eq!(w.service.federations(&w.console, "", 0).await.unwrap().providers.items[0].name.en, kept);

        w.log_in(&member().with("displayName", &[&sent])).await.unwrap();
        let listed = w.service.members(&w.console, "lab", "", "member@", 0).await.unwrap().content.listing.items;
        assert_eq!(listed[0].name, kept);
    }
}

#[tokio::test]
async fn a_message_a_reason_and_requests_decided_at_once() {
    let w = World::new().await;
    let kim = w.sign_in("kim").await;
    let ask = async |length| w.service.ask_for_vo(&kim, &format!("vo{length}"), "VO", &"가".repeat(length)).await;
    edge(2000, "longer than 2000", ask).await;

    let decline = async |times, length| {
        let request = w.ask(&w.sign_in(&format!("p{times}-{length}")).await, "lab", "").await;
        let decision = Decision { reason: &x(length), ..Decision::default() };
        w.service.decide(&w.console, &vec![request; times], decision).await
    };
    edge(2000, "longer than 2000", async |length| decline(1, length).await).await;
    edge(1000, "at most 1000", async |times| decline(times, 0).await).await;
}

#[tokio::test]
async fn an_events_detail_and_object_are_shortened() {
    let w = World::new().await;
    for (length, kept) in [(2000, format!("join {}", x(1995))), (2001, format!("join {}…", x(1994)))] {
        let request = w.ask(&w.sign_in("kim").await, "lab", "").await;
        let decision = Decision { reason: &x(length - "join ".len()), ..Decision::default() };
        w.service.decide(&w.console, &[request], decision).await.unwrap();
        assert_eq!(w.events("").await[0].detail, kept);
    }
    for (length, kept) in [(300, x(300)), (301, x(299) + "…")] {
        let request = parameters(&format!("client_id={}", x(length)));
        let error = w.service.begin_oidc_login(&request, Default::default()).await.unwrap_err();
        assert_eq!(w.event_of(&error).await.object, kept);
    }
}

#[tokio::test]
async fn a_transforms_value_and_the_value_that_it_makes() {
    let w = World::new().await;
    let add = async |length| transform(&w, format!("kind = 'add', attribute = 'mail', value = '{}'", x(length))).await;
    edge(500, "longer than 500", add).await;

    transform(&w, "kind = 'rewrite', attribute = 'displayName', value = 'x$0'".into()).await.unwrap();
    let log_in = async |length: usize| w.log_in(&member().with("displayName", &[&x(length - 1)])).await;
    assert_eq!(log_in(4000).await.unwrap()["displayName"], [x(4000)]);
    fails("too long", log_in(4001).await);
}

#[tokio::test]
async fn a_transforms_pattern_compiles_to_256_kb() {
    let w = World::new().await;
    // The size of a pattern is the library's to say.
    let fits = |count: &usize| regex::RegexBuilder::new(&format!("x{{{count}}}")).size_limit(256 << 10).build().is_ok();
    let longest = Vec::from_iter(0..1 << 15).partition_point(fits) - 1;
    let save =
        async |count| transform(&w, format!("kind = 'drop', attribute = 'mail', pattern = 'x{{{count}}}'")).await;
    edge(longest, "exceeds size limit", save).await;
}

#[tokio::test]
async fn an_access_rules_value() {
    let w = World::new().await;
    let save = async |length| {
        let rule = format!("allow = true, test = 'attribute', attribute = 'mail', value = '{}'", x(length));
        declare(&w, format!("tenant = [{{ id = 'drive', access = [{{ {rule} }}] }}]")).await
    };
    edge(4000, "longer than 4000", save).await;
}

#[tokio::test]
async fn an_ssh_key_of_rsa_has_2048_bits() {
    let w = World::new().await;
    let kim = w.sign_in("kim").await;
    let save = async |first_bytes: &[u8]| {
        let parts = [b"ssh-rsa", &[1, 0, 1][..], &[first_bytes, &[0xFF; 255]].concat()];
        let key = parts.map(|part| [&(part.len() as u32).to_be_bytes(), part].concat()).concat();
        w.service.set_own_value(&kim, "sshPublicKey", &format!("ssh-rsa {}", STANDARD.encode(key))).await
    };
    save(&[0, 0x80]).await.unwrap();
    fails("2048 bits or more", save(&[0x7F]).await);
}

#[tokio::test]
async fn a_sign_in_leads_back_to_a_path_of_2000_characters() {
    let w = World::new().await;
    for (length, kept) in [(2000, 2000), (2001, "/".len())] {
        let mut tab = Tab::new(w.service.begin_sign_in(&format!("/{}", x(length - 1)), None).await.unwrap());
        let Ok(Step::SignedIn { next, .. }) = w.visit_home(&mut tab, &member()).await else { panic!() };
        assert_eq!(next.len(), kept);
    }
}

#[tokio::test]
async fn fifty_problems_of_a_list_are_named() {
    let w = World::new().await;
    for count in [50, 51] {
        let import = async |row: &str| {
            let file = format!("eppn,role\n{}", row.repeat(count));
            w.service.import_members(&w.console, "lab", file.into(), ImportMode::Preview).await.unwrap_err()
        };
        let pasted = w.service.invite(&w.console, "lab", "", Recipients::Eppns(&"nobody\n".repeat(count)), "").await;
        for error in [import("a@ex.com,owner\n").await, import("nobody,\n").await, pasted.unwrap_err()] {
            assert_eq!(error.message.en.lines().count(), 50, "{error}");
        }
    }
}

#[tokio::test]
async fn a_page_has_fifty_rows() {
    let w = World::new().await;
    let rows = async |page| {
        let listing = w.service.members(&w.console, "lab", "beta", "", page).await.unwrap().content.listing;
        (listing.items.len(), listing.more)
    };
    for number in 0..50 {
        w.add(&w.console, "beta", &format!("p{number}")).await.unwrap();
    }
    assert_eq!(rows(0).await, (50, false));
    w.add(&w.console, "beta", "last").await.unwrap();
    assert_eq!((rows(0).await, rows(1).await), ((50, true), (1, false)));
}
