//! What runs beside the requests.

use std::time::Duration;

use gramhub_model::Result;

use crate::{mail::Mailer, web::App};

async fn every(seconds: u64, name: &str, job: impl AsyncFn() -> Result<()>) {
    loop {
        if let Err(error) = job().await {
            tracing::error!(job = name, cause = error.cause.as_deref().unwrap_or(&error.message.en), "a job failed");
        }
        tokio::time::sleep(Duration::from_secs(seconds)).await;
    }
}

/// Never ends.
pub async fn run(app: &App, mailer: &Mailer) {
    let tidy_up = async || {
        app.rates.forget_idle();
        app.service.tidy_up().await
    };
    tokio::join!(
        every(1, "mail", async || app.service.send_mail(|letter| mailer.send(letter)).await),
        every(1, "logouts", async || app.service.send_due_logouts().await),
        every(2, "feeds", async || app.service.refresh_due_feeds().await),
        every(60, "tidy-up", tidy_up)
    );
}
