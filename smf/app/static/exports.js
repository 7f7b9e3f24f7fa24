// The Export dialog: each format, as a download.

import { byId, complain, download, make, notify } from "./dom.js";
import { getJson, send } from "./source.js";

const TITLES = { web: "Web page", c: "C source", pd: "Pure Data", smf: "Model file" };
const [dialog, target] = [byId("exports"), byId("export-target")];

async function save(format, button) {
  if (button.ariaBusy) return;
  notify(byId("export-problem"), null);
  byId("export-status").textContent = format.plugin ? "Compiling. The first plug-in for a system is the slowest." : "";
  [button.ariaBusy, button.textContent] = ["true", "Making…"];
  try {
    const reply = await send("export", { format: format.name, target: target.value });
    const name = decodeURIComponent(reply.headers.get("Content-Disposition").split("''")[1]);
    download(await reply.blob(), name);
    byId("export-status").textContent = `${name} is in your downloads.`;
  } catch (error) {
    notify(byId("export-problem"), error.message);
    byId("export-status").textContent = "";
    byId("export-problem").scrollIntoView();
  }
  [button.ariaBusy, button.textContent] = [null, "Download"];
}

function row(format) {
  const title = TITLES[format.name] ?? format.name.toUpperCase();
  const button = make("button", { disabled: Boolean(format.obstacle), ariaLabel: `Download ${title}` }, "Download");
  button.onclick = () => save(format, button);
  return make("li", {}, make("div", {}, make("strong", {}, title), make("small", {}, format.obstacle || format.summary)), button);
}

async function list() {
  const formats = await getJson(`formats/${target.value}`);
  byId("plugins").replaceChildren(...formats.filter((each) => each.plugin).map(row));
  byId("formats").replaceChildren(...formats.filter((each) => !each.plugin).map(row));
}

async function open() {
  await list();
  notify(byId("export-problem"), null);
  byId("export-status").textContent = byId("earlier").offsetParent ? "This exports the model in use. Restore the earlier one to export that." : "";
  dialog.showModal();
}

target.onchange = () => list().catch(complain);
for (const button of document.querySelectorAll("[data-export]")) button.onclick = () => open().catch(complain);
