import csv
import math
import resource
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import Expectation, InputError, cost, estimate, gradient
from pauliprop_torch.formats.inputs import as_circuit
from tests.formats.saved import saved_files

HEAD_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
HEAD_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'


def value_of(tmp_path, text, observable="Z1", **options):
    (tmp_path / "c.qasm").write_text(text)
    return estimate(tmp_path / "c.qasm", observable, **options).value


@pytest.mark.parametrize("head", [HEAD_2, HEAD_3], ids=["2", "3"])
def test_files_as_they_are_saved(tmp_path, head):
    for path in saved_files(tmp_path, "c.qasm", f"{head}ry(pi/3) q[0];\ncx q[0],q[1];\n", "//"):
        assert estimate(path, "Z1").value == pytest.approx(0.5), path


@pytest.mark.parametrize(
    "text, expected",
    [
        (HEAD_2.lower() + "RY(π/3) q[0]; /* a\nb */ CX q[0],q[1];", 0.5),
        (HEAD_2 + "gate swap a,b { x b; }\nswap q[0],q[1];", -1),
        (HEAD_2 + "x q[0]; swap q[0],q[1];", -1),
        (HEAD_3 + "gate H a { x a; }\nH q[1];", -1),
        (HEAD_2 + "ry(pi/3) q[0]; measure q[0] -> c[1]; if (c==2) x q[1];", 0.5),
        (HEAD_2 + "h q[1]; measure q[1] -> c[1]; h q[1];", 0),
        (HEAD_3 + "for int k in [1:3] { rx(k*0.1) q[1]; }", math.cos(0.6)),
        (
            HEAD_3 + "ry(pi/3) q[0]; c[0] = measure q[0]; if (!c[0]) { x q[1]; } else { h q[1]; }",
            -0.75,
        ),
        (
            HEAD_3 + "negctrl @ x q[0], q[1]; inv @ rx(0.2) q[1]; pow(2) @ rx(0.3) q[1];",
            -math.cos(0.4),
        ),
        ('OPENQASM 3; include "stdgates.inc"; x $1;', -1),
        (HEAD_3 + "for k in [1:3] { rx(k*0.1) q[1]; }", math.cos(0.6)),
        (HEAD_2 + "opaque delay(t) a; gate f a { h a; } gate g a { x a; } g q[1];", -1),
        (HEAD_2 + "opaque delay(t) a; opaque delay_71(t) a; x q[1]; delay_71(1.5) q[1];", -1),
        (HEAD_2 + "gate delay(t) a { x a; } delay(1) q[1];", -1),
        (HEAD_3 + "gate g(theta, phi) a { ry(theta) a; rz(phi) a; } g(pi/3, 2) q[1];", 0.5),
        (HEAD_3 + "gate g(b, unused, a) r { ry(b - 2*a) r; } g(pi, 1, pi/3) q[1];", 0.5),
    ],
)
def test_programs(tmp_path, text, expected):
    assert value_of(tmp_path, text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text, message",
    [
        (HEAD_3 + "#pragma braket result probability\n", "pragma 'braket result probability'"),
        (HEAD_3 + "pragma user 7\n", "pragma 'user 7'"),
        (HEAD_3 + "@noisy 0.1\nx q[0];", "annotation '@noisy'"),
        (HEAD_3 + "rx(pi + 1/2) q[0];", "line 5: OpenQASM 3 rounds down"),
        ("x $1;\n" + HEAD_3, "'x $1;' stands before the header"),
    ],
)
def test_what_is_passed_over_gets_a_notice(tmp_path, text, message):
    (tmp_path / "c.qasm").write_text(text + "rx(4/2 - pi/2) q[0];")
    (notice,) = estimate(tmp_path / "c.qasm", "Z1").notices
    assert message in notice


@pytest.mark.parametrize("function", [estimate, gradient])
@pytest.mark.parametrize(
    "names, order",
    [
        (["gamma", "beta"], "(beta, gamma)"),
        ([f"t{k}" for k in range(1, 11)], "(t1, t10, t2,"),
        (["beta", "gamma"], None),
    ],
)
def test_a_list_of_values_is_told_its_order_unless_the_file_has_it(
    tmp_path, function, names, order
):
    path, values = tmp_path / "c.qasm", [0.3 * (k + 1) for k in range(len(names))]
    path.write_text(HEAD_3 + "".join(f"input float {n};" for n in names) + f"ry({names[1]}) q[1];")
    for _ in range(2):
        listed = function(path, "Z1", parameters=values)
        assert listed.value == pytest.approx(math.cos(values[sorted(names).index(names[1])]))
        assert [order in notice for notice in listed.notices] == [True] * bool(order)
    named = function(path, "Z1", parameters=dict(zip(names, values, strict=True)))
    assert (named.value, named.notices) == (pytest.approx(math.cos(0.6)), ())


def test_a_module_is_told_the_order_of_a_files_inputs(tmp_path):
    (tmp_path / "c.qasm").write_text(HEAD_3 + "input float gamma; input float beta; ry(beta) q[1];")
    module = Expectation(tmp_path / "c.qasm", "Z1")
    assert module([0.3, 0.6]).item() == pytest.approx(math.cos(0.3))
    assert ["order (beta, gamma)" in notice for notice in module.notices] == [True]


