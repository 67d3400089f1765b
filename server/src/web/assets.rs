//! The style, the script and the wasm, which the build put inside the binary.

use std::io::Read;

use axum::{
    Router,
    extract::Request,
    http::{
        StatusCode,
        header::{ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, VARY},
    },
    response::{IntoResponse, Response},
    routing::get,
};

use super::App;

pub struct Asset {
    path: &'static str,
    content_type: &'static str,
    gzip: &'static [u8],
    brotli: &'static [u8],
}

include!(concat!(env!("OUT_DIR"), "/assets.rs"));

pub const ICON: &str = "/assets/icon.svg";

async fn send(request: Request) -> Response {
    let Some(asset) = FILES.iter().find(|asset| asset.path == request.uri().path()) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    // The name holds a hash of the content, so it can be kept for good.
    let headers = [
        (CONTENT_TYPE, asset.content_type),
        (CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (VARY, "accept-encoding"),
    ];
    let accepted = request.headers().get(ACCEPT_ENCODING).and_then(|value| value.to_str().ok()).unwrap_or_default();
    for (encoding, content) in [("br", asset.brotli), ("gzip", asset.gzip)] {
        if accepted
            .split(',')
            .any(|entry| entry.split(';').next().map(str::trim) == Some(encoding) && !entry.ends_with("q=0"))
        {
            return (headers, [(CONTENT_ENCODING, encoding)], content).into_response();
        }
    }
    let mut plain = Vec::new();
    match flate2::read::GzDecoder::new(asset.gzip).read_to_end(&mut plain) {
        Ok(_) => (headers, plain).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

pub fn routes() -> Router<App> {
    let icon = async || {
        ([(CONTENT_TYPE, "image/svg+xml"), (CACHE_CONTROL, "max-age=86400")], include_str!("../../../style/icon.svg"))
    };
    Router::new().route(ICON, get(icon)).route("/favicon.ico", get(icon)).route("/assets/{name}", get(send))
}
