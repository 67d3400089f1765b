use gramhub_model::{Namespace, Result, views::Window};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    call::{Call, Caller, Data, Paged, data, paged},
    shapes::{GroupShape, NAMESPACE},
};

/// List the VO's groups, each before those shown below it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ListGroups {
    /// How many to pass over.
    offset: Option<u32>,
    /// 100 unless given; never more than 200.
    limit: Option<u32>,
}

impl Call for ListGroups {
    const PATH: &'static str = "/service/group/list";
    type Answer = Paged<GroupShape>;

    async fn run(self, Caller { service, actor, .. }: Caller) -> Result<Self::Answer> {
        paged(Window::new(self.offset, self.limit).cut(service.tell_vo(&actor).await?.1), GroupShape::from)
    }
}

/// Make a group.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateGroup {
    /// Its namespace, which never changes.
    #[schemars(with = "String", pattern(NAMESPACE), length(max = 64))]
    group: Namespace,
    /// The namespace, unless given.
    #[serde(default)]
    name: String,
    #[serde(default)]
    description: String,
}

impl Call for CreateGroup {
    const PATH: &'static str = "/service/group/create";
    const WRITES: bool = true;
    type Answer = Data<GroupShape>;

    async fn run(self, Caller { service, actor, vo, .. }: Caller) -> Result<Self::Answer> {
        data(service.create_group(&actor, &vo, &self.group, &self.name, &self.description).await?.into())
    }
}

/// Delete a group. Its members stay in the VO.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DeleteGroup {
    /// Its namespace.
    #[schemars(with = "String", pattern(NAMESPACE), length(max = 64))]
    group: Namespace,
}

impl Call for DeleteGroup {
    const PATH: &'static str = "/service/group/delete";
    const WRITES: bool = true;
    type Answer = Data<()>;

    async fn run(self, Caller { service, actor, vo, .. }: Caller) -> Result<Self::Answer> {
        data(service.delete_group(&actor, &vo, &self.group).await?)
    }
}
