"""Where the app and its assets are: inside an installed package, or beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = _PACKAGE.parent

# An editable install also copies the bundled files, but there this module runs from the checkout, which has none.
APP_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _CHECKOUT
ASSETS = APP_ROOT / "assets"
