"""VST3, CLAP and LV2 instruments: the C engine and one model, inside DPF."""
