//! A person in each role, and a new VO and tenant for each attempt that changes something.

use std::collections::HashMap;

use gramhub_model::{AttributeKind, SetBy, views::AttributeForm};

use super::table::{ROLES, Role, Row, Transport};
use crate::{
    site::{Browser, Reply, encoded},
    support::{World, peers::Peer},
};

mod values;

type Fields = Vec<(String, String)>;

pub struct Stage {
    pub world: World,
    pub browsers: Vec<Browser>,
    round: u32,
    /// What has been made for this round.
    made: HashMap<String, String>,
}

fn eppn(role: Role) -> String {
    format!("{role:?}@ex.com").to_lowercase()
}

fn typed_by_admins(name: &str, oid: &str, kind: AttributeKind) -> AttributeForm {
    let [label_en, label_ko, oidc_claim, script] = Default::default();
    let (name, saml_name, set_by) = (name.into(), oid.into(), SetBy::Admin);
    AttributeForm { name, label_en, label_ko, saml_name, oidc_claim, multiple: false, kind, set_by, script }
}

impl Stage {
    pub async fn new() -> Self {
        let world = World::empty().await;
        world.apply("[[identity_provider]]\nmetadata = 'idp.xml'").await;
        // With a deputy, nobody is the last admin of anything.
        world.sign_in("deputy").await;
        for (name, oid, kind) in [("quota", "1.2.3", AttributeKind::General), ("badge", "1.2.4", AttributeKind::Global)]
        {
            world.service.save_attribute(&world.console, &typed_by_admins(name, oid, kind), true).await.unwrap();
        }
        let browsers = vec![Browser::new(&world); ROLES.len()];
        let mut stage = Self { world, browsers, round: 0, made: HashMap::new() };
        stage.reset().await;
        stage
    }

    pub fn vo(&self) -> String {
        format!("team{:03}", self.round)
    }

    fn tenant(&self) -> String {
        format!("service{:03}", self.round)
    }

    /// A URL that is this round's own.
    fn entity_id(&self, name: &str) -> String {
        format!("https://{name}.ex.com/{}", self.round)
    }

    pub async fn reset(&mut self) {
        self.round += 1;
        self.made.clear();
        let (vo, tenant) = (self.vo(), self.tenant());
        let file = format!(
            "operators = ['operator@ex.com', 'deputy@ex.com']
             [[vo]]
             id = 'other'
             admins = ['othervoadmin@ex.com', 'deputy@ex.com']
             [[vo]]
             id = '{vo}'
             name = 'Quiet Team'
             listed = true
             admins = ['voadmin@ex.com', 'deputy@ex.com']
             group = [
                 {{ namespace = 'alpha', admins = ['groupadmin@ex.com'], members = ['member@ex.com'] }},
                 {{ namespace = 'beta', admins = ['othergroupadmin@ex.com'] }},
                 {{ namespace = 'empty' }},
             ]
             [[tenant]]
             id = '{tenant}'
             metadata = 'own.xml'
             vo = '{vo}'
             release = ['isMemberOf']
             admins = ['tenantadmin@ex.com', 'deputy@ex.com']"
        );
        let metadata = Peer { entity_id: &self.entity_id("sp") }.metadata();
        self.world.try_apply(file.as_bytes(), &[("own.xml", metadata)], false).await.unwrap();
    }

    /// Makes what the row's fields name, and sees to it that the role is signed in.
    pub async fn prepare(&mut self, row: &Row, role: Role) -> Fields {
        let mut fields = Vec::new();
        for (name, value) in row.fields.split('&').filter_map(|field| field.split_once('=')) {
            let mut value = value.replace("{me}", &eppn(role));
            if let Some((start, (wanted, end))) = value.split_once('{').map(|(a, b)| (a, b.split_once('}').unwrap())) {
                if !self.made.contains_key(wanted) {
                    self.made.insert(wanted.into(), Box::pin(self.value_of(wanted)).await);
                }
                value = format!("{start}{}{end}", self.made[wanted]);
            }
            fields.push((name.to_owned(), value));
        }
        self.sign_in(role).await;
        fields
    }

    pub async fn sign_in(&mut self, role: Role) {
        let browser = &mut self.browsers[role as usize];
        if role != Role::Nobody && !browser.is_signed_in().await {
            browser.sign_in(&self.world, &eppn(role)).await;
        }
    }

    pub async fn attempt(&mut self, row: &Row, role: Role, fields: &Fields) -> Reply {
        let browser = &mut self.browsers[role as usize];
        match row.transport {
            Transport::Form => browser.call(row.name, fields).await,
            Transport::Multipart => browser.upload(row.name, fields).await,
            Transport::Download => browser.get(&format!("/download/{}?{}", row.name, encoded(fields))).await,
        }
    }
}
