"""A command's flags in its help, grouped by the question that they answer."""

from typing import Any

GROUPS = {
    "Start here": "--problem -p -r --cover-radius --sites -o --time-limit",
    "Which sites may open, and at what cost?": "--open --closed --budget --cost --alpha --min-spacing --set-back "
    "--quota --constraints",
    "How well must the clients be served?": "--max-distance --cover-share --cover-times --capacitated --capacity",
    "How must the sites be linked?": "--root --charge-root --max-hops --survivable --links",
    "How far is it, or how many minutes?": "--distances --speed --walk --snap --unit --round",
    "What can a mast see?": "--terrain --mast-height --client-height --frequency --missing-terrain --terrain-unit "
    "--below-sea-level",
    "Which places count, and how are the files read?": "--areas --clip --merge-cells --column --crs --layout "
    "--encoding --decimal",
    "Who gains, and what comes first?": "--within --group-by --build-order --alternatives",
    "What is shown and saved?": "--title --save-sites --proof --json --quiet --verbose",
    "Which method runs, and when does it stop?": "--method --warm-start --gap --target --iterations --seed --option "
    "--solver --solver-option --no-reduce --warm-up",
    "Where does it run?": "--workers --jobs --scheduler --clock",
}
FEWEST_GROUPED = 20  # a shorter list is easier to read whole


def write_flags(parameters: list[Any], ctx: Any, formatter: Any) -> None:
    """Write the sections of the help. A command's own flags, which are in no group, follow the first group."""
    records = {each: record for each in parameters if (record := each.get_help_record(ctx))}
    flags = {name: each for each in records if each.param_type_name == "option" for name in each.opts}
    groups = GROUPS if len(records) >= FEWEST_GROUPED else {}
    sections = [(title, [flags[name] for name in names.split() if name in flags]) for title, names in groups.items()]
    rest = [each for each in dict.fromkeys(flags.values()) if not any(each in own for _, own in sections)]
    sections.insert(1 if len(rest) > 1 else len(sections), ("Options" if len(rest) > 1 else "Help", rest))
    for title, own in [("Arguments", [each for each in records if each.param_type_name == "argument"]), *sections]:
        if own:
            formatter.write(f"\n{title}{'' if title.endswith('?') else ':'}\n")
            with formatter.indentation():
                formatter.write_dl([records[each] for each in own])
