"""What a code is, against the paper's values and against counting."""

import itertools

from curvelrc import Bounds, Code, design


def test_the_first_example_of_the_paper():
    code = Code("curve:q=13,A=y,B=x^3,betas=1/8/12,ell=1/1")
    assert (code.n, code.k, code.locality, code.field_size) == (9, 4, 2, 13)
    assert [len(group) for group in code.groups] == [3, 3, 3]
    assert code.distance() == Bounds(5, 5)
    assert [weight.exact for weight in code.weights()] == [5, 6, 8, 9]

    columns = list(zip(*code.generator(), strict=True))
    weights = [
        sum(sum(a * b for a, b in zip(data, column, strict=True)) % 13 != 0 for column in columns)
        for data in itertools.product(range(13), repeat=4)
    ]
    assert sorted(weights)[:2] == [0, 5]


def test_the_worked_example_of_the_construction():
    code = Code("curve:q=13,A=y,B=x^3,betas=1/8/12,ell=1/1")
    word = code.encode_symbols([7, 2, 0, 7])
    assert word == [(1 + 2 * y + 3 * x + x * y) % 13 for x, y in code.points]
    lost = code.points.index((9, 1))
    plan = code.plan([lost], [lost])
    assert [code.points[shard] for shard in plan.reads] == [(1, 1), (3, 1)]
    assert plan.run_symbols([7, 2]) == [0]
    assert (code.genus, code.defect()) == (0, Bounds(0, 0))
    for shard, symbol in enumerate(word):
        ((helpers, coefficients),) = code.recovery_sets(shard)
        assert sum(word[h] * c for h, c in zip(helpers, coefficients, strict=True)) % 13 == symbol
    assert (Code("4+2").points, Code("4+2").genus) == (None, None)


def test_four_domains_survive_one_only_if_the_groups_are_spread():
    code = Code("12+2+2")
    assert code.tolerance(code.place(4)) == Bounds(1, 1)
    assert code.tolerance(shard // 4 for shard in range(16)) == Bounds(0, 0)


def test_bounds_that_do_not_meet_have_no_exact_value():
    assert (Bounds(76, 79).exact, Bounds(4, 4).exact) == (None, 4)


def test_durability_is_the_share_of_patterns_that_decode():
    code = Code("6+2+2")
    table = code.durability()
    assert [entry.losses for entry in table] == [1, 2, 3, 4]
    for entry in table:
        patterns = list(itertools.combinations(range(code.n), entry.losses))
        share = sum(code.is_recoverable(lost, lost) for lost in patterns) / len(patterns)
        assert entry.share == share <= entry.layout_limit and entry.interval is None
    assert table[-1].share < 1


def test_a_sampled_durability_has_an_interval():
    entry = Code("lrc:k=96,groups=4,global=4").durability()[-1]
    assert entry.interval[0] < entry.share < entry.interval[1]


def test_design_meets_the_needs():
    assert design(12, 3, max_reads=7)[0] == Code("12+2+2")
    codes = design(k=6, tolerate=2, max_overhead=1.5)
    assert codes and all(c.k == 6 and c.n <= 9 and c.distance().lower > 2 for c in codes)
    assert design(6, 2, max_overhead=1.1) == []
