import { refresh, request } from "../pages/api.js";
import { byId, notice } from "../pages/dom.js";
import { clearErrors, showProblems } from "../pages/forms.js";
import { editor, fillFields, typed, written } from "./editor.js";
import { enableList, remove, urlOf } from "./lists.js";
import { hertz } from "./words.js";

const LIST = "/api/v1/stations/";
const FREQUENCIES = ["frequency", "bandwidth", "tolerance"];
const FIELDS = ["name", ...FREQUENCIES, "latitude", "longitude", "level_limit", "level_units"];
// Every station's state is worked out afresh for each refresh.
const REFRESH_MS = 15_000;

function enableUpload(dialog) {
  const form = dialog.querySelector("form");
  form.querySelector("[data-cancel]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    clearErrors(form);
    const { file, replace } = form.elements;
    try {
      const body = new Blob(file.files, { type: "text/csv" });
      const { created, updated, deleted, warnings } = await (await request(LIST + (replace.checked ? "?replace=true" : ""), "POST", body)).json();
      byId("messages").replaceChildren(notice("good", `${created} added, ${updated} updated and ${deleted} deleted.`), ...warnings.map((text) => notice("warn", text)));
      dialog.close();
    } catch (error) {
      return showProblems(form, error);
    } finally {
      // A browser cannot send a file that has been mended since it was chosen.
      file.value = "";
    }
    await refresh();
  };
  return () => {
    form.reset();
    clearErrors(form);
    dialog.showModal();
  };
}

function editing() {
  const open = editor(byId("editor"), {
    noun: "station",
    listUrl: LIST,
    fill: (form, row) => fillFields(form, { ...row, ...written(row, FREQUENCIES, hertz) }),
    read: (form) => Object.fromEntries(FIELDS.map((name) => [name, typed(form, name) ?? (form.elements[name].required ? "" : null)])),
  });
  if (location.hash.startsWith("#new")) {
    open(null, Object.fromEntries(new URLSearchParams(location.hash.slice("#new".length))));
    history.replaceState(null, "", location.pathname);
  }
  return {
    add: () => open(null),
    edit: (target) => open(urlOf(target)),
    delete: (target) => remove(target, `Delete the station ${target.dataset.name}? Its emissions stay, as unlisted ones.`),
    upload: enableUpload(byId("upload")),
  };
}

enableList(byId("editor") ? editing() : {}, REFRESH_MS);
