"""The kinds of sound, behind one interface: how to take a recording apart, and put a clip together."""
