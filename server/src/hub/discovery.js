// Search as you type: asks for the same page again, and swaps its list in.

const PAUSE_MS = 120;
const search = /** @type {HTMLInputElement} */ (document.getElementById("search"));
const found = /** @type {HTMLElement} */ (document.getElementById("found"));
let timer = 0;

/**
 * @param {string} words
 * @returns {Promise<void>}
 */
async function show(words) {
  const response = await fetch(`?${new URLSearchParams({ search: words }).toString()}`);
  const list = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("found");
  // A slow answer must not replace a newer one. With no list, the login has ended, and its page says why.
  if (words !== search.value) return;
  if (list) found.replaceChildren(...Array.from(list.childNodes));
  else location.reload();
}

search.addEventListener("input", () => {
  clearTimeout(timer);
  // If the network fails, the form's own button still works.
  timer = window.setTimeout(() => void show(search.value).catch(() => undefined), PAUSE_MS);
});

export {};
