use gramhub_model::{Result, Vo, views::Window};
use gramhub_service::{Service, gram::NewVo};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    call::{About, Call, Caller, Data, Paged, data, paged},
    shapes::{EPPN, SLUG},
};

#[derive(Serialize, JsonSchema)]
pub struct VoName {
    id: String,
    uri: String,
    name: String,
    description: String,
    listed: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct VoInfo {
    #[serde(flatten)]
    vo: VoName,
    /// Nobody is in more than one group.
    disjoint: bool,
    default_group: Option<String>,
    /// The names of the attributes that it releases.
    release: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Founded {
    #[serde(flatten)]
    vo: VoName,
    /// The new VO's first token. It is never shown again.
    api_secret: String,
}

fn named(service: &Service, vo: &Vo) -> VoName {
    let (name, description) = (vo.name.clone(), vo.description.clone());
    VoName { id: vo.id.to_string(), uri: service.vo_uri(&vo.id), name, description, listed: vo.listed }
}

/// Get the VO's settings.
#[derive(Deserialize, JsonSchema)]
pub struct Info {}

impl Call for Info {
    const PATH: &'static str = "/service/info";
    type Answer = Data<VoInfo>;

    async fn run(self, Caller { service, actor, .. }: Caller) -> Result<Self::Answer> {
        let (vo, groups) = service.tell_vo(&actor).await?;
        let default_group =
            groups.iter().find(|group| Some(group.id) == vo.default_group).map(|it| it.namespace.to_string());
        data(VoInfo { vo: named(&service, &vo), disjoint: vo.disjoint, default_group, release: vo.release })
    }
}

/// List all VOs, hidden ones too.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ListVos {
    /// How many to pass over.
    offset: Option<u32>,
    /// 100 unless given; never more than 200.
    limit: Option<u32>,
}

impl Call for ListVos {
    const PATH: &'static str = "/service/list";
    const ABOUT: About = About::Installation;
    type Answer = Paged<VoName>;

    async fn run(self, Caller { service, actor, .. }: Caller) -> Result<Self::Answer> {
        paged(service.tell_vos(&actor, Window::new(self.offset, self.limit)).await?, |vo| VoName {
            id: vo.id.to_string(),
            uri: service.vo_uri(&vo.id),
            name: vo.name,
            description: vo.description,
            listed: vo.listed,
        })
    }
}

/// Make a VO, with its first admin and its first token. It starts hidden, and releases only its groups.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateVo {
    #[schemars(pattern(SLUG))]
    id: String,
    #[schemars(length(min = 1, max = 120))]
    name: String,
    #[serde(default)]
    description: String,
    /// An eppn.
    #[schemars(pattern(EPPN))]
    admin: String,
    /// Whether its first token may make changes.
    #[serde(default)]
    token_writes: bool,
}

impl Call for CreateVo {
    const PATH: &'static str = "/service/create";
    const ABOUT: About = About::Installation;
    const WRITES: bool = true;
    type Answer = Data<Founded>;

    async fn run(self, Caller { service, actor, .. }: Caller) -> Result<Self::Answer> {
        let Self { id, name, description, admin, token_writes } = &self;
        let (vo, api_secret) =
            service.found_vo(&actor, NewVo { id, name, description, admin, token_writes: *token_writes }).await?;
        data(Founded { vo: named(&service, &vo), api_secret })
    }
}
