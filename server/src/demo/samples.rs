//! The demo's made-up institutions, people and VOs.

use gramhub_model::Result;

pub struct Institution {
    pub id: &'static str,
    pub name: (&'static str, &'static str),
    pub scope: &'static str,
    pub accounts: &'static [Account],
}

pub struct Account {
    pub user: &'static str,
    pub name: &'static str,
    /// The part that it plays in the tour.
    pub part: (&'static str, &'static str),
}

impl Institution {
    pub fn account(&self, user: &str) -> Result<&'static Account> {
        self.accounts
            .iter()
            .find(|it| it.user == user)
            .ok_or_else(|| crate::invalid("There is no such sample account."))
    }

    pub fn entity_id(&self) -> String {
        format!("urn:gramhub:demo:{}", self.id)
    }
}

pub static INSTITUTIONS: [Institution; 2] = [
    Institution {
        id: "hanbit",
        name: ("Hanbit University", "한빛대학교"),
        scope: "hanbit.example",
        accounts: &[
            Account {
                user: "gdhong",
                name: "홍길동 Gildong Hong",
                part: ("Researcher, in two groups", "연구자, 그룹 2개에 소속"),
            },
            Account {
                user: "mina",
                name: "김민아 Mina Kim",
                part: ("Admin of the VO Research Drive", "Research Drive VO 관리자"),
            },
            Account {
                user: "operator",
                name: "박운영 Unyeong Park",
                part: ("Operator of this hub", "이 허브의 운영자"),
            },
        ],
    },
    Institution {
        id: "nuri",
        name: ("Nuri Institute of Science", "누리과학연구원"),
        scope: "nuri.example",
        accounts: &[
            Account {
                user: "alex",
                name: "Alex Rivera",
                part: ("Researcher, admin of one group", "연구자, 그룹 관리자"),
            },
            Account {
                user: "sora",
                name: "이소라 Sora Lee",
                part: ("Newcomer, in no group yet", "신규 연구자, 소속 그룹 없음"),
            },
        ],
    },
];

pub static SOCIAL: Institution = Institution {
    id: "social",
    name: ("Sample Social Login", "예제 소셜 로그인"),
    scope: "social.example",
    accounts: &[
        Account {
            user: "jun",
            name: "최준 Jun Choi",
            part: ("Guest, with no institution", "소속 기관이 없는 외부 참여자"),
        },
        Account {
            user: "gildong",
            name: "홍길동 Gildong Hong",
            part: ("A private account, to add in his profile", "프로필에서 추가해 볼 개인 계정"),
        },
    ],
};

/// The peers' keys and addresses are new each time.
pub const EVERY_START: &str = r#"
identity_provider = [
  { metadata = "hanbit" },
  { metadata = "nuri" },
  { oidc = { id = "social", name = "Sample Social Login", issuer = "BASE/demo/social", client_id = "hub", client_secret_file = "secret" } },
]
tenant = [
  { id = "storage", metadata = "storage" },
  { id = "notebook", name = "Sample Notebook", oidc = { client_id = "notebook", redirect_uris = ["BASE/demo/notebook/projects"] } },
]
"#;

pub const FIRST_START: &str = r#"
operators = ["operator@hanbit.example"]

[[vo]]
id = "drive"
name = "Research Drive"
service_url = "BASE/demo/storage"
description = "Shared storage for joint projects. 공동 연구를 위한 공유 저장소입니다."
listed = true
admins = ["mina@hanbit.example"]
release = ["isMemberOf", "eduPersonEntitlement", "displayName"]
group = [
  { namespace = "admin", name = "Administration", description = "Budgets and contracts. 예산과 계약." },
  { namespace = "group_test", name = "Test group" },
  { namespace = "genomics", name = "Genomics 유전체", description = "Sequencing runs. 염기서열 분석 자료." },
  { namespace = "genomics/imaging", name = "Imaging 영상" },
]

[[vo]]
id = "climate"
name = "Climate Computing"
description = "One allocation for each person. 한 사람이 과제 하나에만 참여합니다."
listed = true
disjoint = true
admins = ["mina@hanbit.example"]
group = [{ namespace = "ocean", name = "Ocean 해양" }, { namespace = "atmosphere", name = "Atmosphere 대기" }]

[[tenant]]
id = "storage"
admins = ["mina@hanbit.example"]
vo = "drive"
release = ["eduPersonPrincipalName", "displayName", "mail", "isMemberOf"]

[[tenant]]
id = "notebook"
admins = ["mina@hanbit.example"]
vo = "drive"
release = ["displayName", "mail", "isMemberOf"]
"#;

pub const MEMBERS: &str = "eppn,name,mail,group,role
gdhong@hanbit.example,홍길동 Gildong Hong,gdhong@hanbit.example,admin,member
gdhong@hanbit.example,홍길동 Gildong Hong,gdhong@hanbit.example,group_test,member
mina@hanbit.example,김민아 Mina Kim,mina@hanbit.example,admin,admin
alex@nuri.example,Alex Rivera,alex@nuri.example,genomics,admin
alex@nuri.example,Alex Rivera,alex@nuri.example,group_test,member
";
