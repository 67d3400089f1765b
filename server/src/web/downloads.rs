//! Files that people take from the pages.

use axum::{
    Extension, Router,
    extract::State,
    http::{
        Uri,
        header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    },
    response::{IntoResponse, Response},
    routing::get,
};
use gramhub_app::Visit;
use gramhub_model::{Result, views::RecordFilter};

use super::{App, Client, body::Pairs, page};

/// `name` holds no one's own text, except an id that the service has accepted.
fn attachment(app: &App, client: Client, name: &str, content: Result<String>) -> Response {
    let kind = if name.ends_with(".json") { "application/json" } else { "text/csv; charset=utf-8" };
    match content {
        Ok(content) => {
            ([(CONTENT_TYPE, kind), (CONTENT_DISPOSITION, &format!("attachment; filename=\"{name}\""))], content)
                .into_response()
        }
        Err(error) => page::failure(app, client, &error),
    }
}

async fn members(State(app): State<App>, client: Client, Extension(visit): Extension<Visit>, uri: Uri) -> Response {
    let query = Pairs::of(&uri);
    let vo = query.text("vo").trim();
    attachment(&app, client, &format!("{vo}-members.csv"), app.service.export_members(&visit.actor, vo).await)
}

async fn record(State(app): State<App>, client: Client, Extension(visit): Extension<Visit>, uri: Uri) -> Response {
    let query = Pairs::of(&uri);
    let [search, action, outcome, from, to] =
        ["search", "action", "outcome", "from", "to"].map(|name| query.text(name).to_owned());
    let filter = RecordFilter { search, action, outcome, from, to };
    let csv = match (query.get("tenant"), query.get("vo")) {
        (Some(tenant), _) => app.service.export_tenant_record(&visit.actor, tenant, &filter).await,
        (None, Some(vo)) => app.service.export_vo_record(&visit.actor, (vo, query.text("group")), &filter).await,
        (None, None) => app.service.export_whole_record(&visit.actor, &filter).await,
    };
    attachment(&app, client, "record.csv", csv)
}

async fn own_data(State(app): State<App>, client: Client, Extension(visit): Extension<Visit>) -> Response {
    attachment(&app, client, "my-data.json", app.service.export_own_data(&visit.actor).await)
}

pub fn routes() -> Router<App> {
    Router::new()
        .route("/download/members", get(members))
        .route("/download/record", get(record))
        .route("/download/my-data", get(own_data))
}
