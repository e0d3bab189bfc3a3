"""Features meet: what must hold for every seeded combination of grid, scheme, terms and sides.

HPCWENO_COMBINATIONS=1000 makes a longer search. It draws that many on equal cells, as many on
others, a quarter as many with bodies, three tenths with several gases, and a tenth with eddies.
"""

import os

import numpy as np
import pytest
from averaged import assert_close, run_with_plain_averages
from combinations import DYES, PLAIN, Draw, View
from problems import gas_cells, row, same_bits, solved

from hpcweno import Simulation, open_run, run_case
from hpcweno.parallel import Team

COUNT = int(os.environ.get("HPCWENO_COMBINATIONS", 80))
DRAWS = [Draw(seed, shaped=seed >= COUNT) for seed in range(2 * COUNT)]
DRAWS += [Draw(2 * COUNT + n, shaped=n % 3 > 0, bodies=True) for n in range(COUNT // 4)]
DRAWS += [
    Draw(len(DRAWS) + n, shaped=n % 4 > 0, bodies=n % 3 == 0, gases=True)
    for n in range(3 * COUNT // 10)
]
WITHOUT_EDDIES = [*DRAWS]
DRAWS += [Draw(len(DRAWS) + n, gases=n % 3 == 0, eddies=True) for n in range(COUNT // 10)]
IN_SINGLE = [draw for draw in DRAWS if draw.flux == "adaptive"]
SINGLE = {"scheme.precision": "single"}
ON_RANKS = """
import pathlib, numpy, hpcweno
for path in sorted(pathlib.Path().glob("*.toml")):
    simulation = hpcweno.Simulation(hpcweno.load_case(path))
    simulation.advance()
    if fields := simulation.gather():
        numpy.savez(path.stem, **fields)
"""


def each(draws):
    """Two in seven are quick tests. No feature is drawn with that period."""
    marked = [pytest.param(d, marks=[pytest.mark.slow] * (d.seed % 7 > 1)) for d in draws]
    return pytest.mark.parametrize("draw", marked, ids=lambda draw: str(draw.seed))


def assert_same_flow(draw, view):
    """To round-off, which DSP-WENO's network has in single precision."""
    seen, plain = (each.plain(solved(draw.case(each)).gather()) for each in (view, PLAIN))
    bound = 1e-7 if draw.reconstruction == "dsp-weno" else 1e-10
    is_gas = gas_cells(draw.case())
    for name, values in plain.items():
        assert np.abs(seen[name] - values)[is_gas].max() < bound, (name, draw)


@each(DRAWS)
def test_a_closed_domain_keeps_its_totals(draw):
    case = draw.case(closed=True)
    before, after = row(Simulation(case, Team())), row(solved(case))
    for name in "mass", *case.gases, *case.equation.tracers:
        assert after[name] == pytest.approx(before[name], rel=1e-13), draw
    if case.is_gas:
        names = ["energy", *["potential_energy"] * bool(draw.gravity)]
        assert abs(sum(after[name] - before[name] for name in names)) < 1e-13, draw


@each(DRAWS)
def test_a_uniform_stream_stays_as_it_is(draw):
    case = draw.case(uniform=True)
    start, end = Simulation(case, Team()).gather(), solved(case).gather()
    is_gas = gas_cells(case)
    for name, values in start.items():
        assert np.abs(end[name] - values)[is_gas].max() < 1e-12, (name, draw)


@each([draw for draw in DRAWS if draw.tracers])
def test_fractions_keep_their_sum(draw):
    case = draw.case()
    fields = solved(case).gather()
    assert np.abs(sum(fields[name] for name in DYES) - 1)[gas_cells(case)].max() < 1e-12, draw


@each([draw for draw in DRAWS if draw.gases])
def test_each_gas_stays_between_none_and_all(draw):
    case = draw.case()
    simulation, is_gas = Simulation(case, Team()), gas_cells(case)
    while simulation.time < case.time.end:
        simulation.take_step(case.time.end)
        fractions = np.array([simulation.field(name)[is_gas] for name in case.gases])
        assert np.abs(fractions - 0.5).max() < 0.5 + 1e-13, draw


# Burgers' flux is no mirror image of itself along one axis of several.
@each([d for d in WITHOUT_EDDIES if d.keeps_symmetries and d.kind != "burgers" and d.radius != 0])
def test_a_mirror_image_stays_one(draw):
    assert_same_flow(draw, View(mirrored=draw.seed % (draw.radius or len(draw.axes))))


@each([draw for draw in DRAWS if draw.keeps_symmetries])
def test_the_units_do_not_matter(draw):
    assert_same_flow(draw, View(*10 ** np.random.default_rng(draw.seed).uniform(-12, 12, 3)))


@each(IN_SINGLE)
def test_single_precision_gives_the_flow_of_double_in_any_units(draw):
    """Most schemes have switches, at whose ties round-off decides between two accurate values."""
    view = View(*10 ** np.random.default_rng(draw.seed).uniform([-6, -40, -15], [7, 40, 15]))
    case = draw.case(view)
    single, double = (view.plain(solved(c).gather()) for c in (case.with_overrides(SINGLE), case))
    bound = 1e-4 if draw.reconstruction in ("mp5", "first-order", "minmod") else 1e-2
    for name, values in double.items():
        assert np.abs(single[name] - values)[gas_cells(case)].max() < bound, (name, draw)


@each(IN_SINGLE[::3])
def test_a_closed_domain_keeps_its_totals_in_single_precision(draw):
    case = draw.case(closed=True).with_overrides(SINGLE)
    before, after = row(Simulation(case, Team())), row(solved(case))
    for name in "mass", *case.gases, *case.equation.tracers:
        assert abs(after[name] - before[name]) < 2e-7 * before["mass"], draw


def in_its_precision(draw):
    """Every fifth is in single."""
    is_single = draw.flux == "adaptive" and draw.seed % 5 == 0
    return draw.case().with_overrides(SINGLE) if is_single else draw.case()


@each(DRAWS[::2])
def test_a_restart_changes_no_bit(draw, tmp_path):
    case = in_its_precision(draw)
    run_case(case.with_overrides({"time.max_steps": 1}), tmp_path)
    run_case(case, tmp_path, restart=True)
    last, is_gas = open_run(tmp_path)[-1], gas_cells(case)
    for name, values in solved(case).gather().items():
        assert same_bits(last[name], values, is_gas), (name, draw)


@each(DRAWS[1::4])
def test_averages_are_numpys(draw, tmp_path):
    case = draw.case(View(1e-3, 1e4, 1e2))
    first, last = case.fields[0], case.fields[-1]
    table = {
        "start": "0.01 * L / V",
        "mean": {"level": last, "slope": "schlieren * X"},
        "maximum": {"peak": "mach" if case.is_gas else first},
        "integral": {"excess": f"max({first} - 0.9 * mean({first}), 0) * cos(time)"},
    }
    case = case.with_overrides({"averages": table, "time.max_steps": 4, "time.steady": 1e-9})
    expected = run_with_plain_averages(case, tmp_path)
    run = open_run(tmp_path)
    assert_close(run.averages, expected)
    assert np.isfinite(run.history["residual"][1:]).all(), draw


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("ranks", "draws"),
    [
        pytest.param(2, DRAWS[::13], id="2, a few"),
        *(
            pytest.param(ranks, draws, id=str(ranks), marks=pytest.mark.slow)
            for ranks, draws in [(2, DRAWS), (3, DRAWS[::3]), (4, DRAWS[1::6])]
        ),
    ],
)
def test_the_ranks_change_no_bit(python, tmp_path, ranks, draws):
    for draw in draws:
        (tmp_path / f"{draw.seed}.toml").write_text(in_its_precision(draw).to_toml())
    result = python("-c", ON_RANKS, ranks=ranks, timeout=280)
    assert result.returncode == 0, result.stderr
    for draw in draws:
        case = in_its_precision(draw)
        found, is_gas = np.load(tmp_path / f"{draw.seed}.npz"), gas_cells(case)
        for name, values in solved(case).gather().items():
            assert same_bits(found[name], values, is_gas), (name, draw)
