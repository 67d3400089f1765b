//! A person's own account.

mod identities;
mod inbox;
mod local;
mod own_data;
mod profile;
mod second_factor;

pub use identities::identity_line;
pub use inbox::inbox;
pub use local::{local_sign_in, setup};
pub use own_data::own_data;
pub use profile::{confirm_mail, profile};

use crate::ui::*;

/// For a page that has a form and no data.
#[server(endpoint = "signed_in")]
pub async fn require_sign_in() -> Result<(), Fault> {
    let (service, actor) = caller()?;
    Ok(service.viewer(&actor).await?.map(drop).ok_or_else(gramhub_model::Error::signed_out)?)
}

fn account_heading() -> AnyView {
    let sections =
        vec![("/profile".into(), t!("Profile", "프로필")), ("/profile/data".into(), t!("My data", "내 정보"))];
    (heading(t!("My account", "내 계정"), ""), tabs(sections)).into_any()
}
