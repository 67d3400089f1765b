//! What operators see and send.

use super::{IdentityView, PersonName, ProfileField, VoSummary};
use crate::{AttributeKind, SetBy, Time, data};

data! {
    pub struct PersonSummary {
        pub person: PersonName,
        pub mail: String,
        pub is_operator: bool,
        pub suspended: bool,
        pub last_login_at: Option<Time>,
    }

    pub struct PersonDetail {
        pub summary: PersonSummary,
        pub identities: Vec<IdentityView>,
        pub vos: Vec<VoSummary>,
        pub has_second_factor: bool,
        /// The global attributes that an operator types.
        pub fields: Vec<ProfileField>,
    }

    /// An entry of the catalogue as a form sends it.
    pub struct AttributeForm {
        pub name: String,
        pub label_en: String,
        pub label_ko: String,
        pub saml_name: String,
        pub oidc_claim: String,
        #[serde(default)]
        pub multiple: bool,
        pub kind: AttributeKind,
        pub set_by: SetBy,
        #[serde(default)]
        pub script: String,
    }
}
