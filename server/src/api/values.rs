use gramhub_model::{Eppn, Namespace, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    call::{About, Call, Caller, Data, data},
    shapes::{Attribute, EPPN, NAMESPACE, Spelling},
};

/// Get what the VO releases about one member.
#[derive(Deserialize, JsonSchema)]
pub struct Query {
    /// Names, OIDs or claim names. Absent: all that the VO releases. One that it does not release is left out.
    attributes: Option<Vec<String>>,
    #[serde(default)]
    spelling: Spelling,
}

impl Call for Query {
    const PATH: &'static str = "/service/user/attribute";
    const ABOUT: About = About::Person;
    type Answer = Data<Vec<Attribute>>;

    async fn run(self, Caller { service, actor, person, .. }: Caller) -> Result<Self::Answer> {
        data(
            self.spelling.attributes(
                service.query_attributes(&actor, (&person.0, &person.1), self.attributes.as_deref()).await?,
            ),
        )
    }
}

/// Set a local attribute that admins type: for the whole VO, for a group, or for one member.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetValue {
    /// Its name, OID or claim name.
    attribute: String,
    /// An empty list removes the value.
    values: Vec<String>,
    /// For an attribute that lives in groups.
    #[schemars(with = "Option<String>", pattern(NAMESPACE))]
    group: Option<Namespace>,
    /// The member whose own value it is.
    #[schemars(with = "Option<String>", pattern(EPPN))]
    eppn: Option<Eppn>,
}

impl Call for SetValue {
    const PATH: &'static str = "/service/user/attribute/set";
    const WRITES: bool = true;
    type Answer = Data<()>;

    async fn run(self, Caller { service, actor, vo, .. }: Caller) -> Result<Self::Answer> {
        let values: Vec<&str> = self.values.iter().map(String::as_str).collect();
        let (group, member) = (self.group.as_deref().unwrap_or_default(), self.eppn.as_deref().unwrap_or_default());
        data(service.set_local_value(&actor, &vo, &self.attribute, group, member, &values).await?)
    }
}
