// What Fit, Group and Map share: from the files, by way of what was understood, to a job.
import { ask, latest } from "./api.js";
import { byId } from "./dom.js";
import { entered } from "./files.js";
import { changedSince, clearErrors, collect, showError, suggest, watchFields } from "./forms.js";
import { Jobs, offerExample, watchErrorLog } from "./jobs.js";
import { showResult } from "./results.js";
import { showRecordings } from "./tables.js";

// `titles` are by action, and each has a button or follows a result. `shown` hears of each result.
export async function studyPage(titles, shown = () => {}) {
  let last = null; // the form that was last understood, with the reply
  const hasData = ({ data, bids }) => data.length || bids;

  function showWhetherEmpty() {
    byId("empty").hidden = Boolean(hasData(collect()) || jobs.selected);
    byId("unread").hidden = !last?.error?.field || Boolean(jobs.selected);
  }

  const understand = latest(async () => {
    const form = collect();
    if (last?.result && !changedSince(last.form, last.result.settings).length) return;
    showWhetherEmpty();
    byId("recording").classList.add("stale");
    showRecordings(form.data.length > 1 ? (await ask("table", form)).result : null);
    last = { form, ...(hasData(form) && (await ask("understand", form, "Reading the files"))) };
    byId("recording").hidden = !last.result?.pictures;
    byId("recording").classList.remove("stale");
    showResult(byId("understood"), last.result);
    suggest("formula", [last.result?.factors?.join("*"), ...(last.result?.factors ?? [])].filter(Boolean));
    clearErrors();
    showWhetherEmpty();
    if (last.error) showError(last.error);
  });

  async function suggestOutputs() {
    suggest("observable", (await ask("outputs", { like: collect().like })).result?.names ?? []);
  }

  async function isReady(action) {
    if (!hasData(await entered())) return showError({ field: "data", message: "Add a recording." });
    await understand();
    return action === "neural" || last.result; // the neural input needs no events
  }

  const jobs = new Jobs(titles, isReady, (job) => {
    showWhetherEmpty();
    showResult(byId("result"), job?.result, (offer) => jobs.start(offer.action, offer.form));
    shown(job?.result);
  });
  watchFields((name) => {
    if (!name) last = null;
    understand();
    if (!name || name === "like") suggestOutputs();
  });
  watchErrorLog();
  offerExample();
  understand().then(suggestOutputs);
  await jobs.resume();
}
