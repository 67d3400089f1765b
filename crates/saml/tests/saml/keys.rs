use gramhub_saml::{Certificate, KeyPair, new_id};

use crate::support::*;

#[test]
fn a_generated_key_survives_pem_and_openssl_reads_it() {
    let key = KeyPair::generate(&"a-long-host-name.".repeat(5), 2048, now()).unwrap();
    let (private, certificate) = (key.private_key_pem().unwrap(), key.certificate().to_pem());
    assert_eq!(KeyPair::from_pem(&private, certificate.as_bytes()).unwrap(), key);
    let folder = Folder::new().put("crt", certificate);
    folder.run(&format!("openssl verify -attime {} -check_ss_sig -CAfile crt crt", now().timestamp()));
}

#[test]
fn a_weak_broken_or_mismatched_key_is_refused() {
    refused(KeyPair::generate("hub", 1024, now()), WeakAlgorithm);
    refused(KeyPair::from_pem(&SHORT_KEY.key_pem, &SHORT_KEY.certificate_pem), WeakAlgorithm);
    refused(KeyPair::from_pem(&HUB.key_pem, &HOME.certificate_pem), Malformed);
    refused(KeyPair::from_pem(b"nonsense", &HUB.certificate_pem), Malformed);
    refused(Certificate::from_pem(&HUB.key_pem), Malformed);
}

#[test]
fn a_certificate_is_stored_as_base64_der() {
    let json = serde_json::to_string(&HUB.certificate()).unwrap();
    assert_eq!(json, format!("\"{}\"", HUB.certificate_base64()));
    assert_eq!(serde_json::from_str::<Certificate>(&json).unwrap(), HUB.certificate());
    assert!(serde_json::from_str::<Certificate>("\"AAAA\"").is_err());
}

#[test]
fn ids_are_160_random_bits() {
    let id = new_id().unwrap();
    assert_eq!(hex::decode(id.strip_prefix('_').unwrap()).unwrap().len(), 20);
    assert_ne!(id, new_id().unwrap());
}
