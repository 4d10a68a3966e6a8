"""A user's Python law is either refused, with its line, or equal to its C."""

import random
import subprocess
from pathlib import Path

import pytest

from spacectl.config.compose import Composer
from spacectl.export.gnc.replay import replay, written
from spacectl.export.gnc.sources import flight_code
from spacectl.export.translate.text import comment, identifier
from spacectl.export.translate.values import Untranslatable
from tests.flight.gnc_support import STRICT, law_config, write_law

# Each gives three numbers a row.
NUMPY_IDIOMS = [
    "np.cross(x, v) + np.linalg.norm(v, axis=1, keepdims=True) * np.sign(x)",
    "x @ np.diag(self.table) + np.einsum('ij,ik->ij', x, v) + (x[:, :, None] * v[:, None]).sum(1)",
    "np.interp(x, [-0.5, 0.0, 0.7], [1.0, 0.2, 0.4]) + self.table[np.searchsorted([0.0, 0.5], x)]",
    "self.table[np.abs(x).argmax(axis=1)][:, None] * np.roll(v, 1, axis=1)[:, ::-1]",
    "np.max([x, v, memory], axis=0) + np.cumsum(v, axis=1) + x.std(axis=1, keepdims=True)",
    "np.select([x > 0.3, v > 0], [x, 0.5], np.nan_to_num(np.sqrt(v)))",
    "np.add(x, v, out=zeros(x.shape)) + np.array([[atan(a)] for a in x[:, 0]])",
    "np.round(x, 1) % 0.3 + v // 0.25 + (x > 0).sum(axis=1)[:, None] + np.arctan2(x, v)",
    "np.divide(x, v, out=np.ones_like(x), where=v > 0.1) + np.float32(0.1) * v.astype(np.float32)",
    "np.array([[math.sin(a) if a > 0 else max(a, b) for a, b in zip(p, q)] for p, q in zip(x, v)])",
    "np.column_stack([self.task.steps * 0.1, self.task.sent_controls[:, 1:]]) * kp ** 1.5",
]
KERNELS = """
    @kernel
    def swapped(pair, scale=2):
        a, b = pair
        a, b = b, a + b  # */ #error a comment stays a comment ??/
        return a * scale, b

    @kernel
    def shifted(values, new):
        values[1:] = values[:-1]
        values[0] = new
        return values[-1]

    @kernel
    def steer(x, v, table):
        out = np.zeros((len(x), 3))
        for row in range(len(x)):
            total, double, K = 0, x[row] * 2.0 + v[row], np.eye(3)
            K[0, 1] = v[row, 2]
            for i in range(2, -1, -1):
                if i == 1 and double[i] < 0:
                    continue
                total += atan(double[i]) ** 3 % 0.7
            place = int(x[row, 0] * 5) % 3 - 3
            first, second = swapped((total, table[place]))
            last = shifted(double, first)
            out[row] = K @ double + np.abs(v[row]).max() + second - last + (place // 2)
            out[row, 0], out[row, 1] = out[row, 1], out[row, 0]
        return out
"""


def difference(config):
    code = flight_code(config, None)
    with written(code) as folder:
        subprocess.run([*STRICT, "-fsyntax-only", "gnc.c"], cwd=folder, check=True)
    return replay(config, None, code).largest_difference


@pytest.mark.slow
def test_numpy_idioms_equal_their_c(tmp_path):
    lines = ["total = np.zeros_like(x)", *(f"total += {idiom}" for idiom in NUMPY_IDIOMS)]
    lines += ["total[v > 0.2] *= 0.5", "total[x < -0.9] = 0.1", "return np.sin(total)"]
    assert difference(law_config(tmp_path, "\n".join(lines))) < 1e-12


@pytest.mark.slow
def test_kernel_idioms_equal_their_c(tmp_path):
    command = "return np.sin(steer(x.copy(), v.copy(), self.table))"
    assert difference(law_config(tmp_path, command, KERNELS)) < 1e-12


def _kernel(*lines):
    return "@kernel\ndef f(x):\n" + "".join(f"    {line}\n" for line in (*lines, "return x"))


@pytest.mark.parametrize(
    ("command", "functions", "line", "words"),
    [
        ("return -self.task.state[:, :3]", "", "task.state", "a flight computer lacks it"),
        ("return np.fft.fft(x).real", "", "np.fft", "np.fft has no C"),
        ("return x * float(v.max())", "", "float(v", "into a plain number"),
        ("return x + np.random.normal()", "", "np.random", "deterministic"),
        ("while x.max() > 1:\n    x = x / 2\nreturn x", "", "while", "no bound"),
        ("return f(x)", _kernel("while x[0, 0] > 1:", "    x[0, 0] /= 2"), "while", "range(MOST)"),
        ("return f(x)", _kernel("for i in range(int(x[0, 0])):", "    pass"), "for i", "bound"),
        ("return f(x)", _kernel("if x[0, 0] > 9:", "    f(x)"), "    f(x)", "calls itself"),
    ],
)
def test_what_has_no_c_is_named_by_file_and_line(command, functions, line, words, tmp_path):
    with pytest.raises(Untranslatable) as refusal:
        flight_code(law_config(tmp_path, command, functions), None)
    file, number = refusal.value.place
    assert words in refusal.value.why
    assert line in Path(file).read_text().splitlines()[number - 1]


@pytest.mark.parametrize("advance", ["self.count += 1", "self.table *= 0.99", "self.new = gains"])
def test_state_that_is_no_episodes_own_is_refused(advance, tmp_path):
    with pytest.raises(Untranslatable, match=advance.split()[0].replace("self", "Mine")):
        flight_code(law_config(tmp_path, "return -kd * v", advance=advance), None)


