"""Playing live: a sound device out, MIDI and OSC in."""
