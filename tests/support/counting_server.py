"""`grip`, with a quick sweep and no grace, that lists in the file GRIP_ALIVE the data sets and files in its memory."""

import os
import sys
import threading
import time
import weakref
from pathlib import Path

from grip_core.cli import main
from grip_core.data import Dataset, InputFile
from grip_core.ui.frame import visitors

alive = weakref.WeakValueDictionary()


def watch(kind):
    make = kind.__init__

    def make_and_note(self, *arguments, **keywords):
        make(self, *arguments, **keywords)
        alive[id(self)] = self

    kind.__init__ = make_and_note


def report(path):
    while True:
        names = sorted({getattr(reference(), "name", "") for reference in alive.valuerefs()})
        path.with_suffix(".new").write_text("\n".join(names))
        path.with_suffix(".new").replace(path)
        time.sleep(0.1)


if __name__ == "__main__":
    visitors._SWEEP_SECONDS, visitors._GRACE_SECONDS = 0.5, 1
    listing = Path(os.environ["GRIP_ALIVE"])
    watch(Dataset)
    watch(InputFile)
    threading.Thread(target=report, args=(listing,), daemon=True).start()
    sys.exit(main())
