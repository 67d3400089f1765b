//! Long lists: searching, paging and selecting.

use leptos::{
    ev::{Event, SubmitEvent},
    wasm_bindgen::JsCast,
};
use leptos_router::hooks::use_navigate;
use web_sys::{HtmlElement, HtmlFormElement, HtmlInputElement};

use super::{send::encoded, *};

/// A form whose fields become the page's query.
#[component]
pub fn Filter(#[prop(optional, into)] label: Option<String>, children: Children) -> impl IntoView {
    let (path, navigate) = (use_location().pathname, use_navigate());
    let submit = move |event: SubmitEvent| {
        let Some(query) = encoded(&event) else { return };
        event.prevent_default();
        navigate(&format!("{}?{}", path.get_untracked(), String::from(query.to_string())), Default::default());
    };
    let (chosen_in, node) = (Feedback::get().chosen_in, NodeRef::<leptos::html::Form>::new());
    node.on_load(move |form| {
        let name = chosen_in.try_update_value(Option::take).flatten();
        if let Some(select) = name.and_then(|name| form.query_selector(&format!("select[name='{name}']")).ok()?) {
            select.unchecked_into::<HtmlElement>().focus().ok();
        }
    });
    let choose = move |event: Event| {
        let changed = event_target::<web_sys::Element>(&event);
        if let Some(form) = changed.closest("form").ok().flatten().filter(|_| changed.tag_name() == "SELECT") {
            chosen_in.set_value(changed.get_attribute("name"));
            form.unchecked_into::<HtmlFormElement>().request_submit().ok();
        }
    };
    view! {
        <form class="row" role="search" method="get" node_ref=node on:submit=submit on:change=choose>
            {children()}
            <button class="plain">{label.unwrap_or_else(|| t!("Search", "검색"))}</button>
        </form>
    }
}

pub fn pager(address: &Address, more: bool) -> AnyView {
    let (page, number) = (address.page(), u64::from(address.page()) + 1);
    let to = |page: u32, text: String| view! { <a href=address.carried_to(&address.path, "page", &page.to_string())>{text}</a> };
    (more || page > 0)
        .then(|| {
            view! {
                <nav class="pager" aria-label=t!("Pages", "페이지")>
                    {page.checked_sub(1).map(|page| to(page, t!("← Previous", "← 이전")))}
                    <span>{t!("Page {number}", "{number}쪽")}</span>
                    {more.then(|| to(page.saturating_add(1), t!("Next →", "다음 →")))}
                </nav>
            }
        })
        .into_any()
}

/// On a phone each row becomes a block, and each cell shows its column's name.
pub fn table(columns: Vec<String>, rows: Vec<Vec<AnyView>>, advice_if_empty: String) -> AnyView {
    if rows.is_empty() {
        return empty(advice_if_empty);
    }
    let row = |cells: Vec<AnyView>| {
        let cell = |(content, column): (AnyView, &String)| view! { <td data-column=column.clone()>{content}</td> };
        view! { <tr>{cells.into_iter().zip(&columns).map(cell).collect_view()}</tr> }
    };
    let head = |column: &String| match column.as_str() {
        "" => view! { <td></td> }.into_any(),
        name => view! { <th scope="col">{name.to_owned()}</th> }.into_any(),
    };
    view! {
        <table>
            <thead><tr>{columns.iter().map(head).collect_view()}</tr></thead>
            <tbody>{rows.into_iter().map(row).collect_view()}</tbody>
        </table>
    }
    .into_any()
}

/// Ticks every box whose name begins with `name`.
pub fn select_all(name: &'static str) -> AnyView {
    let tick = move |event: Event| {
        let Ok(boxes) = document().query_selector_all(&format!("input[name^='{name}[']")) else { return };
        for node in (0..boxes.length()).filter_map(|index| boxes.item(index)) {
            node.unchecked_into::<HtmlInputElement>().set_checked(event_target_checked(&event));
        }
    };
    view! {
        <div class="check scripted">
            <label><input type="checkbox" on:change=tick/><span>{t!("Select all on this page", "이 페이지 모두 선택")}</span></label>
        </div>
    }
    .into_any()
}
