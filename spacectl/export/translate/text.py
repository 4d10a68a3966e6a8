"""Names, comments and layout. Nothing that a user wrote can become code by passing through."""

import re
import textwrap
from collections.abc import Container, Iterable

_WIDTH = 100
# C's keywords, and what the standard headers and gnc.c's fixed part declare.
RESERVED = frozenset(
    re.findall(
        r"\w+",
        """auto break case char const continue default do double else enum extern float for goto
        if inline int long register restrict return short signed sizeof static struct switch
        typedef union unsigned void volatile while asm typeof bool true false main errno linux unix
        NULL NAN INFINITY HUGE_VAL HUGE MAXFLOAT EOF DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS
        offsetof isfinite isnan isinf isnormal signbit fpclassify math_errhandling size_t int32_t
        uint8_t uint32_t uint64_t ptrdiff_t wchar_t sqrt sin cos tan asin acos atan atan2 sinh cosh
        tanh asinh acosh atanh exp exp2 expm1 log log2 log10 log1p pow fabs fmod fmin fmax floor
        ceil trunc rint hypot cbrt copysign erf erfc law_reset law_step law_state_size
        navigation_reset navigation_step navigation_state_size""",
    )
)
_CLAIMED = re.compile(r"gnc_|GNC_|M_|FP_|FLT_|DBL_|U?INT\w*_M|SIZE_MAX|\d|$")
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


def identifier(wanted: str, taken: Container[str], is_macro: bool = False) -> str:
    """The nearest free name. Only macros are in capitals, so no macro can replace another name."""
    name = re.sub(r"\W+", "_", wanted, flags=re.ASCII).strip("_")[:56]
    name = f"the_{name}".rstrip("_") if _CLAIMED.match(name) else name
    if is_macro:
        name = name.upper()
    elif name.isupper():
        name += "_"
    found, count = name, 1
    while found in taken or found in RESERVED or found.removesuffix("f") in RESERVED:
        count += 1
        found = f"{name.rstrip('_')}_{count}" + "_" * name.endswith("_")
    return found


def comment(text: str) -> str:
    plain = re.sub(r"[^ -~]", " ", text.replace("²", "^2")).replace("\\", " ")
    plain = re.sub(r"(?<=[*/])(?=[*/])|(?<=\?)(?=\?)", " ", plain).replace("* *", "**")
    return "/* " + "\n * ".join(textwrap.wrap(" ".join(plain.split()), _WIDTH - 16)) + " */"


def words_of(code: str) -> set[str]:
    return set(re.findall(r"(?<![\w.>])[A-Za-z_]\w*", _COMMENT.sub("", code)))


def laid_out(lines: Iterable[str]) -> str:
    """Indented by their braces, and broken at spaces where they are too long."""
    depth, found = 0, []
    for line in (part for each in lines for part in each.split("\n")):
        is_comment = line.startswith(("/*", " *"))
        depth -= line.startswith("}")
        indent = "    " * depth
        if is_comment or not line:
            found.append((indent + line).rstrip())
            continue
        found += textwrap.wrap(
            line,
            _WIDTH,
            initial_indent=indent,
            subsequent_indent=indent + "    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        depth += line.endswith("{")
    return "\n".join(found)
