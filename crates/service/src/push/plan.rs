//! From the changes in a target's outbox to how its accounts and groups should be. It follows the release rule.

use std::collections::{BTreeMap, BTreeSet};

use gramhub_model::{Action, Eppn, ErrorKind, PushKind, Result, Time};
use gramhub_store::{Person, PushItem, PushTarget, push_channel};
use serde_json::{Value, json};

use super::{
    Change, SEALED_AS,
    fields::{listed, user_fields},
};
use crate::{
    Actor, Service,
    gram::{access::Place, api_reading::releases_groups, catalogue::Catalogue, release::Occasion},
    record::Entry,
    work::Work,
};

const PEOPLE_A_TRANSACTION: usize = 200;

/// An account that is to change.
struct Planned {
    item: PushItem,
    old_namespaces: Vec<String>,
    /// To be recorded before it is sent.
    entry: Entry,
}

fn blank(kind: PushKind, name: &str) -> PushItem {
    PushItem {
        kind,
        name: name.to_owned(),
        wanted: None,
        namespaces: Vec::new(),
        remote: None,
        urgency: PushItem::SENT,
        problem: None,
        retry_at: Time(0),
    }
}

/// What was sent before and is no longer released must be cleared.
fn clearing(old: &PushItem, mut fields: Value) -> Value {
    for name in old.wanted.iter().filter_map(Value::as_object).flat_map(|old| old.keys()) {
        fields[name] = fields[name].take();
    }
    fields
}

impl Work<'_> {
    /// The account's fields and its groups. None for someone who is not a member.
    async fn as_member(
        &mut self,
        place: &Place,
        catalogue: &Catalogue,
        person: &Person,
        old: &PushItem,
    ) -> Result<Option<(Value, Vec<String>)>> {
        let mut fields = match self.release(&place.vo, catalogue, person, Occasion::Query).await {
            Ok(None) => return Ok(None),
            Ok(Some(values)) => clearing(old, user_fields(|name| values.get(name).map(Vec::as_slice)).into()),
            // No partial values are sent, and a removal from a group still goes through.
            Err(error) if error.kind == ErrorKind::ScriptFailed => {
                let mut kept = old.wanted.clone().unwrap_or_else(|| json!({}));
                kept.get_mut("entitlements").map(Value::take);
                kept
            }
            Err(error) => return Err(error),
        };
        (fields["userName"], fields["active"]) = (json!(person.eppn), json!(true));
        let seats = self.seats(&place.vo, person.id).await?;
        let groups = place.groups.iter().filter(|group| releases_groups(&place.vo) && seats.is_in(Some(group.id)));
        Ok(Some((fields, groups.map(|group| group.namespace.to_string()).collect())))
    }

    async fn plan_account(
        &mut self,
        target: &PushTarget,
        place: Option<&Place>,
        catalogue: &Catalogue,
        eppn: &str,
    ) -> Result<Option<Planned>> {
        let stored = self.db.push_item(target.id, PushKind::User, eppn).await?;
        let old = stored.clone().unwrap_or_else(|| blank(PushKind::User, eppn));
        let person = self.db.person_by_eppn(&Eppn::parse(eppn)?).await?.filter(|person| *person.eppn == *eppn);
        let member = match (place, &person) {
            (Some(place), Some(person)) => self.as_member(place, catalogue, person, &old).await?,
            _ => None,
        };
        let (wanted, namespaces, detail) = match (member, &person) {
            (Some((fields, namespaces)), _) => {
                let filled = super::fields::without_blanks(fields.clone());
                let names = filled
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(|(name, _)| name.as_str())
                    .filter(|name| *name != "active");
                let detail = names.chain((!namespaces.is_empty()).then_some("groups")).collect::<Vec<_>>().join(", ");
                (Some(fields), namespaces, detail)
            }
            (None, _) if stored.is_none() => return Ok(None),
            // Many services delete a person's files with their account.
            (None, Some(_)) => (
                Some(clearing(&old, json!({ "userName": eppn, "active": false }))),
                Vec::new(),
                "deactivated".to_owned(),
            ),
            (None, None) => (None, Vec::new(), format!("{eppn} deleted")),
        };
        if (&wanted, &namespaces) == (&old.wanted, &old.namespaces) {
            return Ok(None);
        }
        let urgency = match (&old.wanted, &wanted) {
            _ if old.wanted == wanted => PushItem::SENT,
            (Some(old), Some(new))
                if new["active"] == true && listed(&old["entitlements"]).is_subset(&listed(&new["entitlements"])) =>
            {
                PushItem::UNSENT
            }
            (None, _) => PushItem::UNSENT,
            _ => PushItem::URGENT,
        };
        let entry = Entry::new(Action::Pushed).by("hub").vo(&target.vo).object(&target.url).detail(&detail);
        Ok(Some(Planned {
            old_namespaces: old.namespaces.clone(),
            item: PushItem { wanted, namespaces, urgency: urgency.max(old.urgency), retry_at: Time(0), ..old },
            entry: person.iter().fold(entry, Entry::about),
        }))
    }

    async fn plan_groups(&mut self, target: &PushTarget, place: Option<&Place>) -> Result<()> {
        let old = self.db.push_items(target.id, PushKind::Group).await?;
        let mut old: BTreeMap<_, _> = old.into_iter().map(|item| (item.name.clone(), item)).collect();
        for group in place.iter().filter(|place| releases_groups(&place.vo)).flat_map(|place| &place.groups) {
            let item = old.remove(&*group.namespace).unwrap_or_else(|| blank(PushKind::Group, &group.namespace));
            let wanted = Some(json!({ "displayName": group.name }));
            if item.wanted != wanted {
                self.db
                    .save_push_item(
                        target.id,
                        &PushItem { wanted, urgency: item.urgency.max(PushItem::UNSENT), ..item },
                    )
                    .await?;
            }
        }
        for gone in old.into_values().filter(|item| item.wanted.is_some()) {
            self.db
                .save_push_item(
                    target.id,
                    &PushItem { wanted: None, urgency: PushItem::URGENT, retry_at: Time(0), ..gone },
                )
                .await?;
        }
        Ok(())
    }

    async fn keep_plan(&mut self, target: &PushTarget, Planned { item, old_namespaces, entry }: Planned) -> Result<()> {
        for (these, those, urgency) in [
            (&old_namespaces, &item.namespaces, PushItem::URGENT),
            (&item.namespaces, &old_namespaces, PushItem::UNSENT),
        ] {
            for namespace in these.iter().filter(|it| !those.contains(it)) {
                self.db.raise_urgency(target.id, PushKind::Group, namespace, urgency).await?;
            }
        }
        self.db.save_push_item(target.id, &item).await?;
        self.record(entry).await
    }
}

