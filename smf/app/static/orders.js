// What the page asks the server to do: a run's next step, with the strip that shows its progress, and exports.

import { byId, complain, download, make, notify } from "./dom.js";
import { timeLeft } from "./names.js";
import { getJson, post, send } from "./source.js";

const STEPS = {
  dataset: ["The run has no recordings yet. In a terminal:"],
  gan: ["Next, the GAN learns your recordings.", "Train the GAN"],
  explore: ["Next, the GAN offers candidate sounds.", "Draw candidates"],
  mesh: ["Next, choose the corners in Explore and build the mesh."],
  rnn: ["Next, the model learns the mesh.", "Train the model"],
};
const LABELLED_MESH = ["Next, the mesh fills in between your labelled recordings.", "Build the mesh"];
const DOING = {
  dataset: "Reading the recordings",
  augment: "Making more takes",
  gan: "Training the GAN",
  explore: "Drawing candidates",
  mesh: "Building the mesh",
  rnn: "Training the model",
  report: "Comparing it with the recordings",
};

/** With the page's own job, or with a command in a terminal. */
export const isBusy = ({ run, job }) => Boolean(job?.running || run?.status);

function confirmed(question) {
  const dialog = byId("question");
  byId("question-text").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** Asks first if it would replace training, and tells the app what the server then says. True if it was taken. */
export async function order(path, request = {}) {
  complain(null);
  try {
    let detail = await post(path, { ...request, ask: true });
    if (detail.question) {
      if (!(await confirmed(detail.question))) return false;
      detail = await post(path, { ...request, force: true });
    }
    return dispatchEvent(new CustomEvent("state", { detail }));
  } catch (error) {
    complain(error);
    return false;
  }
}

/** `suggests` is whether the next single step is offered. */
export function showStep(state, suggests) {
  const { run, job } = state, status = run?.status, busy = isBusy(state), failed = !busy && job?.error;
  const next = run?.labelled && run.next?.stage === "mesh" ? LABELLED_MESH : STEPS[run?.next?.stage];
  const [title, action] = (suggests && next) || [];
  const doing = DOING[status?.stage] ?? (job?.lines.length ? "Finishing" : "Starting");
  byId("step").hidden = !(busy || failed || title);
  byId("step").classList.toggle("failed", Boolean(failed));
  const text = busy ? doing : failed || title || "";
  if (byId("step-title").textContent !== text) byId("step-title").textContent = text; // it is read aloud
  byId("step-command").textContent = busy ? timeLeft(status?.seconds_left) : failed ? "" : (run?.next?.command ?? "");
  byId("step-progress").hidden = !busy;
  byId("step-stop").hidden = !job?.running;
  byId("step-progress").value = status?.share ?? 0; // a bar that swung to and fro would take time from the build
  const onclick = () => order("start", { stage: run.next.stage });
  Object.assign(byId("step-start"), { hidden: busy || !action, textContent: action, onclick });
}

byId("step-stop").onclick = () => order("stop");

const TITLES = { web: "Web page", c: "C source", pd: "Pure Data", smf: "Model file" };
const target = byId("export-target");

async function saveExport(format, button) {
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

function formatRow(format) {
  const title = TITLES[format.name] ?? format.name.toUpperCase();
  const button = make("button", { disabled: Boolean(format.obstacle), ariaLabel: `Download ${title}` }, "Download");
  button.onclick = () => saveExport(format, button);
  return make("li", {}, make("div", {}, make("strong", {}, title), make("small", {}, format.obstacle || format.summary)), button);
}

async function listFormats() {
  const formats = await getJson(`formats/${target.value}`);
  byId("plugins").replaceChildren(...formats.filter((format) => format.plugin).map(formatRow));
  byId("formats").replaceChildren(...formats.filter((format) => !format.plugin).map(formatRow));
}

async function openExports() {
  await listFormats();
  notify(byId("export-problem"), null);
  byId("export-status").textContent = byId("earlier").offsetParent ? "This exports the model in use. Restore the earlier one to export that." : "";
  byId("exports").showModal();
}

target.onchange = () => listFormats().catch(complain);
for (const button of document.querySelectorAll("[data-export]")) button.onclick = () => openExports().catch(complain);
