//! Members as Users, and groups as Groups.

use gramhub_model::{
    Eppn, ErrorKind, Group, Result,
    views::{Slice, Window},
    well_known::EPPN,
};
pub use gramhub_service::push::fields::{GROUP, USER};
use gramhub_service::{
    Actor, Service,
    gram::ToldMember,
    push::fields::{user_fields, without_blanks},
};
use serde_json::{Value, json};

use super::{
    BASE, list, not_found,
    search::{Search, unsupported_filter},
};

pub const EXTENSION: &str = "urn:gramhub:params:scim:schemas:extension:2.0:Released";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    User,
    Group,
}

pub struct Reader<'a> {
    pub service: &'a Service,
    pub actor: Actor,
    pub search: Search,
}

impl Reader<'_> {
    fn location(&self, collection: &str, id: &str) -> String {
        let id: String = url::form_urlencoded::byte_serialize(id.as_bytes()).collect();
        self.service.url(&format!("{BASE}/{collection}/{id}"))
    }

    fn user(&self, member: ToldMember) -> Value {
        let groups = member.groups.iter().flatten().map(|(group, _)| {
            let id = group.id.to_string();
            json!({ "value": id, "display": group.namespace, "$ref": self.location("Groups", &id) })
        });
        let released = member.attributes.iter().map(|it| json!({ "name": it.attribute.name, "values": it.values }));
        let mut user = json!({
            "schemas": [USER, EXTENSION],
            "id": member.eppn,
            "userName": member.eppn,
            "active": true,
            "groups": Value::from_iter(groups),
            EXTENSION: { "released": Value::from_iter(released) },
            "meta": { "resourceType": "User", "location": self.location("Users", &member.eppn) },
        });
        for (name, value) in user_fields(|name| Some(member.values(name))) {
            user[name] = value;
        }
        without_blanks(user)
    }

    fn group(&self, (group, members): (Group, Vec<Eppn>)) -> Value {
        let id = group.id.to_string();
        let members =
            members.iter().map(|eppn| json!({ "value": eppn, "type": "User", "$ref": self.location("Users", eppn) }));
        without_blanks(json!({
            "schemas": [GROUP],
            "id": id,
            "displayName": group.namespace,
            "members": Value::from_iter(members),
            "meta": { "resourceType": "Group", "location": self.location("Groups", &id) },
        }))
    }

    async fn member(&self, eppn: &str) -> Result<Option<ToldMember>> {
        match self.service.tell_member(&self.actor, (Some(EPPN), eppn)).await {
            Err(error) if matches!(error.kind, ErrorKind::NotFound | ErrorKind::Invalid) => Ok(None),
            found => found.map(Some),
        }
    }

    async fn users(&self, filter: Option<(&str, &str)>, window: Window) -> Result<Slice<Value>> {
        let Slice { items, total } = match filter {
            None => self.service.tell_members(&self.actor, "", window).await?,
            Some(("id" | "username", eppn)) => window.cut(Vec::from_iter(self.member(eppn).await?)),
            Some((path @ ("groups.value" | "groups.display"), value)) => {
                let groups = self.service.tell_vo(&self.actor).await?.1;
                let is_it = |it: &&Group| {
                    if path == "groups.value" {
                        it.id.to_string() == value
                    } else {
                        it.namespace.eq_ignore_ascii_case(value)
                    }
                };
                match groups.iter().find(is_it) {
                    Some(group) => self.service.tell_members(&self.actor, &group.namespace, window).await?,
                    None => window.cut(Vec::new()),
                }
            }
            Some(_) => return Err(unsupported_filter()),
        };
        Ok(Slice { items: items.into_iter().map(|member| self.user(member)).collect(), total })
    }

    async fn groups(&self, filter: Option<(&str, &str)>, window: Window) -> Result<Slice<Value>> {
        let wanted: Box<dyn Fn(&Group) -> bool + Send + Sync> = match filter {
            None => Box::new(|_| true),
            Some(("id", id)) => Box::new(move |group| group.id.to_string() == id),
            Some(("displayname", name)) => Box::new(move |group| group.namespace.eq_ignore_ascii_case(name)),
            Some(("members" | "members.value", eppn)) => {
                let own = self.member(eppn).await?.and_then(|member| member.groups).unwrap_or_default();
                Box::new(move |group| own.iter().any(|(own, _)| own.id == group.id))
            }
            Some(_) => return Err(unsupported_filter()),
        };
        let with_members = self.search.returns("members");
        let Slice { items, total } = self.service.tell_rosters(&self.actor, wanted, with_members, window).await?;
        Ok(Slice { items: items.into_iter().map(|roster| self.group(roster)).collect(), total })
    }

    async fn find(&self, kind: Kind, filter: Option<(&str, &str)>, window: Window) -> Result<Slice<Value>> {
        let Slice { items, total } =
            if kind == Kind::User { self.users(filter, window).await } else { self.groups(filter, window).await }?;
        Ok(Slice { items: items.into_iter().map(|resource| self.search.narrow(resource)).collect(), total })
    }

    pub async fn one(&self, kind: Kind, id: &str) -> Result<Value> {
        self.find(kind, Some(("id", id)), Window::new(None, None)).await?.items.pop().ok_or_else(not_found)
    }

    /// Several kinds make one list, the first kind's resources first.
    pub async fn many(&self, kinds: &[Kind]) -> Result<Value> {
        let filter = self.search.filter.as_ref().map(|(path, value)| (path.as_str(), value.as_str()));
        let (mut resources, mut total, mut window, mut understood) = (Vec::new(), 0, self.search.window, false);
        for kind in kinds {
            let found = match self.find(*kind, filter, window).await {
                Err(error) if error == unsupported_filter() => continue,
                found => found?,
            };
            window.offset = window.offset.saturating_sub(found.total.try_into().unwrap_or(u32::MAX));
            window.limit -= found.items.len() as u32;
            (total, understood) = (total + found.total, true);
            resources.extend(found.items);
        }
        if understood { Ok(list(resources, total, self.search.window.offset)) } else { Err(unsupported_filter()) }
    }
}
