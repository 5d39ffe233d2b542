"""The library's advice names arguments and calls; on the command line they are flags."""

import ast
import re
import shlex

from .inputs import READ_OPTIONS, as_flags, flag_of

_OPTION_NAMES = "|".join((*READ_OPTIONS, "design_effect", "starts", "until", "population"))
_QUOTED_OR_OPTION = re.compile(rf"""(?<!\w)'[^']*'|"[^"]*"|(, )?\b({_OPTION_NAMES})=""")
_BUILDING_CALL = re.compile(r"from_frame\(\.\.\., (\w+)=[][.]+\)(?: or read\([^)]*\))?")
_PHRASES = {
    **{f"`{name}`": flag_of(name) for name in ("mortality", "bands", "effects", "until")},
    **{f"method='{name}'": f"--ageing {name}" for name in ("joint", "chained")},
    "on data.pool(), or on one group with data.where(...)": "with --pool, or --where for one group",
    "`misclassification`": "--misclassification or --misread",
    ", or AgeingCohorts": ", or --ageing",
}


def in_flags(message: str) -> str:
    return "\n".join(map(_line_in_flags, message.split("\n")))


def _line_in_flags(line: str) -> str:
    indent, code = re.split(r"(?=\S|$)", line, maxsplit=1)
    if code.startswith("cm.read(") and isinstance(
        call := ast.parse(code, mode="eval").body, ast.Call
    ):
        flags = [as_flags(str(x.arg), ast.literal_eval(x.value)) for x in call.keywords]
        path = shlex.quote(ast.literal_eval(call.args[0]))
        return " ".join([f"{indent}csmarkov fit", path, *flags])
    line = re.sub(r"load\(path, data=panel\).*", "--data FILE", line)
    for phrase, flag in _PHRASES.items():
        line = line.replace(phrase, flag)
    line = _BUILDING_CALL.sub(lambda m: flag_of(m[1]), line)
    return _QUOTED_OR_OPTION.sub(
        lambda m: f"{' ' * bool(m[1])}{flag_of(m[2])}=" if m[2] else m[0], line
    )
