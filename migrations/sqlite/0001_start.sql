-- Times are milliseconds since 1970. A "sealed" column is encrypted under the master key.

CREATE TABLE installation (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- A node may keep what seldom changes in memory for as long as this value stays.
INSERT INTO installation (name, value) VALUES ('generation', '');

CREATE TABLE hub_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    purpose TEXT NOT NULL,
    sealed_key BLOB NOT NULL,
    certificate TEXT NOT NULL,
    active_from BIGINT NOT NULL -- until then it is only published
);

-- People

CREATE TABLE people (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    eppn TEXT NOT NULL UNIQUE,
    eppn_is_ours BOOLEAN NOT NULL,
    unique_id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL DEFAULT '',
    mail TEXT NOT NULL DEFAULT '',
    search TEXT NOT NULL DEFAULT '',
    language TEXT,
    home_values TEXT NOT NULL DEFAULT '{}', -- as last seen, from whichever identity
    typed_values TEXT NOT NULL DEFAULT '{}',
    is_operator BOOLEAN NOT NULL DEFAULT FALSE,
    suspended BOOLEAN NOT NULL DEFAULT FALSE,
    mfa_at_home BOOLEAN NOT NULL DEFAULT FALSE, -- a home has asserted it
    session_epoch BIGINT NOT NULL DEFAULT 0, -- raising it ends every session
    created_at BIGINT NOT NULL,
    last_login_at BIGINT
);
CREATE INDEX people_operators ON people (id) WHERE is_operator;

CREATE TABLE identities (
    issuer TEXT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    seen_at BIGINT NOT NULL,
    home_values TEXT NOT NULL,
    home_refused TEXT NOT NULL, -- what it sent too, and the hub did not take
    PRIMARY KEY (issuer, kind, subject)
);
CREATE INDEX identities_person ON identities (person_id);
CREATE INDEX identities_eppn ON identities (subject) WHERE kind = 'eduPersonPrincipalName';

-- The home provider's other scoped identifiers, by which a service may ask about a person.
CREATE TABLE person_aliases (
    attribute TEXT NOT NULL,
    value TEXT NOT NULL,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    PRIMARY KEY (attribute, value)
);
CREATE INDEX person_aliases_person ON person_aliases (person_id);

CREATE TABLE local_accounts (
    person_id BIGINT PRIMARY KEY REFERENCES people (id) ON DELETE CASCADE,
    username TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL
);

CREATE TABLE second_factors (
    person_id BIGINT PRIMARY KEY REFERENCES people (id) ON DELETE CASCADE,
    sealed_seed BLOB NOT NULL,
    last_step BIGINT NOT NULL, -- of the last code used, so that none is taken twice
    recovery_digests TEXT NOT NULL
);

