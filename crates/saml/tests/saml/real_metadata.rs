//! Federations' own files, which are not ours to ship.

use std::fs;
use std::path::PathBuf;

use gramhub_saml::metadata::{self, Counts};

use crate::support::*;

#[test]
#[ignore = "needs the files, in the folder that GRAMHUB_REAL_METADATA names"]
fn published_metadata_loads_with_the_known_counts() {
    let folder = PathBuf::from(std::env::var("GRAMHUB_REAL_METADATA").unwrap());
    for (file, entities, idps, sps, valid_until) in [
        ("swamid-1.0.xml", 175, 36, 108, None),
        ("wayf-edugain.xml", 77, 61, 16, Some("2019-07-24T08:10:04Z")),
        ("uk-mdq-shibboleth-idp.xml", 1, 1, 0, Some("2018-06-09T15:17:36.931Z")),
        ("adfs.xml", 1, 1, 1, None),
        ("okta.xml", 1, 1, 0, None),
        ("simplesamlphp.xml", 1, 1, 0, None),
    ] {
        let xml = fs::read(folder.join(file)).unwrap();
        let feed = metadata::read(&xml, None, "2018-01-01T00:00:00Z".parse().unwrap()).unwrap();
        assert_eq!(feed.counts, Counts { entities, idps, sps }, "{file}");
        assert_eq!(feed.valid_until, valid_until.map(|time| time.parse().unwrap()), "{file}");
        assert_eq!(feed.entities.len() + feed.skipped.len(), entities, "{file}");
        let unexpected: Vec<_> = feed.skipped.iter().filter(|skipped| !skipped.reason.contains("SAML 2.0")).collect();
        assert!(unexpected.is_empty(), "{file}: {unexpected:#?}");
        if valid_until.is_some() {
            refused(metadata::read(&xml, None, now()), Expired);
        }
    }
}
