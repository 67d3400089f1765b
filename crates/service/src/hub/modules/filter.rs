//! The attribute filter: keeps only what the tenant selected.

use gramhub_model::{Attribute, Module, Result, Traced, Withheld, text};

use crate::{
    gram::ReleasedAttribute,
    hub::pipeline::{Passage, Standing},
};

/// What may go to a service. Only the filter makes one, and encoders accept nothing else.
pub(crate) struct Released(Vec<ReleasedAttribute>);

impl Released {
    /// Nothing, if any module refused the login.
    pub fn of(passage: &Passage<'_>) -> Result<Self> {
        passage.refusal.clone().map_or_else(|| Ok(Self::selected(passage)), Err)
    }

    pub(super) fn selected(passage: &Passage<'_>) -> Self {
        let selected = passage.catalogue.iter().filter(|it| passage.tenant.settings.release.contains(&it.name));
        let with_values = |it: &Attribute| ReleasedAttribute {
            attribute: it.clone(),
            values: passage.live(&it.name).map(str::to_owned).collect(),
        };
        Self(selected.map(with_values).collect())
    }

    pub fn attributes(&self) -> &[ReleasedAttribute] {
        &self.0
    }
}

/// Why a selected attribute has nothing to send, unless its withheld values say it all.
fn lack(passage: &Passage<'_>, attribute: &Attribute) -> Option<Withheld> {
    let has_withheld = passage.values.iter().any(|it| it.attribute == attribute.name);
    let only_from_vo = !attribute.accepts_home_values() && attribute.kind != gramhub_model::AttributeKind::Identifier;
    let is_typed =
        !has_withheld && passage.person.typed_values.get(&attribute.name).is_some_and(|values| !values.is_empty());
    match passage.standing {
        _ if passage.supplied.contains(&attribute.name) || !(only_from_vo || is_typed) => {
            (!has_withheld).then_some(Withheld::NoValue)
        }
        Standing::NoVo => Some(Withheld::NoVo),
        Standing::NotMember => Some(Withheld::NotMember),
        Standing::Member(_) => Some(Withheld::VoDoesNotRelease),
    }
}

pub(crate) fn apply(passage: &mut Passage<'_>) {
    let release = &passage.tenant.settings.release;
    for traced in passage.values.iter_mut().filter(|it| !release.contains(&it.attribute)) {
        traced.withheld.get_or_insert(Withheld::NotSelected);
    }
    let empty =
        passage.catalogue.iter().filter(|it| release.contains(&it.name) && passage.live(&it.name).next().is_none());
    let lacking: Vec<_> =
        empty.filter_map(|attribute| Some(Traced::missing(&attribute.name, lack(passage, attribute)?))).collect();
    passage.values.extend(lacking);
    let names = if release.is_empty() { "–".to_owned() } else { release.join(", ") };
    passage.note(Module::Filter, text!("Selected: {names}.", "선택한 속성: {names}."));
}
