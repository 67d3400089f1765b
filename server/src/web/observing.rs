//! Gives each request an id and a line in the log, and counts it. A path is never logged: some hold secrets.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use axum::{
    extract::{MatchedPath, Request, State},
    http::HeaderValue,
    middleware::Next,
    response::Response,
};
use tracing::Instrument;

use super::App;

fn new_request_id() -> String {
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| RandomState::new().hash_one(0).into());
    format!("{:016x}", NEXT.fetch_add(1, Ordering::Relaxed))
}

pub async fn observe(State(app): State<App>, matched: Option<MatchedPath>, request: Request, next: Next) -> Response {
    let (id, started, method) = (new_request_id(), Instant::now(), request.method().clone());
    let (route, span) = (matched.as_ref().map_or("page", MatchedPath::as_str), tracing::error_span!("request", id));
    let mut response = next.run(request).instrument(span.clone()).await;
    let (status, time) = (response.status().as_u16(), started.elapsed());
    span.in_scope(|| tracing::info!(method = method.as_str(), route, status, ms = time.as_millis() as u64));
    app.metrics.count(route, status, time);
    response
        .headers_mut()
        .extend(HeaderValue::from_str(&id).map(|id| (axum::http::HeaderName::from_static("x-request-id"), id)));
    response
}