CREATE TABLE mail_confirmations (
    person_id BIGINT PRIMARY KEY REFERENCES people (id) ON DELETE CASCADE,
    address TEXT NOT NULL,
    token_hash TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE sessions (
    id_hash TEXT PRIMARY KEY,
    sealed_data BLOB NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX sessions_expiry ON sessions (expires_at);

CREATE TABLE throttles (
    name TEXT PRIMARY KEY,
    attempts BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE notices (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    notice TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    unread BOOLEAN NOT NULL
);
CREATE INDEX notices_person ON notices (person_id, id);

-- GRAM

CREATE TABLE attributes (
    name TEXT PRIMARY KEY,
    position BIGINT NOT NULL,
    label TEXT NOT NULL,
    saml_name TEXT NOT NULL UNIQUE,
    oidc_claim TEXT NOT NULL,
    aliases TEXT NOT NULL,
    multiple BOOLEAN NOT NULL,
    kind TEXT NOT NULL,
    set_by TEXT NOT NULL,
    script TEXT NOT NULL,
    built_in BOOLEAN NOT NULL
);

CREATE TABLE vos (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    search TEXT NOT NULL,
    listed BOOLEAN NOT NULL,
    shared_key_hash TEXT UNIQUE,
    disjoint BOOLEAN NOT NULL,
    default_group BIGINT,
    policy TEXT NOT NULL,
    policy_version BIGINT NOT NULL,
    term_days BIGINT,
    service_url TEXT NOT NULL,
    aarc BOOLEAN NOT NULL,
    join_at_login TEXT NOT NULL,
    release TEXT NOT NULL,
    calls_per_minute BIGINT
);

-- Services and the record still know a deleted VO's id, so it is never given out again.
CREATE TABLE retired_vos (
    id TEXT PRIMARY KEY
);

CREATE TABLE vo_admins (
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    PRIMARY KEY (vo_id, person_id)
);
CREATE INDEX vo_admins_person ON vo_admins (person_id);

CREATE TABLE key_holders (
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    PRIMARY KEY (vo_id, person_id)
);
CREATE INDEX key_holders_person ON key_holders (person_id);

CREATE TABLE vo_groups (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    namespace TEXT NOT NULL,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    UNIQUE (vo_id, namespace)
);

CREATE TABLE vo_members (
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    eppn TEXT NOT NULL, -- never changes; kept here so that a page of members is one index range
    confirmed BOOLEAN NOT NULL,
    policy_version BIGINT NOT NULL, -- the one accepted
    typed_name TEXT NOT NULL,
    typed_mail TEXT NOT NULL,
    search TEXT NOT NULL,
    joined_at BIGINT NOT NULL,
    expires_at BIGINT,
    expiry_stage BIGINT NOT NULL DEFAULT 0, -- 1 once reminded, 2 once told of the end
    PRIMARY KEY (vo_id, person_id)
);
CREATE INDEX vo_members_order ON vo_members (vo_id, eppn);
CREATE INDEX vo_members_person ON vo_members (person_id);
CREATE INDEX vo_members_expiry ON vo_members (expiry_stage, expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE group_members (
    group_id BIGINT NOT NULL REFERENCES vo_groups (id) ON DELETE CASCADE,
    vo_id TEXT NOT NULL,
    person_id BIGINT NOT NULL,
    role TEXT NOT NULL,
    joined_at BIGINT NOT NULL,
    expires_at BIGINT,
    expiry_stage BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (group_id, person_id),
    FOREIGN KEY (vo_id, person_id) REFERENCES vo_members (vo_id, person_id) ON DELETE CASCADE
);
CREATE INDEX group_members_person ON group_members (person_id, vo_id);
CREATE INDEX group_members_admins ON group_members (group_id) WHERE role = 'admin';
CREATE INDEX group_members_expiry ON group_members (expiry_stage, expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE local_values (
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    attribute TEXT NOT NULL REFERENCES attributes (name),
    group_id BIGINT REFERENCES vo_groups (id) ON DELETE CASCADE,
    person_id BIGINT,
    typed TEXT NOT NULL,
    FOREIGN KEY (vo_id, person_id) REFERENCES vo_members (vo_id, person_id) ON DELETE CASCADE
);
CREATE UNIQUE INDEX local_values_holder ON local_values (vo_id, COALESCE(person_id, 0), COALESCE(group_id, 0), attribute);

-- A place's own link has neither mail nor person_id.
CREATE TABLE invites (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    group_id BIGINT REFERENCES vo_groups (id) ON DELETE CASCADE,
    token_hash TEXT NOT NULL UNIQUE,
    sealed_token BLOB NOT NULL,
    mail TEXT,
    person_id BIGINT REFERENCES people (id) ON DELETE CASCADE,
    expires_at BIGINT,
    max_uses BIGINT,
    uses BIGINT NOT NULL
);
CREATE INDEX invites_place ON invites (vo_id, group_id);
CREATE INDEX invites_person ON invites (person_id);

CREATE TABLE requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    state TEXT NOT NULL,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    vo_id TEXT REFERENCES vos (id) ON DELETE CASCADE,
    group_id BIGINT REFERENCES vo_groups (id) ON DELETE CASCADE,
    wanted_id TEXT, -- a new VO, a tenant, or the VO that a querying service is for
    wanted_name TEXT,
    wanted_details TEXT NOT NULL, -- JSON, where the kind has any
    policy_version BIGINT NOT NULL,
    message TEXT NOT NULL,
    reason TEXT NOT NULL DEFAULT '',
    created_at BIGINT NOT NULL,
    settled_at BIGINT
);
CREATE INDEX requests_person ON requests (person_id, vo_id);
CREATE INDEX requests_open ON requests (vo_id) WHERE state = 'open';

-- An operator's token has no VO.
CREATE TABLE tokens (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    vo_id TEXT REFERENCES vos (id) ON DELETE CASCADE,
    token_hash TEXT NOT NULL UNIQUE,
    label TEXT NOT NULL,
    declared BOOLEAN NOT NULL, -- by an apply file
    writes BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    last_used_at BIGINT
);
CREATE INDEX tokens_vo ON tokens (vo_id);

-- A service asks one VO, so that no other can give it groups of the same name.
CREATE TABLE query_services (
    entity_id TEXT PRIMARY KEY,
    vo_id TEXT NOT NULL REFERENCES vos (id) ON DELETE CASCADE,
    metadata TEXT NOT NULL,
    valid_until BIGINT
);
CREATE INDEX query_services_vo ON query_services (vo_id);

-- A service that is sent the VO's people and groups by SCIM. It outlives the VO, until they are withdrawn there.
CREATE TABLE push_targets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    vo_id TEXT NOT NULL,
    url TEXT NOT NULL,
    sealed_token BLOB NOT NULL,
    by_operator BOOLEAN NOT NULL, -- so it may be a private address
    declared BOOLEAN NOT NULL, -- by an apply file
    adopts BOOLEAN NOT NULL,
    trouble TEXT, -- JSON, while sending fails
    retry_at BIGINT NOT NULL DEFAULT 0,
    leased_until BIGINT NOT NULL DEFAULT 0, -- one node sends at a time
    survey_due_at BIGINT NOT NULL,
    surveyed_at BIGINT,
    UNIQUE (vo_id, url)
);

-- An account or a group at such a service, as it should be. Only the node that holds the lease writes here.
CREATE TABLE push_items (
    target_id BIGINT NOT NULL REFERENCES push_targets (id) ON DELETE CASCADE,
    kind TEXT NOT NULL,
    name TEXT NOT NULL, -- the eppn or the namespace
    wanted TEXT, -- JSON; none once it should be deleted
    namespaces TEXT NOT NULL, -- an account's groups
    remote TEXT, -- JSON: what the service has made of it
    urgency BIGINT NOT NULL, -- 0 once sent, 2 if it takes access away
    problem TEXT, -- why the service does not take it
    retry_at BIGINT NOT NULL,
    PRIMARY KEY (target_id, kind, name)
);
CREATE INDEX push_items_unsent ON push_items (target_id, urgency, kind, name) WHERE urgency > 0;

-- trustHUB

CREATE TABLE feeds (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    source TEXT NOT NULL UNIQUE, -- a path or a URL
    is_mdq BOOLEAN NOT NULL,
    signer TEXT, -- PEM
    state TEXT NOT NULL, -- JSON: how the last refresh went
    due_at BIGINT NOT NULL
);

CREATE TABLE providers (
    issuer TEXT PRIMARY KEY,
    protocol TEXT NOT NULL,
    feed TEXT REFERENCES feeds (source) ON DELETE CASCADE, -- none if it was added singly
    name TEXT NOT NULL,
    search TEXT NOT NULL,
    hidden BOOLEAN NOT NULL, -- from discovery
    scopes TEXT NOT NULL,
    categories TEXT NOT NULL,
    metadata TEXT NOT NULL,
    identifier TEXT, -- the attribute to use in place of the usual ones
    valid_until BIGINT
);
CREATE INDEX providers_feed ON providers (feed);

-- The services that feeds describe, for tenant admins to pick from.
CREATE TABLE feed_services (
    entity_id TEXT PRIMARY KEY,
    feed TEXT NOT NULL REFERENCES feeds (source) ON DELETE CASCADE,
    name TEXT NOT NULL,
    search TEXT NOT NULL,
    categories TEXT NOT NULL,
    metadata TEXT NOT NULL,
    valid_until BIGINT
);
CREATE INDEX feed_services_feed ON feed_services (feed);

CREATE TABLE tenants (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    approved BOOLEAN NOT NULL,
    protocol TEXT NOT NULL,
    client TEXT NOT NULL, -- the entity ID or client ID
    metadata TEXT NOT NULL,
    valid_until BIGINT,
    secret_digest TEXT, -- of a confidential OIDC client
    by_operator BOOLEAN NOT NULL, -- who gave its addresses; only an operator may give private ones
    follows_feed BOOLEAN NOT NULL, -- its metadata is then the feed's
    vo_id TEXT, -- outlives the VO, so that logins fail and do not go on with no groups
    vo_token_id BIGINT, -- none when the operator made the link
    sealed_remote_vo BLOB, -- a VO in another installation, with its token
    settings TEXT NOT NULL
);
CREATE UNIQUE INDEX tenants_client ON tenants (protocol, client) WHERE approved;
CREATE INDEX tenants_vo ON tenants (vo_id);

-- The record still speaks of a deleted tenant, so its id is not given to anybody else.
CREATE TABLE retired_tenants (
    id TEXT PRIMARY KEY
);

CREATE TABLE tenant_admins (
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    PRIMARY KEY (tenant_id, person_id)
);
CREATE INDEX tenant_admins_person ON tenant_admins (person_id);

CREATE TABLE consents (
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    digest TEXT NOT NULL,
    given_at BIGINT NOT NULL,
    PRIMARY KEY (person_id, tenant_id)
);

CREATE TABLE logins (
    id TEXT PRIMARY KEY,
    sealed_state BLOB NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX logins_expiry ON logins (expires_at);

-- Single sign-on. Apart from the pages' sessions, and opens no page.
CREATE TABLE hub_sessions (
    id TEXT PRIMARY KEY,
    secret_hash TEXT NOT NULL UNIQUE,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    sealed_state BLOB NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX hub_sessions_person ON hub_sessions (person_id);
CREATE INDEX hub_sessions_expiry ON hub_sessions (expires_at);

-- Who holds a session that came from one of the hub's: services, and the home provider.
CREATE TABLE session_peers (
    session_id TEXT NOT NULL REFERENCES hub_sessions (id) ON DELETE CASCADE,
    peer TEXT NOT NULL,
    name_digest TEXT NOT NULL, -- by which the peer's logout request finds it
    sealed_session BLOB NOT NULL,
    PRIMARY KEY (session_id, peer)
);
CREATE INDEX session_peers_name ON session_peers (name_digest);

CREATE TABLE grants (
    id TEXT PRIMARY KEY,
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    session_id TEXT, -- a logout ends it; none for offline access
    sealed_state BLOB NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX grants_person ON grants (person_id, tenant_id);
CREATE INDEX grants_session ON grants (session_id);
CREATE INDEX grants_expiry ON grants (expires_at);

CREATE TABLE grant_tokens (
    token_hash TEXT PRIMARY KEY,
    grant_id TEXT NOT NULL REFERENCES grants (id) ON DELETE CASCADE,
    kind TEXT NOT NULL, -- code, access or refresh
    scopes TEXT NOT NULL,
    used BOOLEAN NOT NULL,
    issued_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX grant_tokens_grant ON grant_tokens (grant_id);

-- A login that the hub could end at its service. It outlives the person, whose deletion must end it too.
CREATE TABLE service_logins (
    id TEXT PRIMARY KEY, -- in OIDC, the grant's
    tenant_id TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL,
    sealed_state BLOB NOT NULL,
    reviews_asked BIGINT NOT NULL,
    review_at BIGINT,
    expires_at BIGINT NOT NULL
);
CREATE INDEX service_logins_person ON service_logins (person_id, tenant_id);
CREATE INDEX service_logins_tenant ON service_logins (tenant_id);
CREATE INDEX service_logins_review ON service_logins (review_at, tenant_id) WHERE review_at IS NOT NULL;
CREATE INDEX service_logins_expiry ON service_logins (expires_at);

-- How a login went, values included. Unlike the record it expires, and goes with the person.
CREATE TABLE explanations (
    reference TEXT PRIMARY KEY,
    person_id BIGINT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    sealed_explanation BLOB NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX explanations_person ON explanations (person_id);
CREATE INDEX explanations_expiry ON explanations (expires_at);

CREATE TABLE replay_marks (
    mark TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX replay_marks_expiry ON replay_marks (expires_at);

-- The record and the outbox. The record has no foreign keys: it outlives what it speaks of.

CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at BIGINT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    outcome TEXT NOT NULL,
    vo TEXT,
    tenant TEXT,
    person_id BIGINT,
    person TEXT,
    object TEXT NOT NULL,
    detail TEXT NOT NULL,
    reference TEXT
);
CREATE INDEX events_vo ON events (vo, id) WHERE vo IS NOT NULL;
CREATE INDEX events_tenant ON events (tenant, id) WHERE tenant IS NOT NULL;
CREATE INDEX events_logins ON events (tenant, at) WHERE action = 'login';
CREATE INDEX events_person ON events (person_id, id) WHERE person_id IS NOT NULL;
CREATE INDEX events_reference ON events (reference) WHERE reference IS NOT NULL;

CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    channel TEXT NOT NULL,
    sealed_payload BLOB NOT NULL,
    attempts BIGINT NOT NULL DEFAULT 0,
    last_error TEXT NOT NULL DEFAULT '',
    due_at BIGINT NOT NULL
);
CREATE INDEX outbox_due ON outbox (channel, due_at);
