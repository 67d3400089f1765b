//! An OIDC service.

use gramhub_model::Result;
use gramhub_oidc::{Code, Parameters, jose};
use gramhub_saml::Outbound;
use gramhub_service::hub::{Arrival, Step, oidc::CallError};
use serde_json::{Value, json};

use super::{Account, TOKEN, World, logins::Tab};

pub const CALLBACK: &str = "https://nb.ex.com/cb";
pub type Called = Result<Value, Code>;

pub fn parameters(encoded: &str) -> Parameters {
    Parameters::parse(encoded.as_bytes())
}

/// The query of the address that a step sends the browser to.
pub fn query_of(step: &Step) -> Value {
    let (Step::Send(Outbound::Redirect(url)) | Step::SendHome(Outbound::Redirect(url))) = step else {
        panic!("{step:?}")
    };
    url::Url::parse(url).unwrap().query_pairs().map(|(name, value)| (name, json!(value))).collect()
}

pub fn called(outcome: Result<Value, CallError>) -> Called {
    outcome.map_err(|error| match error {
        CallError::Refused(refusal) => refusal.code,
        CallError::Failed(error) => panic!("{error:?}"),
    })
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The form of a call by the client `notebook`.
pub fn as_notebook(fields: &str) -> Parameters {
    parameters(&format!("client_id=notebook&client_secret={TOKEN}&{fields}"))
}

impl World {
    /// The tenant `notebook`, linked to `lab`. `client` adds keys to its `oidc`, and `lines` to the tenant.
    pub async fn add_notebook(&self, client: &str, lines: &str) {
        let consent = if lines.contains("consent") { "" } else { "consent = false" };
        self.apply(&format!(
            "[[tenant]]\nid = 'notebook'\nvo = 'lab'\nrelease = ['mail', 'displayName', 'isMemberOf']\n{consent}
             oidc = {{ client_id = 'notebook', client_secret_file = 'token', redirect_uris = ['{CALLBACK}']{client} }}\n{lines}"
        ))
        .await;
    }

    pub async fn with_notebook(lines: &str) -> Self {
        let world = Self::new().await;
        world.add_notebook("", lines).await;
        world
    }

    pub async fn authorize(&self, more: &str, session: Option<&str>) -> Result<Tab> {
        let scope = if more.contains("scope=") { "" } else { "scope=openid profile email groups" };
        let query = format!("client_id=notebook&redirect_uri={CALLBACK}&response_type=code&state=s&{scope}&{more}");
        let begun =
            self.service.begin_oidc_login(&parameters(&query), Arrival { session, ..Arrival::default() }).await?;
        Ok(Tab { session: session.map(Into::into), ..Tab::new(begun) })
    }

    /// The member signs in to the notebook. Gives the answer's fields too.
    pub async fn visit_notebook(&self, more: &str) -> (Tab, Value) {
        let mut tab = self.authorize(more, None).await.unwrap();
        let step = self.visit_home(&mut tab, &Account::of("member@ex.com")).await.unwrap();
        (tab, query_of(&step))
    }

    pub async fn exchange(&self, answer: &Value, more: &str) -> Called {
        let fields =
            format!("grant_type=authorization_code&redirect_uri={CALLBACK}&code={}&{more}", text(&answer["code"]));
        called(self.service.exchange_for_tokens(None, &as_notebook(&fields)).await)
    }

    pub async fn tokens(&self, more: &str) -> Value {
        self.exchange(&self.visit_notebook(more).await.1, "").await.unwrap()
    }

    pub async fn refresh(&self, tokens: &Value) -> Called {
        let fields = format!("grant_type=refresh_token&refresh_token={}", text(&tokens["refresh_token"]));
        called(self.service.exchange_for_tokens(None, &as_notebook(&fields)).await)
    }

    pub async fn userinfo(&self, tokens: &Value) -> Called {
        called(self.service.userinfo(text(&tokens["access_token"])).await)
    }

    pub async fn verified(&self, token: &Value) -> Value {
        jose::verify(text(token), &self.service.oidc_key_set().await.unwrap()).unwrap().into()
    }
}
