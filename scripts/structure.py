#!/usr/bin/env python3
"""Checks the shape of src/: imports go one way, no two types share a name, and audio code never allocates."""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]
# Each command has its own `Args`, which is only ever written with the command's name.
REPEATED_NAMES = {"Args"}
AUDIO_THREAD = ("engine", "audio")
ALLOCATION = re.compile(r"\b(vec!|format!|Vec::|Box::new|Arc::new|String\b|to_vec\(|to_owned\(|collect\b|Mutex|RwLock)")


def read_modules(source: Path) -> dict[Module, str]:
    """The code of each module, without its comments and its tests."""
    modules = {}
    for path in sorted(source.rglob("*.rs")):
        module = tuple(part for part in path.relative_to(source).with_suffix("").parts if part not in ("mod", "lib"))
        if "tests" not in module:
            code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", path.read_text())[0]
            modules[module] = re.sub(r"//.*", "", code)
    return modules


def flatten(tree: str) -> Iterator[list[str]]:
    """`a::{b, c::d}` as `[a, b]` and `[a, c, d]`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        leaves = ",".join(group[1] + leaf.strip() for leaf in group[2].split(",") if leaf.strip())
        tree = tree[: group.start()] + leaves + tree[group.end() :]
    return (leaf.split()[0].split("::") for leaf in tree.split(","))


def named_paths(module: Module, code: str, modules: dict[Module, str]) -> Iterator[Module]:
    """All that the code names by a path within the crate."""
    trees = re.findall(r"\buse ([^;]+);", code) + re.findall(r"\b(?:crate|super)(?:::\w+)+", code)
    for path in (path for tree in trees for path in flatten(tree)):
        ups = path.count("super")
        if path[0] in ("crate", "$crate"):
            yield tuple(path[1:])
        elif ups or path[0] == "self" or (*module, path[0]) in modules:
            yield (*module[: len(module) - ups], *(part for part in path if part not in ("super", "self")))


def cycles(modules: dict[Module, str]) -> Iterator[str]:
    """Among the files and folders of each folder. A name that the folder passes on counts for the file that has it."""
    imports = {module: set(named_paths(module, code, modules)) for module, code in modules.items()}
    passed_on = {(*module, path[-1]): path for module in modules for path in imports[module] if path[:-1] != module}
    needs: dict[Module, set[Module]] = defaultdict(set)
    for module, paths in imports.items():
        for path in (path if path in modules else passed_on.get(path, path) for path in paths):
            depth = next((depth for depth, (a, b) in enumerate(zip(module, path, strict=False)) if a != b), None)
            if depth is not None and path[: depth + 1] in modules:
                needs[module[: depth + 1]].add(path[: depth + 1])
    while True:
        try:
            graphlib.TopologicalSorter(needs).prepare()
            return
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            needs[cycle[0]].remove(cycle[1])
            yield "imports go round: " + " -> ".join("/".join(module) for module in cycle)


def shared_names(modules: dict[Module, str]) -> Iterator[str]:
    homes: dict[str, set[str]] = defaultdict(set)
    for module, code in modules.items():
        for _, name in re.findall(r"(\bstruct|\benum|\btrait|^(?:pub\S* |pub\(.*\) )?type) ([A-Z]\w*)", code, re.M):
            homes[name].add("/".join(module))
    for name, places in sorted(homes.items()):
        if len(places) > 1 and name not in REPEATED_NAMES:
            yield f"more than one type is called {name}: {', '.join(sorted(places))}"


def allocations(modules: dict[Module, str]) -> Iterator[str]:
    for module, code in modules.items():
        if module[: len(AUDIO_THREAD)] == AUDIO_THREAD and (found := ALLOCATION.search(code)):
            yield f"{'/'.join(module)} runs on the audio thread, and has `{found[0]}`"


def main() -> None:
    modules = read_modules(Path(sys.argv[1] if len(sys.argv) > 1 else "src"))
    sys.exit("\n".join([*cycles(modules), *shared_names(modules), *allocations(modules)]) or None)


if __name__ == "__main__":
    main()
