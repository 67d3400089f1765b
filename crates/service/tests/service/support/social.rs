//! An OIDC home provider on loopback, which answers with whatever ID token a test makes.

use gramhub_model::Result;
use gramhub_oidc::jose::SigningKey;
use gramhub_saml::{KeyPair, Outbound};
use gramhub_service::hub::{Step, oidc::NewOidcHome};
use serde_json::{Value, json};

use super::{
    World,
    logins::Tab,
    mock::Mock,
    notebook::{parameters, query_of, text},
    peers::KEY,
};

pub struct Social {
    pub mock: Mock,
}

pub fn signer(key: &KeyPair) -> SigningKey {
    SigningKey::new(key.private_key().clone()).unwrap()
}

pub fn signed(claims: Value) -> String {
    signer(&KEY).sign("JWT", &claims).unwrap()
}

impl Social {
    pub async fn start() -> Self {
        let social = Self { mock: Mock::start("127.0.0.1").await };
        let at = |path| format!("{}{path}", social.mock.url);
        let document = json!({ "issuer": at(""), "authorization_endpoint": at("/a"), "token_endpoint": at("/token"), "jwks_uri": at("/keys") });
        social.mock.answer("/.well-known/openid-configuration", 200, "", &document.to_string());
        social.publish(&KEY);
        social
    }

    pub fn publish(&self, key: &KeyPair) {
        self.mock.answer("/keys", 200, "", &signer(key).key_set().to_string());
    }
}

impl World {
    pub async fn add_social(&self) -> Social {
        let social = Social::start().await;
        let new = NewOidcHome {
            id: "social",
            name: "Social",
            issuer: &social.mock.url,
            client_id: "hub",
            client_secret: "secret",
        };
        self.service.add_oidc_home(&self.console, new).await.unwrap();
        social
    }

    /// From discovery on. `make` turns the right claims about `jun` into the ID token.
    pub async fn visit_social(
        &self,
        tab: &mut Tab,
        social: &Social,
        make: impl FnOnce(Value) -> String,
    ) -> Result<Step> {
        let request = query_of(&self.service.choose_provider(tab.browser(), &social.mock.url).await?);
        let now = self.clock.now().0 / 1000;
        let claims = json!({
            "iss": social.mock.url, "aud": "hub", "sub": "jun", "iat": now, "exp": now + 60, "nonce": request["nonce"],
            "name": "Jun", "email": "member@mail.ex.com", "email_verified": true,
        });
        social.mock.answer("/token", 200, "", &json!({ "id_token": make(claims) }).to_string());
        let answer = parameters(&format!("code=c&state={}", text(&request["state"])));
        let step @ Step::Send(Outbound::Redirect(_)) = self.service.receive_oidc_answer("social", &answer).await?
        else {
            panic!()
        };
        self.come_back(tab, text(&query_of(&step)["ticket"])).await
    }
}
