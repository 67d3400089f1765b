//! Pushing a VO's people and groups to its services by SCIM.
//!
//! A change puts a name in the target's outbox. `plan` works out how that account or group should be now, and `send`
//! makes the service agree. So sending twice does no harm, and an older state never follows a newer one.

mod client;
pub mod fields;
mod lease;
mod plan;
mod reconcile;
mod round;
mod send;
mod settings;
mod status;

use gramhub_model::{MINUTE, PushKind, Result};
use gramhub_store::Concerning;
use serde::{Deserialize, Serialize};
pub use settings::NewPush;

use crate::work::Work;

const SEALED_AS: &str = "push";
/// After this long, admins hear of a failure.
pub(crate) const LASTING_SECONDS: i64 = 15 * MINUTE;

/// What to look at again.
#[derive(Serialize, Deserialize)]
pub(crate) enum Change {
    Person(String),
    Groups,
    Everyone,
    /// The service has it otherwise than it was sent.
    Drifted(PushKind, String),
}

impl Work<'_> {
    pub async fn queue_push(&mut self, concerning: Concerning<'_>, change: &Change) -> Result<()> {
        self.db.enqueue_pushes(concerning, self.master_key().seal(SEALED_AS, change)?, self.now).await
    }
}
