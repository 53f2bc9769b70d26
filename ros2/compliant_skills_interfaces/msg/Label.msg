# Stored with a run, so that it can be found again; a serial number, say.
string key
string value
