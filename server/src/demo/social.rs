//! A sample OIDC home provider, as a social login is: it knows a name and a mail address, and no institution.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use axum::{
    Extension, Json,
    body::Body,
    extract::State,
    http::{StatusCode, Uri},
    response::{IntoResponse, Redirect, Response},
};
use gramhub_model::{Error, MINUTE, Result};
use gramhub_oidc::{
    Client as Registration, Code, Parameters,
    authorization::{Request, ReturnAddress},
    jose::SigningKey,
    with_query,
};
use gramhub_saml::KeyPair;
use gramhub_service::{Service, random_token};
use serde_json::{Value, json};

use super::{
    Demo,
    home::account_page,
    samples::{Account, SOCIAL},
};
use crate::{
    invalid,
    web::{
        App, Client,
        body::{self, Pairs},
        page,
    },
};

pub const PATH: &str = "/demo/social";
const CLIENT_ID: &str = "hub";
const CODES_KEPT: usize = 1000;

pub struct Social {
    key: SigningKey,
    pub secret: String,
    codes: Mutex<HashMap<String, (Request, &'static Account)>>,
}

pub fn configuration(service: &Service) -> Value {
    let issuer = service.url(PATH);
    json!({
        "issuer": issuer,
        "authorization_endpoint": issuer,
        "token_endpoint": format!("{issuer}/token"),
        "jwks_uri": format!("{issuer}/keys"),
        "token_endpoint_auth_methods_supported": ["client_secret_post"],
    })
}

impl Social {
    pub fn new(key: &KeyPair) -> Result<Self> {
        let key = SigningKey::new(key.private_key().clone()).map_err(Error::internal)?;
        Ok(Self { key, secret: random_token()?, codes: Mutex::default() })
    }

    /// Gives the address to go back to.
    fn sign_in(&self, service: &Service, query: &Parameters, user: &str) -> Result<String> {
        let hub =
            Registration { redirect_uris: vec![service.url("/oidc/home/social/callback")], ..Registration::default() };
        let back = ReturnAddress::read(query, &hub).map_err(invalid)?;
        let (request, code) =
            (Request::read(query, &hub, back.clone(), &Value::Null).map_err(invalid)?, random_token()?);
        let mut codes = self.codes.lock().unwrap_or_else(PoisonError::into_inner);
        if codes.len() >= CODES_KEPT {
            codes.clear();
        }
        codes.insert(code.clone(), (request, SOCIAL.account(user)?));
        Ok(with_query(&back.redirect_uri, &back.fields(&service.url(PATH), Ok(&code))))
    }

    fn redeem(&self, service: &Service, form: &Parameters) -> gramhub_oidc::Result<Value> {
        if form.required("client_secret")? != self.secret {
            return Err(Code::InvalidClient.because("The secret is wrong."));
        }
        let found = self.codes.lock().unwrap_or_else(PoisonError::into_inner).remove(form.required("code")?);
        let (request, account) = found.ok_or_else(|| Code::InvalidGrant.because("The code is unknown or used."))?;
        request.check_exchange(form)?;
        let now = service.now().0 / 1000;
        let claims = json!({
            "iss": service.url(PATH), "aud": CLIENT_ID, "iat": now, "auth_time": now, "exp": now + MINUTE, "nonce": request.nonce,
            "sub": account.user, "name": account.name, "email": format!("{}@{}", account.user, SOCIAL.scope),
        });
        Ok(json!({ "token_type": "Bearer", "id_token": self.key.sign("JWT", &claims)? }))
    }
}

pub async fn ask(State(app): State<App>, client: Client) -> Response {
    account_page(&app, client, &SOCIAL)
}

pub async fn answer(
    State(app): State<App>,
    client: Client,
    Extension(demo): Extension<Arc<Demo>>,
    uri: Uri,
    body: Body,
) -> Response {
    let form = Pairs::parse(body::read(body, 1024).await.unwrap_or_default());
    match demo.social.sign_in(
        &app.service,
        &Parameters::parse(uri.query().unwrap_or_default().as_bytes()),
        form.text("user"),
    ) {
        Ok(back) => Redirect::to(&back).into_response(),
        Err(error) => page::failure(&app, client, &error),
    }
}

pub async fn token(State(app): State<App>, Extension(demo): Extension<Arc<Demo>>, body: Body) -> Response {
    match demo.social.redeem(&app.service, &Parameters::parse(&body::read(body, 4096).await.unwrap_or_default())) {
        Ok(tokens) => Json(tokens).into_response(),
        Err(error) => (StatusCode::BAD_REQUEST, Json(error)).into_response(),
    }
}

pub async fn keys(Extension(demo): Extension<Arc<Demo>>) -> Json<Value> {
    Json(demo.social.key.key_set())
}
