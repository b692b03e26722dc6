"""Bundled cases, which `read` finds by name. README.md in this folder credits them."""

from pathlib import Path

_FOLDER = Path(__file__).parent

# Name -> the file or folder, and the settings that go with it.
CASES: dict[str, tuple[Path, dict[str, object]]] = {
    "sao-miguel": (
        _FOLDER / "sao-miguel.csv",
        {"capacity": 26, "max_duration": 420, "speed": 40, "detour": 1.5},
    ),
    "porto": (_FOLDER / "porto", {"battery": 200, "charge_minutes": 180}),
}
