"""A network of the size of the Bell System's toll network (Wilkinson 1956): `python benchmarks/toll_network.py`.

It has 13,000 groups and about 116,000 trunks, with final routes in tandem. The command simulates a hundred busy hours,
and sets the theory beside them.
"""

import tempfile
from pathlib import Path

from networks import hierarchy
from speed import child


def as_toml(scenario: dict) -> str:
    lines = [f'holding = "{scenario["holding"]}"', "[run]", 'duration = "3.125 h"  # in each of 32 replications']
    for table in ("groups", "traffic"):
        lines.append(f"[{table}]")
        for name, keys in scenario[table].items():
            lines.append(f"{name} = {{ {', '.join(f'{key} = {value!r}' for key, value in keys.items())} }}")
    return "\n".join(lines)


def toll_network() -> dict:
    return hierarchy(regions=20, offices=1200, direct=11_610, load=3.37)


if __name__ == "__main__":
    scenario = toll_network()
    trunks = sum(group["trunks"] for group in scenario["groups"].values())
    print(f"{len(scenario['groups']):,} groups, {trunks:,} trunks")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "toll.toml"
        path.write_text(as_toml(scenario))
        child("-m", "throwdown", "run", "newark", "--calls", "1e6")  # it compiles
        for flags in ([], ["--report", f"{folder}/toll.html", "--out", f"{folder}/toll"]):
            seconds, megabytes = child("-m", "throwdown", "run", str(path), *flags)
            print(f"run {' '.join(flags[::2])}: {seconds:.0f} s, {megabytes:.0f} MB")
