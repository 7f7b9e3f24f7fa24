// Web MIDI.

/** Listens to every input, now and later. `report` gets a line to show. */
export async function connectMidi(take, report) {
  if (!navigator.requestMIDIAccess) throw new Error("This browser has no Web MIDI.");
  const access = await navigator.requestMIDIAccess().catch((error) => {
    throw new Error(`MIDI is not available: ${error.message}`);
  });
  access.onstatechange = () => {
    const inputs = [...access.inputs.values()];
    for (const input of inputs) input.onmidimessage = ({ data }) => data[0] < 0xf0 && take(data[0], data[1], data[2] ?? 0);
    report(inputs.length ? `MIDI from ${inputs.map((input) => input.name).join(", ")}` : "No MIDI keyboard is connected yet.");
  };
  access.onstatechange();
}
