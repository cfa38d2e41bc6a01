import os, json
_K = json.loads(os.environ.get("KNOBS", "{}"))
K = _K.get
