import random

from hypothesis import given
from hypothesis import strategies as st

from pauliprop_torch.engines.bitsliced.compiler.logic import FALSE, GIVEN, TRUE, Logic, threshold_of
from pauliprop_torch.engines.bitsliced.compiler.program import RESULTS, Op
from pauliprop_torch.engines.bitsliced.compiler.survivors import Survivors

LANES = 2**12
ALL = 2**LANES - 1


def evaluated(logic):
    """A function from bits to their lanes. Spared lanes get garbage."""
    values = [0, ALL]
    for node, (op, a, b, c) in enumerate(logic.nodes[2:]):
        if op == GIVEN:
            values.append(random.Random(f"input {node}").getrandbits(LANES))
        elif op == Op.COIN:
            values.append(values[a] & random.Random(b).getrandbits(LANES) ^ values[c])
        else:
            values.append(RESULTS[op](values[a], values[b], values[c]))
    return lambda bit: values[bit >> 1] ^ ALL * (bit & 1)


@given(st.integers(0, 2**32))
def test_every_bit_is_kept_in_the_lanes_that_pass_all_checks(seed):
    generator, logic, checks = random.Random(seed), Logic(2), []
    bits = [FALSE, TRUE, logic.input(0), logic.input(1)]
    for _ in range(60):
        a, b, c = (generator.choice(bits[-8:]) ^ generator.getrandbits(1) for _ in range(3))
        made = [logic.xor(a, b)] * 4 + [logic.both(a, b), logic.either(a, b)]
        made += [logic.majority(a, b, c), *(logic.coin(on, threshold_of(0.3)) for on in (a, TRUE))]
        bits.append(generator.choice(made))
        if generator.random() < 0.07:
            checks.append((len(logic.nodes), bits[-1]))
    kept = Survivors(logic, checks)
    before, after, doomed = evaluated(logic), evaluated(kept.logic), 0
    for _, bit in checks:
        doomed |= before(bit)
    assert after(kept.doomed) == doomed
    assert not any((before(bit) ^ after(kept.bit(bit))) & ~doomed for bit in bits)


def test_what_the_checks_imply_becomes_constant():
    logic = Logic()
    first, second, free = (logic.coin(TRUE, threshold_of(0.3)) for _ in range(3))
    checks = [(len(logic.nodes), first ^ 1), (len(logic.nodes) + 1, logic.xor(first, second))]
    result, other = logic.both(first, second), logic.parity([first, free, second])
    kept = Survivors(logic, checks)
    assert (kept.bit(result), kept.bit(other)) == (TRUE, kept.bit(free))
