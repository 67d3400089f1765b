//! What runs beside the requests.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use gramhub_model::Result;
use gramhub_service::{Errand, Service};

use crate::{mail::Mailer, web::App};

const SECOND: Duration = Duration::from_secs(1);

fn report(job: &str, outcome: Result<()>) {
    if let Err(error) = outcome {
        tracing::error!(job, cause = error.cause.as_deref().unwrap_or(&error.message.en), "a job failed");
    }
}

async fn every(pause: Duration, name: &str, job: impl AsyncFn() -> Result<()>) {
    loop {
        report(name, job().await);
        tokio::time::sleep(pause).await;
    }
}

/// Gives each errand a task of its own, unless it has one already.
async fn start_errands(service: &Service, running: &Arc<Mutex<Vec<Errand>>>) -> Result<()> {
    let due = service.due_errands().await?;
    let mut under_way = running.lock().unwrap_or_else(PoisonError::into_inner);
    for errand in due {
        if under_way.contains(&errand) {
            continue;
        }
        under_way.push(errand.clone());
        let (service, running) = (service.clone(), running.clone());
        tokio::spawn(async move {
            report(&format!("{errand:?}"), service.run_errand(&errand).await);
            running.lock().unwrap_or_else(PoisonError::into_inner).retain(|other| *other != errand);
        });
    }
    Ok(())
}

/// Never ends.
pub async fn run(app: &App, mailer: &Mailer) {
    let (service, errands) = (&app.service, Arc::default());
    let tidy_up = async || {
        app.rates.forget_idle();
        service.tidy_up().await
    };
    tokio::join!(
        every(SECOND, "mail", async || service.send_mail(|letter| mailer.send(letter)).await),
        every(SECOND / 2, "errands", async || start_errands(service, &errands).await),
        every(SECOND, "expiries", async || service.announce_expiries().await),
        every(2 * SECOND, "feeds", async || service.refresh_due_feeds().await),
        every(60 * SECOND, "tidy-up", tidy_up)
    );
}
