// The Play view: the model live, on a pad and keys.

import { hearRecordings, readyRecordings, volume } from "./clips.js";
import { ARROWS, byId, isOn, isSpace, notify, onDrag, setOn } from "./dom.js";
import { GAIN, HOLD, NOTES_OFF, RATE, RESET_CONTROLLERS } from "./engine.js";
import { Gesture } from "./gesture.js";
import { Hits, MORPH_KEY } from "./hits.js";
import { instrumentFor } from "./instrument.js";
import { Keys, connectMidi } from "./keys.js";
import { showKnobs } from "./knobs.js";
import { hasHits, isPitched, shareOf, verdictName, when } from "./names.js";
import { isBusy, order } from "./orders.js";
import { Pad } from "./pad.js";
import { drawLive } from "./pictures.js";
import { RecordedHits } from "./recorded-hits.js";
import { getJson, isServed, keep, recall } from "./source.js";

const [hold, snap, legato, sideA, sideB] = ["hold", "snap", "legato", "hear-model", "hear-recording"].map(byId);
let instrument, pad, keys, gesture, wholeNotes, hasCorners, noRecordings, applyKnobs;
let stopMidi = null; // while it is on
let recordedHits = null; // unless the model plays hits
let touched = false, held = false, shown = false;

const padPlace = () => pad.shares.map((share) => (hasCorners ? Number(share > 0.5) : Math.round(20 * share) / 20));

/** The B side's counterpart to a note, at the nearest corner if there are corners. Without whole notes, velocity is only a gain. */
function counterpart(pitch, velocity) {
  const place = padPlace();
  if (pad.pitched) place[0] = shareOf(pad.controls[0], pitch);
  return wholeNotes ? { place, velocity: velocity ?? 100, gain: 1 } : { place, velocity: 100, gain: ((velocity ?? 127) / 127) ** 2 };
}

function recordingsWanted() {
  const playable = [...keys.sounding].filter(([key]) => keys.inRange(key) !== null);
  const struck = playable.map(([key, velocity]) => [pad.pitched ? key : "pad", counterpart(keys.inRange(key), velocity)]);
  return held ? [...struck, ["pad", counterpart(Math.round(pad.values[0]))]] : struck;
}

function show() {
  byId("puck").classList.toggle("sounding", held || keys.sounding.size > 0);
  keys.light(held ? Math.round(pad.values[0]) : null);
  if (recordedHits) recordedHits.repeat(held && isOn(sideB));
  else hearRecordings(new Map(isOn(sideB) ? recordingsWanted() : []), instrument.stamp);
}

function moved() {
  pad.values.forEach((value, i) => instrument.set(i, value));
  gesture.follow();
  show();
}

/**
 * While keys are down a finger on the pad shapes their sound, and adds no note of its own. Nor does it make hits repeat.
 * A gesture plays on under the keys, unless they would only make the same sound again.
 */
function gate() {
  const isFree = !keys.sounding.size;
  held = isOn(hold) || (touched && !recordedHits && isFree) || (gesture.isMoving && (isFree || pad.pitched));
  instrument.set(HOLD, Number(held));
  show();
}

function send(status, first, second) {
  instrument.midi(status, first, second);
  if (status >> 4 === 9 && second) {
    setOn(hold, (held = false)); // the engine has ended the held note
    if (isOn(sideB)) recordedHits?.strike(first, second);
  }
  const isWheel = status >> 4 === 11 && first === 1, last = pad.controls.length - 1;
  if (isWheel && pad.controls[last].name !== "pitch") pad.moveTo({ [last]: second / 127 });
  if (gesture.isMoving) gate();
  else show();
}

/** The model plays on unheard, and strikes its keys anew on coming back, as the recordings do. */
function compare(recording) {
  if (!recording && isOn(sideB)) keys.strikeAgain();
  setOn(sideA, !recording);
  setOn(sideB, recording);
  instrument.mute(recording);
  byId("compare-hint").textContent = noRecordings || (recording ? "Play to hear the nearest recording." : "The B key switches, at equal loudness.");
  show();
  const likely = (key) => (recordedHits ? { place: recordedHits.placeOf(key), velocity: keys.velocity } : counterpart(key, keys.velocity));
  readyRecordings(recording ? keys.lettered.map(likely).filter(({ place }) => place) : [], instrument.stamp);
}

const useLegato = () => instrument.legato(pad.pitched && isOn(legato));

function showVoices() {
  const { voices, isShort } = instrument;
  notify(byId("voices"), pad.pitched && isShort && `This machine is busy, so only the loudest ${voices} notes sound at once.`);
}

function setUp(model, ready) {
  play.leave();
  instrument = ready;
  wholeNotes = model.release > 0;
  pad = new Pad(model, { changed: moved, nudge, touch });
  const [{ min, max }] = model.controls;
  const hits = hasHits(model);
  recordedHits = hits ? new RecordedHits(model, padPlace) : null;
  keys = hits ? new Hits(model, send) : new Keys(...(pad.pitched ? [Math.ceil(min), Math.floor(max)] : [60, 72]), send);
  gesture = new Gesture(pad, gate);
  byId("piano").hidden = byId("octave").parentElement.hidden = snap.hidden = legato.hidden = !pad.pitched;
  byId("keys").hidden = !pad.pitched && !hits;
  byId("hits").hidden = !byId("pad").classList.toggle("struck", hits);
  [hold.textContent, hold.title] = hits ? ["Repeat", "Strike again and again, at the Rate"] : ["Hold", "Keep sounding when the pad is let go"];
  byId("pad").ariaLabel = `Pad. Arrow keys move; Space ${hits ? "repeats the hit" : "holds the note"}.`;
  for (const button of [snap, legato]) setOn(button, recall(button.id));
  useLegato();
  Object.assign(instrument, { countKeys: () => keys.sounding.size, onVoices: showVoices });
  showVoices();
  applyKnobs = showKnobs(model, (parameter, value) => {
    instrument.set(parameter, value);
    if (parameter === GAIN) volume.gain.value = value;
    if (parameter === RATE) recordedHits.rate = value;
  });
}

