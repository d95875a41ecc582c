// The search and the choices for the charts. They only read and write the address.

import { address, changeAddress } from "./address.js";
import { byId, element } from "./dom.js";
import { onSearch } from "./paging.js";
import { RANGES } from "./ranges.js";

const FIRST_PAGES = { page: "", streams: "" };

function showAddress() {
  const { search = "", failed, axis, range, from = "", to = "" } = address();
  for (const [id, value] of Object.entries({ search, axis, range, from, to })) {
    const control = byId(id);
    if (control.options) control.selectedIndex = Math.max([...control.options].findIndex((option) => option.value === value), 0);
    else if (control.value !== value) control.value = value;
  }
  byId("failed").checked = Boolean(failed);
  byId("dates").hidden = range !== "dates";
}

export function startToolbar() {
  byId("range").lastElementChild.before(...[...RANGES].map(([value, [label]]) => element("option", { value }, label)));
  onSearch(byId("search"), (search) => changeAddress({ search, ...FIRST_PAGES }));
  byId("failed").addEventListener("change", ({ target }) => changeAddress({ failed: target.checked, ...FIRST_PAGES }));
  byId("range").addEventListener("change", ({ target }) => changeAddress({ range: target.value, from: "", to: "" }));
  for (const id of ["axis", "from", "to"]) byId(id).addEventListener("change", ({ target }) => changeAddress({ [id]: target.value }));
  addEventListener("hashchange", showAddress);
  showAddress();
}