impl Service {
    /// Takes the oldest changes out of the outbox. False when there were none.
    pub(super) async fn plan_pushes(&self, target: &PushTarget) -> Result<bool> {
        let mut work = self.reading(&Actor::NOBODY).await?;
        let entries = work.db.oldest_entries(&push_channel(target.id)).await?;
        if entries.is_empty() {
            return Ok(false);
        }
        let (mut people, mut drifted, mut everyone) = (BTreeSet::new(), Vec::new(), false);
        for entry in &entries {
            match work.master_key().open(SEALED_AS, &entry.sealed_payload)? {
                Change::Person(eppn) => drop(people.insert(eppn)),
                Change::Drifted(kind, name) => drifted.push((kind, name)),
                Change::Everyone => everyone = true,
                Change::Groups => {}
            }
        }
        if everyone {
            people.extend(work.db.eppns_in(&target.vo).await?);
            people.extend(work.db.push_items(target.id, PushKind::User).await?.into_iter().map(|item| item.name));
        }
        let (place, catalogue) = (work.load_place(&target.vo).await?, work.catalogue().await?);
        for some in Vec::from_iter(people).chunks(PEOPLE_A_TRANSACTION) {
            work.start_reading().await?;
            let mut plans = Vec::new();
            for eppn in some {
                plans.extend(work.plan_account(target, place.as_ref(), &catalogue, eppn).await?);
            }
            for plan in plans {
                work.keep_writing().await?;
                work.keep_plan(target, plan).await?;
            }
            if work.db.is_transaction() {
                work.db.commit().await?;
            }
        }
        work.start_writing().await?;
        work.plan_groups(target, place.as_ref()).await?;
        for (kind, name) in drifted {
            work.db.raise_urgency(target.id, kind, &name, PushItem::UNSENT).await?;
        }
        for entry in entries {
            work.db.dequeue(entry.id).await?;
        }
        work.commit().await.map(|()| true)
    }
}