function toggle(button, then) {
  button.onclick = () => {
    setOn(button, !isOn(button));
    if (button !== hold) keep(button.id, isOn(button));
    then?.();
  };
}

function touch(down) {
  gesture.overridden = touched = down;
  if (down) gesture.begin();
  else gesture.finish();
  gate();
  if (recordedHits && down && !held) keys.strike(MORPH_KEY);
}

function nudge(axis, by) {
  if (isOn(byId("gesture-loop"))) gesture.stop();
  pad.nudge(axis, by);
  gesture.begin();
}

toggle(hold, gate);
toggle(snap);
toggle(legato, useLegato);
for (const side of [sideA, sideB]) side.onclick = () => compare(side === sideB);
byId("midi").onclick = async () => {
  const report = (line) => (byId("midi-status").textContent = line);
  const take = (...message) => shown && keys.take(...message);
  if (stopMidi) {
    stopMidi = void stopMidi();
    for (let channel = 0; channel < 16; channel++) for (const controller of [RESET_CONTROLLERS, NOTES_OFF]) take(0xb0 | channel, controller, 0);
  } else stopMidi = await connectMidi(take, report).catch((error) => void report(error.message));
  setOn(byId("midi"), stopMidi);
};
byId("compare").hidden = byId("compare-hint").hidden = !isServed;
onDrag(byId("pad"), { move: (x, y) => pad.moveTo([x, y]), start: () => touch(true), end: () => touch(false) });
addEventListener("keyup", (event) => keys?.keyUp(event));
addEventListener("blur", () => keys?.releaseAll());
drawLive(byId("play-picture"));

export const play = {
  lacks: (state) => !state.model && "There is no model to play yet.",

  async update(state) {
    const earlier = state.run?.models.find(({ number, current, playable }) => playable && !current && location.hash === `#play/${number}`);
    const folder = earlier ? `models/${earlier.number}/` : "", model = earlier ? await getJson(`${folder}facts`) : state.model;
    const ready = await instrumentFor(model, folder);
    if (ready !== instrument) setUp(model, ready);
    hasCorners = !state.run?.labelled;
    describeModel(state, model, earlier, instrument.trial);
    sideB.disabled = Boolean((noRecordings = whyNoRecordings(state, earlier)));
    if (!shown || noRecordings) compare(false);
    applyKnobs(true);
    moved();
    shown = true;
  },

  /** Mesh plays the model as it was trained. */
  ignoreKnobs: () => applyKnobs?.(false),

  leave() {
    if (!shown) return;
    setOn(hold, (shown = touched = false));
    keys.releaseAll();
    keys.forget();
    recordedHits?.repeat((held = false));
    gesture.stop();
    compare(false);
    instrument.silence();
  },

  keyDown(event) {
    if (!shown) return false;
    const [across, up] = ARROWS[event.key] ?? [];
    if (isSpace(event)) hold.click();
    else if (across || up) nudge(across ? 0 : 1, across + up);
    else if (event.code === "KeyB" || event.code === "KeyR") {
      if (!event.repeat) (event.code === "KeyR" ? byId("gesture-record") : isOn(sideB) ? sideA : sideB).click();
    } else return keys.keyDown(event);
    return true;
  },
};

/** `earlier` is the model's entry in the run's list, if it is not the one in use. */
function describeModel(state, model, earlier, { speed, precision, tooHeavy }) {
  const times = `${speed.toFixed(1)}× real time`, pitched = isPitched(model);
  const network = `This ${model.layers}×${model.hidden} model plays at ${times} here, in ${precision}.`;
  byId("engine").textContent = model.notes_are === "partials" ? `A note plays at ${times} here.` : network;
  if (!model.current) byId("engine").append(" It is from an earlier mesh.");
  const cure = "Close other programs and reload, or use smf play, which is faster.";
  notify(byId("heavy"), tooHeavy && `This model is too heavy for this machine (${times}), so its sound may break up. ${cure}`);
  const holding = `Touch the pad. ${pitched ? "The letter keys are a piano." : "Any key from A to L sounds it."} Space holds.`;
  byId("play-hint").textContent = hasHits(model) ? "Touch the pad to strike the sound there. Space repeats it, as steps or a roll." : holding;
  byId("credits").textContent = model.credits && `Recordings: ${model.credits.split("\n").join("; ")}`;

  const verdict = earlier ? null : state.run?.verdict;
  notify(byId("play-verdict"), verdictName(verdict));
  byId("play-verdict").dataset.verdict = verdict?.word ?? "";
  byId("earlier").hidden = !earlier;
  if (!earlier) return;
  byId("earlier-name").textContent = `This is model ${earlier.number}, from ${when(earlier.finished)}. It is not the one in use.`;
  byId("earlier-restore").disabled = isBusy(state);
  byId("earlier-restore").onclick = async () => (await order("restore", { number: earlier.number })) && (location.hash = "play");
}

/** Why the model cannot be compared with its recordings, if it cannot. */
function whyNoRecordings({ run }, earlier) {
  if (!run) return "This model has no recordings beside it. Open the run that built it to compare them.";
  if (earlier) return "Restore this model to compare it with its recordings.";
  return run.done.includes("rnn") ? "" : "The run has changed since this model was built.";
}
