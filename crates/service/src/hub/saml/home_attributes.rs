//! From a valid assertion to what the hub believes of it.

use gramhub_model::{
    Attribute, AttributeKind, Eppn, Error, Result, Values, error, limits, typed,
    well_known::{EPPN, HOME_ORGANIZATION, PAIRWISE_ID, SCOPED_AFFILIATION, SUBJECT_ID, TARGETED_ID, UNIQUE_ID},
};
use gramhub_saml::{Assertion, Idp, names::NAMEID_PERSISTENT};
use gramhub_store::Provider;

use crate::{
    gram::catalogue::{Catalogue, spells},
    hub::home::{Authentication, HomeAnswer},
};

const SCOPED_IDENTIFIERS: [&str; 4] = [EPPN, SUBJECT_ID, PAIRWISE_ID, UNIQUE_ID];
const TARGETED_ID_NAMES: [&str; 2] = ["urn:oid:1.3.6.1.4.1.5923.1.1.1.10", TARGETED_ID];

/// The values under the first of `spellings` that was sent. Spellings are not merged: they may disagree.
fn sent<'a, 'b>(assertion: &'a Assertion, spellings: impl IntoIterator<Item = &'b str>) -> &'a [String] {
    let find = |spelling| assertion.attributes.iter().find(|it| spells(&it.name, spelling) && !it.values.is_empty());
    spellings.into_iter().find_map(find).map_or(&[], |attribute| &attribute.values)
}

fn sent_as<'a>(assertion: &'a Assertion, attribute: &Attribute) -> &'a [String] {
    sent(assertion, std::iter::once(attribute.saml_name.as_str()).chain(attribute.spellings()))
}

fn is_usable(value: &str) -> bool {
    !value.trim().is_empty() && value.chars().count() <= limits::VALUE_CHARS && !value.chars().any(typed::is_unsafe)
}

/// Several different values identify nobody.
fn only(values: &[String]) -> Option<&String> {
    let first = values.first()?;
    (values.iter().all(|value| value == first) && is_usable(first) && first.len() <= limits::IDENTIFIER_BYTES)
        .then_some(first)
}

/// In lower case, if the IdP may speak for its scope.
fn in_scope(value: &str, idp: &Idp) -> Option<String> {
    Eppn::parse(value).ok().filter(|scoped| idp.has_scope(scoped.scope())).map(|scoped| scoped.to_string())
}

/// The usable identifiers, the best first.
fn identifiers(assertion: &Assertion, idp: &Idp, catalogue: &Catalogue) -> Vec<(String, String)> {
    let scoped = SCOPED_IDENTIFIERS
        .into_iter()
        .filter_map(|name| Some((name.to_owned(), in_scope(only(sent_as(assertion, catalogue.named(name)?))?, idp)?)));
    let persistent = assertion.name_id.as_ref().filter(|id| id.format.as_deref() == Some(NAMEID_PERSISTENT));
    // The two are one identifier in two places, and stay exact.
    let opaque =
        persistent.and_then(|id| only(std::slice::from_ref(&id.value))).or(only(sent(assertion, TARGETED_ID_NAMES)));
    scoped.chain(opaque.map(|value| (TARGETED_ID.to_owned(), value.clone()))).collect()
}

fn values(assertion: &Assertion, idp: &Idp, attribute: &Attribute) -> Vec<String> {
    let may_say = |value: &&str| match attribute.name.as_str() {
        SCOPED_AFFILIATION => in_scope(value, idp).is_some(),
        HOME_ORGANIZATION => idp.has_scope(value),
        _ => true,
    };
    let mut values = Vec::<String>::new();
    for value in
        sent_as(assertion, attribute).iter().map(|value| value.trim()).filter(|it| is_usable(it)).filter(may_say)
    {
        if values.len() < if attribute.multiple { limits::HOME_VALUES } else { 1 }
            && values.iter().all(|it| it != value)
        {
            values.push(value.to_owned());
        }
    }
    values
}

fn no_identifier(provider: &Provider) -> Error {
    let (en, ko) = (&provider.name.en, &provider.name.ko);
    let usual =
        "eduPersonPrincipalName, subject-id, pairwise-id, eduPersonUniqueId, eduPersonTargetedID, persistent NameID";
    let wanted = provider.identifier.as_deref().unwrap_or(usual);
    error!(
        Invalid,
        "{en} did not say who you are. Ask its help desk to release one of these to this hub, with one value, and \
         within the scopes of its metadata: {wanted}.",
        "{ko}에서 식별 정보를 보내지 않았습니다. 기관 담당자에게 다음 중 하나를 메타데이터의 스코프 안에서 값 하나로 제공해 달라고 요청하세요: {wanted}."
    )
}

pub(super) fn read(assertion: &Assertion, provider: &Provider, idp: &Idp, catalogue: &Catalogue) -> Result<HomeAnswer> {
    let other_identifiers = identifiers(assertion, idp, catalogue);
    let identifier = match provider.identifier.as_deref() {
        None => other_identifiers.first().cloned(),
        Some(name) => match catalogue.find(name).ok() {
            Some(known) if known.kind == AttributeKind::Identifier => {
                other_identifiers.iter().find(|(name, _)| *name == known.name).cloned()
            }
            Some(known) => only(sent_as(assertion, known)).map(|value| (known.name.clone(), value.clone())),
            None => only(sent(assertion, [name])).map(|value| (name.to_owned(), value.clone())),
        },
    };
    let described = catalogue.iter().filter(|attribute| attribute.kind != AttributeKind::Identifier);
    let mut values: Values =
        described.map(|attribute| (attribute.name.clone(), values(assertion, idp, attribute))).collect();
    values.retain(|_, values| !values.is_empty());
    Ok(HomeAnswer {
        authentication: Authentication {
            issuer: provider.issuer.clone(),
            at: assertion.authn_instant.into(),
            context: assertion.authn_context.clone(),
        },
        identifier: identifier.ok_or_else(|| no_identifier(provider))?,
        other_identifiers,
        values,
    })
}
