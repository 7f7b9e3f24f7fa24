// The one audio context, at the device's own rate. Everything that is heard goes through `output`.

export const context = new AudioContext({ latencyHint: "interactive" });
export const output = new GainNode(context);
export const analyser = new AnalyserNode(context, { fftSize: 2048, smoothingTimeConstant: 0 });
output.connect(context.destination);
output.connect(analyser);

// Browsers keep a page silent until it is touched.
for (const type of ["pointerdown", "pointerup", "keydown"])
  addEventListener(type, () => context.state !== "running" && context.resume(), true);

export function addWorklet(url) {
  if (!context.audioWorklet) throw new Error("This browser plays live sound only from a file, localhost or https.");
  return context.audioWorklet.addModule(url);
}
