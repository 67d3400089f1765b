//! Stops tokio's timers, so that a peer can take minutes to answer in a test that takes none.

use std::time::Duration;

/// Timers are kept to the millisecond, and rounded up.
const MARGIN: Duration = Duration::from_millis(5);

pub fn just_under(seconds: u64) -> Duration {
    Duration::from_secs(seconds) - MARGIN
}

pub fn just_over(seconds: u64) -> Duration {
    Duration::from_secs(seconds) + MARGIN
}

/// While `work` runs, the timers move only by [`pass`].
pub async fn stopped<T>(work: impl Future<Output = T>) -> T {
    // Paused timers skip ahead whenever all tasks wait, for the database too, unless a blocking task is running.
    let (done, until_done) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || until_done.recv());
    tokio::time::pause();
    let outcome = work.await;
    tokio::time::resume();
    drop(done);
    outcome
}

/// Returns once whoever ran out of time has noticed.
pub async fn pass(time: Duration) {
    tokio::time::advance(time).await;
    tokio::task::yield_now().await;
}
