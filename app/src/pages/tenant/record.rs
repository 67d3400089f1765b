use gramhub_model::views::{Record, RecordFilter, TenantView};

use super::frame::tenant_heading;
use crate::{
    pages::manage::{Whose, record_card, record_filter},
    ui::*,
};

#[server(endpoint = "tenant_record")]
async fn load_record(
    tenant: String,
    #[server(default)] filter: RecordFilter,
    page: u32,
) -> Result<(TenantView, Record), Fault> {
    let (service, actor) = caller()?;
    Ok((service.tenant(&actor, &tenant).await?, service.tenant_record(&actor, &tenant, &filter, page).await?))
}

fn render((tenant, record): (TenantView, Record), address: &Address) -> AnyView {
    (tenant_heading(&tenant), record_card(record, Whose::Tenant(&tenant.summary.id), address)).into_any()
}

pub fn record() -> AnyView {
    page(|at| load_record(at.get("tenant"), record_filter(&at), at.page()), render)
}
