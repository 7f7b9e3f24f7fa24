// The one audio context, at the device's own rate. All that is heard goes through `output`, and Record saves that as a WAV file.

import { byId, complain, download, setOn } from "./dom.js";
import { SERVER_AWAY, isServed } from "./source.js";

export const context = new AudioContext({ latencyHint: "interactive" });
export const output = new GainNode(context);
export const analyser = new AnalyserNode(context, { fftSize: 2048, smoothingTimeConstant: 0 });
output.connect(context.destination);
output.connect(analyser);

// Browsers keep a page silent until it is touched.
for (const type of ["pointerdown", "pointerup", "keydown"])
  addEventListener(type, () => context.state !== "running" && context.resume(), true);

let added = null, failures = 0;

export function addWorklet() {
  if (!context.audioWorklet) throw new Error("This browser plays live sound only from a file, localhost or https.");
  // A browser remembers that an address has failed, so each try has another.
  const address = import.meta.resolve("./audio-worklet.js") + (isServed ? `?${failures}` : "");
  return (added ??= context.audioWorklet.addModule(address).catch(() => {
    [added, failures] = [null, failures + 1];
    throw new Error(SERVER_AWAY);
  }));
}

const LONGEST_SECONDS = 30 * 60;
const button = byId("record");
let node = null;
let channels = 1;

/** For the next recording. */
export function recordChannels(count) {
  channels = count;
}

function to24Bits(samples) {
  const bytes = new Uint8Array(3 * samples.length);
  samples.forEach((sample, i) => {
    const value = Math.round(Math.max(-1, Math.min(1, sample)) * 0x7fffff);
    for (let byte = 0; byte < 3; byte++) bytes[3 * i + byte] = value >> (8 * byte);
  });
  return bytes;
}

function saveWav(chunks, samples, channels) {
  const words = (...values) => new Uint32Array(values), rate = context.sampleRate;
  const [pcm, frameOf24Bits] = [1 | (channels << 16), (3 * channels) | (24 << 16)];
  const header = ["RIFF", words(36 + 3 * samples), "WAVEfmt ", words(16, pcm, rate, 3 * channels * rate, frameOf24Bits)];
  download(new Blob([...header, "data", words(3 * samples), ...chunks], { type: "audio/wav" }), `${byId("name").textContent}.wav`);
}

async function startRecording() {
  await addWorklet();
  if (node) return;
  if (failures) complain(null);
  const options = { channelCount: channels, channelCountMode: "explicit", outputChannelCount: [channels] };
  const recorder = (node = new AudioWorkletNode(context, "recorder", options));
  const chunks = [];
  let samples = 0;
  recorder.port.onmessage = ({ data }) => {
    if (!data) {
      output.disconnect(recorder);
      recorder.disconnect();
      return saveWav(chunks, samples, options.channelCount);
    }
    chunks.push(to24Bits(data));
    const seconds = Math.floor((samples += data.length) / options.channelCount / context.sampleRate);
    if (recorder !== node) return;
    button.textContent = `Save ${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    if (seconds >= LONGEST_SECONDS) stopRecording();
  };
  output.connect(recorder).connect(context.destination); // it adds silence, but only a connected node is run
  setOn(button, true);
}

function stopRecording() {
  node.port.postMessage("stop");
  node = null;
  setOn(button, false);
  button.textContent = "Record";
}

button.onclick = () => (node ? stopRecording() : startRecording().catch(complain));
addEventListener("beforeunload", (event) => node && event.preventDefault());
