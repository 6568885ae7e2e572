// The Map page, with its viewer of slices.
import { ask, latest } from "./api.js";
import { byId, formatNumber, setText } from "./dom.js";
import { collect, showError, watchFields } from "./forms.js";
import { studyPage } from "./study.js";

// Viridis at five points: its lightness rises evenly, also for the colour-blind.
const COLOURS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const [canvas, slider] = [byId("slice"), byId("slice-position")];
let folder = null;
let position = null; // null is the slice with the best fit
let slice = null;

function colour(share) {
  const at = (COLOURS.length - 1) * Math.min(Math.max(share || 0, 0), 0.999);
  const [low, high] = COLOURS.slice(Math.floor(at));
  return `rgb(${low.map((own, part) => own + (at % 1) * (high[part] - own)).join(" ")})`;
}

// From an index to its column or row, or back. An axis is [name, first, length, backwards, side].
const placeOf = ([, first, length, backwards], index) => (backwards ? first + length - 1 - index : index - first);
const indexAt = ([, first, length, backwards], place) => first + (backwards ? length - 1 - place : place);
const named = ([name, , , , side]) => (side ? `${name}, to the subject's ${side}` : name);

const draw = latest(async () => {
  byId("viewer").hidden = !folder;
  if (!folder) return;
  const { column, axis } = collect();
  const { result, error } = await ask("slice", { of: folder, column, axis, position }, "Opening the map");
  byId("viewer").hidden = !result;
  if (!result) return error && showError(error);
  const [[, , width], [, , height]] = (slice = result).axes;
  const [low, high] = result.limits;
  Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  for (const [across, up, value] of result.cells) {
    context.fillStyle = value === null ? "#c9cfd8" : colour((value - low) / (high - low));
    context.fillRect(placeOf(slice.axes[0], across), height - 1 - placeOf(slice.axes[1], up), 1, 1);
  }
  Object.assign(slider, { min: result.positions[0], max: result.positions[1], value: result.position });
  setText(byId("slice-label"), `${axis} = ${result.position}`);
  setText(byId("slice-low"), formatNumber(low, 3));
  setText(byId("slice-high"), formatNumber(high, 3));
  setText(byId("slice-value"), `Rightwards: ${named(slice.axes[0])}. Upwards: ${named(slice.axes[1])}. Grey has no value, or no response.`);
});

canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
  const [[first, , width], [second, , height]] = slice.axes;
  const across = indexAt(slice.axes[0], Math.floor((offsetX / canvas.clientWidth) * width));
  const up = indexAt(slice.axes[1], height - 1 - Math.floor((offsetY / canvas.clientHeight) * height));
  const [, , value, responds] = slice.cells.find((cell) => cell[0] === across && cell[1] === up) ?? [];
  const flag = responds === false ? ", no response" : "";
  setText(byId("slice-value"), `${first} = ${across}, ${second} = ${up}: ${formatNumber(value, 3)}${flag}`);
});
slider.addEventListener("input", () => {
  position = slider.valueAsNumber;
  draw();
});
watchFields((name) => {
  if (name === "axis") position = null;
  if (!name || ["axis", "column"].includes(name)) draw();
});
byId("slice-scale").style.background = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(colour)})`;
studyPage({ map: "Map" }, (result) => {
  [folder, position] = [result?.slices, null];
  draw();
});