_MADE = """
import collections, time, types
made = Mine.__init__
def __init__(self, config, task):
    made(self, config, task)
    self.own = {}
Mine.__init__ = __init__
"""


@pytest.mark.parametrize(
    ("own", "advance", "words"),
    [
        ("[]", "CALLS.append(0)", r"CALLS\[0\] changes"),
        ("[]", "Mine.latched = True", "Mine.latched changes"),
        ("collections.deque([0.0], 1)", "self.own.append(gains)", r"own\[0\] changes"),
        ("types.SimpleNamespace(sum=0.0)", "self.own.sum += gains", "own.sum changes"),
        ("self.memory[:, 0]", "self.own += 1", "shares its memory"),
        ("task.sent_controls[:, 0]", "self.memory[:, 0] = self.own", "shares its memory"),
        ("np.zeros(task.n, 'u1')", "self.own += 1; self.memory[:, 0] = self.own", "uint8"),
        ("[]", "self.memory[:, :2] = gains.astype(np.int16)", "int16"),
        ("[]", "self.memory[:, 0] = time.time()", "a clock"),
        ("[]", "try: np.sort(gains)\nexcept Exception: pass", "np.sort has no C"),
        ("[]", "try: np.interp(gains, [0], [0], left=1)\nexcept TypeError: pass", "np.interp"),
    ],
)
def test_what_the_c_would_lose_is_refused_without_flying_it(own, advance, words, tmp_path):
    overrides = write_law(tmp_path, "return x + self.memory[:, :1]", "CALLS = []", advance)
    (file,) = tmp_path.glob("mine_*.py")
    file.write_text(file.read_text() + _MADE.format(own))
    with pytest.raises(Untranslatable, match=words):
        flight_code(Composer([str(tmp_path)]).compose([*overrides, "controller=baseline"]), None)


def test_the_replay_refuses_what_tracing_cannot_see(tmp_path):
    with pytest.raises(Untranslatable, match="differs from Python"):
        difference(law_config(tmp_path, "return -v / np.abs(v).max()"))


def test_a_users_text_cannot_become_code():
    text = comment("a */ #error /* b // c ??/ d \\\n e")[2:-2]
    assert not any(mark in text for mark in ("*/", "/*", "//", "??", "\\"))
    names = [identifier(name, {"taken"}) for name in ("double", "sinf", "taken", "2x", "é;", "NAN")]
    assert names == ["double_2", "sinf_2", "taken_2", "the_2x", "the", "NAN_"]


def _expression(rng, leaves, forms, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(leaves)
    return rng.choice(forms).format(*(_expression(rng, leaves, forms, depth - 1) for _ in range(3)))


_SHARED = [
    "({} + {})",
    "({} - {} * {})",
    "(-{})",
    "({} / (1 + abs({})))",
    "({} ** 2)",
    "({} % 0.7)",
]
_IN_NUMPY = [
    *_SHARED, "np.where({} > {}, {}, 1)", "np.clip({}, -0.4, {})", "np.minimum({}, {})",
    "np.tanh({})", "(({} > 0.1) * {})", "np.flip({} + x, 1)", "({} + v).mean(1, keepdims=True)",
    "(({} + x) @ np.tri(3))", "np.hypot({}, {})",
]  # fmt: skip
_IN_KERNELS = [
    *_SHARED, "({} if {} > {} else 0.5)", "min({}, {})", "max({}, 0, {})", "math.atan({})",
    "(0.1 * int(4 * math.sin({})))", "v[row, int(5 * math.sin({})) % 3 - 3]", "({} // 0.3)",
    "(1.0 * (-0.2 < {} <= {} or not {}))",
]  # fmt: skip


def random_law(rng):
    """A kernel with branches and a loop, NumPy around it, and state. One in five sorts."""

    def scalar():
        return _expression(rng, ["a", "b", "x[row, i]", "v[row, -1]", "i", "0.3"], _IN_KERNELS, 2)

    def array(*leaves):
        return _expression(rng, ["x", "v", "memory", "kp", "0.7", *leaves], _IN_NUMPY, 3)

    kernel = _kernel(
        "v = x[:, 3:]",
        "for row in range(len(x)):",
        "    a = b = 0",
        "    for i in range(3):",
        f"        a, b = math.sin({scalar()}), math.cos({scalar()}) + a",
        f"        if {scalar()} > 0.2:",
        f"            {rng.choice(['break', 'continue', 'a += 1'])}",
        f"        x[row, i] {rng.choice(['=', '+=', '*='])} {scalar()}",
    )
    last = rng.choice([*["y"] * 4, "np.sort(y, axis=1)"])
    command = f"y = f(np.hstack([x + {array()}, v]))[:, :3]\nreturn np.sin({last} + {array('y')})"
    return command, kernel, "self.memory[:, 1] = np.cos(self.memory[:, 0] + self.memory[:, 1])"


@pytest.mark.slow
def test_random_laws_are_refused_or_equal_to_python(tmp_path):
    rng, translated = random.Random(0), 0
    for _ in range(12):
        command, kernel, advance = random_law(rng)
        config = law_config(tmp_path, command, kernel, advance)
        if "np.sort" in command:
            with pytest.raises(Untranslatable, match=r"np\.sort has no C"):
                flight_code(config, None)
        else:  # a mismatch would be a refusal too, but is not allowed here
            assert difference(config) < 1e-9, command + kernel
            translated += 1
    assert translated >= 8
