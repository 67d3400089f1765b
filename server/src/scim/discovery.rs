//! What this SCIM server offers. It is the same for every VO, and needs no token.

use gramhub_model::limits::API_ROWS;
use serde_json::{Value, json};

use super::{
    list,
    resources::{EXTENSION, GROUP, USER},
};

fn attribute(name: &str, kind: &str, multi_valued: bool) -> Value {
    json!({
        "name": name, "type": kind, "multiValued": multi_valued, "required": name == "userName", "caseExact": false,
        "mutability": "readOnly", "returned": "default", "uniqueness": if name == "userName" { "server" } else { "none" },
    })
}

fn text(name: &str) -> Value {
    attribute(name, "string", false)
}

fn reference(to: &str) -> Value {
    let mut reference = attribute("$ref", "reference", false);
    reference["referenceTypes"] = json!([to]);
    reference
}

fn complex(name: &str, multi_valued: bool, parts: &[Value]) -> Value {
    let mut complex = attribute(name, "complex", multi_valued);
    complex["subAttributes"] = json!(parts);
    complex
}

fn schemas() -> Vec<Value> {
    let values = |name| complex(name, true, &[text("value")]);
    let user = [
        text("userName"),
        attribute("active", "boolean", false),
        text("displayName"),
        complex("name", false, &[text("givenName"), text("familyName")]),
        values("emails"),
        values("phoneNumbers"),
        values("entitlements"),
        complex("groups", true, &[text("value"), text("display"), reference("Group")]),
    ];
    let group = [text("displayName"), complex("members", true, &[text("value"), text("type"), reference("User")])];
    let released = [complex("released", true, &[text("name"), attribute("values", "string", true)])];
    vec![
        json!({ "id": USER, "name": "User", "description": "A member of the VO", "attributes": user }),
        json!({ "id": GROUP, "name": "Group", "description": "A group, by its namespace", "attributes": group }),
        json!({ "id": EXTENSION, "name": "Released", "description": "All that the VO releases", "attributes": released }),
    ]
}

fn resource_types() -> Vec<Value> {
    let extensions = json!([{ "schema": EXTENSION, "required": false }]);
    vec![
        json!({ "id": "User", "name": "User", "endpoint": "/Users", "schema": USER, "schemaExtensions": extensions }),
        json!({ "id": "Group", "name": "Group", "endpoint": "/Groups", "schema": GROUP }),
    ]
}

fn configuration() -> Value {
    let no = json!({ "supported": false });
    json!({
        "patch": no, "changePassword": no, "sort": no, "etag": no,
        "bulk": { "supported": false, "maxOperations": 0, "maxPayloadSize": 0 },
        "filter": { "supported": true, "maxResults": API_ROWS },
        "authenticationSchemes": [{ "type": "oauthbearertoken", "name": "Bearer token", "description": "One of the VO's tokens" }],
    })
}

pub fn find(base: &str, collection: &str, id: Option<&str>) -> Option<Value> {
    let (kind, all) = match collection {
        "ServiceProviderConfig" if id.is_none() => (collection, vec![configuration()]),
        "ResourceTypes" => ("ResourceType", resource_types()),
        "Schemas" => ("Schema", schemas()),
        _ => return None,
    };
    let mut all = all.into_iter().map(|mut resource| {
        let own = resource["id"].as_str().map(|id| format!("/{id}")).unwrap_or_default();
        resource["schemas"] = json!([format!("urn:ietf:params:scim:schemas:core:2.0:{kind}")]);
        resource["meta"] = json!({ "resourceType": kind, "location": format!("{base}/{collection}{own}") });
        resource
    });
    match id {
        Some(id) => all.find(|resource| resource["id"] == id),
        None if kind == collection => all.next(),
        None => {
            let total = all.len() as i64;
            Some(list(all.collect(), total, 0))
        }
    }
}
