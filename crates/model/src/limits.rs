//! Bounds on what people type and what pages show.

pub const NAME_CHARS: usize = 120;
pub const MESSAGE_CHARS: usize = 2_000;
pub const POLICY_CHARS: usize = 20_000;
pub const SCRIPT_CHARS: usize = 20_000;
pub const URL_CHARS: usize = 2_000;
pub const VALUE_CHARS: usize = 4_000;
pub const TYPED_VALUES: usize = 50;
pub const PASTED_PEOPLE: usize = 1_000;
pub const PROBLEMS_NAMED: usize = 50;
pub const GROUPS_IN_A_VO: usize = 1_000;
pub const PUSHES_IN_A_VO: usize = 10;
pub const PASSWORD_LEAST_CHARS: usize = 12;
pub const TOKEN_LEAST_CHARS: usize = 32;
pub const PAGE_ROWS: usize = 50;
pub const IDENTIFIER_BYTES: usize = 512;
/// Of one attribute, from a home provider.
pub const HOME_VALUES: usize = 200;
pub const PASTED_METADATA_BYTES: usize = 512 * 1024;
/// Rows in one answer of an API.
pub const API_ROWS: u32 = 200;
/// Of each kind, in one tenant.
pub const RULES: usize = 100;
pub const PATTERN_CHARS: usize = 500;
