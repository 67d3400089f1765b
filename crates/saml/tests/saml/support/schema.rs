use std::path::Path;
use std::sync::Mutex;

use libxml::parser::Parser;
use libxml::schemas::{SchemaParserContext, SchemaValidationContext};

/// Debian's simplesamlphp has OASIS's schemas with local imports, so validating fetches nothing.
const SCHEMAS: &str = "/usr/share/simplesamlphp/schemas";

/// `schema` is `protocol` or `metadata`.
#[track_caller]
pub fn assert_schema_valid(xml: &str, schema: &str) {
    // libxml sets up its schema types on first use, with no lock.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let path = format!("{SCHEMAS}/saml-schema-{schema}-2.0.xsd");
    if !Path::new(&path).exists() {
        println!("schema validation skipped: {path} is not installed");
        return;
    }
    gramhub_saml::init();
    let _turn = ONE_AT_A_TIME.lock();
    let mut validator = SchemaValidationContext::from_parser(&mut SchemaParserContext::from_file(&path)).unwrap();
    let outcome = validator.validate_document(&Parser::default().parse_string(xml).unwrap());
    assert!(outcome.is_ok(), "{outcome:?} in {xml}");
}
