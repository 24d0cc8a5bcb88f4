# Search criteria. Leave out the ground system's own notes.
DAPS_STATUS: R
SOURCE: GOES
