"""Build the API reference from the docstrings, as `make docs` does.

python docs/api_reference.py build/api
"""

import re
import sys
from importlib import import_module
from importlib.util import find_spec
from inspect import Parameter, formatannotation
from pathlib import Path

from pdoc import doc, render

from fleetgym.common.files import write_text

# The public names of each module. None stands for its `__all__`. All else is internal.
PUBLIC = {
    "fleetgym": None,
    "fleetgym.envs.env": "FleetEnv",
    "fleetgym.envs.vector": "FleetVectorEnv",
    "fleetgym.envs.wrappers": "WithGraph VectorWithGraph ForRLlib ForTorchRL ForTianshou",
    "fleetgym.suites": None,
    "fleetgym.policies.checkpoint": "load_checkpoint shipped_path newest_shipped_view Checkpoint",
    "fleetgym.extend": None,
    **({"fleetgym.sb3": None} if find_spec("sb3_contrib") else {}),  # it needs the extra `rl`
}
# The classes that also have internal members, each with its public ones.
PUBLIC_MEMBERS = {
    "Checkpoint": "network training validation_gap",
    "Column": "",
    "ForTianshou": "",
    "Instance": "size unit warnings depot_names stop_names account",
    "PlainRules": "shape_of action_count max_steps pack blank_state begin advance legal observe "
    "plan actions data_of instance_of taken",
    "Problem": "name objective maximise rules check generator generated_shape draw",
    "ProblemFormat": "tables build describe",
    "Run": "elapsed remaining rounds progress improved",
    "SiteInstance": "sites index",
    "SiteTable": "of site_values depot_counts common_fields",
    "SolverCatalog": "",
    "Travel": "distance time distance_matrix time_matrix unit_square",
    "TravelSettings": "",
    "VectorWithGraph": "observations",
    "WithGraph": "observation",
}


def public_modules() -> dict[str, doc.Module]:
    modules = {}
    for name, listed in PUBLIC.items():
        module = import_module(name)
        names = listed.split() if listed else module.__all__
        vars(module).update({each: getattr(module, each) for each in names})  # some load lazily
        page = modules[name] = doc.Module(module)
        page.members = {each: page.members[each] for each in names}
        page.own_members = list(page.members.values())
        for kind in page.classes:
            _keep_public_members(kind)
        for each in (*page.own_members, *(x for kind in page.classes for x in kind.own_members)):
            _shorten(each)
    return modules


def _keep_public_members(kind: doc.Class) -> None:
    """A field without a docstring of its own is described in the class's."""
    if kind.name in PUBLIC_MEMBERS:
        members = [kind.members[name] for name in PUBLIC_MEMBERS[kind.name].split()]
    else:
        members = [
            each
            for each in kind.own_members
            if (each.docstring or each.kind == "function") and not each.name.startswith("_")
        ]
    if "Parameters\n---" in kind.docstring:
        # pdoc would take a wrapper's constructor from the last of its base classes.
        where = kind.modulename, f"{kind.qualname}.__init__"
        members.insert(0, doc.Function(*where, kind.obj.__init__, where))
        members[0].docstring = ""
    kind.members = {each.name: each for each in members}
    kind.own_members, kind.inherited_members = members, {}


class _Text(str):
    """An annotation that is shown as it is."""

    __repr__ = str.__str__


def _short(annotation: object) -> object:
    """NumPy's aliases, which Python has expanded into several lines."""
    if annotation is Parameter.empty:
        return annotation
    text = formatannotation(annotation)
    if "_array_like" in text:
        return _Text("ArrayLike | None")
    text = re.sub(r"numpy\.ndarray\[.*?numpy\.dtype\[[^]]*\]\]", "numpy.ndarray", text)
    return _Text(re.sub(r"\b(typing|_generator|_axes|core|vector_env)\.|~", "", text))


def _shorten(member: doc.Doc) -> None:
    if isinstance(member, doc.Function):
        signature = member.signature
        member.signature = signature.replace(
            parameters=[
                each.replace(annotation=_short(each.annotation))
                for each in signature.parameters.values()
            ],
            return_annotation=_short(signature.return_annotation),
        )
    elif isinstance(member, doc.Class):
        member.bases = [
            (module, name, name) for module, name, _ in member.bases if module != "typing"
        ]
        member.decorators = []
    elif isinstance(member, doc.Variable):
        member.default_value_str = ""


def build(folder: Path) -> dict[str, doc.Module]:
    """Write the pages, which work offline, and return what they describe."""
    render.configure(docformat="numpy", show_source=False, search=False)
    modules = public_modules()
    for name, module in modules.items():
        write_text(folder / f"{name.replace('.', '/')}.html", render.html_module(module, modules))
    write_text(folder / "index.html", render.html_index(modules))
    return modules


if __name__ == "__main__":
    target = Path(sys.argv[1] if sys.argv[1:] else "build/api")
    build(target)
    print(f"Wrote {target / 'index.html'}")