def test_a_files_own_includes(tmp_path):
    (tmp_path / "my gates.inc").write_text("// flips\ngate flip a { x a; }\n", encoding="utf-16")
    assert value_of(tmp_path, HEAD_2 + 'include "my gates.inc";\nflip q[1];') == -1


@pytest.mark.parametrize(
    "text, message",
    [
        (HEAD_2 + "// note\nfoo q[0];", "c.qasm: not valid OpenQASM 2: line 6: .*foo"),
        (HEAD_3 + "h q[0]\nh q[1];", "OpenQASM 3: line 6"),
        (HEAD_2 + "opaque magic a;\nmagic q[0];", "'magic' is not supported"),
        (HEAD_3 + "c[0] = measure q[0]; while (c[0]) { x q[0]; }", "'while_loop' is not supported"),
        (HEAD_3 + "input float a; rx(a) q[0];", "need values: 'a'"),
        (HEAD_2 + 'include "c.qasm";', "levels of include"),
        (HEAD_2 + 'include "gone.inc";', "gone.inc.*cannot be read"),
        ("", "declares no qubits"),
        (HEAD_3 + "#pragma other noise(0.1) q[0]", "pragma 'other noise.*changes the circuit"),
        (HEAD_2 + "/* note\nx q[1];", "never closed"),
    ],
)
def test_bad_programs(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        value_of(tmp_path, text)


def definitions(levels, calls):
    lines = [f"gate g{k + 1} a {{ {f'g{k} a; ' * calls}}}\n" for k in range(levels)]
    return "gate g0 a { x a; }\n" + "".join(lines) + f"g{levels} q[0];"


TOO_MUCH = {
    "qubits": "OPENQASM 2.0; qreg q[2000000000];",
    "qubits-3": "OPENQASM 3; qubit[100000*100000] q;",
    "physical": "OPENQASM 3; U(0,0,0) $2000000000;",
    "bits": HEAD_2 + "creg d[2000000000];",
    "doubling": HEAD_2 + definitions(50, 2),
    "doubling-3": HEAD_3 + definitions(50, 2),
    "deep": HEAD_2 + definitions(5000, 1),
    "broadcast": HEAD_2 + "qreg r[90000];" + "h r;" * 10_000,
    "loops": HEAD_3 + "for int a in [0:99999] { for int b in [0:99999] { x q[0]; } }",
    "long-loop": HEAD_3 + f"for int a in [0:{10**30}] {{ x q[0]; }}",
    "brackets": HEAD_2 + f"rx({'(' * 50_000}1{')' * 50_000}) q[0];",
    "sum": HEAD_2 + f"gate g(t) a {{ rx({'t+' * 500_000}t) a; }}",
    "tokens": HEAD_3 + "x q[0];" * 200_000,
    "bytes": HEAD_2 + " " * 2**25,
}
REFUSER = """
import sys
from pauliprop_torch import InputError, estimate
for path in sys.argv[1:]:
    try:
        estimate(path, "Z0")
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_too_much_is_refused_within_2_gb(tmp_path):
    for name, text in TOO_MUCH.items():
        (tmp_path / name).write_text(text)
    done = subprocess.run(
        [sys.executable, "-c", REFUSER, *TOO_MUCH],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31)),
    )
    refused = [
        line.partition(":")[0] for line in done.stdout.splitlines() if "more than the limit" in line
    ]
    assert refused == list(TOO_MUCH), done.stdout + done.stderr


WORDS = [
    *'{}()[];,\n"',
    "gate g a ",
    "g ",
    "h ",
    "rx",
    "q[0]",
    " q",
    " a",
    "measure ",
    "->",
    "c",
    "if",
    "==1",
    "pi",
    "/0",
    "1e999",
    "qreg r",
    "reset ",
    "include ",
    "/*",
    "for int k in [0:2]",
    "ctrl @ ",
    "=",
    "$1",
]


@settings(max_examples=300)
@given(
    head=st.sampled_from([HEAD_2, HEAD_3, ""]), words=st.lists(st.sampled_from(WORDS), max_size=12)
)
def test_any_program_gives_a_circuit_or_our_error(tmp_path, head, words):
    (tmp_path / "c.qasm").write_text(head + "".join(words))
    with suppress(InputError):
        assert as_circuit(tmp_path / "c.qasm").qubits > 0


@pytest.mark.slow
def test_qasmbench(reference):
    with (reference / "qasmbench/values.csv").open() as file:
        rows = list(csv.DictReader(file))
    circuits = {
        name: as_circuit(reference / "qasmbench" / name) for name in {row["file"] for row in rows}
    }
    sampled = 0
    for row in rows:
        case, expected = (circuits[row["file"]], row["observable"]), float(row["exact"])
        for method in "auto", "exact":
            assert estimate(*case, method=method).value == pytest.approx(expected, abs=1e-9), row
        for optimize in False, True:
            result = estimate(*case, method="heisenberg", optimize=optimize, samples=2**22)
            if optimize or result.hoeffding < 0.03:
                stderr = result.stderr if result.nonzero else 0
                assert stderr < 0.01, row
                assert abs(result.value - expected) <= 5 * stderr + 1e-9, row
                sampled += 1
    assert sampled > 1.5 * len(rows)
    assert cost(circuits["qpe_n9.qasm"], "Z1").auto == "exact"
